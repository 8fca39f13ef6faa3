"""The table of rates: a row for each group of pools."""

import numpy as np
import pandas as pd

from poolkit.core.errors import require
from poolkit.core.text.words import percent
from poolkit.estimation.counts import Counts, estimate_groups
from poolkit.estimation.regression import FEW_CLUSTERS, limits_by_cluster
from poolkit.registry.assay import Likelihood

COUNTS = ("pools", "positive_pools", "individuals")
FIGURES = ("estimate", "firth", "low", "high", "mir")
COLUMNS = (*COUNTS, *FIGURES, "note", "no_result")
FEW_CLUSTERS_NOTE = f"fewer than {FEW_CLUSTERS} clusters: the interval is rough"


def group_columns(rates: pd.DataFrame) -> list[str]:
    """The columns that name the groups in a table of rates."""
    is_rates = isinstance(rates, pd.DataFrame) and set(COLUMNS) <= set(rates.columns)
    require(is_rates, "This is not a table of rates. Give what estimate_rates returns, with all its columns.", "rates")
    return list(rates.columns[: list(rates.columns).index(COLUMNS[0])])


def _notes(totals: pd.DataFrame, none: np.ndarray, every: np.ndarray, confidence: float) -> np.ndarray:
    one_sided = f"one-sided {percent(confidence)}"
    no_positive, no_negative = totals["positive_pools"] == 0, totals["positive_pools"] == totals["pools"]
    cases = {
        "pools of these sizes say nothing under this model": none & every,
        f"no positive pool: exact {one_sided} upper limit only": none & no_positive,
        f"no more positive pools than false alarms explain: {one_sided} upper limit only": none,
        f"every pool positive: exact {one_sided} lower limit only": every & no_negative,
        f"as many positive pools as the assay can show: {one_sided} lower limit only": every,
    }
    return np.select(list(cases.values()), list(cases), "")


def _widen_by_cluster(figures: pd.DataFrame, rows: pd.DataFrame, group: np.ndarray, confidence: float) -> None:
    """An interval is never made narrower: a few clusters can be alike by chance."""
    clusters = rows["cluster"].groupby(group).nunique()
    has_one_limit = figures["note"] != ""
    figures.loc[has_one_limit, "note"] += ", which takes the pools as independent"
    figures.loc[~has_one_limit & (clusters == 1), "note"] = "one cluster: the interval is for that one alone"
    for number in figures.index[figures["note"] == ""]:
        low, high = limits_by_cluster(rows[group == number], figures["estimate"][number], confidence)
        figures.loc[number, ["low", "high"]] = [min(low, figures["low"][number]), max(high, figures["high"][number])]
    figures.loc[(figures["note"] == "") & (clusters < FEW_CLUSTERS), "note"] = FEW_CLUSTERS_NOTE


def rates_by_group(
    groups: pd.DataFrame, rows: pd.DataFrame, model: Likelihood, interval: str, confidence: float, per: float
) -> pd.DataFrame:
    """Add up rows of `size`, `pools`, `positive_pools` and `no_result` by group, and estimate each one's rate.

    Rows may also have a `cluster`, by its number.
    """
    by = list(groups.columns)
    group = groups.groupby(by, observed=True).ngroup().to_numpy() if by else np.zeros(len(rows), int)
    names = groups.iloc[np.unique(group, return_index=True)[1]].astype(str).reset_index(drop=True)
    totals = rows.assign(individuals=rows["size"] * rows["pools"]).groupby(group).sum()

    used = rows["pools"].to_numpy() > 0
    tested, renumbered = np.unique(group[used], return_inverse=True)
    counts = Counts(renumbered, *(rows[name].to_numpy()[used] for name in ("size", "pools", "positive_pools")))
    found = estimate_groups(counts, model, interval, confidence)
    figures = pd.DataFrame({name: getattr(found, name) for name in ("estimate", "firth", "low", "high")}, tested)
    figures.loc[found.none & found.every] = np.nan
    figures["mir"] = (totals["positive_pools"] / totals["individuals"])[tested]
    figures["note"] = _notes(totals.loc[tested], found.none, found.every, confidence)
    if "cluster" in rows:
        _widen_by_cluster(figures, rows[used], group[used], confidence)
    figures[list(FIGURES)] *= per

    table = names.join([totals[[*COUNTS, "no_result"]], figures]).fillna({"note": "no pool has a result"})
    return table[[*by, *COLUMNS]]
