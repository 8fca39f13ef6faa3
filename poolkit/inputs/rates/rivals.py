"""Other columns that may hold the pools' results, beside the one that a heading led to."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.errors import PoolkitError
from poolkit.core.text.numbers import is_number, parse_number
from poolkit.inputs.rates.pool_results import CellOptions, PoolRows, is_gap
from poolkit.inputs.rates.pool_tables import Columns, meaning
from poolkit.tables.cells import in_own_words, result_word
from poolkit.tables.table import Table, rows_note, rows_where, without_columns

_BY_WORD = {"positive": 1, "negative": 0, "undetected": 0}
_NEITHER = -1


def _verdicts(table: Table, column: int, words: Mapping[str, str]) -> Array | None:
    """A column as 1, 0 and `_NEITHER`, if nearly all of its cells are result words or 0 and 1. Ones alone are none."""
    cells = table.cells(column)
    verdict_of, strangers = {}, []
    for text in dict.fromkeys(cells):
        word, number = result_word(in_own_words(text, words)), parse_number(text, small=True)
        verdict_of[text] = int(number) if number in (0, 1) else _BY_WORD.get(word, _NEITHER)
        if verdict_of[text] == _NEITHER and not (word or is_gap(text)):
            strangers.append(text)
        if len(strangers) > 3:
            return None
    verdicts = np.array([verdict_of[text] for text in cells])
    is_nearly_all = 10 * sum(map(cells.count, strangers)) <= len(cells)
    is_telling = any(verdict == 0 or (verdict == 1 and not is_number(text)) for text, verdict in verdict_of.items())
    return verdicts if is_nearly_all and is_telling else None


def _differing(table: Table, rows: PoolRows, words: Mapping[str, str]) -> Iterator[tuple[int, Array, bool]]:
    """Each column of verdicts that differ from the results: the rows where, and whether it mostly follows them."""
    for column in table.titles:
        if (verdicts := _verdicts(table, column, words)) is not None:
            both = (verdicts != _NEITHER) & (rows.pools > 0)
            theirs, ours = both & (verdicts == 1), both & (rows.positive > 0)
            if (theirs != ours).any():
                yield column, theirs != ours, bool(2 * (theirs & ours).sum() > min(theirs.sum(), ours.sum()))


def check_rivals(
    table: Table, columns: Columns, labels: Collection[int], rows: PoolRows, given: CellOptions, notes: list[str]
) -> None:
    """Refuse or name a column that would give other rates. Those that the user took as `labels` are none.

    A heading such as "result", or a cut-off that was stated, says which column is meant. A bare Ct does not.
    """
    is_headed = meaning(table.titles[columns.result]) in ("result", "positive")
    is_meant = is_headed or (given.cutoff is not None and bool(rows.rule))
    if (rows.pools > 1).any() and not rows.rule:  # a row that counts positive pools has no one verdict
        return
    others = without_columns(table, columns.size, columns.result, columns.ct, columns.pools, columns.negative, *labels)
    for column, differs, follows in _differing(others, rows, given.words):
        place, pair = rows_where(table, differs), [table.titles[each] for each in (column, columns.result)]
        if follows and not is_meant:
            text = (
                f"{table.name(column)} and {table.name(columns.result)} could each be the result, and they differ. "
                "Name one with --result-column"
            )
            raise PoolkitError(rows_note(table, place, text), "result_column", pair)
        if follows or not is_headed:
            text = (
                f"{table.name(column)} says otherwise than {table.name(columns.result)}, which was read. If it has "
                "the results, name it with --result-column"
            )
            notes.append(rows_note(table, place, text))
