"""Finding plate-shaped grids: a row of column numbers over rows that start with their letter."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from poolkit.plugin import Document, Entry, PoolkitError, Sheet, is_result, result_word, well_name, well_position
from poolkit_readers.tables import several_results, whole_number

_PLATE = re.compile(r"\bplate[\s_#-]*\d+\b", re.IGNORECASE)
_TITLE_REACH = 3
_MOST_COLUMNS = 48
_MOST_TURNED = 200
TECAN_CORNER = "<>"


@dataclass(frozen=True, eq=False)
class Grid:
    """One value for each of some wells."""

    sheet: Sheet
    rows: range
    """From its heading to its last line."""
    left: int
    label: str
    """What stands at the end of each of its lines, where several grids are interleaved."""
    entries: list[Entry]
    fault: str = ""
    """Why its cells cannot be trusted to be in their wells."""

    @property
    def corner(self) -> str:
        return self.sheet.cell(self.rows.start, self.left)

    @property
    def place(self) -> str:
        return self.sheet.place(self.rows.start)

    def heading_lines(self) -> Iterator[str]:
        """The few lines of text just over the grid, nearest first, as far as another grid."""
        for cells in reversed(self.sheet.rows[max(self.rows.start - _TITLE_REACH, 0) : self.rows.start]):
            texts = [cell for cell in cells if cell]
            if texts and (row_index(texts[0]) is not None or (len(texts) > 1 and _mostly_results(texts))):
                return
            if texts:
                yield " ".join(texts)

    @property
    def own_title(self) -> str:
        """The name that it has in its corner or at the end of its lines."""
        return self.label or ("" if self.corner == TECAN_CORNER else self.corner)

    @property
    def title(self) -> str:
        """The best name that the sheet gives it."""
        return self.own_title or next(self.heading_lines(), "")

    @property
    def name(self) -> str:
        """The grid as a message names it."""
        return f'grid "{self.title[:60]}"' if self.title else f"grid at {self.place}"

    @property
    def plate(self) -> str:
        """Words such as "plate 2" in its corner, over it, or in its sheet's name."""
        found = (_PLATE.search(text) for text in (self.corner, *self.heading_lines(), self.sheet.name))
        return next((match[0] for match in found if match), "")

    @property
    def holds_results(self) -> bool:
        """Whether it holds results, as opposed to names."""
        return _mostly_results([entry.text for entry in self.entries if entry.text.casefold() not in ("n/a", "nan")])


def _mostly_results(texts: list[str]) -> bool:
    return 2 * sum(bool(is_result(text) or result_word(text)) for text in texts) > len(texts)


def row_index(text: str) -> int | None:
    """The row, from 0, that a letter stands for."""
    position = well_position(text + "1") if 0 < len(text) <= 2 and text.isalpha() else None
    return position[0] if position else None


def column_numbers(cells: list[str], start: int) -> dict[int, int]:
    """The rising column numbers from a position on, by position. One empty column may interrupt them."""
    numbers: dict[int, int] = {}
    last = 0
    for position in range(start, len(cells)):
        number = whole_number(cells[position])
        if number is not None and last < number <= _MOST_COLUMNS:
            numbers[position] = last = number
        elif cells[position] or position - max(numbers, default=start - 1) > 1:
            break
    return numbers


@dataclass(frozen=True)
class _Line:
    """A line of a grid: its row of the sheet and of the plate, its texts by column number, and what ends it."""

    row: int
    index: int
    texts: dict[int, str]
    label: str

    def entries(self, sheet: Sheet) -> Iterator[Entry]:
        for number, text in self.texts.items():
            if text:
                well = well_name(self.index, number - 1)
                yield Entry(text, well=well, place=f"{sheet.place(self.row)}, well {well}")


def _starts_a_grid(sheet: Sheet, row: int, left: int) -> bool:
    numbers = list(column_numbers(sheet.rows[row], left + 1).values())
    below = next((each for each in range(row + 1, len(sheet.rows)) if any(sheet.rows[each])), row)
    in_order = bool(numbers) and numbers[-1] - numbers[0] == len(numbers) - 1
    return in_order and row_index(sheet.cell(below, left)) is not None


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
        elif letter or not lines or (not label and _starts_a_grid(sheet, row, left)):
            break
        elif label and label not in {line.label for line in lines if line.index == lines[-1].index}:
            lines.append(_Line(row, lines[-1].index, texts, label))
        elif _mostly_results([text for text in texts.values() if text]):
            return (
                lines,
                f"{sheet.place(row)}: these results have no row letter. The plate may have been pasted too low.",
            )
        else:
            break
    return lines, ""


