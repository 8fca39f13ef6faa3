"""`estimate_rates`: from a table of pools to the rate in each group."""

from collections.abc import Mapping, Sequence

import pandas as pd

from poolkit.core import VERSION
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.plugin_names import DEFAULT_MODEL, NO_NOISE
from poolkit.core.text.words import count, distinct, listing, percent, shorten
from poolkit.estimation.rates import COLUMNS, FEW_CLUSTERS_NOTE, rates_by_group
from poolkit.estimation.ratios import rate_ratios
from poolkit.estimation.regression import FEW_CLUSTERS, require_error_free
from poolkit.inputs.past_results import frame_document
from poolkit.inputs.rates.groups import Labeller
from poolkit.inputs.rates.pool_results import CellOptions, read_pool_rows
from poolkit.inputs.rates.pool_tables import Columns, find_columns, find_table
from poolkit.inputs.rates.rivals import check_rivals
from poolkit.registry.assay import make_assay
from poolkit.settings.docstrings import documents_options
from poolkit.settings.options import WEEKS
from poolkit.settings.resolver import settings_for
from poolkit.tables.documents import Source, open_document
from poolkit.tables.outcomes import YES_OR_NO, checked_words
from poolkit.tables.table import Table


def _document(table: Source | pd.DataFrame, encoding: str | None) -> Document:
    if not isinstance(table, pd.DataFrame):
        return open_document(table, encoding=encoding)
    if named_levels := [name for name in table.index.names if name is not None and name not in table.columns]:
        table = table.reset_index(named_levels)
    return frame_document(table.convert_dtypes())  # whole numbers with gaps are floats, and week 23 is not 23.0


def _read_line(table: Table, columns: Columns, size: int | None) -> str:
    sheet = f', sheet "{table.sheet.name}"' if table.sheet.name else ""
    roles = {"sizes": columns.size, "pools": columns.pools, "results": columns.result}
    roles |= {"negative pools": columns.negative, "Cts": columns.ct}
    parts = [f"{role} from {table.name(column)}" for role, column in roles.items() if column is not None]
    if size is not None:
        parts.insert(0, f"pools of {size:,}")
    return f"{table.file}{sheet}: {', '.join(parts)}"


def _few_clusters_notes(name: str, clusters: int, rates: pd.DataFrame) -> list[str]:
    rough = f"With fewer than {FEW_CLUSTERS}, the intervals are rough: they rest on how those few happen to differ."
    if clusters < FEW_CLUSTERS:
        return [f'There are few clusters: {clusters} by "{shorten(name)}". {rough}']
    if groups := int((rates["note"] == FEW_CLUSTERS_NOTE).sum()):
        return [f'There are few clusters by "{shorten(name)}" in {count(groups, "group")}. {rough}']
    return []


