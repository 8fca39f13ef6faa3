"""The Ct model for qPCR."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np

from poolkit.plugin import Array, QuantitativeModel

_STEP = 0.05
"""Cycles between the loads that a sample may have."""
_EARLIEST = 3.0
_TAPER = (1.6, 0.1)
"""Cts more than 1.6 spreads past the mean are a tenth as common as the normal curve says: few positives are so weak."""
_WEAKEST_BEFORE_ONE_COPY = 1.0
"""With one_copy there is no taper, and positives end this many cycles before it: a test alone misses weaker ones."""
_PLENTY = 200
"""From this many copies on, counting them adds under 0.1 cycles of scatter, and is left out."""


@cache
def _poisson_table() -> tuple[Array, Array]:
    """The logarithms of some mean numbers of copies, and for each the chance of 0, 1, 2, ... copies."""
    from scipy.special import gammaln

    log_means = np.append(np.arange(-30, -3, 0.5), np.arange(-3, math.log(_PLENTY) + 0.04, 0.04))[:, None]
    counts = np.arange(_PLENTY * 3 // 2)
    return log_means.ravel(), np.exp(counts * log_means - np.exp(log_means) - gammaln(counts + 1))


@dataclass
class Ct(QuantitativeModel):
    """A pool's Ct follows the mean load of its members, plus noise; nothing is read past lod.

    The default mean and spread are those of 1,632 SARS-CoV-2 positives (OncoRNALab/covidpooling).
    """

    sd: Annotated[float, "noise of a pool's Ct, in cycles"] = 0.3
    lod: Annotated[float, "the last Ct that can be read"] = 40.0
    efficiency: Annotated[float, "amplification efficiency: 1 doubles the product each cycle"] = 1.0
    outliers: Annotated[float, "share of readings that are a cycle or more off"] = 0.02
    mean: Annotated[float, "mean Ct of a positive sample tested alone"] = 27.3
    spread: Annotated[float, "standard deviation of that Ct"] = 6.2
    one_copy: Annotated[float | None, "Ct of a single copy; a well's copies are then Poisson"] = None

    def __post_init__(self) -> None:
        limits = {
            "sd": (0.02, 5),
            "lod": (10, 60),
            "efficiency": (0.3, 1.2),
            "outliers": (0, 0.5),
            "mean": (_EARLIEST, self.lod),
            "spread": (0.1, 50),
        }
        if self.one_copy is not None:
            limits["one_copy"] = (10, 60)
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, not {getattr(self, name):g}")

    def _errors(self) -> tuple[list[float], list[float]]:
        """The noise as a mixture of normals, by weight and width: ordinary, a pipetting slip, and far off."""
        return [1 - self.outliers, 0.75 * self.outliers, 0.25 * self.outliers], [self.sd, self.sd + 1, self.sd + 4]

    def loads(self) -> tuple[Array, Array]:
        weakest = self.lod if self.one_copy is None else min(self.lod, self.one_copy - _WEAKEST_BEFORE_ONE_COPY)
        cts = np.arange(weakest, _EARLIEST, -_STEP)
        distance = (cts - self.mean) / self.spread
        weights = np.exp(-0.5 * distance**2) + 1e-6
        if self.one_copy is None:
            weights *= np.where(distance > _TAPER[0], _TAPER[1], 1)
        return (1 + self.efficiency) ** -cts, weights / weights.sum()

    def expected(self, load: Array) -> Array:
        cts = np.asarray(-np.log(load) / math.log1p(self.efficiency))
        return cts if self.one_copy is None else np.minimum(cts, self.one_copy)

    def _scatter(self, reading: float | None, centre: Array) -> Array:
        """The density of a reading around each true Ct. For None, the chance that it falls past lod."""
        from scipy.special import ndtr

        total = np.zeros(np.shape(centre))
        for weight, width in zip(*self._errors(), strict=True):
            if reading is None:
                total += weight * ndtr((centre - self.lod) / width)
            else:
                total += weight * np.exp(-0.5 * ((reading - centre) / width) ** 2) / (width * math.sqrt(2 * math.pi))
        return total

    def density(self, reading: float | None, load: Array) -> Array:
        if reading is not None and reading >= self.lod:
            reading = None
        plenty = self._scatter(reading, self.expected(load))
        if self.one_copy is None:
            return plenty
        one_load = (1 + self.efficiency) ** -self.one_copy
        log_means, chances = _poisson_table()
        by_count = self._scatter(reading, self.expected(one_load * np.arange(1, chances.shape[1])))
        by_mean = chances @ np.append(reading is None, by_count)
        copies = np.maximum(load / one_load, 1e-300)
        few = np.exp(np.interp(np.log(copies), log_means, np.log(by_mean + 1e-300)))
        return np.where(copies < _PLENTY, few, plenty)

    def draw(self, load: Array, rng: np.random.Generator) -> Array:
        arrived = np.ones(np.shape(load), bool)
        if self.one_copy is not None:
            one_load = (1 + self.efficiency) ** -self.one_copy
            copies = rng.poisson(np.minimum(load / one_load, _PLENTY))
            arrived = copies > 0
            load = np.where(load / one_load < _PLENTY, np.maximum(copies, 1) * one_load, load)
        weights, widths = self._errors()
        cts = rng.normal(self.expected(load), rng.choice(widths, np.shape(load), p=weights))
        return np.where(arrived & (cts < self.lod), np.maximum(cts, 1.0), np.nan)
