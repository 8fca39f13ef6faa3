"""Lists with a row for each pool or well: finding them, choosing their column of results, and reading it."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from poolkit.plugin import (
    Document,
    Entry,
    PoolkitError,
    Sheet,
    Table,
    find_tables,
    heading_means,
    is_result,
    parse_number,
    result_word,
    tidy_well,
)
from poolkit_readers.common import require_alike, several_results, titles_of, whole_number
from poolkit_readers.grids import mostly_results
from poolkit_readers.headings import DESCRIBING, NAME, PLATE, POOL, TARGET, WELL, key, keys, scale_of, scale_of_column

POOL_LIKE = re.compile(r"(R\d+)?P\d{2,}", re.IGNORECASE)
_BOOKKEEPING = ("replicate", "size", "volume", "no", "nr", "number", "index")
GAPS = ("n/a", "na", "nan", "-")


def is_key(text: str) -> bool:
    """Whether a cell names a well or a pool."""
    return bool(tidy_well(text) or POOL_LIKE.fullmatch(text))


def could_be_results(texts: Sequence[str]) -> bool:
    """Whether most of these cells are numbers or result words, gaps aside."""
    return mostly_results([text for text in texts if text.casefold() not in GAPS] or texts)


def _all_targets(table: Table, columns: list[int]) -> bool:
    """Whether each of several columns is headed as the result of a target of its own."""
    titles = [table.titles[column] for column in columns]
    different = len(set(map(key, titles))) == len(columns)
    return different and all(heading_means(title, "<one of several>") for title in titles)


def _of_named(table: Table, named: list[int], others: list[int], texts: dict[int, list[str]]) -> list[int] | None:
    """The choice among columns that are headed as results, or None if there is more than one."""
    scales = {column: scale_of(table.titles[column]) for column in named}
    numeric = [column for column in named if any(parse_number(text, small=True) is not None for text in texts[column])]
    measured = [column for column in named if scales[column] or column in numeric]
    worded = [column for column in named if column not in measured]
    if not measured:
        judging = [column for column in worded if column in table.columns("<result>", "<call>")]
        if len(worded) == 1 or len(judging) == len(worded):
            return worded[:1]  # the others are heard beside it
        return worded if _all_targets(table, worded) else None
    if worded and not all(scales[column] for column in measured):
        return None
    measured += [
        column
        for column in others
        if heading_means(table.titles[column], "<channel>") or "undetected" in map(result_word, texts[column])
    ]
    same_scale = len({scales[column] for column in measured if column in scales}) == 1
    return sorted(measured) if len(measured) == 1 or (same_scale and _all_targets(table, measured)) else None


def _of_unnamed(table: Table, columns: list[int], numeric: list[int], texts: dict[int, list[str]]) -> list[int] | None:
    """The only column of numbers, or those that each show by their heading or words that they hold results."""

    def is_evident(column: int) -> bool:
        has_words = any(map(result_word, texts[column]))
        return has_words or heading_means(table.titles[column], "<channel>")

    if [column for column in numeric if column not in table.columns(*_BOOKKEEPING)] == columns and len(columns) == 1:
        return columns
    return columns if all(map(is_evident, columns)) and _all_targets(table, columns) else None


def _free_columns(table: Table) -> list[int]:
    """The headed columns that do not say whose row it is."""
    return [column for column, title in table.titles.items() if key(title) and column not in table.columns(*DESCRIBING)]


def result_columns(table: Table) -> list[int]:
    """The only column that can be the result, or one for each target. Anything else is refused."""
    if table.header < 0 and list(table.titles.values())[1:] == [""]:
        return [1]
    chosen = _speaking_columns(table)
    # A channel in which nothing was found is still a channel.
    quiet = [
        column
        for column in table.columns("<any ct>", "<signal>", "<channel>")
        if column not in chosen and all(text.casefold() in GAPS for text in table.filled(column))
    ]
    of_one_kind = len({scale_of(table.titles[column]) for column in chosen + quiet} - {""}) < 2
    are_channels = set(chosen) <= set(table.columns("<any ct>", "<signal>", "<channel>"))
    return sorted(chosen + quiet) if of_one_kind and are_channels and _all_targets(table, chosen + quiet) else chosen


def _speaking_columns(table: Table) -> list[int]:
    texts = {column: table.filled(column) for column in _free_columns(table)}
    titled = [column for column in texts if column not in table.columns("<remark>")]
    named = [column for column in titled if column in table.columns("<any result>")]
    filled = [column for column in named if texts[column]]
    numeric = [column for column in titled if column not in named and could_be_results(texts[column])]
    others = [column for column in numeric if not heading_means(table.titles[column], "<derived>")]
    if not others and len(numeric) == 1 and heading_means(table.titles[numeric[0]], "<tally>"):
        others = numeric
    if filled:
        chosen = _of_named(table, filled, others, texts)
    elif named:
        return named[:1]
    elif others:
        chosen = _of_unnamed(table, others, numeric, texts)
    else:
        chosen = [column for column in table.columns("Status") if could_be_results(texts[column])]
        if numeric and not chosen:
            found = ", ".join(titles_of(table, numeric))
            raise PoolkitError(
                f"{table.top()}: no column is a reading. A mean or a quantity is not taken for one: {found}."
            )
    if chosen is None:
        raise several_results(
            table.top(), "columns", titles_of(table, sorted([*filled, *(others if filled else numeric)]))
        )
    return chosen


def _is_keyed(table: Table) -> bool:
    """Whether its rows are wells or pools, and not the points of a curve."""
    if table.column("<cycle>") is not None:
        return False
    by_position = table.column("<row>") is not None and table.column("<column>") is not None
    return by_position or table.column(*POOL, *WELL, *NAME) is not None


def _is_heading(table: Table) -> bool:
    """Whether a row is a list's heading: it has no result and no well in it, and is not the numbers over a grid."""
    titles = [title for column, title in table.titles.items() if title and column not in table.columns(*DESCRIBING)]
    if any(POOL_LIKE.fullmatch(title) or re.fullmatch(r"\d+[.,]\d*[1-9]\d*", title) for title in titles):
        return False
    if sum(bool(tidy_well(title)) and not heading_means(title, "<channel>") for title in titles) > 1:
        return False
    has_words = any(result_word(title) and not heading_means(title, "<channel>") for title in titles)
    return bool(titles) and not has_words and sum(whole_number(title) in range(1, 49) for title in titles) < 2