@documents_options
def estimate_rates(
    table: Source | pd.DataFrame,
    *,
    by: str | Sequence[str] = (),
    per: int = 1,
    weeks: str = "iso",
    date_order: str | None = None,
    cutoff: float | None = None,
    scale: str | None = None,
    model: ModelSpec = DEFAULT_MODEL,
    noise: NoiseSpec = NO_NOISE,
    interval: str = "skew-score",
    size: int | None = None,
    size_column: str | None = None,
    result_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    word: str | Sequence[str] | Mapping[str, str] | None = None,
    confidence: float = 0.95,
    cluster: str | None = None,
    regress: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Estimate the rate in each group of a table of pools.

    Parameters:
        table: A file or a DataFrame with each pool's `size` and `result`, or with `size`, `pools` and `positive`.
        size: The size of all pools, for a table that has no column for it.
        cutoff: The Ct, or with `scale` the signal, at which a pool turns positive. Default: Ct 40.
        {options}

    Returns:
        A DataFrame with the `by` columns, `pools`, `positive_pools`, `individuals`, `estimate`, `firth`, `low`,
        `high`, `mir`, `note` and `no_result`. Its `attrs` hold the `warnings`, a `record` of what was read, and
        the `ratios` of `regress`: for each a `column`, `level`, `against`, `ratio`, `low`, `high` and `note`.

    Example:
        >>> import poolkit
        >>> import pandas
        >>> table = pandas.DataFrame({"size": [2], "pools": [100], "positive": [19]})
        >>> poolkit.estimate_rates(table, per=1000)["estimate"].round().tolist()
        [100.0]
    """
    settings = settings_for(locals())
    by, per, weeks, interval = settings["by"], settings["per"], settings["weeks"], settings["interval"]
    size, cutoff, scale = settings.only_one("size"), settings.only_one("cutoff"), settings["scale"]
    confidence, cluster, regress = settings["confidence"], settings["cluster"], settings["regress"]
    for name in by:
        require(by.count(name) == 1, f"--by {name} is given twice.", "by")
        require(name not in COLUMNS, f'--by {name}: the rates have a column "{name}" too. Rename yours.', "by")
    assay = make_assay(settings["model"] or model, settings["noise"] or NO_NOISE)

    document = _document(table, settings["encoding"])
    notes = list(document.warnings)
    found = find_table(document, settings["sheet"], notes)
    by_ct = cutoff is not None and scale in (None, "ct")
    columns = find_columns(
        found, settings["size_column"], settings["result_column"], one_size=size is not None, by_ct=by_ct
    )
    words = checked_words(settings["word"], YES_OR_NO)
    cell_options = CellOptions(cutoff, scale, words)
    rows = read_pool_rows(found, columns, size, cell_options, notes)
    if not rows.pools.any():
        raise PoolkitError(f"{found.top()}: no pool has a result in {found.name(columns.result)}.", "result_column")
    if cluster or regress:
        require_error_free(assay, rows.size[rows.pools > 0], "cluster" if cluster else "regress")
    labeller = Labeller(found, weeks, settings["date_order"] or "", notes)
    pools = pd.DataFrame(
        {"size": rows.size, "pools": rows.pools, "positive_pools": rows.positive, "no_result": rows.no_result}
    )
    groups = labeller.groups(by)
    if cluster:
        pools["cluster"] = labeller.clusters(cluster)
    predictors = [labeller.predictor(spec) for spec in regress]
    if not settings["result_column"]:
        check_rivals(found, columns, labeller.columns, rows, cell_options, notes)
    rates = rates_by_group(groups, pools, assay.noisy, interval, confidence, per)
    tested_pools = pools[pools["pools"] > 0]
    ratios = rate_ratios(tested_pools, predictors, confidence) if predictors else []

    tested = f"{rows.pools.sum():,} with a result in {count(len(rates), 'group')}, {rows.positive.sum():,} positive"
    record = {"Read": _read_line(found, columns, size), "Pools": f"{tested}; {rows.no_result.sum():,} without a result"}
    if rows.rule:
        record["Positive"] = rows.rule
    if words:
        record["Own words"] = listing(settings["word"], 30)
    if any(name.casefold().endswith(":week") for name in by):
        record["Weeks"] = WEEKS[weeks]
    record["Rates"] = (
        f"per {count(per, 'individual')}, by maximum likelihood, with {percent(confidence)} {interval} intervals"
    )
    if cluster:
        clusters = tested_pools["cluster"].nunique()
        record["Clusters"] = f'{clusters:,}, by "{cluster}"; the intervals allow for them'
        notes += _few_clusters_notes(cluster, clusters, rates)
    record["Assay"] = f"model {assay.model_text}, noise {assay.noise_text}"
    record["Made by"] = f"poolkit {VERSION}"
    rates.attrs = {"per": int(per), "weeks": weeks, "record": record, "warnings": distinct(notes)}
    rates.attrs |= {"confidence": confidence, "ratios": ratios}
    return rates
