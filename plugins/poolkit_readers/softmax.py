"""Molecular Devices SoftMax Pro text exports."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from poolkit.plugin import Document, Entry, PoolkitError, Reader, Sheet, tidy_well, well_name
from poolkit_readers.common import first_text, mentions, whole_number

_ROWS_FOR_COLUMNS = {3: 2, 4: 3, 6: 4, 8: 6, 12: 8, 24: 16, 48: 32}
_WAVELENGTHS = 15
"""Their place in a Plate: line. Fluorescence has one more field before it."""
_MARKS = ("~End", "Plate:", "Group:")
"""What ends a block, or begins another."""
_Cells = list[tuple[int, int, str]]
"""One read of a plate: the row, position and well of each of its cells."""


def _groups(cells: list[str]) -> list[list[int]]:
    """The positions of each wavelength's wells or columns. An empty cell parts one wavelength from the next."""
    groups: list[list[int]] = [[]]
    for position, text in enumerate(cells):
        if tidy_well(text) or whole_number(text):
            groups[-1].append(position)
        elif groups[-1]:
            groups.append([])
    return [group for group in groups if group]


def _raw_lines(sheet: Sheet, header: int, end: int) -> list[int]:
    """With wells as columns: the lines under a heading, as far as the heading of the reduced copy."""
    filled = (row for row in range(header + 1, end) if any(sheet.rows[row]))
    return list(takewhile(lambda row: not any(map(tidy_well, sheet.rows[row])), filled))


def _by_wells(sheet: Sheet, header: int, end: int, groups: list[list[int]]) -> list[_Cells]:
    """Each wavelength has its own group of columns, or its own line."""
    if not all(tidy_well(sheet.cell(header, position)) for group in groups for position in group):
        raise PoolkitError(f"{sheet.place(header)}: a number stands among the wells' names. Export the file again.")
    return [
        [(row, position, tidy_well(sheet.cell(header, position))) for position in group]
        for row in _raw_lines(sheet, header, end)
        for group in groups
    ]


def _by_plate(sheet: Sheet, header: int, end: int, group: list[int]) -> _Cells:
    """Rows have no letters, so an empty line is an unread row and has to be counted."""
    titles = [sheet.cell(header, position) for position in group]
    if len(group) not in _ROWS_FOR_COLUMNS or whole_number(titles[-1]) != len(group):
        raise PoolkitError(f"{sheet.place(header)}: these are not the columns of a whole plate. Export the file again.")
    rows = range(header + 1, header + 1 + _ROWS_FOR_COLUMNS[len(group)])
    for row in rows:
        if row >= end or sheet.rows[row][group[0] : group[-1] + 1] == titles:
            raise PoolkitError(
                f"{sheet.place(row)}: the plate has too few lines. Empty lines stand for unread rows, so they must "
                "not be removed. Export the file again."
            )
    return [
        (row, position, well_name(line, column))
        for line, row in enumerate(rows)
        for column, position in enumerate(group)
    ]


def _plate(sheet: Sheet, start: int) -> Iterator[Entry | str]:
    """The raw data, which come first in a block; a reduced copy may follow."""
    fields = sheet.rows[start][sheet.rows[start].index(first_text(sheet.rows[start])) :]
    header = next((row for row in range(start + 1, len(sheet.rows)) if any(sheet.rows[row])), start)
    marks = (row for row in range(header, len(sheet.rows)) if first_text(sheet.rows[row]).startswith(_MARKS))
    end = next(marks, start)
    if not first_text(sheet.rows[end]).startswith("~End"):
        raise PoolkitError(f"{sheet.place(start)}: this plate has no ~End, so the file is cut short.")
    if len(fields) < 6 or fields[4].casefold() != "endpoint":
        yield f"{sheet.place(start)}: this plate is no end-point read, and was left out."
        return
    groups = _groups(sheet.rows[header])
    if groups and tidy_well(sheet.cell(header, groups[0][0])):
        reads = _by_wells(sheet, header, end, groups)
    else:
        reads = [_by_plate(sheet, header, end, group) for group in groups]
    place = _WAVELENGTHS + 1 if fields[5].casefold() == "fluorescence" else _WAVELENGTHS
    names = fields[place].split() if place < len(fields) else []
    if "Reduced" in fields[6:8]:
        names = ["reduced"]
        yield f"{sheet.place(start)}: this plate was exported without its raw data, so its reduced values were read."
    if names and len(names) != len(reads):
        raise PoolkitError(
            f"{sheet.place(start)}: this plate names {len(names)} wavelengths and has data for {len(reads)}. "
            "Export the file again."
        )
    if len(set(names)) < len(reads):
        names = [f"read {number}" for number in range(1, len(reads) + 1)]
    for name, cells in zip(names, reads, strict=True):
        for row, position, well in cells:
            if text := sheet.cell(row, position):
                source = f'data of "{name}"'
                yield Entry(
                    text, well, plate=fields[1], target=name, scale="signal", place=sheet.place(row), source=source
                )


@dataclass
class SoftMax(Reader):
    """SoftMax Pro end-point plates, as grids or with wells as columns."""

    def recognises(self, document: Document) -> bool:
        return bool(mentions(document, r"^##BLOCKS=|^Plate: .* (Plate|Time)Format\b"))

    def read(self, document: Document) -> Iterator[Entry | str]:
        places: dict[str, str] = {}
        for sheet in document.sheets:
            for row, cells in enumerate(sheet.rows):
                if first_text(cells).casefold() != "plate:":
                    continue
                place = sheet.place(row)
                for entry in _plate(sheet, row):
                    if isinstance(entry, Entry) and places.setdefault(entry.plate, place) != place:
                        raise PoolkitError(
                            f'{place}: this plate and the one at {places[entry.plate]} are both named "{entry.plate}". '
                            "Rename one, or export only the one that counts."
                        )
                    yield entry
