"""`plan_surveillance`: how many pools of which size a season needs."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from poolkit.core.arrays import Array
from poolkit.core.errors import require
from poolkit.core.intervals import z_for
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.plugin_names import DEFAULT_MODEL, NO_NOISE
from poolkit.core.text.words import count, percent
from poolkit.estimation.counts import Counts, PoolCurve, estimate_groups
from poolkit.estimation.herds import Herd, positives_in
from poolkit.registry.assay import Likelihood, make_assay
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import settings_for

_USUAL_SIZES = (1, 5, 10, 25, 50, 100)
_MOST_POOLS = 10**8
_NEARLY_ALL = 0.95
_MOST_POSITIVE_SHARE = 0.5
"""Larger pools save a few more tests at the likely rate, and say little if the true one is three times as high."""


def _pools_to_detect(sizes: Array, positive: Array, model: Likelihood, rate: float, confidence: float) -> Array:
    """A false alarm is no detection, so only pools that hold a positive count."""
    false_alarm = np.array([1 - model.likelihood(0, size, 0)[0] for size in sizes]) * (1 - rate) ** sizes
    detection = np.clip(positive - false_alarm, 1e-100, 1 - 1e-16)
    return np.asarray(np.ceil(math.log(1 - confidence) / np.log1p(-detection) - 1e-9))


def _pools_for_precision(sizes: Array, chances: Array, model: Likelihood, precision: float, confidence: float) -> Array:
    """The fewest pools whose interval, at the expected number of positive pools, is narrow enough."""
    positive, quiet, slope, _ = chances

    def are_enough(pools: Array) -> Array:
        counts = Counts(np.arange(len(sizes)), sizes, pools, pools * positive)
        found = estimate_groups(counts, model, "skew-score", confidence)
        return np.asarray(found.high - found.low <= 2 * precision)

    by_variance = z_for(confidence) ** 2 * positive * quiet / np.maximum(slope * precision, 1e-100) ** 2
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


def _plans_for_a_herd(herd: Herd, sizes: Array, confidence: float) -> pd.DataFrame:
    needed = {size: herd.individuals_to_test(size, confidence) for size in sizes.tolist()}
    rows = [
        (size, math.ceil(individuals / size), int(individuals), herd.positive_pools(int(individuals), size))
        for size, individuals in needed.items()
        if individuals <= herd.population
    ]
    best = max(1 - herd.miss_chance(herd.population, size) for size in needed) if not rows else 1
    require(
        rows,
        f"Even with all {herd.population:,} tested, this assay finds {count(herd.positives, 'positive')} only "
        f"{percent(round(best, 3))} of the time. Lower --confidence, or raise --detect.",
        "population",
    )
    plans = pd.DataFrame(rows, columns=["size", "pools", "individuals", "positive_pools"])
    return plans.assign(recommended=plans.index == plans["pools"].idxmin())


@documents_options
def plan_surveillance(
    *,
    prevalence: float | None = None,
    precision: float | None = None,
    detect: float | None = None,
    size: int | Iterable[int] | None = None,
    model: ModelSpec = DEFAULT_MODEL,
    noise: NoiseSpec = NO_NOISE,
    confidence: float = 0.95,
    population: int | None = None,
) -> pd.DataFrame:
    """The pools that one group needs in a season, for each pool size to try.

    Parameters:
        prevalence: The likely rate. It goes with `precision`.
        precision: How far the interval is to reach to each side, on average.
        detect: Instead, a rate that at least one pool is to find.
        size: The pool sizes to try.
        {options}

    Returns:
        A DataFrame with `size`, `pools`, `individuals`, the expected `positive_pools` and `recommended`. A size that
        cannot do it has no row. With a `population`, the last pool may be smaller than the others.

    Example:
        >>> import poolkit
        >>> poolkit.plan_surveillance(detect=0.01, size=10)["pools"].tolist()
        [30]
    """
    settings = settings_for(locals())
    given = settings.stated("prevalence", "precision", "detect")
    precision, tried, confidence = settings["precision"], settings["size"], settings["confidence"]
    is_one_aim = list(given) in (["prevalence", "precision"], ["detect"])
    require(is_one_aim, "Give a likely --prevalence and the wanted --precision, or a rate to --detect.")
    sizes = np.unique(tried or _USUAL_SIZES)
    likelihood = make_assay(settings["model"] or model, settings["noise"] or NO_NOISE).noisy

    rate = given.get("detect") or given["prevalence"]
    if population := settings["population"]:
        require(precision is None, "--population goes with --detect, and not with --precision.", "population")
        return _plans_for_a_herd(Herd(population, positives_in(population, rate), likelihood), sizes, confidence)
    chances = np.hstack([PoolCurve(each, likelihood).chances(np.array([rate])) for each in sizes.tolist()])
    positive = chances[0]
    if precision is None:
        pools = _pools_to_detect(sizes, positive, likelihood, rate, confidence)
        suitable = np.ones(len(sizes), bool)
    else:
        pools = _pools_for_precision(sizes, chances, likelihood, precision, confidence)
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
