"""Reading a lab's past results: a column `ct`, and for pairs `pool_size` and `pool_ct`."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING

from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.readings import Entry, Reading
from poolkit.core.text.numbers import parse_number
from poolkit.core.text.words import distinct, listing, shorten
from poolkit.estimation.past import Pair, PastResults
from poolkit.inputs.samples.headings import id_kind
from poolkit.settings.options import LARGEST_POOL
from poolkit.tables.cells import parse_entries
from poolkit.tables.contents import width
from poolkit.tables.footers import footer_rows
from poolkit.tables.headings import english_key
from poolkit.tables.outcomes import NOT_A_CT, CellRule, naming_the_cell
from poolkit.tables.table import (
    Table,
    filled_columns,
    find_tables,
    rows_note,
    to_the_end,
    with_headed_columns,
    without_rows,
)
from poolkit.tables.text import trim

if TYPE_CHECKING:
    import pandas as pd

_ROLES = {"ct": ("<ct>", "<sample ct>"), "pool": ("<pool>",), "pool_size": ("Pool size",), "pool_ct": ("<pool ct>",)}
_HEADER_WITHIN = 100
_SUMMARIES = {"mean", "average", "median", "sd", "stdev", "min", "max", "total", "sum", "count"}
_REMARKS = {
    "no ct": "no result under ct, so left out",
    "negative": "negative samples with no pool, so left out",
    "late": "a ct of {cutoff:g} or more, so taken as negative. If those are positives, give --cutoff",
    "no pool": "a pool_size but no result under pool_ct, so not counted as pairs; a Ct under ct still counts. If those "
    "pools read nothing, write Undetermined: leaving them out makes pooling look better than it is",
    "late pool": "a pool_ct of {cutoff:g} or more, so taken as undetected",
    "shared": "the pool is in another row too, or holds several positives, so not counted as pairs",
    "again": "a sample and Ct that stand in an earlier row, so counted once among the positives",
    "footer": "totals or remarks, so left out",
}
"""What a warning says of rows that were not taken as they stand."""


def frame_document(frame: pd.DataFrame) -> Document:
    """A DataFrame as if it were a file, whose first row has the headings."""
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[trim(str(cell)) for cell in row] for row in [list(frame.columns), *cells]]
    return Document("The table", b"", (Sheet("", rows),))


def _columns(table: Table, role: str) -> list[int]:
    """The columns that could play a role. A Ct with a further name, as "N1 Ct", serves where there is no plain one."""
    columns = table.columns(*_ROLES[role])
    if columns or not (role == "ct" or (role == "pool_ct" and table.columns("Pool size"))):
        return sorted(columns)
    cts = table.columns("<any ct>")
    return [column for column in cts if ("pool" in table.titles[column].casefold()) == (role == "pool_ct")]


def _headed_tables(document: Document) -> list[Table]:
    """Each sheet's table of Cts. A title such as "Ct export" looks like a named Ct, so of those the widest is taken."""
    plain = (next(find_tables([sheet], _ROLES["ct"], within=_HEADER_WITHIN), None) for sheet in document.sheets)
    if tables := list(filter(None, plain)):
        return tables
    for sheet in document.sheets:
        named = [table for table in find_tables([sheet], "<any ct>", within=_HEADER_WITHIN) if _columns(table, "ct")]
        tables += sorted(named, key=lambda table: -width(table.sheet.rows[table.header]))[:1]
    return tables


def _with_decimal_commas(sheet: Sheet) -> Sheet:
    """A text of one column, with the numbers put together again that were split at a decimal comma, as 27,3 is."""
    rows = [[",".join(cells)] if len(cells) == 2 and all(map(str.isdecimal, cells)) else cells for cells in sheet.rows]
    return replace(sheet, rows=rows)


def _find_table(document: Document, notes: list[str]) -> Table:
    file = document.name
    headed = _headed_tables(document)
    if not headed:
        first = next((row for sheet in document.sheets for row in sheet.rows if any(row)), [])
        begins = listing(f'"{shorten(cell, 24)}"' for cell in first if cell) or "no table"
        raise PoolkitError(
            f'{file}: no column is headed "ct". It begins with {begins}. Head the samples\' own Cts "ct".'
        )
    table, sheet = headed[0], headed[0].sheet
    if len(headed) > 1:
        notes.append(f'{file} has Cts on several sheets; only "{sheet.name}" was read. Put all rows on one sheet.')
    if not sheet.name and len(table.titles) == 1:
        table = replace(table, sheet=_with_decimal_commas(sheet))
    table = with_headed_columns(to_the_end(table, file), check_width=not sheet.name)
    require(table.rows, f"{file}: there are no rows under the heading.")
    return table


