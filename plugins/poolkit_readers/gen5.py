"""BioTek Gen5: grids, lists, and tables with the wells across."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from poolkit.plugin import Document, Entry, Reader, Sheet, Table, find_tables, tidy_well
from poolkit_readers.common import first_text, lines_above, mentions, several_results, titles_of
from poolkit_readers.grids import Chosen, TitledGrid, entries_of, kinetic, left_out, numeric_grids, place_of
from poolkit_readers.headings import key
from poolkit_readers.lists import instrument_entries
from poolkit_readers.plain_grid import general_choice
from poolkit_readers.plate_lists import each_once, well_lists

_CALCULATED = re.compile(
    r"^\[|^(?!\w+:)"  # one word and a colon are the user's name for a step, as in "Delta:450"
    r"(blank|delta|corrected|norm|mean|max v|t at|r-squared|lagtime|std|cv\b|conc|well id|name$|count$|layout$)",
    re.IGNORECASE,
)
_WAVELENGTHS = r"\d{3}(/\d{1,2})?|\d{3}(/\d+)?, ?\d{3}(/\d+)?"
_READ = re.compile(rf"(.*:)? ?({_WAVELENGTHS}|Lum|Alpha)( ?\[[^\]]*\])?", re.IGNORECASE)


def _is_raw(label: str) -> bool:
    """Gen5 names a read by its wavelengths, behind the name of its step if it has one."""
    return bool(_READ.fullmatch(label)) and not _CALCULATED.search(label)


def _plate(sheet: Sheet, row: int, document: Document) -> str:
    """Each sheet is a plate of its own."""
    filled = [each for each in document.sheets if any(map(any, each.rows))]
    stated = (re.match(r"Plate Number\s*(.+)", line, re.IGNORECASE) for line in lines_above(sheet, row, reach=row))
    return next((match[1] for match in stated if match), sheet.name if len(filled) > 1 else "")


def _listed(document: Document, table: Table) -> Iterator[Entry | str]:
    columns = [column for column, title in table.titles.items() if _is_raw(title)]
    if len({table.titles[column] for column in columns}) < len(columns):
        raise several_results(table.top(), "columns", titles_of(table, columns))
    plate = _plate(table.sheet, table.header, document)
    for column in columns:
        for entry in instrument_entries(table, [column]):
            yield replace(entry, plate=plate, target=table.titles[column]) if isinstance(entry, Entry) else entry


def _across(document: Document, table: Table) -> Iterator[Entry]:
    """A table headed Well, A1, A2, ..., with a line for each read."""
    sheet, left = table.sheet, table.columns("well")[0]
    plate = _plate(sheet, table.header, document)
    for row in table.rows:
        label = sheet.cell(row, left)
        if key(label) == "well" or label != first_text(sheet.rows[row]) or not any(sheet.rows[row][left + 1 :]):
            return
        for column, title in table.titles.items():
            if _is_raw(label) and tidy_well(title) and (text := sheet.cell(row, column)):
                place, source = f"{sheet.place(row)}, well {title}", f'line "{label}"'
                yield Entry(text, title, plate=plate, target=label, scale="signal", place=place, source=source)


def _is_calculated(grid: TitledGrid) -> bool:
    return bool(_CALCULATED.search(grid.title)) or "layout" in map(str.casefold, grid.heading_lines())


@dataclass
class Gen5(Reader):
    """BioTek Gen5 end-point exports. Layouts, blanked values, means and concentrations are left out."""

    def recognises(self, document: Document) -> bool:
        if mentions(document, "^Software Version") and mentions(document, "^(Reader Type|Procedure Details)"):
            return True
        return any(find_tables(document.sheets, "wellid", "well", ("concdil", "count", "stddev")))

    def read(self, document: Document) -> Iterator[Entry | str]:
        grids = [grid for grid in numeric_grids(document) if not _is_calculated(grid)]
        raw = [grid for grid in grids if _is_raw(grid.title)]
        unexplained = [grid for grid in grids if not _is_raw(grid.title)]
        found: list[Entry | str] = list(
            entries_of(Chosen(grid, _plate(grid.sheet, grid.header, document), grid.title) for grid in raw)
        )
        tables = list(find_tables(document.sheets, "<well>"))
        found += [entry for table in well_lists(tables) for entry in _listed(document, table)]
        found += [entry for table in tables if table.columns("well") for entry in _across(document, table)]
        series = place_of(document, "Start Kinetic")
        if found:
            yield from each_once(found)
            yield from left_out(unexplained)
            if series:
                yield f"{series}: this read is kinetic, and was left out."
        elif series:
            raise kinetic(series)
        else:
            yield from general_choice(document, unexplained, "signal")
