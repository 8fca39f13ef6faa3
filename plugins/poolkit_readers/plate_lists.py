"""A plate reader's lists of wells: where each ends, and that no read in it is merged with another or lost."""

import re
from collections.abc import Iterable, Iterator

from poolkit.plugin import Entry, PoolkitError, Table, heading_means
from poolkit_readers.headings import DESCRIBING, WELL
from poolkit_readers.lists import could_be_results, ending_at, wells_of

_NO_READ = re.compile(r"blank|based on|wavelength|^\d+;\d+$", re.IGNORECASE)
"""Headings of numbers that go with a read. The last is a spot within a well."""


def _begins_another(table: Table, row: int) -> bool:
    """Whether a line with no well is a heading: it has several cells and the line over it has not, or it says Well."""
    above, here = (sum(map(bool, cells)) for cells in table.sheet.rows[row - 1 : row + 1])
    return above < 2 <= here or heading_means(table.cell(row, *WELL), *WELL)


def well_lists(tables: Iterable[Table]) -> Iterator[Table]:
    """The tables that have wells, each as far as its last well before a footer or another table."""
    for table in tables:
        wells = wells_of(table)
        if rows := [row for row, well in wells.items() if well]:
            others = (row for row, well in wells.items() if row > rows[0] and not well and _begins_another(table, row))
            end = next(others, rows[-1] + 1)
            yield ending_at(table, max(row for row in rows if row < end) + 1)


def possible_reads(table: Table) -> list[int]:
    """The columns that have results beside the wells, and no heading that calls them something else."""
    rows = [row for row, well in wells_of(table).items() if well]
    return [
        column
        for column, title in table.titles.items()
        if title and not (heading_means(title, *DESCRIBING, "<derived>", "<remark>") or _NO_READ.search(title))
        if could_be_results([text for row in rows if (text := table.sheet.cell(row, column))])
    ]


def each_once(found: Iterable[Entry | str]) -> Iterator[Entry | str]:
    """These entries without copies. Two values for a well, under one plate's and read's name, are refused."""
    seen: dict[tuple[str, str, str], Entry] = {}
    for entry in found:
        if (
            isinstance(entry, str)
            or (first := seen.setdefault((entry.plate, entry.target, entry.well), entry)) is entry
        ):
            yield entry
        elif first.text != entry.text:
            raise PoolkitError(
                f"{entry.place}: well {entry.well} was read more than once under one name, first at {first.place}. "
                "Export one end-point read of each plate, or give each plate and read a name of its own."
            )


def accounted_for(found: Iterable[Entry | str], tables: Iterable[Table]) -> Iterator[Entry | str]:
    """The entries, each once, and a warning for each column of these lists that has results which they lack."""
    read = set()
    for entry in each_once(found):
        yield entry
        if isinstance(entry, Entry):
            read.add((entry.well, entry.text))
    for table in tables:
        wells = wells_of(table)
        for column in possible_reads(table):
            cells = ((row, well, table.sheet.cell(row, column)) for row, well in wells.items())
            unread = next((row for row, well, text in cells if well and text and (well, text) not in read), None)
            if unread is not None:
                yield f"{table.sheet.place(unread)}: from here on, the results in {table.name(column)} were not read."
