"""Finding a table of pools in a file, and its columns of sizes and results."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress, islice

from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.text.words import count, heading_key, listing, shorten
from poolkit.inputs.run_sheets import RECORD_SHEET, RESULTS_SHEET, RESULTS_TITLE
from poolkit.tables.appearance import ShownSheet, shown_sheets
from poolkit.tables.contents import Table, filled_rows, width
from poolkit.tables.footers import footer_rows
from poolkit.tables.languages import in_english

_NUMBER = "(?:n|no|nr|num|number|count|total|anzahl|nombre|numero)(?:of|de|di)?"
_THINGS = (
    "(?:individuals?|mosquito(?:e?s)?|ticks?|females?|insects?|flies|midges|snails|animals?|cows|birds|fish|seeds?"
    "|plants?|leaves|samples|specimens|sera|mucken|zecken|tiere|moustiques|tiques|individus|individuos|zanzare)"
)
_CT = "(?:ct|cq|cp|cт)"
_HEADINGS = {
    "size": rf"(?:pool|group)?size|sizeofpools?|m|(?:{_NUMBER})?(?:{_THINGS})?(?:per|in)(?:the|each)?pool"
    r"|(?:pool)?gr(?:o|oe)sse|taille(?:d[ue]s?(?:pool|lot))?|taman(?:o|ho)(?:del?|do)?(?:pool|grupo)?|dimensione(?:pool)?",
    "pools": rf"(?:{_NUMBER})?pools(?:tested)?|testedpools|poolcount",
    "positive": rf"(?:{_NUMBER})?(?:pos|positives?)(?:pools?)?|(?:{_NUMBER})?pools(?:pos|positive)",
    "negative": rf"(?:{_NUMBER})?(?:neg|negatives?)(?:pools?)?|(?:{_NUMBER})?pools(?:neg|negative)",
    "result": "(?:pool|test|final)?(?:results?|outcome)",
    "ct": rf"(?:pool|pooled|mean)?{_CT}(?:values?|mean)?",
    "maybe size": rf"(?:{_NUMBER})?{_THINGS}(?:tested|pooled|count)?|{_NUMBER}(?:tested|pooled)?|samplesize|quantity",
    "maybe result": "x|call|status|interpretation|detected|infected|value|od",
}
_PATTERNS = {meaning: re.compile(pattern) for meaning, pattern in _HEADINGS.items()}
_NAMED_CT = re.compile(rf"(?:^|[\W_]){_CT}(?:$|[\W_])", re.IGNORECASE)
_NAMED_RESULT = re.compile(r".+(?:results?|present|positive|detected)")
_MAYBE_POOLS = ("n", "number", "count", "total", "tested", "tests", "ntested", "numbertested", "replicates")
_HEADER_WITHIN = 100


@dataclass(frozen=True)
class Columns:
    """Where a table has its sizes and results. None for a column that it lacks or that is not used."""

    size: int | None
    result: int
    """Words, codes or readings; beside `pools` or `negative`, also counts of positive pools."""
    pools: int | None = None
    negative: int | None = None
    ct: int | None = None
    """Beside a result in words."""


@lru_cache(4096)
def meaning(title: str) -> str:
    """What a heading stands for: a key of `_HEADINGS`, or ""."""
    if "%" in title:
        return ""
    key = heading_key(unicodedata.normalize("NFKD", in_english(title).replace("#", "no")))
    if known := next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(key)), ""):
        return known
    if _NAMED_CT.search(title):
        return "maybe ct"
    return "maybe result" if _NAMED_RESULT.fullmatch(key) else ""


def is_run_workbook(document: Document) -> bool:
    """Whether poolkit wrote this file for a run, even if its hidden sheet is gone."""
    return any(
        sheet.name == RECORD_SHEET or (sheet.name == RESULTS_SHEET and sheet.cell(0, 0).startswith(RESULTS_TITLE))
        for sheet in document.sheets
    )


def _header(sheet: Sheet) -> tuple[int, int]:
    """The first row with headings for sizes and results, else the widest; and how many of the two kinds it has."""

    def kinds(row: int) -> int:
        meanings = {meaning(cell) for cell in sheet.rows[row]} - {""}
        sizes = meanings & {"size", "maybe size"}
        return bool(sizes) + bool(meanings - sizes)

    rows = list(islice((row for row, cells in enumerate(sheet.rows) if any(cells)), _HEADER_WITHIN))
    widest = max(width(sheet.rows[row]) for row in rows)
    headed = (row for row in rows if kinds(row) == 2)
    wide = (row for row in rows if width(sheet.rows[row]) >= max(widest - 1, min(widest, 3)))
    header = next(headed, next(wide))
    return header, kinds(header)


def _choose_sheet(document: Document, name: str | None, notes: list[str]) -> ShownSheet:
    file = document.name
    sheets = [sheet for sheet in shown_sheets(document, notes) if any(map(any, sheet.rows))]
    require(sheets, f"{file}: there is no table in it. Give a .csv or .xlsx file with a row for each pool.")
    if name is not None:
        named = [sheet for sheet in sheets if sheet.name.casefold() == name.casefold()]
        names = listing(f'"{sheet.name}"' for sheet in sheets if sheet.name) or "no sheets"
        require(named, f'{file}: there is no sheet "{shorten(name)}" with a table. It has {names}.', "sheet")
        return named[0]
    sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    most = max(_header(sheet)[1] for sheet in sheets)
    first, *others = (sheet for sheet in sheets if _header(sheet)[1] == most)
    if others:
        names = listing(f'"{sheet.name}"' for sheet in others)
        notes.append(f'{file}: only sheet "{first.name}" was read, not {names}. Choose another with --sheet.')
    return first


def rows_where(table: Table, flags: Iterable[object]) -> list[int]:
    """The rows of the sheet that are flagged, given a flag for each row of the table."""
    return list(compress(table.rows, flags))


def rows_note(table: Table, rows: list[int], text: str) -> str:
    """A warning about some rows of the sheet."""
    return f"{table.file}, {count(len(rows), 'row')} ({listing((row + 1 for row in rows), 5)}): {text}."


def find_table(document: Document, sheet_name: str | None, notes: list[str]) -> Table:
    """The rows under the heading, without repeated headings, totals and remarks."""
    file = document.name
    require(not is_run_workbook(document), f"{file} is a run workbook, not a table with a row for each pool.")
    sheet = _choose_sheet(document, sheet_name, notes)
    header, _ = _header(sheet)
    titles = sheet.rows[header]
    rows = [row for row in filled_rows(sheet) if row > header and sheet.rows[row] != titles]
    require(rows, f"{file}: there are no rows under the heading.")
    if split := next((row for row in rows if any(sheet.rows[row][len(titles) :])), None):
        raise PoolkitError(
            f"{file}, {sheet.place(split)}: there are more cells than headings. If a name or a number has a comma in "
            "it, save the file with semicolons between the cells, or as .xlsx."
        )
    table = Table(file, sheet, header, rows, {column: title for column, title in enumerate(titles) if title})
    if footers := set(footer_rows(table, min(table.titles))):
        notes.append(rows_note(table, sorted(footers), "totals or remarks, so left out"))
        table = replace(table, rows=[row for row in rows if row not in footers])
    if hidden := [row for row in table.rows if row in sheet.hidden_rows]:
        notes.append(rows_note(table, hidden, "hidden or filtered out in the sheet, and counted all the same"))
    return table


def _headings(table: Table) -> str:
    return listing((f'"{shorten(title, 24)}"' for title in table.titles.values()), 20)


def columns_named(table: Table, name: str) -> list[int]:
    """The columns with this heading; failing that, those that differ from it only in spelling or language."""
    exact = [column for column, title in table.titles.items() if title == name]
    key = heading_key(in_english(name))
    return exact or [column for column, title in table.titles.items() if key and heading_key(in_english(title)) == key]


def one_column(table: Table, columns: list[int], name: str, field: str) -> int:
    """The column that an option names."""
    require(columns, f'{table.top()}: no column is headed "{shorten(name)}". It has {_headings(table)}.', field)
    if len(columns) > 1:
        raise PoolkitError(f'{table.top()}: {table.examples(columns)} could each be "{name}". Name or keep one.', field)
    return columns[0]


def _first_of(table: Table, meanings: tuple[str, ...], what: str, field: str = "") -> int | None:
    """The column with the first of these meanings that any has."""
    for each in meanings:
        columns = [column for column, title in table.titles.items() if meaning(title) == each]
        if len(columns) > 1:
            way_out = f"Name one with --{field.replace('_', '-')}" if field else "Rename all but one"
            raise PoolkitError(f"{table.top()}: {table.examples(columns)} could each be {what}. {way_out}.", field)
        if columns:
            return columns[0]
    return None


def _without(table: Table, *columns: int | None) -> Table:
    return replace(table, titles={column: title for column, title in table.titles.items() if column not in columns})


def _pools_column(table: Table) -> int | None:
    """A column that counts each row's pools. In PooledInfRate's x, m and n, that is n."""
    titles = {title.casefold(): column for column, title in table.titles.items()}
    if {"m", "n"} <= titles.keys():
        return titles["n"]
    return _first_of(table, ("pools",), "the number of pools")


def _result_column(table: Table, free: Table, counted: bool) -> int:
    words = ("positive", "result") if counted else ("result", "positive")
    result = _first_of(free, (*words, "ct", "maybe result", "maybe ct"), "the result", "result_column")
    if result is None:
        raise PoolkitError(
            f'{table.top()}: no column is headed "result", "ct" or "positive". It has {_headings(table)}. Name the '
            "pools' results with --result-column.",
            "result_column",
        )
    return result


def _refuse_unnamed_counts(free: Table, result: int) -> None:
    """Beside "positive", a column such as "n" may count pools. Each row would then pass for a single pool."""
    totals = free.headed(_MAYBE_POOLS)
    if totals and (meaning(free.titles[result]) == "positive" or free.titles[result].casefold() == "x"):
        raise PoolkitError(
            f'{free.top()}: {free.name(totals[0])} may count the pools of each row. If so, head it "pools". If each '
            f'row is one pool, give --result-column "{shorten(free.titles[result])}".',
            "result_column",
        )


def _size_column(table: Table, free: Table, counted: bool) -> int:
    """Beside a count of pools, "individuals" is more likely the row's total than the size of one pool."""
    size = _first_of(free, ("size",) if counted else ("size", "maybe size"), "the pool's size", "size_column")
    if size is None:
        raise PoolkitError(
            f'{table.top()}: no column is headed "size". It has {_headings(table)}. Name the column that says how '
            "many individuals are in one pool with --size-column, or give one --size for all.",
            "size_column",
        )
    return size


def find_columns(table: Table, size_name: str | None, result_name: str | None, one_size: bool, by_ct: bool) -> Columns:
    """The columns that were named, and the others by their headings. `by_ct` asks for Cts beside words too."""

    def named(name: str | None, field: str) -> int | None:
        return None if name is None else one_column(table, columns_named(table, name), name, field)

    size, result = named(size_name, "size_column"), named(result_name, "result_column")
    pools = _pools_column(_without(table, size, result))
    free = _without(table, size, result, pools)
    negative = _first_of(free, ("negative",), "the negative pools") if pools is None else None
    counted = pools is not None or negative is not None
    if one_size:
        has_sizes = size is not None or "size" in map(meaning, free.titles.values())
        require(not has_sizes, f"{table.top()}: the table has its own sizes, so leave out --size.", "size")
    elif size is None:
        size = _size_column(table, free, counted)
    if result is None:
        result = _result_column(table, free, counted)
        if not counted:
            _refuse_unnamed_counts(_without(free, size), result)
    ct = None
    if by_ct and result_name is None and not counted and not meaning(table.titles[result]).endswith("ct"):
        ct = _first_of(free, ("ct", "maybe ct"), "the Ct", "result_column")
    return Columns(size, result, pools, negative, ct)