def _holds_anything(table: Table) -> bool:
    named = table.columns("<any result>")
    return any(column in named or could_be_results(table.filled(column)) for column in _free_columns(table))


def _is_a_row_of(table: Table, other: Table) -> bool:
    """Whether what looks like a heading is a row of the table above it, as "PC,pos" is."""
    if other.sheet is not table.sheet:
        return False
    if is_key(table.cell(other.header, *WELL, *POOL)):
        return True
    follows_on = any(table.sheet.rows[other.header - 1]) and other.titles != table.titles
    return follows_on and not other.columns("<any result>")


def ending_at(table: Table, end: int | None) -> Table:
    """The table without its rows from this one on."""
    return table if end is None else replace(table, span=table.rows[: bisect_left(table.rows, end)])


def _each_up_to_the_next(tables: list[Table]) -> list[Table]:
    pairs = zip_longest(tables, tables[1:])
    return [ending_at(one, other.header if other and other.sheet is one.sheet else None) for one, other in pairs]


def _with_wells_headed(table: Table) -> Table:
    """Some instruments head their wells "Number"."""
    column = table.column("Number", "No", "Nr")
    if column is None or table.column(*WELL, *POOL, "<row>") is not None:
        return table
    are_wells = all(tidy_well(text) and not POOL_LIKE.fullmatch(text) for text in table.filled(column)[:2] or [""])
    return replace(table, titles={**table.titles, column: "Well"}) if are_wells else table


def headed_lists(document: Document) -> list[Table]:
    """Each table that is keyed by pool or well and has something that might be results."""
    tables: list[Table] = []
    for table in find_tables(document.sheets, (*POOL, *WELL, *NAME, "<row>")):
        if not (_is_keyed(table) and _is_heading(table)):
            continue
        if not (tables and _holds_anything(ending_at(tables[-1], table.header)) and _is_a_row_of(tables[-1], table)):
            tables.append(_with_wells_headed(table))
    cut = _each_up_to_the_next(tables)
    return _each_up_to_the_next([table for table, part in zip(tables, cut, strict=True) if _holds_anything(part)])


def _pasted_cells(cells: list[str]) -> list[str]:
    """A row's cells that are not empty; a single one is split into a name and a result."""
    filled = [cell for cell in cells if cell]
    return re.split(r"[:=\s]+", filled[0], maxsplit=1) if len(filled) == 1 else filled


def _headless(sheet: Sheet) -> Table | None:
    """Two columns with no heading, or a pasted "P01 positive" a line."""
    split = [_pasted_cells(cells) for cells in sheet.rows]
    filled = [cells for cells in split if cells]
    keyed = [cells for cells in filled if is_key(cells[0])]
    fits = keyed and len(keyed) >= len(filled) - 2 and filled[0] in keyed and all(len(cells) <= 2 for cells in filled)
    if not fits or not any(is_result(cells[-1]) for cells in keyed):
        return None
    return Table(Sheet(sheet.name, split), -1, {0: "Well", 1: ""})


def find_lists(document: Document) -> list[Table]:
    """The lists with headings; failing any, those without."""
    return headed_lists(document) or [table for table in map(_headless, document.sheets) if table]


