"""The posterior under a quantitative model, in which a positive sample's load is shared by all its pools.

Noise acts on detection: it can lose a pool's signal, or raise a false one that looks like any real positive's.
"""

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes
from poolkit.core.models import QuantitativeModel
from poolkit.decoding.evidence import Evidence
from poolkit.decoding.posterior import SAMPLED, Posterior, average_twins
from poolkit.decoding.sampling import Sampler, graph_of, sample
from poolkit.registry.assay import Likelihood
from poolkit.registry.catalogue import blaming

_MOST_COUNT = 4
_QUANTILES = 4096
_SWEEPS = (384, 2700)
_FLOOR = 1e-12
_BETAS = 0.7 ** np.arange(5)


def _curve(model: QuantitativeModel, detected: bool, value: float, load: Array) -> Array:
    """The likelihood of one reading at each mean load. A word, with no number, says only detected or not."""
    with blaming(model):
        if detected and not np.isnan(value):
            return np.asarray(model.density(value, load))
        nothing = np.asarray(model.density(None, load))
    return 1 - nothing if detected else nothing


def infer_loads(
    evidence: Evidence, model: QuantitativeModel, detection: Likelihood, log_odds: Array, trusted: Array
) -> Posterior:
    """Probabilities, and the likely load of each sample if it is positive."""
    from poolkit.decoding.load_kernel import SHIFT, advance

    matrix, detected = evidence.matrix, evidence.outcome > 0
    with blaming(model):
        loads, prior = (np.ascontiguousarray(each, np.float64) for each in model.loads())
    first_bin, last_bin = np.array([loads[0], 16 * loads[-1]]).view(np.int64) >> SHIFT
    summed = ((np.arange(first_bin, last_bin + 1) << SHIFT) + (1 << SHIFT - 1)).view(np.float64)

    sizes = pool_sizes(matrix)
    values = np.where(detected, np.nan_to_num(evidence.value, nan=-np.inf), 0)
    kinds, curve = np.unique(np.column_stack([sizes, detected, values, trusted]), axis=0, return_inverse=True)
    signals = {size: detection.table(size, None, _MOST_COUNT)[:, 1] for size in np.unique(sizes).tolist()}
    counts = 1 + (_MOST_COUNT if any(np.ptp(signal[1:]) for signal in signals.values()) else 1)
    table, peak, width = np.zeros((len(kinds), counts, len(summed)), np.float32), np.zeros(len(kinds)), [40]
    for index, (size, seen, value, is_trusted) in enumerate(kinds.tolist()):
        density = _curve(model, seen, value if np.isfinite(value) else np.nan, summed / size)
        signal = signals[int(size)][:counts, None]
        chances = signal * density + (0 if seen else 1 - signal)
        false_signal = 0.0 if is_trusted else signal[0] * (prior @ np.interp(loads, summed, density))
        chances[0] = false_signal if seen else 1 - signal[0]
        table[index], peak[index] = np.log(chances + _FLOOR), np.inf
        if seen and np.isfinite(value):
            peak[index] = summed[density.argmax()]
            width.append(int((density > density.max() / 2).sum()))
    quantiles = np.searchsorted(np.cumsum(prior), (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    proposals = (
        *(loads, np.log(prior), quantiles, np.bincount(quantiles, minlength=len(loads)) / _QUANTILES),
        np.minimum(np.searchsorted(loads, summed), len(loads) - 1),
        float(0.7 * np.median(width[1:] or width) * len(loads) / len(summed)),
    )

    def sampler_for(part: Matrix, rows: Array, columns: Array) -> Sampler:
        own = curve.ravel()[columns]
        problem = graph_of(part), log_odds[rows], own, table, int(first_bin), peak[own], *proposals
        # Any sample may be positive with a load too weak to show, so being plausible takes more than that.
        return Sampler(advance, problem, -1, _BETAS, _SWEEPS, 0.3 * np.exp(log_odds[rows]))

    found = sample(matrix, False, sampler_for)
    load = np.exp(np.interp(found.level, np.arange(len(loads)), np.log(loads)))
    return Posterior(average_twins(matrix, log_odds, found.probability), found.doubtful, SAMPLED, load, found.error)


def outliers(evidence: Evidence, model: QuantitativeModel, load: Array, positive: Array) -> dict[int, float]:
    """Wells whose number is far from what the positives' loads imply, with the number that they imply."""
    matrix: Matrix = evidence.matrix
    means = np.where(positive, np.nan_to_num(load), 0) @ matrix / np.maximum(pool_sizes(matrix), 1)
    found = {}
    with blaming(model):
        for well in np.flatnonzero((means > 0) & (evidence.outcome > 0) & ~np.isnan(evidence.value)).tolist():
            mean = means[well : well + 1]
            expected = float(model.expected(mean)[0])
            if model.density(evidence.value[well], mean)[0] < 0.005 * model.density(expected, mean)[0]:
                found[well] = expected
    return found
