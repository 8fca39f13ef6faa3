"""Multichannel designs for a prevalence: which sample columns and rows go together, so that few samples meet twice."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, as_matrix
from poolkit.core.constructions import Request
from poolkit.core.multichannel import COLUMN
from poolkit.core.text.words import count, listing
from poolkit.planning.multichannel.sample_lines import EMPTY, NOUNS, Deck, LinePooling, Lines, StrokeCode, stroke_code

USUAL_SPLITS = 2
"""Unless --max-splits allows more: a third pool for each sample is half as many strokes again, and seldom pays."""
_MOST_SPLITS = 4
_GRIDS_TOGETHER = 8
"""More plates than this are pooled in groups."""
_MEETING_AGAIN = 4.0
"""What it costs that two samples share one more pool, as a factor."""
_TRIED_OF_A_SHAPE = 4
_PROMISING = 1.25


class _Share(NamedTuple):
    """For one kind of line: the pool lines that each goes into, and the most lines in a pool line."""

    splits: int
    depth: int

    def pool_lines(self, lines: int) -> int:
        return max(self.splits, math.ceil(self.splits * lines / self.depth))


def _groups(deck: Deck) -> list[list[Lines]]:
    parts = np.array_split(np.arange(deck.grids), math.ceil(deck.grids / _GRIDS_TOGETHER))
    return [[kind.among((kind.grid >= part[0]) & (kind.grid <= part[-1])) for kind in deck.kinds] for part in parts]


def _shares(lines: Lines, splits: int, largest: int) -> list[_Share]:
    if splits == 0:
        return [_Share(0, 1)]
    counts = range(splits if splits == 1 else splits + 1, splits * len(lines) + 1)
    depths = {math.ceil(splits * len(lines) / pool_lines) for pool_lines in counts}
    fullest = (lines.samples != EMPTY).sum(axis=0).max() / len(lines)
    return [_Share(splits, depth) for depth in sorted(depths) if depth * fullest <= largest]


def _rough_tests(group: Sequence[Lines], shares: Sequence[_Share], prevalence: float) -> float:
    """Pools, and a retest for each sample that has a positive twin or another positive in each of its pools."""
    samples = int((group[0].samples != EMPTY).sum())
    pools, words, sizes = 0, 1, []
    for lines, share in zip(group, shares, strict=True):
        if share.splits:
            tips = int((lines.samples != EMPTY).any(axis=0).sum())
            pool_lines = share.pool_lines(len(lines))
            pools += tips * pool_lines
            words *= tips * math.comb(pool_lines, share.splits)
            sizes += [samples * share.splits / (tips * pool_lines)] * share.splits
    twins = max(samples / words - 1, 0)
    clean_twins = (1 - prevalence) ** (twins + min(twins, 1))
    hidden = math.prod(1 - (1 - prevalence) ** max(size - 1 - twins, 0) for size in sizes)
    return float(pools + samples * (1 - clean_twins + clean_twins * hidden))


def _promising(group: Sequence[Lines], request: Request) -> list[tuple[_Share, ...]]:
    """For each way to divide a sample's pools between columns and rows, the few depths that look best."""
    most = min(request.max_splits or USUAL_SPLITS, _MOST_SPLITS)
    largest = request.max_pool_size or request.samples
    found = []
    for shape in product(range(most + 1), repeat=len(group)):
        if 0 < sum(shape) <= most:
            options = product(*(_shares(lines, splits, largest) for lines, splits in zip(group, shape, strict=True)))
            ranked = sorted((_rough_tests(group, shares, request.prevalence or 0), shares) for shares in options)
            found += ranked[:_TRIED_OF_A_SHAPE]
    fewest = min((tests for tests, _ in found), default=0)
    return [shares for tests, shares in found if tests <= _PROMISING * fewest or sum(s.splits for s in shares) == 1]


def _assign_lines(lines: Lines, slots: Array, share: _Share, met: Array) -> Array:
    """A table of which sample line goes into which pool line. `met` counts the pools two wells share, and is updated.

    Lines in the same place on their plates are assigned one after the other, so that they part.
    """
    filled = lines.samples != EMPTY
    into = np.zeros((len(lines), share.pool_lines(len(lines))), bool)
    for line in np.lexsort((lines.grid, lines.number)):
        for _ in range(share.splits):
            meetings = (_MEETING_AGAIN ** met[slots[line], slots] * (filled[line] & filled)).sum(axis=1)
            is_full = into.sum(axis=0) >= share.depth
            best = np.lexsort((meetings @ into, is_full, into[line]))[0]
            others = slots[into[:, best]]
            met[slots[line], others] += 1
            met[others, slots[line]] += 1
            into[line, best] = True
    return into


def _slots(lines: Lines) -> Array:
    """By line and tip, a number for that well of the group. A column and a row agree where they cross."""
    number, tip = lines.number[:, None], np.arange(lines.channels)
    row, column = (tip, number) if lines.channels == COLUMN else (number, tip)
    return np.asarray(96 * (lines.grid - lines.grid.min())[:, None] + 12 * row + column)


def _assign_group(group: Sequence[Lines], shares: Sequence[_Share]) -> list[Array]:
    """Assign the lines of a group of plates. Rows go first: there are more columns to make up for them."""
    met = np.zeros((96 * _GRIDS_TOGETHER,) * 2, np.int8)
    assigned = [
        _assign_lines(lines, _slots(lines), share, met) for lines, share in zip(group[::-1], shares[::-1], strict=True)
    ]
    return assigned[::-1]


def _poolings(deck: Deck, groups: Sequence[Sequence[Lines]], shares: Sequence[_Share]) -> list[LinePooling]:
    known: dict[bytes, list[Array]] = {}
    assigned = []
    for group in groups:
        filling = _slots(group[0])[group[0].samples != EMPTY].tobytes()
        if filling not in known:
            known[filling] = _assign_group(group, shares)
        assigned.append(known[filling])
    return [
        LinePooling(lines, as_matrix(sparse.block_diag([sparse.coo_array(each[kind]) for each in assigned])))
        for kind, lines in enumerate(deck.kinds)
        if shares[kind].splits
    ]


def paired_codes(deck: Deck, request: Request) -> Iterator[StrokeCode]:
    """The multichannel designs that a rough formula finds cheap enough to be worth a forecast."""
    groups = _groups(deck)
    for shares in _promising(groups[0], request):
        code = stroke_code(_poolings(deck, groups, shares), deck.samples, request.max_pool_size)
        parts = [
            f"each {NOUNS[lines.channels]} into {count(share.splits, NOUNS[lines.channels])}"
            for lines, share in zip(deck.kinds, shares, strict=True)
            if share.splits
        ]
        yield replace(code, name=f"multichannel, {listing(parts)}")
