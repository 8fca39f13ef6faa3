"""The posterior under a quantitative model, in which a positive sample's load is shared by all its pools.

Noise acts on detection: it can lose a pool's signal, or raise a false one that looks like any real positive's.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes, splits
from poolkit.core.models import QuantitativeModel, reads_controls
from poolkit.decoding.evidence import Evidence
from poolkit.decoding.load_kernel import BINS_A_DOUBLING, OFF, SHIFT, Levels, LoadPrior, LoadProblem, LoadWells, advance
from poolkit.decoding.posterior import SAMPLED, Posterior, average_twins
from poolkit.decoding.sampling import Sampler, graph_of, sample
from poolkit.decoding.weak import Prior
from poolkit.registry.assay import Assay
from poolkit.registry.catalogue import blaming

_MOST_COUNT = 4
_QUANTILES = 4096
_SWEEPS = (384, 2700)
_HURRIED_SWEEPS = (192, 600)
_FLOOR = 1e-12
_BETAS = 0.7 ** np.arange(5)
_USUAL_WIDTH = 40
_DRIFT = ((0.9, 2.0), (0.1, 6.0))
"""How far a retest's load is from the first round's: a mixture of normals, by share and width in doublings.

A sample is stored, extracted again and run on another plate in between. Four labs' pairs of a pool and its member
differ by up to 2.4 cycles in the median, with a robust standard deviation of up to 1.8 and some far outliers.
"""


def _curve(model: QuantitativeModel, detected: bool, value: float, load: Array) -> Array:
    """The likelihood of one reading at each mean load. A word, with no number, says only detected or not."""
    with blaming(model):
        if detected and not np.isnan(value):
            return np.asarray(model.density(value, load))
        nothing = np.asarray(model.density(None, load))
    return 1 - nothing if detected else nothing


def _models(evidence: Evidence, model: QuantitativeModel) -> tuple[list[QuantitativeModel], Array]:
    """The models that the wells are read with, and each well's index among them."""
    if evidence.models is None:
        return [model], np.zeros(len(evidence.outcome), np.int64)
    models = {id(each): each for each in evidence.models}
    order = {key: index for index, key in enumerate(models)}
    return list(models.values()), np.array([order[id(each)] for each in evidence.models], np.int64)


def _with_drift(density: Array) -> Array:
    """A reading's density when the load has drifted since the first round."""
    from scipy import fft

    reach = round(4 * BINS_A_DOUBLING * max(width for _, width in _DRIFT))
    padded = np.pad(density, reach, mode="edge")
    length = fft.next_fast_len(len(padded), real=True)
    cycles_a_doubling = fft.rfftfreq(length) * BINS_A_DOUBLING
    response = sum(share * np.exp(-2 * (np.pi * width * cycles_a_doubling) ** 2) for share, width in _DRIFT)
    smeared = fft.irfft(fft.rfft(padded, length) * response, length)[reach : reach + len(density)]
    return np.asarray(np.maximum(smeared, 0))


@dataclass(frozen=True)
class _Curves:
    """Each well's log likelihood, by count of positives and summed load. Wells that read alike share a curve."""

    curve: Array
    table: Array
    implied: Array
    """By curve: the summed load that fits its number best; infinite where there is no number."""
    width: float
    """How many bins of summed load a typical number leaves open."""


def _curves(evidence: Evidence, assay: Assay, model: QuantitativeModel, trusted: Array, summed: Array) -> _Curves:
    sizes = pool_sizes(evidence.matrix)
    detected = evidence.outcome > 0
    loads, prior = assay.loads
    values = np.where(detected, np.nan_to_num(evidence.value, nan=-np.inf), 0)
    models, plates = _models(evidence, model)
    described = np.column_stack([sizes, detected, values, trusted, evidence.later, plates])
    kinds, curve = np.unique(described, axis=0, return_inverse=True)
    signals = {size: assay.noisy.table(size, None, _MOST_COUNT)[:, 1] for size in np.unique(sizes).tolist()}
    count_matters = any(np.ptp(signal[1:]) for signal in signals.values())
    counts = 1 + (_MOST_COUNT if count_matters else 1)
    table = np.zeros((len(kinds), counts, len(summed)), np.float32)
    implied = np.full(len(kinds), np.inf)
    has_background = evidence.models is not None or reads_controls(model)
    widths = []
    for index, (size, seen, value, is_trusted, is_later, plate) in enumerate(kinds.tolist()):
        has_number = seen and np.isfinite(value)
        density = _curve(models[int(plate)], seen, value if has_number else np.nan, summed / size)
        if has_number:
            implied[index] = summed[density.argmax()]
            widths.append(int((density > density.max() / 2).sum()))
        if has_number and is_later:
            density = _with_drift(density)
        signal = signals[int(size)][:counts, None]
        chances = signal * density + (0 if seen else 1 - signal)
        false_signal = 0.0 if is_trusted else signal[0] * (prior @ np.interp(loads, summed, density))
        if has_number and has_background:  # just above the limit, a well may hold nothing at all
            false_signal += _curve(models[int(plate)], True, value, np.zeros(1))[0]
        chances[0] = false_signal if seen else 1 - signal[0]
        table[index] = np.log(chances + _FLOOR)
    return _Curves(curve.ravel(), table, implied, float(np.median(widths or [_USUAL_WIDTH])))


