"""Finding a table by its headings, wherever on a sheet it starts."""

import re
import weakref
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, filterfalse, islice

from poolkit.plugin import Document, PoolkitError, Sheet, parse_number, plate_shape, result_word, well_name
from poolkit_readers.headings import LEFT_OUT, REMARK, TAKEN_IN, VERDICT, key

_TICKED = ("true", "yes", "y", "x", "checked", "1", "wahr", "vrai", "excluded")
_YES_OR_NO = {"yes", "y", "no", "n", "true", "false", "+"}
_NUMBER_OR_ID = re.compile(r"^\d|\d{4}")
_spellings_by_sheet: dict[int, dict[str, set[str]]] = {}


@dataclass(frozen=True)
class Table:
    """The rows under a heading row."""

    sheet: Sheet
    header: int
    titles: tuple[str, ...]
    keys: tuple[str, ...]
    end: int | None = None
    """The row at which another table begins."""

    @property
    def place(self) -> str:
        return self.sheet.place(max(self.header, 0))

    def title(self, column: int) -> str:
        """A column as a message names it."""
        text = self.titles[column] if column < len(self.titles) else ""
        return f'"{text}"' if text else str(column + 1)

    @cached_property
    def _columns(self) -> dict[tuple[str, ...], int | None]:
        """What `column` has answered, since every row asks the same."""
        return {}

    def column(self, names: tuple[str, ...]) -> int | None:
        """The column with the first of these keys that the table has."""
        if names not in self._columns:
            self._columns[names] = next((self.keys.index(name) for name in names if name in self.keys), None)
        return self._columns[names]

    def only_column(self, names: Iterable[str]) -> int:
        """The column with one of these keys. Two of them would be a choice, which is the user's."""
        found = [column for column, name in enumerate(self.keys) if name in names]
        if len(found) > 1:
            raise several_results(self.place, "columns", map(self.title, found))
        return found[0]

    def cell(self, row: int, *names: str) -> str:
        """A row's text under the first of these keys that the table has."""
        column = self.column(names)
        return "" if column is None else self.sheet.cell(row, column)

    def rows(self) -> Iterator[int]:
        """The rows that are not empty, up to the next [section] or the same heading again."""
        for row in range(self.header + 1, len(self.sheet.rows) if self.end is None else self.end):
            cells = self.sheet.rows[row]
            if (self.header >= 0 and cells == self.sheet.rows[self.header]) or is_section(cells):
                return
            if any(cells):
                yield row

    def with_every_column(self) -> "Table":
        """With an empty heading for each column that has none, so that it can be chosen by its number."""
        width = max((len(self.sheet.rows[row]) for row in islice(self.rows(), 50)), default=0)
        spare = ("",) * (width - len(self.titles))
        return replace(self, titles=self.titles + spare, keys=self.keys + spare)

    def is_left_out(self, row: int) -> bool:
        """Whether someone has ticked a row out of the analysis."""
        omitted = self.cell(row, *LEFT_OUT).casefold() in _TICKED
        return omitted or self.cell(row, *TAKEN_IN).casefold() not in (*_TICKED, "")

    def judging_columns(self, values: Iterable[int]) -> list[int]:
        """The columns of words that stand beside those of the results."""
        taken = set(values)
        return [column for column, name in enumerate(self.keys) if name in (*VERDICT, *REMARK) and column not in taken]

    def verdict(self, row: int, columns: Iterable[int], of_one_target: bool = True) -> str:
        """The weightiest result word in these columns. One for several targets can only say that there is no result."""
        heard = {}
        for column in columns:
            text = self.sheet.cell(row, column)
            if self.keys[column] in VERDICT or text.casefold() not in _YES_OR_NO:
                heard[result_word(text)] = text
        order = ["omitted", "invalid"]
        if of_one_target:
            order += ["positive", "overflow", "intermediate", "negative", "undetected"]
        return next((heard[word] for word in order if word in heard), "")


def table_at(sheet: Sheet, header: int) -> Table:
    """The table under a row. Under row -1 it has no headings."""
    titles = tuple(sheet.rows[header]) if header >= 0 else ()
    return Table(sheet, header, titles, tuple(map(key, titles)))


def several_results(place: str, kind: str, names: Iterable[str]) -> PoolkitError:
    """The refusal to pick one of several things."""
    return PoolkitError(f"{place}: several {kind} could be the result: {', '.join(names)}.")


def first_text(cells: Iterable[str]) -> str:
    """A row's first text."""
    return next(filter(None, cells), "")


def is_section(cells: list[str]) -> bool:
    """Whether a row is a title such as [Results]."""
    text = first_text(cells)
    return text.startswith("[") and text.endswith("]") and sum(map(bool, cells)) == 1


def _spellings(sheet: Sheet) -> dict[str, set[str]]:
    """By key, a sheet's texts that could be headings. Every reader asks, so they are kept as long as the sheet is."""
    if id(sheet) not in _spellings_by_sheet:
        found: dict[str, set[str]] = {}
        for text in filterfalse(_NUMBER_OR_ID.search, set(chain.from_iterable(sheet.rows)) - {""}):
            found.setdefault(key(text), set()).add(text)
        _spellings_by_sheet[id(sheet)] = found
        weakref.finalize(sheet, _spellings_by_sheet.pop, id(sheet), None)
    return _spellings_by_sheet[id(sheet)]


def find_tables(document: Document, *required: Collection[str]) -> Iterator[Table]:
    """Each row that has one of the keys from every group."""
    for sheet in document.sheets:
        spellings = _spellings(sheet)
        groups = [{text for name in group for text in spellings.get(name, ())} for group in required]
        if not all(groups):
            continue
        for row, cells in enumerate(sheet.rows):
            if not groups[0].isdisjoint(cells) and not any(group.isdisjoint(cells) for group in groups):
                yield table_at(sheet, row)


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


def well_numbers(table: Table, keys: tuple[str, ...]) -> dict[int, int]:
    """By row, the numbers in a column of wells."""
    column = table.column(keys)
    numbers = {row: whole_number(table.sheet.cell(row, column)) for row in table.rows()}
    return {row: number for row, number in numbers.items() if number}


def numbered_wells(table: Table, numbers: dict[int, int], size: int | None, by_rows: bool = True) -> dict[int, str]:
    """By row, the well that each number from 1 stands for on a plate of this size."""
    if not size:
        raise PoolkitError(
            f"{table.place}: wells are numbered, and the plate's size is not stated. decode takes the run's; "
            "elsewhere give it to the reader, as wells=96."
        )
    if max(numbers.values()) > size:
        raise PoolkitError(f"{table.place}: there is a well {max(numbers.values())}, and the plate has {size} wells.")
    rows, columns = plate_shape(size)
    if by_rows:
        return {row: well_name((number - 1) // columns, (number - 1) % columns) for row, number in numbers.items()}
    return {row: well_name((number - 1) % rows, (number - 1) // rows) for row, number in numbers.items()}
