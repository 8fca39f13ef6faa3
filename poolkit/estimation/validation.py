"""The figures that validate a pool size, after "Specimen Pooling" in the US FDA's molecular template of July 2020."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poolkit.core.intervals import Estimate, wilson
from poolkit.core.text.words import count, percent
from poolkit.estimation.past import Pair

ENOUGH_CTS = 100
ENOUGH_POOLS = 20
NEAR_CYCLES = 3
NEAR_SHARE = 0.25
LEAST_AGREEMENT = 0.85
_BAND_CYCLES = (0, NEAR_CYCLES, 6, 10, 15)
"""Where the bands of Ct end, counted back from the cut-off."""


@dataclass(frozen=True)
class Agreement:
    """How many pools read as their sample did, with Wilson's 95 % interval. With no pools, `share` is None."""

    agreeing: int
    pools: int
    share: Estimate | None


@dataclass(frozen=True)
class Band:
    """The positive agreement of samples whose own Ct is `start` or more, and under `end`."""

    start: float
    end: float
    agreement: Agreement


@dataclass(frozen=True)
class Validation:
    """What the pairs of one pool size show."""

    pool_size: int
    positive: Agreement
    negative: Agreement
    near_cutoff: int
    """The positives within 3 cycles of the cut-off."""
    slope: Estimate | None
    intercept: Estimate | None
    bands: tuple[Band, ...]
    shortfalls: tuple[str, ...]
    verdict: str
    """"met" or "not met"; "unconfirmed" where the figures suffice, but undetected pools may have been left out."""


def agreement(agrees: Sequence[bool]) -> Agreement:
    """The share that agree."""
    agreeing, pools = sum(agrees), len(agrees)
    if not pools:
        return Agreement(0, 0, None)
    return Agreement(agreeing, pools, wilson(agreeing / pools, pools))


def _regression(pairs: Sequence[Pair]) -> tuple[Estimate | None, Estimate | None]:
    """Slope and intercept of the pool's Ct on the sample's, by least squares over the detected pools."""
    from scipy.special import stdtrit

    own = [pair.ct for pair in pairs if pair.pool_ct is not None]
    pooled = [pair.pool_ct for pair in pairs if pair.pool_ct is not None]
    if len(own) < 3 or len(set(own)) < 2:
        return None, None
    values, covariance = np.polyfit(np.array(own, float), pooled, 1, cov=True)
    halves = stdtrit(len(own) - 2, 0.975) * np.sqrt(np.diag(covariance))
    slope, intercept = np.transpose([values, values - halves, values + halves]).tolist()
    return Estimate(*slope), Estimate(*intercept)


def _bands(pairs: Sequence[Pair], cutoff: float) -> tuple[Band, ...]:
    edges = [*(cutoff - cycles for cycles in _BAND_CYCLES if cycles < cutoff), 0]
    bands = []
    for end, start in itertools.pairwise(edges):
        seen = [pair.pool_ct is not None for pair in pairs if pair.ct is not None and start <= pair.ct < end]
        bands.append(Band(start, end, agreement(seen)))
    return tuple(bands)


def _shortfalls(positive: Agreement, negative: Agreement, near: int) -> tuple[str, ...]:
    found = []
    for kind, each in (("positive", positive), ("negative", negative)):
        if each.pools < ENOUGH_POOLS:
            found.append(f"too few {kind} pools ({each.pools} of {ENOUGH_POOLS})")
    if near < NEAR_SHARE * positive.pools:
        found.append(f"under a quarter near the cut-off ({near} of {count(positive.pools, 'positive')})")
    if positive.share and positive.share.value < LEAST_AGREEMENT:
        found.append(f"positive agreement under {percent(LEAST_AGREEMENT)} ({percent(positive.share.value)})")
    return tuple(found)


def _validate_size(size: int, pairs: Sequence[Pair], cutoff: float, maybe_selected: bool) -> Validation:
    positives = [pair for pair in pairs if pair.ct is not None]
    positive = agreement([pair.pool_ct is not None for pair in positives])
    negative = agreement([pair.pool_ct is None for pair in pairs if pair.ct is None])
    bands = _bands(positives, cutoff)
    near = bands[0].agreement.pools
    shortfalls = _shortfalls(positive, negative, near)
    verdict = "unconfirmed" if maybe_selected else "met"
    if shortfalls:
        verdict = "not met"
    return Validation(size, positive, negative, near, *_regression(positives), bands, shortfalls, verdict)


def validate(pairs: Sequence[Pair], cutoff: float, maybe_selected: bool) -> tuple[Validation, ...]:
    """The figures for each pool size that was tested, from the smallest."""
    sizes = sorted({pair.pool_size for pair in pairs})
    return tuple(
        _validate_size(size, [pair for pair in pairs if pair.pool_size == size], cutoff, maybe_selected)
        for size in sizes
    )
