"""Well names and plate shapes."""

import re
from collections.abc import Iterable

from poolkit.core.errors import PoolkitError
from poolkit.core.words import listing

PLATE_SHAPES = {6: (2, 3), 12: (3, 4), 24: (4, 6), 48: (6, 8), 96: (8, 12), 384: (16, 24), 1536: (32, 48)}
_WELL = re.compile(r"(A[A-F]|[A-Z])[ :\-]?0{0,2}([1-9][0-9]?)")
_POOL_NAME = re.compile(r"[Pp][0-9]{2,}")


def plate_shape(wells: int, field: str = "plate") -> tuple[int, int]:
    """The rows and columns of a plate with this many wells."""
    if wells not in PLATE_SHAPES:
        raise PoolkitError(f"There is no plate of {wells} wells. Choose {listing(PLATE_SHAPES, last='or')}.", field)
    return PLATE_SHAPES[wells]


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
    """The smallest plate, of `least` wells or more, that has all these wells."""
    used = set(wells)
    return next(size for size in PLATE_SHAPES if size >= least and used <= set(wells_by_column(size)))
