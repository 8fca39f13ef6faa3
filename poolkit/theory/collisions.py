"""Sets of positives that read alike, under any likelihood, by going through all of them."""

import math
from collections.abc import Iterator
from itertools import chain, combinations, islice

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.progress import report
from poolkit.registry.assay import Likelihood

Pair = tuple[tuple[int, ...], tuple[int, ...]]
_BLOCK = 2_000_000


def _unrank(rank: int, samples: int, size: int) -> tuple[int, ...]:
    """The set at a position of `combinations(range(samples), size)`."""
    chosen, sample = [], 0
    for left in range(size, 0, -1):
        while rank >= (following := math.comb(samples - sample - 1, left - 1)):
            rank, sample = rank - following, sample + 1
        chosen.append(sample)
        sample += 1
    return tuple(chosen)


class Readouts:
    """The usual readouts of a dense design, for sets of positives of the sizes that a guarantee covers."""

    def __init__(self, words: Array, sizes: Array, model: Likelihood, positives: int) -> None:
        self.words, self.outcomes = words.astype(np.int8), len(model.outcomes)
        self.samples, self.pools = words.shape
        self.totals = [0, *range(model.least, min(positives, self.samples) + 1)]
        self.blind = model.least > 1
        self._usual = [
            np.array([model.usual(size, total, positives + 1) for size in sizes.tolist()], np.int8)
            for total in range(positives + 2)
        ]

    def read(self, counts: Array, total: int) -> Array:
        """Outcomes for rows of counts."""
        return np.asarray(self._usual[total][np.arange(self.pools), counts])

    def of(self, members: tuple[int, ...]) -> Array:
        """Outcomes for one set."""
        return self.read(self.words[list(members)].sum(axis=0), len(members))

    def _blocks(self, size: int) -> Iterator[tuple[Array, Array]]:
        """All sets of one size in order, in blocks, with their counts by pool."""
        sets, rows = combinations(range(self.samples), size), max(1, _BLOCK // max(self.samples, self.pools))
        for start in range(0, all_sets := math.comb(self.samples, size), rows):
            report("Verifying", start, all_sets)
            block = np.fromiter(chain.from_iterable(islice(sets, rows)), np.int64)
            block = block.reshape(min(rows, all_sets - start), size)
            yield block, self.words[block].sum(axis=1)

    def _set_at(self, position: int) -> tuple[int, ...]:
        for size in self.totals:
            if position < (sets := math.comb(self.samples, size)):
                break
            position -= sets
        return _unrank(position, self.samples, size)

    def equal_pair(self) -> Pair | None:
        """Two sets with the same readout.

        A readout's hash is a sum over pools, so adding each possible last sample to a block of smaller sets is one
        matrix product. The terms are small enough for floats to add them exactly.
        """
        salt = np.random.default_rng(0).integers(0, 2**53 // (2 * self.pools), (self.pools, self.outcomes))
        salt, pools, columns = salt.astype(float), np.arange(self.pools), self.words.T.astype(float)
        parts = [salt[pools, self.of(())].sum(keepdims=True)]
        for total in self.totals[1:]:
            for sets, counts in self._blocks(total - 1):
                before, after = salt[pools, self.read(counts, total)], salt[pools, self.read(counts + 1, total)]
                hashes = before.sum(axis=1, keepdims=True) + (after - before) @ columns
                parts.append(hashes[np.arange(self.samples) > sets.max(axis=1, initial=-1, keepdims=True)])
        hashes = np.concatenate(parts)
        ordered = np.sort(hashes)
        for value in ordered[1:][ordered[1:] == ordered[:-1]]:
            for one, other in combinations(map(self._set_at, np.flatnonzero(hashes == value)[:8].tolist()), 2):
                if np.array_equal(self.of(one), self.of(other)):
                    return one, other
        return None

    def close_pair(self, spare: int) -> Pair | None:
        """Two sets whose readouts differ in `spare` pools or fewer."""
        readouts = np.concatenate([self.read(counts, size) for size in self.totals for _, counts in self._blocks(size)])
        marks = np.eye(self.outcomes, dtype=np.float32)[readouts].reshape(len(readouts), -1)
        for start in range(0, len(marks), 256):
            agreeing = marks[start : start + 256] @ marks[start:].T
            np.fill_diagonal(agreeing, -np.inf)
            if agreeing.max() >= self.pools - spare:
                one, other = np.argwhere(agreeing >= self.pools - spare)[0].tolist()
                return self._set_at(start + one), self._set_at(start + other)
        return None

    def unnoticed_extra(self, spare: int) -> Pair | None:
        """A set, and that set with one more positive, whose readouts differ in `spare` pools or fewer."""
        columns = self.words.T.astype(np.float32)
        for total in self.totals[self.blind :]:
            for sets, counts in self._blocks(total):
                now = self.read(counts, total)
                outside, inside = (np.float32(1) * (self.read(counts + k, total + 1) != now) for k in (0, 1))
                changed = outside.sum(axis=1, keepdims=True) + (inside - outside) @ columns
                np.put_along_axis(changed, sets, np.inf, axis=1)
                if changed.min() <= spare:
                    row, extra = np.argwhere(changed <= spare)[0].tolist()
                    return tuple(sets[row].tolist()), tuple(sorted([*sets[row].tolist(), extra]))
        return None
