"""Codes for two positives under a ternary sum."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.common import classical, digits, symmetric
from poolkit_codes.fields import field

_LARGEST_DEGREE = 16


@dataclass
class Bch(Construction):
    """The paper's 2-separable code for sgt: the columns (x, x^3) of a BCH check matrix, 2r pools for 2^r - 1 samples.

    Under a yes/no model each pool is joined by its complement, which doubles the pools.
    """

    def codes(self, request: Request) -> Iterator[Code]:
        degree = max(3, request.samples.bit_length())
        suits = 1 <= classical(request) <= 2 and request.guarantee == "separable" and not request.errors
        if not suits or degree > _LARGEST_DEGREE:
            return
        gf = field(2**degree)
        x = np.arange(1, 2**degree)
        words = np.hstack([digits(part, 2, degree) for part in (x, gf.multiply(x, gf.multiply(x, x)))])
        name = f"BCH code over GF(2^{degree})"
        proof = "Proposition 4 of the paper: the code has distance 5"
        if symmetric(request):
            yield Code(words, name, proof)
            return
        if len(request.model.outcomes) > 2:
            yield Code(words, name)
        if request.named:
            yield Code(np.hstack([words, 1 - words]), f"{name}, with complements", proof)


def _nordstrom_robinson() -> Array:
    """The shortened code: 128 words of length 15, from the octacode over Z4 by the Gray map."""
    rows = np.array([np.roll([3, 1, 2, 1, 0, 0, 0], shift) for shift in range(4)])
    words = np.array(list(product(range(4), repeat=4))) @ np.column_stack([rows, -rows.sum(axis=1)]) % 4
    bits = np.hstack([words // 2, (words + 1) // 2 % 2])
    return np.asarray(bits[bits[:, 0] == 0, 1:])


def _dual_bch() -> Array:
    """1,024 words of length 31, at distances 12 to 20."""
    checks = field(32).exp[np.outer([1, 3], np.arange(31)) % 31]
    return np.asarray(digits(np.arange(1024), 2, 10) @ np.hstack([digits(row, 2, 5) for row in checks]).T % 2)


@dataclass
class Separating(Construction):
    """2-disjunct for sgt: codes in which no distance is twice the least, so that no word lies between two others."""

    def codes(self, request: Request) -> Iterator[Code]:
        if classical(request) != 2 or len(request.model.outcomes) < 3:
            return
        for words, name in ((_nordstrom_robinson(), "Nordstrom-Robinson code"), (_dual_bch(), "dual BCH code")):
            words[:, :3] ^= 1  # a translate: the same distances, and no sample in no pool
            yield Code(words, name)
