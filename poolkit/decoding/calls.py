"""From probabilities to calls: the rules."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from poolkit.core.arrays import Array, members_among, pools_among, row_keys, rows_of, splits
from poolkit.core.protocol import LabProtocol
from poolkit.decoding.evidence import Evidence, Tables, logit
from poolkit.decoding.posterior import Posterior
from poolkit.decoding.signs import Signs

_SPEAKS = 0.5
"""Readings speak for "negative" when they halve the odds of positive, or lower them and include a quiet well."""
_FOLLOWED_UP = 0.8
"""A well's likeliest members are those that hold this share of its members' probability."""
_GATHERED = 0.95
"""After a retest, that share is this one: another round for the few that were left out would cost a day."""
_AS_LIKELY = 0.5
"""So is any member at least half as likely as the last of those: sampled probabilities cannot tell them apart."""
_EXCUSED_BY_NOISE = 0.5
_EXCUSED_BY_RETESTS = 0.05
"""A well may be a false alarm once its members' probabilities add up to less than this: under a noise that the user
stated, and after its likeliest members were negative when tested alone."""


class Finding(IntEnum):
    """A call, or the cause of a retest. The causes of an inconclusive call come before the two answers."""

    CLOSED = -2
    UNSETTLED = -1
    NEGATIVE = 0
    POSITIVE = 1
    IN_DOUBT = 2
    NOT_CLEARED = 3
    TWIN = 4
    NO_RESULT = 5
    UNCONVERGED = 6
    PREVALENCE = 7
    FOLLOW_UP = 8
    UNCONFIRMED = 9
    FAINT = 10
    DROPPED = 11
    STRONG_POOL = 12
    TO_CONFIRM = 13
    POOL_SHOWED = 14


def is_open(found: Array) -> Array:
    """Which samples are retests."""
    return np.asarray(found > Finding.POSITIVE)


def calls_of(found: Array) -> list[str]:
    """Each sample's call."""
    calls = np.array(["inconclusive", "negative", "positive", "retest"], object)
    return list(calls[np.clip(found, Finding.UNSETTLED, Finding.IN_DOUBT) - Finding.UNSETTLED])


def held_by_protocol(found: Array, evidence: Evidence, signs: Signs, protocol: LabProtocol) -> Array:
    """The findings, with the samples that the lab's protocol wants to see alone as retests."""
    if protocol.confirms:
        found = np.where((found == Finding.POSITIVE) & ~signs.own.confirms, Finding.TO_CONFIRM, found)
    if protocol.pool_size:
        showed = pools_among(evidence.matrix, (signs.needs > 0) & (evidence.owner < 0)) > 0
        followed_up = pools_among(evidence.matrix, evidence.later & ((evidence.owner >= 0) | signs.quiet)) > 0
        found = np.where((found == Finding.NEGATIVE) & showed & ~followed_up, Finding.POOL_SHOWED, found)
    return found


@dataclass(frozen=True)
class Thresholds:
    """`positive` needs this probability or more, and `negative` less than this."""

    positive: float = 0.95
    negative: float = 0.01
    negative_stated: bool = False
    """The user gave it, so it holds even after a negative test of a sample's own."""


