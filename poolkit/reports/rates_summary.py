"""Rates, comparisons and plans for a season, as text for people and as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from poolkit.core.text.words import capital, count, listing, percent, shorten
from poolkit.estimation.herds import positives_in
from poolkit.estimation.periods import PERIODS
from poolkit.estimation.rates import group_columns
from poolkit.settings.options import OPTIONS

RATES_KEY = (
    "The rate is estimated by maximum likelihood, and the bias-corrected one with Firth's correction. The minimum "
    "infection rate is positive pools over individuals. Pools without a result are left out of all other figures."
)
RATIOS_KEY = (
    "A ratio of 2 means twice the rate, with the other columns held equal. An interval that spans 1 leaves open "
    "whether the rates differ."
)
_HEADINGS = {
    "pools": "Pools",
    "positive_pools": "Positive pools",
    "individuals": "Individuals",
    "estimate": "{unit}",
    "firth": "Bias-corrected rate",
    "low": "Lower {level} limit",
    "high": "Upper {level} limit",
    "mir": "Minimum infection rate",
    "note": "Note",
    "no_result": "Pools without a result",
    "first": "First group",
    "second": "Second group",
    "first_estimate": "First rate",
    "second_estimate": "Second rate",
    "difference": "Difference",
    "term": "Compared",
    "ratio": "Rate ratio",
}


@dataclass(frozen=True)
class Shown:
    """A table as text."""

    titles: list[str]
    """The columns' names, as programs know them."""
    headings: list[str]
    """The same in words."""
    rows: list[list[str]]
    is_figure: list[bool]
    """By column."""


def plain_rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The rows as Python's own values, with None for a figure that there is not."""
    return list(frame.astype(object).where(frame.notna(), None).to_numpy().tolist())


def _text(value: object) -> str:
    if isinstance(value, float) and value and not 1e-7 < abs(value) <= 1e9:
        return f"{value:.3g}"
    if isinstance(value, float):
        return np.format_float_positional(value, precision=4, fractional=False, trim="-")
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value)


def level(frame: pd.DataFrame) -> str:
    """The confidence of a table's intervals."""
    return percent(frame.attrs.get("confidence", OPTIONS["confidence"].default))


def unit(rates: pd.DataFrame) -> str:
    """What the rates are counted in."""
    per = rates.attrs.get("per")
    return {None: "Rate", 1: "Share of individuals"}.get(per) or f"Rate per {per:,}"


def column_in_words(spec: str) -> str:
    """Such as "week of Collection Date" for "Collection Date:week". Any other column keeps its own heading."""
    name, _, period = spec.rpartition(":")
    if not name or period.casefold() not in PERIODS:
        return spec
    return period.casefold() if name.casefold() == "date" else f"{period.casefold()} of {name}"


def rates_title(rates: pd.DataFrame) -> str:
    """What a table of rates shows."""
    by = [shorten(column_in_words(column), 40) for column in group_columns(rates)]
    return f"Rate of positives by {listing(by)}" if by else "Rate of positives in all pools"


def shown(frame: pd.DataFrame, labels: Sequence[str] = ()) -> Shown:
    """A table as text, with figures of four digits. `labels` are the columns that the user named."""
    titles = list(map(str, frame.columns))
    ours = {name: text.format(unit=unit(frame), level=level(frame)) for name, text in _HEADINGS.items()}
    headings = [
        ours[name] if name in ours and name not in labels else capital(column_in_words(name)) for name in titles
    ]
    rows = [[_text(value) for value in row] for row in plain_rows(frame)]
    return Shown(titles, headings, rows, list(map(pd.api.types.is_numeric_dtype, frame.dtypes)))


def shown_rates(rates: pd.DataFrame) -> Shown:
    """A table of rates as text."""
    return shown(rates, group_columns(rates))


def ratios_table(rates: pd.DataFrame) -> pd.DataFrame | None:
    """The rate ratios that came with a table of rates, each with what it compares in words."""
    if not rates.attrs.get("ratios"):
        return None
    found = pd.DataFrame(rates.attrs["ratios"])
    terms = [
        f"{column_in_words(column)}: {f'{own} against {against}' if against else 'for each 1 more'}"
        for column, own, against in zip(found["column"], found["level"], found["against"], strict=True)
    ]
    table = pd.DataFrame({"term": terms}).join([found[["ratio", "low", "high"]].astype(float), found["note"]])
    table.attrs = {"confidence": rates.attrs["confidence"]}
    return table


def ratios_title(ratios: pd.DataFrame) -> str:
    """What stands above the rate ratios."""
    return f"Rate ratios, with {level(ratios)} intervals"


def comparison_title(comparison: pd.DataFrame) -> str:
    """Which group is taken from which."""
    if comparison.empty:
        return "Difference"
    return f"{comparison['first'].iloc[0]} minus {comparison['second'].iloc[0]}, with the {level(comparison)} interval"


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
        "confidence": rates.attrs.get("confidence"),
        "ratios": rates.attrs.get("ratios", []),
        "record": rates.attrs.get("record", {}),
        "warnings": rates.attrs.get("warnings", []),
    }


def shown_plans(plans: pd.DataFrame) -> Shown:
    """The pools that each size needs."""
    expected = plans["positive_pools"].map("{:,.1f}".format)
    marks = np.where(plans["recommended"], "recommended", "")
    rows = shown(plans.assign(positive_pools=expected, recommended=marks)).rows
    titles = ["size", "pools", "individuals", "positive pools expected", ""]
    return Shown(titles, list(map(capital, titles)), rows, [True, True, True, True, False])


def plan_advice(plans: pd.DataFrame, aims: dict[str, Any]) -> str:
    """The recommended plan in words. `aims` are the arguments that it was made with."""
    best = records(plans[plans["recommended"]])[0]
    effort = f"Test {count(best['pools'], 'pool')} of {best['size']:,} ({count(best['individuals'], 'individual')})"
    surely = f"with {percent(aims.get('confidence', OPTIONS['confidence'].default))} confidence"
    if population := aims.get("population"):
        pools = f"in {count(best['pools'], 'pool')} of up to {best['size']:,}" if best["size"] > 1 else "each alone"
        effort = f"Test {best['individuals']:,} of the {population:,} individuals, drawn at random and {pools},"
        positives = count(positives_in(population, aims["detect"]), "positive")
        aim = f"to find a rate of {percent(aims['detect'])} ({positives}) {surely}"
    elif "detect" in aims:
        aim = f"to find a rate of {percent(aims['detect'])} {surely}"
    else:
        aim = f"to know a rate of {percent(aims['prevalence'])} to within ± {percent(aims['precision'])}"
        aim += f", {surely}" if "confidence" in aims else ""
    return f"{effort} {aim}. That is for each group, and for an assay that finds one positive in such a pool."
