"""A Levey-Jennings chart of each target's positive control, and the rule that says when it has drifted."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from poolkit.core.text.words import shorten
from poolkit.lab.journal import RESULTS
from poolkit.lab.ledger import BatchState

_JUDGED = 3
"""The latest batches, which must all lie beyond the same limit."""
_DEVIATIONS = 2
_LEAST_CYCLES, _LEAST_SHARE = 1.0, 0.1
"""A smaller shift of a Ct, or of a signal, is not worth a word, however steady the control was."""
_FEWEST_BATCHES = 8
_SHORTEST_BASELINE, _LONGEST_BASELINE = _FEWEST_BATCHES - _JUDGED, 20
_HELD_BACK = 10
"""The latest batches stay out of the baseline, so that it does not follow a drift."""
_RANGE_IN_DEVIATIONS = 1.128
"""The mean distance between two draws from a normal curve."""
_CHARTED = 60


class Limits(NamedTuple):
    """What a control's earlier batches lead one to expect, and which of its values those are."""

    mean: float
    sd: float
    baseline: range


def limits_of(values: Sequence[float]) -> Limits | None:
    """None while there are too few. The spread is that from one batch to the next, which a drift hardly widens."""
    if len(values) < _FEWEST_BATCHES:
        return None
    end = max(len(values) - _HELD_BACK, len(values) // 2, _SHORTEST_BASELINE)
    start = max(end - _LONGEST_BASELINE, 0)
    earlier = values[start:end]
    moving_range = sum(abs(one - other) for one, other in pairwise(earlier)) / (len(earlier) - 1)
    return Limits(sum(earlier) / len(earlier), moving_range / _RANGE_IN_DEVIATIONS, range(start, end))


def drift_of(values: Sequence[float], scale: str) -> float | None:
    """How far the middle one of the latest values has moved from the baseline's mean; None unless that is a drift."""
    limits = limits_of(values)
    if limits is None:
        return None
    shifts = [value - limits.mean for value in values[-_JUDGED:]]
    shift, reach = sorted(shifts)[_JUDGED // 2], _DEVIATIONS * limits.sd
    least = _LEAST_CYCLES if scale == "ct" else _LEAST_SHARE * abs(limits.mean)
    return shift if (min(shifts) > reach or max(shifts) < -reach) and abs(shift) >= least else None


def _positive_controls(batch: BatchState) -> dict[tuple[str, str], float]:
    """The mean of a batch's valid plates, by target and scale. Its last results list those of the earlier ones too."""
    step, numbers = batch.of_kind(RESULTS)[-1], defaultdict(list)
    for plate, kind, target, number, scale in step["controls"]:
        if kind == "positive" and plate not in step["void_plates"]:
            numbers[target, scale].append(number)
    return {key: sum(each) / len(each) for key, each in numbers.items()}


def _chart(target: str, scale: str, points: Sequence[tuple[BatchState, float]]) -> dict[str, Any]:
    values = [value for _, value in points]
    limits, drift = limits_of(values), drift_of(values, scale)
    baseline = limits.baseline if limits else ()
    return {
        "target": target,
        "scale": scale,
        "mean": limits and round(limits.mean, 4),
        "sd": limits and round(limits.sd, 4),
        "drift": drift and round(drift, 4),
        "series": [
            {"batch": batch.name, "date": batch.made.date, "value": round(value, 4), "baseline": index in baseline}
            for index, (batch, value) in list(enumerate(points))[-_CHARTED:]
        ],
    }


def control_charts(batches: Sequence[BatchState]) -> list[dict[str, Any]]:
    """A chart for each target and scale that one assay's latest batches had."""
    read = [(batch, _positive_controls(batch)) for batch in batches if batch.of_kind(RESULTS)]
    read = [(batch, means) for batch, means in read if means]
    in_use = dict.fromkeys(key for _, means in read[-_HELD_BACK:] for key in means)
    return [_chart(*key, [(batch, means[key]) for batch, means in read if key in means]) for key in in_use]


def drift_text(chart: dict[str, Any]) -> str:
    """For a chart that has a drift."""
    mean, drift = chart["mean"], chart["drift"]
    whose = f" of {shorten(chart['target'])}" if chart["target"] else ""
    if chart["scale"] == "ct":
        moved = f"{abs(drift):.1f} cycles {'later' if drift > 0 else 'earlier'} than before (Ct {mean + drift:.1f}"
        moved += f", was {mean:.1f})"
    else:
        moved = f"{'higher' if drift > 0 else 'lower'} than before ({mean + drift:.4g}, was {mean:.4g})"
    is_weaker = drift < 0 if chart["scale"] == "signal" else drift > 0
    return (
        f"The positive control{whose} has drifted: its last {_JUDGED} batches read {moved}. Unless its lot has "
        f"changed, check the control, the reagents and the instrument.{' Pools may miss weak positives.' * is_weaker}"
    )
