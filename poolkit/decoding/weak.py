"""Weak positives: a sample that one pool misses is likely to be missed by its other pools too.

Where no noise is stated, a share of the positives is taken as weak, and a pool misses a weak one the more often the
larger it is. Each member of a quiet well has to have been missed there, whatever the others are. So quiet wells are
taken out of the problem, and what they say of a sample goes into that sample's prior, summed over weak and not weak.
"""

from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, from_rows, members_among, pool_sizes, pools_among
from poolkit.decoding.evidence import Evidence
from poolkit.decoding.signs import Signs
from poolkit.registry.assay import Assay

WEAK_SHARE = 0.2
HALF_MISSED_AT = 25
"""The pool size that misses a weak positive half the time. With the share above, this follows what a qPCR loses of
SARS-CoV-2 swabs: about 5 % in pools of 8, and 12 % in pools of 32."""
_NEAR_LIMIT = 6
_FAR_FROM_LIMIT_SHARE = 0.01
"""Numbers show how strong a sample is. One that its pools would still see 6 times more dilute is seldom missed by
several, as when a tip has clogged."""


@dataclass(frozen=True)
class Prior:
    """What is known of each sample, apart from the wells that are left to the inference."""

    plain_log_odds: Array
    """Before any reading."""
    log_odds: Array
    profile: Array
    """Each sample's row of `load_weights`."""
    load_weights: Array
    """The probability of each of the assay's loads, for a sample that is positive."""


def plain_prior(assay: Assay, log_odds: Array) -> Prior:
    """The prior when every well is left to the inference."""
    return Prior(log_odds, log_odds, np.zeros(len(log_odds), np.int64), assay.loads[1][None, :])


def weak_miss(size: Array | int) -> Array:
    """How often a pool misses a weak positive. A test of its own does not, beyond the assay's usual errors."""
    return np.asarray((size - 1) / (size - 1 + HALF_MISSED_AT - 1))


def _weak_share(assay: Assay, size: int) -> Array | float:
    """The share of positives that are weak, for each of the assay's loads."""
    if not assay.quantitative:
        return WEAK_SHARE
    near_limit = assay.silence(_NEAR_LIMIT * size, noise=False)
    return np.asarray(_FAR_FROM_LIMIT_SHARE + (WEAK_SHARE - _FAR_FROM_LIMIT_SHARE) * near_limit)


def _log_seen(evidence: Evidence, signs: Signs) -> Array:
    """For a sample with a quiet well: the log chance that, being weak, it showed where it is needed.

    The inference lets a positive show in all its remaining wells, so this makes up for that. It is needed in the wells
    that no sample without a quiet well could explain, and is taken as needed in one at least.
    """
    matrix = evidence.matrix
    shown = signs.needs > 0
    doubted = pools_among(matrix, signs.quiet) > 0
    orphaned = shown & (members_among(matrix, ~doubted) == 0)
    log_chances = np.where(shown, np.log1p(-weak_miss(pool_sizes(matrix))), 0)
    typical = (matrix @ log_chances) / np.maximum(pools_among(matrix, shown), 1)
    return np.where(doubted, typical * np.maximum(pools_among(matrix, orphaned), 1), 0)


def prior_after_quiet_wells(evidence: Evidence, signs: Signs, assay: Assay, log_odds: Array, weight: float) -> Prior:
    """Each sample's prior, given its quiet wells. `weight` scales the share of weak positives."""
    sizes, kind = np.unique(pool_sizes(evidence.matrix)[signs.quiet], return_inverse=True)
    quiet_by_size = (evidence.matrix[:, signs.quiet] @ from_rows(kind[:, None], len(sizes))).toarray()
    described = np.column_stack([quiet_by_size, _log_seen(evidence, signs).round(1)])
    profiles, profile = np.unique(described, axis=0, return_inverse=True)
    profile = profile.ravel()
    quiet_wells = profiles[:, :-1]
    seen = np.exp(profiles[:, -1:])

    usual = assay.loads[1]
    silence = np.array([assay.silence(size) for size in sizes.tolist()]).reshape(len(sizes), len(usual))
    missed = weak_miss(sizes)[:, None]
    if_ordinary = np.exp(quiet_wells @ np.log(np.maximum(silence, 1e-30)))
    if_weak = np.exp(quiet_wells @ np.log(np.maximum(missed + (1 - missed) * silence, 1e-30))) * seen
    weak = weight * _weak_share(assay, int(sizes.max(initial=1)))
    weights = usual * ((1 - weak) * if_ordinary + weak * if_weak) + 1e-300
    factor = weights.sum(axis=1)
    return Prior(log_odds, log_odds + np.log(factor)[profile], profile, weights / factor[:, None])
