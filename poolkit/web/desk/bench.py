"""The bench view of a batch. Its ticks go into the batch's file of ticks, and its deviations into the journal.

Each request does its work under one hold of the lock, so that what it has checked still holds when it writes. Each
answers with the ticks as they now are, and with the view if that is no longer the `version` that the page has.
"""

from contextlib import suppress
from typing import Any

from flask import Blueprint, render_template

from poolkit.core.deviations import RENAMED, Deviation
from poolkit.core.errors import PoolkitError, require
from poolkit.core.run import Run
from poolkit.core.text.words import listing
from poolkit.lab.batches import Batch
from poolkit.lab.correcting import amend_batch, withdraw
from poolkit.lab.journal import AMEND, RESULTS
from poolkit.lab.ledger import BatchState, Ledger
from poolkit.lab.ticks import Ticks, are_current, fitted, read_ticks, write_ticks
from poolkit.settings.values import whole
from poolkit.web import forms
from poolkit.web.desk.context import batch_at, ledger
from poolkit.web.deviation_form import Happened, what_happened
from poolkit.web.incidents import incidents, with_incident
from poolkit.web.views import pipetting_view

bench = Blueprint("bench", __name__)
_ACTIONS = "/_page/batch/<int:number>/bench"
_NEW_FILES = "The batch's sheets and files were written again. Copies that were printed or downloaded are out of date."
_TICKS_LOST = "The file with this batch's ticks was damaged, so earlier ticks are gone. Check what was pipetted."


def _batch(found: Ledger, number: int) -> BatchState:
    """One that was withdrawn is refused."""
    return found.batch(batch_at(found, number).name)


def _shown(found: Ledger, number: int) -> BatchState:
    """A page may have stayed open while another folder came to be served, with another batch of this number."""
    is_same = forms.body().get("seal") == batch_at(found, number).made["seal"]
    require(is_same, "This page is of a batch that the lab folder no longer has. Go back to Today.", "batch")
    return _batch(found, number)


def _number(field: str) -> int:
    number: int | None = forms.parsed(field, whole(0))
    if number is None:
        raise PoolkitError(f'The request lacks "{field}".', field)
    return number


def _plates(state: BatchState, notes: list[str]) -> Run:
    """As an amendment would find them: with what was entered in the workbook of a batch that waits."""
    batch = Batch.load(state)
    return (batch.with_entries_on_disk(notes) if state.waiting else batch).plates


def _version(state: BatchState) -> str:
    """It changes whenever the view may have."""
    saved = 0
    with suppress(OSError):
        saved = state.workbook.stat().st_mtime_ns
    return "-".join(map(str, (*(step.number for step in (state.papers, *state.changes)), saved)))


def _latest_amendment(state: BatchState, plates: Run) -> dict[str, Any] | None:
    """Its step, and the places of its incidents in the view's list."""
    if not state.of_kind(AMEND):
        return None
    step = state.of_kind(AMEND)[-1]
    first = sum(len(each["deviations"]) for each in (state.made, *state.changes) if each.number < step.number)
    places = [place for place, incident in enumerate(incidents(plates)) for _ in incident]
    return {"step": step.number, "incidents": sorted(set(places[first : first + len(step["deviations"])]))}


def _view(found: Ledger, state: BatchState) -> dict[str, Any]:
    notes: list[str] = []
    plates = _plates(state, notes)
    return pipetting_view(plates) | {
        "title": f"Batch {state.name}",
        "has_retests": bool(plates.earlier or state.made["retests"]),
        "has_results": bool(state.of_kind(RESULTS)),
        "noticed": notes,
        "latest_amendment": _latest_amendment(state, plates),
        "version": _version(state),
        "as_of": found.next_number - 1,
    }


