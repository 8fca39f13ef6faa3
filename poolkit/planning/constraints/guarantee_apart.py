"""The design with the fewest pools that has a proven guarantee and obeys --keep-apart."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Request
from poolkit.core.text.words import count
from poolkit.planning.constraints.balanced_pools import Shape, assign_pools, kind_counts, pools_for
from poolkit.planning.constraints.by_rules import DIVIDED, finished
from poolkit.planning.constraints.repairing import repair
from poolkit.planning.constraints.units import Unit, pattern_of
from poolkit.planning.search.by_guarantee import Proven, fewest_pools, prove
from poolkit.planning.search.offers import ConstructionSet, individual_tests
from poolkit.registry.assay import Likelihood

_SHORT_LIST = 2000
"""Up to this many samples, more designs are tried."""
_GROWTH = 1.06


def _repaired(free: Proven, units: Sequence[Unit], model: Likelihood) -> Proven | None:
    """The same design with its samples in other rows. If pools have to be divided, it is proven afresh."""
    request = free.fitting.request
    matrix, divided = repair(free.fitting.matrix, units, request.seed)
    if not divided:
        return Proven(finished(matrix, free.fitting.name, request), free.guarantee)
    parts_tell_the_whole = len(model.outcomes) == 2 and model.least == 1 and not (model.uses_size or model.uses_total)
    theorem = f"{free.guarantee.proof}; a pool's parts tell all that it did" if parts_tell_the_whole else ""
    return prove(finished(matrix, f"{free.fitting.name}, {DIVIDED}", request), model, theorem)


def _balanced(free: Proven, units: Sequence[Unit], to_beat: int, model: Likelihood) -> Proven | None:
    """A balanced design with the guarantee, found by adding pools until no two samples share two of them."""
    request, claim = free.fitting.request, free.guarantee
    splits = claim.positives + 2 * claim.errors + 1
    if splits > (request.max_splits or splits) or request.samples > _SHORT_LIST:
        return None
    largest = request.max_pool_size or request.samples
    transfers = splits * request.samples
    pools = max(pools_for(units, Shape(splits, largest, largest)), int((transfers * (splits - 1)) ** 0.5))
    last = min(to_beat, 2 * pools)
    while pools < last:
        matrix = assign_pools(units, Shape(splits, transfers / pools, largest), request.seed)
        share_two = ((matrix.T @ matrix).data > 1).sum() > (pool_sizes(matrix) > 1).sum()
        if not share_two and matrix.shape[1] < to_beat:
            name = f"balanced design, each sample in {count(splits, 'pool')}"
            return prove(finished(matrix, name, request), model)
        pools = int(pools * _GROWTH) + 1
    return None


def _fewer(best: Proven | None, other: Proven | None) -> Proven | None:
    return other if other and (not best or other.pools < best.pools) else best


@dataclass(frozen=True)
class GuaranteeSearch:
    """Searches under one model. Their results are remembered, as many lots ask for the same."""

    constructions: ConstructionSet
    model: Likelihood
    _known: dict[Hashable, Proven | None] = field(default_factory=dict)

    def free(self, request: Request) -> Proven | None:
        """The fewest pools with no rule to keep."""
        if request not in self._known:
            self._known[request] = fewest_pools(self.constructions, request, self.model)
        return self._known[request]

    def apart(self, free: Proven, units: Sequence[Unit], *, thorough: bool) -> Proven | None:
        """A design that has the guarantee of `free` and keeps the kinds apart, if one can be proven.

        Only a thorough search starts again from designs with smaller pools.
        """
        key = free.fitting.request, pattern_of(units)
        if key not in self._known:
            self._known[key] = self._fewest_apart(free, units, thorough)
        return self._known[key]

    def _smaller_pools(self, free: Proven, units: Sequence[Unit]) -> Iterator[Proven]:
        """Designs with smaller and so more pools, since the samples of the commonest kind may share none."""
        request = free.fitting.request
        commonest = max(kind_counts(units).values(), default=1)
        largest = min(request.samples // commonest, int(pool_sizes(free.fitting.matrix).max()) - 1)
        limits = {largest, largest * 3 // 4, largest // 2} if request.samples <= _SHORT_LIST else {largest // 2}
        for limit in sorted(limits, reverse=True):
            if limit > 1 and (proven := self.free(replace(request, max_pool_size=limit))):
                yield proven

    def _fewest_apart(self, free: Proven, units: Sequence[Unit], thorough: bool) -> Proven | None:
        request, model = free.fitting.request, self.model
        best = _repaired(free, units, model)
        if best and best.pools == free.pools:
            return best
        for other in self._smaller_pools(free, units) if thorough else ():
            if not best or other.pools < best.pools:
                best = _fewer(best, _repaired(other, units, model))
        if self.constructions.named:
            return best
        best = _fewer(best, _balanced(free, units, best.pools if best else request.samples, model))
        for code in individual_tests(request):
            if not best or code.matrix.shape[1] < best.pools:
                best = _fewer(best, prove(finished(code.matrix, code.name, request), model))
        return best
