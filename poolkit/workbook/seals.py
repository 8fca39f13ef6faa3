"""Seals: checksums of the rows that show the design, by which an edit of a visible sheet is noticed."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Sheet
from poolkit.core.text.words import shorten
from poolkit.core.wells import tidy_well
from poolkit.tables.spreadsheets import cell_text

Seal = dict[str, Any]
"""Of one sheet: the `columns` that show the design, and in `rows` a [row, fingerprint] for each row that does."""
Seals = dict[str, Seal]
_WAY_OUT = (
    'If the bench really differed, say how on the Deviations sheet or with "poolkit amend", which also serves a '
    "workbook that has no such sheet."
)


def fingerprint(cells: Iterable[str]) -> int:
    """The checksum of one row's cells, as they are read back."""
    return zlib.crc32("\x1f".join(" ".join(cell.split()) for cell in cells).rstrip("\x1f").encode())


def seal(rows: Sequence[tuple[int, Sequence[tuple[Any, str]]]], first: int) -> Seal:
    """The seal of numbered rows of values and styles: each row's checksum, from the column `first` on."""
    sealed = [[row, fingerprint(cell_text(value) for value, _ in cells[first:])] for row, cells in rows]
    return {"columns": [first, len(rows[0][1])], "rows": sealed}


def find_rows(file: str, sheet: Sheet, seal: Seal) -> list[int]:
    """Where each sealed row is now. Rows may be sorted or moved, but each must still be there unchanged."""
    first, last = seal["columns"]
    places: dict[int, list[int]] = {}
    for row, cells in enumerate(sheet.rows):
        places.setdefault(fingerprint(cells[first:last]), []).append(row)
    found = []
    for row, expected in seal["rows"]:
        if expected not in places:
            raise PoolkitError(
                f"{file}, {sheet.place(row)}: the design's cells were edited, so the sheet no longer shows the design "
                f"that is stored. Undo the change. {_WAY_OUT}"
            )
        alike = places[expected]
        found.append(alike.pop(0) if len(alike) > 1 else alike[0])
    return found


def _names_a_well(cells: Sequence[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(tidy_well(word.strip("(),;")) for cell in cells for word in cell.split())


def added_rows(file: str, sheet: Sheet, seal: Seal, found: Sequence[int]) -> Iterator[str]:
    """A warning for each row that was added to a table or under it. One that reads like a step is an error."""
    first, last = seal["columns"]
    written = [row for row, _ in seal["rows"]]
    is_one_table = written[-1] - written[0] < len(written)  # several plates have their own titles between them
    sealed = set(found)
    for row in range(min(found) if is_one_table else max(found), len(sheet.rows)):
        cells = sheet.rows[row][first:last]
        if row in sealed or not any(cells):
            continue
        start = f'{file}, {sheet.place(row)}: a row was added ("{shorten(" ".join(filter(None, cells)), 40)}")'
        if _names_a_well(cells):
            raise PoolkitError(f"{start}, which the stored design does not have. Remove it. {_WAY_OUT}")
        yield f"{start}. It is no part of the design, and changes no call. {_WAY_OUT}"
