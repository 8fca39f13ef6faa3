"""`lab status` and `lab sample`. They read what was recorded, and load no heavy library."""

from typing import Any

from poolkit.core.errors import require
from poolkit.core.text.words import shorten
from poolkit.lab.index import Test
from poolkit.lab.ledger import Ledger
from poolkit.lab.sample_rows import HISTORY_COLUMNS, WELLS, SampleRow
from poolkit.lab.trends import trends

_WAITING = "waiting"


def status(ledger: Ledger) -> dict[str, Any]:
    """What waits, and since when."""
    due = ledger.index.due()
    return {
        "open": len(ledger.index.still_open()),
        "waiting_for_results": [
            {name: batch.made[name] for name in ("batch", "assay", "samples", "retests")}
            | {"since": batch.made.date, "workbook": str(batch.workbook)}
            for batch in ledger.waiting
        ],
        "waiting_for_retest": [
            {"batch": run.name, "assay": run.made["assay"], "samples": run.figures["retests"], "since": run.retest.date}
            for run in ledger.runs.values()
            if run.retest
        ],
        "waiting_for_release": {
            "calls": len(due),
            "corrections": sum(test.sent_in is not None for test in due),
            "since": min((ledger.index.steps[test.step - 1].date for test in due), default=None),
        },
        "assays": [trends(ledger, versions[-1]) for versions in ledger.assays.values()],
    }


def _history(ledger: Ledger, test: Test, row: SampleRow, batches: list[str]) -> list[dict[str, Any]]:
    """The wells that were read, and then those that wait for their results."""
    run = ledger.runs.get(test.run)
    if run is None:
        return []
    dates = {batch.name: batch.made.date for batch in run.batches}
    history = []
    for cells in row.history:
        well = dict(zip(HISTORY_COLUMNS, cells, strict=True))
        name = batches[well["round"] - 1]
        history.append({"sample": row.sample, **well, "batch": name, "date": dates.get(name)})
    read = {(each["batch"], each["plate"], each["well"]) for each in history}
    for number, batch in enumerate(run.batches, start=1 + run.made["earlier_rounds"]):
        for well in batch.papers.data(WELLS) if batch.waiting else ():
            if row.sample in well["samples"] and (batch.name, well["plate"], well["well"]) not in read:
                cells = number, well["name"], len(well["samples"]), well["plate"], well["well"], "", None, _WAITING
                waiting = dict(zip(HISTORY_COLUMNS, cells, strict=True))
                history.append({"sample": row.sample, **waiting, "batch": batch.name, "date": dates[batch.name]})
    return history


def _test(ledger: Ledger, test: Test, row: SampleRow, about: dict[str, Any]) -> dict[str, Any]:
    made = ledger.index.steps[test.run - 1]
    sent = ledger.index.steps[test.sent_in - 1] if test.sent_in else None
    return {
        "batch": made["batch"],
        "assay": made["assay"],
        "date": made.date,
        "call": None if row.gone else row.call,
        "final": row.final and not row.gone,
        "reason": row.reason or f'It waits for the results of "{made["batch"]}".',
        "targets": {name: call for name, call, *_ in row.targets},
        "columns": dict(zip(about.get("columns", ()), row.columns, strict=False)),
        "released": sent and {"time": sent["time"], "by": sent["by"], "file": sent["output"]["name"]},
        "correction_due": bool(sent and test.due),
        "history": _history(ledger, test, row, about.get("batches", [])),
    }


def sample(ledger: Ledger, name: str) -> dict[str, Any]:
    """An id's latest call, and the wells of all its tests."""
    found = ledger.index.of_sample(name) or ledger.index.of_sample(name.strip())
    require(
        found, f'{ledger.folder} has no sample "{shorten(name)}". An id is matched exactly as it was listed.', "sample"
    )
    tests = [_test(ledger, test, *stored) for test, stored in zip(found, ledger.index.rows_of(found), strict=True)]
    standing = [each for each, test in zip(tests, found, strict=True) if not test.gone] or tests
    latest = {key: standing[-1][key] for key in ("call", "final", "reason", "targets")}
    return {
        "sample": found[0].sample,
        **latest,
        "history": [row for each in tests for row in each["history"]],
        "tests": tests,
    }
