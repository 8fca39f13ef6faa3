"""Building a balanced design from scratch, so that it obeys --keep-together and --keep-apart."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, as_matrix, from_rows, pool_sizes
from poolkit.planning.constraints.units import Unit

_BLOCK = 768
"""A long list is pooled in blocks of about this many units, which bounds the time and the memory."""


class Shape(NamedTuple):
    """A target: each unit is in `splits` pools, which hold `size` samples on average and `largest` at most."""

    splits: int
    size: float
    largest: int


def blocks_of(units: Sequence[Unit]) -> list[Array]:
    """Split a long list of units into blocks, as indices, each with its share of every kind and size."""
    order = sorted(range(len(units)), key=lambda index: (sorted(units[index].kinds), units[index].size))
    blocks = -(-len(units) // _BLOCK)
    return [np.sort(order[block::blocks]) for block in range(blocks)]


def kind_counts(units: Sequence[Unit]) -> Counter[int]:
    """How many of the units have each kind."""
    return Counter(kind for unit in units for kind in unit.kinds)


def _fills_a_pool(unit: Unit, shape: Shape) -> bool:
    """Whether several pools of the unit would hold little else, and so only repeat each other."""
    return shape.splits > 1 and 2 * unit.size > shape.largest


def pools_for(units: Sequence[Unit], shape: Shape) -> int:
    """The number of pools that `assign_pools` starts with. It adds more where it has to."""
    shared = [unit for unit in units if not _fills_a_pool(unit, shape)]
    for_samples = int(np.ceil(shape.splits * sum(unit.size for unit in shared) / shape.size))
    return max(for_samples, shape.splits * max(kind_counts(shared).values(), default=1))


def assign_pools(units: Sequence[Unit], shape: Shape, seed: int) -> Matrix:
    """A matrix of units by pools. Each unit takes the emptiest allowed pools that share the fewest units so far."""
    rng = np.random.default_rng(seed)
    of_kind = kind_counts(units)
    in_use = pools_for(units, shape)
    load = np.zeros(in_use + shape.splits * len(units))
    met: list[list[int]] = [[] for _ in load]
    holding: dict[int, list[int]] = {kind: [] for kind in of_kind}
    rows: list[list[int]] = [[] for _ in units]

    def hardest_first(index: int) -> tuple[int, int, list[int]]:
        unit = units[index]
        return -unit.size, -max((of_kind[kind] for kind in unit.kinds), default=0), sorted(unit.kinds)

    for index in sorted(range(len(units)), key=hardest_first):
        unit, own = units[index], rows[index]
        cost = 0.4 * load[:in_use] / unit.size + 0.2 * rng.random(in_use)
        cost[load[:in_use] + unit.size > shape.largest] = np.inf
        cost[[pool for kind in unit.kinds for pool in holding[kind]]] = np.inf
        if _fills_a_pool(unit, shape):
            own.append(in_use)
            load[in_use] = np.inf
            in_use += 1
            continue
        for _ in range(shape.splits):
            pool = int(cost.argmin())
            if np.isinf(cost[pool]):
                own.append(in_use)
                in_use += 1
            else:
                own.append(pool)
                np.add.at(cost, met[pool], 1)
                cost[pool] = np.inf
        load[own] += unit.size
        for pool in own:
            met[pool] += own
        for kind in unit.kinds:
            holding[kind] += own
    matrix = from_rows(rows, in_use)
    return as_matrix(matrix[:, np.flatnonzero(pool_sizes(matrix))])


def assign_in_blocks(units: Sequence[Unit], shape: Shape, seed: int) -> Matrix:
    """As `assign_pools`, for a list of any length: each block has pools of its own."""
    places = blocks_of(units)
    blocks = [assign_pools([units[index] for index in place], shape, seed) for place in places]
    return as_matrix(as_matrix(sparse.block_diag(blocks))[np.argsort(np.concatenate(places))])
