"""Stored separable codes for two positives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.common import classical, incidence, orbit, read_only
from poolkit_codes.seeds import SEPARABLE_CODES, Seed

_OFFERED = 3
"""Of the codes that hold the samples, the smallest few: a larger one can have lighter words or smaller pools."""


@cache
def words_of(seed: Seed) -> Array:
    """The code as a table of 0 and 1, the lightest words first."""
    parts = []
    for weight in sorted(set(map(len, seed.blocks))):
        blocks = [block for block in seed.blocks if len(block) == weight]
        parts.append(incidence(orbit(blocks, seed.generators), seed.points))
    return read_only(sparse.vstack(parts).toarray().astype(np.int8))


@dataclass
class UnionFree(Construction):
    """Two positives, separable: stored codes in which no two pairs of samples fill the same pools."""

    def codes(self, request: Request) -> Iterator[Code]:
        positives = (1, 2) if request.named else (2,)
        if classical(request) not in positives or request.guarantee != "separable" or request.errors:
            return
        large_enough = [seed for seed in SEPARABLE_CODES if seed.words >= request.samples]
        for seed in large_enough[:_OFFERED]:
            name = f"union-free code of {seed.words} words in {seed.points} pools"
            yield Code(words_of(seed), name, "a comparison of all unions of two words of the stored code")
