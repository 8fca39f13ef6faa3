"""Sets of positives that read alike, under any likelihood, by going through all of them."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, combinations, islice

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.progress import report
from poolkit.registry.assay import Likelihood

Pair = tuple[tuple[int, ...], tuple[int, ...]]
_BLOCK = 2_000_000
_ROWS = 256


def _unrank(rank: int, samples: int, size: int) -> tuple[int, ...]:
    """The set at a position of `combinations(range(samples), size)`."""
    chosen = []
    sample = 0
    for left in range(size, 0, -1):
        while rank >= (following := math.comb(samples - sample - 1, left - 1)):
            rank -= following
            sample += 1
        chosen.append(sample)
        sample += 1
    return tuple(chosen)


class Readouts:
    """The usual readouts of a dense design, for sets of positives of the sizes that a guarantee covers."""

    def __init__(self, words: Array, sizes: Array, model: Likelihood, positives: int) -> None:
        self.words = words.astype(np.int8)
        self.outcomes = len(model.outcomes)
        self.samples, self.pools = words.shape
        self.totals = [0, *range(model.least, min(positives, self.samples) + 1)]
        self._model = model
        self._sizes = sizes.tolist()
        self._usual: dict[int, Array] = {}

    def read(self, counts: Array, total: int) -> Array:
        """Outcomes for rows of counts."""
        if total not in self._usual:
            self._usual[total] = np.array([self._model.usual(size, total, total) for size in self._sizes], np.int8)
        return np.asarray(self._usual[total][np.arange(self.pools), counts])

    def of(self, members: tuple[int, ...]) -> Array:
        """Outcomes for one set."""
        return self.read(self.words[list(members)].sum(axis=0), len(members))

    def _blocks(self, size: int) -> Iterator[tuple[Array, Array]]:
        """All sets of one size in order, in blocks, with their counts by pool."""
        sets = combinations(range(self.samples), size)
        all_sets = math.comb(self.samples, size)
        rows = max(1, _BLOCK // max(self.samples, self.pools))
        for start in range(0, all_sets, rows):
            report("Verifying", start, all_sets)
            block = np.fromiter(chain.from_iterable(islice(sets, rows)), np.int64)
            block = block.reshape(min(rows, all_sets - start), size)
            yield block, self.words[block].sum(axis=1)

    def _set_at(self, position: int) -> tuple[int, ...]:
        for size in self.totals:
            sets = math.comb(self.samples, size)
            if position < sets:
                break
            position -= sets
        return _unrank(position, self.samples, size)

    def _hashes(self, total: int) -> Iterator[Array]:
        """The hashed readouts of all sets of one size, in order and in blocks.

        A readout's hash is a sum over pools, so adding each possible last sample to a block of smaller sets is one
        matrix product. The terms are small enough for floats to add them exactly.
        """
        largest_term = 2**53 // (2 * self.pools)
        salt = np.random.default_rng(0).integers(0, largest_term, (self.pools, self.outcomes)).astype(float)
        pools = np.arange(self.pools)
        columns = self.words.T.astype(float)
        if total == 0:
            yield salt[pools, self.of(())].sum(keepdims=True).astype(np.int64)
            return
        for sets, counts in self._blocks(total - 1):
            before, after = salt[pools, self.read(counts, total)], salt[pools, self.read(counts + 1, total)]
            hashes = before.sum(axis=1, keepdims=True) + (after - before) @ columns
            yield hashes[np.arange(self.samples) > sets.max(axis=1, initial=-1, keepdims=True)].astype(np.int64)

    @cached_property
    def _covered_hashes(self) -> Array:
        return np.concatenate([block for total in self.totals for block in self._hashes(total)])

    @cached_property
    def _covered_marks(self) -> Array:
        return np.concatenate([self._marks(counts, size) for size in self.totals for _, counts in self._blocks(size)])

    def _marks(self, counts: Array, total: int) -> Array:
        """Readouts as rows of 0 and 1 whose dot product counts the pools in which two agree."""
        return np.eye(self.outcomes, dtype=np.float32)[self.read(counts, total)].reshape(len(counts), -1)

    def _sets_hashed_to(self, value: int) -> list[tuple[int, ...]]:
        return [self._set_at(position) for position in np.flatnonzero(self._covered_hashes == value)[:8].tolist()]

    def equal_pair(self) -> Pair | None:
        """Two covered sets with the same readout."""
        ordered = np.sort(self._covered_hashes)
        for value in ordered[1:][ordered[1:] == ordered[:-1]]:
            for one, other in combinations(self._sets_hashed_to(value), 2):
                if np.array_equal(self.of(one), self.of(other)):
                    return one, other
        return None

    def close_pair(self, spare: int) -> Pair | None:
        """Two covered sets whose readouts differ in `spare` pools or fewer."""
        marks = self._covered_marks
        for start in range(0, len(marks), _ROWS):
            agreeing = marks[start : start + _ROWS] @ marks[start:].T
            np.fill_diagonal(agreeing, -np.inf)
            if agreeing.max() >= self.pools - spare:
                one, other = np.argwhere(agreeing >= self.pools - spare)[0].tolist()
                return self._set_at(start + one), self._set_at(start + other)
        return None

    def equal_larger(self, total: int) -> Pair | None:
        """A covered set, and a larger set of `total` positives, with the same readout."""
        ordered = np.sort(self._covered_hashes)
        low_bits = (1 << min(len(ordered).bit_length() + 6, 28)) - 1
        occupied = np.zeros(low_bits + 1, bool)  # a sieve that spares nearly every search of `ordered`
        occupied[ordered & low_bits] = True
        start = 0
        for hashes in self._hashes(total):
            sifted = np.flatnonzero(occupied[hashes & low_bits])
            nearest = ordered[np.searchsorted(ordered[:-1], hashes[sifted])]
            for position in sifted[nearest == hashes[sifted]].tolist():
                larger = _unrank(start + position, self.samples, total)
                for smaller in self._sets_hashed_to(hashes[position]):
                    if np.array_equal(self.of(smaller), self.of(larger)):
                        return smaller, larger
            start += len(hashes)
        return None

    def close_larger(self, total: int, spare: int) -> Pair | None:
        """As `equal_larger`, for readouts that differ in `spare` pools or fewer."""
        for sets, counts in self._blocks(total):
            for start in range(0, len(sets), _ROWS):
                agreeing = self._marks(counts[start : start + _ROWS], total) @ self._covered_marks.T
                if agreeing.max() >= self.pools - spare:
                    larger, smaller = np.argwhere(agreeing >= self.pools - spare)[0].tolist()
                    return self._set_at(smaller), tuple(sets[start + larger].tolist())
        return None
