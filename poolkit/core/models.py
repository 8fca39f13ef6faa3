"""Outcome models and noise: the likelihoods that everything else is written against."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import field
from typing import Any

import numpy as np

from poolkit.core.arrays import Array


class OutcomeModel(ABC):
    """An assay whose reading is one of a few words."""

    outcomes: tuple[str, ...] = ("negative", "positive")
    """The words, from the weakest signal to the strongest."""

    @abstractmethod
    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        """The probability of each outcome, for a pool of `size` samples that holds `positives` of the run's `total`."""


class QuantitativeModel(ABC):
    """An assay whose reading is a number that follows from the load mixed into the pool."""

    scale: str = "ct"
    """How the numbers run: "ct" falls as the load grows, "signal" rises."""
    lod: float | None = None
    """The detection limit, which is the default cut-off: a weaker reading counts as nothing detected."""

    def __init_subclass__(cls, **options: Any) -> None:
        """Keep a dataclass that requires its own `lod` from taking the None above as its default."""
        super().__init_subclass__(**options)
        if "lod" in inspect.get_annotations(cls) and "lod" not in vars(cls) and cls.lod is None:
            cls.lod = field()

    @abstractmethod
    def loads(self) -> tuple[Array, Array]:
        """The loads that a positive sample may carry, rising in small even ratios, and the probability of each."""

    @abstractmethod
    def expected(self, load: Array) -> Array:
        """The reading that each load gives without noise."""

    @abstractmethod
    def density(self, reading: float | None, load: Array) -> Array:
        """The density of a reading at each mean load of a pool. For None, the probability that nothing is detected."""

    @abstractmethod
    def draw(self, load: Array, rng: np.random.Generator) -> Array:
        """A random reading for each mean load; NaN where nothing is detected."""

    def for_plate(
        self, negative: Sequence[float], positive: Sequence[float], pools: Sequence[float]
    ) -> QuantitativeModel:
        """Optional, for signals: the model on one plate's scale, given what its controls and its pools read.

        The result needs a `lod`, and a load must mean the same on every plate. A negative control with nothing
        detected is given as 0, and a positive one that overflowed as infinity. Raise ValueError, with the way out, if
        the plate gives no scale. A model that has this method also answers at a load of 0, and below its limit.
        """
        return self


def reads_controls(model: QuantitativeModel) -> bool:
    """Whether a model takes its scale from each plate."""
    return model.scale == "signal" and type(model).for_plate is not QuantitativeModel.for_plate


class Noise(ABC):
    """What goes wrong between a model's outcome and the one that is read."""

    @abstractmethod
    def likelihood(self, model: OutcomeModel, positives: int, size: int, total: int) -> Sequence[float]:
        """The probability of each of the model's outcomes once this noise has acted."""


ModelSpec = str | OutcomeModel | QuantitativeModel
NoiseSpec = str | Noise | Sequence[str | Noise]
