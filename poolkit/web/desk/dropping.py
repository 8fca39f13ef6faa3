"""The two files of a day: a sample list and an export. One that is refused comes back with what can be chosen."""

import base64
import io
from collections.abc import Sequence

from flask import Blueprint, redirect, render_template, request
from werkzeug.wrappers import Response as Redirect

from poolkit.core.errors import PoolkitError, require
from poolkit.inputs.refusals import RefusedError
from poolkit.settings.option import Stage
from poolkit.web import forms
from poolkit.web.desk.context import batch_at, lab, ledger, uploads
from poolkit.web.wording import offers_of

dropping = Blueprint("dropping", __name__)
_OF_A_LIST = ("id_column", "encoding", "name", "sample_plate", "prevalence")
_OF_AN_EXPORT = (Stage.READING, "encoding", Stage.CALLING)


def _files() -> list[io.BytesIO]:
    """Those that were just chosen, or else those that a refusal kept in its form."""
    kept = zip(request.form.getlist("kept_name"), request.form.getlist("kept_data"), strict=False)
    return uploads("files") or [forms.upload({"name": name, "data": data}, "files") for name, data in kept]


def _asked_again(title: str, error: PoolkitError, files: Sequence[io.BytesIO], fields: Sequence[str | Stage]) -> str:
    with ledger() as found:
        waiting = found.waiting
    return render_template(
        "desk/again.html",
        title=title,
        message=error.cause if isinstance(error, RefusedError) else error,
        error=error,
        offers=error.offers if isinstance(error, RefusedError) else (),
        picks=offers_of(error),
        kept=[(file.name, base64.b64encode(file.getvalue()).decode()) for file in files],
        wanted=fields,
        waiting=waiting,
    )


def _to_batch(name: str) -> Redirect:
    with ledger() as found:
        return redirect(f"/batch/{found.batch(name).made.number}", 303)


@dropping.post("/pool")
def pool() -> Redirect | tuple[str, int]:
    files = _files()
    try:
        require(len(files) < 2, "Give one sample list at a time.")
        require(files or "retests" in request.form, "Choose today's sample list.")
        told = lab().pool(files[0] if files else None, assay=request.form.get("assay"), **forms.options(*_OF_A_LIST))
    except PoolkitError as error:
        return _asked_again("The list was not pooled", error, files, _OF_A_LIST), 400
    return _to_batch(told["batch"])


@dropping.post("/results")
def results() -> Redirect | tuple[str, int]:
    files, name = _files(), None
    try:
        require(files, "Choose the instrument's export, or the workbook with the results typed in.")
        if number := request.form.get("batch", type=int):
            with ledger() as found:
                name = batch_at(found, number).name
        told = lab().results(files, batch=name, force="force" in request.form, **forms.options(*_OF_AN_EXPORT))
    except PoolkitError as error:
        return _asked_again("The results were not taken", error, files, _OF_AN_EXPORT), 400
    return _to_batch(told["batch"])
