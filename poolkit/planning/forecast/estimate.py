"""A quick estimate of what a design will cost and find at a prevalence, retests included.

Seeded runs are decoded by the plain deductions that account for most of the real decoder's calls. Each sample left open
is tested alone, and again only while a well that nothing explains is against it. This is fast enough to rank hundreds
of designs; `rehearsal` holds the chosen ones against the real decoder.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes, splits
from poolkit.core.models import OutcomeModel
from poolkit.core.protocol import LabProtocol
from poolkit.decoding.calls import Thresholds
from poolkit.decoding.evidence import logit
from poolkit.decoding.weak import WEAK_SHARE, weak_miss
from poolkit.planning.forecast.classical import Performance, stages_followed, textbook
from poolkit.registry.assay import Assay, Likelihood
from poolkit.theory.information import binomial

_MOST_COUNT = 8
_MOST_TESTS = 8
"""Of one sample alone."""
_CAP = 30.0
_COMMON = 0.05
"""Up to this prevalence, the decoder's allowance for weak positives costs few tests, and is left out."""
RARE = 0.01
NO_PROTOCOL = LabProtocol()


def _count_ranges(model: Likelihood, size: int, total: int) -> tuple[Array, Array]:
    """The fewest and the most positives that each outcome stands for."""
    usual = model.usual(size, max(total, _MOST_COUNT + 1), _MOST_COUNT)
    counts = [np.flatnonzero(usual == outcome) for outcome in range(len(model.outcomes))]
    low = np.array([each.min() if len(each) else 1 for each in counts])
    high = np.array([each.max() if len(each) else _MOST_COUNT for each in counts])
    return low, np.where(high < _MOST_COUNT, high, np.inf)


def _bounded_log(ratio: Array | float) -> Array:
    return np.asarray(np.clip(np.log(np.maximum(ratio, 1e-300)), -_CAP, _CAP))


@dataclass(frozen=True)
class Conditions:
    """A design under an assay at a prevalence. Tables of runs have a column for each run."""

    matrix: Matrix
    assay: Assay
    priors: Array | float
    """Each sample's chance to be positive, or the one that all have."""
    protocol: LabProtocol = NO_PROTOCOL

    @cached_property
    def prevalence(self) -> float:
        return float(np.mean(self.priors))

    @cached_property
    def words(self) -> Matrix:
        return self.matrix.astype(np.float32)

    @cached_property
    def members(self) -> Matrix:
        """`words` transposed: a row for each pool."""
        return self.words.T.tocsr()

    @cached_property
    def sizes(self) -> Array:
        return pool_sizes(self.matrix)

    @cached_property
    def typical_size(self) -> int:
        """Of the pools that hold several samples, if any does."""
        shared = self.sizes[self.sizes > 1]
        return int(np.median(shared)) if len(shared) else 1

    @cached_property
    def has_own_well(self) -> Array:
        """By sample: whether the first round tests it alone."""
        return np.asarray(self.words @ (self.sizes == 1) > 0)

    @property
    def total(self) -> int:
        """The usual number of positives in a run."""
        return round(int(self.matrix.shape[0]) * self.prevalence)

    def quiet(self, positives: int, size: int) -> float:
        """How often a pool shows nothing, if dilution loses nothing."""
        return self.assay.noisy.likelihood(positives, size, max(self.total, min(size, 2), positives))[0]

    def missed(self, load: Array, size: int) -> Array:
        """How often a pool shows nothing of a lone positive with each load."""
        return np.asarray(self.quiet(1, size) + (1 - self.quiet(1, size)) * self.assay.too_dilute(load / size))

    @cached_property
    def weight_of_quiet_wells(self) -> Array:
        """What they add to a sample's log odds, by their number. A weak sample is weak in all of them."""
        loads, shares = self.assay.loads
        size = self.typical_size
        missed = self.missed(loads, size)
        wells = np.arange(splits(self.matrix).max() + 1)[:, None]
        if self.assay.noise and not self.assay.quantitative:
            # A well that is misread as a whole may hide other positives too, so it says less of each member.
            others = binomial(size - 1, np.array([self.prevalence]))[0, :_MOST_COUNT]
            quiet = np.array([self.quiet(positives, size) for positives in range(len(others) + 1)])
            return _bounded_log((others @ quiet[1:] / max(others @ quiet[:-1], 1e-12)) ** wells[:, 0])
        return _bounded_log((missed / max(self.quiet(0, size), 1e-12)) ** wells @ shares)

    @property
    def doubts_quiet_wells(self) -> bool:
        """Whether the decoder often keeps a sample open in spite of a quiet well."""
        if self.assay.quantitative:
            return False
        return self.assay.noisy.has_errors if self.assay.noise else self.prevalence > _COMMON

    @cached_property
    def odds_left(self) -> Array:
        """What the decoder leaves of a sample's odds, by its quiet wells. With no noise stated, it may be weak."""
        left = np.exp(self.weight_of_quiet_wells)
        if self.doubts_quiet_wells and not self.assay.noise:
            wells = np.arange(len(left))
            missed, quiet = float(weak_miss(self.typical_size)), self.quiet(1, self.typical_size)
            if_weak = (missed + (1 - missed) * quiet) ** wells * np.where(wells < wells[-1], 1 - missed, 1)
            left = (1 - WEAK_SHARE) * left + WEAK_SHARE * if_weak
        return np.asarray(left, np.float32)

    def odds_after(self, quiet_wells: int) -> float:
        """The log odds of an average sample with this many quiet wells."""
        return float(logit(self.prevalence) + self.weight_of_quiet_wells[quiet_wells])

    def weight_of_a_signal(self, size: int) -> float:
        """What a well adds to a member's log odds, if only this member explains it."""
        return float(_bounded_log((1 - self.quiet(1, size)) / max(1 - self.quiet(0, size), 1e-12)))


