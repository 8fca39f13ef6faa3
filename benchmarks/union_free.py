"""Local search for a separable code for two positives that is a union of orbits.

Such a code is one in which all words, and all unions of two, differ. A bitmap holds those met so far. A step takes a
few orbits out, fills the code up again from the candidates, and is undone if it lost too much.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from word_orbits import images

from poolkit.plugin import Array

MOST_POOLS = 32
_MOST_WORDS = 20_000
_TEMPERATURE = 0.25
"""The loss that a step may usually keep, as a share of the longest orbit."""
_SIZE, _WORK = range(2)


class _State(NamedTuple):
    moved: Array
    candidates: Array
    """A word of each orbit."""
    unions: Array
    """A bit for each set of pools."""
    words: Array
    """The code, after the empty word, whose unions are the words themselves."""
    owners: Array
    """The orbit of each word."""
    member: Array
    hopeless: Array
    """Orbits that are no code even alone."""
    witness: Array
    """For each orbit, the word that last ruled it out and that word's orbit. It mostly does so again."""
    counters: Array


@njit(cache=True, inline="always")
def _is_met(unions: Array, union: int) -> bool:
    return unions[union >> 6] >> (union & 63) & 1 != 0


@njit(cache=True, inline="always")
def _flip(unions: Array, union: int) -> None:
    unions[union >> 6] ^= np.int64(1) << (union & 63)


@njit(cache=True)
def _flip_all(unions: Array, word: int, others: Array) -> None:
    for other in others:
        _flip(unions, word | other)


@njit(cache=True)
def _mark(unions: Array, words: Array, first: int) -> int:
    """Mark the unions of each word from `first` on with those before it, or none if one is met twice.

    Returns the position of the word at which that happened, or else the number of words.
    """
    for position in range(first, len(words)):
        word = words[position]
        for earlier in range(position):
            if _is_met(unions, word | words[earlier]):
                _flip_all(unions, word, words[:earlier])
                for marked in range(first, position):
                    _flip_all(unions, words[marked], words[:marked])
                return position
            _flip(unions, word | words[earlier])
    return len(words)


@njit(cache=True)
def _add(state: _State, orbit: int) -> bool:
    """Take an orbit in, if it fits."""
    size = state.counters[_SIZE]
    new = np.unique(images(state.moved, state.candidates[orbit]))
    end = size + len(new)
    if end > len(state.words):
        return False
    state.words[size:end] = new
    reached = _mark(state.unions, state.words[:end], size)
    state.counters[_WORK] += (reached - size + 1) * reached + 20 * state.moved.shape[1]
    if reached < end:
        state.hopeless[orbit] = size == 1
        return False
    state.owners[size:end] = orbit
    state.member[orbit] = True
    state.counters[_SIZE] = end
    return True


@njit(cache=True)
def _remove(state: _State, orbit: int) -> None:
    size = state.counters[_SIZE]
    words, owners = state.words, state.owners
    for position in range(size - 1, 0, -1):
        if owners[position] == orbit:
            word = words[position]
            size -= 1
            words[position], owners[position] = words[size], owners[size]
            _flip_all(state.unions, word, words[:size])
            state.counters[_WORK] += size
    state.member[orbit] = False
    state.counters[_SIZE] = size


@njit(cache=True)
def _fill(state: _State, orbits: Array) -> None:
    """Add each of these orbits that fits. One word speaks for its orbit, since the group keeps the unions too."""
    unions, words, member, witness = state.unions, state.words, state.member, state.witness
    work = 3 * len(orbits)
    for orbit in orbits:
        word = state.candidates[orbit]
        if member[orbit] or state.hopeless[orbit]:
            continue
        if member[witness[orbit, 1]] and _is_met(unions, word | witness[orbit, 0]):
            continue
        for position in range(state.counters[_SIZE] - 1, -1, -1):
            work += 1
            if _is_met(unions, word | words[position]):
                witness[orbit, 0], witness[orbit, 1] = words[position], state.owners[position]
                break
        else:
            _add(state, orbit)
    state.counters[_WORK] += work


@njit(cache=True)
def _step(state: _State, starts: Array, temperature: float) -> None:
    """Take one to three orbits out and fill up, the longest orbits first. Those taken out come last of their length."""
    size = state.counters[_SIZE]
    before = np.unique(state.owners[1:size])
    leaving = np.random.permutation(before)[: np.random.randint(1, 4)]
    for orbit in leaving:
        _remove(state, orbit)
    for run in range(len(starts) - 1):
        first, end = starts[run], starts[run + 1]
        middle = np.random.randint(first, end)
        state.hopeless[leaving] = True
        _fill(state, np.arange(middle, end))
        _fill(state, np.arange(first, middle))
        state.hopeless[leaving] = False
        _fill(state, leaving[(first <= leaving) & (leaving < end)])
    if size - state.counters[_SIZE] > temperature * np.random.exponential():
        for orbit in np.unique(state.owners[1 : state.counters[_SIZE]]):
            if orbit not in before:
                _remove(state, orbit)
        _fill(state, leaving)


@njit(cache=True)
def _search(state: _State, starts: Array, temperature: float, budget: float, seed: int) -> tuple[Array, int]:
    np.random.seed(seed)
    best = state.owners[:0].copy()
    while state.counters[_WORK] < budget:
        _step(state, starts, temperature)
        state.counters[_WORK] += 1000
        if state.counters[_SIZE] - 1 > len(best):
            best = state.owners[1 : state.counters[_SIZE]].copy()
    return state.candidates[np.unique(best)], len(best)


def largest_code(moved: Array, candidates: Array, lengths: Array, budget: float, seed: int) -> tuple[Array, int]:
    """A word from each orbit of the largest code met within `budget` look-ups, and the size of that code."""
    count = len(candidates)
    if not count:
        return candidates, 0
    order = np.argsort(-lengths, kind="stable")
    starts = np.append(np.unique(-lengths[order], return_index=True)[1], count)
    always_there = count  # the empty word's orbit
    state = _State(
        moved=moved,
        candidates=candidates[order],
        unions=np.zeros(2 ** len(moved) // 64 + 1, np.int64),
        words=np.zeros(_MOST_WORDS, np.int64),
        owners=np.full(_MOST_WORDS, always_there),
        member=np.arange(count + 1) == always_there,
        hopeless=np.zeros(count, bool),
        witness=np.tile([0, always_there], (count, 1)),
        counters=np.array([1, 0]),
    )
    return _search(state, starts, _TEMPERATURE * lengths.max(), float(budget), seed)
