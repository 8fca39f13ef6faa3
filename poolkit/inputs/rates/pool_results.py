"""The sizes and results in a table of pools, as counts for each row."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from poolkit.calling.scales import USUAL_CT_CUTOFF
from poolkit.core.arrays import Array
from poolkit.core.errors import PoolkitError
from poolkit.core.readings import Entry, Reading
from poolkit.core.text.numbers import decimal_mark, is_number, parse_number
from poolkit.core.text.words import count, heading_key, listing, shorten
from poolkit.estimation.counts import LARGEST_POOL
from poolkit.inputs.rates.pool_tables import Columns, meaning
from poolkit.tables.cells import parse_entries, result_word
from poolkit.tables.contents import counts_rows
from poolkit.tables.table import Table, rows_note, rows_where

_POSITIVE, _NEGATIVE, _NO_RESULT = 1, 0, -1
_CT_RANGE = (3, 60)
_CUTOFF_RANGE = (10, 60)
_MOST_POOLS = 10**9
_SURELY_NUMBERED = 5
_UNDETERMINED = {"undetermined", "undet", "und"}
_GAPS = {"", "na", "n/a", "n.a", "nan", "null"}
_RULES = {"ct": "Ct below {:g}", "signal": "a signal of {:g} or more", "falling": "a signal below {:g}"}


@dataclass(frozen=True)
class Threshold:
    """What the user said of the numbers in a column of results."""

    cutoff: float | None
    scale: str | None


@dataclass(frozen=True)
class PoolRows:
    """An entry for each row of the table."""

    size: Array
    pools: Array
    """Those with a result."""
    positive: Array
    no_result: Array
    rule: str
    """What made a number positive; empty without numbers."""


def is_gap(text: str) -> bool:
    """Whether a cell is empty, a dash or N/A."""
    return text.casefold().strip("-–—−.") in _GAPS


def places_of(table: Table, column: int) -> dict[str, str]:
    """Each text of a column once, with the first place where it stands."""
    first: dict[str, int] = {}
    for index, text in enumerate(table.cells(column)):
        first.setdefault(text, index)
    name = table.name(column)
    return {text: f"{table.place(index)}, {name}" for text, index in first.items()}


def _whole_numbers(table: Table, column: int) -> Array:
    """A column's numbers; -1 for a cell that is no whole number."""
    places = places_of(table, column)
    mark = decimal_mark(places)
    numbers = {}
    for text, place in places.items():
        try:
            # Where the column does not show its decimal mark, neither 1.000 nor 1,000 may pass.
            number = parse_number(text, mark or ("," if "." in text else ""))
        except PoolkitError as error:
            raise PoolkitError(f"{table.file}, {place}: {error}") from None
        numbers[text] = int(number) if number is not None and number.is_integer() and 0 <= number <= _MOST_POOLS else -1
    return np.array([numbers[text] for text in table.cells(column)])


def _refuse_first(table: Table, column: int, wrong: Array, fault: str) -> None:
    if wrong.any():
        index = int(wrong.argmax())
        text = table.sheet.cell(table.rows[index], column)
        cell = f'"{shorten(text)}"' if text else "an empty cell"
        raise PoolkitError(f"{table.file}, {table.place(index)}, {table.name(column)}: {cell} {fault}.")


def _counts(table: Table, column: int) -> Array:
    """A column's numbers of pools; -1 for a gap."""
    numbers = _whole_numbers(table, column)
    filled = np.array([not is_gap(text) for text in table.cells(column)])
    _refuse_first(table, column, (numbers < 0) & filled, "is not a number of pools. Write a whole number")
    return numbers


def _scale_of(table: Table, column: int, given: Threshold) -> str:
    """What a column's numbers are; empty where it has none but 0 and 1 for negative and positive."""
    if meaning(table.titles[column]).endswith("ct"):
        return "ct"
    numbers = {parse_number(text, small=True) for text in set(table.cells(column))} - {None}
    if numbers <= {0, 1}:
        return ""
    return given.scale or ("" if given.cutoff is None else "ct")


