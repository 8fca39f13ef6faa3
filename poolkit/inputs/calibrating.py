"""`calibrate`: from a table of past results to the lab's own model and pool limit."""

import pandas as pd

from poolkit.core.cts import USUAL_CUTOFF
from poolkit.estimation.calibration import Calibration, calibrate_from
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
) -> Calibration:
    """Fit the `ct` model to a lab's past results, and find the largest pool that keeps enough of its positives.

    Parameters:
        past: A file or a DataFrame with a column `ct` and, for samples that were also tested in a pool, `pool_size` and
            `pool_ct`.
        min_sensitivity: The share of the positives that a pool must keep.
        cutoff: A Ct of this or more is negative. Default: 40.
        {options}

    Returns:
        A calibration with the `model` and the `max_pool_size`. `write_report` writes it as an assay file or a report.

    Example:
        >>> import poolkit
        >>> import pandas
        >>> poolkit.calibrate(pandas.DataFrame({"ct": [18 + n / 5 for n in range(100)]})).model[:3]
        'ct:'
    """
    settings = settings_for(locals())
    cutoff, encoding = settings.only_one("cutoff"), settings["encoding"]
    document = frame_document(past) if isinstance(past, pd.DataFrame) else open_document(past, encoding=encoding)
    last_ct = USUAL_CUTOFF if cutoff is None else cutoff
    require_ct_cutoffs([last_ct], document.name)
    return calibrate_from(read_past_results(document, last_ct), settings["min_sensitivity"] or 0.95, cutoff)
