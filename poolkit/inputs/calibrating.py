"""`calibrate`: from a table of past results to the lab's own model and pool limit."""

from __future__ import annotations

import pandas as pd

from poolkit.calling.scales import USUAL_CT_CUTOFF
from poolkit.core.errors import require, require_share
from poolkit.estimation.calibration import Calibration, calibrate_from
from poolkit.inputs.past_results import frame_document, read_past_results
from poolkit.tables.documents import Source, open_document


def calibrate(
    past: Source | pd.DataFrame,
    *,
    min_sensitivity: float = 0.95,
    cutoff: float | None = None,
    encoding: str | None = None,
) -> Calibration:
    """Fit the `ct` model to a lab's past results, and find the largest pool that keeps `min_sensitivity` of them.

    `past` is a file or a DataFrame with a column `ct` and, for samples that were also tested in a pool, `pool_size`
    and `pool_ct`. A Ct of `cutoff` (40) or more is negative. `write_report` writes the result as an assay file (.toml)
    or a validation report (.html).
    """
    require_share(min_sensitivity, "min_sensitivity")
    last_ct = USUAL_CT_CUTOFF if cutoff is None else float(cutoff)
    require(10 <= last_ct <= 60, f"--cutoff must be a Ct from 10 to 60, not {last_ct:g}.", "cutoff")
    document = frame_document(past) if isinstance(past, pd.DataFrame) else open_document(past, encoding=encoding)
    return calibrate_from(read_past_results(document, last_ct), min_sensitivity, cutoff)
