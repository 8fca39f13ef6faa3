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
_SHAPE = re.compile(r"([0-9]{1,4}) *[x×*] *([0-9]{1,4})")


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


def as_plate(given: int | str, field: str = "plate") -> int:
    """A plate from its number of wells, or a rack from its rows and columns, such as "3x5"."""
    text = str(given).strip().lower().removesuffix(".0")
    if shape := _SHAPE.fullmatch(text):
        return plate_of_shape(int(shape[1]), int(shape[2]), field)
    sizes = {str(size): size for size in PLATE_SHAPES}
    if text not in sizes:
        raise _no_such_plate(text, field)
    return sizes[text]


def _no_such_plate(wells: object, field: str) -> PoolkitError:
    return PoolkitError(
        f"There is no plate of {shorten(str(wells))} wells. Choose {listing(PLATE_SHAPES, last='or')}, or give a "
        "rack's rows and columns, such as 3x5.",
        field,
    )


def plate_shape(wells: int, field: str = "plate") -> tuple[int, int]:
    """The rows and columns of a plate with this many wells, or of a run's rack."""
    if isinstance(wells, Rack):
        return wells.shape
    if wells not in PLATE_SHAPES:
        raise _no_such_plate(wells, field)
    return PLATE_SHAPES[wells]


def holder_noun(plate: int) -> str:
    """What people call it."""
    return "rack" if isinstance(plate, Rack) else "plate"


def row_name(row: int) -> str:
    """Row 0 is A, and row 26 is AA."""
    return chr(65 + row) if row < 26 else "A" + chr(65 + row - 26)


def well_name(row: int, column: int) -> str:
    """The name of the well at a row and column counted from 0."""
    return f"{row_name(row)}{column + 1}"


def well_position(text: str) -> tuple[int, int] | None:
    """The row and column, from 0, of a well written as A1, a01 or A 1. None for any other text."""
    match = _WELL.fullmatch(text.strip().upper())
    if not match or int(match[2]) > 48:
        return None
    letters, number = match.groups()
    row = ord(letters[-1]) - ord("A")
    if len(letters) == 2:
        row += 26
    return row, int(number) - 1


def tidy_well(text: str) -> str:
    """A well's name as poolkit writes it, or "" for text that is no well."""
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