def _sideways_fault(sheet: Sheet, header: int, numbers: dict[int, int], lines: list[_Line]) -> str:
    edge, first, last = max(numbers) + 1, min(numbers.values()), max(numbers.values())
    if last + 1 in map(whole_number, sheet.rows[header][edge : edge + 3]):
        return f"{sheet.place(header)}: another column stands between columns {last} and {last + 1} of the plate."
    labels = [line.label for line in lines if line.label]
    one_name = len(set(labels)) == 1 and not result_word(labels[0])
    spills = len(lines) == len({line.index for line in lines}) and _mostly_results(labels) and not one_name
    if spills and not any(line.texts[first] for line in lines):
        return (
            f"{sheet.place(header)}: results stand beyond column {last}. The plate may have been pasted too far right."
        )
    return ""


def _read(sheet: Sheet, header: int, left: int, numbers: dict[int, int]) -> list[Grid]:
    """The grids under one heading. Where a row has several lines, the labels that end them tell the grids apart."""
    lines, fault = _lines(sheet, header, left, numbers)
    fault = fault or _sideways_fault(sheet, header, numbers, lines)
    rows = range(header, lines[-1].row + 1)
    labels = list(dict.fromkeys(line.label for line in lines))
    if len(labels) > 1 and len(lines) == len({line.index for line in lines}):
        lines, labels = [replace(line, label="") for line in lines], [""]  # each ends in a remark or its row's mean
    grids = []
    for label in labels:
        entries = [entry for line in lines if line.label == label for entry in line.entries(sheet)]
        grids.append(Grid(sheet, rows, left, label, entries, fault))
    return grids


def _on_sheet(sheet: Sheet) -> Iterator[Grid]:
    filled = [row for row, cells in enumerate(sheet.rows) if any(cells)]
    busy_until: dict[int, int] = {}
    for header, below in pairwise(filled):
        for left, letter in enumerate(sheet.rows[below]):
            if len(letter) not in (1, 2) or busy_until.get(left, 0) > header or row_index(letter) is None:
                continue
            corner = sheet.cell(header, left)
            numbers = column_numbers(sheet.rows[header], left + 1)
            if numbers and row_index(corner) is None and (len(numbers) > 1 or corner in ("", TECAN_CORNER)):
                grids = _read(sheet, header, left, numbers)
                busy_until[left] = grids[0].rows.stop
                yield from grids


def _turned(sheet: Sheet) -> Iterator[Grid]:
    """The grids with letters across and numbers down."""
    width = min(max(map(len, sheet.rows[:_MOST_TURNED]), default=0), _MOST_TURNED)
    rows = [[sheet.cell(row, column) for row in range(_MOST_TURNED)] for column in range(width)]
    for grid in _on_sheet(Sheet(sheet.name, rows)):
        yield replace(grid, entries=[replace(entry, place=f"well {entry.well}") for entry in grid.entries])


def find_grids(document: Document) -> list[Grid]:
    """Every grid, in the file's order. Those that lie on their side come last."""
    upright = [grid for sheet in document.sheets for grid in _on_sheet(sheet)]
    turned = [grid for sheet in document.sheets for grid in _turned(sheet)]
    # Beside an upright grid, one row letter over a column of rising numbers is mere chance.
    return upright + [grid for grid in turned if not upright or _has_several_rows(grid)]


def rows_of_grids(grids: Iterable[Grid], sheet: Sheet) -> set[int]:
    """The rows that these grids take up on a sheet."""
    return {row for grid in grids if grid.sheet is sheet for row in grid.rows}


def _has_several_rows(grid: Grid) -> bool:
    return len({entry.well.rstrip("0123456789") for entry in grid.entries}) > 1


@dataclass(frozen=True)
class Chosen:
    """A grid that is to be read, and as what."""

    grid: Grid
    plate: str = ""
    target: str = ""
    scale: str = "signal"


def entries_of(chosen: Iterable[Chosen]) -> Iterator[Entry]:
    """The entries of these grids. Two that nothing tells apart would be a choice, which is the user's."""
    seen: dict[tuple[str, str], Grid] = {}
    for each in chosen:
        grid = each.grid
        if grid.fault:
            raise PoolkitError(f"{grid.fault} Put each result under its column number and beside its row letter.")
        first = seen.setdefault((each.plate, each.target), grid)
        if first is not grid:
            raise several_results(first.place, "grids", [first.name, f"the one at {grid.place}"])
        source = f'grid "{each.target}"' if each.target else grid.name
        for entry in grid.entries:
            yield replace(entry, plate=each.plate, target=each.target, scale=each.scale, source=source)


def left_out(grids: Iterable[Grid]) -> Iterator[str]:
    """A warning for blocks of numbers that nothing explains."""
    for grid in grids:
        yield f"the {grid.name} was not read."
