"""`plan_surveillance`: how many pools of which size a season needs."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from poolkit.core.arrays import Array
from poolkit.core.errors import require, require_share, require_whole
from poolkit.core.intervals import Z_95
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.plugin_names import DEFAULT_MODEL, NO_NOISE
from poolkit.estimation.counts import LARGEST_POOL, Counts, PoolCurve, estimate_groups
from poolkit.registry.assay import Likelihood, make_assay, noise_list

_USUAL_SIZES = (1, 5, 10, 25, 50, 100)
_MISS_CHANCE = 0.05
_MOST_POOLS = 10**8
_NEARLY_ALL = 0.95
_MOST_POSITIVE_SHARE = 0.5
"""Larger pools save a few more tests at the likely rate, and say little if the true one is three times as high."""


def _pools_to_detect(sizes: Array, positive: Array, model: Likelihood, rate: float) -> Array:
    """A false alarm is no detection, so only pools that hold a positive count."""
    false_alarm = np.array([1 - model.likelihood(0, size, 0)[0] for size in sizes]) * (1 - rate) ** sizes
    detection = np.clip(positive - false_alarm, 1e-100, 1 - 1e-16)
    return np.asarray(np.ceil(math.log(_MISS_CHANCE) / np.log1p(-detection) - 1e-9))


def _pools_for_precision(sizes: Array, chances: Array, model: Likelihood, precision: float) -> Array:
    """The fewest pools whose interval, at the expected number of positive pools, is narrow enough."""
    positive, quiet, slope, _ = chances

    def are_enough(pools: Array) -> Array:
        counts = Counts(np.arange(len(sizes)), sizes, pools, pools * positive)
        found = estimate_groups(counts, model, "skew-score")
        return np.asarray(found.high - found.low <= 2 * precision)

    by_variance = Z_95**2 * positive * quiet / np.maximum(slope * precision, 1e-100) ** 2
    too_few = np.zeros(len(sizes))
    enough = np.ceil(np.minimum(1.1 * by_variance + 1, _MOST_POOLS))
    while (short := ~are_enough(enough) & (enough <= _MOST_POOLS)).any():
        too_few = np.where(short, enough, too_few)
        enough = np.where(short, 4 * enough, enough)
    while (wide := (enough - too_few > 1) & (enough <= _MOST_POOLS)).any():
        middle = np.where(wide, (too_few + enough) // 2, enough)
        good = are_enough(middle)
        too_few, enough = np.where(good, too_few, middle), np.where(good, middle, enough)
    return np.asarray(enough)


def plan_surveillance(
    *,
    prevalence: float | None = None,
    precision: float | None = None,
    detect: float | None = None,
    size: int | Iterable[int] | None = None,
    model: ModelSpec = DEFAULT_MODEL,
    noise: NoiseSpec = NO_NOISE,
) -> pd.DataFrame:
    """The pools that one group needs, for each pool size to try.

    Either the 95 % interval is to reach `precision` to each side, on average, at a likely `prevalence`; or at least
    one pool is to find the rate `detect`, with 95 % confidence. The columns are `size`, `pools`, `individuals`, the
    expected `positive_pools`, and `recommended`. A size that cannot do it has no row.
    """
    shares = {"prevalence": prevalence, "precision": precision, "detect": detect}
    given = {name: share for name, share in shares.items() if share is not None}
    is_one_aim = list(given) in (["prevalence", "precision"], ["detect"])
    require(is_one_aim, "Give a likely --prevalence and the wanted --precision, or a rate to --detect.")
    for name, share in given.items():
        require_share(share, name)
    tried = list(size) if isinstance(size, Iterable) else [] if size is None else [size]
    for each in tried:
        require_whole(each, "size", 1, LARGEST_POOL)
    sizes = np.unique(tried or _USUAL_SIZES)
    likelihood = make_assay(model, noise_list(noise) or NO_NOISE).noisy

    rate = given.get("detect") or given["prevalence"]
    chances = np.hstack([PoolCurve(each, likelihood).chances(np.array([rate])) for each in sizes.tolist()])
    positive = chances[0]
    if precision is None:
        pools = _pools_to_detect(sizes, positive, likelihood, rate)
        suitable = np.ones(len(sizes), bool)
    else:
        pools = _pools_for_precision(sizes, chances, likelihood, precision)
        suitable = positive <= _MOST_POSITIVE_SHARE
    possible = pools <= _MOST_POOLS
    if precision is not None and not tried:
        possible &= (positive <= _NEARLY_ALL) | (sizes == 1)
    require(possible.any(), f"That would take more than {_MOST_POOLS:,} pools. Ask for less, or try another --size.")
    plans = pd.DataFrame({"size": sizes[possible], "pools": pools[possible].astype(int)})
    plans["individuals"] = plans["size"] * plans["pools"]
    plans["positive_pools"] = plans["pools"] * positive[possible]
    choice = plans[suitable[possible]]
    plans["recommended"] = plans.index == (choice["pools"].idxmin() if len(choice) else 0)
    return plans
