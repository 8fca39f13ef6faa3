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


def _value_columns(table: Table, rows: list[int]) -> list[int]:
    """The columns headed as results; failing those, any others that are full of results."""
    titles, sheet = table.sheet.rows[table.header], table.sheet
    described = {*POOL, *WELL, *_NAME, *_ROW, *_COLUMN, *_PLATE, *_TARGET, "status", "replicate", "size", "volume"}
    others = [c for c, key in enumerate(table.keys) if key and key not in described]
    plain = [c for c in others if not _DERIVED.search(table.keys[c])]
    named = [c for c in plain if table.keys[c] in _VALUES or scale_of(titles[c])]
    if named:
        return [c for c in named if any(sheet.cell(row, c) for row in rows)] or named[:1]
    status = [c for c, key in enumerate(table.keys) if key == "status"]
    mean = [c for c in others if table.keys[c] == "mean"]  # of several reads in one well
    for candidates in (mean, plain, status):
        cells = {c: [text for row in rows if (text := sheet.cell(row, c))] for c in candidates}
        if found := [c for c, texts in cells.items() if 2 * sum(map(is_result, texts)) > len(texts)]:
            return found
    return []


def _is_keyed(table: Table) -> bool:
    """Whether its rows are wells or pools, and not the points of a curve."""
    if table.column(_CURVE) is not None:
        return False
    by_position = table.column(_ROW) is not None and table.column(_COLUMN) is not None
    return by_position or table.column((*POOL, *WELL, *_NAME)) is not None


def _headless(sheet: Sheet) -> Table | None:
    """Two columns with no heading, or a pasted "P01 positive" a line, as a table under a heading row of -1."""
    split = [
        re.split(r"[:=\s]+", "".join(c), maxsplit=1) if sum(map(bool, c)) == 1 else [x for x in c if x]
        for c in sheet.rows
    ]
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
        inside = any(other.sheet is table.sheet and other.keys != table.keys for other, _ in found[-1:])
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
        yield row, well, table.cell(row, *POOL) or ("" if well else text or table.cell(row, *_NAME))


def list_entries(document: Document, table: Table, columns: list[int], instrument: bool = False) -> Iterator[Entry]:
    """A list's entries. An instrument's rows that name no well are its notes."""
    sheet, titles = table.sheet, table.sheet.rows[table.header]
    rows = [row for row in table.rows() if sheet.rows[row] != titles]
    for row, well, pool in _keys(table, rows):
        for column in columns:
            text, status = sheet.cell(row, column), table.cell(row, "status").casefold()
            beyond = sheet.rows[row][len(titles) :]
            if not sheet.name and not instrument and any(beyond) and text.isdecimal() and beyond[0].isdecimal():
                raise PoolkitError(
                    f"{document.name}, {sheet.place(row)}: it has more cells than the heading. If {text},{beyond[0]} "
                    "is one number, write it with a decimal point or save the file with semicolons."
                )
            text = _STATUSES.get(status, text) if "value" in table.keys or not text else text
            if not text or (instrument and not well):
                continue
            if not (well or pool):
                raise PoolkitError(f'{document.name}, {sheet.place(row)}: the result "{text}" has no pool or well.')
            own = titles[column] if len(columns) > 1 else ""
            entry = Entry(text, well, pool, place=sheet.place(row), scale=scale_of(titles[column]))
            target = " ".join(filter(None, (table.cell(row, *_TARGET), own)))
            plate = table.cell(row, *_PLATE) if not instrument else ""
            plate = plate or (sheet.name if "plate" in heading_key(sheet.name) else "")
            yield replace(entry, target=target, plate=plate, name=table.cell(row, *SAMPLE_NAME) if well else "")
