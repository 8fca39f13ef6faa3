"""`calibrate`: from a table of past results, or a lab folder, to the lab's own model and pool limit."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from poolkit.core.errors import require
from poolkit.core.flags import flag_of
from poolkit.estimation.calibration import Calibration
from poolkit.estimation.strictest import calibrate_targets
from poolkit.inputs.past_results import frame_document, read_past_results
from poolkit.lab.ledger import opened
from poolkit.lab.past_tests import past_tests
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import settings_for
from poolkit.tables.documents import Source, open_document
from poolkit.tables.outcomes import require_ct_cutoffs

_OF_A_TABLE = ("encoding", "control_target", "ct_column", "pool_ct_column", "size_column", "target_column", "sheet")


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
    assay: str | None = None,
) -> Calibration:
    """Fit the `ct` model to a lab's past results, and find the largest pool that keeps enough of its positives.

    Parameters:
        past: A file or a DataFrame with a column `ct` and, for samples that were also tested in a pool, `pool_size` and
            `pool_ct`, or a column for each size, such as "Ct 1:5". Several targets have a column each, such as "N1 Ct",
            or are named in a column `target`. Or a lab folder: if its pools found the positives, it gives a model, but
            no pool limit.
        min_sensitivity: The share of the positives that a pool must keep.
        cutoff: A Ct of this or more is negative. Default: 40, or in a lab folder the assay's.
        target: The targets to fit. Default: all but the internal control.
        control_target: The internal control, which is not fitted.
        sheet: The sheet that has the table. Default: the one with Cts.
        assay: Its name, if a lab folder has several.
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
    settings = settings_for(locals() | {"assay": None})
    cutoff, encoding, least = settings.only_one("cutoff"), settings["encoding"], settings["min_sensitivity"] or 0.95
    if isinstance(past, str | os.PathLike) and Path(past).is_dir():
        for name in _OF_A_TABLE:
            require(not settings.is_given(name), f"{flag_of(name)} is for a table, and {past} is a folder.", name)
        require_ct_cutoffs(settings["cutoff"] or (), str(past))
        with opened(Path(past).absolute()) as ledger:
            table, cutoff = past_tests(ledger, assay, settings)
        return calibrate_targets(table, least, cutoff)
    require(assay is None, "--assay chooses one of a lab folder's assays. Leave it out for a table.", "assay")
    document = frame_document(past) if isinstance(past, pd.DataFrame) else open_document(past, encoding=encoding)
    require_ct_cutoffs(settings["cutoff"] or (), document.name)
    return calibrate_targets(read_past_results(document, cutoff, settings), least, cutoff)
