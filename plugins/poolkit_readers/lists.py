"""Lists with a row for each pool or well."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from poolkit.plugin import Document, Entry, PoolkitError, Sheet, heading_key, is_result, parse_number, tidy_well
from poolkit_readers.tables import SAMPLE_NAME, Table, find_tables, scale_of, whole_number

POOL = ("pool", "poolid", "poolname", "pools", "poolno", "poolnumber")
WELL = ("wellposition", "wellpositions", "well", "wells", "wellid", "wellname", "position", "pos", "location")
_NAME = (*SAMPLE_NAME, "id", "barcode", "test", "tube")
_ROW, _COLUMN = ("row", "wellrow"), ("column", "col", "wellcol", "wellcolumn")
_PLATE = ("plate", "plateid", "platename", "platenumber", "plateno", "poolplate")
_TARGET = ("target", "targetname", "gene", "channel", "dye", "fluor", "assay")
_VALUES = ("result", "results", "outcome", "value", "values", "reading", "readout", "call", "rawdata", "testresult")
_DERIVED = re.compile("mean|avg|average|sd$|stdev|stddev|threshold|conf|delta|cutoff|comment|note|remark|date|time")
_CURVE = ("cycle", "cyclenumber", "cyclenr", "derivative")
_STATUSES = {"undetected": "Undetermined", "overflow": "OVRFLW", "invalid": "invalid", "omitted": "omitted"}
_POOL_LIKE = re.compile(r"(R\d+)?P\d{2,}", re.IGNORECASE)


def _mostly_results(sheet: Sheet, rows: list[int], column: int) -> bool:
    texts = [sheet.cell(row, column) for row in rows if sheet.cell(row, column)]
    return 2 * sum(map(is_result, texts)) > len(texts)


def _value_columns(table: Table, rows: list[int]) -> list[int]:
    """The columns headed as results; failing those, any others that are full of results."""
    sheet = table.sheet
    titles = sheet.rows[table.header]
    described = {*POOL, *WELL, *_NAME, *_ROW, *_COLUMN, *_PLATE, *_TARGET, "status", "replicate", "size", "volume"}
    others = [c for c, key in enumerate(table.keys) if key and key not in described]
    plain = [c for c in others if not _DERIVED.search(table.keys[c])]
    named = [c for c in plain if table.keys[c] in _VALUES or scale_of(titles[c])]
    if named:
        return [c for c in named if any(sheet.cell(row, c) for row in rows)] or named[:1]
    status = [c for c, key in enumerate(table.keys) if key == "status"]
    mean = [c for c in others if table.keys[c] == "mean"]  # of several reads in one well
    for candidates in (mean, plain, status):
        if found := [c for c in candidates if _mostly_results(sheet, rows, c)]:
            return found
    return []


def _is_keyed(table: Table) -> bool:
    """Whether its rows are wells or pools, and not the points of a curve."""
    if table.column(_CURVE) is not None:
        return False
    by_position = table.column(_ROW) is not None and table.column(_COLUMN) is not None
    return by_position or table.column((*POOL, *WELL, *_NAME)) is not None


def _split_row(cells: list[str]) -> list[str]:
    """A row's filled cells. A lone one, such as "P01 positive", is split in two."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1:
        return re.split(r"[:=\s]+", filled[0], maxsplit=1)
    return filled


def _headless(sheet: Sheet) -> Table | None:
    """Two columns with no heading, or a pasted "P01 positive" a line, as a table under a heading row of -1."""
    split = [_split_row(cells) for cells in sheet.rows]
    filled = [cells for cells in split if cells]
    keyed = [cells for cells in filled if tidy_well(cells[0]) or _POOL_LIKE.fullmatch(cells[0])]
    fits = keyed and len(keyed) >= len(filled) - 2 and filled[0] in keyed and all(len(cells) <= 2 for cells in filled)
    if not fits or not any(is_result(cells[-1]) for cells in keyed):
        return None
    return Table(Sheet(sheet.name, [*split, ["well", "value"]]), -1, ("well", "value"))


def _is_heading(cells: list[str]) -> bool:
    """Whether a row is a list's heading: it holds no result word, and is not the numbers over a grid."""
    words = [cell for cell in cells if is_result(cell) and parse_number(cell, small=True) is None]
    return not words and sum(whole_number(cell) in range(1, 49) for cell in cells) < 2


def find_lists(document: Document) -> list[tuple[Table, list[int]]]:
    """Each list, with its columns of results. Under a list, only the same heading starts another."""
    found: list[tuple[Table, list[int]]] = []
    for table in find_tables(document, (*POOL, *WELL, *_NAME, *_ROW)):
        previous = found[-1][0] if found else None
        inside = previous is not None and previous.sheet is table.sheet and previous.keys != table.keys
        if inside or not (_is_keyed(table) and _is_heading(table.sheet.rows[table.header])):
            continue
        if columns := _value_columns(table, list(islice(table.rows(), 200))):
            found.append((table, columns))
    return found or [(table, [1]) for table in map(_headless, document.sheets) if table]


def _keys(table: Table, rows: list[int]) -> Iterator[tuple[int, str, str]]:
    """Each row's well and pool."""
    has_pool = table.column(POOL) is not None
    wells = [table.cell(row, *WELL) or table.cell(row, *_ROW) + table.cell(row, *_COLUMN) for row in rows]
    # P01 is a pool unless the same column holds wells of other rows.
    are_wells = any(tidy_well(text) and not _POOL_LIKE.fullmatch(text) for text in wells) or has_pool
    for row, text in zip(rows, wells, strict=True):
        well = tidy_well(text) if are_wells else ""
        pool = table.cell(row, *POOL)
        if not pool and not well:
            pool = text or table.cell(row, *_NAME)
        yield row, well, pool


def list_entries(document: Document, table: Table, columns: list[int], instrument: bool = False) -> Iterator[Entry]:
    """A list's entries. An instrument's rows that name no well are its notes."""
    sheet = table.sheet
    titles = sheet.rows[table.header]
    rows = [row for row in table.rows() if sheet.rows[row] != titles]
    for row, well, pool in _keys(table, rows):
        for column in columns:
            text = sheet.cell(row, column)
            status = table.cell(row, "status").casefold()
            beyond = sheet.rows[row][len(titles) :]
            if not sheet.name and not instrument and any(beyond) and text.isdecimal() and beyond[0].isdecimal():
                raise PoolkitError(
                    f"{document.name}, {sheet.place(row)}: it has more cells than the heading. If {text},{beyond[0]} "
                    "is one number, write it with a decimal point or save the file with semicolons."
                )
            if "value" in table.keys or not text:
                text = _STATUSES.get(status, text)
            if not text or (instrument and not well):
                continue
            if not (well or pool):
                raise PoolkitError(f'{document.name}, {sheet.place(row)}: the result "{text}" has no pool or well.')
            own = titles[column] if len(columns) > 1 else ""
            entry = Entry(text, well, pool, place=sheet.place(row), scale=scale_of(titles[column]))
            target = " ".join(filter(None, (table.cell(row, *_TARGET), own)))
            plate = table.cell(row, *_PLATE) if not instrument else ""
            if not plate and "plate" in heading_key(sheet.name):
                plate = sheet.name
            yield replace(entry, target=target, plate=plate, name=table.cell(row, *SAMPLE_NAME) if well else "")
