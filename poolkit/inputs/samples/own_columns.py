"""A table's columns beside the ids, under the names that the rest of poolkit knows."""

from poolkit.core.design import Origin
from poolkit.core.text.numbers import is_number
from poolkit.core.text.words import listing
from poolkit.inputs.samples import headings
from poolkit.inputs.samples.id_columns import id_origin
from poolkit.inputs.samples.positions import Positions, wells_at
from poolkit.inputs.samples.sample_ids import check_undamaged
from poolkit.tables.appearance import ShownSheet, is_percent
from poolkit.tables.contents import has_digit, is_date
from poolkit.tables.headings import unit_of
from poolkit.tables.table import Table, filled_columns

_STANDARD = ("sample", "plate", "well", "prior", "volume")


def _unheaded_plate(table: Table, others: list[int]) -> list[int]:
    """In a rack scan, the only column that repeats one code for many tubes."""
    found = []
    for column in others:
        names = set(table.cells(column))
        are_codes = all(len(name) > 1 and has_digit(name) and not is_date(name) for name in names)
        if are_codes and 2 * len(names) <= len(table.rows):
            found.append(column)
    return found if len(found) == 1 else []


def _meanings(table: Table, id_column: int, positions: Positions) -> dict[int, str]:
    taken = [id_column, *positions]
    plates = filled_columns(table, *(headings.HOLDERS if positions else headings.PLATES))
    if positions and table.header < 0:
        plates = _unheaded_plate(table, [column for column in table.titles if column not in taken])
    found = {"plate": plates, "prior": filled_columns(table, "<prior>"), "volume": filled_columns(table, "<volume>")}
    meanings = {positions[0]: "well"} if positions else {}
    for name, columns in found.items():
        if free := [column for column in columns if column not in taken]:
            meanings[free[0]] = name
    return meanings


def _with_unit(table: Table, column: int) -> list[str]:
    """The cells with their heading's unit. One that is shown as 0.5% holds 0.005, and needs none."""
    unit = unit_of(table.titles[column])
    formats = table.sheet.formats if isinstance(table.sheet, ShownSheet) else {}
    return [
        f"{text} {unit}" if unit and is_number(text) and not is_percent(formats.get((row, column), "")) else text
        for row, text in zip(table.rows, table.cells(column), strict=True)
    ]


def own_columns(table: Table, id_column: int, positions: Positions) -> tuple[dict[str, list[str]], Origin]:
    """The cells of every column but the ids', and where the ids and the wells came from."""
    meanings = _meanings(table, id_column, positions)
    columns: dict[str, list[str]] = {}
    for column, title in table.titles.items():
        meaning = meanings.get(column, "")
        if meaning == "well":
            columns[meaning] = wells_at(table, positions)
        elif meaning == "plate":
            named = [(row, column) for row in table.rows if (row, column) not in table.sheet.dates]
            check_undamaged(table.file, table.sheet, named, "plate")
            columns[meaning] = table.cells(column)
        elif meaning:
            columns[meaning] = _with_unit(table, column)
        elif column not in (id_column, *positions):
            cells = table.cells(column)
            name = title or f"column {column + 1}"
            if any(cells) or not headings.is_heading(title):
                columns[f"{name} ({column + 1})" if name in columns or name in _STANDARD else name] = cells
    plates = [f"; plates from {table.name(column)}" for column, meaning in meanings.items() if meaning == "plate"]
    origin = id_origin(table, id_column, positions)
    origin["wells"] = f"From {listing(map(table.name, positions))}{''.join(plates)}" if positions else ""
    return columns, origin
