"""What prevalence the readings themselves suggest."""

import numpy as np
from scipy.special import expit

from poolkit.core.arrays import Array
from poolkit.decoding.evidence import Evidence, Tables, logit
from poolkit.theory.information import binomial

_CHI_SQUARED_99 = 6.63
_PRIOR_SPREAD = 1.5
"""In natural logarithms: the starting value is trusted to within a factor of about 4.5."""
_SHIFT_STEP = 0.25


def _up_to(n: int, rates: Array, last: int) -> Array:
    """Binomial probabilities of 0 to `last`, the last standing for any more."""
    if n > 512:  # the Poisson limit
        head = np.exp(-n * rates)[:, None] * np.cumprod(np.outer(n * rates, 1 / np.arange(1, last + 1)), axis=1)
        head = np.column_stack([np.exp(-n * rates), head])[:, :last]
    else:
        head = np.pad(binomial(n, rates), ((0, 0), (0, last)))[:, :last]
    return np.column_stack([head, np.maximum(1 - head.sum(axis=1), 0)])


def log_likelihood(tables: Tables, wells: Array, samples: int, rates: Array) -> Array:
    """The log likelihood of each prevalence, as if no two of these wells shared a sample."""
    _, totals, counts = tables.likelihood.shape
    fit = np.zeros(len(rates))
    for kind, copies in zip(*np.unique(tables.kind[wells], return_counts=True), strict=True):
        size = int(tables.size[kind])
        table = tables.likelihood[kind]
        total = np.minimum(np.arange(totals)[:, None] + np.arange(counts), totals - 1)
        inside, outside = _up_to(size, rates, counts - 1), _up_to(samples - size, rates, totals - 1)
        chance = ((outside @ table[total, np.arange(counts)]) * inside).sum(axis=1)
        fit += copies * np.log(np.maximum(chance, 1e-300))
    return fit


def _shifts(evidence: Evidence, tables: Tables, start: float, priors: Array | None) -> Array:
    """By how much the log odds of each well's members lie above those of `start`, in coarse steps."""
    if priors is None:
        return np.zeros(len(tables.kind))
    mean = priors @ evidence.matrix / tables.size[tables.kind]
    return np.asarray(np.round((logit(mean) - logit(start)) / _SHIFT_STEP) * _SHIFT_STEP)


def suggested_prevalence(
    evidence: Evidence, tables: Tables, start: float, priors: Array | None = None
) -> tuple[float, bool]:
    """The likeliest prevalence near `start`, and whether the readings reject `start` itself.

    Retest rounds are left out, since their samples were picked for being suspect. Each sample is in several wells, so
    the evidence is divided by that number. With `priors`, whose mean is `start`, all samples' odds rise and fall
    together.
    """
    samples = evidence.matrix.shape[0]
    first = ~evidence.later
    rates = np.append(np.geomspace(min(0.5 / samples, 0.1), 0.4, 60), start)
    overlap = max(1.0, tables.size[tables.kind[first]].sum() / samples)
    shifts = _shifts(evidence, tables, start, priors)
    fit = np.zeros(len(rates))
    for shift in np.unique(shifts[first]):
        fit += log_likelihood(tables, first & (shifts == shift), samples, expit(logit(rates) + shift)) / overlap
    best = int(np.argmax(fit - 0.5 * (np.log(rates / start) / _PRIOR_SPREAD) ** 2))
    return float(rates[best]), bool(2 * (fit[best] - fit[-1]) > _CHI_SQUARED_99)
