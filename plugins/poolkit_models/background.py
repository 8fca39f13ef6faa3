"""What wells without a positive read on one plate, from its negative controls and the pools that read like them."""

import math
from dataclasses import dataclass

import numpy as np

from poolkit.plugin import Array

USUAL_SCATTER = 0.15
"""Of a background, as a share of it."""
_USUAL_WEIGHT = 4
"""The usual scatter counts for as much as this many wells."""
_ALIKE = 3
"""A pool within this many standard deviations of the background is taken as more of it."""
_BLANKED_SCATTER = 0.005
_BLANKED_AT_MOST = 0.01
"""A background that was subtracted says nothing of its scatter. That is then taken as a share of the positive control,
but as no more than an optical density's, so that a strong control cannot hide weak signals."""
_MOST_DECIMALS = 9


@dataclass(frozen=True)
class Background:
    """Its level, the standard deviation of a well around it, and how many wells these rest on."""

    level: float
    sd: float
    wells: int


def last_digit(readings: Array) -> float:
    """The step in which the readings are written: 1 for counts, 0.001 for most optical densities."""
    written = (places for places in range(_MOST_DECIMALS) if np.array_equal(readings.round(places), readings))
    return 10.0 ** -next(written, _MOST_DECIMALS)


def _usual_sd(level: float, positive: float, readings: Array) -> float:
    """The scatter to expect before the wells are compared with each other."""
    step = last_digit(readings)
    if_counted = math.sqrt(max(level, 1))
    if_blanked = min(_BLANKED_SCATTER * positive, _BLANKED_AT_MOST)
    least = if_counted if step == 1 else max(if_blanked, step / 2)
    below_zero = readings[readings < 0]
    if len(below_zero):
        least = max(least, float(np.median(-below_zero)))
    return max(USUAL_SCATTER * level, least)


def measure_background(negative: Array, pools: Array, positive: float, level: float | None) -> Background:
    """Start from the controls and all that reads lower, and take in the pools that read alike until there are no more.

    The scatter is that of the wells up to the median, which weak positives do not reach. A `level` is taken as it is.
    """
    readings = np.append(negative, pools)
    highest = max(float(np.median(negative)) if level is None else level, 0)
    while True:
        alike = readings[readings <= highest]
        centre = float(np.median(alike)) if level is None else level
        lower = alike[alike <= centre] - centre
        usual = _usual_sd(centre, positive, readings)
        wells = max(len(lower) - (level is None), 0)
        sd = math.sqrt((_USUAL_WEIGHT * usual**2 + lower @ lower) / (_USUAL_WEIGHT + wells))
        highest = max(highest, centre + _ALIKE * sd * math.sqrt(1 + 1 / max(len(alike), 1)))
        if (readings <= highest).sum() == len(alike):
            return Background(centre, sd, max(len(alike), 1))
