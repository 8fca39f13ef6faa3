"""A plugin's parameters, read off its constructor."""

import inspect
import math
import typing
from dataclasses import dataclass
from pathlib import Path
from types import NoneType
from typing import Annotated, Any

_TYPES: dict[type, str] = {int: "int", float: "float", bool: "bool", str: "str", Path: "path"}
_WANTED = {"int": "a whole number", "float": "a number", "bool": "true or false"}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One key of a spec. The type is "int", "float", "bool", "str" or "path"."""

    name: str
    type: str
    default: Any
    required: bool
    help: str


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
        hint = next((option for option in typing.get_args(hint) if option is not NoneType), hint)
        kind = _TYPES.get(hint) or _TYPES.get(type(argument.default), "str")
        found.append(Parameter(name, kind, None if required else argument.default, required, str(text)))
    return tuple(found)


def parse_value(parameter: Parameter, text: str) -> object:
    """A spec's text as the parameter's type."""
    try:
        if parameter.type == "bool":
            return _TRUTH[text.lower()]
        value = {"int": int, "float": float, "path": Path, "str": str}[parameter.type](text)
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError
    except (KeyError, ValueError):
        raise ValueError(f'{parameter.name} must be {_WANTED[parameter.type]}, not "{text}"') from None
    return value


def format_value(value: object) -> str:
    """A value as `parse_value` reads it."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
