"""The fewest pools that provably meet a guarantee and keep the samples of a kind apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from poolkit.core.arrays import Matrix, pool_sizes
from poolkit.core.text.words import count
from poolkit.planning.constraints.balanced_pools import Shape, deal, pools_for
from poolkit.planning.constraints.by_rules import DIVIDED, finished
from poolkit.planning.constraints.repairing import seat
from poolkit.planning.constraints.units import Rules, Unit, make_units
from poolkit.planning.search.by_guarantee import Proven, fewest_pools
from poolkit.planning.search.offers import Panel, individual_tests
from poolkit.registry.assay import Assay, Likelihood
from poolkit.theory.verification import examine

_SHORT_LIST = 2000
"""Up to this many samples, more designs are tried, and each is checked in full."""
_LITTLE_EFFORT = 0.05
_GROWTH = 1.06


def _as_good_as(free: Proven, matrix: Matrix, name: str, model: Likelihood, theorem: str = "") -> Proven | None:
    """Another matrix with the same guarantee. Only where checking is out of reach does a theorem count."""
    request, claim = free.fitting.request, free.guarantee
    effort = _LITTLE_EFFORT if theorem and request.samples > _SHORT_LIST else 1
    found = examine(matrix, model, claim.positives, claim.kind, claim.errors, effort)
    if found.holds or (found.holds is None and theorem):
        return Proven(finished(matrix, name, request), replace(claim, proof=found.method if found.holds else theorem))
    return None


def _seated(free: Proven, units: Sequence[Unit], model: Likelihood) -> Proven | None:
    """The same design with its samples in other rows. If pools have to be divided, it is proven afresh."""
    request = free.fitting.request
    matrix, divided = seat(free.fitting.matrix, units, request.seed)
    if not divided:
        return Proven(finished(matrix, free.fitting.name, request), free.guarantee)
    parts_tell_the_whole = len(model.outcomes) == 2 and model.least == 1 and not (model.uses_size or model.uses_total)
    theorem = f"{free.guarantee.proof}; a pool's parts tell all that it did" if parts_tell_the_whole else ""
    return _as_good_as(free, matrix, f"{free.fitting.name}, {DIVIDED}", model, theorem)


def _smaller_pools(panel: Panel, free: Proven, commonest: int, model: Likelihood) -> Iterator[Proven]:
    """Designs with room for the commonest kind, whose samples each need pools of their own."""
    request = free.fitting.request
    room = min(request.samples // commonest, int(pool_sizes(free.fitting.matrix).max()) - 1)
    limits = {room, room * 3 // 4, room // 2} if request.samples <= _SHORT_LIST else {room // 2}
    for limit in sorted(limits, reverse=True):
        if limit > 1 and (proven := fewest_pools(panel, replace(request, max_pool_size=limit), model)):
            yield proven


def _dealt(free: Proven, units: Sequence[Unit], to_beat: int, model: Likelihood) -> Proven | None:
    """More and more pools, until no two samples share two and the guarantee can be proven."""
    request, claim = free.fitting.request, free.guarantee
    splits = claim.positives + 2 * claim.errors + 1
    if splits > (request.max_splits or splits) or request.samples > _SHORT_LIST:
        return None
    largest = request.max_pool_size or request.samples
    transfers = splits * request.samples
    pools = max(pools_for(units, Shape(splits, largest, largest)), int((transfers * (splits - 1)) ** 0.5))
    last = min(to_beat, 2 * pools)
    while pools < last:
        matrix = deal(units, Shape(splits, transfers / pools, largest), request.seed)
        share_two = ((matrix.T @ matrix).data > 1).sum() > (pool_sizes(matrix) > 1).sum()
        if not share_two and matrix.shape[1] < to_beat:
            return _as_good_as(free, matrix, f"balanced design, each sample in {count(splits, 'pool')}", model)
        pools = int(pools * _GROWTH) + 1
    return None


def _fewer(best: Proven | None, other: Proven | None) -> Proven | None:
    return other if other and (not best or other.pools < best.pools) else best


def fewest_pools_apart(panel: Panel, free: Proven, rules: Rules, assay: Assay) -> Proven | None:
    """A design that has the guarantee of `free` and keeps the kinds apart, if one can be proven."""
    request, model = free.fitting.request, assay.clean
    units = make_units(request.samples, rules, 1, [])
    best = _seated(free, units, model)
    if best and best.pools == free.pools:
        return best
    for other in _smaller_pools(panel, free, rules.apart.largest if rules.apart else 1, model):
        if not best or other.pools < best.pools:
            best = _fewer(best, _seated(other, units, model))
    if panel.named:
        return best
    best = _fewer(best, _dealt(free, units, best.pools if best else request.samples, model))
    for code in individual_tests(request):
        if not best or code.matrix.shape[1] < best.pools:
            best = _fewer(best, _as_good_as(free, code.matrix, code.name, model))
    return best
