"""A result as plain data and plain words, for the reports, the terminal and the page."""

from collections import Counter
from typing import Any

from poolkit.core.result import CALLS, Result
from poolkit.core.text.words import listing, percent


def call_rows(result: Result) -> list[dict[str, Any]]:
    """The calls, with probabilities cut to the digits that mean something."""
    table = {
        name: [float(f"{cell:.6g}") if isinstance(cell, float) else cell for cell in cells]
        for name, cells in result.table.items()
    }
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def call_counts(result: Result) -> dict[str, int]:
    """How many samples got each call."""
    counts = Counter(result.table["call"])
    return {call: counts[call] for call in CALLS}


def record_lines(result: Result) -> list[tuple[str, str]]:
    """The auditor's record as labelled sentences."""
    record = result.record
    positive, negative = record["thresholds"].values()
    targets = listing(record["targets"], 30)
    if len(record["targets"]) > 1:
        targets += f" (rule: {record['rule']})"
    method = record["method"]
    if not record["converged"]:
        method += ", not converged"
    lines = [
        ("Version", f"poolkit {record['version']}"),
        ("Run", record["run"]),
        ("Round", str(record["round"])),
        *(("Deviation", text) for text in record["deviations"]),
        ("Design", record["design"]),
        ("Guarantee", record["guarantee"]),
        ("Assay file", record["routine"]),
        ("Model", record["model"]),
        ("Noise", record["noise"]),
        ("Prevalence", percent(record["prevalence"]) if record["prevalence"] else ""),
        *(("Read", text) for text in record["read"]),
        ("Cut-offs", record["cutoffs"]),
        ("Targets", targets),
        ("Internal control", record["control_target"]),
        ("Thresholds", f"positive from a probability of {positive:g}; negative under {negative:g}"),
        ("Method", method),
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