@dataclass(frozen=True)
class Judge:
    """Applies the rules for calls to one run's evidence."""

    evidence: Evidence
    signs: Signs
    tables: Tables
    thresholds: Thresholds
    noise_stated: bool
    protocol: LabProtocol

    def findings(self, posterior: Posterior, log_odds: Array) -> Array:
        """A Finding for each sample, from its posterior and its prior."""
        matrix, own = self.evidence.matrix, self.signs.own
        probability = posterior.probability
        in_faint_well = pools_among(matrix, self.evidence.faint) > 0
        found = self._by_thresholds(posterior, log_odds)
        found[(found == Finding.POSITIVE) & own.objects] = Finding.UNCONFIRMED
        found[(found == Finding.POSITIVE) & ~own.confirms & in_faint_well] = Finding.FAINT
        found[self._unsettled_twins(found, probability)] = Finding.TWIN
        found[posterior.doubtful] = Finding.UNCONVERGED
        found[splits(matrix) == 0] = Finding.NO_RESULT
        found[self._negative_at_its_word(found, logit(probability) < log_odds)] = Finding.NEGATIVE
        found[self._to_follow_up(found, probability)] = Finding.FOLLOW_UP
        return found

    def _by_thresholds(self, posterior: Posterior, log_odds: Array) -> Array:
        probability = posterior.probability
        support = logit(probability) - log_odds
        cleared = self._cleared(probability, support)
        found = np.full(len(probability), Finding.IN_DOUBT)
        found[~cleared & (support < np.log(1 / _SPEAKS))] = Finding.NOT_CLEARED
        found[(probability - posterior.error >= self.thresholds.positive) & (support > 0.1)] = Finding.POSITIVE
        found[(probability < self.thresholds.negative) & cleared] = Finding.NEGATIVE
        return found

    def _cleared(self, probability: Array, support: Array) -> Array:
        """The samples that the readings speak for. `support` is what they added to each one's log odds."""
        matrix, signs = self.evidence.matrix, self.signs
        lowered = support < np.where(pools_among(matrix, signs.quiet) > 0, 0, np.log(_SPEAKS))
        # A well that is blind to a lone positive could show one more only beside enough known ones.
        known = probability > 0.5
        counts, total = members_among(matrix, known), int(known.sum())
        telling = self.tables.at(counts + 1, total + 1) < _SPEAKS * self.tables.at(counts, total)
        return np.asarray(lowered & (pools_among(matrix, signs.sighted | telling) > 0))

    def _negative_at_its_word(self, found: Array, lowered: Array) -> Array:
        """Open samples with a clear negative test of their own, or of the lab's plain pool, and no well against them.

        Where positives are common or the assay is poor, one such test stays over the threshold. A lab that does not
        pool would report it all the same.
        """
        matrix, signs = self.evidence.matrix, self.signs
        clear = signs.quiet & ((self.evidence.owner >= 0) | bool(self.protocol.pool_size))
        against = members_among(matrix, found == Finding.POSITIVE) < signs.needs
        spoken_for = lowered & (pools_among(matrix, clear) > 0) & (pools_among(matrix, against) == 0)
        return np.asarray(is_open(found) & spoken_for & (not self.thresholds.negative_stated))

    @cached_property
    def _twin_group(self) -> Array:
        """A number for each sample, which is the same for samples that are in the same wells."""
        return np.unique(row_keys(self.evidence.matrix), return_inverse=True)[1]

    def _unsettled_twins(self, found: Array, probability: Array) -> Array:
        """Samples in the same wells, of which some are probably positive and not all are called so."""
        group = self._twin_group
        twins, positives = np.bincount(group), np.bincount(group, found == Finding.POSITIVE)
        unsettled = (twins > 1) & (np.bincount(group, probability) > 0.5) & (positives < twins)
        return np.asarray(unsettled[group])

    def _to_follow_up(self, found: Array, probability: Array) -> Array:
        """The likeliest members of wells that showed something which the other calls do not account for.

        In a large pool each member can be under the threshold for negative, though one of them is surely positive.
        """
        matrix, signs = self.evidence.matrix, self.signs
        positive = found == Finding.POSITIVE
        waiting = (found == Finding.NEGATIVE) & ~signs.own.negative
        in_question = (probability * ~positive) @ matrix
        at_stake = (probability * waiting) @ matrix
        negative_on_retest = signs.own.negative & (pools_among(matrix, self.evidence.later) > 0)
        retested = members_among(matrix, negative_on_retest) > 0

        unsettled = members_among(matrix, positive) < signs.needs
        unattended = members_among(matrix, found != Finding.NEGATIVE) < signs.needs
        share = _GATHERED if self.evidence.later.any() else _FOLLOWED_UP
        unattended |= (probability * (is_open(found) & ~signs.own.negative)) @ matrix < share * in_question
        excused = retested & (at_stake < _EXCUSED_BY_RETESTS) & (members_among(matrix, is_open(found)) == 0)
        if self.noise_stated:
            excused |= in_question < _EXCUSED_BY_NOISE
        wells = np.flatnonzero(unsettled & unattended & ~excused)

        chosen = np.zeros(len(found), bool)
        for well, members in zip(wells, rows_of(matrix[:, wells].T), strict=True):
            suspects = np.array([member for member in members if not positive[member]], int)
            # When the likeliest were not the source, all the others follow at once, so that the rounds end.
            if not retested[well]:
                suspects = suspects[_likeliest(probability[suspects], share)]
            chosen[suspects] = True
        with_twins = np.bincount(self._twin_group, chosen)[self._twin_group] > 0
        return np.asarray(with_twins & waiting)


def _likeliest(probability: Array, share: float) -> Array:
    if not len(probability):
        return np.zeros(0, bool)
    falling = np.sort(probability)[::-1]
    last = falling[np.searchsorted(falling.cumsum(), share * falling.sum())]
    return np.asarray(probability >= _AS_LIKELY * last)
