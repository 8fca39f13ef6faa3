"""A request's fields as the API's arguments. Nothing in a request is ever taken as a path."""

import base64
import io
from functools import partial
from typing import Any

from flask import request

import poolkit
from poolkit.core.errors import PoolkitError, require
from poolkit.core.routine import Routine
from poolkit.registry.specs import ForeignSpec
from poolkit.settings.assay_files import read_routine
from poolkit.settings.option import Option, Stage
from poolkit.settings.options import options_of
from poolkit.settings.values import Parser, whole


def body() -> dict[str, Any]:
    """The request's fields: a JSON object from the page's scripts, and a plain form from the desk's screens."""
    if not request.path.startswith("/_page/"):
        return request.form.to_dict()
    fields = request.get_json()
    require(isinstance(fields, dict), "The request must be a JSON object.")
    return dict(fields)


def texts(*names: str) -> dict[str, str]:
    """Those of these fields that were filled in, as they were typed."""
    fields = body()
    typed = {name: str(fields[name]).strip() for name in names if fields.get(name) is not None}
    return {name: text for name, text in typed.items() if text}


def value(option: Option) -> Any:
    """What an option's field holds, checked; None if it is empty."""
    given = body().get(option.name)
    if not isinstance(given, list):
        given = texts(option.name).get(option.name, "")
        if option.repeated:
            given = [line for line in given.splitlines() if line.strip()]
    if given and option.plugin:
        given = list(map(ForeignSpec, given)) if isinstance(given, list) else ForeignSpec(given)
    return option.checked(given) if given else None


def options(*wanted: str | Stage) -> dict[str, Any]:
    """Those of these options and stages whose fields were filled in. An assay file is an upload."""
    found = {each.name: assay() if each.name == "assay" else value(each) for each in options_of(*wanted)}
    return {name: given for name, given in found.items() if given is not None}


def parsed(name: str, parse: Parser) -> Any:
    """A field that is no option of the table, checked; None if it is empty."""
    text = texts(name).get(name)
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise PoolkitError(f"This {error}.", name) from None


def named_stream(data: bytes, name: object) -> io.BytesIO:
    """An upload as the readers take it."""
    stream = io.BytesIO(data)
    stream.name = str(name).replace("\\", "/").encode(errors="replace").decode()
    return stream


def upload(file: Any, field: str) -> io.BytesIO:
    """An uploaded file, which stays in memory."""
    try:
        return named_stream(base64.b64decode(file["data"], validate=True), file["name"])
    except (TypeError, KeyError, ValueError):
        raise PoolkitError("Choose a file.", field) from None


def read(reader: Any, file: Any, field: str) -> Any:
    """Read an upload, so that any error appears beside its field."""
    try:
        return reader(upload(file, field))
    except PoolkitError as error:
        if error.field in ("results", "reader", "id_column"):
            raise
        raise PoolkitError(str(error), field) from None


def run() -> poolkit.Run:
    """The uploaded workbook."""
    found: poolkit.Run = read(poolkit.read_workbook, body().get("workbook"), "workbook")
    return found


def assay() -> Routine | None:
    """The uploaded assay file, if there is one."""
    file = body().get("assay")
    return read(read_routine, file, "assay") if file else None


def own_pools() -> poolkit.Design | None:
    """The lab's own matrix or list of pools, if one was sent."""
    file = body().get("matrix")
    return read(partial(poolkit.read_matrix, **options(Stage.FILES, "assay")), file, "matrix") if file else None


def samples() -> Any:
    """A table of samples from a file or from pasted text, or a count."""
    if file := body().get("samples"):
        return read(partial(poolkit.read_samples, **options(Stage.FILES, "assay")), file, "samples")
    count = parsed("count", whole(1))
    require(count, "Paste the samples, choose a file or give a count.", "samples")
    return count
