"""The validation report: one HTML page, with its charts as inline SVG."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from poolkit.core import VERSION
from poolkit.core.text.words import percent
from poolkit.estimation import validation as criteria
from poolkit.estimation.calibration import Calibration
from poolkit.reports import calibration_summary as words
from poolkit.reports.output import html_page


@dataclass(frozen=True)
class Axis:
    """Places values on a chart, from the first tick at `start` to the last at `end`."""

    title: str
    ticks: list[int]
    start: float
    end: float
    logarithmic: bool = False

    def __call__(self, value: float) -> float:
        scale = math.log if self.logarithmic else float
        first, last = scale(self.ticks[0]), scale(self.ticks[-1])
        return round(self.start + (self.end - self.start) * (scale(value) - first) / (last - first), 1)


@dataclass(frozen=True)
class Chart:
    """Two axes, in a picture of 480 by 300."""

    x: Axis
    y: Axis

    def points(self, xs: Iterable[float], ys: Iterable[float]) -> str:
        """As a polyline takes them."""
        return " ".join(f"{self.x(x)},{self.y(y)}" for x, y in zip(xs, ys, strict=True))


def _ticks(low: float, high: float) -> list[int]:
    """At most about eight round numbers that take in both ends."""
    steps = (digit * 10**power for power in range(8) for digit in (1, 2, 5))
    step = next(step for step in steps if high - low <= 7 * step)
    first = math.floor(low / step) * step
    return list(range(first, max(math.ceil(high / step) * step, first + step) + 1, step))


def _chart(x_title: str, x_ticks: list[int], y_title: str, y_ticks: list[int], logarithmic: bool = False) -> Chart:
    return Chart(Axis(x_title, x_ticks, 52, 466, logarithmic), Axis(y_title, y_ticks, 256, 28))


def _histogram(found: Calibration) -> dict[str, object]:
    cts = found._past.cts
    starts, counts = np.unique(np.floor(cts), return_counts=True)
    ticks = _ticks(min(cts), found._past.cutoff)
    chart = _chart("Ct of the sample alone", ticks, "Positives", _ticks(0, counts.max()))
    return {"chart": chart, "bars": list(zip(starts.tolist(), counts.tolist(), strict=True))}


def _curve(found: Calibration) -> dict[str, object]:
    sizes = list(found.kept)
    kept, low, high = 100 * np.transpose([(each.value, each.low, each.high) for each in found.kept.values()])
    by_model = 100 * np.array(found._sensitivity_by_model)
    ticks = _ticks(min(low.min(), by_model.min(), 100 * found.min_sensitivity), 100)
    chart = _chart("Pool size", [2, 4, 8, 16, 32, 64], "Positives kept, %", ticks, logarithmic=True)
    return {
        "chart": chart,
        "kept": chart.points(sizes, kept),
        "band": chart.points([*sizes, *reversed(sizes)], [*low, *reversed(high)]),
        "model": chart.points(sizes, by_model),
    }


def _pairs(found: Calibration, size: int) -> dict[str, object]:
    pairs = [(pair.ct, pair.pool_ct) for pair in found._past.pairs if pair.pool_size == size and pair.ct is not None]
    read = [(own, pooled) for own, pooled in pairs if pooled is not None]
    cutoff = found._past.cutoff
    ticks = _ticks(min([cutoff - 5, *(own for own, _ in pairs), *(pooled for _, pooled in read)]), cutoff)
    return {
        "chart": _chart("Ct of the sample alone", ticks, "Ct of the pool", ticks),
        "read": read,
        "missed": [own for own, pooled in pairs if pooled is None],
        "dilution": math.log2(size),
    }


def _figures(found: Calibration) -> dict[str, object]:
    return {
        "found": found,
        "histogram": _histogram(found),
        "curve": found.kept and _curve(found),
        "by_model": dict(zip(found.kept, found._sensitivity_by_model, strict=bool(found.kept))),
        "pairs": {each.pool_size: _pairs(found, each.pool_size) for each in found.validations},
    }


def _validated_size(found: Calibration) -> int:
    """The largest size whose pairs meet the criteria, or 0."""
    return max((each.pool_size for each in found.validations if each.verdict == "met"), default=0)


def validation_html(found: Calibration) -> str:
    """The page."""
    targets = words.each_target(found)
    return html_page(
        "validation.html.jinja",
        whole=found,
        targets=[_figures(each) for each in targets],
        validated=min(map(_validated_size, targets)),
        cutoff=found._past.cutoff,
        words=words,
        percent=percent,
        log2=math.log2,
        criteria=criteria,
        version=VERSION,
    )
