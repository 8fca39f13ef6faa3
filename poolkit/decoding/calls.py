"""From probabilities to calls. Every rule here can only turn a call into a retest."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from poolkit.core.arrays import Array, pool_sizes, row_keys, splits
from poolkit.core.errors import require
from poolkit.decoding.evidence import Evidence, Tables, logit
from poolkit.decoding.posterior import Posterior
from poolkit.registry.assay import Likelihood

_SPEAKS = 0.5
"""Readings speak for "negative" when they halve the odds of positive, or lower them and include a negative well."""


class Finding(IntEnum):
    """A call, or the cause of a retest."""

    NEGATIVE = 0
    POSITIVE = 1
    IN_DOUBT = 2
    NOT_CLEARED = 3
    TWIN = 4
    NO_RESULT = 5
    UNCONVERGED = 6
    PREVALENCE = 7


@dataclass(frozen=True)
class Thresholds:
    """`positive` needs this probability or more, and `negative` less than this."""

    positive: float = 0.95
    negative: float = 0.01

    def __post_init__(self) -> None:
        message = "The thresholds need 0 < --negative-below <= 0.5 <= --positive-above < 1."
        require(0 < self.negative <= 0.5, message, "negative_below")
        require(0.5 <= self.positive < 1, message, "positive_above")


def _has_quiet_well(evidence: Evidence) -> Array:
    return np.asarray(evidence.matrix @ (evidence.outcome == 0).astype(np.int32) > 0)


def judge(
    evidence: Evidence, tables: Tables, blind: bool, posterior: Posterior, log_odds: Array, thresholds: Thresholds
) -> Array:
    """A Finding for each sample. A `blind` assay cannot see a lone positive."""
    matrix, probability = evidence.matrix, posterior.probability
    support = logit(probability) - log_odds
    cleared = support < np.where(_has_quiet_well(evidence) & (not blind), 0, np.log(_SPEAKS))
    if blind:
        # Only a well that holds enough known positives could have shown one more.
        known = probability > 0.5
        counts, total = known.astype(np.int32) @ matrix, int(known.sum())
        telling = tables.at(counts + 1, total + 1) < _SPEAKS * tables.at(counts, total)
        cleared &= matrix @ telling.astype(np.int32) > 0
    found = np.full(len(probability), Finding.IN_DOUBT)
    found[~cleared & (support < np.log(1 / _SPEAKS))] = Finding.NOT_CLEARED
    found[(probability - posterior.error >= thresholds.positive) & (support > 0.1)] = Finding.POSITIVE
    found[(probability < thresholds.negative) & cleared] = Finding.NEGATIVE

    group = np.unique(row_keys(matrix), return_inverse=True)[1]
    twins, positives = np.bincount(group), np.bincount(group, found == Finding.POSITIVE)
    unsettled = (twins > 1) & (np.bincount(group, probability) > 0.5) & (positives < twins)
    found[unsettled[group]] = Finding.TWIN
    found[posterior.doubtful] = Finding.UNCONVERGED
    found[splits(matrix) == 0] = Finding.NO_RESULT
    return found


def disagreeing(evidence: Evidence, model: Likelihood, found: Array, probability: Array) -> dict[int, int]:
    """Wells whose outcome cannot fit the calls, however the retests turn out, with the outcome that they imply."""
    # A retest with a negative well against it cannot go either way without some well being wrong.
    contested = (found > Finding.POSITIVE) & _has_quiet_well(evidence) & (model.least == 1)
    positive = (found == Finding.POSITIVE) | (contested & (probability > 0.5))
    possible = positive | ((found != Finding.NEGATIVE) & ~contested)
    fewest, most = (each.astype(np.int32) @ evidence.matrix for each in (positive, possible))
    known, open_ = int(positive.sum()), int(possible.sum() - positive.sum())
    cases = zip(*(a.tolist() for a in (pool_sizes(evidence.matrix), fewest, most, evidence.later)), strict=True)
    rows: dict[tuple[int, int, int, bool], Array] = {}
    wrong = {}
    for well, case in enumerate(cases):
        size, low, high, later = case
        if case not in rows:
            elsewhere = {known - low, known - low + min(1, open_ - (high - low)), *([0] * later)}
            counts = range(low, min(high, low + 64) + 1)
            rows[case] = np.max([model.likelihood(k, size, k + rest) for k in counts for rest in elsewhere], axis=0)
        if rows[case][evidence.outcome[well]] < 0.05:
            wrong[well] = int(np.argmax(model.likelihood(low, size, known)))
    return wrong
