"""The design with the fewest expected tests that obeys --keep-together and --keep-apart."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from poolkit.core.arrays import Matrix, pool_sizes
from poolkit.core.constructions import Code, Request
from poolkit.core.errors import PoolkitError
from poolkit.core.progress import report
from poolkit.core.text.words import count, percent
from poolkit.planning.constraints.balanced_pools import Shape, assign_in_blocks, blocks_of, pools_for
from poolkit.planning.constraints.repairing import repair
from poolkit.planning.constraints.units import Unit, by_sample
from poolkit.planning.forecast.estimate import forecast
from poolkit.planning.search.by_prevalence import Costed, Search
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import ConstructionSet
from poolkit.registry.assay import Assay

_EFFORT = 200_000
"""Simulated samples for each candidate."""
_SIZES = 9
_MOST_SPLITS = 3
_SENSITIVITY_SLACK = 0.02
"""With no --min-sensitivity, how much a cheaper design may lose against the one that has no rules to keep."""
DIVIDED = "some pools divided"


def finished(matrix: Matrix, name: str, request: Request, stages: tuple[str, ...] = ()) -> Fitting:
    """Wrap a matrix that is already within the request's limits as a Fitting, which will not change it."""
    return Fitting(Code(matrix, name, ordered=True, stages=stages), request, (), matrix.shape[1])


def _costed(fitting: Fitting, assay: Assay, care: float) -> Costed:
    rate = fitting.request.prevalence or 0
    return Costed("", fitting, forecast(fitting.matrix, fitting.code.stages, assay, rate, round(care * _EFFORT)))


def _shapes(units: Sequence[Unit], request: Request, largest: int) -> Iterator[Shape]:
    """The numbers and sizes of pools that are worth trying for a balanced design."""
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


def _balanced(units: Sequence[Unit], shape: Shape, request: Request) -> Fitting:
    matrix = by_sample(assign_in_blocks(units, shape, request.seed), units)
    name = f"balanced design, each sample in up to {count(shape.splits, 'pool')}"
    if shape.splits == 1:
        largest = pool_sizes(matrix).max()
        name = f"Dorfman pools of up to {largest}" if largest > 1 else "individual tests"
    return finished(matrix, name, replace(request, samples=matrix.shape[0]))


def _choose(candidates: Sequence[Costed], floor: float) -> Costed:
    """The cheapest that reaches a sensitivity, or else the one that comes closest."""
    return min(candidates, key=lambda each: (max(floor - each.performance.sensitivity, 0), each.performance.tests))


def _best_balanced(
    units: Sequence[Unit], request: Request, assay: Assay, largest: int, floor: float, care: float
) -> Costed:
    """The best balanced design. Its shape is chosen on the first block of units, and then used for all."""
    first = [units[index] for index in blocks_of(units)[0]]
    shapes = list(_shapes(first, request, largest))
    trials = []
    for done, shape in enumerate(shapes):
        report("Keeping samples together or apart", done, len(shapes))
        trials.append(_costed(_balanced(first, shape, request), assay, care))
    best = _choose(trials, floor)
    if len(first) == len(units):
        return best
    shape = next(shape for shape, trial in zip(shapes, trials, strict=True) if trial is best)
    return _costed(_balanced(units, shape, request), assay, care)


def _repaired(free: Fitting, units: Sequence[Unit], request: Request) -> tuple[Fitting, bool]:
    """A design repaired so that it obeys the rules, and whether that divided any of its pools."""
    matrix, divided = repair(free.matrix, units, request.seed)
    name = f"{free.name}, {DIVIDED}" if divided else free.name
    return finished(by_sample(matrix, units), name, request, free.code.stages), divided


def cheapest_under_rules(
    constructions: ConstructionSet,
    free: Costed,
    units: Sequence[Unit],
    request: Request,
    assay: Assay,
    largest: int,
    care: float,
) -> Costed:
    """A design with each unit's samples in adjacent rows. `free` is the best design without the rules."""
    repaired, divided = _repaired(free.fitting, units, request)
    if len(units) == request.samples and not divided:
        return replace(free, fitting=repaired)

    floor = request.min_sensitivity or free.performance.sensitivity - _SENSITIVITY_SLACK
    candidates = []
    if not constructions.named:
        candidates.append(_best_balanced(units, request, assay, largest, floor, care))
    elif not constructions.sized_by_user:
        # The rules are easier to obey in the named construction's designs with smaller pools.
        size = int(pool_sizes(free.fitting.matrix).max())
        for limit in sorted({size * 3 // 4, size // 2} - {0, 1}):
            smaller = replace(request, max_pool_size=limit, min_sensitivity=None)
            if found := Search(constructions, smaller, assay, free.rounds, care).cheapest_of_each():
                candidates.append(_costed(_repaired(found[0].fitting, units, request)[0], assay, care))
    best = _choose([*candidates, _costed(repaired, assay, care)], floor)
    if request.min_sensitivity and best.performance.sensitivity < floor:
        without = ", or leave out --construction" if constructions.named else ""
        raise PoolkitError(
            f"With samples kept together or apart, the best design finds {percent(best.performance.sensitivity)} of "
            f"the positives: less than --min-sensitivity {floor:g}. Lower that, or split large groups with "
            f"--max-pool-size{without}.",
            "min_sensitivity",
        )
    return replace(free, fitting=best.fitting, performance=best.performance)
