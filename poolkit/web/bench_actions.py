"""What the bench view asks of the server: a workbook that holds what was done."""

from typing import Any

from flask import Blueprint

from poolkit.core.errors import require
from poolkit.core.run import Run
from poolkit.settings.values import whole
from poolkit.web import forms
from poolkit.web.deviation_form import what_happened
from poolkit.web.files import titled, workbook_file
from poolkit.web.incidents import with_incident, without_incident
from poolkit.web.views import run_view
from poolkit.workbook.entries import with_steps_done

bench_actions = Blueprint("bench_actions", __name__, url_prefix="/_page")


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
        run = with_incident(run, what_happened().incident(run))
    elif (index := forms.parsed("take_back", whole(0))) is not None:
        run = without_incident(run, index)
    name = titled(run, "amended.xlsx" if run.deviations else "run.xlsx")
    return {"workbook": workbook_file(run, name), "view": run_view(run)}
