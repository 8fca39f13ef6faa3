"""Finding a table of pools in a file, and its columns of sizes and results."""

from dataclasses import dataclass

from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.text.words import listing, shorten
from poolkit.inputs.run_sheets import RECORD_SHEET, RESULTS_SHEET, RESULTS_TITLE
from poolkit.tables.appearance import ShownSheet, shown_sheets
from poolkit.tables.contents import width
from poolkit.tables.edges import is_data_row
from poolkit.tables.footers import footer_rows
from poolkit.tables.headings import heading_means
from poolkit.tables.table import (
    Table,
    examples,
    filled_columns,
    find_tables,
    rows_note,
    to_the_end,
    with_headed_columns,
    without_columns,
    without_rows,
)

_ROLES = {
    "size": ("<pool size>",),
    "pools": ("<pools>",),
    "positive": ("<positive pools>",),
    "negative": ("<negative pools>",),
    "result": ("<result>", "<pool result>"),
    "ct": ("<ct>", "<pool ct>", "<mean ct>"),
    "maybe size": ("<individuals>",),
    "maybe ct": ("<any ct>", "<mentions ct>"),
    "maybe result": ("<call>", "<maybe result>"),
}
"""What a column may be in a table of pools, and the meanings that make it so. The first that fits counts."""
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


def meaning(title: str) -> str:
    """What a heading stands for in a table of pools: a key of `_ROLES`, or "". A share in per cent is none."""
    return next((role for role, names in _ROLES.items() if "%" not in title and heading_means(title, *names)), "")


def is_run_workbook(document: Document) -> bool:
    """Whether poolkit wrote this file for a run, even if its hidden sheet is gone."""
    return any(
        sheet.name == RECORD_SHEET or (sheet.name == RESULTS_SHEET and sheet.cell(0, 0).startswith(RESULTS_TITLE))
        for sheet in document.sheets
    )


def _kinds(table: Table) -> int:
    """How many of the two it has headings for: sizes, and results."""
    return len({role.endswith("size") for role in map(meaning, table.titles.values()) if role})


def _table_on(sheet: Sheet) -> Table:
    """The table under the first row that has headings for both sizes and results, or else under the first wide one."""
    first, *others = find_tables([sheet], within=_HEADER_WITHIN)
    tables = [first, *(table for table in others if not is_data_row(sheet, table.header))]
    widest = max(width(sheet.rows[table.header]) for table in tables)
    wide = (table for table in tables if width(sheet.rows[table.header]) >= max(widest - 1, min(widest, 3)))
    return next((table for table in tables if _kinds(table) == 2), next(wide))


def _choose_sheet(document: Document, name: str | None, notes: list[str]) -> ShownSheet:
    file = document.name
    sheets = [sheet for sheet in shown_sheets(document, notes) if any(map(any, sheet.rows))]
    require(sheets, f"{file}: there is no table in it. Give a .csv or .xlsx file with a row for each pool.")
    if name is not None:
        named = [sheet for sheet in sheets if sheet.name.strip().casefold() == name.casefold()]
        names = listing(f'"{sheet.name}"' for sheet in sheets if sheet.name) or "no sheets"
        message = f'{file}: there is no sheet "{shorten(name)}" with a table. It has {names}.'
        require(named, message, "sheet", (sheet.name for sheet in sheets))
        return named[0]
    sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    most = max(_kinds(_table_on(sheet)) for sheet in sheets)
    first, *others = (sheet for sheet in sheets if _kinds(_table_on(sheet)) == most)
    if others:
        names = listing(f'"{sheet.name}"' for sheet in others)
        notes.append(f'{file}: only sheet "{first.name}" was read, not {names}. Choose another with --sheet.')
    return first


def find_table(document: Document, sheet_name: str | None, notes: list[str]) -> Table:
    """The rows under the heading, without repeated headings, totals and remarks."""
    file = document.name
    require(not is_run_workbook(document), f"{file} is a run workbook, not a table with a row for each pool.")
    sheet = _choose_sheet(document, sheet_name, notes)
    table = with_headed_columns(to_the_end(_table_on(sheet), file))
    require(table.rows, f"{file}: there are no rows under the heading.")
    if footers := set(footer_rows(table, min(table.titles))):
        notes.append(rows_note(table, sorted(footers), "totals or remarks, so left out"))
        table = without_rows(table, footers)
    if hidden := [row for row in table.rows if row in sheet.hidden_rows]:
        notes.append(rows_note(table, hidden, "hidden or filtered out in the sheet, and counted all the same"))
    return table


def _headings(table: Table) -> str:
    return listing((f'"{shorten(title, 24)}"' for title in table.titles.values()), 20)


def one_column(table: Table, columns: list[int], name: str, field: str) -> int:
    """The column that an option names."""
    message = f'{table.top()}: no column is headed "{shorten(name)}". It has {_headings(table)}.'
    require(columns, message, field, table.titles.values())
    if len(columns) > 1:
        raise PoolkitError(
            f'{table.top()}: {examples(table, columns)} could each be "{name}". Name or keep one.', field
        )
    return columns[0]


def _first_of(table: Table, meanings: tuple[str, ...], what: str, field: str = "") -> int | None:
    """The column with the first of these meanings that any has."""
    for each in meanings:
        columns = [column for column, title in table.titles.items() if meaning(title) == each]
        if len(columns) > 1:
            way_out = f"Name one with --{field.replace('_', '-')}" if field else "Rename all but one"
            message = f"{table.top()}: {examples(table, columns)} could each be {what}. {way_out}."
            raise PoolkitError(message, field, (table.titles[column] for column in columns if field))
        if columns:
            return columns[0]
    return None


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
            free.titles.values(),
        )
    return result


def _refuse_unnamed_counts(free: Table, result: int) -> None:
    """Beside "positive", a column such as "n" may count pools. Each row would then pass for a single pool."""
    totals = filled_columns(free, "<count>")
    if totals and (meaning(free.titles[result]) == "positive" or free.titles[result].casefold() == "x"):
        raise PoolkitError(
            f'{free.top()}: {free.name(totals[0])} may count the pools of each row. If so, head it "pools". If each '
            f'row is one pool, give --result-column "{shorten(free.titles[result])}".',
            "result_column",
            [free.titles[result]],
        )


def _size_column(table: Table, free: Table, counted: bool) -> int:
    """Beside a count of pools, "individuals" is more likely the row's total than the size of one pool."""
    size = _first_of(free, ("size",) if counted else ("size", "maybe size"), "the pool's size", "size_column")
    if size is None:
        raise PoolkitError(
            f'{table.top()}: no column is headed "size". It has {_headings(table)}. Name the column that says how '
            "many individuals are in one pool with --size-column, or give one --size for all.",
            "size_column",
            free.titles.values(),
        )
    return size


def find_columns(table: Table, size_name: str | None, result_name: str | None, one_size: bool, by_ct: bool) -> Columns:
    """The columns that were named, and the others by their headings. `by_ct` asks for Cts beside words too."""

    def named(name: str | None, field: str) -> int | None:
        return None if name is None else one_column(table, table.named(name), name, field)

    size, result = named(size_name, "size_column"), named(result_name, "result_column")
    pools = _pools_column(without_columns(table, size, result))
    free = without_columns(table, size, result, pools)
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
            _refuse_unnamed_counts(without_columns(free, size), result)
    ct = None
    if by_ct and result_name is None and not counted and not meaning(table.titles[result]).endswith("ct"):
        ct = _first_of(free, ("ct", "maybe ct"), "the Ct", "result_column")
    return Columns(size, result, pools, negative, ct)
