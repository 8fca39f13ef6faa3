"""A lab's routine: the options that stay the same from run to run, as its assay file gives them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

SCALES = ("ct", "signal", "falling")


@dataclass(frozen=True)
class Routine:
    """Options by the keyword that the public functions take them under. Several values are a tuple."""

    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    """That of the file."""
    warnings: tuple[str, ...] = ()
    """What was noticed in reading the file."""

    def without(self, *keys: str) -> Routine:
        """The same routine with these options left open."""
        return replace(self, options={key: value for key, value in self.options.items() if key not in keys})

    def amended(self, changes: Mapping[str, Any]) -> Routine:
        """With new values for options that it has. It gains none."""
        return replace(self, options={key: changes.get(key, value) for key, value in self.options.items()})

    def over(self, older: Routine) -> Routine:
        """With the older routine's options where it has none. A cut-off stays with its scale."""
        if not (self.name or self.options):
            return older
        scale = self.options.get("scale")
        if scale and older.options.get("scale") not in (None, scale):
            older = older.without("cutoff")
        left = older.without(*self.options).options
        name = self.name
        if left and self.name not in older.name.split(" over "):
            name = f"{self.name} over {older.name}"
        elif left:
            name = older.name
        return replace(self, options={**left, **self.options}, name=name)


def value_text(value: Any) -> str:
    """An option's value as people are shown it."""
    if isinstance(value, tuple | list):
        return ", ".join(map(value_text, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def is_rule(text: str) -> bool:
    """Whether text says how several targets make a call."""
    return text in ("any", "all", "each") or (text.isdecimal() and int(text) > 0)
