"""A four-band ELISA for poolkit."""

from dataclasses import dataclass
from itertools import pairwise
from math import log
from statistics import NormalDist
from typing import Annotated

from poolkit.plugin import OutcomeModel, Register, hookimpl

BAND_EDGES = (0.25, 0.8, 1.35)


@dataclass
class Elisa(OutcomeModel):
    """An ELISA whose optical density is read in four bands. Each positive in a pool adds to it."""

    step: Annotated[float, "optical density that one positive adds"] = 0.5
    cv: Annotated[float, "relative scatter of the optical density"] = 0.08
    outcomes = ("negative", "low", "medium", "high")

    def __post_init__(self) -> None:
        if not (0 < self.step <= 3 and 0 < self.cv <= 1):
            raise ValueError("it needs 0 < step <= 3 and 0 < cv <= 1")

    def likelihood(self, positives: int, size: int, total: int) -> list[float]:
        density = NormalDist(log(0.08 + self.step * positives), self.cv)
        below = [0.0, *(density.cdf(log(edge)) for edge in BAND_EDGES), 1.0]
        return [upper - lower for lower, upper in pairwise(below)]


@hookimpl
def register_models(register: Register) -> None:
    register("elisa", Elisa)
