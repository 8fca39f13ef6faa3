"""What every screen of the desk uses: the lab, a form's files, and the addresses of batches."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Response, abort, current_app, redirect, request, send_file

from poolkit.lab.folder import Lab
from poolkit.lab.journal import JOURNAL, step_folders
from poolkit.lab.ledger import BatchState, Ledger, opened
from poolkit.web.forms import named_stream

LAB = "POOLKIT_LAB"
"""The key of the lab in the application's config."""
_FOR_PAPERS = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"


def lab() -> Lab:
    """The lab that is served."""
    served: Lab = current_app.config[LAB]
    return served


def has_assay() -> bool:
    """Until it has one, the folder need not be there, and looking does not make it."""
    return (lab().folder / JOURNAL).is_dir() and bool(step_folders(lab().folder))


@contextmanager
def ledger() -> Iterator[Ledger]:
    """For what the lab's own methods do not tell. It holds the lock, so call none of those inside."""
    if not has_assay():
        abort(redirect("/", 303))
    with opened(lab().folder) as found:
        yield found


def batch_at(found: Ledger, number: int) -> BatchState:
    """A batch by the number of the step that made it. Addresses hold that, and never a name or a path."""
    return next((each for each in found.batches.values() if each.made.number == number), None) or abort(
        404, "There is no such batch."
    )


def uploads(field: str) -> list[io.BytesIO]:
    """The files that were chosen in a field."""
    return [named_stream(each.read(), each.filename) for each in request.files.getlist(field) if each.filename]


def attachment(name: str, data: bytes) -> Response:
    """A file to save."""
    return send_file(io.BytesIO(data), "application/octet-stream", as_attachment=True, download_name=name)


def printable(page: bytes) -> Response:
    """A page to print. It has its own styles, and may run no script."""
    return Response(page, mimetype="text/html", headers={"Content-Security-Policy": _FOR_PAPERS})
