"""Today: what waits, each with its one next step; and the release."""

import hashlib
from contextlib import suppress
from typing import Any

from flask import Blueprint, Response, abort, redirect, render_template, request
from werkzeug.wrappers import Response as Redirect

from poolkit.core.errors import PoolkitError, require
from poolkit.lab import journal, looking, releasing
from poolkit.lab.ledger import Ledger
from poolkit.registry.catalogue import list_plugins
from poolkit.registry.specs import ForeignSpec, find
from poolkit.reports.writing import named_writer, suffix_of
from poolkit.web.desk.batches import batch_view
from poolkit.web.desk.context import attachment, has_assay, lab, ledger
from poolkit.web.forms import named_stream
from poolkit.web.wording import plain

today = Blueprint("today", __name__)
_MOST_SHOWN = 10


def _releases(found: Ledger) -> list[journal.Step]:
    return [step for step in reversed(found.index.steps) if step["kind"] == journal.RELEASE]


def _mark_of_due(found: Ledger) -> str:
    """Changes whenever a release would send anything else, so that nobody signs for calls that she has not seen."""
    return hashlib.sha256(repr(found.index.due()).encode()).hexdigest()


def _due(found: Ledger) -> dict[str, Any]:
    """What a release would send, for her to see first."""
    tests = found.index.due()
    rows = [(test, row) for test, (row, _) in zip(tests, found.index.rows_of(tests), strict=True)]
    notable = [(test, row) for test, row in rows if test.sent_in or row.call != "negative"]
    return {
        "mark": _mark_of_due(found),
        "negatives": len(rows) - len(notable),
        "notable": [
            {
                "sample": row.sample,
                "call": row.call if row.final else "retest",
                "targets": [name for name, call, *_ in row.targets if call == row.call != "negative"],
                "corrected": bool(test.sent_in),
            }
            for test, row in notable
        ],
    }


def _usual_writer(releases: list[journal.Step]) -> str:
    """That of the latest release, where its file's name tells. In a terminal, a file can be given any name."""
    if releases:
        with suppress(PoolkitError):
            return named_writer(None, releases[0]["output"]["name"]).name
    return named_writer(None, "calls.csv").name


def _screen(**more: Any) -> str:
    if not has_assay():
        return render_template("desk/welcome.html")
    with ledger() as found:
        releases = _releases(found)
        done = [each for each in found.batches.values() if not each.waiting and not each.withdrawn]
        return render_template(
            "desk/today.html",
            status=looking.status(found),
            waiting=[batch_view(found, each) for each in found.waiting],
            done=done[: -_MOST_SHOWN - 1 : -1],
            due=_due(found),
            releases=releases[:_MOST_SHOWN],
            writers=list_plugins("writer"),
            usual_writer=_usual_writer(releases),
            last_change=len(found.index.steps),
            **more,
        )


@today.get("/")
def screen() -> str:
    return _screen()


@today.get("/_page/last-change")
def last_change() -> dict[str, int]:
    """For a screen that shows what another technician did."""
    return {"step": max(journal.step_folders(lab().folder)) if has_assay() else 0}


@today.post("/release")
def release() -> Redirect | tuple[str, int]:
    by, spec = request.form.get("by", "").strip(), ForeignSpec(request.form.get("format", ""))
    try:
        require(by, "Give your name: the journal says who released the calls.", "by")
        file = named_stream(b"", f"calls-{journal.now():%Y-%m-%d-%H%M%S}{suffix_of(find('writer', spec))}")
        with ledger() as found:
            is_as_seen = request.form.get("due") == _mark_of_due(found)
            require(is_as_seen, "What waits for release has changed meanwhile. Look at it again, and then release it.")
            told = releasing.release(found, file, spec, by, request.form.get("assay") or None, force=False)
            require(told["released"], "No call of that assay waits for release.", "assay")
            return redirect(f"/release/{found.index.steps[-1].number}?new=1", 303)
    except PoolkitError as error:
        return _screen(release_error=plain(error)), 400


def _release_at(found: Ledger, number: int) -> journal.Step:
    return next((step for step in _releases(found) if step.number == number), None) or abort(
        404, "There is no such release."
    )


@today.get("/release/<int:number>")
def released(number: int) -> str:
    with ledger() as found:
        return render_template("desk/released.html", step=_release_at(found, number), is_new="new" in request.args)


@today.get("/release/<int:number>/file")
def released_file(number: int) -> Response:
    with ledger() as found:
        step = _release_at(found, number)
        return attachment(step["output"]["name"], step.read(step["output"]["file"]))
