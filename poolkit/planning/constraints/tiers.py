"""Dividing samples by their priors into tiers, each of which gets pools of its own.

The cuts are chosen by a formula for error-free yes/no tests, which is quick enough to try on every range of priors.
It only proposes: the caller holds the tiers' real forecasts against that of one design for all.
"""

from itertools import combinations

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.evidence import logit

_MOST_TIERS = 5
_BANDS = 24
"""Tiers are cut only between these equal steps of log odds."""
_WORTH_A_TIER = 0.01
"""The share of the tests that one more tier has to save."""


def _rough_tests(samples: int, rate: float, largest: int, most_splits: int) -> float:
    """Pools and retests of the best design with even pools."""
    best = float(samples)
    for splits in range(1, most_splits + 1):
        sizes = np.geomspace(2, max(2, min(largest, samples)), 40)
        pools = np.ceil(samples * splits / sizes)
        others = samples * splits / pools - 1
        hidden = (1 - (1 - rate) ** others) ** splits
        if splits == 1:
            retested = rate + (1 - rate) * hidden
        else:
            # A positive needs no retest if one of its pools has no other suspect.
            suspect = rate + (1 - rate) * (1 - (1 - rate) ** others) ** (splits - 1)
            retested = (1 - rate) * hidden + rate * (1 - (1 - suspect) ** others) ** splits
        pools_meet_once = pools * (pools - 1) >= samples * splits * (splits - 1)
        best = min(best, (pools + samples * retested)[pools_meet_once].min(initial=best))
    return best


def tiers_of(priors: Array, sizes: Array, largest: int, most_splits: int | None) -> list[Array]:
    """The units of each tier, from the lowest priors up. A unit has `sizes` samples with a mean prior of `priors`."""
    log_odds = logit(priors).round(6)
    steps = np.linspace(log_odds.min(), log_odds.max(), _BANDS + 1)[1:-1]
    band = np.unique(np.digitize(log_odds, steps), return_inverse=True)[1]
    samples, positives = np.bincount(band, sizes), np.bincount(band, sizes * priors)
    bands = len(samples)

    tests = {}
    for start, stop in combinations(range(bands + 1), 2):
        total = samples[start:stop].sum()
        rate = positives[start:stop].sum() / total
        tests[start, stop] = _rough_tests(int(total), rate, largest, min(most_splits or 4, 4))

    # The cheapest cuts for the bands up to each stop, with one more tier allowed in each pass.
    overhead = _WORTH_A_TIER * tests[0, bands]
    best: dict[int, tuple[float, list[int]]] = {stop: (tests[0, stop], []) for stop in range(1, bands + 1)}
    for _ in range(_MOST_TIERS - 1):
        for stop in range(bands, 1, -1):
            with_cut = [(best[cut][0] + tests[cut, stop] + overhead, [*best[cut][1], cut]) for cut in range(1, stop)]
            best[stop] = min(best[stop], *with_cut)
    cuts = best[bands][1]
    tier = np.searchsorted(cuts, band, side="right")
    return [np.flatnonzero(tier == number) for number in range(len(cuts) + 1)]
