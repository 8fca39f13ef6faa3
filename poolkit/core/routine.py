"""A lab's routine: the options that stay the same from run to run, as its assay file gives them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Routine:
    """Options by the keyword that the public functions take them under."""

    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    """That of the file."""
