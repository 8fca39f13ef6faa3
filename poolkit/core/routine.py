"""A lab's routine: the options that stay the same from run to run, as its assay file gives them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any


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


def value_text(value: Any) -> str:
    """An option's value as people are shown it."""
    if isinstance(value, tuple | list):
        return ", ".join(map(value_text, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
