"""What the Rates tab asks of the server."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from flask import Blueprint

import poolkit
from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.words import distinct
from poolkit.estimation.rates import COLUMNS, group_columns
from poolkit.inputs.rates.groups import has_dates, in_order
from poolkit.inputs.rates.pool_tables import find_table, meaning
from poolkit.reports import rates_summary as words
from poolkit.reports.rates import plot_address
from poolkit.settings.option import Stage
from poolkit.settings.options import OPTIONS
from poolkit.settings.values import number
from poolkit.tables.documents import open_document
from poolkit.web import forms
from poolkit.web.files import file_from

if TYPE_CHECKING:
    import pandas as pd

rates = Blueprint("rates", __name__, url_prefix="/_page")
_MOST_SHOWN_ROWS = 1000


def _texts(field: str) -> list[str]:
    texts = forms.body().get(field) or []
    require(isinstance(texts, list), f"{field} must be a list.", field)
    return list(map(str, texts))


def _rates() -> pd.DataFrame:
    options = forms.options(Stage.RATES, "encoding", "size", "scale", "word", "noise", "confidence")
    options["cutoff"] = forms.parsed("cutoff", number)  # there is one at most, so a comma in it is a decimal one
    try:
        return poolkit.estimate_rates(forms.upload(forms.body().get("table"), "table"), **options)
    except PoolkitError as error:
        raise PoolkitError(str(error), error.field or "table", error.choices) from None


def _comparison(found: pd.DataFrame) -> pd.DataFrame | None:
    """`compare` is a column and two of its labels."""
    if not (chosen := _texts("compare")):
        return None
    require(len(chosen) == 3, "Choose a column and two of its groups.", "compare")
    column, first, second = chosen
    return poolkit.compare_rates(found, {column: first}, {column: second})


def _first_rows(shown: words.Shown) -> dict[str, Any]:
    return vars(shown) | {"rows": shown.rows[:_MOST_SHOWN_ROWS], "all": len(shown.rows)}


def _shown_ratios(ratios: pd.DataFrame) -> dict[str, Any]:
    return {"title": words.ratios_title(ratios), "key": words.RATIOS_KEY, "table": _first_rows(words.shown(ratios))}


@rates.post("/rates-columns")
def columns() -> dict[str, list[str]]:
    """What a table can be grouped by, and all its columns."""
    document = forms.read(partial(open_document, **forms.options("encoding")), forms.body().get("table"), "table")
    table = find_table(document, forms.options("sheet").get("sheet"), [])
    choices = []
    for column, title in table.titles.items():
        if has_dates(table, column):
            choices += [f"{title}:{period}" for period in ("week", "month", "year")]
        if title not in COLUMNS and meaning(title) not in ("size", "result", "ct", "pools", "positive"):
            choices.append(title)
    return {"by": distinct(choices), "columns": distinct(filter(None, table.titles.values()))}


@rates.post("/rates")
def estimate() -> dict[str, Any]:
    found = _rates()
    notes: list[str] = []
    ratios = words.ratios_table(found)
    return {
        "plot": plot_address(found, notes),
        "table": _first_rows(words.shown_rates(found)),
        "ratios": None if ratios is None else _shown_ratios(ratios),
        "key": words.RATES_KEY,
        "labels": [[column, in_order(set(found[column]))] for column in group_columns(found)],
        "record": list(found.attrs["record"].items()),
        "warnings": [*found.attrs["warnings"], *notes],
    }


@rates.post("/rates-compare")
def compare() -> dict[str, Any]:
    comparison = _comparison(_rates())
    if comparison is None:
        raise PoolkitError("Choose two groups.", "compare")
    return {"title": words.comparison_title(comparison), "table": _first_rows(words.shown_comparison(comparison))}


@rates.post("/rates-file")
def file() -> dict[str, str]:
    found = _rates()
    name = f"rates.{forms.texts('format').get('format', 'csv')}"
    return file_from(name, lambda out: poolkit.write_rates(found, out, comparison=_comparison(found)))


@rates.post("/season")
def season() -> dict[str, Any]:
    rate = forms.parsed("rate", OPTIONS["prevalence"].parse)
    aims = ({"prevalence": rate} if rate else {}) | forms.options(Stage.SEASON, "confidence")
    is_one_aim = aims.keys() - {"confidence", "population"} in ({"prevalence", "precision"}, {"detect"})
    require(is_one_aim, "Give a likely rate and how closely to know it, or a rate to detect.")
    sizes = forms.parsed("sizes", OPTIONS["size"].parse)
    plans = poolkit.plan_surveillance(**aims, size=sizes, **forms.options("noise"))
    return {"table": _first_rows(words.shown_plans(plans)), "advice": words.plan_advice(plans, aims)}
