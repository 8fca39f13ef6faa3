"""What a pool reads, given its positive member's own Ct.

The `ct` model says what a well reads at a known load. Between a sample's own test and its pool's lie storage, another
extraction and another plate. They scatter the load, which changes the copies in the well, or only the reading.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.models import QuantitativeModel
from poolkit.core.plugin_names import CT_MODEL
from poolkit.registry.specs import resolve

STEP = 0.1
"""Cycles between the rows, and between the columns, of the tables."""
_CYCLES = np.arange(-320, 100) * STEP
"""Counted from the Ct of one copy, so that one table serves wherever that lies."""
_PLENTY = -16.0
"""Earlier than this, only the distance between a reading and the due Ct matters."""
_TABLE_SD = 0.1
_TABLE_ONE_COPY = 50


def ct_spec(**parameters: float) -> str:
    """The spec of the `ct` model with these parameters."""
    return f"{CT_MODEL}:" + ",".join(f"{name}={value:g}" for name, value in parameters.items())


def ct_model(**parameters: float) -> QuantitativeModel:
    """The `ct` model with these parameters."""
    model: QuantitativeModel = resolve("model", ct_spec(**parameters))
    return model


@cache
def _well() -> Array:
    """The model's chance of each reading (rows) at each due Ct (columns)."""
    model = ct_model(sd=_TABLE_SD, lod=60, one_copy=_TABLE_ONE_COPY)
    cts = _TABLE_ONE_COPY + _CYCLES
    return np.array([STEP * model.density(ct, 2.0**-cts) for ct in cts.tolist()])


def _blur(sd: float) -> Array:
    """The matrix that adds normal scatter."""
    from scipy.linalg import toeplitz

    weights = np.exp(-0.5 * np.minimum((_CYCLES - _CYCLES[0]) / max(sd, STEP / 10), 12) ** 2)
    return np.asarray(toeplitz(weights / (2 * weights.sum() - weights[0])))


def _index(cycles: Array) -> Array:
    return np.asarray(np.clip(np.rint((cycles - _CYCLES[0]) / STEP), 0, len(_CYCLES) - 1).astype(np.intp))


@dataclass(frozen=True)
class Detection:
    """The chances of a pool's readings. Its `due` Ct is the member's own, plus log2(size), plus any shift."""

    _chances: Array
    _before: Array
    """The chance of any earlier reading."""

    @classmethod
    def with_scatter(cls, scatter: float, in_load: float) -> Detection:
        """For a scatter in cycles, of whose variance the share `in_load` is in the load."""
        of_load = scatter * math.sqrt(in_load)
        of_reading = math.sqrt(max(scatter**2 - of_load**2 - _TABLE_SD**2, 0))
        chances = _blur(of_reading) @ _well() @ _blur(of_load)
        return cls(chances, np.cumsum(chances, axis=0) - chances / 2)

    @staticmethod
    def _look_up(table: Array, reading: Array | float, due: Array, one_copy: Array | float) -> Array:
        origin = np.minimum(one_copy, due - _PLENTY)
        return np.asarray(table[_index(reading - origin), _index(due - origin)])

    def density(self, reading: Array, due: Array, one_copy: Array | float) -> Array:
        """The density of a pool's Ct."""
        return self._look_up(self._chances, reading, due, one_copy) / STEP

    def seen(self, cutoff: float, due: Array, one_copy: Array | float) -> Array:
        """The chance that the pool reads before the cut-off."""
        return np.minimum(self._look_up(self._before, cutoff, due, one_copy), 1)
