"""The Ct model for qPCR."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from poolkit.plugin import Array, QuantitativeModel

_STEP = 0.05
"""Cycles between the loads that a sample may have."""
_EARLIEST = 3.0
_TAPER = (1.6, 0.1)
"""Cts more than 1.6 spreads past the mean are a tenth as common as the normal curve says: few positives are so weak."""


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

    def __post_init__(self) -> None:
        limits = {
            "sd": (0.02, 5),
            "lod": (10, 60),
            "efficiency": (0.3, 1.2),
            "outliers": (0, 0.5),
            "mean": (_EARLIEST, self.lod),
            "spread": (0.1, 50),
        }
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, not {getattr(self, name):g}")

    def _errors(self) -> tuple[list[float], list[float]]:
        """The noise as a mixture of normals, by weight and width: ordinary, a pipetting slip, and far off."""
        return [1 - self.outliers, 0.75 * self.outliers, 0.25 * self.outliers], [self.sd, self.sd + 1, self.sd + 4]

    def loads(self) -> tuple[Array, Array]:
        cts = np.arange(self.lod, _EARLIEST, -_STEP)
        distance = (cts - self.mean) / self.spread
        weights = (np.exp(-0.5 * distance**2) + 1e-6) * np.where(distance > _TAPER[0], _TAPER[1], 1)
        return (1 + self.efficiency) ** -cts, weights / weights.sum()

    def expected(self, load: Array) -> Array:
        return np.asarray(-np.log(load) / math.log1p(self.efficiency))

    def density(self, reading: float | None, load: Array) -> Array:
        from scipy.special import ndtr

        centre = self.expected(load)
        total = np.zeros(np.shape(load))
        for weight, width in zip(*self._errors(), strict=True):
            if reading is None or reading >= self.lod:
                total += weight * ndtr((centre - self.lod) / width)
            else:
                total += weight * np.exp(-0.5 * ((reading - centre) / width) ** 2) / (width * math.sqrt(2 * math.pi))
        return total

    def draw(self, load: Array, rng: np.random.Generator) -> Array:
        weights, widths = self._errors()
        cts = rng.normal(self.expected(load), rng.choice(widths, np.shape(load), p=weights))
        return np.where(cts < self.lod, np.maximum(cts, 1.0), np.nan)
