"""Finding plate-shaped grids: a row of column numbers over rows that start with their letter."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

from poolkit.plugin import Document, Entry, Sheet, is_result, well_name, well_position
from poolkit_readers.tables import scale_of, whole_number

_PLATE = re.compile(r"\bplate[\s_#-]*\d+\b", re.IGNORECASE)
_TITLE_REACH = 3


@dataclass(frozen=True)
class Grid:
    """One value for each of some wells."""

    sheet: Sheet
    header: int
    corner: str
    label: str
    """What stands at the end of each of its lines, where several grids are interleaved."""
    entries: list[Entry] = field(default_factory=list)

    def above(self, reach: int | None = None) -> Iterator[str]:
        """The lines of text over the grid, nearest first, as far as another grid."""
        for row in range(self.header - 1, max(-1, self.header - 1 - (reach or 200)), -1):
            cells = [cell for cell in self.sheet.rows[row] if cell]
            if reach and cells and _row_index(cells[0]) is not None:
                return
            if cells:
                yield " ".join(cells)

    @property
    def title(self) -> str:
        """The best name that the sheet gives it."""
        corner = self.corner if self.corner != "<>" else ""
        return self.label or corner or next(self.above(_TITLE_REACH), "")

    @property
    def plate(self) -> str:
        """Words such as "plate 2" in its corner, over it, or in its sheet's name."""
        found = (_PLATE.search(text) for text in (self.corner, *self.above(_TITLE_REACH), self.sheet.name))
        return next((match[0] for match in found if match), "")

    @property
    def holds_results(self) -> bool:
        """Whether it holds results, as opposed to names."""
        return 2 * sum(is_result(entry.text) for entry in self.entries) > len(self.entries)


def _row_index(text: str) -> int | None:
    position = well_position(text + "1") if 0 < len(text) <= 2 and text.isalpha() else None
    return position[0] if position else None


def _numbers(cells: list[str], start: int) -> dict[int, int]:
    """The rising column numbers from a position on, by position. One empty column may interrupt them."""
    numbers: dict[int, int] = {}
    last = 0
    for position in range(start, len(cells)):
        number = whole_number(cells[position])
        if number is not None and last < number <= 48:
            numbers[position] = number
            last = number
        elif cells[position] or position - max(numbers, default=start - 1) > 1:
            break
    return numbers


def _read(sheet: Sheet, header: int, left: int, numbers: dict[int, int]) -> tuple[list[Grid], int]:
    """The grids under one heading, and the row after them."""
    grids: dict[str, Grid] = {}
    seen: list[int] = []
    edge = max(numbers) + 1
    corner = sheet.cell(header, left)
    row = header + 1
    for row in range(header + 1, len(sheet.rows) + 1):
        letter = sheet.cell(row, left)
        values = {number: sheet.cell(row, position) for position, number in numbers.items()}
        end = "" if sheet.cell(header, edge) else sheet.cell(row, edge)
        label = end if _row_index(end) is None else ""
        index = _row_index(letter)
        if not letter and not any(values.values()):
            continue
        if index is not None and index not in seen:
            seen.append(index)
        elif letter or not (seen and label):
            break
        grid = grids.setdefault(label, Grid(sheet, header, corner, label))
        wells = {well_name(seen[-1], number - 1): text for number, text in values.items() if text}
        grid.entries.extend(
            Entry(text, well=well, place=f"{sheet.place(row)}, well {well}") for well, text in wells.items()
        )
    lines = sum(len({entry.well.rstrip("0123456789") for entry in grid.entries}) for grid in grids.values())
    if len(grids) > 1 and lines <= len(seen):  # one line a row: what ends each is a remark or a row's mean
        return [Grid(sheet, header, corner, "", [entry for grid in grids.values() for entry in grid.entries])], row
    return list(grids.values()), row


def _on_sheet(sheet: Sheet) -> Iterator[Grid]:
    filled = [row for row, cells in enumerate(sheet.rows) if any(cells)]
    busy_until: dict[int, int] = {}
    for header, below in pairwise(filled):
        for left, letter in enumerate(sheet.rows[below]):
            if len(letter) not in (1, 2) or busy_until.get(left, 0) > header or _row_index(letter) is None:
                continue
            corner = sheet.cell(header, left)
            numbers = _numbers(sheet.rows[header], left + 1)
            if numbers and _row_index(corner) is None and (len(numbers) > 1 or corner in ("", "<>")):
                grids, busy_until[left] = _read(sheet, header, left, numbers)
                yield from grids


def _transposed(sheet: Sheet) -> Sheet:
    width = max(map(len, sheet.rows[:200]), default=0)
    return Sheet(sheet.name, [[sheet.cell(row, column) for row in range(200)] for column in range(min(width, 200))])


def find_grids(document: Document) -> list[Grid]:
    """Every grid, in the file's order; failing any, those with letters across and numbers down."""
    if grids := [grid for sheet in document.sheets for grid in _on_sheet(sheet)]:
        return grids
    turned = [grid for sheet in document.sheets for grid in _on_sheet(_transposed(sheet))]
    return [replace(grid, entries=[replace(e, place=f"well {e.well}") for e in grid.entries]) for grid in turned]


def entries_of(named: Iterable[tuple[Grid, str, str]], scale: str = "") -> Iterator[Entry]:
    """The entries of (grid, plate, target), with a target name that no other grid of the plate has."""
    used: Counter[tuple[str, str]] = Counter()
    for grid, plate, target in named:
        used[plate, target] += 1
        name = target if used[plate, target] == 1 else f"{target or 'grid'} ({used[plate, target]})"
        own = scale_of(grid.title) or scale
        yield from (replace(entry, plate=plate, target=name, scale=own) for entry in grid.entries)
