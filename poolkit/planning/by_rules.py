"""Designs that keep units together and kinds apart: at a prevalence, or with a guarantee."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Matrix, as_matrix, pool_sizes
from poolkit.core.constructions import Code, Request
from poolkit.core.progress import report
from poolkit.core.words import count
from poolkit.planning.by_guarantee import Proven, fewest_pools
from poolkit.planning.by_prevalence import Costed
from poolkit.planning.classical import Performance
from poolkit.planning.dealing import Shape, blocks_of, deal, pools_for
from poolkit.planning.fitting import Fitting
from poolkit.planning.forecast import forecast
from poolkit.planning.offers import Panel, individual_tests
from poolkit.planning.refusals import rules_miss_sensitivity
from poolkit.planning.seating import seat
from poolkit.planning.units import Rules, Unit, by_sample, make_units
from poolkit.registry.assay import Assay
from poolkit.theory.verification import examine

_EFFORT = 200_000
"""Simulated samples for each candidate."""
_SIZES = 9
_MOST_SPLITS = 3
_SENSITIVITY_SLACK = 0.02
"""With no --min-sensitivity, how much a cheaper design may lose against the one that has no rules to keep."""
_DIVIDED = "some pools divided"


def finished(matrix: Matrix, name: str, request: Request, stages: tuple[str, ...] = ()) -> Fitting:
    """A matrix that is within the request's limits, as a Fitting that leaves it as it is."""
    return Fitting(Code(matrix, name, ordered=True, stages=stages), request, (), matrix.shape[1])


@dataclass(frozen=True)
class _Candidate:
    """A design under the rules, with a row for each sample, unit after unit."""

    fitting: Fitting
    performance: Performance


def _candidate(fitting: Fitting, assay: Assay) -> _Candidate:
    rate = fitting.request.prevalence or 0
    return _Candidate(fitting, forecast(fitting.matrix, fitting.code.stages, assay.noisy, rate, _EFFORT))


def _shapes(units: Sequence[Unit], request: Request, largest: int) -> Iterator[Shape]:
    """Those worth dealing, each with its own number of pools."""
    rate = request.prevalence or 0
    seen = set()
    for splits in range(1, min(request.max_splits or _MOST_SPLITS, _MOST_SPLITS) + 1):
        smallest = 1 if splits == 1 else min(4, largest / 2)
        for size in np.geomspace(smallest, max(smallest, min(largest, 1.5 / rate)), _SIZES):
            shape = Shape(splits, float(size), largest)
            pools = pools_for(units, shape)
            if (splits, pools) not in seen and (splits == 1 or pools < sum(unit.size for unit in units)):
                seen.add((splits, pools))
                yield shape


def _dealt(blocks: Sequence[Sequence[Unit]], shape: Shape, request: Request) -> Fitting:
    matrix = as_matrix(sparse.block_diag([by_sample(deal(block, shape, request.seed), block) for block in blocks]))
    name = f"balanced design, each sample in up to {count(shape.splits, 'pool')}"
    if shape.splits == 1:
        name = f"Dorfman pools of up to {pool_sizes(matrix).max()}"
    return finished(matrix, name, replace(request, samples=matrix.shape[0]))


def _choose(candidates: Sequence[_Candidate], floor: float) -> _Candidate:
    """The cheapest that reaches a sensitivity, or else the one that comes closest."""
    return min(candidates, key=lambda each: (max(floor - each.performance.sensitivity, 0), each.performance.tests))


def _best_dealt(units: Sequence[Unit], request: Request, assay: Assay, largest: int, floor: float) -> _Candidate:
    """The shape is chosen on the first block, and then dealt to all."""
    places = blocks_of(units)
    blocks = [[units[index] for index in place] for place in places]
    shapes = list(_shapes(blocks[0], request, largest))
    trials = []
    for done, shape in enumerate(shapes):
        report("Keeping samples together or apart", done, len(shapes))
        trials.append(_candidate(_dealt(blocks[:1], shape, request), assay))
    best = _choose(trials, floor)
    if len(blocks) == 1:
        return best
    shape = next(shape for shape, trial in zip(shapes, trials, strict=True) if trial is best)
    whole = _dealt(blocks, shape, request)
    unit_of_row = [index for place in places for index in place for _ in units[index].members]
    return _candidate(finished(whole.matrix[np.argsort(unit_of_row, kind="stable")], whole.name, request), assay)


def cheapest_under_rules(
    panel: Panel, free: Costed, units: Sequence[Unit], request: Request, assay: Assay, largest: int
) -> Costed:
    """A design whose rows come unit after unit. `free` is the one to use if there were no rules."""
    matrix, divided = seat(free.fitting.matrix, units, request.seed)
    name = f"{free.fitting.name}, {_DIVIDED}" if divided else free.fitting.name
    seated = finished(by_sample(matrix, units), name, request, free.fitting.code.stages)
    if len(units) == request.samples and not divided:
        return replace(free, fitting=seated)

    floor = request.min_sensitivity or free.performance.sensitivity - _SENSITIVITY_SLACK
    candidates = [_candidate(seated, assay)]
    if not panel.named:
        candidates.append(_best_dealt(units, request, assay, largest, floor))
    best = _choose(candidates, floor)
    if request.min_sensitivity and best.performance.sensitivity < floor:
        raise rules_miss_sensitivity(panel, request, best.performance.sensitivity)
    return replace(free, fitting=best.fitting, performance=best.performance)


def _proven_apart(free: Proven, units: Sequence[Unit], assay: Assay) -> Proven | None:
    """The same design with its samples in other rows. If that takes more pools, it has to be proven afresh."""
    request, claim = free.fitting.request, free.guarantee
    matrix, divided = seat(free.fitting.matrix, units, request.seed)
    if not divided:
        return Proven(finished(matrix, free.fitting.name, request), claim)
    found = examine(matrix, assay.clean, claim.positives, claim.kind, claim.errors)
    if not found.holds:
        return None
    return Proven(finished(matrix, f"{free.fitting.name}, {_DIVIDED}", request), replace(claim, proof=found.method))


def _smaller_pools(panel: Panel, free: Proven, commonest: int, assay: Assay) -> Iterator[Proven]:
    """Designs with room for the commonest kind, whose samples each need pools of their own."""
    request, claim = free.fitting.request, free.guarantee
    room = min(request.samples // commonest, int(pool_sizes(free.fitting.matrix).max()) - 1)
    for limit in sorted({room, room * 3 // 4, room // 2}, reverse=True):
        if limit > 1 and (proven := fewest_pools(panel, replace(request, max_pool_size=limit), assay.clean)):
            yield proven
    for code in [] if panel.named else individual_tests(request):
        found = examine(code.matrix, assay.clean, claim.positives, claim.kind, claim.errors)
        if found.holds:
            yield Proven(finished(code.matrix, code.name, request), replace(claim, proof=found.method))


def fewest_pools_apart(panel: Panel, free: Proven, rules: Rules, assay: Assay) -> Proven | None:
    """A design that has the guarantee of `free` and keeps the kinds apart, if one can be proven."""
    units = make_units(free.fitting.request.samples, rules, 1, [])
    best = _proven_apart(free, units, assay)
    if best and best.pools == free.pools:
        return best
    for other in _smaller_pools(panel, free, rules.apart.largest if rules.apart else 1, assay):
        if best and other.pools >= best.pools:
            continue
        proven = _proven_apart(other, units, assay)
        if proven and (not best or proven.pools < best.pools):
            best = proven
    return best
