"""A table on a sheet, and finding it by its heading row."""

import re
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import chain, compress, filterfalse, takewhile

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Sheet
from poolkit.core.readings import Entry
from poolkit.core.text.words import count, listing, shorten
from poolkit.tables.cells import is_result, result_word
from poolkit.tables.contents import filled_rows
from poolkit.tables.edges import is_data_row, own_rows
from poolkit.tables.headings import english_key, heading_means, is_meaning, match_rank, named_columns

Names = str | tuple[str, ...]
"""A heading or a meaning, or several with the best first."""
_TICKED = ("true", "yes", "y", "x", "checked", "1", "wahr", "vrai", "excluded")
_YES_OR_NO = {"yes", "y", "no", "n", "true", "false", "+"}
_VERDICTS = ("omitted", "invalid", "positive", "overflow", "intermediate", "negative", "undetected")
"""The weightiest first. Only the first two can be said of several targets at once."""
_NUMBER_OR_ID = re.compile(r"^\d|\d{4}")
_texts_by_sheet: dict[int, dict[str, set[str]]] = {}


@dataclass(frozen=True)
class Table:
    """The rows under a heading row. `find_tables` makes them. Rows and columns are the sheet's, counted from 0.

    Where a method takes `names`, each is a heading or a meaning, as for `heading_means`, and the best comes first.

    Attributes:
        sheet: The sheet that it stands on.
        header: The heading row, or -1 if there is none.
        titles: The heading of each column; empty for a column that has none.
        file: The file's name, if messages are to begin with it. poolkit adds it to a reader's messages.
        span: The rows that it is confined to. By default it ends at the next [section], where its heading comes
            again, or where a footer or another table follows its wells or pools.

    Example:
        >>> from poolkit.plugin import Sheet, find_tables
        >>> table = next(find_tables([Sheet("", [["Run 7"], ["Pos", "Cq"], ["A1", "28.5"]])], "<ct>"))
        >>> [(table.cell(row, "<well>", "<position>"), table.cell(row, "<ct>")) for row in table.rows]
        [('A1', '28.5')]
    """

    sheet: Sheet
    header: int
    titles: Mapping[int, str]
    _: KW_ONLY
    file: str = ""
    span: Sequence[int] | None = None

    @cached_property
    def rows(self) -> list[int]:
        """Its rows, without those that are empty or repeat the heading."""
        lines = self.sheet.rows
        heading = lines[self.header] if self.header >= 0 else None
        below = range(self.header + 1, len(lines))
        unbroken = takewhile(lambda row: lines[row] != heading and not _is_section(lines[row]), below)
        rows = [
            row for row in (unbroken if self.span is None else self.span) if any(lines[row]) and lines[row] != heading
        ]
        return own_rows(self.sheet, rows) if self.span is None else rows

    @cached_property
    def _found(self) -> dict[tuple[str, ...], tuple[int, ...]]:
        """What `columns` has answered, since every row asks the same."""
        return {}

    def columns(self, *names: str) -> tuple[int, ...]:
        """The columns that match any of the names, the best first."""
        if names not in self._found:
            ranked = sorted(
                (order, rank, column)
                for order, name in enumerate(names)
                for column, title in self.titles.items()
                if (rank := match_rank(title, name)) is not None
            )
            self._found[names] = tuple(dict.fromkeys(column for _, _, column in ranked))
        return self._found[names]

    def column(self, *names: str) -> int | None:
        """The column that matches best, or None."""
        return next(iter(self.columns(*names)), None)

    def named(self, name: str) -> list[int]:
        """The columns that a user means by a heading: the exact ones, or else those that are spelled otherwise."""
        return named_columns(self.titles, name)

    def cell(self, row: int, *names: str) -> str:
        """A row's text in the column that matches best; empty if there is none."""
        found = self.columns(*names)
        return self.sheet.cell(row, found[0]) if found else ""

    def cells(self, column: int) -> list[str]:
        """A column's text in each row."""
        return [self.sheet.cell(row, column) for row in self.rows]

    def filled(self, column: int) -> list[str]:
        """A column's cells that are not empty."""
        return [text for text in self.cells(column) if text]

    def entries(self, row: int, columns: Sequence[int]) -> list[Entry]:
        """An entry for each of a row's results, with any tick that omits the row and any word that judges it."""
        is_included = self.cell(row, "<include>").casefold() in (*_TICKED, "")
        omitted = self.cell(row, "<omit>").casefold() in _TICKED or not is_included
        heard = {}
        for column in sorted(set(self.columns("<result>", "<call>", "<remark>")) - set(columns)):
            text = self.sheet.cell(row, column)
            if column in self.columns("<result>", "<call>") or text.casefold() not in _YES_OR_NO:
                heard[result_word(text)] = text
        verdict = next((heard[word] for word in (_VERDICTS[:2] if columns[1:] else _VERDICTS) if word in heard), "")
        if not verdict and not columns[1:]:  # a word of the lab's own, which --word may give a meaning
            texts = (self.sheet.cell(row, each) for each in self.columns("<result>", "<call>") if each not in columns)
            verdict = next((text for text in texts if text and not is_result(text)), "")
        place = self.sheet.place(row)
        return [
            Entry(self.sheet.cell(row, column), omitted=omitted, place=place, verdict=verdict, source=self.name(column))
            for column in columns
        ]

    def name(self, column: int) -> str:
        """A column as a message names it: by its heading, or by its number if that is missing or shared."""
        return f'column "{shorten(self.titles[column], 40)}"' if has_own_title(self, column) else f"column {column + 1}"

    def place(self, index: int) -> str:
        """Its first, second, ... row, counted from 0, as a message names it."""
        return self.sheet.place(self.rows[index])

    def top(self) -> str:
        """Its first line, as a message begins."""
        place = self.sheet.place(self.header if self.header >= 0 else min(self.rows, default=0))
        return f"{self.file}, {place}" if self.file else place


