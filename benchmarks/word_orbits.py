"""Orbits of words under a group. A word is a whole number with a bit for each of its points."""

from typing import Any

import numpy as np
from numba import njit
from numba.extending import intrinsic, overload

from poolkit.plugin import Array

MOST_POINTS = 63


@intrinsic
def _population_count(_: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


def _bits_set(word: int) -> int:
    return int(word).bit_count()


@overload(_bits_set)
def _compiled_bits_set(word):
    return lambda word: _population_count(word)


def moved_bits(elements: Array) -> Array:
    """By point and group element, the bit of the point's image."""
    return np.ascontiguousarray(1 << elements.T.astype(np.int64))


def points_of(word: int) -> list[int]:
    return [point for point in range(MOST_POINTS) if word >> point & 1]


@njit(cache=True)
def images(moved: Array, word: int) -> Array:
    """A word's image under each element."""
    result = np.zeros(moved.shape[1], np.int64)
    while word:
        row = moved[_bits_set(word ^ (word - 1)) - 1]
        for element in range(len(result)):
            result[element] |= row[element]
        word &= word - 1
    return result


@njit(cache=True)
def _cycles(moved: Array) -> tuple[Array, Array]:
    """Each element's cycles as words, and how many it has."""
    points, order = moved.shape
    cycles = np.zeros((order, points), np.int64)
    counts = np.zeros(order, np.int64)
    for element in range(order):
        seen = 0
        for start in range(points):
            bit = 1 << start
            if seen & bit:
                continue
            while not seen & bit:
                seen |= bit
                cycles[element, counts[element]] |= bit
                bit = moved[_bits_set(bit - 1), element]
            counts[element] += 1
    return cycles, counts


@njit(cache=True)
def _union_of_cycles(cycles: Array, weight: int) -> int:
    """A word of this weight made of random cycles, or 0."""
    word = 0
    for _ in range(3 * weight):
        larger = word | cycles[int(np.random.random() * len(cycles))]
        if _bits_set(larger) == weight:
            return larger
        if _bits_set(larger) < weight:
            word = larger
    return 0


@njit(cache=True)
def draw_orbits(moved: Array, lightest: int, heaviest: int, overlap: int, draws: int, seed: int) -> tuple[Array, Array]:
    """The least words and the lengths of random orbits in which no two words share more than `overlap` points.

    Half the draws are words that some element keeps. Their orbits are short, and plain draws would seldom meet them.
    """
    np.random.seed(seed)
    order = moved.shape[1]
    cycles, counts = _cycles(moved)
    length_of = {}
    for draw in range(draws):
        element = np.random.randint(order) if draw % 2 else 0
        word = _union_of_cycles(cycles[element, : counts[element]], np.random.randint(lightest, heaviest + 1))
        if not word:
            continue
        least = word
        stabiliser = 0
        for image in images(moved, word):
            if image == word:
                stabiliser += 1
            elif _bits_set(image & word) > overlap:
                break
            least = min(least, image)
        else:
            length_of[least] = order // stabiliser
    return np.array(list(length_of.keys())), np.array(list(length_of.values()))


@njit(cache=True)
def clashes(words: Array, others: Array, overlap: int) -> Array:
    """For each word, how many of the others share more than `overlap` points with it."""
    counts = np.zeros(len(words), np.int64)
    for other in others:
        for index in range(len(words)):
            counts[index] += _bits_set(words[index] & other) > overlap
    return counts
