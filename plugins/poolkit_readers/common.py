"""What the readers share: the text around a table, numbered wells, and the refusal to choose."""

import re
from collections.abc import Iterable, Iterator, Sequence

from poolkit.plugin import Document, PoolkitError, Sheet, Table, parse_number, plate_shape, well_name


def table_at(sheet: Sheet, header: int) -> Table:
    """The table under a row, with an empty heading for each column that has none. Under row -1 none has one."""
    width = max(map(len, sheet.rows[max(header, 0) : header + 51]), default=0)
    return Table(sheet, header, {column: sheet.cell(header, column) for column in range(width)})


def titles_of(table: Table, columns: Iterable[int]) -> list[str]:
    """Columns as a message lists them."""
    return [table.name(column).removeprefix("column ") for column in columns]


def require_alike(tables: Sequence[Table], headings: Iterable[tuple[str, ...]]) -> None:
    """Refuse to pick one of several tables whose headings differ."""
    if len(set(headings)) > 1:
        raise several_results(tables[0].top(), "tables", [f"the one at {table.top()}" for table in tables[:6]])


def several_results(place: str, kind: str, names: Iterable[str]) -> PoolkitError:
    """The refusal to pick one of several things."""
    return PoolkitError(f"{place}: several {kind} could be the result: {', '.join(names)}.")


def first_text(cells: Iterable[str]) -> str:
    """A row's first text."""
    return next(filter(None, cells), "")


def lines_above(sheet: Sheet, row: int, reach: int = 200) -> Iterator[str]:
    """The lines of text over a row, nearest first, each with its cells joined by spaces."""
    for cells in reversed(sheet.rows[max(row - reach, 0) : max(row, 0)]):
        if any(cells):
            yield " ".join(filter(None, cells))


def stated_above(sheet: Sheet, row: int, pattern: str) -> str:
    """What follows a pattern in the nearest line over a row that starts with it."""
    matches = (re.match(pattern + r"\s*(.+)", line[:2000], re.IGNORECASE) for line in lines_above(sheet, row))
    return next((match[1] for match in matches if match), "")


def mentions(document: Document, pattern: str, rows: int = 60) -> re.Match[str] | None:
    """The first match in the top rows of any sheet, each row's cells joined by spaces."""
    lines = (" ".join(filter(None, cells)) for sheet in document.sheets for cells in sheet.rows[:rows])
    return next(filter(None, (re.search(pattern, line[:2000], re.IGNORECASE) for line in lines)), None)


def whole_number(text: str) -> int | None:
    """The value of text such as 7, 07 or 7.0."""
    number = parse_number(text, small=True)
    return int(number) if number is not None and number.is_integer() and 0 <= number < 1e6 else None


def well_numbers(table: Table, *names: str) -> dict[int, int]:
    """By row, the numbers in a column of wells."""
    numbers = {row: whole_number(table.cell(row, *names)) for row in table.rows}
    return {row: number for row, number in numbers.items() if number}


def numbered_wells(table: Table, numbers: dict[int, int], size: int | None, by_rows: bool = True) -> dict[int, str]:
    """By row, the well that each number from 1 stands for on a plate of this size."""
    if not size:
        raise PoolkitError(
            f"{table.top()}: wells are numbered, and the plate's size is not stated. decode takes the run's; "
            "elsewhere give it to the reader, as wells=96."
        )
    if max(numbers.values()) > size:
        raise PoolkitError(f"{table.top()}: there is a well {max(numbers.values())}, and the plate has {size} wells.")
    rows, columns = plate_shape(size)
    if by_rows:
        return {row: well_name((number - 1) // columns, (number - 1) % columns) for row, number in numbers.items()}
    return {row: well_name((number - 1) % rows, (number - 1) // rows) for row, number in numbers.items()}