def _standing(found: Ledger, state: BatchState) -> tuple[Ticks, dict[str, Any] | None]:
    """The ticks, and the view if the page needs it. Most requests do without loading the batch."""
    stored = read_ticks(found, state)
    if stored and are_current(stored, state) and forms.body().get("version") == _version(state):
        return stored, None
    view = _view(found, state)
    ticks = fitted(stored, state, [bool(step["transfers"]) for step in view["bench"]["steps"]], set(view["done"]))
    if ticks != stored:
        with suppress(PoolkitError):  # a folder that cannot be written to can still be looked at
            write_ticks(found, state, ticks)
    view["noticed"] += [_TICKS_LOST] if ticks.lost else []
    return ticks, view


def _answer(ticks: Ticks, view: dict[str, Any] | None, **more: Any) -> dict[str, Any]:
    return {"turns": ticks.turns, "view": view, **more}


@bench.get("/batch/<int:number>/bench")
def screen(number: int) -> str:
    """The frame, which the page's scripts fill."""
    with ledger() as found:
        state = _batch(found, number)
    return render_template("desk/bench.html", number=number, name=state.name, seal=state.made["seal"])


@bench.post(f"{_ACTIONS}/news")
def news(number: int) -> dict[str, Any]:
    """What the page starts from, and then asks for every few seconds."""
    with ledger() as found:
        return _answer(*_standing(found, _shown(found, number)))


@bench.post(f"{_ACTIONS}/tick")
def tick(number: int) -> dict[str, Any]:
    """Tick or untick one `step`. That is `taken` if `turn` is the step's next, or was with the same `receipt`."""
    step, turn, receipt = map(_number, ("step", "turn", "receipt"))
    with ledger() as found:
        state = _shown(found, number)
        before, view = _standing(found, state)
        ticks = before.turned(step, turn, receipt)
        if ticks != before:
            write_ticks(found, state, ticks)
        return _answer(ticks, view, taken=(ticks.turns[step], ticks.receipts[step]) == (turn, receipt))


def _require_same_ids(found: Ledger, state: BatchState, happened: Happened, as_of: int) -> None:
    """After a renaming an id can mean another tube, and a swap that two people record would undo itself."""
    steps = found.index.steps
    since = [step for step in steps[as_of:] if step.entry.get("batch") == state.name]
    since += [steps[number - 1] for step in since for number in step.entry.get("withdraws", ())]
    deviations = (Deviation(*row) for step in since for row in step.entry.get("deviations", ()))
    renamed = {name for each in deviations if each.kind == RENAMED for name in (each.sample, each.detail)}
    changed = listing(sorted(renamed & {happened.sample, happened.detail}))
    require(
        not changed,
        f"Not recorded: somebody else has just changed which tube is {changed}. Cancel, read the list of deviations, "
        "and record yours again if it is still needed.",
    )


def _warnings(told: dict[str, Any]) -> list[str]:
    return [*told["warnings"], *([_NEW_FILES] if told.get("files") else [])]


@bench.post(f"{_ACTIONS}/amend")
def amend(number: int) -> dict[str, Any]:
    """Record a deviation. `as_of` is that of the view on which its form was opened."""
    happened, as_of = what_happened(), _number("as_of")
    with ledger() as found:
        state = _shown(found, number)
        _require_same_ids(found, state, happened, as_of)
        plates = _plates(state, [])
        with_incident(plates, happened.incident(plates))  # refuses in the form's words, where `amend` names flags
        told = amend_batch(found, state.name, happened.keywords())
        return _answer(*_standing(found, state), warnings=_warnings(told))


@bench.post(f"{_ACTIONS}/take-back")
def take_back(number: int) -> dict[str, Any]:
    """Withdraw the amendment of this `step`, if it is still the latest."""
    step = _number("step")
    with ledger() as found:
        state = _shown(found, number)
        standing = [each.number for each in state.of_kind(AMEND)]
        require(step in standing, "Somebody else has taken this back already.")
        message = "Not taken back: another deviation was recorded meanwhile, and only the latest can be taken back."
        require(step == standing[-1], message)
        told = withdraw(found, state.name, AMEND, "")
        return _answer(*_standing(found, state), warnings=_warnings(told))