def _number_outcome(value: float, scale: str, cutoff: float | None) -> int:
    if not scale:
        if value in (_NEGATIVE, _POSITIVE):
            return int(value)
        raise PoolkitError(
            "is neither 0 nor 1. For Cts give --cutoff, and for signals also --scale signal. Counts of positive pools "
            'need a column "pools" beside them',
            "cutoff",
        )
    if cutoff is None:
        raise PoolkitError("is a signal, and a cut-off is never guessed. Give --cutoff", "cutoff")
    if scale == "ct" and not _CT_RANGE[0] <= value <= _CT_RANGE[1]:
        raise PoolkitError(
            f"is not a Ct from {_CT_RANGE[0]} to {_CT_RANGE[1]}. Write Undetermined where nothing was detected"
        )
    return int(value >= cutoff if scale == "signal" else value < cutoff)


def _outcome(reading: Reading, scale: str, cutoff: float | None) -> int:
    if isinstance(reading.value, float):
        return _number_outcome(reading.value, scale, cutoff)
    if reading.value in ("positive", "negative"):
        return int(reading.value == "positive")
    if reading.status == "ok":
        raise PoolkitError("is not a result that poolkit knows. Write positive, negative or inconclusive")
    if reading.status == "undetected":
        return _NEGATIVE
    return _POSITIVE if reading.status == "overflow" and scale == "signal" else _NO_RESULT


def _outcomes(table: Table, column: int, given: Threshold) -> tuple[Array, str]:
    """Each row's outcome, and the rule for its numbers."""
    scale = _scale_of(table, column, given)
    cutoff = USUAL_CT_CUTOFF if given.cutoff is None and scale == "ct" else given.cutoff
    if scale == "ct" and cutoff is not None and not _CUTOFF_RANGE[0] <= cutoff <= _CUTOFF_RANGE[1]:
        raise PoolkitError(
            f"{table.top()}: {table.name(column)} is read as Cts, so --cutoff must be from {_CUTOFF_RANGE[0]} to "
            f"{_CUTOFF_RANGE[1]}, not {cutoff:g}. For signals give --scale signal.",
            "cutoff",
        )
    entry_scale = "signal" if scale == "falling" else scale
    entries = [Entry(text, scale=entry_scale, place=place) for text, place in places_of(table, column).items()]
    outcomes = {}
    for reading in parse_entries(entries, table.file, typed=True):
        entry = reading.entry
        try:
            outcomes[entry.text] = _outcome(reading, scale, cutoff)
        except PoolkitError as error:
            raise PoolkitError(f'{table.file}, {entry.place}: "{shorten(entry.text)}" {error}.', error.field) from None
        if scale == "falling" and entry.text.startswith("<"):
            outcomes[entry.text] = _NO_RESULT  # below the reader's range is no sign of a negative here
    # A qPCR's word for no Ct is also a person's for inconclusive, where they have another word for negative.
    doubtful = {text for text in outcomes if heading_key(text) in _UNDETERMINED}
    if not scale and any(outcome == _NEGATIVE for text, outcome in outcomes.items() if text not in doubtful):
        outcomes |= dict.fromkeys(doubtful, _NO_RESULT)
    rule = _RULES[scale].format(cutoff) if scale and cutoff is not None else ""
    if scale == "ct" and given.cutoff is None:
        rule += " (the default cut-off)"
    return np.array([outcomes[text] for text in table.cells(column)]), rule


def _by_ct_and_word(table: Table, word: int, ct: int, given: Threshold, notes: list[str]) -> tuple[Array, str]:
    """The Ct decides. The word beside it can void it, or stand in for a missing one."""
    by_word, _ = _outcomes(table, word, Threshold(None, None))
    by_ct, rule = _outcomes(table, ct, given)
    voided = (by_word == _NO_RESULT) & np.array([not is_gap(text) for text in table.cells(word)])
    if rows := rows_where(table, (by_word != _NO_RESULT) & (by_ct != _NO_RESULT) & (by_word != by_ct)):
        notes.append(rows_note(table, rows, f"{table.name(word)} says otherwise, and the cut-off decided"))
    return np.select([voided, by_ct == _NO_RESULT], [_NO_RESULT, by_word], by_ct), rule


