"""Whether plain pools of another size would need fewer tests, or pooling has stopped paying."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from poolkit.core.intervals import Estimate
from poolkit.core.text.words import percent

Figures = Mapping[str, Any]
_WORTH_HAVING = 0.1
"""The share of its tests that a change must save, or that pooling must."""
_LEAST_PER_SAMPLE = 0.02
"""A change must also save two tests in a hundred samples."""
_LARGEST = 32
_FEWEST_SAMPLES = 100


def tests_per_sample(groups: Mapping[int, int], size: int, rate: float) -> float:
    """Each group is split evenly into pools of up to `size`, and the members of a positive pool are tested alone.

    `groups` says how many there are of each number of samples.
    """

    def of_pool(members: int) -> float:
        return 1 + members * (1 - (1 - rate) ** members) if members > 1 else 1

    tests = 0.0
    for samples, number in groups.items():
        pools = -(-samples // size)
        members, larger = divmod(samples, pools)
        tests += number * (larger * of_pool(members + 1) + (pools - larger) * of_pool(members))
    return tests / sum(samples * number for samples, number in groups.items())


def _rates_to_allow_for(runs: Sequence[Figures], positivity: Estimate) -> tuple[float, float]:
    """The interval, widened to the rate that the plain pools' results imply: positives that come together cost less."""
    plain = [each for each in runs if each["pool_size"] and each["pools"]]
    if not plain:
        return positivity.low, positivity.high
    samples, pools, positive = (sum(each[name] for each in plain) for name in ("tested", "pools", "positive_pools"))
    implied = 1 - (1 - positive / pools) ** (pools / samples)
    return min(positivity.low, implied), max(positivity.high, implied)


def _has_stopped_paying(runs: Sequence[Figures], groups: Mapping[int, int], rate: float) -> bool:
    """No plain pool would save enough at this rate, and the lab's own design, whatever it is, did not."""
    finished = [each for each in runs if not each["open"]]
    did_save = sum(each["tests"] for each in finished) < (1 - _WORTH_HAVING) * sum(map(tests_alone, finished))
    best = min(tests_per_sample(groups, size, rate) for size in range(2, _LARGEST + 1))
    return best > 1 - _WORTH_HAVING and not did_save


def tests_alone(run: Figures) -> int:
    """The wells that a run's samples would have taken without pooling."""
    return int(run["tested"] * run["replicates"])


def _cheaper_size(groups: Mapping[int, int], now: int, largest: int, rates: Sequence[float]) -> int | None:
    """The size that saves most at the least favourable of the rates, if that is worth having."""
    costs = {size: [tests_per_sample(groups, size, rate) for rate in rates] for size in (*range(1, largest + 1), now)}

    def sure_saving(size: int) -> float:
        pairs = list(zip(costs[now], costs[size], strict=True))
        return min(1 - new / old if old - new >= _LEAST_PER_SAMPLE else 0.0 for old, new in pairs)

    best = max(costs, key=sure_saving)
    return best if sure_saving(best) >= _WORTH_HAVING else None


def size_advice(runs: Sequence[Figures], positivity: Estimate) -> dict[str, Any] | None:
    """A better `pool_size`, which is 1 for no pooling, with a `text`. `runs` are the recent ones, the latest first."""
    groups: Counter[int] = Counter()
    for each in runs:
        groups.update(dict(each["groups"]))
    latest, rates = runs[0], _rates_to_allow_for(runs, positivity)
    now, is_pooling = latest["pool_size"], latest["pools"] != latest["tested"]
    if sum(each["tested"] for each in runs) < _FEWEST_SAMPLES:
        return None
    lead = f"At {percent(positivity.value)} positive"
    if _has_stopped_paying(runs, groups, rates[0]):
        text = f"Pooling has stopped paying. {lead}, plain pools of any size save under {percent(_WORTH_HAVING)} of the"
        text += " tests. Test each sample alone, with pool_size = 1."
        return {"pool_size": 1, "text": text} if is_pooling else None
    size = now and _cheaper_size(groups, now, min(latest["max_pool_size"] or _LARGEST, _LARGEST), rates)
    if not size:
        return None
    old, new = (100 * tests_per_sample(groups, each, positivity.value) for each in (now, size))
    pools = f"pools of {size}" if size > 1 else "testing each sample alone"
    text = f"{lead}, {pools} would be cheaper: about {new:.0f} tests for 100 samples, not {old:.0f}."
    if size > now:
        text += " A larger pool dilutes each sample more, so validate that size before you use it."
    return {"pool_size": size, "text": text}
