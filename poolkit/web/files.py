"""Files for the page to download. They are written in memory."""

import base64
import io
from collections.abc import Callable
from typing import Any

import poolkit
from poolkit.core.naming import tag
from poolkit.web import forms


def file_from(name: str, write: Callable[[io.BytesIO], Any]) -> dict[str, str]:
    """What `write` puts into a stream of this name."""
    stream = io.BytesIO()
    stream.name = name
    write(stream)
    return {"name": name, "data": base64.b64encode(stream.getvalue()).decode()}


def titled(run: poolkit.Run, ending: str) -> str:
    """A file's name that starts with the run and its round, such as K7M2QX-r1-report.html."""
    return f"{tag(run.name, run.round).replace('.', '-')}-{ending}"


def name_for(run: poolkit.Run, plain: str, ending: str = "") -> str:
    """The plain name, unless the request has `titled`."""
    return titled(run, ending or plain) if forms.body().get("titled") else plain


def workbook_file(run: poolkit.Run, name: str) -> dict[str, str]:
    """The run's workbook."""
    return file_from(name, lambda out: poolkit.write_workbook(run, out))
