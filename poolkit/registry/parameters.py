"""A plugin's parameters, read off its constructor."""

import inspect
import math
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import NoneType
from typing import Annotated, Any

from poolkit.core.text.words import shorten

_TYPES: dict[type, str] = {int: "int", float: "float", bool: "bool", str: "str", Path: "path"}
_COLLECTIONS = {"list": Sequence[str], "table": Mapping[str, str]}
_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "str": "one text",
    "list": "a list of texts",
    "table": "names that each have one text, as in A=1;B=2",
}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One key of a spec. The type is "int", "float", "bool", "str", "path", "list" or "table"."""

    name: str
    type: str
    default: Any
    required: bool
    help: str


def _collection(hint: object) -> str | None:
    return next((name for name, each in _COLLECTIONS.items() if hint in (each, each | None)), None)


def parameters_of(plugin: type) -> tuple[Parameter, ...]:
    """The constructor's arguments. `Annotated[float, "text"]` gives one its help."""
    found = []
    for name, argument in inspect.signature(plugin, eval_str=True).parameters.items():
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            continue
        required = argument.default is argument.empty
        hint = argument.annotation
        text = ""
        if typing.get_origin(hint) is Annotated:
            hint, text = typing.get_args(hint)[:2]
        if kind := _collection(hint):
            shown = format_value(argument.default) if isinstance(argument.default, tuple | list | Mapping) else None
            found.append(Parameter(name, kind, shown, required, str(text)))
            continue
        hint = next((option for option in typing.get_args(hint) if option is not NoneType), hint)
        kind = _TYPES.get(hint) or _TYPES.get(type(argument.default), "str")
        found.append(Parameter(name, kind, None if required else argument.default, required, str(text)))
    return tuple(found)


def _one_text(given: object) -> str:
    if not isinstance(given, str | int | float):
        raise ValueError
    return format_value(given)


def _table(given: object) -> dict[str, str]:
    if isinstance(given, Mapping):
        return {name: _one_text(value) for name, value in given.items()}
    pairs = [pair.split("=", 1) for pair in _one_text(given).split(";") if pair.strip()]
    table = {name.strip(): text.strip() for name, text in pairs}
    if len(table) < len(pairs):
        raise ValueError
    return table


def _parsed(kind: str, given: object) -> object:
    if kind == "table":
        return _table(given)
    if kind == "list":
        items = given if isinstance(given, list) else filter(None, map(str.strip, _one_text(given).split(",")))
        return tuple(map(_one_text, items))
    text = _one_text(given)
    if kind == "bool":
        return _TRUTH[text.lower()]
    value = {"int": int, "float": float, "path": Path, "str": str}[kind](text)
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError
    return value


def parse_value(parameter: Parameter, given: object) -> object:
    """A spec's text, or a value of an assay file, as the parameter's type."""
    try:
        return _parsed(parameter.type, given)
    except (KeyError, ValueError):
        shown = f'"{given}"' if isinstance(given, str) else shorten(str(given))
        raise ValueError(f"{parameter.name} must be {_WANTED[parameter.type]}, not {shown}") from None


def format_value(value: object) -> str:
    """A value as `parse_value` reads it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return ";".join(f"{name}={text}" for name, text in value.items())
    if isinstance(value, tuple | list) and all(isinstance(item, str) for item in value):
        return ",".join(value)
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
