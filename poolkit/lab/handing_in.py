"""`lab results`: finding an export's batch, refusing one that cannot be its own, and moving its runs on."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from poolkit.core.errors import PoolkitError, require
from poolkit.core.naming import unmarked
from poolkit.core.readings import Readings
from poolkit.core.result import Result
from poolkit.core.round_log import NO_RESULT, VOID
from poolkit.core.text.words import distinct, listing
from poolkit.inputs.export_dates import export_date
from poolkit.inputs.results import read_results
from poolkit.lab.assays import routine_of
from poolkit.lab.batches import Batch, deviations_to_json
from poolkit.lab.changes import Change
from poolkit.lab.journal import RESULTS, Draft, as_json, digest
from poolkit.lab.ledger import BatchState, Ledger
from poolkit.lab.user_files import UserFile
from poolkit.workbook.file import read_workbook

_BEYOND_CHANCE = 3
"""So many different numbers in the same wells are no coincidence."""
_OVERRULE = "If it really is this batch's, give --force."


def _marks(ledger: Ledger, file: UserFile, options: Mapping[str, Any]) -> set[str]:
    """The runs that a file's wells are named for. Any of the lab's assays may have the reader for it."""
    how = {name: options.get(name) for name in ("reader", "encoding")}
    for versions in ledger.assays.values():
        with suppress(PoolkitError):
            readings = read_results(file.stream(), assay=routine_of(versions[-1]), **how)
            tags = {unmarked(text)[1] for each in readings for text in (each.entry.name, each.entry.pool)}
            return {tag.rpartition(".")[0] for tag in tags if tag}
    return set()


def _batch_for(ledger: Ledger, files: Sequence[UserFile], name: str | None, options: Mapping[str, Any]) -> BatchState:
    """The one that is named; or else the one whose marks the files bear; or else the only one that waits."""
    if name is not None:
        return ledger.batch(name)
    marks = distinct(
        mark
        for file in files
        for mark in ([read_workbook(file.stream()).name] if file.is_run_workbook else _marks(ledger, file, options))
    )
    names = listing(file.name for file in files)
    require(
        len(marks) < 2, f"{names}: the wells are named for {listing(marks)}. Hand in each batch by itself.", "results"
    )
    try:
        return ledger.batch(marks[0] if marks else None)
    except PoolkitError as error:
        raise PoolkitError(f"{names}: {error}", error.field) from None


def _fingerprint(file: Readings) -> str:
    """The same for an export that was renamed, or saved again in another format."""
    cells = ((each.entry.well or each.entry.pool, each.entry.target, each.value, each.status) for each in file)
    return digest(as_json(sorted(map(repr, cells))))


def _is_telling(file: Readings, batch: Batch, results: Sequence[Result]) -> bool:
    """Whether another plate could not honestly read the same: a pool showed something, or many numbers differ."""
    quiet = (NO_RESULT, VOID, results[0].handover.outcomes[0])
    showed = any(read.pool and read.outcome not in quiet for each in results for read in each.handover.round.log.reads)
    controls = {well.well for well in batch.planned.wells if well.control}
    numbers = {each.value for each in file if isinstance(each.value, float) and each.entry.well not in controls}
    return showed or len(numbers) >= _BEYOND_CHANCE


def _doubts(ledger: Ledger, state: BatchState, file: UserFile, readings: Readings, notes: list[str]) -> Iterator[str]:
    """Why a file cannot be this batch's. A likeness that may be honest is only noted."""
    document = file.document()
    day = export_date(document) if document else None
    fingerprint, alike = _fingerprint(readings), []
    for other in (each for each in ledger.batches.values() if each is not state and not each.withdrawn):
        for step in other.of_kind(RESULTS):
            for used in (each for each in step["exports"] if each["fingerprint"] == fingerprint):
                same_bytes = step["files"][used["file"]] == digest(file.data)
                said = f'{file.name} has the readings of {used["name"]}, which was used for the batch "{other.name}"'
                if used["telling"] or (day and same_bytes):
                    yield f"{said} on {step.date}."
                alike = [f"{said}. Nothing showed in either, so that may be chance. Check that it is the right file."]
    if day and day.isoformat() < state.made.date and not state.made["taken_in"]:
        yield f'{file.name} is dated {day}, and the batch "{state.name}" was only made on {state.made.date}.'
    notes += alike


def _controls(results: Sequence[Result]) -> list[tuple[Any, ...]]:
    """What the controls read, for the trends: the plate, the kind, the target, the number and its scale."""
    reads = (read for read in results[0].handover.round.log.reads if read.control and read.value is not None)
    return [(read.plate, read.control, read.target, read.value, read.scale) for read in reads]


def hand_in(
    ledger: Ledger, files: Sequence[UserFile], name: str | None, force: bool, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Record a batch's results. Without files, they are those on its workbook's Results sheet."""
    state = _batch_for(ledger, files, name, options)
    if not state.waiting:
        used = listing(each["name"] for step in state.of_kind(RESULTS) for each in step["exports"]) or "none needed"
        raise PoolkitError(
            f'The batch "{state.name}" has its results already ({used}). If those were wrong, withdraw them first, '
            'with "poolkit lab withdraw".',
            "batch",
        )
    files = files or [UserFile.load(state.workbook)]
    notes: list[str] = []
    before = Batch.load(state)
    batch = before.with_entries_on_disk(notes)
    for file in (each for each in files if each.is_run_workbook):
        batch = batch.with_workbook(file)
    batch = batch.with_results(files, options)
    new = list(zip(files, batch.readings[len(before.exports) :], strict=True))
    doubts = [doubt for file, readings in new for doubt in _doubts(ledger, state, file, readings, notes)]
    require(force or not doubts, f"{' '.join(doubts[:1])} {_OVERRULE}", "force")

    draft = Draft(RESULTS, state.name, {"options": dict(options), "overruled": doubts})
    change = Change(ledger, draft, batch, [*(f"Overruled: {doubt}" for doubt in doubts), *notes])
    draft.entry["exports"] = [
        draft.keep(f"export{number}", *file)
        | {"fingerprint": _fingerprint(readings), "telling": _is_telling(readings, batch, change.results)}
        for number, (file, readings) in enumerate(new, start=1)
    ]
    draft.entry |= {
        "sheet": draft.keep("filled", *batch.sheet) if batch.sheet and batch.sheet != before.sheet else None,
        "deviations": deviations_to_json(batch.deviations[len(before.deviations) :]),
        "controls": _controls(change.results),
        "void_plates": list(change.results[0].failed_plates),
    }
    return change.record()
