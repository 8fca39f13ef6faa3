"""The fewest pools that provably meet a guarantee."""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Code, Request
from poolkit.core.design import Guarantee
from poolkit.planning.search.fitting import Fitting, fewest_pools_possible, fittings
from poolkit.planning.search.offers import ConstructionSet, individual_tests
from poolkit.planning.search.size_limits import within_size_limit
from poolkit.registry.assay import Likelihood
from poolkit.theory.budget import affordable, budget, is_spent
from poolkit.theory.verification import examine

_BUDGET = 3e10
"""The steps for one request. What is left untried or unproven when they are spent is passed over."""
_PATIENCE = 5e9
"""The steps after which a finished design no longer waits for codes that might beat it."""
_EFFORT_WITH_THEOREM = 0.05
_ALWAYS_CHECKED = 2000
"""Up to this many samples, a theorem is no reason to check less."""


@dataclass(frozen=True)
class Proven:
    """A design's matrix with its guarantee."""

    fitting: Fitting
    guarantee: Guarantee

    @property
    def pools(self) -> int:
        return int(self.fitting.matrix.shape[1])


def prove(fitting: Fitting, model: Likelihood, theorem: str = "") -> Proven | None:
    """Check that a design has the requested guarantee. Only where checking is out of reach does a theorem count."""
    request = fitting.request
    positives = request.positives or 0
    effort = _EFFORT_WITH_THEOREM if theorem and request.samples > _ALWAYS_CHECKED else 1
    found = examine(fitting.matrix, model, positives, request.guarantee, request.errors, effort)
    if found.holds:
        proof = found.method
    elif found.holds is None and theorem:
        proof = theorem
    else:
        return None
    return Proven(fitting, Guarantee(request.guarantee, positives, request.errors, model.least, proof))


def _best(codes: list[Code], request: Request, model: Likelihood, to_beat: float) -> Proven | None:
    """The fewest pools, then the smallest largest pool. A code is shortened, then finished, only while it can win.

    When that has taken long, the best that is finished is taken, although another might still beat it.
    """
    ties = count()
    waiting: list[tuple[int, int, Code | Fitting]] = [
        (fewest_pools_possible(code, request), next(ties), code) for code in codes
    ]
    heapq.heapify(waiting)
    finished: list[tuple[int, int, int, int, Fitting]] = []
    settle_at = max(0, affordable() - _PATIENCE)
    while True:
        hope = waiting[0][0] if waiting else math.inf
        reached = finished[0][0] if finished else math.inf
        if min(hope, reached) >= to_beat:
            return None
        if reached < hope or (reached < to_beat and affordable() <= settle_at):
            fitting = heapq.heappop(finished)[-1]
            changes_with_pools = model.uses_size or (fitting.was_split and len(model.outcomes) > 2)
            if proven := prove(fitting, model, "" if changes_with_pools else fitting.code.proof):
                return proven
            continue
        item = heapq.heappop(waiting)[-1]
        if isinstance(item, Code):
            for fitting in fittings(item, request):
                heapq.heappush(waiting, (fitting.bound, next(ties), fitting))
        else:
            matrix = item.matrix
            heapq.heappush(finished, (matrix.shape[1], int(pool_sizes(matrix).max()), matrix.nnz, next(ties), item))


def fewest_pools(constructions: ConstructionSet, request: Request, model: Likelihood) -> Proven | None:
    """The proven design with the fewest pools, if any. Slow constructions only try to beat the quick ones' best."""
    limited = within_size_limit(request)
    if limited is None:
        return None
    members = list(constructions.members())
    with budget(_BUDGET):
        quick = [code for each in members if not each.slow for code in constructions.ask(each, limited)]
        if not constructions.named:
            quick += individual_tests(limited)
        best = _best(quick, limited, model, math.inf)
        for construction in members:
            if construction.slow and not is_spent():
                to_beat = best.pools if best else None
                offered = constructions.ask(construction, replace(limited, pools_to_beat=to_beat))
                best = _best(offered, limited, model, to_beat or math.inf) or best
    return best
