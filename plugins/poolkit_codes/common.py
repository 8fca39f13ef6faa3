"""What the constructions share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from poolkit.plugin import Array, Code, Request


def incidence(blocks: Any, pools: int | None = None) -> Any:
    """The sparse matrix in which sample i is in the pools `blocks[i]`."""
    blocks = np.asarray(blocks)
    starts = np.arange(0, blocks.size + 1, blocks.shape[1])
    shape = len(blocks), pools or int(blocks.max()) + 1
    return sparse.csr_array((np.ones(blocks.size, np.int32), np.sort(blocks, axis=1).ravel(), starts), shape=shape)


def layers(symbols: Array) -> Any:
    """The matrix with a layer of pools for each column of `symbols`, and a pool for each symbol."""
    widths = symbols.max(axis=0) + 1
    return incidence(symbols + np.cumsum(widths) - widths)


def digits(numbers: Array, base: int, length: int) -> Array:
    """Each number's digits, least significant first."""
    return np.asarray(numbers[:, None] // base ** np.arange(length) % base)


def root(number: int, degree: int) -> int:
    """The least whole number whose power reaches `number`."""
    guess = max(1, round(number ** (1 / degree)))
    return guess if guess**degree >= number else guess + 1


def usual_outcome(request: Request, positives: int, total: int) -> int:
    """The most likely outcome of a large pool."""
    large = min(request.samples // 2, request.max_pool_size or request.samples)
    chances = list(request.model.likelihood(positives, max(large, total + 1), total))
    return chances.index(max(chances))


def _outcome_classes(request: Request) -> tuple[set[int], set[int], set[int]]:
    """The outcomes of a pool with none, some and all of the positives, up to one more than was asked for."""
    totals = range((request.positives or 0) + 2)
    return (
        {usual_outcome(request, 0, total) for total in totals},
        {usual_outcome(request, k, total) for total in totals for k in range(1, total)},
        {usual_outcome(request, total, total) for total in totals[1:]},
    )


def classical(request: Request) -> int:
    """The positives to guarantee, if codes for yes/no tests suit the request: any positive in a pool shows. Else 0."""
    none, some, every = _outcome_classes(request)
    if request.positives and none.isdisjoint(some | every):
        return request.positives
    return 0


def symmetric(request: Request) -> bool:
    """Whether the model tells none, some and all of the positives apart, as a ternary sum does."""
    none, some, every = _outcome_classes(request)
    return bool(request.positives) and none.isdisjoint(some | every) and some.isdisjoint(every)


def spare_pools(request: Request, weight: int, overlap: int) -> int:
    """By how many pools a code of this weight and overlap exceeds the request; negative if it falls short."""
    positives = classical(request)
    return weight - positives * overlap - 2 * request.errors - 1 if positives else -1


def overlap_code(request: Request, blocks: Array, overlap: int, name: str) -> Code:
    """A code of blocks that meet in `overlap` pools at most."""
    proof = f"no two samples share more than {overlap} of their pools"
    return Code(incidence(blocks), name, proof, spare=spare_pools(request, blocks.shape[1], overlap))


def orbit(blocks: Iterable[Sequence[int]], generators: Iterable[Sequence[int] | Array]) -> Array:
    """All images of some blocks under the group that some permutations generate. Read-only, so it can be cached."""
    moves = [np.asarray(permutation, np.int16) for permutation in generators]
    latest = np.sort(np.array(list(blocks), np.int16), axis=1)
    seen: set[bytes] = set()
    found = []
    while len(latest):
        new = unseen_rows(latest, seen)
        found.append(new)
        latest = np.sort(np.concatenate([move[new] for move in moves]), axis=1)
    return read_only(np.concatenate(found).astype(np.int64))


def unseen_rows(rows: Array, seen: set[bytes]) -> Array:
    """The rows that are not in `seen`, each once and in order. They are added to it."""
    new = []
    for index, key in enumerate(map(bytes, rows)):
        if key not in seen:
            seen.add(key)
            new.append(index)
    return rows[new]


def read_only(array: Array) -> Array:
    """The same array, locked so that callers who share it cannot change it."""
    array.setflags(write=False)
    return array


def require_range(least: int, most: int, **values: int | None) -> None:
    """Check whole-number parameters that may be left out."""
    for name, value in values.items():
        if value is not None and not least <= value <= most:
            raise ValueError(f"{name} must be from {least} to {most:,}")
