"""Reading a lab's past results: for each target, the positives' own Cts and those of their pools."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING

from poolkit.core.cts import USUAL_CUTOFF
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.readings import Entry, Reading
from poolkit.core.text.numbers import parse_number
from poolkit.core.text.words import distinct, plain_word, same_word, shorten
from poolkit.estimation.past import Pair, PastResults, PastTable
from poolkit.inputs.past_columns import Columns, CtColumns, find_columns, find_table, quoted
from poolkit.inputs.past_headings import size_in
from poolkit.inputs.samples.headings import id_kind
from poolkit.settings.options import LARGEST_POOL
from poolkit.settings.resolver import Settings
from poolkit.tables.cells import parse_entries
from poolkit.tables.contents import width
from poolkit.tables.footers import footer_rows
from poolkit.tables.headings import english_key
from poolkit.tables.outcomes import NOT_A_CT, CellRule, naming_the_cell
from poolkit.tables.phrases import looks_like_a_control
from poolkit.tables.table import Table, rows_note, without_rows
from poolkit.tables.text import trim

if TYPE_CHECKING:
    import pandas as pd

_SUMMARIES = {"mean", "average", "median", "sd", "stdev", "min", "max", "total", "sum", "count"}
_REMARKS = {
    "no ct": "no result under ct, so left out",
    "negative": "negative samples with no pool, so left out",
    "late": "a ct of {cutoff:g} or more, so taken as negative. If those are positives, give --cutoff",
    "no pool": "no result under pool_ct, so not counted as pairs; a Ct under ct still counts. If those pools "
    "read nothing, write Undetermined: leaving them out makes pooling look better than it is",
    "bound": "a bound that leaves room for a Ct under {cutoff:g}, so taken as no result",
    "late pool": "a pool_ct of {cutoff:g} or more, so taken as undetected",
    "shared": "the pool is in another row too, or holds several positives, so not counted as pairs",
    "again": "a sample and Ct that stand in an earlier row, so counted once among the positives",
}
"""What a warning says of rows that were not taken as they stand."""


def frame_document(frame: pd.DataFrame) -> Document:
    """A DataFrame as if it were a file, whose first row has the headings."""
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[trim(str(cell)) for cell in row] for row in [list(frame.columns), *cells]]
    return Document("The table", b"", (Sheet("", rows),))


def _footers(table: Table, ct_column: int) -> set[int]:
    """Totals and remarks. A row with a Ct is one only if it says that this is a mean or the like."""
    sheet = table.sheet
    found = {row for row in footer_rows(table, min(table.titles)) if width(sheet.rows[row]) <= 2}
    found = {row for row in found if parse_number(sheet.cell(row, ct_column), small=True) is None}
    summaries = {row for row in table.rows if english_key(next(filter(None, sheet.rows[row]))) in _SUMMARIES}
    last_sample = max(set(table.rows) - summaries - found, default=-1)
    return found | {row for row in summaries if row > last_sample or width(sheet.rows[row]) <= 2}


def _read_cts(table: Table, column: int, stated: float | None) -> list[Reading]:
    """A column's cells. Each is a Ct, "undetected" or no result. Only a bound that is none keeps its limit."""
    name = table.name(column)
    entries = [
        Entry(table.sheet.cell(row, column), scale="ct", place=f"{table.sheet.place(row)}, {name}")
        for row in table.rows
    ]
    cells, readings = parse_entries(entries, table.file, typed=True), []
    rule = CellRule(scale="ct", cutoffs=(stated or USUAL_CUTOFF,)).among(cells, cutoff_is_stated=stated is not None)
    for reading in cells:
        with naming_the_cell(table.file, reading.entry):
            has_ct = isinstance(reading.value, float)
            require(not isinstance(reading.value, str) or reading.value == "negative", NOT_A_CT)
            outcome = rule.outcome(reading)
        if rule.doubts_bound(reading):
            readings.append(replace(reading, status="invalid"))
        else:
            readings.append(
                reading if has_ct else Reading(reading.entry, None, "undetected" if outcome == 0 else "invalid")
            )
    return readings


def _pool_size(text: str, where: str) -> int:
    size = size_in(text) or parse_number(text, small=True)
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


