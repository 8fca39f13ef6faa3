"""Exact inference for parts with few wells, where a well tells only whether it holds a positive or not.

A set of positives then matters only through the union of its wells, and there are far fewer unions than sets. A table
has an entry for each union: the likelihood of the readings if those wells held a positive anyhow. Groups are taken in
one by one. A group is negative and leaves a union as it is, or is positive and adds its wells, so each entry becomes a
mean of two. In the end the entry of no wells is the likelihood of the readings. A well that is added twice is still
just added, so the entry of a group's own wells is the likelihood given that the group is positive.

Nothing is cut, and nothing is subtracted. Three things keep the table small: a well with a single group goes into that
group's prior, wells with the same members count as one, and the table takes in a well only when a group needs it.
"""

from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes, row_keys

_MOST_WELLS = 22
_LOW_WELLS = 8
"""The table's last axis is over the unions of this many wells, since numpy is slow along a short one."""
_LEAST_LOG = -460.0
"""Of a likelihood. Below this, rounding to zero could matter, or the readings are impossible."""


@dataclass(frozen=True)
class _Chances:
    """By group, given the wells that hold no other group."""

    negative: Array
    positive: Array
    """That any of its members is."""
    member: Array
    """That a given member is."""
    log_likelihood: Array
    """Of those wells."""


def _chances(size: Array, log_odds: Array, own_logs: Array) -> _Chances:
    log_odds = np.maximum(log_odds, -700)
    log_none = -size * np.logaddexp(0, log_odds)
    negative = log_none + own_logs[:, 0]
    positive = np.log(-np.expm1(log_none)) + own_logs[:, 1]
    member = -np.logaddexp(0, -log_odds) + own_logs[:, 1]
    either = np.logaddexp(negative, positive)
    return _Chances(np.exp(negative - either), np.exp(positive - either), np.exp(member - either), either)


def _shared_wells(groups: Matrix, logs: Array, well_part: Array) -> tuple[Array, Array]:
    """One of each set of like wells that several groups are in, and the log likelihoods of the whole set.

    They are in the order of their parts, the fullest first: most groups then come in while the table is small.
    """
    members = pool_sizes(groups)
    shared = np.flatnonzero(members > 1)
    _, first, alike = np.unique(row_keys(groups.T)[shared], return_index=True, return_inverse=True)
    summed = np.zeros((len(first), 2))
    np.add.at(summed, alike, logs[shared])
    wells = shared[first]
    order = np.lexsort((wells, -members[wells], well_part[wells]))
    return wells[order], summed[order]


def _take_in(table: Array, union: int, negative: float, positive: float) -> None:
    """Let a group with these wells be positive or not. The index of an entry has a bit for each of its wells."""
    high_wells = range(_LOW_WELLS, len(table).bit_length() - 1)
    by_well = table.reshape([2] * len(high_wells) + [-1])
    with_high = tuple(slice(1, 2) if union >> well & 1 else slice(None) for well in reversed(high_wells))
    low_unions = by_well.shape[-1]
    with_low = np.arange(low_unions) | union % low_unions
    if_positive = by_well[with_high].take(with_low, axis=-1)
    if_positive *= positive
    by_well *= negative
    by_well += if_positive


def _table(unions: Array, negative: Array, positive: Array, likelihoods: Array) -> Array:
    """The table of one part, with all of its groups taken in."""
    table = np.ones(1)
    wells = iter(likelihoods)
    for union, *chances in sorted(zip(unions.tolist(), negative.tolist(), positive.tolist(), strict=True)):
        while len(table) <= union:
            table = np.outer(next(wells), table).ravel()
        _take_in(table, union, *chances)
    return table


def sum_over_unions(
    groups: Matrix, size: Array, log_odds: Array, logs: Array, edges: Array, most_entries: float
) -> tuple[Array, Array]:
    """The probability of each group's members, and which parts that is known for.

    `logs` has each well's log likelihood without a positive and with one. A row of `edges` is where a part's groups and
    wells begin. A part is left alone if more than `most_entries` would have to be worked out for it.
    """
    parts = len(edges) - 1
    group_part, well_part = (np.repeat(np.arange(parts), counts) for counts in np.diff(edges, axis=0).T)
    chances = _chances(size, log_odds, groups @ (logs * (pool_sizes(groups) == 1)[:, None]))
    wells, well_logs = _shared_wells(groups, logs, well_part)
    well_starts = np.searchsorted(well_part[wells], np.arange(parts + 1))
    widths = np.diff(well_starts)

    bits = np.zeros(len(logs), np.int64)
    bits[wells] = 1 << np.minimum(np.arange(len(wells)) - well_starts[well_part[wells]], _MOST_WELLS)
    unions = groups @ bits
    entries = np.bincount(group_part, 2.0 ** np.frexp(unions)[1])
    solved = (widths <= _MOST_WELLS) & (entries <= most_entries)
    solved[group_part[chances.log_likelihood < _LEAST_LOG]] = False

    probability = chances.member.copy()
    for part in np.flatnonzero(solved & (widths > 0)):
        own = slice(edges[part, 0], edges[part + 1, 0])
        likelihoods = np.exp(well_logs[well_starts[part] : well_starts[part + 1]])
        table = _table(unions[own], chances.negative[own], chances.positive[own], likelihoods)
        solved[part] = table[0] > np.exp(_LEAST_LOG)
        if solved[part]:
            probability[own] *= table[unions[own]] / table[0]
    return probability, solved
