"""A quick estimate of what a design will cost at a prevalence, retests included.

Pools that share no sample have exact figures. For the others, seeded runs are decoded by the plain deductions that
account for nearly all of the real decoder's calls, and each sample left open gets one test of its own.
"""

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


def forecast(matrix: Matrix, stages: tuple[str, ...], model: Likelihood, prevalence: float, effort: int) -> Performance:
    """Expected tests, sensitivity and specificity, from about `effort` simulated samples."""
    missed = model.likelihood(1, int(pool_sizes(matrix).max()), 2)[0]
    clears = prevalence * missed < Thresholds().negative or pool_sizes(matrix).max() == 1  # one negative pool is enough
    if clears and (splits(matrix) == 1).all() and (exact := textbook(matrix, stages, model, prevalence)):
        return exact
    (samples, pools), rng = matrix.shape, np.random.default_rng(0)
    runs, sizes = -(-effort // samples), pool_sizes(matrix)
    total, typical = round(samples * prevalence), max(int(np.median(sizes)), _MOST_COUNT)
    words = matrix.astype(np.float32)
    members = words.T.tocsr()

    truth = rng.random((samples, runs), np.float32) < prevalence
    counts = np.minimum(members @ truth, _MOST_COUNT).astype(np.intp)
    distinct, size_kind = np.unique(sizes, return_inverse=True)
    chances = np.array([model.table(size, max(total, _MOST_COUNT + 1), _MOST_COUNT) for size in distinct.tolist()])
    below = chances.cumsum(axis=2)[size_kind[:, None], counts, :-1]
    outcome = (rng.random((pools, runs, 1)) >= below).sum(axis=2)
    low, high = (each[outcome] for each in _count_ranges(model, typical, total))

    quiet = np.clip([model.likelihood(k, typical, max(total, 2))[0] for k in (0, 1)], 1e-12, 1 - 1e-12)
    against, for_ = np.clip(np.log([quiet[1] / quiet[0], (1 - quiet[1]) / (1 - quiet[0])]), -_CAP, _CAP)
    prior, thresholds = float(logit(prevalence)), Thresholds()
    odds = prior + against * (words @ (high == 0))
    possible = odds >= min(logit(thresholds.negative), prior - 0.7)
    suspects = members @ possible
    positive = possible & (odds + for_ * (words @ ((suspects <= low) & (low > 0))) >= logit(thresholds.positive))
    possible &= positive | (words @ ((members @ positive >= high) & (high > 0)) == 0)
    # A pool that no suspect explains casts doubt on its members again.
    doubted = odds + for_ * (words @ (suspects < low)) >= logit(thresholds.negative)
    retested = (possible | (doubted & (words @ (suspects < low) > 0))) & ~positive

    alarm, found = (1 - model.likelihood(k, 1, max(total, k))[0] for k in (0, 1))
    called = positive + retested * np.where(truth, np.float32(found), np.float32(alarm))
    sensitivity = called[truth].mean(dtype=float) if truth.any() else found
    false_alarms = called[~truth].mean(dtype=float) if not truth.all() else alarm
    return Performance(pools + float(retested.sum()) / runs, float(sensitivity), float(1 - false_alarms))