def _read_target(table: Table, of_target: CtColumns, columns: Columns, stated_cutoff: float | None) -> PastResults:
    """One target's positives and pairs. A Ct at or past the cut-off counts as nothing detected."""
    sheet, cutoff = table.sheet, stated_cutoff or USUAL_CUTOFF
    ids = (column for column, title in table.titles.items() if id_kind(title) and column != of_target.own)
    id_column = next(ids, None)
    remarks: dict[str, set[int]] = defaultdict(set)

    def before_cutoff(reading: Reading, row: int, remark: str) -> float | None:
        if not isinstance(reading.value, float):
            return None
        if reading.value >= cutoff:
            remarks[remark].add(row)
            return None
        return reading.value

    def results(column: int) -> dict[int, Reading]:
        readings = list(zip(table.rows, _read_cts(table, column, stated_cutoff), strict=True))
        remarks["bound"] |= {row for row, reading in readings if reading.limit is not None}
        return {row: reading for row, reading in readings if reading.status in ("ok", "undetected")}

    own = results(of_target.own)
    own_cts = {row: before_cutoff(reading, row, "late") for row, reading in own.items()}
    remarks["no ct"] = set(table.rows) - set(own)
    remarks["negative"] = {row for row, reading in own.items() if reading.status == "undetected"}
    cts: dict[tuple[str | int, float], float] = {}
    for row, ct in own_cts.items():
        if ct is not None:
            sample = (sheet.cell(row, id_column) or row, ct)
            if sample in cts:
                remarks["again"].add(row)
            cts[sample] = ct

    counted: list[Pair] = []
    for column, size in of_target.pools.items():
        pooled, pairs = results(column), {}
        for row, ct in own_cts.items():
            stated = sheet.cell(row, columns.size)
            if row in pooled:
                pool_size = size or _pool_size(stated, f"{table.file}, {sheet.place(row)}")
                pairs[row] = Pair(ct, pool_size, before_cutoff(pooled[row], row, "late pool"), f"row {row + 1}")
            elif (size and ct is not None) or any(map(str.isdigit, stated)):
                remarks["no pool"].add(row)
        shared = _not_pairs(pairs, sheet, columns.pool)
        remarks["shared"] |= shared
        remarks["negative"] -= {*pairs, *remarks["no pool"]}
        counted += [pair for row, pair in pairs.items() if row not in shared]
    notes = [
        rows_note(table, sorted(remarks[remark]), text.format(cutoff=cutoff))
        for remark, text in _REMARKS.items()
        if remarks[remark]
    ]
    return PastResults(table.file, cutoff, tuple(cts.values()), tuple(counted), tuple(notes), of_target.target)


def _by_target(table: Table, columns: Columns) -> list[tuple[Table, CtColumns]]:
    """Each target's rows and columns."""
    if columns.target is None:
        return [(table, each) for each in columns.cts]
    (cts,) = columns.cts
    rows = defaultdict(list)
    for row in table.rows:
        rows[plain_word(table.sheet.cell(row, columns.target))].append(row)
    unnamed = rows.pop("", [])
    if len(rows) < 2:
        return [(table, replace(cts, target=next(iter(table.filled(columns.target)), cts.target)))]
    if lost := [row for row in unnamed if table.sheet.cell(row, cts.own)]:
        place = f"{table.file}, {table.sheet.place(lost[0])}"
        raise PoolkitError(f"{place}: {table.name(columns.target)} is empty. Write the target in every row.")
    return [
        (replace(table, span=span), replace(cts, target=table.sheet.cell(span[0], columns.target)))
        for span in rows.values()
    ]


def choose_targets(
    file: str, present: list[str], settings: Settings, may_hold_control: bool = True
) -> tuple[list[str], str]:
    """The targets to fit, and the internal control, as the table spells them."""

    def find(name: str, option: str) -> str:
        spelled = next((each for each in present if same_word(each, name)), None)
        has = f"it has {quoted(present)}" if any(present) else "it names none"
        require(spelled, f'{file}: there is no target "{shorten(name)}"; {has}.', option)
        return spelled or ""

    control = find(settings["control_target"], "control_target") if settings["control_target"] else ""
    wanted = distinct(find(name, "target") for name in settings["target"] or ())
    names = wanted or [name for name in present if not control or name != control]
    require(
        names and not (control and control in names),
        "The internal control cannot also be the target.",
        "control_target",
    )
    suspect = next(filter(looks_like_a_control, names), None)
    if suspect and may_hold_control and not wanted and len(present) > 1:
        raise PoolkitError(
            f"{file} has the targets {quoted(present)}. If {quoted([suspect])} is an internal control, give "
            f"--control-target {quoted([suspect])}. Or name the targets to fit, each with --target NAME.",
            "control_target",
        )
    return names, control


def read_past_results(document: Document, cutoff: float | None, settings: Settings) -> PastTable:
    """The positives and pairs of each target that is to be fitted."""
    notes = list(document.warnings)
    table = find_table(document, settings)
    columns = find_columns(table, settings, notes)
    if footers := set.intersection(*(_footers(table, each.own) for each in columns.cts)):
        notes.append(rows_note(table, sorted(footers), "totals or remarks, so left out"))
    parts = {cts.target: (rows, cts) for rows, cts in _by_target(without_rows(table, footers), columns)}
    names, control = choose_targets(table.file, list(parts), settings)
    if left_out := [name for name in parts if name not in (*names, control)]:
        notes.append(
            f"{table.file}: the limit does not cover {quoted(left_out)}, and decode calls only the targets that the "
            "assay file lists."
        )
    targets = tuple(_read_target(*parts[name], columns, cutoff) for name in names)
    return PastTable(targets, len(parts) > 1, control, tuple(notes))
