"""A table of samples on a sheet, and what its columns look like."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from poolkit.core.formats import Sheet
from poolkit.core.text.words import listing, shorten
from poolkit.core.wells import PLATE_SHAPES, well_position
from poolkit.inputs.samples.headings import key_of

_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}(?:[ T].*)?|\d{1,2}:\d\d.*")
_MEASURE = re.compile(r"-?\d{1,3}|-?\d+[.,]\d+")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Table:
    """The rows that hold samples, and the columns in use."""

    file: str
    sheet: Sheet
    header: int | None
    rows: Sequence[int]
    titles: Mapping[int, str]
    """By column; empty for a column that has no heading."""

    def cells(self, column: int) -> list[str]:
        """A column's text in each row."""
        lines = map(self.sheet.rows.__getitem__, self.rows)
        return [cells[column] if column < len(cells) else "" for cells in lines]

    def filled(self, column: int) -> list[str]:
        """A column's cells that are not empty."""
        return [text for text in self.cells(column) if text]

    def headed(self, keys: Sequence[str]) -> list[int]:
        """The columns in use under any of these headings, in the order of the keys."""
        found = [column for column, title in self.titles.items() if key_of(title) in keys and self.filled(column)]
        return sorted(found, key=lambda column: keys.index(key_of(self.titles[column])))

    def is_named(self, column: int) -> bool:
        """Whether a column has a heading that no other shares."""
        title = self.titles[column]
        return bool(title) and list(self.titles.values()).count(title) == 1

    def name(self, column: int) -> str:
        """A column as a message names it."""
        return f'column "{shorten(self.titles[column], 40)}"' if self.is_named(column) else f"column {column + 1}"

    def examples(self, columns: Sequence[int], last: str = "and") -> str:
        """Columns for a message, each with its first cell."""
        firsts = [shorten(next(iter(self.filled(column)), "empty"), 24) for column in columns[:12]]
        named = [f"{self.name(column)} ({first})" for column, first in zip(columns, firsts, strict=False)]
        return listing([*named, *columns[12:]], 12, last)

    def place(self, index: int) -> str:
        """The row of a sample, as a message names it."""
        return self.sheet.place(self.rows[index])

    def top(self) -> str:
        """The file and the table's first line, as a message begins."""
        return f"{self.file}, {self.place(0) if self.header is None else self.sheet.place(self.header)}"


def width(cells: Sequence[str]) -> int:
    """How many cells are filled."""
    return sum(map(bool, cells))


def filled_rows(sheet: Sheet) -> list[int]:
    """The rows that hold anything."""
    return [row for row, cells in enumerate(sheet.rows) if any(cells)]


def has_digit(text: str) -> bool:
    """Whether there is a digit anywhere in the text."""
    return bool(_DIGIT.search(text))


def is_date(text: str) -> bool:
    """Whether text looks like a date or a time of day."""
    return bool(_DATE_OR_TIME.fullmatch(text))


def is_rack_well(text: str) -> bool:
    """Whether text is a well of a rack of up to 384, which an id such as S1 is not."""
    position = well_position(text)
    rows, columns = PLATE_SHAPES[384]
    return position is not None and position[0] < rows and position[1] < columns


def mostly(flags: Sequence[object]) -> bool:
    """Whether more than half are true."""
    return 2 * sum(map(bool, flags)) > len(flags)


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column is just 1, 2, 3, ..."""
    return len(cells) > 1 and all(text == str(number) for number, text in enumerate(cells, start=1))


def are_codes(cells: Sequence[str]) -> bool:
    """Whether a column could be specimen numbers or barcodes: they differ, and are no words, dates or measures."""
    codes = {text for text in cells if has_digit(text) and not is_date(text) and not _MEASURE.fullmatch(text)}
    return 2 * len(codes) > len(cells)
