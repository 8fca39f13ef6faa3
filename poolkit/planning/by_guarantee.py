"""The fewest pools that provably meet a guarantee."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Code, Request
from poolkit.core.design import Guarantee
from poolkit.planning.fitting import Fitting, fittings, hoped_for
from poolkit.planning.offers import Panel, individual_tests
from poolkit.registry.assay import Likelihood
from poolkit.theory.verification import examine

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


def _prove(fitting: Fitting, model: Likelihood) -> Proven | None:
    """Check the finished matrix. Only where that is out of reach does the construction's theorem count."""
    request = fitting.request
    theorem = fitting.code.proof
    if model.uses_size or (fitting.was_split and len(model.outcomes) > 2):
        theorem = ""  # such outcomes change when pools do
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
    """The fewest pools, then the smallest largest pool. A code is shortened, then finished, only while it can win."""
    ties = count()
    queue: list[tuple[tuple[int, ...], int, Code | Fitting]] = []

    def enqueue(item: Code | Fitting, *rank: int) -> None:
        heapq.heappush(queue, (rank, next(ties), item))

    for code in codes:
        enqueue(code, hoped_for(code, request))
    while queue:
        rank, _, item = heapq.heappop(queue)
        if rank[0] >= to_beat:
            break
        if isinstance(item, Code):
            for fitting in fittings(item, request):
                enqueue(fitting, fitting.bound)
        elif len(rank) == 1:  # ranked by its bound alone so far
            enqueue(item, item.matrix.shape[1], int(pool_sizes(item.matrix).max()), item.matrix.nnz)
        elif proven := _prove(item, model):
            return proven
    return None


def fewest_pools(panel: Panel, request: Request, model: Likelihood) -> Proven | None:
    """Ask the quick constructions, then let each slow one try to beat their best."""
    members = list(panel.members())
    quick = [code for each in members if not each.slow for code in panel.ask(each, request)]
    if not panel.named:
        quick += individual_tests(request)
    best = _best(quick, request, model, math.inf)
    for construction in members:
        if construction.slow:
            to_beat = best.pools if best else None
            offered = panel.ask(construction, replace(request, pools_to_beat=to_beat))
            best = _best(offered, request, model, to_beat or math.inf) or best
    return best
