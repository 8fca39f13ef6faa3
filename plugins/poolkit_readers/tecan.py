"""Tecan i-control, Spark and Magellan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

from poolkit.plugin import Document, Entry, Reader, Table, find_tables, tidy_well
from poolkit_readers.common import mentions, require_alike, several_results, stated_above
from poolkit_readers.grids import (
    MOMENT,
    TECAN_CORNER,
    Chosen,
    TitledGrid,
    entries_of,
    kinetic,
    left_out,
    numeric_grids,
    place_of,
)
from poolkit_readers.headings import keys
from poolkit_readers.lists import ending_at, find_lists, instrument_entries, result_columns, wells_of
from poolkit_readers.plain_grid import general_choice, is_no_reading
from poolkit_readers.plate_lists import accounted_for, possible_reads, well_lists

_LABEL = r"(?:Label:|Name\b)"
_KINETIC = r"Cycle Nr|Kinetic (data|cycles|duration|measurement)|Number of kinetic cycles:? *([2-9]|\d\d)"


def _spark_lists(document: Document) -> Iterator[Table]:
    """Spark heads its column of wells with the corner of a grid."""
    for sheet in document.sheets:
        headers = [row for row, cells in enumerate(sheet.rows) if TECAN_CORNER in cells]
        for header, end in zip(headers, [*headers[1:], None], strict=False):
            table = Table(sheet, header, dict(enumerate(sheet.rows[header])))
            column = sheet.rows[header].index(TECAN_CORNER)
            if any(tidy_well(sheet.cell(row, column)) for row in range(header + 1, header + 3)):
                yield ending_at(replace(table, titles={**table.titles, column: "Well"}), end)


def _all_lists(document: Document) -> list[Table]:
    """One export can have lists of several kinds."""
    tables = (*find_tables(document.sheets, "well", "mean", "stdev"), *_spark_lists(document), *find_lists(document))
    by_place: dict[str, Table] = {}
    for table in tables:
        by_place.setdefault(table.top(), table)
    return sorted(by_place.values(), key=lambda table: (table.sheet.name, table.header))


def _timed_columns(table: Table) -> list[int]:
    """Magellan puts the time of each read over its column. Those of a kinetic series differ."""
    wells = wells_of(table)
    for row in (table.header, *takewhile(lambda row: not wells[row], wells)):
        times = {column: text for column, text in enumerate(table.sheet.rows[row]) if MOMENT.fullmatch(text)}
        if len(set(times.values())) > 1:
            raise kinetic(table.sheet.place(row))
        if times:
            return list(times)
    return []


def _reads(table: Table) -> list[int]:
    """A list's column for each label. i-control reads a well at several spots, and their mean is its reading."""
    columns, possible = _timed_columns(table), possible_reads(table)
    if table.columns("mean") and table.columns("stdev"):
        columns = list(table.columns("mean"))
    elif not columns and table.columns("Well positions") and not table.columns("<any result>"):
        columns = possible
    titles = [table.titles.get(column, "") for column in columns]
    if len(columns) > 1 and len(set(titles) - {""}) < len(columns):
        raise several_results(table.top(), "columns", [f"column {column + 1}" for column in columns[:6]])
    return columns if columns and all(titles) else result_columns(table)


def _listed(tables: list[Table]) -> Iterator[Entry | str]:
    labels = [_stated_label(table) for table in tables]
    if len(set(labels)) < len(labels):
        require_alike(tables, (tuple(filter(None, keys(table))) for table in tables))
        labels = [f"read {number}" for number in range(1, len(labels) + 1)]
    for table, label in zip(tables, labels, strict=True):
        for entry in instrument_entries(table, _reads(table)):
            yield replace(entry, target=f"{entry.target} {label}".strip()) if isinstance(entry, Entry) else entry


def _stated_label(block: Table | TitledGrid) -> str:
    return stated_above(block.sheet, block.header, _LABEL)


def _label(grid: TitledGrid) -> str:
    return _stated_label(grid) or grid.title


def _is_calculated(grid: TitledGrid) -> bool:
    """Magellan titles each grid by what it is. A label is the user's own name for a read, and may be anything."""
    return not _stated_label(grid) and is_no_reading(grid)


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
        tables, series = _all_lists(document), place_of(document, _KINETIC)
        lists = list(well_lists(tables))
        if own:
            several = len({grid.sheet.name for grid in own}) > 1  # each sheet is a plate of its own
            found: list[Entry | str] = [
                *entries_of(Chosen(grid, grid.sheet.name if several else "", _label(grid)) for grid in own)
            ]
            labels = set(map(_label, own))
            labelled = [table for table in lists if _stated_label(table)]
            further = [table for table in labelled if not (several or series or _stated_label(table) in labels)]
            found += _listed(further)
            found += [f"{table.top()}: this list was not read." for table in labelled if table not in further]
        elif series:
            raise kinetic(series)
        elif lists:
            found = list(_listed(lists))
        else:
            yield from general_choice(document, others, "signal")
            return
        yield from accounted_for(found, tables)
        yield from left_out(others)
        if series:
            yield f"{series}: this read is kinetic, and was left out."
