"""Lists with a row for each pool or well: finding them, choosing their column of results, and reading it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from poolkit.plugin import Document, Entry, PoolkitError, Sheet, is_result, parse_number, result_word, tidy_well
from poolkit_readers import headings
from poolkit_readers.headings import COLUMN, NAME, PLATE, POOL, REMARK, ROW, SAMPLE_NAME, TARGET, VERDICT, WELL
from poolkit_readers.tables import Table, find_tables, several_results, whole_number

POOL_LIKE = re.compile(r"(R\d+)?P\d{2,}", re.IGNORECASE)
DESCRIBING = {*POOL, *WELL, *NAME, *ROW, *COLUMN, *PLATE, *TARGET, *headings.LEFT_OUT, *headings.TAKEN_IN}
"""The columns that say whose result a row holds."""
_CURVE = ("cycle", "cyclenumber", "cyclenr", "derivative")
_SERIES = re.compile(r"(kinetic)?(time|timepoint|read|repeat)(s|sec|min|h|ms|nr|no)?")
_BOOKKEEPING = ("replicate", "size", "volume", "no", "nr", "number", "index")
GAPS = ("n/a", "na", "nan", "-")
_MOST_LOOKED_AT = 2000


def texts_of(table: Table, column: int) -> list[str]:
    """A column's cells that are not empty."""
    cells = (table.sheet.cell(row, column) for row in islice(table.rows(), _MOST_LOOKED_AT))
    return [text for text in cells if text]


def _has_numbers(texts: Sequence[str]) -> bool:
    return any(parse_number(text, small=True) is not None for text in texts)


def could_be_results(texts: Sequence[str]) -> bool:
    """Whether most of these cells are numbers or result words, gaps aside."""
    filled = [text for text in texts if text.casefold() not in GAPS] or texts
    return 2 * sum(bool(is_result(text) or result_word(text)) for text in filled) > len(filled)


def _all_targets(table: Table, columns: list[int]) -> bool:
    """Whether each of several columns is headed as the result of a target of its own."""
    titles = [table.titles[column] for column in columns]
    different = len({table.keys[column] for column in columns}) == len(columns)
    return different and all(headings.names_a_target(title) for title in titles)


def _of_named(table: Table, named: list[int], others: list[int], texts: dict[int, list[str]]) -> list[int] | None:
    """The choice among columns that are headed as results, or None if there is more than one."""
    scales = {column: headings.scale_of(table.titles[column]) for column in named}
    measured = [column for column in named if scales[column] or _has_numbers(texts[column])]
    worded = [column for column in named if column not in measured]
    if not measured:
        judging = [column for column in worded if table.keys[column] in VERDICT]
        if len(worded) == 1 or len(judging) == len(worded):
            return worded[:1]  # the others are heard beside it
        return worded if _all_targets(table, worded) else None
    if worded and not all(scales[column] for column in measured):
        return None
    measured += [column for column in others if headings.is_channel(table.titles[column])]
    same_scale = len({scales[column] for column in measured if column in scales}) == 1
    return sorted(measured) if len(measured) == 1 or (same_scale and _all_targets(table, measured)) else None


def _of_unnamed(table: Table, columns: list[int], numeric: list[int], texts: dict[int, list[str]]) -> list[int] | None:
    """The only column of numbers, or those that each show by their heading or words that they hold results."""

    def is_evident(column: int) -> bool:
        has_words = any(map(result_word, texts[column]))
        return has_words or headings.is_channel(table.titles[column])

    if [column for column in numeric if table.keys[column] not in _BOOKKEEPING] == columns and len(columns) == 1:
        return columns
    return columns if all(map(is_evident, columns)) and _all_targets(table, columns) else None


