"""A sample's screen, which the search box leads to."""

from flask import Blueprint, redirect, render_template, request, url_for
from werkzeug.wrappers import Response as Redirect

from poolkit.core.naming import unmarked
from poolkit.lab import looking
from poolkit.lab.ledger import batch_key
from poolkit.web.desk.context import lab, ledger

samples = Blueprint("samples", __name__)


@samples.get("/sample")
def screen() -> str | Redirect | tuple[str, int]:
    """A batch's name, or a pool's label, leads to that batch."""
    text = request.args.get("id", "").strip()
    with ledger() as found:
        if found.index.of_sample(text):
            numbers = {batch.name: batch.made.number for batch in found.batches.values()}
            return render_template("desk/sample.html", told=looking.sample(found, text), numbers=numbers)
        batch = found.batches.get(batch_key(unmarked(text)[1].rpartition(".")[0] or text))
    if batch:
        return redirect(f"/batch/{batch.made.number}", 303)
    return render_template("desk/sample.html", told=None, text=text), 404


@samples.post("/sample/close")
def close() -> Redirect:
    sample = request.form.get("id", "")
    lab().amend(close=sample, note=request.form.get("note", ""))
    return redirect(url_for(".screen", id=sample), 303)