@dataclass(frozen=True)
class Guess:
    """The quick estimate for each simulated run."""

    tests: Array
    positives: Array
    found: Array
    false_alarms: Array


def draw_runs(setting: Conditions, effort: int) -> tuple[Array, Array]:
    """Each sample's load and each pool's outcome, in runs of about `effort` samples in all.

    The error goes with the number of positives, so fewer samples do where positives are common.
    """
    assay, rng = setting.assay, np.random.default_rng(0)
    samples = setting.matrix.shape[0]
    effort = math.ceil(effort * np.clip(RARE / setting.prevalence, 0.1, 1))
    truth = rng.random((samples, -(-effort // samples)), np.float32) < np.reshape(setting.priors, (-1, 1)).astype(
        np.float32
    )
    load = truth.astype(np.float32)
    if assay.quantitative:
        load[truth] = rng.choice(assay.loads[0], int(truth.sum()), p=assay.loads[1])
    counts = np.minimum(setting.members @ truth, _MOST_COUNT).astype(np.intp)
    distinct, size_kind = np.unique(setting.sizes, return_inverse=True)
    total = max(setting.total, _MOST_COUNT + 1)
    chances = np.array([assay.noisy.table(size, total, _MOST_COUNT) for size in distinct.tolist()])
    below = chances.cumsum(axis=2)[size_kind[:, None], counts, :-1]
    outcome = (rng.random((*counts.shape, 1)) >= below).sum(axis=2)
    if assay.quantitative:
        mean_load = (setting.members @ load / setting.sizes[:, None])[counts > 0]
        outcome[counts > 0] *= rng.random(len(mean_load)) >= assay.too_dilute(mean_load)
    return load, outcome


@dataclass(frozen=True)
class _Deduced:
    """By sample and run."""

    positive: Array
    retested: Array
    odds: Array
    """The log odds after its quiet wells."""
    shown: Array
    """By pool and run."""


def _with_missed_ones(setting: Conditions, quiet_wells: Array, shown: Array, positive: Array) -> tuple[Array, Array]:
    """The positives that stand and the samples in doubt, as one that another pool missed may explain a well."""
    words, members, thresholds = setting.words, setting.members, Thresholds()
    prior = np.reshape(np.exp(logit(setting.priors)), (-1, 1)).astype(np.float32)
    suspect = quiet_wells == 0
    missed = prior * setting.odds_left[quiet_wells] * ~suspect
    suspects = members @ suspect
    # Each well shares one positive among its suspects, unless another well has settled who that is.
    share = (shown & ((suspects == 1) | (members @ positive == 0))) / np.maximum(suspects, 1)
    elsewhere = members @ (suspect * (words @ share + prior)) - share * suspects
    rivals = members @ missed + (1 - setting.quiet(0, setting.typical_size))
    explained = elsewhere + rivals
    if setting.assay.noise:  # its suspects may have been misread themselves, so they are no sure explanation
        explained = np.where(members @ positive > 0, 1, -np.expm1(-explained))
    needed = -np.log(np.clip(explained, 1e-6, 1)) * shown
    doubted = missed * np.exp(np.minimum(words @ needed, _CAP)) >= thresholds.negative
    its_own = -np.log(np.clip(np.where(suspects == 1, rivals, 1), 1e-6, 1)) * shown
    return positive & (np.log(prior) + words @ its_own >= float(logit(thresholds.positive))), doubted


def _deduce(setting: Conditions, outcome: Array) -> _Deduced:
    words, members = setting.words, setting.members
    fewest, most = _count_ranges(setting.assay.clean, max(setting.typical_size, _MOST_COUNT), setting.total)
    low, high = fewest[outcome], most[outcome]
    in_favour = setting.weight_of_a_signal(setting.typical_size)
    thresholds = Thresholds()

    quiet_wells = (words @ (high == 0)).astype(np.intp)
    odds = setting.weight_of_quiet_wells.astype(np.float32)[quiet_wells]
    odds += np.reshape(logit(setting.priors), (-1, 1))
    # A quiet well of its own, or a quiet plain pool of the lab's, clears a sample whatever its odds.
    at_its_word = setting.has_own_well[:, None] | bool(setting.protocol.pool_size)
    possible = (quiet_wells == 0) | ((odds >= float(logit(thresholds.negative))) & ~at_its_word)
    suspects = members @ possible
    needs_every_suspect = (suspects <= low) & (low > 0)
    positive = possible & (odds + in_favour * (words @ needs_every_suspect) >= float(logit(thresholds.positive)))
    fully_explained = (members @ positive >= high) & (high > 0)
    possible &= positive | (words @ fully_explained == 0)
    # A pool that no suspect explains casts doubt on its members again.
    unexplained = words @ (suspects < low)
    doubted = (unexplained > 0) & (odds + in_favour * unexplained >= float(logit(thresholds.negative)))
    if setting.doubts_quiet_wells and not setting.protocol.pool_size:
        sure, maybe_missed = _with_missed_ones(setting, quiet_wells, low > 0, positive)
        positive &= sure | setting.has_own_well[:, None] | (most[1:] < np.inf).any()
        doubted |= maybe_missed & ~at_its_word
    if setting.protocol.pool_size:
        possible = quiet_wells == 0
    if setting.protocol.confirms:
        positive = (possible if setting.protocol.pool_size else positive) & setting.has_own_well[:, None]
    return _Deduced(positive, (possible | doubted) & ~positive, odds, low > 0)


def _tests_to_clear(setting: Conditions, odds: Array) -> Array:
    """The negative tests of its own that a sample with these log odds gets, while a well is against it."""
    loads, shares = setting.assay.loads
    against = _bounded_log(setting.missed(loads, 1) @ shares / max(setting.quiet(0, 1), 1e-12))
    needed = (odds - logit(Thresholds().negative)) / max(-against, 0.1)
    return np.asarray(np.clip(np.ceil(needed), 0, setting.protocol.max_repeats or _MOST_TESTS), np.float32)


def _false_alarm_alone(setting: Conditions) -> float:
    """How often a retested negative ends up positive. Without a stated noise, one test is taken at its word."""
    needed = (logit(Thresholds().positive) - logit(setting.prevalence)) / max(setting.weight_of_a_signal(1), 0.1)
    tests = max(float(np.ceil(needed)), 1) if setting.assay.noise else 1
    return float((1 - setting.quiet(0, 1)) ** tests)


def _followed_up(setting: Conditions) -> bool:
    """Whether a well that nothing explains is followed up. A stated noise may make a false alarm the likelier cause."""
    after_one_miss = setting.odds_after(max(int(splits(setting.matrix).max()) - 1, 1))
    source = after_one_miss + np.log(setting.typical_size) + setting.weight_of_a_signal(setting.typical_size)
    return bool(source > 0 or not setting.assay.noise)


def _follow_up_tests(setting: Conditions, deduced: _Deduced, truth: Array, unexplained: Array) -> Array:
    """Where a well's source was retested and missed, the suspects go again; under a stated noise, all members.

    Where it was not retested, the whole pool is followed up, or else the members that the well puts in doubt.
    """
    suspects = setting.members @ deduced.retested / splits(setting.matrix).max()
    if setting.assay.noise:
        suspects = setting.sizes[:, None]
    had_its_source = setting.members @ (deduced.retested & truth) > 0
    again = (unexplained * had_its_source * suspects).sum(axis=0)
    orphaned = unexplained * ~had_its_source
    if _followed_up(setting):
        return np.asarray(again + setting.sizes @ orphaned)
    wells = (setting.words @ orphaned).round()
    odds = deduced.odds + wells * setting.weight_of_a_signal(setting.typical_size)
    doubted = (wells > 0) & ~deduced.positive & (odds >= logit(Thresholds().negative))
    return np.asarray(again + doubted.sum(axis=0))


def _tests_while_missed(
    setting: Conditions, deduced: _Deduced, truth: Array, log_unexplained: Array, own: Array
) -> Array:
    """The tests that each positive gets before it is given up. Wells that only it explains keep it in question."""
    sample, run = np.nonzero(truth)
    entries = setting.words[sample].tocoo()
    wells = entries.col, run[entries.row]
    without_it = deduced.shown[wells] * np.exp(np.minimum(log_unexplained[wells] - own[entries.row], 0))
    its_wells = np.bincount(entries.row, without_it, len(sample)).round()
    tests = _tests_to_clear(setting, deduced.odds[truth] + its_wells * setting.weight_of_a_signal(setting.typical_size))
    return np.asarray(np.maximum(tests, _followed_up(setting)) * (its_wells > 0))


def guess(setting: Conditions, load: Array, outcome: Array) -> Guess:
    """Estimate each run's tests and calls from its first round. Retests count with their expected results."""
    deduced = _deduce(setting, outcome)
    truth = load > 0
    runs = truth.shape[1]
    missed_alone = setting.missed(load[truth], 1)
    lost = np.where(deduced.positive[truth], 0, missed_alone ** deduced.retested[truth])

    log_lost = np.zeros(truth.shape, np.float32)
    log_lost[truth] = _bounded_log(lost)
    log_unexplained = setting.members @ log_lost
    followed = _follow_up_tests(setting, deduced, truth, deduced.shown * np.exp(log_unexplained))
    tests = len(setting.sizes) + deduced.retested.sum(axis=0, dtype=float) + followed
    lost = np.minimum(
        lost, missed_alone ** _tests_while_missed(setting, deduced, truth, log_unexplained, log_lost[truth])
    )

    wrongly_positive = (deduced.positive & ~truth).sum(axis=0)
    return Guess(
        tests=tests,
        positives=truth.sum(axis=0),
        found=np.bincount(np.nonzero(truth)[1], 1 - lost, runs),
        false_alarms=wrongly_positive + _false_alarm_alone(setting) * (deduced.retested & ~truth).sum(axis=0),
    )


class _AverageSample(OutcomeModel):
    """A quantitative assay as yes or no, for positives whose loads are drawn afresh in each pool."""

    def __init__(self, assay: Assay) -> None:
        self._assay = assay
        self._lost: dict[int, float] = {}

    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        if size not in self._lost:
            loads, shares = self._assay.loads
            self._lost[size] = float(self._assay.too_dilute(loads / size) @ shares)
        shown = self._assay.noisy.likelihood(positives, size, total)[1]
        if positives:
            shown *= 1 - self._lost[size] ** positives
        return 1 - shown, shown


def _textbook(setting: Conditions, stages: tuple[str, ...]) -> Performance | None:
    """The textbook figures, where each sample is in one pool and one negative reading clears it."""
    if (splits(setting.matrix) != 1).any() or np.ndim(setting.priors):
        return None
    at_its_word = setting.protocol.pool_size or setting.has_own_well.all()
    if not at_its_word and logit(setting.prevalence) + _bounded_log(setting.odds_left[1]) >= logit(
        Thresholds().negative
    ):
        return None
    assay = setting.assay
    model = Likelihood(_AverageSample(assay)) if assay.quantitative else assay.noisy
    return textbook(setting.matrix, stages, model, setting.prevalence)


def forecast(
    matrix: Matrix,
    stages: tuple[str, ...],
    assay: Assay,
    priors: Array | float,
    effort: int,
    protocol: LabProtocol = NO_PROTOCOL,
) -> Performance:
    """Expected tests, sensitivity and specificity, from about `effort` simulated samples."""
    setting = Conditions(matrix, assay, priors, protocol)
    exact = _textbook(setting, stages_followed(stages, protocol))
    if exact and not assay.quantitative and not assay.noisy.has_errors:
        return exact
    runs = guess(setting, *draw_runs(setting, effort))
    positives = int(runs.positives.sum())
    negatives = len(runs.tests) * matrix.shape[0] - positives
    return Performance(
        tests=exact.tests if exact else float(runs.tests.mean()),
        sensitivity=float(runs.found.sum() / positives) if positives else 1 - setting.quiet(1, setting.typical_size),
        specificity=float(1 - runs.false_alarms.sum() / max(negatives, 1)),
    )
