"""A result as plain data and plain words, for the reports, the terminal and the page."""

import datetime
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

from poolkit.core.result import CALLS, Result
from poolkit.core.round_log import Check
from poolkit.core.run import first_design
from poolkit.core.text.words import count, listing, percent
from poolkit.settings.options import OPTIONS

_MOST_LISTED = 12


def call_rows(result: Result) -> list[dict[str, Any]]:
    """The calls, with probabilities cut to the digits that mean something."""
    table = {
        name: [float(f"{cell:.6g}") if isinstance(cell, float) else cell for cell in cells]
        for name, cells in result.table.items()
    }
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def own_columns(result: Result) -> list[str]:
    """The lab's own columns that hold anything, as the calls name them."""
    names = [name for name in first_design(result.run).columns if name not in ("plate", "well")]
    names = [renamed if (renamed := f"{name} (sample list)") in result.table else name for name in names]
    return [name for name in names if any(result.table[name])]


def today() -> str:
    """A report's date. It has no time of day, so that the same inputs give the same bytes all day."""
    return datetime.datetime.now().astimezone().date().isoformat()


def call_counts(result: Result) -> dict[str, int]:
    """How many samples got each call. Inconclusive is listed only where it occurs."""
    counts = Counter(result.table["call"])
    return {call: counts[call] for call in CALLS if counts[call] or call != "inconclusive"}


def not_yet_final(result: Result) -> list[str]:
    """The samples that have an answer and no retest, and whose call the retests of others may still change."""
    decided = {*result.final, *result.retests}
    return [sample for sample in result.table["sample"] if sample not in decided]


def final_in_words(result: Result) -> str:
    """Which calls may be reported."""
    total, waiting = len(result.table["sample"]), not_yet_final(result)
    if len(result.final) == total:
        return "Every call is final."
    text = f"{len(result.final):,} of {count(total, 'call')} can be reported now."
    if waiting:
        text += f" Not yet final, until the retests have settled their pools: {listing(waiting, _MOST_LISTED)}."
    return text


CHECK_COLUMNS = ("check", "where", "target", "read", "expected", "verdict")


def _check_row(check: Check) -> tuple[str, ...]:
    well = f"plate {check.plate} {check.well}".strip()
    where = f"{check.pool} ({well})" if check.pool and check.well else check.pool or well
    return check.name, where, check.target, check.read, check.expected, check.verdict


def check_rows(checks: Iterable[Check]) -> list[tuple[str, ...]]:
    """The checks under CHECK_COLUMNS, with those that passed last."""
    return [_check_row(check) for check in sorted(checks, key=lambda check: check.verdict == "passed")]


def check_lines(checks: Iterable[Check]) -> list[tuple[str, str]]:
    """The checks as labelled sentences."""
    lines = []
    for name, where, target, read, expected, verdict in check_rows(checks):
        subject = ", ".join(filter(None, (name, where, target)))
        lines.append(("Check", f"{subject}: {read or 'no result'} (expected: {expected}): {verdict}"))
    return lines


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
        ("Own words", listing(record["words"], 30)),
        ("Targets", targets),
        ("Internal control", record["control_target"]),
        ("Thresholds", f"positive from a probability of {positive:g}; negative under {negative:g}"),
        *(OPTIONS[name].fact(value) for name, value in record["protocol"].items()),
        ("Method", method),
        *(("Assumption", text) for text in record["assumptions"]),
        *(("Input", f"{each['name']}, SHA-256 {each['sha256']}") for each in record["inputs"]),
    ]
    return [(label, text) for label, text in lines if text]


def run_lines(result: Result) -> list[tuple[str, str]]:
    """The record, without what `round_lines` says of each round."""
    return [line for line in record_lines(result) if line[0] not in ("Read", "Cut-offs", "Input")]


def as_json(result: Result) -> dict[str, Any]:
    """Everything in a result, as plain data."""
    history = [row._asdict() for own in result.histories.values() for row in own]
    for row in history:
        if row["value"] is not None and not math.isfinite(row["value"]):
            row["value"] = None
    return without_history(result) | {"history": history}


def without_history(result: Result) -> dict[str, Any]:
    """A result as plain data, but for its longest part."""
    return {
        "counts": call_counts(result),
        "calls": call_rows(result),
        "final": list(result.final),
        "disagreeing": [vars(each) for each in result.disagreeing],
        "controls": [vars(each) for each in result.controls],
        "checks": [vars(each) for each in result.checks],
        "warnings": list(result.warnings),
        "record": dict(result.record),
    }
