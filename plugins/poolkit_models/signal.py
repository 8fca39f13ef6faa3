"""The model for a reading that adds up over a background: optical density, spot counts, copies, reads."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from poolkit.plugin import Array, QuantitativeModel
from poolkit_models.background import USUAL_SCATTER, last_digit, measure_background

_LIMIT = 3.5
"""The detection limit, in standard deviations above the background."""
_TYPICAL = {"background": 0.08, "positive": 2.0, "lod": 0.122, "sd": 0.012, "ceiling": 3.0}
"""An ELISA plate, for planning and simulating where there is no plate to take the scale from."""
_DOUBLINGS = np.arange(0, 20, 0.05)
"""The loads of positives, counted from the one that reads at the limit when tested alone."""
_ANY_LOAD = 0.02
"""This share of positives may have any of those loads."""
_HEADROOM = (1.1, 2.0, math.inf)
"""Where the ceiling is not given, it is one of these multiples of the strongest signal on the plate."""
_WIDEST_RANGE = 1e4
"""Signals of more than this many times the limit are not told apart."""
_OVERFLOW = 20
"""A positive control that overflowed is taken as at least this many times the limit."""
_OUTLIER_WIDTH = 4


@dataclass(frozen=True)
class _Plate(QuantitativeModel):
    """The model on one plate's scale. A load of 1 adds as much as the positive control does, before saturation."""

    settings: "Signal"
    background: float
    sd: float
    margin: float
    """From the background to the detection limit."""
    span: float
    """From the background to the positive control."""
    tops: tuple[float, ...]
    """The most that a well can read above the background: each of these is as likely."""
    counted: bool = False
    """Whether readings are counts, which scatter by their square root as well."""
    scale = "signal"

    def __post_init__(self) -> None:
        object.__setattr__(self, "lod", self.background + self.margin)

    def loads(self) -> tuple[Array, Array]:
        distance = (_DOUBLINGS - math.log2(self.settings.strength)) / math.log2(self.settings.spread)
        usual = np.exp(-0.5 * distance**2)
        weights = (1 - _ANY_LOAD) * usual / usual.sum() + _ANY_LOAD / len(usual)
        return self.margin / self.span * 2**_DOUBLINGS, weights

    def _signal(self, load: Array, top: Array | float) -> Array:
        linear = self.span * np.asarray(load)
        return np.asarray(linear / (1 + linear / top))

    def _width(self, signal: Array) -> Array:
        return np.asarray(np.sqrt(self.sd**2 + (self.settings.cv * signal) ** 2 + self.counted * signal))

    def _normals(self, load: Array) -> Iterator[tuple[float, Array, Array]]:
        """A reading as a mixture of normals, by weight, centre and width."""
        outliers = self.settings.outliers
        for top in self.tops:
            signal = self._signal(load, top)
            for share, wider in ((1 - outliers, 1), (outliers, _OUTLIER_WIDTH)):
                yield share / len(self.tops), self.background + signal, wider * self._width(signal)

    def expected(self, load: Array) -> Array:
        return self.background + self._signal(load, max(self.tops))

    def density(self, reading: float | None, load: Array) -> Array:
        from scipy.special import ndtr

        total = np.zeros(np.shape(load))
        for weight, centre, width in self._normals(load):
            if reading is None:
                total += weight * ndtr((self.background + self.margin - centre) / width)
            else:
                told = min(reading, self.background + _WIDEST_RANGE * self.margin)
                total += weight * np.exp(-0.5 * ((told - centre) / width) ** 2) / (width * math.sqrt(2 * math.pi))
        return total

    def draw(self, load: Array, rng: np.random.Generator) -> Array:
        signal = self._signal(load, rng.choice(self.tops, np.shape(load)))
        is_outlier = rng.random(np.shape(load)) < self.settings.outliers
        above = rng.normal(signal, self._width(signal) * np.where(is_outlier, _OUTLIER_WIDTH, 1))
        return np.where(above >= self.margin, self.background + above, np.nan)


