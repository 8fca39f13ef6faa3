"""Finding a table by its headings, wherever on a sheet it starts."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from poolkit.plugin import Document, Sheet, heading_key, parse_number

CT = ("ct", "cq", "cp", "crt", "cт", "cò", "c", "ctvalue", "cqvalue", "cpvalue")
"""The Ct column's keys. Applied Biosystems writes a Cyrillic т, which code pages turn into ò, ? or _."""
SAMPLE_NAME = ("samplename", "sample", "name", "sampleid")
_SIGNAL = re.compile(r"\b(od|abs|a)\d{3}\b|\b(od|rfu|rlu|signal|absorbance|fluorescence|luminescence)\b", re.IGNORECASE)
_CYCLES = re.compile(r"\b(ct|cq|cp)\d?\b|c\(t\)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The rows under a heading row."""

    sheet: Sheet
    header: int
    keys: tuple[str, ...]

    def column(self, names: Iterable[str]) -> int | None:
        """The column with the first of these keys that the table has."""
        return next((self.keys.index(name) for name in names if name in self.keys), None)

    def cell(self, row: int, *names: str) -> str:
        """A row's text under the first of these keys that the table has."""
        return self.sheet.cell(row, self.column(names))

    def rows(self) -> Iterator[int]:
        """The rows that are not empty, up to the next [section] or the same heading again."""
        for row in range(self.header + 1, len(self.sheet.rows)):
            cells = self.sheet.rows[row]
            if cells == self.sheet.rows[self.header] or is_section(cells):
                return
            if any(cells):
                yield row


def first_text(cells: list[str]) -> str:
    """A row's first text."""
    return next(filter(None, cells), "")


def is_section(cells: list[str]) -> bool:
    """Whether a row is a title such as [Results]."""
    text = first_text(cells)
    return text.startswith("[") and text.endswith("]") and sum(map(bool, cells)) == 1


def find_tables(document: Document, *required: Iterable[str]) -> Iterator[Table]:
    """Each row that has one of the keys from every group."""
    groups = [set(group) for group in required]
    for sheet in document.sheets:
        for row, cells in enumerate(sheet.rows):
            words = {heading_key(cell) for cell in cells if cell and not cell[0].isdigit()}
            if all(words & group for group in groups):
                yield Table(sheet, row, tuple(map(heading_key, cells)))


def mentions(document: Document, pattern: str, rows: int = 60) -> re.Match[str] | None:
    """The first match in the top rows of any sheet, each row's cells joined by spaces."""
    lines = (" ".join(filter(None, cells)) for sheet in document.sheets for cells in sheet.rows[:rows])
    return next(filter(None, (re.search(pattern, line[:2000], re.IGNORECASE) for line in lines)), None)


def whole_number(text: str) -> int | None:
    """The value of text such as 7, 07 or 7.0."""
    number = parse_number(text, small=True)
    return int(number) if number is not None and number.is_integer() and 0 <= number < 1e6 else None


def scale_of(title: str) -> str:
    """ "ct" or "signal", if a title says which."""
    title = title.replace("_", " ")
    if _CYCLES.search(title) or heading_key(title) in CT[:5]:
        return "ct"
    return "signal" if _SIGNAL.search(title) else ""
