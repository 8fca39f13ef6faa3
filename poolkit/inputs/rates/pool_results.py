"""The sizes and results in a table of pools, as counts for each row."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.cts import USUAL_CUTOFF
from poolkit.core.errors import PoolkitError, require
from poolkit.core.readings import Entry, Reading
from poolkit.core.text.numbers import decimal_mark, is_number, parse_number
from poolkit.core.text.words import count, distinct, listing, shorten
from poolkit.inputs.rates.pool_tables import Columns, meaning
from poolkit.settings.options import LARGEST_POOL
from poolkit.tables.cells import in_own_words, is_bound, parse_entries, result_word
from poolkit.tables.contents import counts_rows
from poolkit.tables.outcomes import YES_OR_NO, CellRule, has_own_word_for_negative, naming_the_cell, require_ct_cutoffs
from poolkit.tables.table import Table, rows_note, rows_where

_POSITIVE, _NEGATIVE, _NO_RESULT, _OPEN_BOUND = 1, 0, -1, -2
"""An open bound is no result either, and leaves room for a positive."""

_MOST_POOLS = 10**9
_SURELY_NUMBERED = 5
_GAPS = {"", "na", "n/a", "n.a", "nan", "null"}
_RULES = {"ct": "Ct below {:g}", "signal": "a signal of {:g} or more", "falling": "a signal below {:g}"}


@dataclass(frozen=True)
class CellOptions:
    """What the user said of the cells in a column of results."""

    cutoff: float | None
    scale: str | None
    words: Mapping[str, str]

    def texts(self, table: Table, column: int) -> list[str]:
        """A column's cells, with poolkit's words in place of the lab's."""
        return [in_own_words(text, self.words) for text in table.cells(column)]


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


def _scale_of(table: Table, column: int, given: CellOptions) -> str:
    """What a column's numbers are; empty where it has none but 0 and 1 for negative and positive."""
    if meaning(table.titles[column]).endswith("ct"):
        return "ct"
    texts = set(given.texts(table, column))
    numbers = {parse_number(text, small=True) for text in texts} - {None}
    if numbers <= {0, 1} and (numbers or not any(map(is_bound, texts))):
        return ""
    return given.scale or ("" if given.cutoff is None else "ct")


def _outcome(reading: Reading, rule: CellRule) -> int:
    if isinstance(reading.value, float) and not rule.cutoffs:
        require(not rule.scale, "is a signal, and a cut-off is never guessed. Give --cutoff.", "cutoff")
        require(
            reading.value in rule.codes,
            "is neither 0 nor 1. For Cts give --cutoff, and for signals also --scale signal. Counts of positive pools "
            'need a column "pools" beside them.',
            "cutoff",
        )
    if rule.doubts_bound(reading):
        return _OPEN_BOUND
    outcome = rule.outcome(reading)
    return _NO_RESULT if outcome is None else outcome


def _outcomes(table: Table, column: int, given: CellOptions) -> tuple[Array, str]:
    """Each row's outcome, and the rule for its numbers in words."""
    scale = _scale_of(table, column, given)
    cutoff = USUAL_CUTOFF if given.cutoff is None and scale == "ct" else given.cutoff
    cutoffs = (cutoff,) if scale and cutoff is not None else ()
    if scale == "ct":
        require_ct_cutoffs(cutoffs, f"{table.top()}, {table.name(column)}")
    entry_scale = "signal" if scale == "falling" else scale
    places = places_of(table, column).items()
    entries = [Entry(in_own_words(text, given.words), scale=entry_scale, place=place) for text, place in places]
    readings = parse_entries(entries, table.file, typed=True)
    rule = CellRule(
        YES_OR_NO, scale, cutoffs, undetermined_is_unclear=not scale and has_own_word_for_negative(readings)
    ).among(readings, cutoff_is_stated=given.cutoff is not None)
    outcomes = {}
    for reading in readings:
        with naming_the_cell(table.file, reading.entry):
            outcomes[reading.entry.text] = _outcome(reading, rule)
    words = _RULES[scale].format(cutoff) if cutoffs else ""
    if scale == "ct" and given.cutoff is None:
        words += " (the default cut-off)"
    return np.array([outcomes[text] for text in given.texts(table, column)]), words


