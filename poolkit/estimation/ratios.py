"""Rate ratios: how the rate differs with each of some columns, when the others are held equal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from poolkit.core.arrays import Array
from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.words import count, listing, shorten
from poolkit.estimation.regression import fit

COLUMNS = ("column", "level", "against", "ratio", "low", "high", "note")
_MOST_LEVELS = 100
_FEW_CLUSTERS_A_LEVEL = 5
_NO_INTERVAL = "no interval"


@dataclass(frozen=True)
class Predictor:
    """A column to regress on."""

    name: str
    values: pd.Series
    """Each row's number, or its level as a category. A row with neither is left out."""
    against: str | None = None
    """The level that the others are compared with, if the user chose one."""

    @property
    def has_levels(self) -> bool:
        return isinstance(self.values.dtype, pd.CategoricalDtype)


def _one_sided_levels(pools: pd.DataFrame, predictor: Predictor) -> pd.Series:
    """The positive pools of each level whose pools are all negative or all positive."""
    totals = pools[["positive_pools", "pools"]].groupby(predictor.values[pools.index], observed=True).sum()
    positive = totals["positive_pools"]
    return positive[(positive == 0) | (positive == totals["pools"])]


def _comparable(pools: pd.DataFrame, predictors: Sequence[Predictor]) -> pd.DataFrame:
    """Without the pools of such levels: those have no finite coefficient, and in the limit say nothing of the rest."""
    left = pools
    for each in predictors:
        if each.has_levels:
            left = left[~each.values[left.index].isin(_one_sided_levels(left, each).index)]
    return left if len(left) == len(pools) else _comparable(left, predictors)


def _without_interval(positive_pools: int | None) -> dict[str, Any]:
    if positive_pools == 0:
        return {"ratio": 0.0, "note": f"no positive pool: {_NO_INTERVAL}"}
    return {"note": "every pool positive: no ratio" if positive_pools else "too few pools to compare"}


def _reference(predictor: Predictor, pools: pd.DataFrame) -> str:
    fitted = list(predictor.values[pools.index].cat.remove_unused_categories().cat.categories)
    require(
        predictor.against in (None, *fitted),
        f'--regress {shorten(predictor.name)}: "{shorten(predictor.against or "")}" does not have both positive and '
        f"negative pools, so nothing can be compared with it. Choose {listing(map(shorten, fitted), 6, 'or')}.",
        "regress",
    )
    return predictor.against or str(fitted[0])


def _thin_note(pools: pd.DataFrame, levels: pd.Series, *compared: str) -> str:
    """A level's clusters are all that shows how much it varies."""
    if "cluster" not in pools:
        return ""
    clusters, level = min((pools["cluster"][levels == level].nunique(), level) for level in compared)
    doubt = _NO_INTERVAL if clusters == 1 else "the interval is likely too narrow"
    return f"{level} has {count(clusters, 'cluster')}: {doubt}" if clusters < _FEW_CLUSTERS_A_LEVEL else ""


def _require_apart(terms: list[Array], name: str) -> None:
    require(
        np.linalg.matrix_rank(np.column_stack(terms)) == len(terms),
        f"--regress {shorten(name)}: it follows from the columns before it, or never varies. Leave it out.",
        "regress",
    )


def rate_ratios(pools: pd.DataFrame, predictors: Sequence[Predictor], confidence: float) -> list[dict[str, Any]]:
    """A row of `COLUMNS` for each number and for each level but the reference. `pools` is as `fit` takes it."""
    for each in predictors:
        pools = pools[each.values[pools.index].notna()]
    for each in predictors:
        levels = each.values[pools.index].nunique() if each.has_levels else 2
        message = f"--regress {shorten(each.name)}: it has {count(levels, 'level')}, and needs 2 to {_MOST_LEVELS}."
        require(2 <= levels <= _MOST_LEVELS, message, "regress")
    one_sided = {each.name: _one_sided_levels(pools, each) for each in predictors if each.has_levels}
    pools = _comparable(pools, predictors)
    is_mixed = 0 < pools["positive_pools"].sum() < pools["pools"].sum()
    require(is_mixed, "--regress needs levels that have both positive and negative pools.", "regress")
    if "cluster" in pools:
        require(pools["cluster"].nunique() > 1, "--regress needs two clusters or more to go on.", "cluster")

    rows: list[dict[str, Any]] = []
    terms: list[Array] = [np.ones(len(pools))]
    estimated: list[tuple[dict[str, Any], float]] = []
    """For each term after the first: its row, and the unit that it was scaled by."""
    for each in predictors:
        values = each.values[pools.index]
        blank = dict.fromkeys(COLUMNS) | {"column": each.name, "level": "", "against": "", "note": ""}
        if not each.has_levels:
            spread = float(values.std()) or 1.0
            terms.append(((values - values.mean()) / spread).to_numpy())
            rows.append(blank)
            estimated.append((rows[-1], spread))
        else:
            against = _reference(each, pools)
            for level in each.values.cat.categories.drop(against):
                row = blank | {"level": level, "against": against}
                if (values == level).any():
                    terms.append((values == level).to_numpy(float))
                    rows.append(row | {"note": _thin_note(pools, values, level, against)})
                    estimated.append((rows[-1], 1.0))
                else:
                    rows.append(row | _without_interval(one_sided[each.name].get(level)))
        _require_apart(terms, each.name)

    found = fit(pools, np.column_stack(terms), confidence)
    if not found:
        raise PoolkitError(
            "--regress: these columns together tell the positive pools from the negative ones, so a ratio has no "
            "limit. Use fewer columns.",
            "regress",
        )
    for (row, unit), coefficient, margin in zip(estimated, found.coefficients[1:], found.margins[1:], strict=True):
        logs = (coefficient + np.array([0, -margin, margin])) / unit
        row["ratio"], row["low"], row["high"] = np.exp(np.minimum(logs, 700)).tolist()
        if row["note"].endswith(_NO_INTERVAL):
            row["low"] = row["high"] = None
    return rows
