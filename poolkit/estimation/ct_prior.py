"""Fitting the `ct` model's mean and spread: a normal curve of positives' Cts, cut off at one copy."""

from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array
from poolkit.estimation.detection import ct_model
from poolkit.estimation.pool_sensitivity import SIZES

_TOLERANCE = 0.005
"""By how much the model's share of positives detected may exceed that of the lab's own Cts."""
_SMALLEST_CHECKED = 4
"""Smaller pools lose little but samples of a copy or two. The curve has none of those, and cannot be made to."""
_EARLIEST_MEAN = 5.0
_SPREADS = (1.0, 15.0)
_MOST_SPREADS_AWAY = 4
"""Narrowing the curve must leave the lab's strongest positive within reach."""


@dataclass(frozen=True)
class CtPrior:
    """The curve's parameters, and the share of positives that the model then detects at each of SIZES."""

    mean: float
    spread: float
    best: tuple[float, float]
    """The mean and spread of the best fit, which is given up where it has too few weak positives."""
    sensitivity: Array


def _most_likely(cts: Array, well: dict[str, float]) -> tuple[float, float]:
    """A Ct past the curve's end counts as lying at that end."""
    from scipy.optimize import minimize

    def misfit(point: Array) -> float:
        loads, chances = ct_model(**well, mean=point[0], spread=point[1]).loads()
        return -float(np.interp(-cts, np.log2(loads), np.log(chances)).mean())

    bounds = [(_EARLIEST_MEAN, well["lod"]), _SPREADS]
    start = np.clip([cts.mean(), cts.std()], *np.transpose(bounds))
    mean, spread = minimize(misfit, start, method="Nelder-Mead", bounds=bounds, options={"xatol": 0.01}).x
    return min(round(float(mean), 1), well["lod"]), round(float(spread), 1)


def _ever_weaker(mean: float, spread: float, lod: float, strongest: float) -> list[tuple[float, float]]:
    """Curves with more and more weak positives: the mean moves up to its limit, and then the spread narrows."""
    narrowest = max((lod - strongest) / _MOST_SPREADS_AWAY, _SPREADS[0])
    later = [(each, spread) for each in np.arange(mean, lod, 0.1).round(1).tolist() if each < lod]
    narrower = [(lod, each) for each in np.arange(spread - 0.1, narrowest, -0.1).round(1).tolist()]
    return [*later, (lod, spread), *narrower]


def fit_ct_prior(cts: Array, sensitivity: Array, largest: int, well: dict[str, float]) -> CtPrior:
    """The curve that fits the Cts best, weakened until pools up to `largest` detect no more than `sensitivity`.

    `well` holds the model's other parameters.
    """
    best = _most_likely(cts, well)
    model = ct_model(**well, mean=best[0], spread=best[1])
    loads = model.loads()[0]
    seen = np.array([1 - model.density(None, loads / size) for size in SIZES.tolist()])
    checked = np.isin(SIZES, range(_SMALLEST_CHECKED, largest + 1))
    for mean, spread in _ever_weaker(*best, well["lod"], cts.min()):
        promised = seen @ ct_model(**well, mean=mean, spread=spread).loads()[1]
        if np.all((promised - sensitivity)[checked] <= _TOLERANCE):
            break
    return CtPrior(mean, spread, best, promised)
