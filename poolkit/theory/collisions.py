"""Sets of positives that read alike, under any likelihood, by going through all of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, islice

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.progress import report
from poolkit.registry.assay import Likelihood

Pair = tuple[tuple[int, ...], tuple[int, ...]]
_BLOCK = 400_000
_ROWS = 256
_SUSPECTS = 8
"""Repeated hashes that are traced back to their sets in one pass."""


@dataclass(frozen=True)
class _Hashed:
    """The hashed readouts of some sets: each of `smaller`, joined in turn by every sample before its first."""

    smaller: Array
    joiners: Array
    """How many samples join each."""
    hashes: Array

    def set_at(self, position: int) -> tuple[int, ...]:
        ends = self.joiners.cumsum()
        row = np.searchsorted(ends, position, side="right")
        return int(position - ends[row] + self.joiners[row]), *self.smaller[row].tolist()


class Readouts:
    """The usual readouts of a dense design, for sets of positives of the sizes that a guarantee covers."""

    def __init__(self, words: Array, sizes: Array, model: Likelihood, positives: int) -> None:
        self.words = words.astype(np.int8)
        self.outcomes = len(model.outcomes)
        self.samples, self.pools = words.shape
        self.totals = [0, *range(model.least, min(positives, self.samples) + 1)]
        self._model = model
        self._sizes, self._size_of_pool = np.unique(sizes, return_inverse=True)
        self._usual: dict[int, Array] = {}

    def _outcomes(self, total: int) -> Array:
        """The usual outcome by pool and count."""
        if total not in self._usual:
            by_size = np.array([self._model.usual(size, total, total) for size in self._sizes.tolist()], np.int8)
            self._usual[total] = by_size[self._size_of_pool]
        return self._usual[total]

    def read(self, counts: Array, total: int) -> Array:
        """Each pool's usual outcome, for rows of counts of positives."""
        return np.asarray(self._outcomes(total)[np.arange(self.pools), counts])

    def of(self, members: tuple[int, ...]) -> Array:
        """Each pool's usual outcome, for one set of positives."""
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
            yield block, self.words[block].sum(axis=1, dtype=np.int16)

    def _set_at(self, position: int) -> tuple[int, ...]:
        """The covered set in a row of `_covered_marks`."""
        covered = chain.from_iterable(combinations(range(self.samples), size) for size in self.totals)
        return next(islice(covered, position, None))

    @cached_property
    def _salt(self) -> Array:
        """A readout's hash is a sum of these, by pool and outcome. They are small enough for floats to add exactly."""
        largest_term = 2**53 // (2 * self.pools)
        return np.random.default_rng(0).integers(0, largest_term, (self.pools, self.outcomes)).astype(float)

    def _hashed(self, total: int) -> Iterator[_Hashed]:
        """All sets of one size, in blocks. Adding each sample to a block of smaller sets is one matrix product."""
        terms = np.take_along_axis(self._salt, self._outcomes(total), axis=1)
        rises = np.diff(terms, axis=1, append=0)
        first_of_pool = np.arange(self.pools) * (total + 1)
        ones = np.ones(self.pools)
        rows = self.words.astype(float)
        for smaller, counts in self._blocks(total - 1):
            places = counts + first_of_pool
            joiners = smaller.min(axis=1, initial=self.samples)
            hashes = rises.take(places) @ rows[: joiners.max()].T
            hashes += (terms.take(places) @ ones)[:, None]
            yield _Hashed(smaller, joiners, hashes[np.arange(joiners.max()) < joiners[:, None]].astype(np.int64))

    @cached_property
    def _empty_hash(self) -> int:
        return int(self._salt[np.arange(self.pools), self.of(())].sum())

    def _covered_blocks(self) -> Iterator[_Hashed]:
        """The covered sets, but for the empty one."""
        return chain.from_iterable(self._hashed(total) for total in self.totals[1:])

    @cached_property
    def _covered_hashes(self) -> Array:
        """The hashes of the covered sets, sorted. To store each one's set too would take several times the memory."""
        hashes = np.full(sum(math.comb(self.samples, total) for total in self.totals), self._empty_hash)
        start = 1
        for block in self._covered_blocks():
            hashes[start : start + len(block.hashes)] = block.hashes
            start += len(block.hashes)
        hashes.sort()
        return hashes

    @cached_property
    def _covered_marks(self) -> Array:
        return np.concatenate([self._marks(counts, size) for size in self.totals for _, counts in self._blocks(size)])

    def _marks(self, counts: Array, total: int) -> Array:
        """Readouts as rows of 0 and 1 whose dot product counts the pools in which two agree."""
        return np.eye(self.outcomes, dtype=np.float32)[self.read(counts, total)].reshape(len(counts), -1)

    def _sets_hashed_to(self, values: Array) -> Iterator[tuple[int, ...]]:
        """The covered sets that have one of a few hashes."""
        if self._empty_hash in values:
            yield ()
        for block in self._covered_blocks():
            yield from map(block.set_at, np.flatnonzero(np.isin(block.hashes, values)).tolist())

    def equal_pair(self) -> Pair | None:
        """Two covered sets with the same readout."""
        ordered = self._covered_hashes
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        for start in range(0, len(repeated), _SUSPECTS):
            first_to_read: dict[bytes, tuple[int, ...]] = {}
            for members in self._sets_hashed_to(repeated[start : start + _SUSPECTS]):
                first = first_to_read.setdefault(self.of(members).tobytes(), members)
                if first != members:
                    return first, members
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
        ordered = self._covered_hashes
        low_bits = (1 << min(len(ordered).bit_length() + 6, 27)) - 1
        occupied = np.zeros(low_bits + 1, bool)  # a sieve that spares nearly every search of `ordered`
        occupied[ordered & low_bits] = True
        for block in self._hashed(total):
            hashes = block.hashes
            sifted = np.flatnonzero(occupied[hashes & low_bits])
            nearest = ordered[np.searchsorted(ordered[:-1], hashes[sifted])]
            for position in sifted[nearest == hashes[sifted]].tolist():
                larger = block.set_at(position)
                for smaller in self._sets_hashed_to(hashes[[position]]):
                    if np.array_equal(self.of(smaller), self.of(larger)):
                        return smaller, larger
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
