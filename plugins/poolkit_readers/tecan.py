"""Tecan i-control, Spark and Magellan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from poolkit.plugin import Document, Entry, PoolkitError, Reader, Table, find_tables, tidy_well
from poolkit_readers.common import mentions, several_results, stated_above, titles_of
from poolkit_readers.grids import TECAN_CORNER, Chosen, TitledGrid, entries_of, left_out, numeric_grids
from poolkit_readers.lists import ending_at, find_lists, instrument_entries, only_lists
from poolkit_readers.plain_grid import general_choice, is_no_reading

_LABEL = r"(?:Label:|Name\b)"
_KINETIC = r"^Cycle Nr|^Kinetic (data|cycles|duration|measurement)|^Number of kinetic cycles:? *([2-9]|\d\d)"


def _spark_lists(document: Document) -> Iterator[Table]:
    """Spark heads its column of wells with the corner of a grid."""
    for sheet in document.sheets:
        headers = [row for row, cells in enumerate(sheet.rows) if TECAN_CORNER in cells]
        for header, end in zip(headers, [*headers[1:], None], strict=False):
            table = Table(sheet, header, dict(enumerate(sheet.rows[header])))
            column = sheet.rows[header].index(TECAN_CORNER)
            if any(tidy_well(sheet.cell(row, column)) for row in range(header + 1, header + 3)):
                yield ending_at(replace(table, titles={**table.titles, column: "Well"}), end)


def _lists(document: Document) -> list[tuple[Table, list[int]]]:
    """i-control reads a well at several spots, and their mean is its reading."""
    tables = list(_spark_lists(document)) or find_lists(document)
    if tables and all(table.columns("mean") and table.columns("stdev") for table in tables):
        if doubled := next((table for table in tables if len(table.columns("mean")) > 1), None):
            raise several_results(doubled.top(), "columns", titles_of(doubled, doubled.columns("mean")))
        return [(table, list(table.columns("mean"))) for table in tables]
    return only_lists(tables)


def _label(grid: TitledGrid) -> str:
    return stated_above(grid.sheet, grid.header, _LABEL) or grid.title


def _is_calculated(grid: TitledGrid) -> bool:
    """Magellan titles each grid by what it is. A label is the user's own name for a read, and may be anything."""
    return not stated_above(grid.sheet, grid.header, _LABEL) and is_no_reading(grid)


@dataclass
class Tecan(Reader):
    """Tecan i-control, Spark and Magellan end-point exports, as grids or lists."""

    def recognises(self, document: Document) -> bool:
        if mentions(document, r"Application:? (Tecan|SparkControl)|\bi-control\b|\bMagellan\b|^<> ", 200):
            return True
        return any(find_tables(document.sheets, "wellpositions"))

    def read(self, document: Document) -> Iterator[Entry | str]:
        grids = numeric_grids(document)
        own = [grid for grid in grids if grid.corner == TECAN_CORNER and not _is_calculated(grid)]
        others = [grid for grid in grids if grid.corner != TECAN_CORNER and not is_no_reading(grid)]
        if own:
            several = len({grid.sheet.name for grid in own}) > 1  # each sheet is a plate of its own
            yield from entries_of(Chosen(grid, grid.sheet.name if several else "", _label(grid)) for grid in own)
        elif mentions(document, _KINETIC, 400):
            raise PoolkitError("this Tecan run is kinetic, and has no end-point values.")
        elif lists := _lists(document):
            yield from self._listed(lists)
        else:
            yield from general_choice(document, others, "signal")
            return
        yield from left_out(others)

    def _listed(self, lists: list[tuple[Table, list[int]]]) -> Iterator[Entry | str]:
        labels = [stated_above(table.sheet, table.header, _LABEL) for table, _ in lists]
        if len(set(labels)) < len(labels):
            labels = [f"read {number}" for number in range(1, len(labels) + 1)]
        for (table, columns), label in zip(lists, labels, strict=True):
            for entry in instrument_entries(table, columns):
                yield replace(entry, target=f"{entry.target} {label}".strip()) if isinstance(entry, Entry) else entry
