"""Finding plate-shaped grids: a row of column numbers over rows that start with their letter."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from poolkit.core.formats import Sheet
from poolkit.core.readings import Entry
from poolkit.core.text.numbers import parse_number
from poolkit.core.text.words import heading_key, shorten
from poolkit.core.wells import PLATE_SHAPES, row_name, well_name
from poolkit.tables import limits
from poolkit.tables.cells import is_result, result_word
from poolkit.tables.contents import filled_rows, mostly

_ROWS, _COLUMNS = PLATE_SHAPES[1536]
_ROW_OF = {spelling: row for row in range(_ROWS) for spelling in (row_name(row), row_name(row).lower())}
_COLUMN_NUMBERS = frozenset(range(1, _COLUMNS + 1))
_WIDEST_GAP = 8
_TURNED_REACH = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """A plate's cells under column numbers and beside row letters. `find_grids` makes them.

    Attributes:
        sheet: The sheet that it stands on; for a turned grid, a copy with rows and columns swapped.
        header, left: The sheet's row that has the column numbers, and its column that has the row letters.
        rows, columns: For each of the sheet's rows and columns that it takes up, the plate's. All count from 0.
        label: What stands at the end of each of its lines. It tells apart grids whose lines alternate under one
            heading.
        fault: Why its cells cannot be trusted to be in their wells, or empty. A reader should refuse such a grid.
        turned: Whether the file has the letters across and the numbers down.

    Example:
        >>> from poolkit.plugin import Sheet, find_grids
        >>> [grid] = find_grids([Sheet("", [["OD", "1", "2"], ["A", "0.1", "1.9"]])])
        >>> [(entry.well, entry.text) for entry in grid.entries()]
        [('A1', '0.1'), ('A2', '1.9')]
    """

    sheet: Sheet
    header: int
    left: int
    rows: Mapping[int, int]
    columns: Mapping[int, int]
    label: str = ""
    fault: str = ""
    turned: bool = False

    def entries(self) -> Iterator[Entry]:
        """An entry for each cell that is not empty."""
        for row, plate_row in self.rows.items():
            for column, plate_column in self.columns.items():
                if text := self.sheet.cell(row, column):
                    well = well_name(plate_row, plate_column)
                    yield Entry(
                        text, well, place=f"well {well}" if self.turned else f"{self.sheet.place(row)}, well {well}"
                    )


def _mostly_results(texts: Iterable[str]) -> bool:
    return mostly([is_result(text) or result_word(text) for text in texts if text])


def row_index(text: str) -> int | None:
    """The plate's row, from 0, that a letter stands for."""
    return _ROW_OF.get(text.upper())


def _column_numbers(sheet: Sheet, header: int, left: int, below: int) -> dict[int, int]:
    """By the sheet's column, the rising numbers to the right of `left`.

    One column without a heading may interrupt them. Several may if they are empty and the numbers follow on.
    """
    numbers: dict[int, int] = {}
    before, last = left, 0
    for column in range(left + 1, len(sheet.rows[header])):
        text = sheet.rows[header][column]
        if not text and column - before <= _WIDEST_GAP:
            continue
        number, gap = parse_number(text, small=True) or 0, sheet.rows[below][before + 1 : column]
        is_near = column - before <= 2 or (not any(gap) and last in (0, number - 1))
        if number not in _COLUMN_NUMBERS or number <= last or not is_near:
            break
        before, last = column, int(number)
        numbers[column] = last
    return numbers


@dataclass(frozen=True)
class _Line:
    """A line of a grid: its row of the sheet and of the plate, its texts by column number, and what ends it."""

    row: int
    index: int
    texts: dict[int, str]
    label: str


def _starts_a_grid(sheet: Sheet, row: int, left: int, label: str) -> bool:
    """Whether a line with no letter heads the next grid. What looks like its label may be that grid's next column."""
    below = next((each for each in range(row + 1, len(sheet.rows)) if any(sheet.rows[each])), row)
    numbers = list(_column_numbers(sheet, row, left, below).values())
    in_order = bool(numbers) and numbers[-1] - numbers[0] == len(numbers) - 1
    is_labelled = label and parse_number(label, small=True) not in numbers
    return in_order and not is_labelled and row_index(sheet.cell(below, left)) is not None


