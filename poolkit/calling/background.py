"""What the wells without a positive read on a plate of signals. No single odd well moves these figures."""

from collections.abc import Sequence

import numpy as np

_MAD_TO_SD = 1.4826
_ENOUGH_WELLS, _FEWEST_QUIET = 5, 3
_LEAST_SCATTER = 0.1
"""Of a background, as a share of it."""

_ODD_SPREADS, _CLEAR_SPREADS, _APART_SPREADS = 4, 5, 3


def level_and_scatter(values: Sequence[float]) -> tuple[float, float]:
    """The median, and a standard deviation from the median distance to it."""
    level = float(np.median(values))
    return level, _MAD_TO_SD * float(np.median(np.abs(np.subtract(values, level))))


def lowest_usual(negative: Sequence[float], pools: Sequence[float]) -> float:
    """The reading below which a well is odd, as an unfilled one is; minus infinity where the background is near 0."""
    alike = sorted(each for each in (*negative, *pools) if each <= 2 * np.median(negative)) if len(negative) else []
    if len(alike) < 2:
        return -np.inf
    level, scatter = level_and_scatter(alike) if len(alike) >= _ENOUGH_WELLS else (alike[1], 0.0)
    if_counted = np.sqrt(max(level, 0)) if all(float(each).is_integer() for each in alike) else 0
    lowest = level - _ODD_SPREADS * max(scatter, _LEAST_SCATTER * level, if_counted)
    return float(lowest) if lowest > 0 else -np.inf


def without_odd_wells(negative: Sequence[float], pools: Sequence[float]) -> list[float]:
    """The pools' readings, but for those far below the background."""
    lowest = lowest_usual(negative, pools)
    return [each for each in pools if each >= lowest]


def clearly_above(negative: Sequence[float], pools: Sequence[float]) -> float:
    """The signal that is clearly above the background: twice that, and clear of the scatter of the wells as low.

    The background is what the negative controls read, unless they stand apart above the quiet pools.
    """
    quiet = [each for each in without_odd_wells(negative, pools) if each <= max(negative)]
    level, scatter = float(np.mean(negative)), float(np.std([*negative, *quiet]))
    if len(quiet) >= _FEWEST_QUIET:
        own_level, own_scatter = level_and_scatter(quiet)
        if own_level > 0 and level > own_level + max(own_level / 2, _APART_SPREADS * own_scatter):
            level, scatter = own_level, own_scatter
    return float(f"{max(*negative, level + max(abs(level), _CLEAR_SPREADS * scatter)):.4g}")
