"""BMG, PerkinElmer and Thermo plate readers: each export has several grids, and says which of them are raw."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from poolkit.plugin import (
    Document,
    Entry,
    PoolkitError,
    Reader,
    Sheet,
    Table,
    find_tables,
    heading_means,
    is_result,
    well_name,
)
from poolkit_readers.common import first_text, lines_above, mentions, several_results, stated_above, table_at
from poolkit_readers.grids import (
    Chosen,
    TitledGrid,
    entries_of,
    left_out,
    numeric_grids,
    require_one_moment,
    titled_grids,
)
from poolkit_readers.lists import find_lists, instrument_entries, only_lists
from poolkit_readers.plain_grid import general_choice
from poolkit_readers.plate_lists import accounted_for, well_lists


def _listed(tables: list[Table]) -> Iterator[Entry | str]:
    lists = list(well_lists(tables))
    for table in lists:  # BMG has the time in a column's heading, or under it
        require_one_moment(
            (table.top(), title, table.sheet.cell(table.rows[0], column)) for column, title in table.titles.items()
        )
    found = (entry for table, columns in only_lists(lists) for entry in instrument_entries(table, columns))
    return accounted_for(found, tables)


def _list_or_grid(document: Document) -> Iterator[Entry | str]:
    """For an export in which no grid is marked as raw."""
    grids, tables = numeric_grids(document), find_lists(document)
    if grids and not tables:
        yield from general_choice(document, grids, "signal")
        return
    yield from _listed(tables)
    yield from left_out(grids)


@dataclass
class Bmg(Reader):
    """BMG MARS exports. Where there are raw data, the grids derived from them are left out."""

    def recognises(self, document: Document) -> bool:
        return bool(mentions(document, "Test name:") and mentions(document, r"Test (run no|ID)|\bID1:|Raw Data"))

    def read(self, document: Document) -> Iterator[Entry | str]:
        raw = [grid for grid in numeric_grids(document) if re.match(r"(\d+\.\s*)?raw data", grid.title, re.IGNORECASE)]
        if not raw:
            return _list_or_grid(document)
        several = len({grid.sheet.name for grid in raw}) > 1  # each sheet is a plate of its own
        found = entries_of(Chosen(grid, grid.sheet.name if several else "", grid.title) for grid in raw)
        return accounted_for(found, find_lists(document))


_ENVISION_COLUMNS = {8: 12, 16: 24, 32: 48}
_ENVISION_TITLES = re.compile(r"Plate information|Results for|Calculated results|Basic assay information|Platemap")


def _envision_blocks(sheet: Sheet) -> Iterator[tuple[int, int, str]]:
    """For each block of raw results: the row of its plate's information, its own first row, and its title.

    The information takes three rows: its title, its headings and its values.
    """
    plate, title, waiting = 0, "", False
    for row, cells in enumerate(sheet.rows):
        text = first_text(cells)
        if _ENVISION_TITLES.match(text):
            plate = row if text.startswith("Plate information") else plate
            title = text if text.startswith("Results for") else ""
            waiting = bool(title) or plate == row
        elif waiting and text and row > plate + 2 and all(is_result(cell) for cell in cells if cell):
            waiting = False
            yield plate, row, title


def _next_envision_title(sheet: Sheet, start: int) -> int:
    rows = range(start, len(sheet.rows))
    return next((row for row in rows if _ENVISION_TITLES.match(first_text(sheet.rows[row]))), rows.stop)


def _headless_entries(sheet: Sheet, start: int, left: int, plate: str, target: str) -> Iterator[Entry]:
    """A block with no row letters is whole or of no use: its rows can only be counted."""
    lines = list(takewhile(lambda cells: any(cells) and is_result(first_text(cells)), sheet.rows[start:]))
    columns = _ENVISION_COLUMNS.get(len(lines), 0)
    if not columns or any(any(cells[:left]) or any(cells[left + columns :]) for cells in lines):
        raise PoolkitError(
            f"{sheet.place(start)}: this block has no row letters and is not a whole plate, so its wells are not "
            "known. Export it again with row and column labels."
        )
    for index, cells in enumerate(lines):
        for column, text in enumerate(cells[left:]):
            if text:
                well, place = well_name(index, column), sheet.place(start + index)
                source = f"the block at {sheet.place(start)}"
                yield Entry(text, well, plate=plate, target=target, scale="signal", place=place, source=source)


@dataclass
class EnVision(Reader):
    """PerkinElmer EnVision exports, with or without row letters. Calculated results and the plate map are left out."""

    def recognises(self, document: Document) -> bool:
        if mentions(document, "^Plate information") and mentions(document, "^Plate Repeat Barcode"):
            return True
        return bool(mentions(document, "^Exported with EnVision", 2000))

    def read(self, document: Document) -> Iterator[Entry | str]:
        grids, seen = titled_grids(document), set()
        for sheet in document.sheets:
            for information, start, title in _envision_blocks(sheet):
                about = table_at(sheet, min(information + 1, start))
                plate = about.cell(information + 2, "barcode") or f"Plate {about.cell(information + 2, 'plate') or 1}"
                target = title.removeprefix("Results for").strip()
                if (plate, target) in seen:
                    raise PoolkitError(f"{sheet.place(start)}: {plate} was read more than once. Export one repeat.")
                seen.add((plate, target))
                end = _next_envision_title(sheet, start)
                own = [grid for grid in grids if grid.sheet is sheet and start <= grid.header < end]
                if own and own[0].header == start:
                    yield from entries_of(Chosen(grid, plate, target) for grid in own)
                else:
                    left = sheet.rows[information].index(first_text(sheet.rows[information]))
                    yield from _headless_entries(sheet, start, left, plate, target)
        if not seen:
            yield from _listed(find_lists(document))


_SKANIT_STEP = r"(Photometric|Fluorometric|Luminometric|Absorbance|Fluorescence|Luminescence) ?\d"
_SKANIT_CALCULATION = re.compile(r"(Blank ?Subtraction|Basic ?Statistics|Standard ?Curve|Quantitative|Ratio|Average)")


@dataclass
class SkanIt(Reader):
    """Thermo SkanIt end-point exports. Grids of sample names and calculated steps are left out."""

    def recognises(self, document: Document) -> bool:
        if mentions(document, r"\bSkanIt\b|\.skax\b") or any(
            find_tables(document.sheets, "<well>", "Wavelength(s) [nm]")
        ):
            return True
        return bool(mentions(document, f"^{_SKANIT_STEP}") and mentions(document, r"^Plate \d"))

    def read(self, document: Document) -> Iterator[Entry | str]:
        grids = numeric_grids(document)
        raw = [grid for grid in grids if heading_means(grid.corner, "abs", "rfu", "rlu", "value")]
        if not raw:
            yield from _list_or_grid(document)
            return
        measured = [grid for grid in grids if not self._is_calculated(grid)]
        read = [grid for grid in measured if grid in raw]
        if len({bool(self._plate(grid)) for grid in read}) > 1:
            raise several_results(read[0].place, "grids", [grid.name for grid in read])
        found = entries_of(Chosen(grid, self._plate(grid), self._target(grid)) for grid in read)
        yield from accounted_for(found, [table for table in find_lists(document) if not self._is_calculated(table)])
        yield from left_out(grid for grid in measured if grid not in raw and not heading_means(grid.corner, "Sample"))

    def _is_calculated(self, block: TitledGrid | Table) -> bool:
        for line in (*lines_above(block.sheet, block.header), block.sheet.name):
            if re.match(_SKANIT_STEP, line) or _SKANIT_CALCULATION.match(line):
                return not re.match(_SKANIT_STEP, line)
        return False

    def _plate(self, grid: TitledGrid) -> str:
        lines = (re.match(r"Plate \d+", line) for line in lines_above(grid.sheet, grid.header))
        return next((match[0] for match in lines if match), "")

    def _target(self, grid: TitledGrid) -> str:
        return stated_above(grid.sheet, grid.header, "Wavelength:") or grid.corner
