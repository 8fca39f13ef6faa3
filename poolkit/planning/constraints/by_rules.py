"""Designs that keep units together and kinds apart: the fewest expected tests at a prevalence."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Matrix, as_matrix, pool_sizes
from poolkit.core.constructions import Code, Request
from poolkit.core.progress import report
from poolkit.core.text.words import count
from poolkit.planning.constraints.balanced_pools import Shape, blocks_of, deal, pools_for
from poolkit.planning.constraints.repairing import seat
from poolkit.planning.constraints.units import Unit, by_sample
from poolkit.planning.forecast.classical import Performance
from poolkit.planning.forecast.estimate import forecast
from poolkit.planning.search.by_prevalence import Costed, Search
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import Panel
from poolkit.planning.search.refusals import rules_miss_sensitivity
from poolkit.registry.assay import Assay

_EFFORT = 200_000
"""Simulated samples for each candidate."""
_SIZES = 9
_MOST_SPLITS = 3
_SENSITIVITY_SLACK = 0.02
"""With no --min-sensitivity, how much a cheaper design may lose against the one that has no rules to keep."""
DIVIDED = "some pools divided"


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
    return _Candidate(fitting, forecast(fitting.matrix, fitting.code.stages, assay, rate, _EFFORT))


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
        largest = pool_sizes(matrix).max()
        name = f"Dorfman pools of up to {largest}" if largest > 1 else "individual tests"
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


def _seated(free: Fitting, units: Sequence[Unit], request: Request) -> tuple[Fitting, bool]:
    """A design made to keep the rules, and whether that divided any of its pools."""
    matrix, divided = seat(free.matrix, units, request.seed)
    name = f"{free.name}, {DIVIDED}" if divided else free.name
    return finished(by_sample(matrix, units), name, request, free.code.stages), divided


def _with_smaller_pools(panel: Panel, free: Costed, request: Request, assay: Assay) -> Iterator[Fitting]:
    """The named construction with more room for the rules, in no more rounds."""
    largest = int(pool_sizes(free.fitting.matrix).max())
    for limit in sorted({largest * 3 // 4, largest // 2} - {0, 1}):
        smaller = replace(request, max_pool_size=limit, min_sensitivity=None)
        yield from (each.fitting for each in Search(panel, smaller, assay, free.rounds).cheapest_of_each()[:1])


def cheapest_under_rules(
    panel: Panel, free: Costed, units: Sequence[Unit], request: Request, assay: Assay, largest: int
) -> Costed:
    """A design whose rows come unit after unit. `free` is the one to use if there were no rules."""
    seated, divided = _seated(free.fitting, units, request)
    if len(units) == request.samples and not divided:
        return replace(free, fitting=seated)

    floor = request.min_sensitivity or free.performance.sensitivity - _SENSITIVITY_SLACK
    candidates = []
    if not panel.named:
        candidates.append(_best_dealt(units, request, assay, largest, floor))
    elif not panel.sized_by_user:
        roomier = _with_smaller_pools(panel, free, request, assay)
        candidates += [_candidate(_seated(each, units, request)[0], assay) for each in roomier]
    best = _choose([*candidates, _candidate(seated, assay)], floor)
    if request.min_sensitivity and best.performance.sensitivity < floor:
        raise rules_miss_sensitivity(panel, request, best.performance.sensitivity)
    return replace(free, fitting=best.fitting, performance=best.performance)
