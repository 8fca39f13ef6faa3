"""The array types that the package shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any
"""A `scipy.sparse.csr_array` of ones: a row for each sample, a column for each pool."""


def as_matrix(values: object) -> Matrix:
    """Any dense or sparse table of 0 and 1 as a Matrix."""
    matrix = sparse.csr_array(values if sparse.issparse(values) else np.asarray(values), dtype=np.int32)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def from_rows(rows: Any, columns: int) -> Matrix:
    """The Matrix whose row i has its ones at the positions `rows[i]`."""
    ends = np.cumsum([0, *map(len, rows)])
    indices = np.concatenate([np.zeros(0, np.int64), *rows]).astype(np.int64)
    return as_matrix(sparse.csr_array((np.ones(len(indices), np.int32), indices, ends), shape=(len(rows), columns)))


def rows_of(matrix: Matrix) -> list[list[int]]:
    """The positions of the ones in each row."""
    rows = matrix.tocsr()
    indices, ends = rows.indices.tolist(), rows.indptr.tolist()
    return [indices[ends[row] : ends[row + 1]] for row in range(rows.shape[0])]


def pool_sizes(matrix: Matrix) -> Array:
    """How many samples each pool holds."""
    return np.bincount(matrix.indices, minlength=matrix.shape[1])


def splits(matrix: Matrix) -> Array:
    """How many pools each sample is in."""
    return np.asarray(np.diff(matrix.indptr))


def members_among(matrix: Matrix, samples: Array) -> Array:
    """For each pool, how many of the flagged samples it holds."""
    return np.asarray(samples.astype(np.int32) @ matrix)


def pools_among(matrix: Matrix, pools: Array) -> Array:
    """For each sample, how many of the flagged pools it is in."""
    return np.asarray(matrix @ pools.astype(np.int32))


def row_keys(matrix: Matrix) -> Array:
    """A 64-bit hash of each row: samples in the same pools get the same key."""
    salt = np.random.default_rng(0).integers(0, 2**64, matrix.shape[1], dtype=np.uint64)
    return np.asarray(matrix.astype(np.uint64) @ salt)
