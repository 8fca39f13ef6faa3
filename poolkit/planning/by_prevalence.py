"""The fewest expected tests at a prevalence, retests included."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Construction, Request
from poolkit.core.errors import require
from poolkit.core.progress import report
from poolkit.planning.by_guarantee import fewest_pools
from poolkit.planning.classical import Performance
from poolkit.planning.fitting import Fitting, fittings
from poolkit.planning.forecast import forecast
from poolkit.planning.offers import Panel, individual_tests, name_of, within_sight
from poolkit.registry.assay import Assay

USUAL_LARGEST_POOL = 32
ROUGH, FINE = 100_000, 1_000_000
"""Simulated samples for every candidate, and for those that come close to the best."""
_CLOSE = 1.08


@dataclass(frozen=True)
class Costed:
    """A construction's best candidate."""

    construction: str
    fitting: Fitting
    performance: Performance

    @property
    def rounds(self) -> int:
        return 1 if pool_sizes(self.fitting.matrix).max() == 1 else 2 + len(self.fitting.code.stages)


def _candidates(panel: Panel, construction: Construction, request: Request, assay: Assay) -> list[Fitting]:
    cut_to = within_sight(request, assay)
    request = within_sight(replace(request, max_pool_size=request.max_pool_size or USUAL_LARGEST_POOL), assay)
    codes = panel.ask(construction, request)
    if not panel.sized_by_user:
        cut_to = request
    offered = [fitting for code in codes for fitting in fittings(code, cut_to)]
    if offered or not panel.named:
        return offered
    # A named one-round construction: try it for the counts of positives that are likely.
    mean = request.samples * (request.prevalence or 0)
    likely = {min(max(1, math.ceil(mean + spread * math.sqrt(mean))), 60) for spread in (-1, 0, 1)}
    proven = [
        fewest_pools(panel, replace(request, prevalence=None, positives=positives, guarantee=kind), assay.clean)
        for positives in sorted(likely)
        for kind in ("disjunct", "separable")
    ]
    return [each.fitting for each in proven if each]


def cheapest_of_each(panel: Panel, request: Request, assay: Assay, most_rounds: int, care: float = 1) -> list[Costed]:
    """Each construction's cheapest design, cheapest first. `care` scales the samples that are simulated."""
    require(
        assay.clean.least == 1,
        f"Under this model fewer than {assay.clean.least} positives read as none, so a sample cannot be retested "
        "alone and no design fits a prevalence. Design with --positives D.",
        "prevalence",
    )

    def costed(name: str, fitting: Fitting, effort: int) -> Costed:
        figures = forecast(
            fitting.matrix, fitting.code.stages, assay.noisy, request.prevalence or 0, round(care * effort)
        )
        return Costed(name, fitting, figures)

    def cost(candidate: Costed) -> tuple[float, int]:
        return round(candidate.performance.tests, 9), candidate.fitting.matrix.nnz

    members = list(panel.members())
    found = []
    if not panel.named:
        alone = next(fittings(individual_tests(request)[0], request))
        found.append(costed("", alone, FINE))
    for done, construction in enumerate(members):
        report("Comparing designs", done, len(members))
        name = name_of(construction)
        offered = _candidates(panel, construction, request, assay)
        in_time = [fitting for fitting in offered if 2 + len(fitting.code.stages) <= most_rounds]
        rough = sorted((costed(name, fitting, ROUGH) for fitting in in_time), key=cost)
        close = [each for each in rough[:4] if each.performance.tests <= _CLOSE * rough[0].performance.tests]
        if close:
            found.append(min((costed(name, each.fitting, FINE) for each in close), key=cost))
    return sorted(found, key=cost)
