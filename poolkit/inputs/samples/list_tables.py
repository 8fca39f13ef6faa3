"""Finding the table on a sheet: its heading, if it has one, and its rows."""

from collections.abc import Sequence

from poolkit.core.formats import Sheet
from poolkit.core.text.words import heading_key
from poolkit.inputs.samples.headings import ID_KINDS, id_kind, is_heading, plate_label
from poolkit.inputs.samples.positions import Positions, unheaded_positions, wells_at
from poolkit.tables.contents import filled_rows, has_digit, is_rack_well, mostly, width
from poolkit.tables.table import Table, find_tables, to_the_end, without_rows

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


def headed_table(file: str, sheet: Sheet, id_column: str | None = None) -> Table | None:
    """The table under the early row that names the ids best: of full width, with the most and surest headings."""
    filled = filled_rows(sheet)

    def rank(table: Table) -> tuple[int, int, int]:
        cells = sheet.rows[table.header]
        kind = 0 if id_column else min(ID_KINDS.index(kind) for kind in map(id_kind, cells) if kind)
        return -min(width(cells), _usual_width(sheet, filled)), -sum(map(is_heading, cells)), kind

    if id_column:
        tables = [table for table in find_tables([sheet], within=_HEADER_ROWS) if table.named(id_column)]
    else:
        tables = [
            table for table in find_tables([sheet], within=_HEADER_ROWS) if any(map(id_kind, table.titles.values()))
        ]
    for table in sorted(tables, key=rank):
        header = table.header
        # In a single column, a line under an id is an id too, whatever it says.
        ids_above = [row for row in filled if row < header and not _is_title(sheet.rows[row])]
        stands_apart = not ids_above or (len(ids_above) < 3 and not any(sheet.rows[header - 1]))
        if not _is_label(sheet.rows[header]) and (width(sheet.rows[header]) > 1 or stands_apart):
            return to_the_end(table, file)
    return None


def _under_unknown_headings(file: str, sheet: Sheet) -> Table | None:
    """The table under the first full row, if that has known headings, or is all words above rows with digits."""
    filled = filled_rows(sheet)
    for index, table in enumerate(find_tables([sheet], within=_HEADER_ROWS)):
        cells = sheet.rows[table.header]
        names_plate = plate_label(cells) and any(map(has_digit, cells))
        if width(cells) < max(_usual_width(sheet, filled), 2) or _is_label(cells) or names_plate:
            continue
        if any(map(is_rack_well, cells)):
            return None
        below = filled[index + 1 : index + _HEADER_ROWS]
        words_over_digits = any(
            text and not has_digit(text) and mostly([has_digit(sheet.cell(each, column)) for each in below])
            for column, text in enumerate(cells)
        )
        return to_the_end(table, file) if words_over_digits or sum(map(is_heading, cells)) > 1 else None
    return None


def unknown_table(file: str, sheet: Sheet) -> tuple[Table, Positions]:
    """The table on a sheet that names no ids. A rack scan comes with its positions, and without its title lines."""
    table = to_the_end(Table(sheet, -1, {}), file)
    if len(table.titles) == 1:
        return table, ()
    if headed := _under_unknown_headings(file, sheet):
        return headed, ()
    titles = {row for row in table.rows if width(sheet.rows[row]) == 1 or _is_label(sheet.rows[row])}
    positions = unheaded_positions(without_rows(table, titles))
    if not positions:
        return table, ()
    # A first line whose well is mistyped or missing is still a sample's.
    for index, (row, well) in enumerate(zip(table.rows, wells_at(table, positions), strict=True)):
        if is_rack_well(well) or (row not in titles and len(well) <= 4 and (has_digit(well) or not well)):
            return without_rows(table, table.rows[:index]), positions
    return table, ()
