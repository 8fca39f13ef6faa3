"""Where the tips of a multichannel pipette stand on a plate.

Tips are 9 mm apart, as the wells of a plate of 96 are. A plate of 384 is four such grids, one inside the other.
A line is what the tips reach at once: a column of a grid for 8 channels, and a row for 12.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from poolkit.core.wells import plate_shape, row_name, well_name, well_position

COLUMN, ROW = 8, 12
"""The channels that move a column, and a row."""
LINES_OF_A_GRID = {COLUMN: 12, ROW: 8}
LINED_UP_PLATES = (96, 384)
Channels = int | str | Iterable[int]


def multichannel_pipettes(channels: Iterable[int] | None) -> tuple[int, ...]:
    """Those of a lab's pipettes that move whole lines."""
    return tuple(each for each in channels or () if each > 1)


def grids_of(plate: int) -> int:
    """How many grids of 8 by 12 a plate has."""
    return int(plate) // 96


class Line(NamedTuple):
    """A line of a plate. Its grid and its number in that grid count from 0."""

    channels: int
    grid: int
    number: int

    def wells(self, plate: int) -> tuple[str, ...]:
        """The well under each tip."""
        step = plate_shape(plate)[0] // 8
        across, down = divmod(self.grid, step)
        tips = range(self.channels)
        places = [(tip, self.number) if self.channels == COLUMN else (self.number, tip) for tip in tips]
        return tuple(well_name(row * step + down, column * step + across) for row, column in places)


def line_and_tip(well: str, plate: int, channels: int) -> tuple[Line, int]:
    """The line that a well is in, and the tip that reaches it."""
    step = plate_shape(plate)[0] // 8
    row, column = well_position(well) or (0, 0)
    (row, down), (column, across) = divmod(row, step), divmod(column, step)
    number, tip = (column, row) if channels == COLUMN else (row, column)
    return Line(channels, across * step + down, number), tip


def line_in_words(wells: tuple[str, ...]) -> str:
    """Such as "column 3" or "row B"; where the tips skip every other well, "column 3, from B"."""
    if len(wells) == 1:
        return f"well {wells[0]}"
    (row, column), (next_row, next_column) = (well_position(well) or (0, 0) for well in wells[:2])
    skips = next_row + next_column - row - column > 1
    if column == next_column:
        return f"column {column + 1}, from {row_name(row)}" if skips else f"column {column + 1}"
    return f"row {row_name(row)}, from {column + 1}" if skips else f"row {row_name(row)}"


class Tip(NamedTuple):
    """Where a pool stands: under which tip of which of the pool lines, both counted from 0."""

    channels: int
    line: int
    number: int


@dataclass(frozen=True)
class Multichannel:
    """What makes a design one of whole columns and rows."""

    sample_plate: int
    tips: tuple[Tip, ...]
    """One for each pool. Where it has no channels, the pool is made well by well."""
