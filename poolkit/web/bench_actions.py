"""What the bench view asks of the server: a workbook that holds what was done."""

from typing import Any

from flask import Blueprint

from poolkit.bench.wrong_tubes import wrong_tubes
from poolkit.core.deviations import CLOSED, DROPPED, KINDS, RENAMED, SPILLED, Deviation
from poolkit.core.errors import PoolkitError, require
from poolkit.core.run import Run, first_design
from poolkit.core.text.words import UNPRINTABLE, listing, shorten
from poolkit.settings.values import whole
from poolkit.web import forms
from poolkit.web.files import titled, workbook_file
from poolkit.web.incidents import with_incident, without_incident
from poolkit.web.views import run_view
from poolkit.workbook.entries import with_steps_done

bench_actions = Blueprint("bench_actions", __name__, url_prefix="/_page")
_SWAPPED, _PULLED, _EXCHANGED = _OF_TWO_TUBES = ("swapped", "pulled", "exchanged")
"""Swapped tubes are renamed, in all rounds. Exchanged ones were pulled for each other, in this round only."""
_LONGEST_NOTE = 500


def _note() -> str:
    note = " ".join(forms.texts("note").get("note", "").split())
    fits = len(note) <= _LONGEST_NOTE and not UNPRINTABLE.search(note)
    require(fits, f"A note has at most {_LONGEST_NOTE} characters, and no control character.", "note")
    return note


def _incident(run: Run) -> list[Deviation]:
    fields = forms.texts("kind", "sample", "detail")
    kind, sample, detail = (fields.get(name, "") for name in ("kind", "sample", "detail"))
    kinds = (*KINDS, *_OF_TWO_TUBES)
    require(kind in kinds, f"Say what happened: {listing(kinds, last='or')}.", "kind")
    if kind in KINDS:
        # The form also sends the field that it hides for this kind.
        sample, detail = "" if kind == SPILLED else sample, "" if kind in (DROPPED, CLOSED) else detail
        return [Deviation(kind, sample, detail, _note())]
    require(detail and detail != sample, "Give the id of the other tube.", "detail")
    for field, name in (("sample", sample), ("detail", detail)):
        require(name in first_design(run).samples, f'The run has no sample "{shorten(name)}".', field)
    note = _note()
    if kind == _SWAPPED:
        return [Deviation(RENAMED, sample, detail), Deviation(RENAMED, detail, sample, note)]
    try:
        return wrong_tubes(run, [(sample, detail)] if kind == _PULLED else [(sample, detail), (detail, sample)], note)
    except PoolkitError as error:
        raise PoolkitError(f"Not recorded: {error}") from None


def _ticked(run: Run) -> Run:
    """With just the steps of `done` ticked; without that field, as it is."""
    done = forms.body().get("done")
    if done is None:
        return run
    planned = run.planned or run
    steps = sum(1 for _ in planned.strokes()) if planned.design.multichannel else len(planned.design.samples)
    valid = isinstance(done, list) and all(type(step) is int and 0 <= step < steps for step in done)
    require(valid, f"The steps that are done must be a list of numbers from 0 to {steps - 1}.", "done")
    return with_steps_done(run, set(done))


@bench_actions.post("/amend")
def amend() -> dict[str, Any]:
    """The workbook with its ticks, and with a deviation more if `kind` is sent, or without that of `take_back`."""
    run = _ticked(forms.run())
    if "kind" in forms.body():
        run = with_incident(run, _incident(run))
    elif (index := forms.parsed("take_back", whole(0))) is not None:
        run = without_incident(run, index)
    name = titled(run, "amended.xlsx" if run.deviations else "run.xlsx")
    return {"workbook": workbook_file(run, name), "view": run_view(run)}
