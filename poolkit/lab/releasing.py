"""`lab release`: the final calls that have not gone out, and corrections of those that have."""

import datetime
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from poolkit.core.errors import require
from poolkit.core.history import HistoryRow
from poolkit.core.routine import Routine
from poolkit.core.text.words import distinct, listing
from poolkit.core.writers import POOLED, Call, TargetCall, Writer
from poolkit.lab import journal
from poolkit.lab.assays import routine_of
from poolkit.lab.delivery import deliver, doubtful_releases, holds_file_of
from poolkit.lab.index import RELEASED, Test
from poolkit.lab.journal import RELEASE, Draft, Step, as_json
from poolkit.lab.ledger import Ledger
from poolkit.lab.sample_rows import RETEST, SampleRow
from poolkit.reports.output import Target, check_free, name_of, write_file
from poolkit.reports.writing import named_writer, write_calls


def _call(test: Test, row: SampleRow, about: dict[str, Any], made: Step, time: datetime.datetime, by: str) -> Call:
    """A call that went out and is no longer final goes out as a retest, so that nobody goes on relying on it."""
    history = [HistoryRow(row.sample, *cells) for cells in row.history]
    sizes = {each.pool: each.pool_size for each in history if each.pool_size > 1}
    return Call(
        sample=row.sample,
        call=row.call if row.final and row.call else RETEST,
        tested=row.tested or POOLED,
        pools=tuple(sizes),
        pool_sizes=tuple(sizes.values()),
        pool_size=max(sizes.values(), default=1),
        value=row.value if row.final else None,
        batch=(about["batches"][history[-1].round - 1] if history else "") or made["batch"],
        time=time,
        corrected=test.sent_in is not None,
        targets={
            name: TargetCall(call=call if row.final else RETEST, tested=tested, value=value if row.final else None)
            for name, call, tested, value in row.targets
        },
        columns=dict(zip(about.get("columns", ()), row.columns, strict=False)),
        reason=row.reason,
        caution=about["caution"] if row.cautioned and row.final else "",
        by=by,
    )


def _routine(ledger: Ledger, assays: Sequence[str], spec: str | Writer | None, name: str) -> Routine:
    """The latest version's, whose parameters for the writer must be those of every assay in the file."""
    routines = [routine_of(ledger.assay(each)) for each in assays or ledger.assays]
    if assays and not isinstance(spec, Writer):
        writer = named_writer(spec, name).name
        require(
            all(each.for_writer(writer) == routines[0].for_writer(writer) for each in routines),
            f'The assays {listing(assays)} set the writer "{writer}" differently, so they need a file each. Release '
            "one after the other, with --assay NAME.",
            "assay",
        )
    return routines[0]


def _overwritten(ledger: Ledger, target: Target) -> list[str]:
    """A warning for one who repeats a release that seemed to fail, and so replaces its calls with none."""
    last = next((step for step in reversed(ledger.index.steps) if step["kind"] == RELEASE), None)
    if not (last and isinstance(target, str | os.PathLike) and holds_file_of(Path(target), last)):
        return []
    copy = last.folder / last["output"]["file"]
    return [f"{target} held the calls that were released on {last.date}, and now has none. Their copy is {copy}."]


def release(
    ledger: Ledger, target: Target, spec: str | Writer | None, by: str, assay: str | None, force: bool
) -> dict[str, Any]:
    """Write what is due. With nothing due, the file has no calls and the journal gets no step."""
    ledger.require_lock()
    check_free(target, force)
    place = Path(target).resolve() if isinstance(target, str | os.PathLike) else None
    require(not (place and ledger.owns(place)), f"{target} is part of the lab's own record. Choose another place.")
    name, time, by = name_of(target) or "calls.csv", journal.now(), " ".join(by.split())
    made = {test.run: ledger.index.steps[test.run - 1] for test in (*ledger.index.due(), *ledger.index.still_open())}
    wanted = ledger.assay(assay)["assay"].casefold() if assay else None
    runs = {run for run, step in made.items() if wanted in (None, step["assay"].casefold())}
    due = [test for test in ledger.index.due() if test.run in runs]
    rows = ledger.index.rows_of(due)
    calls = [_call(test, *found, made[test.run], time, by) for test, found in zip(due, rows, strict=True)]
    assays = distinct(made[test.run]["assay"].casefold() for test in due)
    content, warnings = write_calls(calls, spec, name, _routine(ledger, assays, spec, name))
    told = {
        "released": len(calls),
        "corrected": sum(call.corrected for call in calls),
        "held_back": sum(test.run in runs for test in ledger.index.still_open()),
    }
    notes = [*doubtful_releases(ledger.index.steps), *warnings]
    if calls:
        sent = [
            (test.run, row.sample, row.verdict if row.final else RETEST)
            for test, (row, _) in zip(due, rows, strict=True)
        ]
        draft = Draft(
            RELEASE, name, {"by": by, **told, "warnings": notes, "target": str(place or "")}, {RELEASED: as_json(sent)}
        )
        draft.entry["output"] = draft.keep("sent", name, content)
        ledger.take_in(deliver(ledger.folder, draft, ledger.index.steps[-1], target, content, force))
    else:
        notes += _overwritten(ledger, target)
        write_file(target, content, force)
    return told | {"warnings": notes}
