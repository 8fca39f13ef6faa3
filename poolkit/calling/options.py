"""The options that say how readings become outcomes."""

from __future__ import annotations

import math

from poolkit.core.errors import require
from poolkit.core.routine import SCALES, is_rule
from poolkit.core.run import Settings
from poolkit.core.text.words import listing


def checked(given: Settings) -> Settings:
    """The settings, once each is known to be one that can be meant."""
    require(all(map(math.isfinite, given.cutoffs)), "--cutoff takes numbers, such as 35 or 0.2,0.8.", "cutoff")
    require(given.scale in (None, *SCALES), f"--scale is {listing(SCALES, last='or')}.", "scale")
    rule = given.rule or "any"
    require(is_rule(rule), f'--rule is any, all, each or a number of targets, not "{rule}".', "rule")
    return given
