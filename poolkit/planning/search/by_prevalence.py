"""The fewest expected tests at a prevalence, retests included, among designs that find enough positives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from poolkit.core.arrays import pool_sizes, splits
from poolkit.core.constructions import Code, Construction, Request
from poolkit.core.errors import PoolkitError, require
from poolkit.core.progress import report
from poolkit.core.protocol import LabProtocol
from poolkit.core.text.words import percent
from poolkit.planning.forecast.classical import Performance, stages_followed
from poolkit.planning.forecast.estimate import NO_PROTOCOL, RARE, forecast
from poolkit.planning.search.by_guarantee import fewest_pools
from poolkit.planning.search.fitting import Fitting, fittings
from poolkit.planning.search.offers import ConstructionSet, individual_tests, name_of, within_dilution_limit
from poolkit.planning.stages import stage_matrix
from poolkit.registry.assay import Assay

USUAL_LARGEST_POOL = 32
USUAL_ROUNDS = 2
ROUGH, FINE = 100_000, 1_000_000
"""Simulated samples for every candidate, and for those that come close to the best."""
_CLOSE = 1.08
FAR_MORE = 0.08
"""Unless told how many positives to find, no design is chosen that loses this much more of them than another."""
_SHRINK = 0.8
_WORTH_OF_A_POINT = 2
"""The percent of the tests that finding one more percent of the positives is worth."""


@dataclass(frozen=True)
class Costed:
    """A candidate design with its forecast, and the name of the construction that made it."""

    construction: str
    fitting: Fitting
    performance: Performance

    @property
    def rounds(self) -> int:
        return 1 if pool_sizes(self.fitting.matrix).max() == 1 else 2 + len(self.fitting.code.stages)


def with_usual_limits(request: Request, assay: Assay) -> Request:
    """The request as the constructions get it: with pools no larger than is usual, or than the assay allows."""
    return within_dilution_limit(replace(request, max_pool_size=request.max_pool_size or USUAL_LARGEST_POOL), assay)


def _stages_fit(code: Code, request: Request, assay: Assay) -> bool:
    """Whether no later stage puts a sample into more pools than the request allows."""
    if not (code.stages and request.max_splits):
        return True
    size = int(pool_sizes(code.matrix).max())
    for done in range(len(code.stages)):
        stage = stage_matrix(size, code.stages[done:], assay.clean)
        if splits(stage).max() > request.max_splits:
            return False
        size = int(pool_sizes(stage).max())
    return True


def _candidates(
    constructions: ConstructionSet, construction: Construction, request: Request, assay: Assay
) -> list[Fitting]:
    cut_to = within_dilution_limit(request, assay)
    request = with_usual_limits(request, assay)
    codes = [code for code in constructions.ask(construction, request) if _stages_fit(code, request, assay)]
    if not constructions.sized_by_user:
        cut_to = request
    offered = [fitting for code in codes for fitting in fittings(code, cut_to)]
    if offered or not constructions.named:
        return offered
    # A named one-round construction: try it for the counts of positives that are likely.
    mean = request.samples * (request.prevalence or 0)
    likely = {min(max(1, math.ceil(mean + spread * math.sqrt(mean))), 60) for spread in (-1, 0, 1)}
    proven = [
        fewest_pools(constructions, replace(request, prevalence=None, positives=positives, guarantee=kind), assay.clean)
        for positives in sorted(likely)
        for kind in ("disjunct", "separable")
    ]
    return [each.fitting for each in proven if each]


def cost(candidate: Costed) -> tuple[float, int]:
    """What designs are ranked by: expected tests, and then pipetting steps."""
    return round(candidate.performance.tests, 9), candidate.fitting.matrix.nnz


def _with_losses(candidate: Costed) -> tuple[float, int]:
    """What one construction's designs of nearly the same cost are ranked by: a lost positive is a cost too."""
    tests, transfers = cost(candidate)
    return tests * (1 + _WORTH_OF_A_POINT * (1 - candidate.performance.sensitivity)), transfers