def _lines(sheet: Sheet, header: int, left: int, numbers: dict[int, int]) -> tuple[list[_Line], str]:
    """The lines under a heading, and the fault if results go on where no row letter says whose they are."""
    lines: list[_Line] = []
    edge = max(numbers) + 1
    for row in range(header + 1, len(sheet.rows)):
        letter = sheet.cell(row, left)
        texts = {number: sheet.cell(row, position) for position, number in numbers.items()}
        end = "" if sheet.cell(header, edge) else sheet.cell(row, edge)
        label = end if row_index(end) is None else ""
        index = row_index(letter)
        if not letter and not any(texts.values()):
            continue
        if index is not None and index not in {line.index for line in lines}:
            lines.append(_Line(row, index, texts, label))
        elif letter and lines and row_index(sheet.cell(row + 1, left)) == lines[-1].index + 1 and index is None:
            return lines, f'{sheet.place(header)}: "{shorten(letter)}" stands between the row letters of the plate.'
        elif letter or not lines or _starts_a_grid(sheet, row, left, label):
            break
        elif label and label not in {line.label for line in lines if line.index == lines[-1].index}:
            lines.append(_Line(row, lines[-1].index, texts, label))
        elif _mostly_results(texts.values()):
            fault = "these results have no row letter. The plate may have been pasted too low."
            return lines, f"{sheet.place(row)}: {fault}"
        else:
            break
    return lines, ""


def _sideways_fault(sheet: Sheet, header: int, numbers: dict[int, int], lines: list[_Line]) -> str:
    edge, first, last = max(numbers) + 1, min(numbers.values()), max(numbers.values())
    if last + 1 in (parse_number(text, small=True) for text in sheet.rows[header][edge : edge + 3]):
        return f"{sheet.place(header)}: another column stands between columns {last} and {last + 1} of the plate."
    labels = [line.label for line in lines if line.label]
    one_name = len(set(labels)) == 1 and not result_word(labels[0])
    spills = len(lines) == len({line.index for line in lines}) and _mostly_results(labels) and not one_name
    if spills and not any(line.texts[first] for line in lines):
        return (
            f"{sheet.place(header)}: results stand beyond column {last}. The plate may have been pasted too far right."
        )
    return ""


def _read(sheet: Sheet, header: int, left: int, numbers: dict[int, int]) -> Iterator[Grid]:
    """The grids under one heading. Where a row has several lines, the labels that end them tell the grids apart."""
    lines, fault = _lines(sheet, header, left, numbers)
    fault = fault or _sideways_fault(sheet, header, numbers, lines)
    labels = list(dict.fromkeys(line.label for line in lines))
    if len(labels) > 1 and len(lines) == len({line.index for line in lines}):
        lines, labels = [replace(line, label="") for line in lines], [""]  # each ends in a remark or its row's mean
    columns = {column: number - 1 for column, number in numbers.items()}
    for label in labels:
        rows = {line.row: line.index for line in lines if line.label == label}
        yield Grid(sheet=sheet, header=header, left=left, rows=rows, columns=columns, label=label, fault=fault)


def _upright(sheet: Sheet) -> Iterator[Grid]:
    last_row: dict[int, int] = {}
    for header, below in pairwise(filled_rows(sheet)):
        for left, letter in enumerate(sheet.rows[below]):
            if len(letter) not in (1, 2) or last_row.get(left, -1) >= header or row_index(letter) is None:
                continue
            corner = sheet.cell(header, left)
            if row_index(corner) is None and (numbers := _column_numbers(sheet, header, left, below)):
                grids = list(_read(sheet, header, left, numbers))
                if len(numbers) > 1 or not heading_key(corner):  # a word and one number may head nothing
                    last_row[left] = max(max(grid.rows) for grid in grids)
                yield from grids


def _turned(sheet: Sheet) -> Iterator[Grid]:
    """Grids with the letters across. Far down a sheet, where they would be chance, only four letters in a row count."""
    lettered = (row for row, cells in enumerate(sheet.rows) if len(_ROW_OF.keys() & cells) > 3)
    height = min(max(lettered, default=0) + _TURNED_REACH, limits.CELLS // _TURNED_REACH)
    rows = (cells[:_TURNED_REACH] for cells in sheet.rows[:height])
    swapped = Sheet(sheet.name, list(map(list, zip_longest(*rows, fillvalue=""))))
    return (replace(grid, turned=True) for grid in _upright(swapped))


def find_grids(sheets: Iterable[Sheet]) -> list[Grid]:
    """Find whatever has the shape of a plate or of a part of one, whether it holds results or names.

    Parameters:
        sheets: Where to look, such as document.sheets.

    Returns:
        The grids in the file's order, with the turned ones last. A small one may be there by chance.

    Example:
        >>> from poolkit.plugin import Sheet, find_grids
        >>> sheet = Sheet("", [["Plate 1"], ["", "1", "2"], ["A", "0.1", "1.9"], ["B", "0.2", "0.1"]])
        >>> [(grid.header, len(grid.rows), len(grid.columns)) for grid in find_grids([sheet])]
        [(1, 2, 2)]
    """
    sheets = list(sheets)
    return [grid for find in (_upright, _turned) for sheet in sheets for grid in find(sheet)]
