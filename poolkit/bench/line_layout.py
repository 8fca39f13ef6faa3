"""Putting the pools of a multichannel design on plates, so that every stroke goes straight across.

A column goes into a column and a row into a row; no plate or pipette is ever turned. A whole column and a whole row of
one grid would cross, so each grid takes one kind. No tip ever passes over a control.
"""

import math
from collections.abc import Sequence

from poolkit.core.errors import require
from poolkit.core.multichannel import LINED_UP_PLATES, LINES_OF_A_GRID, Line, Tip, grids_of
from poolkit.core.run import Well, control_wells
from poolkit.core.wells import holder_noun

_PoolLine = dict[int, str]
"""The pool under each tip."""


def _pool_lines(pools: Sequence[str], tips: Sequence[Tip], channels: int, replicates: int) -> list[_PoolLine]:
    lines: dict[int, _PoolLine] = {}
    for pool, tip in zip(pools, tips, strict=True):
        if tip.channels == channels:
            lines.setdefault(tip.line, {})[tip.number] = pool
    return [lines[number] for number in sorted(lines) for _ in range(replicates)]


def in_lines(pools: Sequence[str], tips: Sequence[Tip], plate: int, replicates: int, controls: int) -> tuple[Well, ...]:
    """The wells of the pools, and of each plate's controls, which follow the pools of its first grid."""
    require(
        plate in LINED_UP_PLATES,
        f"The tips of a multichannel pipette do not line up with a {holder_noun(plate)} of {plate} wells. Pool into "
        "--plate 96 or 384, or leave out --channels.",
        "plate",
    )
    wells: list[Well] = []
    grids_used = 0
    for channels, lines_of_a_grid in LINES_OF_A_GRID.items():
        waiting = _pool_lines(pools, tips, channels, replicates)
        while waiting:
            number, grid = divmod(grids_used, grids_of(plate))
            pairs = controls if grid == 0 else 0
            room = lines_of_a_grid - math.ceil(2 * pairs / channels)
            most = (lines_of_a_grid - 1) * channels // 2
            require(room > 0, f"Beside the pools there is room for --controls {most} at most.", "controls")
            lines = [Line(channels, grid, each).wells(plate) for each in range(lines_of_a_grid)]
            here, waiting = waiting[:room], waiting[room:]
            for line, pool_line in zip(lines, here, strict=False):
                wells += [Well(number + 1, line[tip], pool) for tip, pool in sorted(pool_line.items())]
            wells += control_wells(number + 1, [well for line in lines[len(here) :] for well in line], pairs)
            grids_used += 1
    return tuple(wells)
