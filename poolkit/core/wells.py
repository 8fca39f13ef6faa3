"""Well names, and the shapes of plates and racks."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.words import listing, shorten

PLATE_SHAPES = {6: (2, 3), 12: (3, 4), 24: (4, 6), 48: (6, 8), 96: (8, 12), 384: (16, 24), 1536: (32, 48)}
_WELL = re.compile(r"(A[A-F]|[A-Z])[ :\-]?0{0,2}([1-9][0-9]?)")
_POOL_NAME = re.compile(r"[Pp][0-9]{2,}")


class Rack(int):
    """A holder whose shape is no plate's. As a number it is its positions, so it goes wherever a plate's size does.

    It equals only a rack of its own shape: nothing that looks for a plate of 96 may take a rack of 6x16 for one.
    """

    shape: tuple[int, int]

    def __new__(cls, rows: int, columns: int) -> Rack:
        rack = super().__new__(cls, rows * columns)
        rack.shape = rows, columns
        return rack

    def __getnewargs__(self) -> Any:
        return self.shape

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rack) and self.shape == other.shape

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.shape)

    def __repr__(self) -> str:
        return f"{self.shape[0]}x{self.shape[1]}"


def plate_of_shape(rows: int, columns: int, field: str = "plate") -> int:
    """The plate that has this shape, or else a rack."""
    most_rows, most_columns = PLATE_SHAPES[1536]
    require(
        1 <= rows <= most_rows and 1 <= columns <= most_columns,
        f"A rack has 1 to {most_rows} rows and 1 to {most_columns} columns, not {rows}x{columns}.",
        field,
    )
    return rows * columns if PLATE_SHAPES.get(rows * columns) == (rows, columns) else Rack(rows, columns)


def plate_shape(wells: int, field: str = "plate") -> tuple[int, int]:
    """The shape of a plate or a rack.

    Parameters:
        wells: A number of wells, such as `Run.plate`.
        field: The keyword that an error names.

    Returns:
        Its rows and columns.

    Example:
        >>> from poolkit import plugin
        >>> plugin.plate_shape(384)
        (16, 24)
    """
    if isinstance(wells, Rack):
        return wells.shape
    if wells not in PLATE_SHAPES:
        sizes = listing(PLATE_SHAPES, last="or")
        raise PoolkitError(f"There is no plate of {shorten(str(wells))} wells. Choose {sizes}, or a rack.", field)
    return PLATE_SHAPES[wells]


def holder_noun(plate: int) -> str:
    """What people call it."""
    return "rack" if isinstance(plate, Rack) else "plate"


def row_name(row: int) -> str:
    """Row 0 is A, and row 26 is AA."""
    return chr(65 + row) if row < 26 else "A" + chr(65 + row - 26)


def well_name(row: int, column: int) -> str:
    """Name a well.

    Parameters:
        row: Counted from 0.
        column: Counted from 0.

    Returns:
        The well's name.

    Example:
        >>> from poolkit import plugin
        >>> plugin.well_name(1, 6)
        'B7'
    """
    return f"{row_name(row)}{column + 1}"


def well_position(text: str) -> tuple[int, int] | None:
    """Find a well.

    Parameters:
        text: A well written as A1, a01, A 1 or <A1>.

    Returns:
        Its row and column, from 0; None for any other text.

    Example:
        >>> from poolkit import plugin
        >>> plugin.well_position("B7")
        (1, 6)
    """
    text = text.strip().upper()
    match = _WELL.fullmatch(text[1:-1] if text[:1] == "<" and text[-1] == ">" else text)
    if not match or int(match[2]) > 48:
        return None
    letters, number = match.groups()
    row = ord(letters[-1]) - ord("A")
    if len(letters) == 2:
        row += 26
    return row, int(number) - 1


def tidy_well(text: str) -> str:
    """Write a well as poolkit does.

    Parameters:
        text: A cell.

    Returns:
        The well's name, or "" for text that is no well.

    Example:
        >>> from poolkit import plugin
        >>> plugin.tidy_well("b07")
        'B7'
    """
    position = well_position(text)
    return well_name(*position) if position else ""


def are_pool_names(ids: Iterable[str]) -> bool:
    """Whether ids are all like P01, which names a pool and not a well of row P."""
    return all(_POOL_NAME.fullmatch(name) for name in ids)


def wells_by_column(wells: int) -> list[str]:
    """A plate's wells in filling order: A1, B1, ..., A2, ..."""
    rows, columns = plate_shape(wells)
    return [well_name(row, column) for column in range(columns) for row in range(rows)]


def smallest_plate(wells: Iterable[str], least: int) -> int:
    """The plate or rack `least` if it has all these wells, or else the smallest larger plate that does."""
    used = set(wells)
    larger = (size for size in PLATE_SHAPES if size >= least)
    return next(size for size in (least, *larger) if used <= set(wells_by_column(size)))
