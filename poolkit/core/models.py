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
    """An assay whose reading is one of a few words. Set `outcomes`, and write `likelihood`.

    Example:
        >>> from poolkit import plugin
        >>> class Catch(plugin.OutcomeModel):
        ...     def likelihood(self, positives, size, total):
        ...         return [0.1**positives, 1 - 0.1**positives]
        >>> Catch().likelihood(1, 8, 1)
        [0.1, 0.9]
    """

    outcomes: tuple[str, ...] = ("negative", "positive")
    """The words, from the weakest signal to the strongest."""

    @abstractmethod
    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        """How a pool reads.

        Parameters:
            positives: The positive samples in the pool.
            size: All samples in the pool.
            total: The positive samples in the whole run.

        Returns:
            The probability of each outcome.
        """


class QuantitativeModel(ABC):
    """An assay whose reading is a number that follows from the load mixed into the pool.

    Set `scale` and `lod`, and write `loads`, `expected`, `density` and `draw`.

    Example:
        >>> from poolkit import plugin
        >>> import numpy as np
        >>> from scipy.stats import norm
        >>> class Cycles(plugin.QuantitativeModel):
        ...     def loads(self):
        ...         return 2.0 ** np.arange(-35, -15), np.full(20, 0.05)
        ...     def expected(self, load):
        ...         return -np.log2(load)
        ...     def density(self, reading, load):
        ...         return 0 * load if reading is None else norm.pdf(reading, self.expected(load))
        ...     def draw(self, load, rng):
        ...         return rng.normal(self.expected(load))
        >>> Cycles().expected(np.array([2.0**-30])).tolist()
        [30.0]
    """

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
        """The reading without noise.

        Parameters:
            load: Mean loads of pools.

        Returns:
            The reading for each.
        """

    @abstractmethod
    def density(self, reading: float | None, load: Array) -> Array:
        """How likely a reading is.

        Parameters:
            reading: The number that was read, or None for nothing detected.
            load: Mean loads of a pool.

        Returns:
            For each load, the reading's density; for None, its probability.
        """

    @abstractmethod
    def draw(self, load: Array, rng: np.random.Generator) -> Array:
        """Make up readings.

        Parameters:
            load: Mean loads of pools.
            rng: The only source of random numbers.

        Returns:
            A reading for each; NaN where nothing is detected.
        """

    def for_plate(
        self, negative: Sequence[float], positive: Sequence[float], pools: Sequence[float]
    ) -> QuantitativeModel:
        """Optional, for signals: take the scale from one plate. Raise ValueError, with the way out, if it gives none.

        A model that has this method also answers at a load of 0, and below its limit.

        Parameters:
            negative: What the negative controls read; 0 for nothing detected.
            positive: What the positive controls read; infinity for an overflow.
            pools: What the pools read.

        Returns:
            The model on that plate's scale. It needs a `lod`, and a load must mean the same on every plate.
        """
        return self


def reads_controls(model: QuantitativeModel) -> bool:
    """Whether a model takes its scale from each plate."""
    return model.scale == "signal" and type(model).for_plate is not QuantitativeModel.for_plate


class Noise(ABC):
    """What goes wrong between a model's outcome and the one that is read. Write `likelihood`.

    Example:
        >>> import poolkit
        >>> from poolkit import plugin
        >>> class OneIsMissed(plugin.Noise):
        ...     def likelihood(self, model, positives, size, total):
        ...         return model.likelihood(max(positives - 1, 0), size, total)
        >>> poolkit.check_plugin(OneIsMissed())[0]
        'probabilities sum to 1'
    """

    @abstractmethod
    def likelihood(self, model: OutcomeModel, positives: int, size: int, total: int) -> Sequence[float]:
        """How a pool reads once this noise has acted.

        Parameters:
            model: The model, with any noise that acts before this one.
            positives: The positive samples in the pool.
            size: All samples in the pool.
            total: The positive samples in the whole run.

        Returns:
            The probability of each of the model's outcomes.
        """


ModelSpec = str | OutcomeModel | QuantitativeModel
NoiseSpec = str | Noise | Sequence[str | Noise]
