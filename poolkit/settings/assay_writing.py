"""Writing an assay file, so that `read_routine` reads the same values back."""

import json
import re
from collections.abc import Mapping
from typing import Any

from poolkit.core.routine import Routine, split_key, split_writer_line
from poolkit.core.text.words import UNPRINTABLE
from poolkit.core.wells import Rack
from poolkit.settings.options import OPTIONS


def toml_text(text: str) -> str:
    """Any text as a TOML string. JSON's escapes are TOML's too, but JSON leaves some unprintable characters bare."""
    return UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(text, ensure_ascii=False))


def toml_key(name: str) -> str:
    """Any text as a key, or as a part of a section's title."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_text(name)


def _toml_value(value: Any) -> str:
    if isinstance(value, str | Rack):
        return toml_text(str(value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_line(key, each) for key, each in value.items()) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml_value, value))}]"
    return str(value).lower()


def _line(key: str, value: Any) -> str:
    return f"{toml_key(key)} = {_toml_value(value)}"


def _as_typed(value: Any, is_list: bool = False) -> Any:
    """An option's value as a person writes it: 38 for (38.0,)."""
    if isinstance(value, tuple):
        values = list(map(_as_typed, value))
        return values if is_list or len(values) != 1 else values[0]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def routine_text(routine: Routine) -> str:
    """A routine's assay file, with a comment on what each key is for."""
    blocks: list[str] = []
    sections: dict[str, list[str]] = {}
    for key, value in routine.options.items():
        name, target = split_key(key)
        if name == "writers":
            for writer, parameter, given in map(split_writer_line, value):
                sections.setdefault(f"[writers.{toml_key(writer)}]", []).append(_line(parameter, given))
            continue
        line = _line(name, _as_typed(value, OPTIONS[name].repeated))
        if target:
            sections.setdefault(f"[targets.{toml_key(target)}]", []).append(line)
        else:
            blocks.append(f"# {OPTIONS[name].help}\n{line}")
    blocks += ["\n".join([title, *lines]) for title, lines in sections.items()]
    return "\n\n".join(["# An assay file for poolkit. What it leaves out is as usual.", *blocks]) + "\n"
