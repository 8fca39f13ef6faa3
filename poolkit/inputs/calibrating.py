"""`calibrate`: from a table of past results to the lab's own model and pool limit."""

from collections.abc import Sequence

import pandas as pd

from poolkit.estimation.calibration import Calibration
from poolkit.estimation.strictest import calibrate_targets
from poolkit.inputs.past_results import frame_document, read_past_results
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import settings_for
from poolkit.tables.documents import Source, open_document
from poolkit.tables.outcomes import require_ct_cutoffs


@documents_options
def calibrate(
    past: Source | pd.DataFrame,
    *,
    min_sensitivity: float = 0.95,
    cutoff: float | None = None,
    encoding: str | None = None,
    target: str | Sequence[str] | None = None,
    control_target: str | None = None,
    ct_column: str | Sequence[str] | None = None,
    pool_ct_column: str | Sequence[str] | None = None,
    size_column: str | None = None,
    target_column: str | None = None,
    sheet: str | None = None,
) -> Calibration:
    """Fit the `ct` model to a lab's past results, and find the largest pool that keeps enough of its positives.

    Parameters:
        past: A file or a DataFrame with a column `ct` and, for samples that were also tested in a pool, `pool_size` and
            `pool_ct`, or a column for each size, such as "Ct 1:5". Several targets have a column each, such as "N1 Ct",
            or are named in a column `target`.
        min_sensitivity: The share of the positives that a pool must keep.
        cutoff: A Ct of this or more is negative. Default: 40.
        target: The targets to fit. Default: all but the internal control.
        control_target: The internal control, which is not fitted.
        sheet: The sheet that has the table. Default: the one with Cts.
        {options}

    Returns:
        A calibration with the `model` and the `max_pool_size`. `write_report` writes it as an assay file or a report.
        With several targets it is that of the strictest, and `targets` has each one's by name.

    Example:
        >>> import poolkit
        >>> import pandas
        >>> poolkit.calibrate(pandas.DataFrame({"ct": [18 + n / 5 for n in range(100)]})).model[:3]
        'ct:'
    """
    settings = settings_for(locals())
    cutoff, encoding = settings.only_one("cutoff"), settings["encoding"]
    document = frame_document(past) if isinstance(past, pd.DataFrame) else open_document(past, encoding=encoding)
    require_ct_cutoffs(settings["cutoff"] or (), document.name)
    return calibrate_targets(read_past_results(document, cutoff, settings), settings["min_sensitivity"] or 0.95, cutoff)
