"""Molecular Devices SoftMax Pro text exports."""

from collections.abc import Iterator
from dataclasses import dataclass

from poolkit.plugin import Document, Entry, PoolkitError, Reader, Sheet, tidy_well, well_name
from poolkit_readers.tables import first_text, mentions, whole_number

_ROWS_FOR_COLUMNS = {3: 2, 4: 3, 6: 4, 8: 6, 12: 8, 24: 16, 48: 32}
_WAVELENGTHS = 15
"""Their place in a Plate: line. Fluorescence has one more field before it."""


def _groups(cells: list[str]) -> list[list[int]]:
    """The positions of each wavelength's wells or columns. An empty cell parts one wavelength from the next."""
    groups: list[list[int]] = [[]]
    for position, text in enumerate(cells):
        if tidy_well(text) or whole_number(text):
            groups[-1].append(position)
        elif groups[-1]:
            groups.append([])
    return [group for group in groups if group]


def _plate(document: Document, sheet: Sheet, start: int) -> Iterator[Entry]:
    """The raw data, which come first in a block; a reduced copy may follow."""
    fields = sheet.rows[start][sheet.rows[start].index(first_text(sheet.rows[start])) :]
    header = next((row for row in range(start + 1, len(sheet.rows)) if any(sheet.rows[row])), start)
    end = next((r for r in range(header, len(sheet.rows)) if first_text(sheet.rows[r]).startswith("~End")), None)
    if end is None:
        raise PoolkitError(f"{document.name}, {sheet.place(start)}: this plate has no ~End, so the file is cut short.")
    if len(fields) < 6 or fields[4].casefold() != "endpoint":
        return
    place = _WAVELENGTHS + 1 if fields[5].casefold() == "fluorescence" else _WAVELENGTHS
    names = fields[place].split() if place < len(fields) else []
    groups = _groups(sheet.rows[header])
    for index, group in enumerate(groups):
        target = names[index] if len(names) == len(groups) else f"read {index + 1}"
        titles = [sheet.cell(header, position) for position in group]
        by_well = bool(tidy_well(titles[0]))
        lines = 1 if by_well else _ROWS_FOR_COLUMNS.get(len(group), 0)
        # Rows have no letters, so an empty line is an unread row and has to be counted.
        for line in range(lines):
            row = header + 1 + line
            if row >= end or sheet.rows[row][group[0] : group[-1] + 1] == titles:
                raise PoolkitError(
                    f"{document.name}, {sheet.place(row)}: the plate has too few lines. Empty lines stand for unread "
                    "rows, so they must not be removed. Export the file again."
                )
            for position, title in zip(group, titles, strict=True):
                if text := sheet.cell(row, position):
                    well = tidy_well(title) or well_name(line, (whole_number(title) or 1) - 1)
                    yield Entry(text, well, plate=fields[1], target=target, scale="signal", place=sheet.place(row))


@dataclass
class SoftMax(Reader):
    """SoftMax Pro end-point plates, as grids or with wells as columns."""

    def recognises(self, document: Document) -> bool:
        return bool(mentions(document, r"^##BLOCKS=|^Plate: .* (Plate|Time)Format\b"))

    def read(self, document: Document) -> Iterator[Entry]:
        for sheet in document.sheets:
            for row, cells in enumerate(sheet.rows):
                if first_text(cells).casefold() == "plate:":
                    yield from _plate(document, sheet, row)
