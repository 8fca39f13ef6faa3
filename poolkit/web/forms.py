"""A request's fields as the API's arguments. Nothing in a request is ever taken as a path."""

from __future__ import annotations

import base64
import io
from functools import partial
from typing import Any

from flask import request

import poolkit
from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.numbers import parse_number, parse_share
from poolkit.core.wells import as_plate
from poolkit.registry.specs import ForeignSpec
from poolkit.settings.routines import as_routine

_WHOLE = (
    "count",
    "positives",
    "errors",
    "max_pool_size",
    "max_splits",
    "max_rounds",
    "replicates",
    "controls",
    "take_back",
)
_HOLDERS = ("plate", "sample_plate")
_NUMBERS = ("prevalence", "volume", "sample_volume", "well_volume", "min_sensitivity")
_SPECS = ("model", "noise", "construction", "exporter", "reader")
_LISTS = {"target": "\n", "plates": "\n", "codes": ",", "cutoff": ","}


def body() -> dict[str, Any]:
    """The request's JSON object."""
    fields = request.get_json()
    require(isinstance(fields, dict), "The request must be a JSON object.")
    return dict(fields)


def _whole_number(name: str, text: str) -> int:
    number = parse_number(text.strip("% "))
    if number is None or not number.is_integer() or abs(number) > 1e15:
        raise PoolkitError(f'"{text}" is not a whole number.', name)
    return int(number)


def _number(name: str, text: str) -> float:
    number = parse_share(text)
    if number is None:
        raise PoolkitError(f'"{text}" is not a number.', name)
    return number


def _value(name: str, text: str) -> Any:
    if name in _LISTS:
        parts = [part.strip() for part in text.split(_LISTS[name]) if part.strip()]
        return [_number(name, part) for part in parts] if name == "cutoff" else parts
    if name in _SPECS:
        return ForeignSpec(text)
    if name in _HOLDERS:
        return as_plate(text, name) if parse_number(text) is None else _whole_number(name, text)
    if name in _WHOLE:
        return _whole_number(name, text)
    if name in _NUMBERS:
        return _number(name, text)
    return text


def options(*names: str) -> dict[str, Any]:
    """Those of these fields that were filled in."""
    fields = body()
    found = {}
    for name in names:
        given = fields.get(name)
        if name == "noise" and isinstance(given, list):
            found[name] = [ForeignSpec(each) for each in given]
        elif given is not None and (text := str(given).strip()):
            found[name] = _value(name, text)
    return found


def upload(file: Any, field: str) -> io.BytesIO:
    """An uploaded file, which stays in memory."""
    try:
        stream = io.BytesIO(base64.b64decode(file["data"], validate=True))
        stream.name = str(file["name"]).replace("\\", "/").encode(errors="replace").decode()
    except (TypeError, KeyError, ValueError):
        raise PoolkitError("Choose a file.", field) from None
    return stream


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


def assay() -> dict[str, Any]:
    """The uploaded assay file as the keyword `assay`; nothing without one."""
    file = body().get("assay")
    return {"assay": read(as_routine, file, "assay")} if file else {}


def own_pools() -> poolkit.Design | None:
    """The lab's own matrix or list of pools, if one was sent."""
    file = body().get("matrix")
    return read(partial(poolkit.read_matrix, **options("id_column")), file, "matrix") if file else None


def samples() -> Any:
    """A table of samples from a file or from pasted text, or a count."""
    if file := body().get("samples"):
        return read(partial(poolkit.read_samples, **options("id_column")), file, "samples")
    count = options("count")
    require(count, "Paste the samples, choose a file or give a count.", "samples")
    return count["count"]
