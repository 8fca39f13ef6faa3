"""The calls as a file: csv, json, xlsx, html or a writer's. A calibration goes the same way, as toml or html."""

import json
from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from poolkit.calling.outgoing import outgoing_calls
from poolkit.core.errors import require
from poolkit.core.result import Result
from poolkit.core.text.quoting import csv_text, for_excel
from poolkit.core.text.words import count, listing
from poolkit.core.writers import Writer
from poolkit.estimation.calibration import Calibration
from poolkit.reports.calibration_summary import assay_text
from poolkit.reports.output import Target, check_free, name_of, write_file
from poolkit.reports.report_page import report_html
from poolkit.reports.result_summary import (
    as_json,
    call_rows,
)
from poolkit.reports.validation_page import validation_html
from poolkit.reports.writing import Written, named_writer, write_calls, writer_suffixes

FORMATS = ("csv", "json", "xlsx", "html")
_CALIBRATION_FORMATS = {"toml": assay_text, "html": validation_html}


def report_format(target: Target, format: str | None = None, formats: Collection[str] = FORMATS) -> str:
    """The format that is asked for, or that the target's name implies."""
    name = name_of(target)
    format = (format or Path(name).suffix[1:]).lower()
    require(format in formats, f"{name}: a report's name ends in {listing([f'.{f}' for f in formats], last='or')}.")
    return format


def calls_format(target: Target, format: str | Writer | None) -> str | Writer:
    """One of FORMATS, or a writer's spec: what is asked for, or what the target's name implies."""
    if format:
        return format.lower() if isinstance(format, str) and format.lower() in FORMATS else format
    name = name_of(target)
    suffix, reports = Path(name).suffix.lower(), [f".{each}" for each in FORMATS]
    if suffix in reports:
        return suffix[1:]
    others = [each for each in writer_suffixes() if each not in reports]
    endings = f"{listing(reports, last='or')}, and a writer's in {listing(others, last='or')}"
    require(suffix in others, f"{name}: a report's name ends in {endings}. For another, give --format SPEC.")
    return named_writer(None, name).name


def _held_back(result: Result, name: str) -> list[str]:
    final = len(result.final)
    held = len(result.table["sample"]) - final
    subject = "1 sample is" if held == 1 else f"{held:,} samples are"
    note = f"{name or 'The file'} has {count(final, 'final call')}. {subject} held back, with no final call yet."
    return [note] if held else []


def calls_file(result: Result, format: str | Writer, name: str) -> Written:
    """The calls in what `calls_format` gave. A writer gets the final ones, and the run's routine."""
    if format == "csv":
        text = for_excel(csv_text([list(result.table), *(row.values() for row in call_rows(result))]))
    elif format == "json":
        text = json.dumps(as_json(result), indent=1, ensure_ascii=False) + "\n"
    elif format == "html":
        text = report_html(result)
    elif format == "xlsx":
        from poolkit.reports.report_sheets import report_xlsx

        return Written(report_xlsx(result))
    else:
        calls = outgoing_calls(result, datetime.now().astimezone())
        content, warnings = write_calls(calls, format, name, result.run.design.routine)
        return Written(content, (*_held_back(result, name), *warnings))
    return Written(text.encode())


def write_report(
    result: Result | Calibration, target: Target, *, format: str | Writer | None = None, force: bool = False
) -> tuple[str, ...]:
    """Write the calls, or a calibration.

    Parameters:
        result: What `decode` or `calibrate` returned.
        target: A path or a binary file.
        format: For calls "csv", "json", "xlsx" or "html"; or, for the final calls alone, a writer or its spec, such
            as "lims" or "hl7". For a calibration "toml", the assay file, or "html", the validation report. Default:
            as the target's name says.
        force: Overwrite a file that is there.

    Returns:
        With a writer, a sentence on how many samples were held back, if any were, and the writer's warnings.

    Example:
        >>> import poolkit
        >>> design = poolkit.make_design(8, pool_size=4)
        >>> result = poolkit.decode(design, {"P01": "positive", "P02": "negative"})
        >>> poolkit.write_report(result, "lims.csv", format="lims")
        ('lims.csv has 4 final calls. 4 samples are held back, with no final call yet.',)
    """
    if isinstance(result, Calibration):
        kind = report_format(target, str(format) if format else None, _CALIBRATION_FORMATS)
        write_file(target, _CALIBRATION_FORMATS[kind](result), force)
        return ()
    format = calls_format(target, format)
    check_free(target, force)
    content, warnings = calls_file(result, format, name_of(target))
    write_file(target, content, force)
    return warnings
