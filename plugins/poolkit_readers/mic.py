"""Bio Molecular Systems' Mic. Each analysis has a worksheet, and a CSV file has them one after another."""

import re
from dataclasses import dataclass, replace

from poolkit.plugin import Document, Entry, Layout, Table, TableReader
from poolkit_readers.common import first_text, mentions, stated_above, well_numbers

_TUBES = Layout(marks=(), well="Well", used_if=("<well content>",))
_BREAK = re.compile(r"(Start|End) Worksheet", re.IGNORECASE)
_CYCLING = re.compile(r"\bCycling[ –—-]+(.+?)(?:[ –—-]+Results?\b|(?<=^.{31})$)", re.IGNORECASE)
"""A sheet's name is cut off at 31 characters."""


def _channel(table: Table) -> str:
    """Empty for a table of another analysis. Some of those repeat the Cq."""
    title = stated_above(table.sheet, table.header, "Start Worksheet") or table.sheet.name
    return match[1] if (match := _CYCLING.search(title)) else ""


def _within_worksheet(table: Table) -> Table:
    end = next((row for row in table.rows if _BREAK.match(first_text(table.sheet.rows[row]))), None)
    return table if end is None else replace(table, span=range(table.header + 1, end))


@dataclass
class Mic(TableReader):
    """Bio Molecular Systems Mic cycling results. Tubes have no wells, so they are matched to pools by name."""

    layouts = (_TUBES,)

    def recognises(self, document: Document) -> bool:
        return bool(mentions(document, "^Start Worksheet") or self.results(document)[1])

    def results(self, document: Document) -> tuple[Layout, list[Table]]:
        return _TUBES, [_within_worksheet(table) for table in _TUBES.tables(document) if _channel(table)]

    def locate(self, document: Document, table: Table, layout: Layout) -> tuple[dict[int, str], str]:
        return {row: str(number) for row, number in well_numbers(table, "Well").items()}, ""

    def amended(self, entry: Entry, table: Table, row: int) -> Entry:
        return replace(entry, target=_channel(table))
