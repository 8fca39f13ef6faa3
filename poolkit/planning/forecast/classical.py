"""Exact figures for the textbook protocols: Dorfman, hierarchical, and arrays with or without a master pool.

In these a pool that shows anything is followed up, and a sample is positive when its own last test is. In an array,
samples at the crossings of positive rows and columns are retested; if only rows or only columns are positive, all
their samples are.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes, splits
from poolkit.core.protocol import INDIVIDUAL, LabProtocol
from poolkit.planning.stages import stage_matrix
from poolkit.registry.assay import Likelihood
from poolkit.theory.information import binomial


@dataclass(frozen=True)
class Performance:
    """What a scheme costs and how often it is right."""

    tests: float
    sensitivity: float
    specificity: float


class _NotTextbookError(Exception):
    """The scheme is none of the protocols."""


def _shows(model: Likelihood, size: int) -> Array:
    """The chance that a pool shows anything, by its count of positives."""
    most = min(size, 64)
    return np.pad(1 - model.table(size, None, most)[:, 0], (0, size - most), mode="edge")


def _arrays(matrix: Matrix) -> Counter[tuple[int, int]]:
    """The shapes of the full grids that a matrix consists of."""
    from scipy.sparse.csgraph import connected_components

    if (splits(matrix) != 2).any():
        raise _NotTextbookError
    crossings = matrix.T @ matrix
    _, part = connected_components(crossings, directed=False)
    sizes = pool_sizes(matrix)
    shapes: Counter[tuple[int, int]] = Counter()
    for pools in np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1]):
        meets = crossings[pools][:, pools].toarray() - np.diag(sizes[pools])
        is_column = meets[0] > 0
        if not np.array_equal(meets, is_column[:, None] ^ is_column):
            raise _NotTextbookError
        shapes[int((~is_column).sum()), int(is_column.sum())] += 1
    return shapes


def _array(rows: int, columns: int, p: float, model: Likelihood, reached: Array) -> Array:
    """Tests, true positives and false positives of one array, which is tested with the chance `reached[positives]`."""
    alarm, found = _shows(model, 1)
    if not all(np.allclose(chances[1:], chances[-1]) for chances in (reached, _shows(model, max(rows, columns)))):
        raise _NotTextbookError
    if not np.allclose(_shows(model, max(rows, columns))[:2], [alarm, found]):
        raise _NotTextbookError

    def retested(q: float, positive: bool) -> float:
        def quiet(others: int, holds_positive: bool = False) -> float:
            clean = 0.0 if holds_positive else q**others
            return float(clean * (1 - alarm) + (1 - clean) * (1 - found))

        def only_line(length: int, across: int) -> float:
            """The sample's line shows, and none of the lines across it does."""
            all_quiet = quiet(across) ** (length - 1)
            line_clean = 0.0 if positive else (q * quiet(across - 1)) ** (length - 1)
            return float(quiet(across - 1, positive) * (alarm * line_clean + found * (all_quiet - line_clean)))

        both = (1 - quiet(rows - 1, positive)) * (1 - quiet(columns - 1, positive))
        return both + only_line(columns, rows) + only_line(rows, columns)

    size = rows * columns
    q = 1 - p
    unlike = (reached[0] - reached[-1]) * q**size  # the master pool treats an array with no positive differently
    positives = size * p * reached[-1] * retested(q, True)
    negatives = size * (q * reached[-1] * retested(q, False) + unlike * retested(1.0, False))
    lines = (rows + columns) * (reached[-1] + unlike)
    return np.array([lines + positives + negatives, positives * found, negatives * alarm])


def _round(matrix: Matrix, stages: tuple[str, ...], p: float, model: Likelihood, reached: Array | None) -> Array:
    """The expected tests, true and false positives from this round on. `reached` is None for the first round."""
    if (splits(matrix) != 1).any():
        shapes = _arrays(matrix)
        if stages or (reached is not None and shapes.total() > 1):
            raise _NotTextbookError
        chances = np.ones(2) if reached is None else reached
        each_shape = [copies * _array(rows, columns, p, model, chances) for (rows, columns), copies in shapes.items()]
        return np.asarray(sum(each_shape))
    total = np.zeros(3)
    rate = np.array([p])
    for size, copies in Counter(pool_sizes(matrix).tolist()).items():
        tested = np.ones(size + 1)
        if reached is not None:
            tested = np.correlate(reached, binomial(matrix.shape[0] - size, rate)[0], "valid")
        shown = tested * _shows(model, size)
        total[0] += copies * tested @ binomial(size, rate)[0]
        if size == 1:
            total[1:] += copies * np.array([p * shown[1], (1 - p) * shown[0]])
        else:
            total += copies * _round(stage_matrix(size, stages, model), stages[1:], p, model, shown)
    return total


def stages_followed(stages: tuple[str, ...], protocol: LabProtocol) -> tuple[str, ...]:
    """A design's stages, up to the round in which the lab tests each sample alone."""
    return tuple(stage for round_, stage in enumerate(stages, 2) if protocol.strategy_in(round_) != INDIVIDUAL)


def textbook(matrix: Matrix, stages: tuple[str, ...], model: Likelihood, prevalence: float) -> Performance | None:
    """The exact figures, or None if the design is no textbook scheme."""
    try:
        tests, true, false = _round(matrix, stages, prevalence, model, None) / matrix.shape[0]
    except _NotTextbookError:
        return None
    return Performance(
        tests=float(tests * matrix.shape[0]),
        sensitivity=float(true / prevalence),
        specificity=float(1 - false / (1 - prevalence)),
    )
