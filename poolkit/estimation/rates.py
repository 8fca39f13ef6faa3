"""The table of rates: a row for each group of pools."""

import numpy as np
import pandas as pd

from poolkit.core.errors import require
from poolkit.estimation.counts import Counts, estimate_groups
from poolkit.registry.assay import Likelihood

COUNTS = ("pools", "positive_pools", "individuals")
FIGURES = ("estimate", "firth", "low", "high", "mir")
COLUMNS = (*COUNTS, *FIGURES, "note", "no_result")


def group_columns(rates: pd.DataFrame) -> list[str]:
    """The columns that name the groups in a table of rates."""
    is_rates = isinstance(rates, pd.DataFrame) and set(COLUMNS) <= set(rates.columns)
    require(is_rates, "This is not a table of rates. Give what estimate_rates returns, with all its columns.", "rates")
    return list(rates.columns[: list(rates.columns).index(COLUMNS[0])])


def _notes(totals: pd.DataFrame, none: np.ndarray, every: np.ndarray) -> np.ndarray:
    cases = {
        "pools of these sizes say nothing under this model": none & every,
        "no positive pool: upper limit only": none & (totals["positive_pools"] == 0),
        "no more positive pools than false alarms explain: upper limit only": none,
        "every pool positive: lower limit only": every & (totals["positive_pools"] == totals["pools"]),
        "as many positive pools as the assay can show: lower limit only": every,
    }
    return np.select(list(cases.values()), list(cases), "")


def rates_by_group(
    groups: pd.DataFrame, rows: pd.DataFrame, model: Likelihood, interval: str, per: float
) -> pd.DataFrame:
    """Add up rows of `size`, `pools`, `positive_pools` and `no_result` by group, and estimate each one's rate."""
    by = list(groups.columns)
    group = groups.groupby(by, observed=True).ngroup().to_numpy() if by else np.zeros(len(rows), int)
    names = groups.iloc[np.unique(group, return_index=True)[1]].astype(str).reset_index(drop=True)
    totals = rows.assign(individuals=rows["size"] * rows["pools"]).groupby(group).sum()

    used = rows["pools"].to_numpy() > 0
    tested, renumbered = np.unique(group[used], return_inverse=True)
    counts = Counts(renumbered, *(rows[name].to_numpy()[used] for name in ("size", "pools", "positive_pools")))
    found = estimate_groups(counts, model, interval)
    figures = pd.DataFrame({name: getattr(found, name) for name in ("estimate", "firth", "low", "high")}, tested)
    figures.loc[found.none & found.every] = np.nan
    figures["mir"] = (totals["positive_pools"] / totals["individuals"])[tested]
    notes = pd.Series(_notes(totals.loc[tested], found.none, found.every), tested, name="note")

    table = names.join([totals, per * figures, notes]).fillna({"note": "no pool has a result"})
    return table[[*by, *COLUMNS]]