def infer_loads(
    evidence: Evidence, assay: Assay, model: QuantitativeModel, prior: Prior, trusted: Array, hurried: bool = False
) -> Posterior:
    """Probabilities, and the likely load of each sample if it is positive. `hurried` takes fewer sweeps."""
    loads, usual = assay.loads
    first_bin, last_bin = np.array([loads[0], 16 * loads[-1]]).view(np.int64) >> SHIFT
    summed = ((np.arange(first_bin, last_bin + 1) << SHIFT) + (1 << SHIFT - 1)).view(np.float64)
    curves = _curves(evidence, assay, model, trusted, summed)
    quantiles = np.searchsorted(np.cumsum(usual), (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    levels = Levels(
        loads=loads,
        quantiles=quantiles,
        shares=np.bincount(quantiles, minlength=len(loads)) / _QUANTILES,
        of_bin=np.minimum(np.searchsorted(loads, summed), len(loads) - 1),
        width=0.7 * curves.width * len(loads) / len(summed),
    )
    log_weights = np.log(np.maximum(prior.load_weights, 1e-300))
    pooled = np.flatnonzero(splits(evidence.matrix))  # any other sample keeps its prior

    def sampler_for(part: Matrix, rows: Array, columns: Array) -> Sampler:
        curve = curves.curve[columns]
        samples = pooled[rows]
        problem = LoadProblem(
            graph=graph_of(part),
            wells=LoadWells(curve, curves.table, int(first_bin), curves.implied[curve]),
            prior=LoadPrior(prior.log_odds[samples], prior.profile[samples], log_weights),
            levels=levels,
        )
        # Any sample may be positive with a load too weak to show, so being plausible takes more than that.
        dormant_below = 0.3 * np.exp(prior.plain_log_odds[samples])
        return Sampler(partial(advance, problem), OFF, _BETAS, _HURRIED_SWEEPS if hurried else _SWEEPS, dormant_below)

    matrix = evidence.matrix[pooled]
    found = sample(matrix, coupled=False, sampler_for=sampler_for)
    samples = len(prior.log_odds)
    probability = 1 / (1 + np.exp(-prior.log_odds))
    load = np.full(samples, np.nan)
    doubtful = np.zeros(samples, bool)
    error = np.zeros(samples)
    probability[pooled] = average_twins(matrix, prior.log_odds[pooled], found.probability)
    load[pooled] = np.exp(np.interp(found.level, np.arange(len(loads)), np.log(loads)))
    doubtful[pooled] = found.doubtful
    error[pooled] = found.error
    return Posterior(probability, doubtful, SAMPLED, load, error)


def outliers(evidence: Evidence, model: QuantitativeModel, load: Array, positive: Array) -> dict[int, float]:
    """First-round wells whose number is far from what the positives' loads imply, with the number that they imply."""
    matrix: Matrix = evidence.matrix
    means = np.where(positive, np.nan_to_num(load), 0) @ matrix / np.maximum(pool_sizes(matrix), 1)
    has_number = (evidence.outcome > 0) & ~np.isnan(evidence.value)
    models, plates = _models(evidence, model)
    found = {}
    with blaming(model):
        for well in np.flatnonzero((means > 0) & has_number & ~evidence.later).tolist():
            own, mean = models[plates[well]], means[well : well + 1]
            expected = float(own.expected(mean)[0])
            if own.density(evidence.value[well], mean)[0] < 0.005 * own.density(expected, mean)[0]:
                found[well] = expected
    return found
