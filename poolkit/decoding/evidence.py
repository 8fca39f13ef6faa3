"""Readings as the decoder sees them: a column of the matrix for each well that has a result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes
from poolkit.registry.assay import Likelihood

IMPOSSIBLE = -1e6
"""Stands for the logarithm of 0, so that sums stay finite."""
MOST_COUNT = 128
"""More positives than this in one pool read like this many."""
MOST_TOTAL = 40
"""Where the run's total matters, larger totals share one table."""


@dataclass(frozen=True)
class Evidence:
    """The wells that have a result. Replicates and later rounds are further columns."""

    matrix: Matrix
    outcome: Array
    """Index into the model's outcomes."""
    value: Array
    """The number that was read, or NaN."""
    later: Array
    """Whether the well belongs to a retest round."""
    pool: Array
    """Equal for replicates of one pool."""

    def columns(self, keep: Array) -> Evidence:
        """Only some of the wells."""
        return Evidence(self.matrix[:, keep], self.outcome[keep], self.value[keep], self.later[keep], self.pool[keep])


@dataclass(frozen=True)
class Tables:
    """Each well's likelihood. Wells of the same size and outcome share a kind."""

    kind: Array
    size: Array
    """By kind."""
    likelihood: Array
    """By kind, total (a single one if the model ignores it) and count of positives (the last stands for any more)."""

    def logs(self) -> Array:
        """The logarithm of the likelihood."""
        return np.where(self.likelihood > 0, np.log(np.maximum(self.likelihood, 1e-300)), IMPOSSIBLE)

    def at(self, counts: Array, total: int) -> Array:
        """Each well's likelihood at its count of positives."""
        _, totals, most = self.likelihood.shape
        return np.asarray(self.likelihood[self.kind, min(total, totals - 1), np.minimum(counts, most - 1)])


def tabulate(evidence: Evidence, model: Likelihood, trusted: Array | None = None) -> Tables:
    """Look up the likelihood of every well. A `trusted` well cannot be a false alarm."""
    samples, wells = evidence.matrix.shape
    flags = [evidence.later & model.uses_total, np.zeros(wells, bool) if trusted is None else trusted]
    described = np.column_stack([pool_sizes(evidence.matrix), evidence.outcome, *flags]).astype(np.int64)
    _, first, kind = np.unique(described @ [4096, 4, 2, 1], return_index=True, return_inverse=True)
    most = int(min(MOST_COUNT, described[:, 0].max(initial=1)))
    totals: list[int | None] = [None]
    if model.uses_total:
        totals = [*range(min(samples, MOST_TOTAL) + 1), *([min(samples, MOST_COUNT + 1)] * (samples > MOST_TOTAL))]
    likelihood = np.ones((len(first), len(totals), most + 1))
    for table, (size, outcome, later, is_trusted) in zip(likelihood, described[first].tolist(), strict=True):
        table[:] = [model.table(size, total, most)[:, outcome] for total in totals]
        if later:
            # A retest holds an unknown share of the run's positives, so any total may be the one that counts.
            possible = np.arange(len(totals))[:, None] >= np.minimum(np.arange(most + 1), len(totals) - 1)
            table[:] = np.where(possible, table, 0).max(axis=0)
        if is_trusted:
            table[:, 0] = 0
    changes = np.flatnonzero(np.abs(np.diff(likelihood, axis=2)).max(axis=(0, 1), initial=0) > 0)
    return Tables(kind, described[first, 0], likelihood[:, :, : changes.max(initial=0) + 2])


def logit(probability: Array | float) -> Array:
    """Log odds, finite even at 0 and 1."""
    bounded = np.clip(probability, 1e-300, 1 - 1e-16)
    return np.asarray(np.log(bounded) - np.log1p(-bounded))