def only_lists(tables: list[Table]) -> list[tuple[Table, list[int]]]:
    """Each list with its columns of results. Lists that are headed differently would be a choice."""
    require_alike(tables, (tuple(filter(None, keys(table))) for table in tables))
    return [(table, result_columns(table)) for table in tables]


def _position(table: Table, row: int) -> str:
    return table.cell(row, *WELL) or table.cell(row, "<row>") + table.cell(row, "<column>")


def wells_of(table: Table) -> dict[int, str]:
    """By row, the wells that it names. P01 is a pool, unless the same column holds wells of other rows."""
    if table.column(*WELL, "<row>", "<column>") is None:
        return {}
    texts = {row: _position(table, row) for row in table.rows}
    are_wells = any(tidy_well(text) and not POOL_LIKE.fullmatch(text) for text in texts.values())
    if not are_wells and table.column(*POOL) is None:
        return {}
    return {row: tidy_well(text) for row, text in texts.items()}


def _require_one_time(table: Table, wells: dict[int, str]) -> None:
    """Refuse a kinetic series: the same wells again and again, at different times."""
    if (column := table.column("<time point>")) is not None:
        whose = [(well, table.cell(row, *PLATE), table.cell(row, *TARGET)) for row, well in wells.items() if well]
        if len(set(whose)) < len(whose):
            raise PoolkitError(
                f"{table.top()}: this is a kinetic series, with a row for each well and "
                f"{titles_of(table, [column])[0]}. Export one end-point value for each well."
            )


def _require_whole_number(table: Table, row: int, text: str) -> None:
    beyond = table.sheet.rows[row][len(table.titles) :]
    if not table.sheet.name and any(beyond) and text.isdecimal() and beyond[0].isdecimal():
        raise PoolkitError(
            f"{table.sheet.place(row)}: it has more cells than the heading. If {text},{beyond[0]} is one number, write "
            "it with a decimal point or save the file with semicolons."
        )


def _targets(table: Table, column: int, wells: dict[int, str], rows: Sequence[int]) -> dict[int, str]:
    """By row, the target of a column of results. Where that is unnamed or has two dyes, the dye tells rows apart."""
    naming, title = table.columns(*TARGET), key(table.titles[column])
    # "Target FAM" goes with "Ct FAM", and not with "Ct VIC".
    dyes = {each: key(table.titles[each]).removeprefix("target") for each in naming}
    naming = tuple(each for each in naming if dyes[each] in title or not heading_means(dyes[each], "<channel>"))
    if not naming:
        return {}
    names = {row: next(filter(None, (table.sheet.cell(row, each) for each in naming)), "") for row in rows}
    dye = table.column("<dye>", "Reporter")
    if dye is not None:
        whose = {row: (wells.get(row), table.cell(row, *POOL), table.cell(row, *PLATE), names[row]) for row in rows}
        with_dye = {(whose[row], table.sheet.cell(row, dye)) for row in rows if wells.get(row)}
        if len(with_dye) > len(dict(with_dye)):
            return {row: f"{names[row]} {table.sheet.cell(row, dye)}".strip() for row in rows}
    return names


def list_entries(table: Table, columns: list[int], wells: dict[int, str], rows: Sequence[int]) -> Iterator[Entry]:
    """An entry for each of these rows and columns, empty cells included."""
    sheet, several = table.sheet, len(columns) > 1
    _require_one_time(table, wells)
    units = [title for column in table.columns("Unit", "Units") for title in set(table.filled(column))]
    by_unit = "signal" if units and all(heading_means(unit, "<quantity>") for unit in units) else ""
    scales = {column: scale_of_column(table.titles[column]) or by_unit for column in columns}
    targets = {column: _targets(table, column, wells, rows) for column in columns}
    sheet_plate = sheet.name if "plate" in key(sheet.name) else ""
    pools, plates = table.column(*POOL), table.column(*PLATE)
    names = table.column("<well content>", "Sample")
    for row in rows:
        well, pool = wells.get(row, ""), sheet.cell(row, pools)
        if not pool and not well:
            pool = _position(table, row) or table.cell(row, *NAME)
        plate, name = sheet.cell(row, plates) or sheet_plate, sheet.cell(row, names) if well else ""
        for column, entry in zip(columns, table.entries(row, columns), strict=True):
            _require_whole_number(table, row, entry.text)
            target = f"{targets[column].get(row, '')} {table.titles[column] if several else ''}".strip()
            yield replace(entry, well=well, pool=pool, plate=plate, target=target, name=name, scale=scales[column])


def instrument_entries(table: Table, columns: list[int]) -> Iterator[Entry | str]:
    """A plate reader's list. Its rows that name no well are its notes."""
    for entry in list_entries(table, columns, wells_of(table), table.rows):
        if entry.well and entry.text:
            yield replace(entry, pool="", plate="", scale="signal")
        elif is_result(entry.text):
            yield f'{entry.place} names no well, so its "{entry.text}" was not read.'