def _find_columns(table: Table, notes: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for role in _ROLES:
        found = _columns(table, role)
        if len(found) > 1:
            both = f"{table.name(found[0])} and {table.name(found[1])}"
            raise PoolkitError(f"{table.top()}: {both} could both be {role}. Rename or remove one.")
        if found:
            columns[role] = found[0]
    for one, other in (("pool_size", "pool_ct"), ("pool_ct", "pool_size")):
        message = f'{table.top()}: there is a column {one} but none headed "{other}". Pairs need both.'
        require(one not in columns or other in columns, message)
    pooled = [table.name(column) for column, title in table.titles.items() if "pool" in title.casefold()]
    if pooled and "pool_ct" not in columns:
        notes.append(f'{table.top()}: not read: {listing(pooled)}. Pairs are headed "pool_size" and "pool_ct".')
    for column in filled_columns(table, "<target>", "Detector"):
        targets = distinct(shorten(text, 24) for text in table.filled(column))
        if len(targets) > 1:
            notes.append(f"{table.file} mixes the targets {listing(targets)}. Keep the rows of one, and no control's.")
    return columns


def _footers(table: Table, ct_column: int) -> set[int]:
    """Totals and remarks. A row with a Ct is one only if it says that this is a mean or the like."""
    sheet = table.sheet
    found = {row for row in footer_rows(table, min(table.titles)) if width(sheet.rows[row]) <= 2}
    found = {row for row in found if parse_number(sheet.cell(row, ct_column), small=True) is None}
    for row in table.rows:
        label = next(filter(None, sheet.rows[row]))
        if width(sheet.rows[row]) <= 2 and english_key(label) in _SUMMARIES:
            found.add(row)
    return found


def _read_cts(table: Table, column: int | None, cutoff: float) -> list[Reading]:
    """A column's cells. Each is a Ct, "undetected" or no result."""
    name = "" if column is None else table.name(column)
    entries = [
        Entry(table.sheet.cell(row, column), scale="ct", place=f"{table.sheet.place(row)}, {name}")
        for row in table.rows
    ]
    rule, readings = CellRule(scale="ct", cutoffs=(cutoff,)), []
    for reading in parse_entries(entries, table.file, typed=True):
        with naming_the_cell(table.file, reading.entry):
            has_ct = isinstance(reading.value, float)
            require(not isinstance(reading.value, str) or reading.value == "negative", NOT_A_CT)
            outcome = rule.outcome(reading)
        readings.append(reading if has_ct or outcome is None else Reading(reading.entry, None, "undetected"))
    return readings


def _pool_size(text: str, where: str) -> int:
    size = parse_number(text, small=True)
    if size is None or size != int(size) or not 1 <= size <= LARGEST_POOL:
        fault = f'the pool_size "{shorten(text)}" is not a number of samples' if text else "a pool_ct has no pool_size"
        raise PoolkitError(f"{where}: {fault}. Write how many samples the pool held, such as 8.")
    return int(size)


def _not_pairs(pairs: dict[int, Pair], sheet: Sheet, pool_column: int | None) -> set[int]:
    """Where rows name their pools: the rows that would count a pool twice, or credit it to the wrong sample."""
    pools = defaultdict(list)
    for row, pair in pairs.items():
        pools[sheet.cell(row, pool_column) or row, pair.pool_size, pair.pool_ct].append(row)
    left_out: set[int] = set()
    for (_, _, pool_ct), rows in pools.items():
        positives = [row for row in rows if pairs[row].ct is not None]
        if len(positives) > 1 and pool_ct is not None:
            left_out.update(rows)
        else:
            left_out.update(set(rows) - set(positives or rows[:1]))
    return left_out


def read_past_results(document: Document, cutoff: float) -> PastResults:
    """The positives and pairs in a table. A Ct at or past the cut-off counts as nothing detected."""
    notes = list(document.warnings)
    table = _find_table(document, notes)
    columns = _find_columns(table, notes)
    footers = _footers(table, columns["ct"])
    table = without_rows(table, footers)
    sheet = table.sheet
    id_column = next((column for column, title in table.titles.items() if id_kind(title)), None)
    remarks: dict[str, list[int]] = defaultdict(list, footer=sorted(footers))

    def before_cutoff(reading: Reading, row: int, remark: str) -> float | None:
        if not isinstance(reading.value, float):
            return None
        if reading.value >= cutoff:
            remarks[remark].append(row)
            return None
        return reading.value

    cts: dict[tuple[str | int, float], float] = {}
    pairs: dict[int, Pair] = {}
    own_cts, pool_cts = _read_cts(table, columns["ct"], cutoff), _read_cts(table, columns.get("pool_ct"), cutoff)
    for row, own, pooled in zip(table.rows, own_cts, pool_cts, strict=True):
        if own.status not in ("ok", "undetected"):
            remarks["no ct"].append(row)
            continue
        ct = before_cutoff(own, row, "late")
        if ct is not None:
            sample = (sheet.cell(row, id_column) or row, ct)
            if sample in cts:
                remarks["again"].append(row)
            cts[sample] = ct
        size = sheet.cell(row, columns.get("pool_size"))
        if pooled.status in ("ok", "undetected"):
            pool_size = _pool_size(size, f"{table.file}, {sheet.place(row)}")
            pairs[row] = Pair(ct, pool_size, before_cutoff(pooled, row, "late pool"), f"row {row + 1}")
        elif any(map(str.isdigit, size)):
            remarks["no pool"].append(row)
        elif own.status == "undetected":
            remarks["negative"].append(row)
    shared = _not_pairs(pairs, sheet, columns.get("pool"))
    remarks["shared"] = sorted(shared)
    for remark, text in _REMARKS.items():
        if rows := remarks[remark]:
            notes.append(rows_note(table, rows, text.format(cutoff=cutoff)))
    counted = tuple(pair for row, pair in pairs.items() if row not in shared)
    return PastResults(table.file, cutoff, tuple(cts.values()), counted, tuple(notes))
