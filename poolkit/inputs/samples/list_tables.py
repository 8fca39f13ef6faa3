"""Finding the table on a sheet: its heading, if it has one, and its rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from poolkit.core.formats import Sheet
from poolkit.core.text.words import heading_key
from poolkit.inputs.samples.headings import ID_KINDS, id_kind, is_heading, plate_label
from poolkit.inputs.samples.id_columns import titled
from poolkit.inputs.samples.positions import Positions, unheaded_positions
from poolkit.tables.contents import Table, filled_rows, has_digit, is_rack_well, mostly, width

_HEADER_ROWS = 40


def _is_title(cells: list[str]) -> bool:
    text = " ".join(filter(None, cells))
    return " " in text or text.endswith(":") or heading_key(text) == "samples"


def _is_label(cells: list[str]) -> bool:
    """Whether a row is a label and its value, such as "Name:" and an operator."""
    texts = [cell for cell in cells if cell]
    return len(texts) == 2 and texts[0].endswith(":") and not texts[1].endswith(":") and not is_heading(texts[1])


def _usual_width(sheet: Sheet, filled: Sequence[int]) -> int:
    return max(width(sheet.rows[row]) for row in filled[-5:])


def header_row(sheet: Sheet, id_column: str | None = None) -> int | None:
    """The early row that names the ids best: as wide as the table, and with the most and the surest headings."""
    filled = filled_rows(sheet)
    if not filled:
        return None
    usual = _usual_width(sheet, filled)
    ranks = {}
    for row in filled[:_HEADER_ROWS]:
        cells = sheet.rows[row]
        kinds = [list(ID_KINDS).index(kind) for kind in map(id_kind, cells) if kind]
        if id_column:
            kinds = [0] if titled(cells, id_column) else []
        if kinds and not _is_label(cells):
            ranks[row] = (-min(width(cells), usual), -sum(map(is_heading, cells)), min(kinds))
    for header in sorted(ranks, key=ranks.__getitem__):
        # In a single column, a line under an id is an id too, whatever it says.
        ids_above = [row for row in filled if row < header and not _is_title(sheet.rows[row])]
        if width(sheet.rows[header]) > 1 or not ids_above or (len(ids_above) < 3 and not any(sheet.rows[header - 1])):
            return header
    return None


def table_under(file: str, sheet: Sheet, header: int | None) -> Table:
    """The filled rows under a heading, without repeats of it; with no heading, all filled rows."""
    titles = [] if header is None else sheet.rows[header]
    start = 0 if header is None else header + 1
    rows = [row for row in filled_rows(sheet) if row >= start and sheet.rows[row] != titles]
    used = {column for cells in (titles, *(sheet.rows[row] for row in rows)) for column, c in enumerate(cells) if c}
    named = {column: titles[column] if column < len(titles) else "" for column in sorted(used)}
    return Table(file, sheet, header, rows, named)


def with_rows(table: Table, rows: Sequence[int]) -> Table:
    """The table with only these rows, and without the unheaded columns that are then empty."""
    narrowed = replace(table, rows=rows)
    titles = {column: title for column, title in table.titles.items() if title or narrowed.filled(column)}
    return replace(narrowed, titles=titles)


def _unknown_header(table: Table) -> int | None:
    """The first full row, if it has a known heading, or is all words above rows with digits."""
    sheet = table.sheet
    usual = _usual_width(sheet, table.rows)
    for index, row in enumerate(table.rows[:_HEADER_ROWS]):
        cells = sheet.rows[row]
        if width(cells) < max(usual, 2) or _is_label(cells) or (plate_label(cells) and any(map(has_digit, cells))):
            continue
        if any(map(is_rack_well, cells)):
            return None
        below = table.rows[index + 1 : index + _HEADER_ROWS]
        words_over_digits = any(
            text and not has_digit(text) and mostly([has_digit(sheet.cell(each, column)) for each in below])
            for column, text in enumerate(cells)
        )
        return row if words_over_digits or sum(map(is_heading, cells)) > 1 else None
    return None


def unknown_table(file: str, sheet: Sheet) -> tuple[Table, Positions | None]:
    """The table on a sheet that names no ids. A rack scan comes with its positions, and without its title lines."""
    table = table_under(file, sheet, None)
    if len(table.titles) == 1:
        return table, None
    header = _unknown_header(table)
    if header is not None:
        return table_under(file, sheet, header), None
    wide = [row for row in table.rows if width(sheet.rows[row]) > 1 and not _is_label(sheet.rows[row])]
    positions = unheaded_positions(with_rows(table, wide))
    if not positions:
        return table, None
    # A first line whose well is mistyped or missing is still a sample's.
    for index, (row, well) in enumerate(zip(table.rows, positions.wells(table), strict=True)):
        if is_rack_well(well) or (row in wide and len(well) <= 4 and (has_digit(well) or not well)):
            return with_rows(table, table.rows[index:]), positions
    return table, None