@dataclass
class Signal(QuantitativeModel):
    """A pool reads a background plus the mean load of its members, up to saturation: OD, spots, copies or reads.

    What is not given of the scale is taken from each plate's controls, and from the pools that read like them.
    """

    background: Annotated[float | None, "what a well with no positive reads; else from the negative controls"] = None
    positive: Annotated[float | None, "what a positive control reads; else from the plate's own"] = None
    sd: Annotated[float | None, "standard deviation of the background; else from the plate"] = None
    lod: Annotated[float | None, "the least reading that counts as detected; else 3.5 sd above the background"] = None
    ceiling: Annotated[float | None, "the reading at which the assay saturates, if it is known"] = None
    cv: Annotated[float, "relative scatter of what a pool reads above the background"] = 0.12
    outliers: Annotated[float, "share of readings that scatter four times as much"] = 0.03
    strength: Annotated[float, "the dilution at which a typical positive falls to the limit"] = 250.0
    spread: Annotated[float, "the factor by which positives differ: one standard deviation"] = 3.0
    scale = "signal"

    def __post_init__(self) -> None:
        limits = {"cv": (0.01, 1), "outliers": (0, 0.5), "strength": (2, 1e5), "spread": (1.1, 100)}
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, not {getattr(self, name):g}")
        for name in ("positive", "sd", "lod", "ceiling"):
            if getattr(self, name) is not None and getattr(self, name) <= 0:
                raise ValueError(f"{name} must be above 0, not {getattr(self, name):g}")
        for lower, higher in (("background", "lod"), ("background", "positive"), ("lod", "positive")):
            self._require_order(lower, higher)
        for lower in ("background", "lod", "positive"):
            self._require_order(lower, "ceiling")
        self._typical = self._typical_plate()

    def _require_order(self, lower: str, higher: str) -> None:
        low, high = getattr(self, lower), getattr(self, higher)
        if low is not None and high is not None and low >= high:
            raise ValueError(f"{higher} ({high:g}) must be above {lower} ({low:g})")

    def _typical_plate(self) -> _Plate:
        """What is given, and for the rest a typical plate in the same unit."""
        units = [getattr(self, name) / usual for name, usual in _TYPICAL.items() if (getattr(self, name) or 0) > 0]
        unit = units[0] if units else 1.0
        background = min(units, default=1.0) * _TYPICAL["background"] if self.background is None else self.background
        sd = self.sd or USUAL_SCATTER * _TYPICAL["background"] * unit
        margin = self.lod - background if self.lod else _LIMIT * sd
        positive = self.positive or background + margin * _TYPICAL["positive"] / (_LIMIT * _TYPICAL["sd"])
        ceiling = self.ceiling or positive * _TYPICAL["ceiling"] / _TYPICAL["positive"]
        return _Plate(self, background, sd, margin, positive - background, (ceiling - background,))

    def for_plate(
        self, negative: Sequence[float], positive: Sequence[float], pools: Sequence[float]
    ) -> QuantitativeModel:
        if (self.background is None and not len(negative)) or (self.positive is None and not len(positive)):
            raise ValueError(
                "its scale is never guessed. Include the readings of a negative and a positive control, or say what "
                "they would read: --model signal:background=X,positive=Y"
            )
        readings = np.array([each for each in (*negative, *positive, *pools) if math.isfinite(each)])
        control = self.positive or float(np.median(positive))
        overflowed = math.isinf(control)
        strongest = float(readings.max(initial=0 if overflowed else control))
        control = min(control, strongest)
        found = measure_background(np.array(negative, float), np.array(pools, float), control, self.background)
        sd = self.sd or found.sd
        unsure = 1 / found.wells if self.background is None else 0
        limit = self.lod or found.level + _LIMIT * sd * math.sqrt(1 + unsure)
        if limit <= found.level:
            raise ValueError(f"lod ({limit:g}) must be above the background, which reads {found.level:g} here")
        margin = limit - found.level
        span = max(control - found.level, margin * (_OVERFLOW if overflowed else 1))
        reached = min(max(strongest - found.level, span), _WIDEST_RANGE * margin)
        tops = tuple(reached * headroom for headroom in _HEADROOM)
        if self.ceiling:
            tops = (max(self.ceiling - found.level, reached),)
        return _Plate(self, found.level, sd, margin, span, tops, counted=last_digit(readings) == 1)

    def loads(self) -> tuple[Array, Array]:
        return self._typical.loads()

    def expected(self, load: Array) -> Array:
        return self._typical.expected(load)

    def density(self, reading: float | None, load: Array) -> Array:
        return self._typical.density(reading, load)

    def draw(self, load: Array, rng: np.random.Generator) -> Array:
        return self._typical.draw(load, rng)
