"""Trends: positivity, tests saved and the controls' charts."""

from typing import Any

from flask import Blueprint, render_template

from poolkit.core.text.words import percent
from poolkit.lab import looking
from poolkit.web.desk.context import ledger

trends = Blueprint("trends", __name__)
_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 700, 12, 200
"""The chart's frame, in a picture of 720 by 230."""
_RUNS_SHOWN = 14


def _drawn(chart: dict[str, Any]) -> dict[str, Any]:
    """A control chart's points and lines, in the picture's coordinates. The limits are two deviations from the mean."""
    series, mean = chart["series"], chart["mean"]
    lines = (
        {}
        if mean is None
        else {"limit low": mean - 2 * chart["sd"], "mean": mean, "limit high": mean + 2 * chart["sd"]}
    )
    values = [*(each["value"] for each in series), *lines.values()]
    margin = max(0.15 * (max(values) - min(values)), 0.5 if chart["scale"] == "ct" else 0.02 * abs(max(values)) or 1)
    low, high = min(values) - margin, max(values) + margin

    def height(value: float) -> float:
        return round(float(_BOTTOM - (value - low) / (high - low) * (_BOTTOM - _TOP)), 1)

    step = (_RIGHT - _LEFT) / len(series)
    points = [
        each | {"x": round(_LEFT + (n + 0.5) * step, 1), "y": height(each["value"])} for n, each in enumerate(series)
    ]
    ticks = (low + share * (high - low) for share in (0.05, 0.5, 0.95))
    return chart | {
        "points": points,
        "lines": [(name, height(value)) for name, value in lines.items()],
        "ticks": [(f"{value:.3g}", height(value)) for value in ticks],
        "frame": (_LEFT, _RIGHT, _TOP, _BOTTOM),
    }


@trends.get("/trends")
def screen() -> str:
    with ledger() as found:
        assays = looking.status(found)["assays"]
        for each in assays:
            own = found.runs_of(each["assay"])
            each["runs"] = [run for run in reversed(own) if run.figures.get("tested")][:_RUNS_SHOWN]
            each["controls"] = list(map(_drawn, each["controls"]))
    return render_template("desk/trends.html", assays=assays, percent=percent)