def _left_out_note(table: Table, column: int, no_result: Array, rule: str) -> str:
    cells = table.cells(column)
    texts = Counter(cells[index] for index in np.flatnonzero(no_result))
    kinds = listing((f'"{shorten(text, 24)}"' if text else "empty" for text, _ in texts.most_common()), 5, "or")
    text = f"no result ({kinds}), so {count(int(no_result.sum()), 'pool')} left out"
    if rule.startswith("Ct") and any(is_gap(each) or is_number(each) for each in texts):
        text += ". If that means no Ct, write Undetermined: leaving out negative pools makes the rates too high"
    return rows_note(table, rows_where(table, no_result), text)


def _has_counts(table: Table, columns: Columns) -> bool:
    """Whether the results are numbers of positive pools, and not one result for all pools of a row."""
    if columns.pools is None and columns.negative is None:
        return False
    if meaning(table.titles[columns.result]).endswith("ct"):
        return False
    words = set(map(result_word, set(table.cells(columns.result))))
    return not words & {"positive", "negative", "undetected"}


def _from_counts(table: Table, columns: Columns, pools: Array) -> tuple[Array, Array, Array]:
    """The pools with a result, the positive ones, and those without a result."""
    positive = _counts(table, columns.result)
    known = positive >= 0
    if columns.negative is not None:
        negative = _counts(table, columns.negative)
        _refuse_first(table, columns.negative, known & (negative < 0), "does not say how many were negative")
        pools = np.maximum(positive, 0) + np.maximum(negative, 0)
    _refuse_first(table, columns.result, positive > pools, "is more positive pools than the row has pools")
    return np.where(known, pools, 0), np.maximum(positive, 0), np.where(known, 0, pools)


def _pools_a_row(table: Table, columns: Columns) -> Array:
    if columns.pools is None:
        return np.ones(len(table.rows), int)
    if len(table.rows) >= _SURELY_NUMBERED and counts_rows(table.cells(columns.pools)):
        raise PoolkitError(f'{table.top()}: {table.name(columns.pools)} runs 1, 2, 3 like ids. If so, head it "pool".')
    pools = _counts(table, columns.pools)
    has_result = np.array([not is_gap(text) for text in table.cells(columns.result)])
    _refuse_first(table, columns.pools, (pools < 0) & has_result, "does not say how many pools were tested")
    return np.maximum(pools, 0)


def read_pool_rows(table: Table, columns: Columns, size: int | None, given: Threshold, notes: list[str]) -> PoolRows:
    """Count each row's pools. `size` is that of every pool, where no column has it."""
    all_pools = _pools_a_row(table, columns)
    rule = ""
    if _has_counts(table, columns):
        pools, positive, no_result = _from_counts(table, columns, all_pools)
    else:
        if columns.ct is None:
            outcomes, rule = _outcomes(table, columns.result, given)
        else:
            outcomes, rule = _by_ct_and_word(table, columns.result, columns.ct, given, notes)
        no_result = np.where(outcomes == _NO_RESULT, all_pools, 0)
        pools, positive = all_pools - no_result, np.where(outcomes == _POSITIVE, all_pools, 0)
    if no_result.any():
        notes.append(_left_out_note(table, columns.result, no_result, rule))
    if given.cutoff is not None and not rule:
        notes.append(f"{table.file}: the cut-off was not used, as {table.name(columns.result)} has no readings.")
    if columns.size is None:
        return PoolRows(np.full(len(pools), size), pools, positive, no_result, rule)
    sizes = _whole_numbers(table, columns.size)
    fault = f"is not a pool's size. Write how many individuals it held, from 1 to {LARGEST_POOL:,}"
    _refuse_first(table, columns.size, (pools > 0) & ((sizes < 1) | (sizes > LARGEST_POOL)), fault)
    return PoolRows(sizes, pools, positive, no_result, rule)
