"""A quick estimate of what a design will cost at a prevalence, retests included.

Pools that share no sample have exact figures. For the others, seeded runs are decoded by the plain deductions that
account for nearly all of the real decoder's calls, and each sample left open gets one test of its own.
"""

from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes, splits
from poolkit.decoding.calls import Thresholds
from poolkit.decoding.evidence import logit
from poolkit.planning.classical import Performance, textbook
from poolkit.registry.assay import Likelihood

_MOST_COUNT = 8
_CAP = 30.0


def _count_ranges(model: Likelihood, size: int, total: int) -> tuple[Array, Array]:
    """The fewest and the most positives that each outcome stands for."""
    usual = model.usual(size, max(total, _MOST_COUNT + 1), _MOST_COUNT)
    counts = [np.flatnonzero(usual == outcome) for outcome in range(len(model.outcomes))]
    low = np.array([each.min() if len(each) else 1 for each in counts])
    high = np.array([each.max() if len(each) else _MOST_COUNT for each in counts])
    return low, np.where(high < _MOST_COUNT, high, np.inf)


@dataclass(frozen=True)
class _Setting:
    """A design under a model at a prevalence. Tables of runs have a column for each run."""

    words: Matrix
    members: Matrix
    """`words` transposed: a row for each pool."""
    sizes: Array
    model: Likelihood
    prevalence: float

    @property
    def total(self) -> int:
        """The usual number of positives in a run."""
        return round(int(self.words.shape[0]) * self.prevalence)

    @property
    def typical_size(self) -> int:
        return max(int(np.median(self.sizes)), _MOST_COUNT)


def _exact(matrix: Matrix, stages: tuple[str, ...], model: Likelihood, prevalence: float) -> Performance | None:
    """The textbook figures, where each sample is in one pool and one negative reading clears it."""
    largest = int(pool_sizes(matrix).max())
    missed = model.likelihood(1, largest, 2)[0]
    one_negative_clears = prevalence * missed < Thresholds().negative or largest == 1
    if one_negative_clears and (splits(matrix) == 1).all():
        return textbook(matrix, stages, model, prevalence)
    return None


def _draw_outcomes(setting: _Setting, truth: Array, rng: np.random.Generator) -> Array:
    """Each pool's outcome in each run."""
    counts = np.minimum(setting.members @ truth, _MOST_COUNT).astype(np.intp)
    distinct, size_kind = np.unique(setting.sizes, return_inverse=True)
    total = max(setting.total, _MOST_COUNT + 1)
    chances = np.array([setting.model.table(size, total, _MOST_COUNT) for size in distinct.tolist()])
    below = chances.cumsum(axis=2)[size_kind[:, None], counts, :-1]
    return np.asarray((rng.random((*counts.shape, 1)) >= below).sum(axis=2))


def _weights_of_evidence(setting: _Setting) -> Array:
    """What a quiet pool adds to a member's log odds, and what a pool adds that only this member explains."""
    quiet = [setting.model.likelihood(k, setting.typical_size, max(setting.total, 2))[0] for k in (0, 1)]
    without, with_one = np.clip(quiet, 1e-12, 1 - 1e-12)
    return np.asarray(np.clip(np.log([with_one / without, (1 - with_one) / (1 - without)]), -_CAP, _CAP))


def _deduce(setting: _Setting, outcome: Array) -> tuple[Array, Array]:
    """The samples that are called positive in each run, and those that are retested."""
    words, members = setting.words, setting.members
    fewest, most = _count_ranges(setting.model, setting.typical_size, setting.total)
    low, high = fewest[outcome], most[outcome]
    against, in_favour = _weights_of_evidence(setting)
    prior = float(logit(setting.prevalence))
    thresholds = Thresholds()

    odds = prior + against * (words @ (high == 0))
    possible = odds >= min(logit(thresholds.negative), prior - 0.7)
    suspects = members @ possible
    needs_every_suspect = (suspects <= low) & (low > 0)
    positive = possible & (odds + in_favour * (words @ needs_every_suspect) >= logit(thresholds.positive))
    fully_explained = (members @ positive >= high) & (high > 0)
    possible &= positive | (words @ fully_explained == 0)
    # A pool that no suspect explains casts doubt on its members again.
    unexplained = words @ (suspects < low)
    doubted = (unexplained > 0) & (odds + in_favour * unexplained >= logit(thresholds.negative))
    return positive, (possible | doubted) & ~positive


def _score(setting: _Setting, truth: Array, positive: Array, retested: Array) -> Performance:
    """The figures after each retested sample has had one test of its own."""
    alarm, found = (1 - setting.model.likelihood(k, 1, max(setting.total, k))[0] for k in (0, 1))
    called = positive + retested * np.where(truth, np.float32(found), np.float32(alarm))
    sensitivity = called[truth].mean(dtype=float) if truth.any() else found
    false_alarms = called[~truth].mean(dtype=float) if not truth.all() else alarm
    retests = float(retested.sum()) / truth.shape[1]
    return Performance(
        tests=len(setting.sizes) + retests, sensitivity=float(sensitivity), specificity=float(1 - false_alarms)
    )


def forecast(matrix: Matrix, stages: tuple[str, ...], model: Likelihood, prevalence: float, effort: int) -> Performance:
    """Expected tests, sensitivity and specificity, from about `effort` simulated samples."""
    if exact := _exact(matrix, stages, model, prevalence):
        return exact
    words = matrix.astype(np.float32)
    setting = _Setting(words, members=words.T.tocsr(), sizes=pool_sizes(matrix), model=model, prevalence=prevalence)
    samples = matrix.shape[0]
    runs = -(-effort // samples)
    rng = np.random.default_rng(0)
    truth = rng.random((samples, runs), np.float32) < prevalence
    outcome = _draw_outcomes(setting, truth, rng)
    positive, retested = _deduce(setting, outcome)
    return _score(setting, truth, positive, retested)
