"""The calls as a file: csv, json, xlsx or html. A calibration goes the same way, as toml or html."""

import json
from collections.abc import Collection
from pathlib import Path

from poolkit.core.errors import require
from poolkit.core.result import Result
from poolkit.core.text.quoting import csv_text, for_excel
from poolkit.core.text.words import listing
from poolkit.estimation.calibration import Calibration
from poolkit.reports.calibration_summary import assay_text
from poolkit.reports.output import Target, check_free, name_of, write_file
from poolkit.reports.report_page import report_html
from poolkit.reports.result_summary import (
    as_json,
    call_rows,
)
from poolkit.reports.validation_page import validation_html

FORMATS = ("csv", "json", "xlsx", "html")
_CALIBRATION_FORMATS = {"toml": assay_text, "html": validation_html}


def report_format(target: Target, format: str | None = None, formats: Collection[str] = FORMATS) -> str:
    """The format that is asked for, or that the target's name implies."""
    name = name_of(target)
    format = (format or Path(name).suffix[1:]).lower()
    require(format in formats, f"{name}: a report's name ends in {listing([f'.{f}' for f in formats], last='or')}.")
    return format


def write_report(
    result: Result | Calibration, target: Target, *, format: str | None = None, force: bool = False
) -> None:
    """Write the calls, or a calibration.

    Parameters:
        result: What `decode` or `calibrate` returned.
        target: A path or a binary file.
        format: For calls "csv", "json", "xlsx" or "html"; for a calibration "toml", the assay file, or "html", the
            validation report. Default: as the target's name says.
        force: Overwrite a file that is there.

    Example:
        >>> import poolkit
        >>> design = poolkit.make_design(12, positives=1)
        >>> poolkit.write_report(poolkit.decode(design, dict.fromkeys(design.pools, "negative")), "calls.csv")
    """
    if isinstance(result, Calibration):
        render = _CALIBRATION_FORMATS[report_format(target, format, _CALIBRATION_FORMATS)]
        write_file(target, render(result), force)
        return
    format = report_format(target, format)
    check_free(target, force)
    content: str | bytes
    if format == "csv":
        content = for_excel(csv_text([list(result.table), *(row.values() for row in call_rows(result))]))
    elif format == "json":
        content = json.dumps(as_json(result), indent=1, ensure_ascii=False) + "\n"
    elif format == "html":
        content = report_html(result)
    else:
        from poolkit.reports.report_sheets import report_xlsx

        content = report_xlsx(result)
    write_file(target, content, force)
