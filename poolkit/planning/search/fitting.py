"""Cutting a shortened code to a request: evening out the pools, and splitting those that are too large.

For one code, the samples kept for N are among those kept for N + 1, so one more sample never needs fewer pools.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, as_matrix, pool_sizes, splits
from poolkit.core.constructions import Code, Request
from poolkit.planning.search.shortening import shortenings
from poolkit.theory.budget import spend

_MOST_EVENED = 20_000
_MOST_PASSES = 4000
_EVENING = 1e9
"""The steps for evening out one code."""
_STEPS_FOR_A_ROW = 8000
_STEPS_FOR_A_TRANSFER = 100


@dataclass(frozen=True)
class Fitting:
    """A code cut down to a request, with some pools deleted. `bound` is the fewest pools that it can end up with."""

    code: Code
    request: Request
    deleted: tuple[int, ...]
    bound: int

    @cached_property
    def _unsplit(self) -> Matrix:
        full = self.code.matrix
        wanted = self.request.samples
        spend(_STEPS_FOR_A_TRANSFER * full.nnz)
        rest = full[:, np.setdiff1d(np.arange(full.shape[1]), self.deleted)]
        spare = self.code.spare - (splits(full) - splits(rest))
        rest = _drop_spare(rest[np.flatnonzero(spare >= 0)], spare[spare >= 0])
        in_order = self.code.ordered and (not self.deleted or full.shape[0] > _MOST_EVENED)
        rest = rest[:wanted] if in_order else _even_selection(rest, wanted)
        return as_matrix(rest[:, np.flatnonzero(pool_sizes(rest))])

    @cached_property
    def matrix(self) -> Matrix:
        """The finished matrix."""
        return _split_pools(self._unsplit, self.request.max_pool_size or self.request.samples)

    @property
    def was_split(self) -> bool:
        return bool(self.matrix.shape[1] > self._unsplit.shape[1])

    @property
    def name(self) -> str:
        parts = [self.code.name]
        if self.deleted:
            parts.append(f"shortened by {len(self.deleted)}")
        if self.was_split:
            parts.append("large pools split")
        return ", ".join(parts)


def _drop_spare(matrix: Matrix, spare: Array) -> Matrix:
    """Take each sample out of as many of its fullest pools as it can spare."""
    if not spare.any():
        return matrix
    spend(_STEPS_FOR_A_ROW * int(np.count_nonzero(spare)))
    matrix = matrix.copy()
    sizes = pool_sizes(matrix)
    for sample in np.flatnonzero(spare):
        own = np.arange(matrix.indptr[sample], matrix.indptr[sample + 1])
        dropped = own[np.argsort(-sizes[matrix.indices[own]], kind="stable")[: spare[sample]]]
        matrix.data[dropped] = 0
        sizes[matrix.indices[dropped]] -= 1
    return as_matrix(matrix)


def _even_selection(matrix: Matrix, wanted: int) -> Matrix:
    """Drop the samples whose pools are fullest until `wanted` are left. A large code drops several at a time."""
    rows = matrix.shape[0]
    sizes = pool_sizes(matrix)
    words = matrix.astype(np.int64)
    kept = np.ones(rows, bool)
    one_pass = matrix.nnz + 10 * rows + _STEPS_FOR_A_ROW
    batch = 1 + int(rows // min(_MOST_PASSES, _EVENING / one_pass))
    spend(one_pass * (rows - wanted) / batch)
    order = np.random.default_rng(0).permutation(rows) if batch > 1 else np.arange(rows)[::-1]
    for surplus in range(rows - wanted, 0, -batch):
        crowding = (words @ sizes * rows + order) * kept
        fullest = [crowding.argmax()] if batch == 1 else np.sort(np.argpartition(crowding, -batch)[-batch:])
        for sample in fullest[:surplus]:
            kept[sample] = False
            sizes[matrix.indices[matrix.indptr[sample] : matrix.indptr[sample + 1]]] -= 1
    return matrix[np.flatnonzero(kept)]


def _split_pools(matrix: Matrix, largest: int) -> Matrix:
    """Divide each pool that is too large into even parts."""
    sizes = pool_sizes(matrix)
    if sizes.max() <= largest:
        return matrix
    columns = matrix.tocsc()
    parts = -(-sizes // largest)
    pool = np.repeat(np.arange(len(sizes)), sizes)
    part = (np.arange(len(pool)) - columns.indptr[pool]) * parts[pool] // sizes[pool]
    new_pool = (np.cumsum(parts) - parts)[pool] + part
    return as_matrix(sparse.coo_array((columns.data, (columns.indices, new_pool)), (matrix.shape[0], parts.sum())))


def usable_rows(code: Code, request: Request) -> Matrix:
    """A code's matrix without the rows that are in no pool or in too many."""
    matrix = as_matrix(code.matrix)
    if matrix.ndim != 2 or (matrix.data != 1).any():
        raise ValueError("its matrix must be a table of 0 and 1")
    weights = splits(matrix) - code.spare
    fits = (weights > 0) & (weights <= (request.max_splits or matrix.shape[1]))
    return matrix if fits.all() else matrix[np.flatnonzero(fits)]


def _pools_for_transfers(code: Code, request: Request) -> int:
    transfers = int(np.sort(splits(code.matrix) - code.spare)[: request.samples].sum())
    return -(-transfers // (request.max_pool_size or request.samples))


def fewest_pools_possible(code: Code, request: Request) -> int:
    """The fewest pools that shortening could bring a code to, so that a hopeless one need not be tried.

    At best, samples fall with the square of the pools, as they do in a code where two pools fix a sample.
    """
    weight = int(splits(code.matrix).min())
    used = np.count_nonzero(pool_sizes(code.matrix))
    shrink = (request.samples / code.matrix.shape[0]) ** (1 / min(weight, 2)) * (weight - code.spare) / weight
    return max(int(used * shrink), _pools_for_transfers(code, request))


def fittings(code: Code, request: Request) -> Iterator[Fitting]:
    """The ways to cut a code that are worth trying. Its matrix holds only usable rows, and enough of them."""
    rows, pools = code.matrix.shape
    wanted = request.samples
    needed = _pools_for_transfers(code, request)
    if rows == wanted and not code.spare:
        orders: set[tuple[int, ...]] = {()}
        pools = int(np.count_nonzero(pool_sizes(code.matrix)))
    else:
        orders = shortenings(code.matrix, code.spare, wanted, pools - needed if request.max_pool_size else pools)
    if request.max_pool_size:
        deepest = max(0, pools - needed)
        orders = {order[:depth] for order in orders for depth in range(min(len(order), deepest) + 1)}
    for order in sorted(orders):
        yield Fitting(code, request, order, max(pools - len(order), needed))
