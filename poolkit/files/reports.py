"""The calls as a file: csv, json, xlsx or html."""

from __future__ import annotations

import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

from poolkit.core.errors import require
from poolkit.core.quoting import csv_text
from poolkit.core.result import CALLS, Result
from poolkit.core.words import listing, percent
from poolkit.files.output import Target, check_free, for_excel, template, write_file
from poolkit.files.plate_maps import called_plates, read_plates

FORMATS = ("csv", "json", "xlsx", "html")
_MOST_PICTURED_PLATES = 24


def call_rows(result: Result) -> list[dict[str, Any]]:
    """The calls, with probabilities cut to the digits that mean something."""
    table = {
        name: [float(f"{cell:.6g}") if isinstance(cell, float) else cell for cell in cells]
        for name, cells in result._table.items()
    }
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def call_counts(result: Result) -> dict[str, int]:
    """How many samples got each call."""
    counts = Counter(result._table["call"])
    return {call: counts[call] for call in CALLS}


def record_lines(result: Result) -> list[tuple[str, str]]:
    """The auditor's record as labelled sentences."""
    record = result.record
    positive, negative = record["thresholds"].values()
    targets = listing(record["targets"], 30) + (f" (rule: {record['rule']})" if len(record["targets"]) > 1 else "")
    lines = [
        ("Version", f"poolkit {record['version']}"),
        ("Round", str(record["round"])),
        ("Design", record["design"]),
        ("Guarantee", record["guarantee"]),
        ("Model", record["model"]),
        ("Noise", record["noise"]),
        ("Prevalence", percent(record["prevalence"]) if record["prevalence"] else ""),
        ("Cut-offs", record["cutoffs"]),
        ("Targets", targets),
        ("Internal control", record["control_target"]),
        ("Thresholds", f"positive from a probability of {positive:g}; negative under {negative:g}"),
        ("Method", record["method"] + ("" if record["converged"] else ", not converged")),
        *(("Assumption", text) for text in record["assumptions"]),
        *(("Input", f"{each['name']}, SHA-256 {each['sha256']}") for each in record["inputs"]),
    ]
    return [(label, text) for label, text in lines if text]


def as_json(result: Result) -> dict[str, Any]:
    """Everything in a result, as plain data."""
    return {
        "counts": call_counts(result),
        "calls": call_rows(result),
        "disagreeing": [vars(each) for each in result.disagreeing],
        "controls": [vars(each) for each in result.controls],
        "warnings": list(result.warnings),
        "record": dict(result.record),
    }


def _html(result: Result) -> str:
    from jinja2 import Environment, StrictUndefined

    rows, plates = call_rows(result), called_plates(result)
    notable = [plate for plate in plates if any(spot.style != "negative" for spot in plate.spots.values())]
    pictured = (plates if len(plates) <= _MOST_PICTURED_PLATES else notable)[:_MOST_PICTURED_PLATES]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template("report.html.jinja").read_text("utf-8")).render(
        result=result,
        counts=call_counts(result),
        groups={call: [row for row in rows if row["call"] == call] for call in CALLS},
        columns=[name for name, cells in result._table.items() if any(cells)],
        sample_plates=pictured,
        plates_left_out=len(plates) - len(pictured),
        pool_plates=read_plates(result),
        record=record_lines(result),
    )


def report_format(target: Target, format: str | None = None) -> str:
    """The format that is asked for, or that the target's name implies."""
    name = os.fspath(target) if isinstance(target, str | os.PathLike) else str(getattr(target, "name", ""))
    format = (format or Path(name).suffix[1:]).lower()
    require(format in FORMATS, f"{name}: a report's name ends in {listing([f'.{f}' for f in FORMATS], last='or')}.")
    return format


def write_report(result: Result, target: Target, *, format: str | None = None, force: bool = False) -> None:
    """Write the calls as "csv", "json", "xlsx" or "html"; by default as the target's name says."""
    format = report_format(target, format)
    check_free(target, force)
    content: str | bytes
    if format == "csv":
        content = for_excel(csv_text([list(result._table), *(row.values() for row in call_rows(result))]))
    elif format == "json":
        content = json.dumps(as_json(result), indent=1, ensure_ascii=False) + "\n"
    elif format == "html":
        content = _html(result)
    else:
        from poolkit.files.report_sheets import report_book

        content = report_book(result, call_rows(result), call_counts(result), record_lines(result))
    write_file(target, content, force)
