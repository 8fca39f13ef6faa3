"""Codes read off a sample's number: for one positive, and the base-3 design for two."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, count
from typing import Any

import numpy as np
from scipy import sparse

from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.common import classical, digits, incidence, layers, unseen_rows

_LEXICODE_LENGTHS = (14, 18, 22)


def _subsets(pools: int, weight: int, wanted: int) -> Array:
    """All sets of `weight` pools; where they are far more than wanted, enough whole cyclic orbits, which are even."""
    if math.comb(pools, weight) <= 3 * wanted + 500:
        return np.array(list(combinations(range(pools), weight)))
    seen: set[bytes] = set()
    found = []
    rng = np.random.default_rng(0)
    while len(seen) < wanted + 2 * pools:
        shifts = (rng.permutation(pools)[:weight] + np.arange(pools)[:, None]) % pools
        found.append(unseen_rows(np.sort(shifts, axis=1), seen))
    return np.concatenate(found)


@dataclass
class Sperner(Construction):
    """One positive: each sample has its own set of equally many pools. No disjunct design has fewer pools."""

    def codes(self, request: Request) -> Iterator[Code]:
        if classical(request) != 1 or request.errors:
            return
        samples = request.samples
        largest = request.max_pool_size or samples
        options = []
        for weight in range(1, min(request.max_splits or 12, 12) + 1):
            fewest = max(weight, -(-samples * weight // largest))
            enough = next(pools for pools in count(fewest) if math.comb(pools, weight) >= samples)
            options.append((enough, weight))
        for pools, weight in sorted(options)[:2]:
            for size in (pools, pools + 1) if request.max_pool_size else (pools,):
                matrix = incidence(_subsets(size, weight, samples), size)
                yield Code(matrix, f"Sperner code, {weight} of {size} pools", "no sample's pools are among another's")


def _layer_sizes(samples: int, pools: int, heaviest: int) -> list[int]:
    """How many of the lightest words have weight 1, 2, ..."""
    sizes: list[int] = []
    while sum(sizes) < samples and len(sizes) < min(heaviest, pools):
        sizes.append(min(math.comb(pools, len(sizes) + 1), samples - sum(sizes)))
    return sizes


def _lexicode(samples: int, distance: int) -> Array | None:
    """The non-zero words of the greedy linear code."""
    for length in _LEXICODE_LENGTHS:
        space = np.arange(2**length, dtype=np.int32)
        words = np.array([0])
        near = np.bitwise_count(space) < distance
        while len(words) <= samples and not near.all():
            word = int(near.argmin())
            near |= near[space ^ word]
            words = np.concatenate([words, words ^ word])
        if len(words) > samples:
            return digits(words[1:], 2, int(words.max()).bit_length())
    return None


@dataclass
class Binary(Construction):
    """One positive, separable: the pools spell the sample's number in binary, with check digits under --errors."""

    def codes(self, request: Request) -> Iterator[Code]:
        if classical(request) != 1:
            return
        proof = "each sample has its own word" if request.guarantee == "separable" else ""
        if request.errors:
            words = _lexicode(request.samples, 2 * request.errors + 1)
            if words is not None:
                yield Code(words, f"binary code of distance {2 * request.errors + 1}", proof)
            return
        samples = request.samples
        largest = request.max_pool_size or samples
        for pools in count(samples.bit_length()):
            sizes = _layer_sizes(samples, pools, request.max_splits or pools)
            if sum(sizes) == samples and sum(w * n for w, n in enumerate(sizes, 1)) <= pools * largest:
                break
        for size in (pools, pools + 1) if request.max_pool_size else (pools,):
            parts: list[Any] = [incidence(_subsets(size, w, n), size) for w, n in enumerate(sizes, 1)]
            yield Code(sparse.vstack(parts), "binary code", proof)


@dataclass
class Base3(Construction):
    """Two positives, separable: Eppstein, Goodrich and Hirschberg's design, (q^2 + 5q) / 2 pools for 3^q samples."""

    def codes(self, request: Request) -> Iterator[Code]:
        if not 1 <= classical(request) <= 2 or request.guarantee != "separable" or request.errors:
            return
        length = next(length for length in count(2) if 3**length >= request.samples)
        if (length <= 9 or request.named) and length <= (request.max_splits or length):
            places = digits(np.arange(3**length), 3, length)
            equal = np.column_stack([places[:, a] == places[:, b] for a, b in combinations(range(length), 2)])
            matrix = sparse.hstack([layers(places), sparse.csr_array(equal)])
            yield Code(matrix, f"base-3 design, {length} digits", "Eppstein, Goodrich and Hirschberg's theorem")
