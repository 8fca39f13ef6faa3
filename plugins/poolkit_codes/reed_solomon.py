"""Kautz and Singleton's codes: a sample is a polynomial, and its values name its pools."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Annotated

import numpy as np

from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.blocks import inner_codes
from poolkit_codes.common import classical, digits, incidence, layers, require_range, root
from poolkit_codes.fields import field, prime_power, prime_powers

_MOST_WORDS = 200_000
_MOST_SYMBOLS = 10_000_000
_PROOF = "two polynomials of degree below k agree in fewer than k places"


def values(q: int, k: int, length: int, words: int) -> Array:
    """The first polynomials of degree below k over GF(q), at `length` points; point q is infinity."""
    gf = field(q)
    coefficients = digits(np.arange(words), q, k)
    points = np.arange(min(length, q))
    result = np.zeros((words, len(points)), np.int64)
    for coefficient in coefficients.T[::-1]:
        result = gf.add(gf.multiply(result, points), coefficient[:, None])
    return np.column_stack([result, coefficients[:, -1]]) if length > q else result


def _length(request: Request, k: int) -> int:
    return classical(request) * (k - 1) + 2 * request.errors + 1


def _words(request: Request, q: int, k: int, length: int) -> int:
    """All the words where shortening them may pay; else just enough."""
    most = min(40 * request.samples, _MOST_WORDS, _MOST_SYMBOLS // length)
    return int(q**k) if q**k <= most else request.samples


@dataclass
class ReedSolomon(Construction):
    """Reed-Solomon codes over any prime power, with a pool for each symbol or with a small design inside."""

    q: Annotated[int | None, "field size: the pools in a layer"] = None
    k: Annotated[int | None, "coefficients of a polynomial: two samples share k - 1 pools at most"] = None
    length: Annotated[int | None, "layers: the pools a sample is in"] = None

    def __post_init__(self) -> None:
        require_range(2, 65536, q=self.q)
        require_range(2, 8, k=self.k)
        require_range(1, (self.q or 256) + 1, length=self.length)
        if self.q and not prime_power(self.q):
            raise ValueError(f"q must be a prime or a prime's power, such as {next(prime_powers(self.q))}")

    def _fields(self, request: Request, k: int, length: int) -> list[int]:
        least = max(root(request.samples, k), length - 1)
        if self.q:
            return [self.q] if self.q >= least else []
        fields = list(islice(prime_powers(least), 2))
        if request.max_pool_size:
            fields.append(next(prime_powers(max(least, length, -(-request.samples // request.max_pool_size)))))
        return sorted({q for q in fields if q < max(request.samples, 2 * length)})

    def codes(self, request: Request) -> Iterator[Code]:
        if not classical(request) and not (request.prevalence and self.length):
            return
        chosen = bool(self.q or self.length)
        for k in [self.k] if self.k else range(2, 7):
            length = self.length or _length(request, k)
            if length < _length(request, k) or length > (request.max_splits or length):
                continue
            for q in self._fields(request, k, length):
                if k > 2 and q ** (k - 1) >= 4 * request.samples and not self.k:
                    continue
                words = request.samples if chosen else _words(request, q, k, length)
                name = f"Reed-Solomon code (q={q}, k={k}, length={length})"
                yield Code(layers(values(q, k, length, words)), name, _PROOF, ordered=length <= q)
            if not chosen and classical(request):
                yield from _concatenated(request, k, length)


def _concatenated(request: Request, k: int, length: int) -> Iterator[Code]:
    for inner, inner_name in inner_codes(classical(request)):
        q = max(filter(prime_power, range(len(inner) + 1)))
        splits = length * inner.shape[1]
        if q ** (k - 1) < request.samples <= q**k and length <= q + 1 and splits <= (request.max_splits or splits):
            symbols = values(q, k, length, _words(request, q, k, splits))
            blocks = inner[symbols] + (inner.max() + 1) * np.arange(length)[:, None]
            name = f"Reed-Solomon code (q={q}, k={k}, length={length}) concatenated with {inner_name}"
            proof = "a disjunct code inside a disjunct code is disjunct"
            yield Code(incidence(blocks.reshape(len(blocks), -1)), name, proof, ordered=length <= q)


@dataclass
class ShiftedTransversal(Construction):
    """Thierry-Mieg's shifted transversal design, STD(n; q; layers), unshortened as labs know it."""

    q: Annotated[int | None, "a prime: the pools in a layer"] = None

    def __post_init__(self) -> None:
        require_range(2, 65521, q=self.q)
        if self.q and prime_power(self.q) != (self.q, 1):
            raise ValueError("q must be a prime")

    def codes(self, request: Request) -> Iterator[Code]:
        if not (request.named and classical(request)):
            return
        for k in range(2, 7):
            length = _length(request, k)
            even = -(-request.samples // (request.max_pool_size or request.samples))
            least = max(root(request.samples, k), length - 1)
            q = self.q or next(q for q in prime_powers(max(least, even)) if prime_power(q) == (q, 1))
            if q >= least and length <= (request.max_splits or length):
                name = f"shifted transversal design STD({request.samples}; {q}; {length})"
                yield Code(layers(values(q, k, length, request.samples)), name, _PROOF)
