"""Pools held against what their members read in other wells, over all rounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, members_among, pool_sizes, pools_among, rows_of
from poolkit.core.run import Observation, Round, Run
from poolkit.decoding.evidence import Evidence

FAR_STRONGER = 10
"""Cycles. Of 65 positive pools in a real study, none was more than 7.3 ahead of its member, dilution allowed for."""

_ROUNDS_THAT_CLEAR = 2


@dataclass(frozen=True)
class StrongPool:
    """A well that is far stronger than any member that could be its source."""

    well: int
    expected: float
    """The Ct that its strongest member would give it."""

    suspects: Array
    """Its members that have not yet read negative in two rounds."""


def settled_faint_wells(evidence: Evidence, has_pool_cutoff: bool) -> Array:
    """The faint wells whose members have all been negative alone since. The decoder is not told of them.

    Under a lab's own pool cut-off, a member that another pool has cleared needs no test of its own for that.
    """
    matrix, own, negative = evidence.matrix, evidence.owner >= 0, evidence.outcome == 0
    by_pools = has_pool_cutoff & (pools_among(matrix, negative) > 0)
    settled = np.zeros(len(own), bool)
    for number in np.unique(evidence.round[evidence.faint]):
        since = own & (evidence.round > number)
        alone = (pools_among(matrix, since & negative) > 0) & (pools_among(matrix, since & ~negative) == 0)
        cleared = (members_among(matrix, ~(alone | by_pools)) == 0) & (members_among(matrix, alone) > 0)
        settled |= evidence.faint & (evidence.round == number) & cleared
    return settled


def _strengths(evidence: Evidence, alone: Array) -> Array:
    """Each sample's Ct, at the earliest: that of its own test, or else what its weakest pool leaves room for.

    `alone` is each well's Ct without the dilution. A sample that a well speaks against gets infinity.
    """
    own = (evidence.owner >= 0) & (evidence.outcome > 0)
    shown_alone = pools_among(evidence.matrix, own) > 0
    entries = evidence.matrix.tocoo()
    samples, wells = entries.row, entries.col
    by_pools = np.full(len(shown_alone), -np.inf)
    np.fmax.at(by_pools, samples, np.where(evidence.outcome == 0, np.inf, alone)[wells])
    by_own = np.full(len(shown_alone), np.inf)
    np.minimum.at(by_own, evidence.owner[own], np.nan_to_num(alone[own], nan=-np.inf))
    return np.where(shown_alone, by_own, by_pools)


def strong_pools(
    evidence: Evidence, observations: Sequence[Observation], sources: Array | bool = True
) -> list[StrongPool]:
    """The pools that hold a member which showed, and yet are far stronger than it. Only `sources` count as such."""
    matrix = evidence.matrix
    cts = np.array([seen.value if seen.scale == "ct" else None for seen in observations], float)
    dilution = np.log2(np.maximum(pool_sizes(matrix), 1))
    pools = np.flatnonzero(~np.isnan(cts) & (evidence.outcome > 0) & ~evidence.faint & (evidence.owner < 0))
    if not len(pools):
        return []
    strengths = np.where(sources, _strengths(evidence, cts - dilution), np.inf)
    negative = evidence.outcome == 0
    rounds = sum(pools_among(matrix, negative & (evidence.round == each)) > 0 for each in np.unique(evidence.round))
    found = []
    for well, members in zip(pools.tolist(), map(np.array, rows_of(matrix[:, pools].T)), strict=True):
        expected = float(strengths[members].min() + dilution[well])
        if cts[well] + FAR_STRONGER < expected < np.inf:
            found.append(StrongPool(well, expected, members[np.asarray(rounds)[members] < _ROUNDS_THAT_CLEAR]))
    return found


def _sole_members(finished: Round | Run) -> dict[str, str]:
    design = finished.design
    members = zip(design.pools, rows_of(design.matrix.T), strict=True)
    return {pool: design.samples[rows[0]] for pool, rows in members if len(rows) == 1}


def repeats_of_own_tests(run: Run) -> set[str]:
    """This round's pools that hold one sample, which was faint when it was tested alone before."""
    shown = set()
    for finished in run.earlier:
        sole = _sole_members(finished)
        shown |= {sole[seen.pool] for seen in finished.observations if seen.faint and seen.pool in sole}
    return {pool for pool, sample in _sole_members(run).items() if sample in shown} if shown else set()
