"""Repairing a design that breaks --keep-together or --keep-apart: units swap rows, and faulty pools are divided.

Swaps leave the matrix what it was, so they cost no test and no guarantee.
"""

from collections.abc import Sequence

import numpy as np

from poolkit.core.arrays import Matrix, as_matrix, from_rows, pool_sizes, rows_of
from poolkit.planning.constraints.units import Unit

_TRIES = 12
"""Rows that a unit in a faulty pool tries in one sweep."""
_PATIENCE = 8
"""Sweeps without a gain before the search ends."""
_MOST_WORK = 250_000
"""Swaps, each counted once for every pool of a row. This bounds the time that a hopeless search takes."""
_NOBODY = Unit((), frozenset())


class _Placement:
    """Which unit has which row of the matrix. A fault is a pool's sample too many, or its second unit of a kind."""

    def __init__(self, matrix: Matrix, units: Sequence[Unit], largest: int) -> None:
        self.pools_of = rows_of(matrix)
        self.largest = largest
        self.load = [0] * matrix.shape[1]
        self.kinds: list[dict[int, int]] = [{} for _ in self.load]
        self.holder = [_NOBODY] * matrix.shape[0]
        self.faults = 0
        row = 0
        for unit in units:
            self._place(unit, row)
            row += unit.size

    def _place(self, unit: Unit, row: int) -> None:
        self.holder[row] = unit
        self._count(unit, row, 1)

    def _count(self, unit: Unit, row: int, step: int) -> None:
        added = step * unit.size
        for pool in self.pools_of[row]:
            before = self.load[pool]
            after = self.load[pool] = before + added
            if after > self.largest or before > self.largest:
                self.faults += max(after, self.largest) - max(before, self.largest)
            present = self.kinds[pool]
            for kind in unit.kinds:
                before = present.get(kind, 0)
                present[kind] = before + step
                if before and before + step:
                    self.faults += step

    def swap(self, row: int, other_row: int) -> None:
        one, other = self.holder[row], self.holder[other_row]
        self._count(one, row, -1)
        self._count(other, other_row, -1)
        self._place(one, other_row)
        self._place(other, row)

    def is_faulty(self, row: int) -> bool:
        unit = self.holder[row]
        return unit is not _NOBODY and any(
            self.load[pool] > self.largest or any(self.kinds[pool][kind] > 1 for kind in unit.kinds)
            for pool in self.pools_of[row]
        )


def _swap_faults_away(placement: _Placement, seed: int) -> None:
    """Each unit at fault takes the first of some random rows that makes nothing worse."""
    rng = np.random.default_rng(seed)
    rows = len(placement.holder)
    work = idle_sweeps = 0
    while placement.faults and idle_sweeps < _PATIENCE:
        at_start = placement.faults
        for row in filter(placement.is_faulty, range(rows)):
            if work > _MOST_WORK:
                return
            for other in rng.integers(rows, size=_TRIES).tolist():
                if other == row:
                    continue
                before = placement.faults
                placement.swap(row, other)
                work += len(placement.pools_of[row])
                if placement.faults <= before:
                    break
                placement.swap(row, other)
        idle_sweeps = idle_sweeps + 1 if placement.faults == at_start else 0


def _divided(members: list[int], units: Sequence[Unit], largest: int) -> list[list[int]]:
    """One pool's units in parts that keep the rules: each goes to the emptiest part that can take it."""
    parts: list[list[int]] = []
    loads: list[int] = []
    kinds: list[set[int]] = []
    for member in sorted(members, key=lambda member: (not units[member].kinds, -units[member].size)):
        unit = units[member]
        able = [n for n, load in enumerate(loads) if load + unit.size <= largest and kinds[n].isdisjoint(unit.kinds)]
        chosen = min(able, key=loads.__getitem__, default=len(parts))
        if chosen == len(parts):
            parts.append([])
            loads.append(0)
            kinds.append(set())
        parts[chosen].append(member)
        loads[chosen] += unit.size
        kinds[chosen] |= unit.kinds
    return parts


def repair(matrix: Matrix, units: Sequence[Unit], seed: int) -> tuple[Matrix, bool]:
    """Give each unit a row of the design. Returns the matrix of units by pools, and whether a pool was divided.

    No pool gets more samples than the matrix's largest had, unless one unit has more.
    """
    largest = max(int(pool_sizes(matrix).max()), *(unit.size for unit in units))
    placement = _Placement(matrix, units, largest)
    _swap_faults_away(placement, seed)
    row_of = {unit.members[0]: row for row, unit in enumerate(placement.holder) if unit is not _NOBODY}
    repaired = matrix[[row_of[unit.members[0]] for unit in units]]
    if not placement.faults:
        return as_matrix(repaired[:, np.flatnonzero(pool_sizes(repaired))]), False
    pools = [part for members in rows_of(repaired.T) for part in _divided(members, units, largest)]
    return as_matrix(from_rows(pools, len(units)).T), True
