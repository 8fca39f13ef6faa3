"""What people type: lists and plate-shaped grids."""

from collections.abc import Iterator
from dataclasses import dataclass

from poolkit.plugin import Document, Entry, Reader
from poolkit_readers.grids import entries_of, find_grids
from poolkit_readers.lists import find_lists, list_entries
from poolkit_readers.tables import mentions


@dataclass
class PlainList(Reader):
    """A list keyed by pool or well, such as pool,result or well,ct."""

    typed = True

    def recognises(self, document: Document) -> bool:
        return bool(find_lists(document)) and not any(
            grid.entries and grid.holds_results for grid in find_grids(document)
        )

    def read(self, document: Document) -> Iterator[Entry]:
        for table, columns in find_lists(document):
            yield from list_entries(document, table, columns)


@dataclass
class PlainGrid(Reader):
    """One or more plate-shaped grids, whole or partial, anywhere on a sheet."""

    typed = True
    pasted = True

    def recognises(self, document: Document) -> bool:
        return bool(find_grids(document))

    def read(self, document: Document) -> Iterator[Entry]:
        grids = [grid for grid in find_grids(document) if grid.entries]
        # A grid of names is a layout, unless it is one of several plates or there is nothing else.
        plates = {grid.plate for grid in grids if grid.holds_results}
        grids = [grid for grid in grids if grid.holds_results or grid.plate not in plates]
        one_each = len({grid.plate for grid in grids}) == len(grids)
        named = ((grid, grid.plate, "" if one_each else grid.title) for grid in grids)
        is_signal = mentions(document, r"\b(absorbance|fluorescence|luminescence)\b")
        return entries_of(named, "signal" if is_signal else "")