@dataclass(frozen=True)
class Search:
    """A search through the constructions for the design with the fewest expected tests."""

    constructions: ConstructionSet
    request: Request
    assay: Assay
    most_rounds: int
    care: float = 1
    """Scales the samples that are simulated. Under 1, the rough figures are final."""
    most_tests: float = math.inf
    protocol: LabProtocol = NO_PROTOCOL

    def _costed(self, name: str, fitting: Fitting, effort: int) -> Costed:
        prevalence, effort = self.request.prevalence or 0, round(self.care * effort)
        figures = forecast(fitting.matrix, fitting.code.stages, self.assay, prevalence, effort, self.protocol)
        return Costed(name, fitting, figures)

    @cached_property
    def alone(self) -> Costed:
        """The design that tests each sample alone."""
        return self._costed("", next(fittings(individual_tests(self.request)[0], self.request)), FINE)

    @cached_property
    def floor(self) -> float:
        """The sensitivity that a design has to reach."""
        if self.request.min_sensitivity is not None:
            return self.request.min_sensitivity
        return 0 if self.constructions.sized_by_user else self.alone.performance.sensitivity - FAR_MORE

    def _in_time(self, stages: tuple[str, ...]) -> bool:
        return 2 + len(stages) <= self.most_rounds and stages_followed(stages, self.protocol) == stages

    def _rough(self, construction: Construction, request: Request) -> list[Costed]:
        offered = _candidates(self.constructions, construction, request, self.assay)
        in_time = [fitting for fitting in offered if self._in_time(fitting.code.stages)]
        in_time = [fitting for fitting in in_time if fitting.matrix.shape[1] < self.most_tests]
        return sorted((self._costed(name_of(construction), fitting, ROUGH) for fitting in in_time), key=cost)

    def _refined(self, rough: list[Costed]) -> Iterator[Costed]:
        """Those that reach the floor, cheapest first. Only the few that are next in line are simulated at length."""
        if self.care < 1:
            yield from (each for each in rough if each.performance.sensitivity >= self.floor)
            return
        positives = max(ROUGH * min(self.request.prevalence or 0, RARE), 1)
        error = math.sqrt(self.floor * (1 - self.floor) / positives) if self.floor > 0 else 0
        waiting = [each for each in rough if each.performance.sensitivity >= self.floor - 2 * error]
        while waiting:
            close = [each for each in waiting[:4] if each.performance.tests <= _CLOSE * waiting[0].performance.tests]
            waiting = waiting[len(close) :]
            fine = sorted((self._costed(each.construction, each.fitting, FINE) for each in close), key=_with_losses)
            yield from (each for each in fine if each.performance.sensitivity >= self.floor)

    def designs(self, construction: Construction) -> Iterator[Costed]:
        """One construction's designs that reach the floor, cheapest first; past those, ones with smaller pools."""
        request = self.request
        while rough := self._rough(construction, request):
            yield from self._refined(rough)
            smaller = int(_SHRINK * min(pool_sizes(each.fitting.matrix).max() for each in rough))
            if smaller < 2 or self.constructions.sized_by_user or rough[0].performance.tests > request.samples:
                return
            request = replace(request, max_pool_size=smaller)

    def each_construction(self) -> Iterator[Iterator[Costed]]:
        """The designs of each construction, after individual tests unless one construction was named."""
        least = self.assay.clean.least
        require(
            least == 1,
            f"Under this model fewer than {least} positives read as none, so a sample cannot be retested "
            "alone and no design fits a prevalence. Design with --positives D.",
            "prevalence",
        )
        if not self.constructions.named and self.alone.performance.sensitivity >= self.floor:
            yield iter([self.alone])
        members = list(self.constructions.members())
        for done, construction in enumerate(members):
            report("Comparing designs", done, len(members))
            yield self.designs(construction)

    def cheapest_of_each(self) -> list[Costed]:
        """Each construction's cheapest design by the quick forecast. The one to use comes first."""
        return self.in_order([best for designs in self.each_construction() for best in islice(designs, 1)])

    def in_order(self, found: list[Costed]) -> list[Costed]:
        """The one to use first, and then the others by cost. No lab is asked to find more than testing alone does."""
        floor = self.request.min_sensitivity
        if floor is not None and not found:
            way_out = ", or leave out --construction" if self.constructions.named else ""
            raise PoolkitError(
                f"No design finds {percent(floor)} of the positives under this assay. Testing each sample alone finds "
                f"{100 * self.alone.performance.sensitivity:.1f} %. Lower --min-sensitivity{way_out}.",
                "min_sensitivity",
            )
        if floor is None:
            floor = max((each.performance.sensitivity for each in found), default=0) - FAR_MORE
        return sorted(found, key=lambda each: (each.performance.sensitivity < floor and each.rounds > 1, cost(each)))
