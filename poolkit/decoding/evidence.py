"""Readings as the decoder sees them: a column of the matrix for each well that has a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, as_matrix, pool_sizes, pools_among, splits
from poolkit.registry.assay import Likelihood

IMPOSSIBLE = -1e6
"""Stands for the logarithm of 0, so that sums stay finite."""
MOST_COUNT = 128
"""More positives than this in one pool read like this many."""
MOST_TOTAL = 40
"""Where the run's total matters, larger totals share one table."""


@dataclass(frozen=True)
class ReadRound:
    """One round's pools, and the wells that have a result."""

    pools: Matrix
    """Over all the samples of the run."""
    pool: Array
    """By well, as are the next three. `Evidence` has their meaning."""
    outcome: Array
    value: Array
    faint: Array
    helpers: Array
    """Known positives that were added to every pool, because the assay cannot see a lone one."""
    untested: Sequence[int] = ()
    """The pools on plates that were void or not run."""


@dataclass(frozen=True)
class Evidence:
    """The wells that have a result. Replicates and later rounds are further columns."""

    matrix: Matrix
    outcome: Array
    """Index into the model's outcomes."""
    value: Array
    """The number that was read, or NaN."""
    faint: Array
    """Whether the well showed something, but too little to count for a positive call."""
    round: Array
    """Counted from 0."""
    pool: Array
    """Equal for replicates of one pool."""
    owner: Array
    """The sample whose own test the well is, or -1."""
    partial: Array
    """Whether the well's round pooled only some of the samples, so that its total of positives is not the run's."""
    unread_pools: Array
    """By sample: how many of its pools have no result."""
    unread_own: Array
    """By sample: whether one of those was its own test."""
    own_tests: Array
    """By sample: how often it was tested alone, with or without a result. Replicates are one test."""
    models: Array | None = None
    """By well, where a model of numbers takes its scale from each plate: the model on that well's."""

    @property
    def later(self) -> Array:
        """Whether each well belongs to a retest round."""
        return np.asarray(self.round > 0)

    def columns(self, keep: Array) -> Evidence:
        """Only some of the wells."""
        by_well = ("outcome", "value", "faint", "round", "pool", "owner", "partial")
        kept = {name: getattr(self, name)[keep] for name in by_well}
        models = None if self.models is None else self.models[keep]
        return replace(self, matrix=self.matrix[:, keep], models=models, **kept)


def _owners(read: ReadRound) -> Array:
    """For each pool, the one sample that it tests, or -1."""
    tested = np.ones(read.pools.shape[0], np.int64)
    tested[read.helpers] = 0
    return np.where(tested @ read.pools == 1, (tested * np.arange(len(tested))) @ read.pools, -1)


def join_rounds(rounds: Sequence[ReadRound]) -> Evidence:
    """All rounds as one body of evidence."""
    pools = sparse.hstack([each.pools for each in rounds], "csr")
    offsets = np.cumsum([0, *(each.pools.shape[1] for each in rounds[:-1])])
    pool = np.concatenate([each.pool + offset for each, offset in zip(rounds, offsets, strict=True)])
    owners = np.concatenate([_owners(each) for each in rounds])
    unread = np.bincount(pool, minlength=pools.shape[1]) == 0
    tested = np.concatenate([~np.isin(np.arange(each.pools.shape[1]), each.untested) for each in rounds])
    partial = [number > 0 or not splits(each.pools).all() for number, each in enumerate(rounds)]
    return Evidence(
        matrix=as_matrix(pools[:, pool]),
        outcome=np.concatenate([each.outcome for each in rounds]),
        value=np.concatenate([each.value for each in rounds]),
        faint=np.concatenate([each.faint for each in rounds]),
        round=np.repeat(np.arange(len(rounds)), [len(each.pool) for each in rounds]),
        pool=pool,
        owner=owners[pool],
        partial=np.repeat(partial, [len(each.pool) for each in rounds]),
        unread_pools=pools_among(pools, unread),
        unread_own=np.isin(np.arange(pools.shape[0]), owners[unread]),
        own_tests=np.bincount(owners[tested & (owners >= 0)], minlength=pools.shape[0]),
    )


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


def _totals(model: Likelihood, samples: int) -> list[int | None]:
    """The totals of positives that each get a table."""
    if not model.uses_total:
        return [None]
    totals: list[int | None] = list(range(min(samples, MOST_TOTAL) + 1))
    if samples > MOST_TOTAL:
        totals.append(min(samples, MOST_COUNT + 1))
    return totals


def tabulate(evidence: Evidence, model: Likelihood, trusted: Array | None = None) -> Tables:
    """Look up the likelihood of every well. A `trusted` well cannot be a false alarm."""
    samples, wells = evidence.matrix.shape
    if trusted is None:
        trusted = np.zeros(wells, bool)
    total_unknown = evidence.partial & model.uses_total
    described = np.column_stack([pool_sizes(evidence.matrix), evidence.outcome, total_unknown, trusted]).astype(
        np.int64
    )
    _, first, kind = np.unique(described @ [4096, 4, 2, 1], return_index=True, return_inverse=True)
    most = int(min(MOST_COUNT, described[:, 0].max(initial=1)))
    totals = _totals(model, samples)
    likelihood = np.ones((len(first), len(totals), most + 1))
    for table, (size, outcome, partial, is_trusted) in zip(likelihood, described[first].tolist(), strict=True):
        table[:] = [model.table(size, total, most)[:, outcome] for total in totals]
        if partial:
            # Such a round holds an unknown share of the run's positives, so any total may be the one that counts.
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