def result_columns(table: Table) -> list[int]:
    """The only column that can be the result, or one for each target. Anything else is refused."""
    texts = {column: texts_of(table, column) for column, name in enumerate(table.keys) if name not in DESCRIBING}
    titled = [column for column in texts if table.keys[column] and table.keys[column] not in REMARK]
    named = [column for column in titled if headings.names_result(table.titles[column])]
    filled = [column for column in named if texts[column]]
    numeric = [column for column in titled if column not in named and could_be_results(texts[column])]
    others = [column for column in numeric if not headings.is_derived(table.titles[column])]
    if not others and len(numeric) == 1 and headings.is_tally(table.titles[numeric[0]]):
        others = numeric
    if filled:
        chosen = _of_named(table, filled, others, texts)
    elif named:
        return named[:1]
    elif others:
        chosen = _of_unnamed(table, others, numeric, texts)
    else:
        chosen = [column for column in texts if table.keys[column] == "status" and could_be_results(texts[column])]
        if numeric and not chosen:
            found = ", ".join(map(table.title, numeric))
            raise PoolkitError(
                f"{table.place}: no column is a reading. A mean or a quantity is not taken for one: {found}."
            )
    if chosen is None:
        raise several_results(
            table.place, "columns", map(table.title, sorted([*filled, *(others if filled else numeric)]))
        )
    return chosen


def _is_keyed(table: Table) -> bool:
    """Whether its rows are wells or pools, and not the points of a curve."""
    if table.column(_CURVE) is not None:
        return False
    by_position = table.column(ROW) is not None and table.column(COLUMN) is not None
    return by_position or table.column((*POOL, *WELL, *NAME)) is not None


def _is_heading(table: Table) -> bool:
    """Whether a row is a list's heading: it has no result and no well in it, and is not the numbers over a grid."""
    titles = [title for title, name in zip(table.titles, table.keys, strict=True) if title and name not in DESCRIBING]
    if any(POOL_LIKE.fullmatch(title) or re.fullmatch(r"\d+[.,]\d*[1-9]\d*", title) for title in titles):
        return False
    if sum(bool(tidy_well(title)) and not headings.is_channel(title) for title in titles) > 1:
        return False
    has_words = any(result_word(title) and not headings.is_channel(title) for title in titles)
    return bool(titles) and not has_words and sum(whole_number(title) in range(1, 49) for title in titles) < 2


def _holds_anything(table: Table) -> bool:
    columns = [column for column, name in enumerate(table.keys) if name and name not in DESCRIBING]
    return any(headings.names_result(table.titles[each]) or could_be_results(texts_of(table, each)) for each in columns)


def _is_a_row_of(table: Table, other: Table) -> bool:
    """Whether what looks like a heading is a row of the table above it, as "PC,pos" is."""
    if other.sheet is not table.sheet:
        return False
    own = table.sheet.cell(other.header, table.column((*WELL, *POOL)))
    if tidy_well(own) or POOL_LIKE.fullmatch(own):
        return True
    follows_on = any(table.sheet.rows[other.header - 1])
    return follows_on and not any(map(headings.names_result, other.titles))


def _each_up_to_the_next(tables: list[Table]) -> list[Table]:
    pairs = zip_longest(tables, tables[1:])
    return [replace(one, end=other.header if other and other.sheet is one.sheet else None) for one, other in pairs]


def headed_lists(document: Document) -> list[Table]:
    """Each table that is keyed by pool or well and has something that might be results."""
    tables: list[Table] = []
    for table in find_tables(document, (*POOL, *WELL, *NAME, *ROW)):
        if not (_is_keyed(table) and _is_heading(table)):
            continue
        if not (tables and _holds_anything(replace(tables[-1], end=table.header)) and _is_a_row_of(tables[-1], table)):
            tables.append(table)
    return _each_up_to_the_next([table for table in _each_up_to_the_next(tables) if _holds_anything(table)])


def _pasted_cells(cells: list[str]) -> list[str]:
    """A row's cells that are not empty; a single one is split into a name and a result."""
    filled = [cell for cell in cells if cell]
    return re.split(r"[:=\s]+", filled[0], maxsplit=1) if len(filled) == 1 else filled


def _headless(sheet: Sheet) -> Table | None:
    """Two columns with no heading, or a pasted "P01 positive" a line."""
    split = [_pasted_cells(cells) for cells in sheet.rows]
    filled = [cells for cells in split if cells]
    keyed = [cells for cells in filled if tidy_well(cells[0]) or POOL_LIKE.fullmatch(cells[0])]
    fits = keyed and len(keyed) >= len(filled) - 2 and filled[0] in keyed and all(len(cells) <= 2 for cells in filled)
    if not fits or not any(is_result(cells[-1]) for cells in keyed):
        return None
    return Table(Sheet(sheet.name, split), -1, ("", ""), ("well", "value"))


