"""A batch's screen, its papers and its report."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, Response, abort, redirect, render_template, request
from werkzeug.wrappers import Response as Redirect

from poolkit.core.errors import require
from poolkit.lab import correcting, journal
from poolkit.lab.batches import Batch
from poolkit.lab.ledger import BatchState, Ledger
from poolkit.lab.replaying import latest, replay
from poolkit.lab.sample_rows import TOLD
from poolkit.lab.ticks import ticks_of
from poolkit.lab.user_files import UserFile
from poolkit.reports.bench_maps import pool_plates
from poolkit.reports.plate_maps import PlateMap, Spot, read_plates
from poolkit.reports.report_page import report_html
from poolkit.web.desk.context import attachment, batch_at, lab, ledger, printable

batches = Blueprint("batches", __name__, url_prefix="/batch/<int:number>")
_MOST_PLATES = 8


def _paper_title(file: str, batch: str) -> str:
    """Such as "bench sheet" for bench-sheet-Monday.html."""
    return file.rpartition(".")[0].removesuffix(f"-{journal.safe_name(batch)}").replace("-", " ")


def batch_view(found: Ledger, state: BatchState) -> dict[str, Any]:
    """What Today and the batch's own screen show of it."""
    papers = [{"file": file, "title": _paper_title(file, state.name)} for file in state.papers["papers"]]
    return {
        "state": state,
        "address": f"/batch/{state.made.number}",
        "to_print": [each for each in papers if each["file"].endswith(".html")],
        "to_save": [{"file": state.papers["workbook"], "title": "workbook"}]
        + [each for each in papers if not each["file"].endswith(".html")],
        "progress": ticks_of(found, state),
        "has_results": bool(state.of_kind(journal.RESULTS)),
    }


def _latest_step(found: Ledger, state: BatchState) -> journal.Step:
    return next(step for step in reversed(found.index.steps) if step.entry.get("batch") == state.name)


def _plates_as_read(found: Ledger, batch: Batch) -> list[PlateMap]:
    """The pool plates with what each well read. Each run on them knows its own wells."""
    read: dict[str, dict[str, Spot]] = {}
    for number in batch.parts:
        own = found.runs[number].batches
        result = latest(replay(found.runs[number], list(map(Batch.load, own[: own.index(batch.state) + 1]))))
        for plate in read_plates(result, len(result.rounds)):
            read.setdefault(plate.title.partition(",")[0], {}).update(plate.spots)
    maps = []
    for plate in pool_plates(batch.plates):
        seen = read.get(plate.title, {})
        spots = {well: replace(seen.get(well, spot), label=spot.label) for well, spot in plate.spots.items()}
        maps.append(replace(plate, spots=spots))
    return maps


@batches.get("")
def screen(number: int) -> str:
    with ledger() as found:
        state = batch_at(found, number)
        results = state.of_kind(journal.RESULTS)
        batch = Batch.load(state)
        plates = _plates_as_read(found, batch) if results and not state.withdrawn else pool_plates(batch.plates)
        return render_template(
            "desk/batch.html",
            batch=batch_view(found, state),
            made=state.made.data(TOLD),
            told=results[-1].data(TOLD) if results else None,
            results=results,
            deviations=list(map(str, batch.deviations)),
            plates=plates[:_MOST_PLATES],
            has_report=number in found.runs and not state.waiting,
            due=len(found.index.due()),
            seen=_latest_step(found, state).number,
            last_change=len(found.index.steps),
        )


@batches.get("/file/<name>")
def paper(number: int, name: str) -> Response:
    """Only a name that the step lists is ever opened."""
    with ledger() as found:
        step = batch_at(found, number).papers
        if name == step["workbook"]:  # somebody may have written in it
            return attachment(*UserFile.load(step.folder / name))
        if name not in step["papers"]:
            abort(404, "The batch has no such file.")
        return printable(step.read(name)) if name.endswith(".html") else attachment(name, step.read(name))


@batches.get("/report")
def report(number: int) -> Response:
    with ledger() as found:
        name = batch_at(found, number).name
    return printable(report_html(lab().report(name)).encode())


@batches.post("/withdraw")
def withdraw(number: int) -> Redirect:
    note = request.form.get("note", "")
    with ledger() as found:
        state = batch_at(found, number)
        is_as_seen = request.form.get("seen") == str(_latest_step(found, state).number)
        require(is_as_seen, "Somebody has changed this batch meanwhile, so nothing was withdrawn. Look at it again.")
        require(note.strip(), "Say why it is withdrawn: the journal keeps the reason.")
        correcting.withdraw(found, state.name, request.form.get("what", ""), note)
    return redirect(f"/batch/{number}", 303)