def _overruled_note(table: Table, column: int, differs: Iterable[object]) -> list[str]:
    rows = rows_where(table, differs)
    return [rows_note(table, rows, f"{table.name(column)} says otherwise, and the cut-off decided")] if rows else []


def _by_ct_and_word(table: Table, word: int, ct: int, given: CellOptions, notes: list[str]) -> tuple[Array, str]:
    """The Ct decides. The word beside it can void it, or stand in for a missing one, but clears no open bound."""
    by_word, _ = _outcomes(table, word, replace(given, cutoff=None, scale=None))
    by_ct, rule = _outcomes(table, ct, given)
    voided = (by_word == _NO_RESULT) & np.array([not is_gap(text) for text in table.cells(word)])
    notes += _overruled_note(table, word, (by_word != _NO_RESULT) & (by_ct >= _NEGATIVE) & (by_word != by_ct))
    stands_in = (by_ct == _NO_RESULT) | ((by_ct == _OPEN_BOUND) & (by_word == _POSITIVE))
    return np.select([voided, stands_in], [_NO_RESULT, by_word], by_ct), rule


def _open_bound_note(table: Table, column: int, pools: Array) -> str:
    bounds = distinct(shorten(text, 24) for text, left_out in zip(table.cells(column), pools, strict=True) if left_out)
    text = (
        f"a bound ({listing(bounds, 5, 'or')}) that leaves room for a positive, so {count(int(pools.sum()), 'pool')} "
        f'left out. If it means that nothing was found, give --word "{bounds[0]}=negative"'
    )
    return rows_note(table, rows_where(table, pools), text)


def _left_out_note(table: Table, column: int, no_result: Array, rule: str) -> str:
    cells = table.cells(column)
    texts = Counter(cells[index] for index in np.flatnonzero(no_result))
    kinds = listing((f'"{shorten(text, 24)}"' if text else "empty" for text, _ in texts.most_common()), 5, "or")
    text = f"no result ({kinds}), so {count(int(no_result.sum()), 'pool')} left out"
    if rule.startswith("Ct") and any(is_gap(each) or is_number(each) for each in texts):
        text += ". If that means no Ct, write Undetermined: leaving out negative pools makes the rates too high"
    return rows_note(table, rows_where(table, no_result), text)


def _has_counts(table: Table, columns: Columns, given: CellOptions) -> bool:
    """Whether the results are numbers of positive pools, and not one result for all pools of a row."""
    if columns.pools is None and columns.negative is None:
        return False
    if meaning(table.titles[columns.result]).endswith("ct"):
        return False
    words = set(map(result_word, set(given.texts(table, columns.result))))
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


def read_pool_rows(table: Table, columns: Columns, size: int | None, given: CellOptions, notes: list[str]) -> PoolRows:
    """Count each row's pools. `size` is that of every pool, where no column has it."""
    all_pools = _pools_a_row(table, columns)
    rule, open_bounds = "", np.zeros_like(all_pools)
    if _has_counts(table, columns, given):
        pools, positive, no_result = _from_counts(table, columns, all_pools)
    else:
        if columns.ct is None:
            outcomes, rule = _outcomes(table, columns.result, given)
        else:
            outcomes, rule = _by_ct_and_word(table, columns.result, columns.ct, given, notes)
        no_result = np.where(outcomes < _NEGATIVE, all_pools, 0)
        open_bounds = np.where(outcomes == _OPEN_BOUND, all_pools, 0)
        pools, positive = all_pools - no_result, np.where(outcomes == _POSITIVE, all_pools, 0)
    if (no_result > open_bounds).any():
        notes.append(_left_out_note(table, columns.result, no_result - open_bounds, rule))
    if open_bounds.any():
        notes.append(_open_bound_note(table, columns.result if columns.ct is None else columns.ct, open_bounds))
    if given.cutoff is not None and not rule:
        notes.append(f"{table.file}: the cut-off was not used, as {table.name(columns.result)} has no readings.")
    if columns.size is None:
        return PoolRows(np.full(len(pools), size), pools, positive, no_result, rule)
    sizes = _whole_numbers(table, columns.size)
    fault = f"is not a pool's size. Write how many individuals it held, from 1 to {LARGEST_POOL:,}"
    _refuse_first(table, columns.size, (pools > 0) & ((sizes < 1) | (sizes > LARGEST_POOL)), fault)
    return PoolRows(sizes, pools, positive, no_result, rule)
