"""Bio-Rad's plate view: a grid with a line for each of content, sample and Cq, named in a column of their own."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from poolkit.plugin import Document, Entry, PoolkitError, Sheet, well_name
from poolkit_readers.grids import column_numbers, row_index
from poolkit_readers.headings import CT, key
from poolkit_readers.tables import whole_number


@dataclass(frozen=True)
class PlateView:
    """One dye's plate."""

    sheet: Sheet
    header: int
    left: int
    """The column of the row letters."""

    def _lines(self) -> dict[int, dict[str, int]]:
        """For each row of the plate, the sheet's row of each of its lines by name."""
        sheet, index = self.sheet, 0
        lines: dict[int, dict[str, int]] = {}
        for row in (row for row in range(self.header + 1, len(sheet.rows)) if any(sheet.rows[row])):
            letter, name = sheet.cell(row, self.left), key(sheet.cell(row, self.left + 1))
            own_index = row_index(letter) if letter else index
            if own_index is None or not name[:1].isalpha():
                break
            index = own_index
            if lines.setdefault(index, {}).setdefault(name, row) != row:
                raise PoolkitError(f"{sheet.place(row)}: this line of the plate comes twice.")
        return lines

    def entries(self) -> Iterator[Entry]:
        """The Cq of each well that has content."""
        sheet, titles = self.sheet, self.sheet.rows[self.header]
        numbers = column_numbers(titles, self.left + 2)
        if max(numbers.values()) + 1 in map(whole_number, titles[max(numbers) + 1 :]):
            raise PoolkitError(f"{sheet.place(self.header)}: another column stands between those of the plate.")
        for index, rows in self._lines().items():
            row = next((rows[name] for name in CT if name in rows), None)
            if row is None:
                continue
            for position, number in numbers.items():
                said = {name: sheet.cell(each, position) for name, each in rows.items()}
                well = well_name(index, number - 1)
                if sheet.cell(row, position) or said.get("content"):
                    yield Entry(
                        sheet.cell(row, position),
                        well,
                        target=sheet.name,
                        name=said.get("sample", ""),
                        scale="ct",
                        place=f"{sheet.place(row)}, well {well}",
                        source="the Cq lines of the plate view",
                    )


def plate_views(document: Document) -> Iterator[PlateView]:
    """Each plate view of a file."""
    for sheet in document.sheets:
        filled = [row for row, cells in enumerate(sheet.rows[:400]) if any(cells)]
        for header, below in pairwise(filled):
            left = next((column - 1 for column, text in enumerate(sheet.rows[below]) if text == "Content"), -1)
            starts = row_index(sheet.cell(below, left)) is not None and not sheet.cell(header, left + 1)
            if starts and column_numbers(sheet.rows[header], left + 2):
                yield PlateView(sheet, header, left)