def find_lists(document: Document) -> list[Table]:
    """The lists with headings; failing any, those without."""
    return headed_lists(document) or [table for table in map(_headless, document.sheets) if table]


def only_lists(tables: list[Table]) -> list[tuple[Table, list[int]]]:
    """Each list with its columns of results. Lists that are headed differently would be a choice."""
    if len({tuple(name for name in table.keys if name) for table in tables}) > 1:
        raise several_results(tables[0].place, "tables", [f"the one at {table.place}" for table in tables[:6]])
    return [(table, [1] if table.header < 0 else result_columns(table)) for table in tables]


def wells_of(table: Table) -> dict[int, str]:
    """By row, the wells that it names. P01 is a pool, unless the same column holds wells of other rows."""
    if table.column((*WELL, *ROW, *COLUMN)) is None:
        return {}
    texts = {row: table.cell(row, *WELL) or table.cell(row, *ROW) + table.cell(row, *COLUMN) for row in table.rows()}
    are_wells = any(tidy_well(text) and not POOL_LIKE.fullmatch(text) for text in texts.values())
    if not are_wells and table.column(POOL) is None:
        return {}
    return {row: tidy_well(text) for row, text in texts.items()}


def _require_one_time(table: Table, wells: dict[int, str]) -> None:
    """Refuse a kinetic series: the same wells again and again, at different times."""
    for column, name in enumerate(table.keys):
        if _SERIES.fullmatch(name):
            whose = [(well, table.cell(row, *PLATE), table.cell(row, *TARGET)) for row, well in wells.items() if well]
            if len(set(whose)) < len(whose):
                raise PoolkitError(
                    f"{table.place}: this is a kinetic series, with a row for each well and {table.title(column)}. "
                    "Export one end-point value for each well."
                )


def _require_whole_number(table: Table, row: int, text: str) -> None:
    beyond = table.sheet.rows[row][len(table.titles) :]
    if not table.sheet.name and any(beyond) and text.isdecimal() and beyond[0].isdecimal():
        raise PoolkitError(
            f"{table.sheet.place(row)}: it has more cells than the heading. If {text},{beyond[0]} is one number, write "
            "it with a decimal point or save the file with semicolons."
        )


def list_entries(table: Table, columns: list[int], wells: dict[int, str], rows: Sequence[int]) -> Iterator[Entry]:
    """An entry for each of these rows and columns, empty cells included."""
    sheet, judging, several = table.sheet, table.judging_columns(columns), len(columns) > 1
    _require_one_time(table, wells)
    scales = {column: headings.scale_of(table.titles[column]) for column in columns}
    sources = {column: f"column {table.title(column)}" for column in columns}
    sheet_plate = sheet.name if "plate" in headings.key(sheet.name) else ""
    for row in rows:
        well = wells.get(row, "")
        pool = table.cell(row, *POOL)
        if not pool and not well:
            pool = table.cell(row, *WELL) or table.cell(row, *ROW) + table.cell(row, *COLUMN) or table.cell(row, *NAME)
        for column in columns:
            text = sheet.cell(row, column)
            _require_whole_number(table, row, text)
            yield Entry(
                text,
                well,
                pool,
                plate=table.cell(row, *PLATE) or sheet_plate,
                target=f"{table.cell(row, *TARGET)} {table.titles[column] if several else ''}".strip(),
                name=table.cell(row, *SAMPLE_NAME) if well else "",
                scale=scales[column],
                omitted=table.is_left_out(row),
                place=sheet.place(row),
                verdict=table.verdict(row, judging, of_one_target=not several) if judging else "",
                source=sources[column],
            )


def instrument_entries(table: Table, columns: list[int]) -> Iterator[Entry | str]:
    """A plate reader's list. Its rows that name no well are its notes."""
    for entry in list_entries(table, columns, wells_of(table), list(table.rows())):
        if entry.well and entry.text:
            yield replace(entry, pool="", plate="", scale="signal")
        elif is_result(entry.text):
            yield f'{entry.place} names no well, so its "{entry.text}" was not read.'
