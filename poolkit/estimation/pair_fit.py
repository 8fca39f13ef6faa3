"""The Ct of one copy, the shift and the scatter, from pairs of a positive sample and its pool.

The posterior is worked out on a coarse grid, and again on a fine one where its weight lies.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.intervals import Estimate
from poolkit.estimation.detection import STEP, Detection
from poolkit.estimation.past import Pair

USUAL_ONE_COPY = 38.0
USUAL_SD = 0.3
ONE_COPY_DOUBT = 1.0
"""The standard deviation of an assumed Ct of one copy, in cycles."""
DRAWS = 1000
_WIDE_DOUBT = 5.0
"""The same where undetected pools show the limit; also that of the shift."""
_LOG_SCATTER_DOUBT = 0.8
"""Around one cycle. Four labs' pairs scattered by 0.7 to 1.8."""
_IN_LOAD = (0.0, 0.5, 0.9)
_STRAY_DENSITY = 0.01 / 25
_STRAY_MISS = 0.002
"""A pool in a hundred may read anything, and a few read nothing, so that one mishap does not move the fit."""
_LATEST = 0.98
"""The quantile that stands for the latest Cts, which one stray value does not move."""
_NEGLIGIBLE = 8.0
"""In log likelihood, under the best."""


@dataclass(frozen=True)
class Fit:
    """Random draws of the fitted parameters. Each array has an entry for each draw."""

    one_copy: Array
    shift: Array
    scatter: Array
    kind: Array
    """Each draw's place in `detections`."""
    detections: Sequence[Detection]

    def typical(self) -> Detection:
        """The chances of detection under the scatter that was drawn most often."""
        return self.detections[int(np.bincount(self.kind).argmax())]


def summary(draws: Array) -> Estimate:
    """The median of some draws, and the range of their middle 95 %."""
    return Estimate(*np.quantile(draws, [0.5, 0.025, 0.975]).round(2).tolist())


def assumed_one_copy(cts: Sequence[float]) -> float:
    """The usual figure, unless the lab reads later Cts: nothing reads much later than one copy."""
    return round(max(USUAL_ONE_COPY, float(np.quantile(cts, _LATEST))), 1)


def fit_without_pairs(one_copy: float) -> Fit:
    """Pools that read log2(size) later, with the model's usual scatter and a doubtful Ct of one copy."""
    from scipy.special import ndtri

    doubt = ONE_COPY_DOUBT * ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    detection = Detection.with_scatter(USUAL_SD, 0)
    return Fit(one_copy + doubt, np.zeros(DRAWS), np.full(DRAWS, USUAL_SD), np.zeros(DRAWS, int), [detection])


class _Posterior:
    def __init__(self, pairs: Sequence[Pair], cutoff: float, assumed: float) -> None:
        due = np.array([pair.ct for pair in pairs], float) + np.log2([pair.pool_size for pair in pairs])
        readings = np.array([pair.pool_ct for pair in pairs], float)
        missed = np.isnan(readings)
        self.cutoff = cutoff
        self.assumed = assumed
        self.rough_shift = 0.0 if missed.all() else float(np.median((readings - due)[~missed]))
        # Alike pairs are counted together, which bounds the work for a long file.
        due, readings = due.round(1), readings.round(1)
        self.missed, self.missed_counts = np.unique(due[missed], return_counts=True)
        self.read, self.read_counts = np.unique([due[~missed], readings[~missed]], axis=1, return_counts=True)

    def _at_shift(self, detection: Detection, one_copies: Array, shift: float) -> Array:
        limits = one_copies[:, None]
        due = self.read[0] + shift
        density = detection.density(self.read[1], due, limits)
        if self.missed.size:
            misses = 1 - detection.seen(self.cutoff, self.missed + shift, limits)
            log_chance = np.log(misses + _STRAY_MISS) @ self.missed_counts
            log_chance -= 0.5 * ((one_copies - self.assumed) / _WIDE_DOUBT) ** 2
        else:
            # These pairs may have been chosen for their positive pools, so being detected earns them nothing.
            # Nor do pools that read early: they may lie on another scale, where one copy reads early too.
            density = density / np.maximum(detection.seen(self.cutoff, due, limits), _STRAY_MISS)
            log_chance = -0.5 * ((one_copies - self.assumed - min(shift, 0)) / ONE_COPY_DOUBT) ** 2
        log_chance += np.log(density + _STRAY_DENSITY) @ self.read_counts
        return np.asarray(log_chance - 0.5 * (shift / _WIDE_DOUBT) ** 2)

    def on_grid(
        self, log_scatters: Array, in_load: Sequence[float], shifts: Array, one_copies: Array
    ) -> tuple[Array, list[Detection]]:
        """The log posterior, with an axis for each argument, and the detections of the first two axes."""
        planes, detections = [], []
        for log_scatter, share in itertools.product(log_scatters, in_load):
            detection = Detection.with_scatter(float(np.exp(log_scatter)), share)
            plane = np.array([self._at_shift(detection, one_copies, shift) for shift in shifts])
            planes.append(plane - 0.5 * (log_scatter / _LOG_SCATTER_DOUBT) ** 2)
            detections.append(detection)
        grid = np.reshape(planes, (len(log_scatters), len(in_load), len(shifts), len(one_copies)))
        return grid - grid.max(), detections


def _span(axis: Array, likely: Array) -> tuple[float, float]:
    """From the point before the likely ones to the point after them."""
    return axis[max(likely.min() - 1, 0)], axis[min(likely.max() + 1, len(axis) - 1)]


def _in_steps(low: float, high: float, most: int) -> Array:
    """Points from low to high that lie on the tables' own grid."""
    step = STEP * np.ceil((high - low) / STEP / most)
    return np.asarray(np.arange(low, high + STEP / 2, step))


def fit_pairs(pairs: Sequence[Pair], cutoff: float, assumed: float, rng: np.random.Generator) -> Fit:
    """Fit the pairs of positive samples. `assumed` is the Ct of one copy, as far as they do not show it."""
    posterior = _Posterior(pairs, cutoff, assumed)
    log_scatters = np.linspace(np.log(0.15), np.log(4), 8)
    shifts = round(posterior.rough_shift) + np.arange(-6, 6.1, 0.4)
    one_copies = np.arange(15, 55.1, 1.0)
    coarse, _ = posterior.on_grid(log_scatters, _IN_LOAD[1:2], shifts, one_copies)

    likely_scatters, _, likely_shifts, likely_copies = np.nonzero(coarse > -_NEGLIGIBLE)
    log_scatters = np.linspace(*_span(log_scatters, likely_scatters), 11)
    shifts = _in_steps(*_span(shifts, likely_shifts), most=20)
    one_copies = _in_steps(*_span(one_copies, likely_copies), most=40)
    fine, detections = posterior.on_grid(log_scatters, _IN_LOAD, shifts, one_copies)

    weights = np.exp(fine).ravel()
    drawn = rng.choice(len(weights), DRAWS, p=weights / weights.sum())
    scatter, in_load, shift, one_copy = np.unravel_index(drawn, fine.shape)

    def within_cells(axis: Array, cells: Array) -> Array:
        return np.asarray(axis[cells] + (axis[1] - axis[0]) * rng.uniform(-0.5, 0.5, DRAWS))

    return Fit(
        one_copy=within_cells(one_copies, one_copy),
        shift=within_cells(shifts, shift),
        scatter=np.exp(within_cells(log_scatters, scatter)),
        kind=scatter * len(_IN_LOAD) + in_load,
        detections=detections,
    )
