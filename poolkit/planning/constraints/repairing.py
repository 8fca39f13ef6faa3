"""Making a finished matrix keep the rules: units swap rows, and a pool that still breaks a rule is divided.

Swaps leave the matrix what it was, so they cost no test and no guarantee.
"""

from __future__ import annotations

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


class _Seats:
    """Who has which row, and what that puts into each pool. A fault is a sample too many, or one of a kind too many."""

    def __init__(self, matrix: Matrix, units: Sequence[Unit], largest: int) -> None:
        self.pools_of = rows_of(matrix)
        self.largest = largest
        self.load = [0] * matrix.shape[1]
        self.kinds: list[dict[int, int]] = [{} for _ in self.load]
        self.holder = [_NOBODY] * matrix.shape[0]
        self.faults = 0
        row = 0
        for unit in units:
            self._seat(unit, row)
            row += unit.size

    def _seat(self, unit: Unit, row: int) -> None:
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
        self._seat(one, other_row)
        self._seat(other, row)

    def is_faulty(self, row: int) -> bool:
        unit = self.holder[row]
        return unit is not _NOBODY and any(
            self.load[pool] > self.largest or any(self.kinds[pool][kind] > 1 for kind in unit.kinds)
            for pool in self.pools_of[row]
        )


def _swap_faults_away(seats: _Seats, seed: int) -> None:
    """Each unit at fault takes the first of some random rows that makes nothing worse."""
    rng = np.random.default_rng(seed)
    rows = len(seats.holder)
    work = idle_sweeps = 0
    while seats.faults and idle_sweeps < _PATIENCE:
        at_start = seats.faults
        for row in filter(seats.is_faulty, range(rows)):
            if work > _MOST_WORK:
                return
            for other in rng.integers(rows, size=_TRIES).tolist():
                if other == row:
                    continue
                before = seats.faults
                seats.swap(row, other)
                work += len(seats.pools_of[row])
                if seats.faults <= before:
                    break
                seats.swap(row, other)
        idle_sweeps = idle_sweeps + 1 if seats.faults == at_start else 0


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


def seat(matrix: Matrix, units: Sequence[Unit], seed: int) -> tuple[Matrix, bool]:
    """From a row for each sample to a row for each unit; and whether any pool had to be divided.

    No pool gets more samples than the matrix's largest had, unless one unit has more.
    """
    largest = max(int(pool_sizes(matrix).max()), *(unit.size for unit in units))
    seats = _Seats(matrix, units, largest)
    _swap_faults_away(seats, seed)
    row_of = {unit.members[0]: row for row, unit in enumerate(seats.holder) if unit is not _NOBODY}
    seated = matrix[[row_of[unit.members[0]] for unit in units]]
    if not seats.faults:
        return as_matrix(seated[:, np.flatnonzero(pool_sizes(seated))]), False
    pools = [part for members in rows_of(seated.T) for part in _divided(members, units, largest)]
    return as_matrix(from_rows(pools, len(units)).T), True
