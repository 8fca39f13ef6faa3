"""Plate readers that export grids: BioTek Gen5, Tecan and BMG."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from poolkit.plugin import Document, Entry, Reader
from poolkit_readers.grids import Grid, entries_of, find_grids
from poolkit_readers.lists import find_lists, list_entries
from poolkit_readers.tables import find_tables, mentions

_CALCULATED = re.compile(r"^\[|^(blank|delta|corrected|norm|mean|std|cv\b|conc|well id|name$|count$)", re.IGNORECASE)


def _stated(grid: Grid, pattern: str) -> str:
    """What follows a pattern in the nearest line over a grid that has it."""
    matches = (re.match(pattern + r"\s*(.+)", line, re.IGNORECASE) for line in grid.above())
    return next((match[1] for match in matches if match), "")


def _entries(document: Document, named: list[tuple[Grid, str, str]]) -> Iterator[Entry]:
    """Signals from the grids, or from a list where the export has no grid. Each sheet is a plate of its own."""
    if named:
        if len({grid.sheet.name for grid, _, _ in named}) > 1:
            named = [(grid, plate or grid.sheet.name, name) for grid, plate, name in named]
        yield from entries_of(named, "signal")
        return
    lists = find_lists(document)
    for number, (table, columns) in enumerate(lists, start=1):
        for entry in list_entries(document, table, columns, instrument=True):
            target = f"{entry.target} read {number}".strip() if len(lists) > 1 else entry.target
            yield replace(entry, scale="signal", target=target)


def _numeric(document: Document) -> list[Grid]:
    return [grid for grid in find_grids(document) if grid.holds_results and grid.title.casefold() != "layout"]


@dataclass
class Gen5(Reader):
    """BioTek Gen5 end-point exports. Layouts, blanked values and concentrations are left out."""

    def recognises(self, document: Document) -> bool:
        return bool(mentions(document, "^Software Version") and mentions(document, "^(Reader Type|Procedure Details)"))

    def read(self, document: Document) -> Iterator[Entry]:
        raw = [grid for grid in _numeric(document) if not _CALCULATED.search(grid.title)]
        return _entries(document, [(grid, _stated(grid, "Plate Number"), grid.title) for grid in raw])


@dataclass
class Tecan(Reader):
    """Tecan i-control and Spark grids, and Magellan lists."""

    def recognises(self, document: Document) -> bool:
        if mentions(document, r"Application:? (Tecan|SparkControl)|\bi-control\b|\bMagellan\b|^<> ", 200):
            return True
        return any(find_tables(document, ["wellpositions"]))

    def read(self, document: Document) -> Iterator[Entry]:
        named = [(grid, "", _stated(grid, r"(?:Label:|Name\b)") or grid.title) for grid in _numeric(document)]
        return _entries(document, named)


@dataclass
class Bmg(Reader):
    """BMG MARS exports. Where there are raw data, the grids derived from them are left out."""

    def recognises(self, document: Document) -> bool:
        return bool(mentions(document, "Test name:") and mentions(document, r"Test (run no|ID)|\bID1:|Raw Data"))

    def read(self, document: Document) -> Iterator[Entry]:
        grids = _numeric(document)
        raw = [grid for grid in grids if re.match(r"(\d+\.\s*)?raw data", grid.title, re.IGNORECASE)]
        return _entries(document, [(grid, "", grid.title) for grid in raw or grids])