def _is_section(cells: list[str]) -> bool:
    """Whether a row is a title such as [Results]."""
    text = next(filter(None, cells), "")
    return text.startswith("[") and text.endswith("]") and sum(map(bool, cells)) == 1


def as_names(names: Names) -> tuple[str, ...]:
    """One name or several, as several."""
    return (names,) if isinstance(names, str) else names


def _by_key(texts: Iterable[str]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for text in filter(None, texts):
        found.setdefault(english_key(text), set()).add(text)
    return found


def _possible_headings(sheet: Sheet) -> dict[str, set[str]]:
    """A sheet's texts that are no numbers or ids. Every reader asks, so they are kept for as long as the sheet is."""
    if id(sheet) not in _texts_by_sheet:
        _texts_by_sheet[id(sheet)] = _by_key(filterfalse(_NUMBER_OR_ID.search, set(chain.from_iterable(sheet.rows))))
        weakref.finalize(sheet, _texts_by_sheet.pop, id(sheet), None)
    return _texts_by_sheet[id(sheet)]


def _matching(texts: dict[str, set[str]], names: Names) -> set[str]:
    found = {text for name in as_names(names) if not is_meaning(name) for text in texts.get(english_key(name), ())}
    if meanings := list(filter(is_meaning, as_names(names))):
        found.update(text for text in chain.from_iterable(texts.values()) if heading_means(text, *meanings))
    return found


def find_tables(sheets: Iterable[Sheet], *required: Names, within: int | None = None) -> Iterator[Table]:
    """Find each row that has the required headings, and yield the table under it. A row of data is no heading.

    Parameters:
        sheets: Where to look, such as document.sheets.
        required: A heading or a meaning that the row must have, as for `heading_means`. Of a tuple, it must have one.
        within: Look only at so many filled rows from the top of each sheet. Without it, a heading that starts with a
            digit or has four in a row is taken for data.

    Returns:
        The tables, in the file's order.

    Example:
        >>> from poolkit.plugin import Sheet, find_tables
        >>> sheet = Sheet("", [["Run 7"], ["Well", "Fluor", "Cq"], ["A1", "FAM", "28.5"]])
        >>> [table.top() for table in find_tables([sheet], "<ct>", ("Dye", "Fluor"))]
        ['row 2']
    """
    for sheet in sheets:
        rows = sheet.rows
        if within is None:
            texts = _possible_headings(sheet)
        else:
            rows = rows[: max(filled_rows(sheet)[:within], default=-1) + 1]
            texts = _by_key(set(chain.from_iterable(rows)))
        groups = list(takewhile(bool, (_matching(texts, names) for names in required)))
        if len(groups) == len(required):
            found: Sequence[int] = range(len(rows))
            for group in groups:
                found = [row for row in found if not group.isdisjoint(rows[row])]
            if required:
                found = [row for row in found if not is_data_row(sheet, row)]
            yield from (Table(sheet, row, dict(enumerate(rows[row]))) for row in found if any(rows[row]))


def to_the_end(table: Table, file: str) -> Table:
    """A table as people type it: down to the end of its sheet, and with each column that holds anything."""
    whole = replace(table, file=file, span=range(table.header + 1, len(table.sheet.rows)))
    used = {column for column, title in table.titles.items() if title}
    used.update(column for row in whole.rows for column, text in enumerate(table.sheet.rows[row]) if text)
    return replace(whole, titles={column: table.titles.get(column, "") for column in sorted(used)})


def with_headed_columns(table: Table, *, check_width: bool = True) -> Table:
    """The table without the columns that have no heading. A row that is longer than the heading is refused."""
    lines = table.sheet.rows
    if check_width and (long := next((row for row in table.rows if any(lines[row][len(lines[table.header]) :])), None)):
        raise PoolkitError(
            f"{table.file}, {table.sheet.place(long)}: there are more cells than headings. If a name or a number has a "
            "comma in it, save the file with semicolons between the cells, or as .xlsx."
        )
    return without_columns(table, *(column for column, title in table.titles.items() if not title))


def without_columns(table: Table, *columns: int | None) -> Table:
    """The table with its other columns."""
    return replace(table, titles={column: title for column, title in table.titles.items() if column not in columns})


def without_rows(table: Table, rows: Iterable[int]) -> Table:
    """The table with its other rows, and without the unheaded columns that are then empty."""
    left_out = set(rows)
    rest = replace(table, span=[row for row in table.rows if row not in left_out])
    return without_columns(
        rest, *(column for column, title in rest.titles.items() if not (title or rest.filled(column)))
    )


def filled_columns(table: Table, *names: str) -> list[int]:
    """The columns that match any of the names and hold anything, the best first."""
    return [column for column in table.columns(*names) if table.filled(column)]


def has_own_title(table: Table, column: int) -> bool:
    """Whether a column has a heading that no other shares."""
    title = table.titles.get(column, "")
    return bool(title) and list(table.titles.values()).count(title) == 1


def examples(table: Table, columns: Sequence[int], last: str = "and") -> str:
    """Columns for a message, each with its first cell."""
    firsts = [shorten(next(iter(table.filled(column)), "empty"), 24) for column in columns[:12]]
    named = [f"{table.name(column)} ({first})" for column, first in zip(columns, firsts, strict=False)]
    return listing([*named, *columns[12:]], 12, last)


def rows_where(table: Table, flags: Iterable[object]) -> list[int]:
    """The rows of the sheet that are flagged, given a flag for each row of the table."""
    return list(compress(table.rows, flags))


def rows_note(table: Table, rows: Sequence[int], text: str) -> str:
    """A warning about some rows of the sheet."""
    return f"{table.file}, {count(len(rows), 'row')} ({listing((row + 1 for row in rows), 5)}): {text}."
