"""The options that say how readings become outcomes."""

from __future__ import annotations

import math
from dataclasses import dataclass

from poolkit.core.errors import require
from poolkit.core.words import listing

SCALES = ("ct", "signal", "falling")


@dataclass(frozen=True)
class ReadingOptions:
    """See `decode` for the meaning of each."""

    cutoffs: tuple[float, ...] = ()
    scale: str | None = None
    codes: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    rule: str | None = None
    control_target: str | None = None
    plates: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(all(map(math.isfinite, self.cutoffs)), "--cutoff takes numbers, such as 35 or 0.2,0.8.", "cutoff")
        require(self.scale in (None, *SCALES), f"--scale is {listing(SCALES, last='or')}.", "scale")
        valid = self.rule in (None, "any", "all", "each") or (str(self.rule).isdecimal() and int(str(self.rule)) > 0)
        require(valid, f'--rule is any, all, each or a number of targets, not "{self.rule}".', "rule")
