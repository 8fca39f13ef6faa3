"""Figures with 95 % intervals."""

import math
from dataclasses import dataclass
from statistics import NormalDist

Z_95 = 1.959963984540054
"""The standard errors that such an interval reaches to either side."""


def z_for(confidence: float) -> float:
    """The same for an interval of any level."""
    return NormalDist().inv_cdf((1 + confidence) / 2)


@dataclass(frozen=True)
class Estimate:
    """A figure with its 95 % interval."""

    value: float
    low: float
    high: float


def wilson(share: float, trials: float) -> Estimate:
    """A share of independent trials, with Wilson's interval."""
    centre = share + Z_95**2 / (2 * trials)
    margin = Z_95 * math.sqrt(share * (1 - share) / trials + Z_95**2 / (4 * trials * trials))
    low, high = ((centre + sign * margin) / (1 + Z_95**2 / trials) for sign in (-1, 1))
    return Estimate(share, min(max(low, 0.0), share), max(min(high, 1.0), share))
