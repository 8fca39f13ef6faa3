"""The posterior under a quantitative model, in which a positive sample's load is shared by all its pools.

Noise acts on detection: it can lose a pool's signal, or raise a false one that looks like any real positive's.
"""

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes
from poolkit.core.models import QuantitativeModel
from poolkit.decoding.evidence import Evidence
from poolkit.decoding.posterior import SAMPLED, Posterior, average_twins
from poolkit.decoding.sampling import MOST_TEMPERED_WELLS, Sampler, run_chains
from poolkit.registry.assay import Likelihood
from poolkit.registry.catalogue import blaming

_MOST_COUNT = 12
_FLOOR = 1e-12
_BETAS = 0.78 ** np.arange(9)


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
    kinds, curve = np.unique(np.column_stack([sizes, detected, values]), axis=0, return_inverse=True)
    density, mix = np.zeros((len(kinds), len(summed)), np.float32), np.zeros((len(kinds), _MOST_COUNT + 1, 2))
    for index, (size, seen, value) in enumerate(kinds.tolist()):
        density[index] = _curve(model, seen, value if np.isfinite(value) else np.nan, summed / size)
        signal = detection.table(int(size), None, _MOST_COUNT)[:, 1]
        typical = float(prior @ np.interp(loads, summed, density[index]))
        mix[index, 1:, 0], mix[index, 1:, 1] = 0 if seen else 1 - signal[1:], signal[1:]
        mix[index, 0, 0] = signal[0] * typical if seen else 1 - signal[0]
    curve = curve.ravel()
    mix = mix[curve]
    mix[trusted, 0, 0] = 0
    mix[:, :, 0] += _FLOOR
    measured = detected & ~np.isnan(evidence.value)
    implied = np.where(measured, summed[density.argmax(axis=1)][curve], 0.0)
    level_of = np.minimum(np.searchsorted(loads, summed), len(loads) - 1)
    peaks = density[curve[measured]]
    width = np.median((peaks > 0.5 * peaks.max(axis=1, keepdims=True)).sum(axis=1)) if measured.any() else 40
    graph = (np.asarray(each, np.int64) for each in (matrix.indptr, matrix.indices))
    problem = (
        *(*graph, log_odds, mix, density, curve, int(first_bin), implied),
        *(loads, prior, np.cumsum(prior), level_of, float(0.7 * width * len(loads) / len(summed))),
    )
    sweeps = (384, 6000) if len(sizes) <= MOST_TEMPERED_WELLS else (768, 2400)
    found = run_chains(matrix, Sampler(advance, problem, -1, _BETAS, sweeps))
    load = np.exp(np.interp(found.level, np.arange(len(loads)), np.log(loads)))
    return Posterior(average_twins(matrix, log_odds, found.probability), found.doubtful, SAMPLED, load)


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
