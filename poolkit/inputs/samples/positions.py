"""Where a table says that its samples stand: wells, rows and columns, or numbered positions."""

from poolkit.core.errors import PoolkitError
from poolkit.core.text.words import listing, shorten
from poolkit.core.wells import PLATE_SHAPES, row_name, tidy_well, well_name, wells_by_column
from poolkit.inputs.samples import headings
from poolkit.tables.contents import counts_rows, is_rack_well, mostly
from poolkit.tables.headings import heading_means, numbering_of
from poolkit.tables.table import Table, examples, filled_columns

_ROW_NUMBERS = {str(row + 1): row_name(row) for row in range(PLATE_SHAPES[1536][0])}
Positions = tuple[int, ...]
"""The one column that holds wells, or the two that hold their rows and columns. Empty for a table without wells."""


def wells_at(table: Table, positions: Positions) -> list[str]:
    """The well of each row. What is no well is left as it is written."""
    parts = [table.cells(column) for column in positions]
    if len(parts) == 2:
        return list(map(_join_well, *parts))
    if numbering := numbering_of(table.titles[positions[0]]):
        wells = _numbered_wells(table, *numbering)
        return [wells.get(text.lstrip("0"), text) for text in parts[0]]
    return parts[0]


def _join_well(row: str, column: str) -> str:
    """A well from its row, as a letter or a number, and its column."""
    row, column = row.removesuffix(".0"), column.removesuffix(".0")
    if row.isdecimal() and column.isalpha():
        row, column = column, row
    return f"{_ROW_NUMBERS.get(row.lstrip('0'), row)} {column}".strip()


def _numbered_wells(table: Table, direction: str, size: int) -> dict[str, str]:
    if size not in PLATE_SHAPES:
        sizes = listing(PLATE_SHAPES, last="or")
        raise PoolkitError(f"{table.top()}: there is no rack of {size} wells. Write {sizes}.", "samples")
    rows, columns = PLATE_SHAPES[size]
    by_row = [well_name(row, column) for row in range(rows) for column in range(columns)]
    order = by_row if direction == "row" else wells_by_column(size)
    return {str(number): well for number, well in enumerate(order, start=1)}


def headed_positions(table: Table, id_column: int) -> Positions:
    """The best of the columns that are headed as positions and hold wells."""
    sure = [(column,) for column in filled_columns(table, *headings.POSITIONS) if column != id_column]
    pairs = zip(filled_columns(table, *headings.ROWS), filled_columns(table, *headings.COLUMNS), strict=False)
    doubtful = [(column,) for column in filled_columns(table, *headings.MAYBE_POSITIONS) if column != id_column]
    candidates: list[Positions] = [*sure, *pairs, *doubtful]
    return next((each for each in candidates if mostly([*map(tidy_well, filter(None, wells_at(table, each)))])), ())


def unheaded_positions(table: Table) -> Positions:
    """The only column of wells, or else the only row letters with numbers beside them."""
    columns = list(table.titles)
    found: list[Positions]
    found = [(column,) for column in columns if mostly([is_rack_well(text) for text in table.cells(column)])]
    if not found:
        lettered = [column for column in columns if mostly([text.isalpha() for text in table.cells(column)])]
        pairs = [(row, column) for row in lettered for column in (row - 1, row + 1) if column in columns]
        found = [pair for pair in pairs if mostly([is_rack_well(text) for text in wells_at(table, pair)])]
    return found[0] if len(found) == 1 and len(columns) > len(found[0]) else ()


def _numbered(table: Table, column: int) -> PoolkitError:
    title = shorten(table.titles[column])
    return PoolkitError(
        f"{table.top()}: {table.name(column)} numbers the positions ({listing(table.filled(column), 3)}), and does not "
        f'say how they run. Head it "{title} by row" if 2 is A2, or "{title} by column" if 2 is B1; for a rack that is '
        f'not of 96, add its size, as in "{title} by row 24". To have wells assigned instead, head it "note".',
        "samples",
    )


def unused_positions(table: Table, id_column: int) -> list[str]:
    """For a table in which no wells were found: a refusal or a warning of each column that may yet say where."""
    has_plates = bool(filled_columns(table, *headings.HOLDERS))
    sure = filled_columns(table, *headings.POSITIONS)
    doubtful = filled_columns(table, "<location>") if has_plates else []
    if (rows := filled_columns(table, *headings.ROWS)) and (columns := filled_columns(table, *headings.COLUMNS)):
        doubtful += [rows[0], columns[0]]
    unused = []
    for column, title in table.titles.items():
        if column == id_column:
            continue
        cells = table.filled(column)
        is_well = heading_means(title, *headings.WELLS)
        numbered = column in sure and mostly([text.isdecimal() for text in cells])
        if numbered and (is_well or has_plates or not counts_rows(cells)):
            raise _numbered(table, column)
        if is_well and cells:
            index, text = next((i, text) for i, text in enumerate(table.cells(column)) if not tidy_well(text))
            raise PoolkitError(
                f'{table.file}, {table.place(index)}: "{shorten(text)}" is not a well. Write it like A1, or rename '
                "the column if it holds no wells.",
                "samples",
            )
        if column in sure + doubtful or (len(set(cells)) > 2 and all(map(is_rack_well, cells))):
            unused.append(column)
    if not unused:
        return []
    return [
        f"{table.top()}: {examples(table, unused)} gave no wells, so poolkit assigns its own. To keep the samples "
        'where they stand, give wells such as A1 under the heading "well".'
    ]
