"""Rates, comparisons and plans for a season, as text for people and as plain data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from poolkit.core.text.words import count, percent

RATES_KEY = (
    "estimate: by maximum likelihood. firth: with Firth's correction of its bias. low, high: the 95 % interval. "
    "mir: the minimum infection rate, positive pools over individuals. no_result: pools that were left out."
)


@dataclass(frozen=True)
class Shown:
    """A table as text."""

    titles: list[str]
    rows: list[list[str]]
    is_figure: list[bool]
    """By column."""


def plain_rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The rows as Python's own values, with None for a figure that there is not."""
    return list(frame.astype(object).where(frame.notna(), None).to_numpy().tolist())


def _text(value: object) -> str:
    if isinstance(value, float):
        return np.format_float_positional(value, precision=4, fractional=False, trim="-")
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value)


def shown(frame: pd.DataFrame) -> Shown:
    """A table as text, with figures of four digits."""
    rows = [[_text(value) for value in row] for row in plain_rows(frame)]
    return Shown(list(map(str, frame.columns)), rows, list(map(pd.api.types.is_numeric_dtype, frame.dtypes)))


def unit(rates: pd.DataFrame) -> str:
    """What the rates are counted in."""
    per = rates.attrs.get("per")
    return {None: "rate", 1: "share of individuals"}.get(per) or f"rate per {per:,}"


def comparison_title(comparison: pd.DataFrame) -> str:
    """Which group is taken from which."""
    if comparison.empty:
        return "Difference"
    return f"{comparison['first'].iloc[0]} minus {comparison['second'].iloc[0]}, with the 95 % interval"


def shown_comparison(comparison: pd.DataFrame) -> Shown:
    """A comparison as text, without the groups' names, which stand in its title."""
    return shown(comparison.drop(columns=["first", "second"]))


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A table as a list with a dictionary for each row."""
    return [dict(zip(frame.columns, row, strict=True)) for row in plain_rows(frame)]


def rates_json(rates: pd.DataFrame, comparison: pd.DataFrame | None) -> dict[str, Any]:
    """What --json prints and a .json file holds."""
    return {
        "per": rates.attrs.get("per"),
        "rates": records(rates),
        "comparison": None if comparison is None else records(comparison),
        "record": rates.attrs.get("record", {}),
        "warnings": rates.attrs.get("warnings", []),
    }


def shown_plans(plans: pd.DataFrame) -> Shown:
    """The pools that each size needs."""
    expected = plans["positive_pools"].map("{:,.1f}".format)
    marks = np.where(plans["recommended"], "recommended", "")
    rows = shown(plans.assign(positive_pools=expected, recommended=marks)).rows
    return Shown(["size", "pools", "individuals", "positive pools expected", ""], rows, [True, True, True, True, False])


def plan_advice(plans: pd.DataFrame, aims: dict[str, Any]) -> str:
    """The recommended plan in words. `aims` are the arguments that it was made with."""
    best = records(plans[plans["recommended"]])[0]
    effort = f"Test {count(best['pools'], 'pool')} of {best['size']:,} ({count(best['individuals'], 'individual')})"
    if "detect" in aims:
        aim = f"to find a rate of {percent(aims['detect'])} with 95 % confidence"
    else:
        aim = f"to know a rate of {percent(aims['prevalence'])} to within ± {percent(aims['precision'])}"
    return f"{effort} {aim}. That is for each group, and for an assay that finds one positive in such a pool."
