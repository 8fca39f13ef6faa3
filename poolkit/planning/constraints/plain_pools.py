"""`--pool-size`: plain pools in the order of the list, with no search."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from poolkit.core.arrays import Matrix, from_rows, pool_sizes
from poolkit.core.constructions import Code, Request
from poolkit.core.errors import require
from poolkit.planning.constraints.balanced_pools import Shape, assign_in_blocks
from poolkit.planning.constraints.by_rules import finished
from poolkit.planning.constraints.repairing import repair
from poolkit.planning.constraints.units import Rules, Unit, by_sample, in_lots, make_units, pattern_of, side_by_side
from poolkit.planning.multichannel.by_strokes import MultichannelSet
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import ConstructionSet


def _offer(constructions: ConstructionSet, request: Request) -> Code:
    """The code with the fewest pools. A construction answers only if it has a prevalence, though any will do."""
    asked = replace(request, prevalence=1 / (request.samples + 1))
    codes = [code for each in constructions.members() for code in constructions.ask(each, asked)]
    require(codes, "The construction for plain pools has no design for these samples.", "pool_size")
    return min(codes, key=lambda code: code.matrix.shape[1])


def _whole_units(units: Sequence[Unit], size: int) -> Matrix:
    """Units by pools: the fewest pools that take the units in their order, each cut as near to even as that allows."""
    before = np.cumsum([0, *(unit.size for unit in units)])
    earliest = [len(units)]  # by the pools that are left: the first unit from which they hold all the rest
    while earliest[-1]:
        earliest.append(int(np.searchsorted(before, before[earliest[-1]] - size)))
    cuts = [0]
    for left in range(len(earliest) - 1, 0, -1):
        taken = before[cuts[-1]]
        even = np.searchsorted(before, taken + -(-(before[-1] - taken) // left))
        latest = np.searchsorted(before, taken + size, side="right") - 1
        cuts.append(int(min(max(even, earliest[left - 1]), latest)))
    pools = len(cuts) - 1
    return from_rows(np.repeat(np.arange(pools), np.diff(cuts))[:, None], pools)


def _for_lot(constructions: ConstructionSet, request: Request, lot: Sequence[Unit], size: int) -> Matrix:
    """A lot's pools. Samples leave the order of the list only to be kept apart."""
    if any(unit.size > 1 for unit in lot):
        in_order = by_sample(_whole_units(lot, size), lot)
    else:
        in_order = _offer(constructions, replace(request, samples=len(lot))).matrix
    if not any(unit.kinds for unit in lot):
        return in_order
    matrix, divided = repair(in_order, lot, request.seed)
    if divided:
        afresh = assign_in_blocks(lot, Shape(1, size, size), request.seed)
        matrix = min(matrix, afresh, key=lambda each: each.shape[1])
    return by_sample(matrix, lot)


def plain_fitting(constructions: ConstructionSet, request: Request, size: int, rules: Rules) -> Fitting:
    """Pools of at most `size`, from the construction that is named for them. Warnings go to `constructions`."""
    if isinstance(constructions, MultichannelSet):
        code = _offer(constructions, request)
        return Fitting(code, request, (), code.matrix.shape[1])
    lots = in_lots(make_units(request.samples, rules, size, constructions.warnings), rules)
    known: dict[Hashable, Matrix] = {}
    matrices = []
    for lot in lots:
        if (pattern := pattern_of(lot)) not in known:
            known[pattern] = _for_lot(constructions, request, lot, size)
        matrices.append(known[pattern])
    matrix = side_by_side(matrices, lots)
    name = "plain pools" if rules.apart and rules.apart.groups else "plain pools in the order of the list"
    if pool_sizes(matrix).max() == 1:
        name = "individual tests"
    return finished(matrix, "; ".join([name, *rules.phrases]), request)
