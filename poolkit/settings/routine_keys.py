"""The keys of an assay file, and the values that each takes. A wrong value is a ValueError that says what is wanted."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from poolkit.core.errors import PoolkitError
from poolkit.core.multichannel import checked_channels
from poolkit.core.routine import SCALES, is_rule
from poolkit.core.text.numbers import parse_number, parse_share
from poolkit.core.text.words import UNPRINTABLE, listing, shorten
from poolkit.core.wells import PLATE_SHAPES, as_plate

_LARGEST = 1e15
SPEC_KEYS = ("model", "noise", "reader")
"""Each is named after its kind of plugin."""


def _not(wanted: str, value: Any) -> ValueError:
    shown = f'"{value}"' if isinstance(value, str) else str(value).lower()
    return ValueError(f"must be {wanted}, not {shorten(shown)}")


def _want(condition: object, wanted: str, value: Any) -> None:
    if not condition:
        raise _not(wanted, value)


def _text(value: Any) -> str:
    _want(isinstance(value, str) and value.strip(), "one text in quotation marks", value)
    if UNPRINTABLE.search(value):
        raise ValueError("holds a control character. In a path, write / instead of \\")
    return str(value).strip()


def _name(value: Any) -> str:
    """A name may be a number, such as a wavelength."""
    return str(value) if type(value) is int else _text(value)


def _number(value: Any, parse: Callable[[str], float | None] = parse_number) -> float:
    number: Any = parse(value.strip()) if isinstance(value, str) else value
    _want(type(number) in (int, float) and abs(number) < _LARGEST, "a number", value)
    return float(number)


def _whole(least: int, most: int | None, value: Any) -> int:
    wanted = f"a whole number from {least} to {most}" if most else f"a whole number of {least} or more"
    number = _number(value)
    _want(number.is_integer() and least <= number <= (most or math.inf), wanted, value)
    return int(number)


def _plate(value: Any) -> int:
    try:
        return as_plate(value)
    except PoolkitError:
        raise _not(f'{listing(PLATE_SHAPES, last="or")}, or the shape of a rack such as "3x5"', value) from None


def _channels(value: Any) -> tuple[int, ...]:
    try:
        return checked_channels(value) or (1,)
    except PoolkitError:
        raise _not("8, 12 or [8, 12]", value) from None


def _volume(value: Any) -> float:
    number = _number(value)
    _want(0 < number < 1e6, "a number of µL above 0", value)
    return number


def _share(least: float, most: float, example: str, value: Any) -> float:
    share = _number(value, parse_share)
    _want(0 < share < 1 and least <= share <= most, f"a share between {least:g} and {most:g}, such as {example}", value)
    return share


def _several(parse: Callable[[Any], Any], value: Any) -> tuple[Any, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    _want(values, "a value or a list of them", value)
    return tuple(map(parse, values))


def _as_in_a_flag(value: Any) -> Any:
    """A flag takes several values with commas between them."""
    return value.split(",") if isinstance(value, str) else value


def _cutoffs(value: Any) -> tuple[float, ...]:
    unclear = isinstance(value, str) and re.fullmatch(r"\s*\d+,\d+\s*", value)
    _want(not unclear, "a number such as 0.3, or a list such as [20, 30]", value)
    return _several(_number, _as_in_a_flag(value))


def _codes(value: Any) -> tuple[str, ...]:
    return _several(_text, _as_in_a_flag(value))


def _scale(value: Any) -> str:
    scale = str(value).strip().lower()
    _want(scale in SCALES, listing([f'"{each}"' for each in SCALES], last="or"), value)
    return scale


def _rule(value: Any) -> str:
    rule = str(value).strip().lower()
    _want(len(rule) < 10 and is_rule(rule), '"any", "all", "each" or a number of targets', value)
    return rule


def _encoding(value: Any) -> str:
    name = _text(value)
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        _want(False, 'a code page such as "cp1250" or "cp932"', value)
    return name


KEYS: dict[str, Callable[[Any], Any]] = {
    "model": _text,
    "noise": partial(_several, _text),
    "reader": _text,
    "encoding": _encoding,
    "scale": _scale,
    "cutoff": _cutoffs,
    "codes": _codes,
    "target": partial(_several, _name),
    "rule": _rule,
    "control_target": _name,
    "positive_above": partial(_share, 0.5, 1, "0.95"),
    "negative_below": partial(_share, 0, 0.5, "0.01"),
    "plate": _plate,
    "sample_plate": _plate,
    "channels": _channels,
    "replicates": partial(_whole, 1, 24),
    "controls": partial(_whole, 0, 48),
    "volume": _volume,
    "sample_volume": _volume,
    "well_volume": _volume,
    "max_pool_size": partial(_whole, 1, None),
    "max_splits": partial(_whole, 1, None),
    "max_rounds": partial(_whole, 2, None),
    "min_sensitivity": partial(_share, 0, 1, "0.95"),
}


def checked_value(key: str, value: Any) -> Any:
    """A key's value as the public functions take it. A list of one will do for one value."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    return KEYS[key](value)
