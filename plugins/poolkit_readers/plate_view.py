"""Bio-Rad's plate view: a grid with a line for each of content, sample and Cq, named in a column of their own."""

from collections.abc import Iterator

from poolkit.plugin import Document, Entry, Grid, PoolkitError, find_grids, heading_means, well_name
from poolkit_readers.common import whole_number
from poolkit_readers.grids import row_index
from poolkit_readers.headings import key


def plate_views(document: Document) -> list[Grid]:
    """Each dye's plate: a grid whose first line is named Content."""
    sheets = [sheet for sheet in document.sheets if any("Content" in cells for cells in sheet.rows[:400])]
    views = [grid for grid in find_grids(sheets) if grid.sheet.cell(min(grid.rows), grid.left + 1) == "Content"]
    # Text at the end of the lines splits a view into several grids under one heading.
    return list({(id(view.sheet), view.header, view.left): view for view in views if not view.turned}.values())


def _lines(view: Grid) -> dict[int, dict[str, int]]:
    """For each row of the plate, the sheet's row of each of its lines by name."""
    sheet, index = view.sheet, 0
    lines: dict[int, dict[str, int]] = {}
    for row in (row for row in range(view.header + 1, len(sheet.rows)) if any(sheet.rows[row])):
        letter, name = sheet.cell(row, view.left), key(sheet.cell(row, view.left + 1))
        own_index = row_index(letter) if letter else index
        if own_index is None or not name[:1].isalpha():
            break
        index = own_index
        if lines.setdefault(index, {}).setdefault(name, row) != row:
            raise PoolkitError(f"{sheet.place(row)}: this line of the plate comes twice.")
    return lines


def view_entries(view: Grid) -> Iterator[Entry]:
    """The Cq of each well that has content."""
    sheet, source = view.sheet, "the Cq lines of the plate view"
    next_number = max(view.columns.values()) + 2
    if next_number in map(whole_number, sheet.rows[view.header][max(view.columns) + 1 :]):
        raise PoolkitError(f"{sheet.place(view.header)}: another column stands between those of the plate.")
    for index, rows in _lines(view).items():
        row = next((row for name, row in rows.items() if heading_means(name, "<ct>")), None)
        if row is None:
            continue
        for column, plate_column in view.columns.items():
            said = {name: sheet.cell(each, column) for name, each in rows.items()}
            text, well, name = sheet.cell(row, column), well_name(index, plate_column), said.get("sample", "")
            if text or said.get("content"):
                place = f"{sheet.place(row)}, well {well}"
                yield Entry(text, well, target=sheet.name, name=name, scale="ct", place=place, source=source)
