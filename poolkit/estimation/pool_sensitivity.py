"""The share of a lab's own positives that a pool of each size still detects."""

from collections.abc import Sequence

import numpy as np

from poolkit.core.arrays import Array
from poolkit.estimation.pair_fit import DRAWS, Fit
from poolkit.estimation.past import Pair

SIZES = np.arange(2, 65)
_SURE = 0.995


def _seen(fit: Fit, cts: Array, cutoff: float, draw: int) -> Array:
    """The chance of detection by pool size (rows) and own Ct (columns), under one draw of the parameters."""
    due = cts + np.log2(SIZES)[:, None] + fit.shift[draw]
    return np.asarray(fit.detections[fit.kind[draw]].seen(cutoff, due, fit.one_copy[draw]))


def sure_pairs(pairs: Sequence[Pair], fit: Fit, cutoff: float) -> list[Pair]:
    """The pairs so strong that dilution does not lose them."""
    due = np.array([pair.ct for pair in pairs], float) + np.log2([pair.pool_size for pair in pairs])
    seen = fit.typical().seen(cutoff, due + np.median(fit.shift), float(np.median(fit.one_copy)))
    return [pair for pair, chance in zip(pairs, seen, strict=True) if chance > _SURE]


def sensitivity_after_dilution(
    cts: Sequence[float], fit: Fit, cutoff: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The share detected at each of SIZES, and draws of it (rows) that vary both the fit and the mix of Cts.

    The mix is a Bayesian bootstrap. As in Jeffreys' interval, half a positive that is always lost and half of one
    that never is join it, so that a few strong samples do not promise everything.
    """
    values, counts = np.unique(np.round(cts, 1), return_counts=True)
    mixes = rng.dirichlet([*counts, 0.5, 0.5], DRAWS)
    observed, drawn = [], []
    for draw, mix in enumerate(mixes):
        seen = _seen(fit, values, cutoff, draw)
        observed.append(seen @ counts / counts.sum())
        drawn.append(seen @ mix[:-2] + mix[-1])
    return np.median(observed, axis=0), np.array(drawn)


def with_failures(
    sensitivity: Array, draws: Array, sure: Sequence[Pair], rng: np.random.Generator
) -> tuple[Array, Array]:
    """Take off the share of pools that failed although their sample was strong."""
    failed = sum(pair.pool_ct is None for pair in sure)
    if not failed:
        return sensitivity, draws
    working = rng.beta(len(sure) - failed + 0.5, failed + 0.5, (len(draws), 1))
    return sensitivity * (1 - failed / len(sure)), draws * working


def largest_size(sensitivity: Array, least: float) -> int:
    """The largest pool size up to which the sensitivity is `least` or more; 1 if there is none."""
    too_large = SIZES[sensitivity < least]
    return int(too_large[0] - 1 if too_large.size else SIZES[-1])
