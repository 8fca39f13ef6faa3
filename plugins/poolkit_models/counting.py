"""The paper's three models, in which the count of positives decides the outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from poolkit.plugin import OutcomeModel

TERNARY = ("negative", "intermediate", "positive")


def _certain(model: OutcomeModel, outcome: str) -> list[float]:
    return [float(each == outcome) for each in model.outcomes]


@dataclass
class Agt(OutcomeModel):
    """Positive when the pool holds a positive."""

    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        return _certain(self, "positive" if positives else "negative")


@dataclass
class Sgt(OutcomeModel):
    """Symmetric testing: negative with no positive, positive with all of them, intermediate otherwise."""

    scope: Annotated[str, '"all" means every positive of the run, or every member of the pool: run or pool'] = "run"
    outcomes = TERNARY

    def __post_init__(self) -> None:
        if self.scope not in ("run", "pool"):
            raise ValueError("scope must be run or pool")

    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        if positives == 0:
            return _certain(self, "negative")
        everyone = total if self.scope == "run" else size
        return _certain(self, "positive" if positives == everyone else "intermediate")


@dataclass
class Ggt(OutcomeModel):
    """Two thresholds: negative up to eta1 positives, positive above eta2, intermediate between."""

    eta1: Annotated[int, "the most positives that still read negative"] = 0
    eta2: Annotated[int, "the most positives that do not yet read positive"] = 1

    def __post_init__(self) -> None:
        if not 0 <= self.eta1 <= self.eta2 <= 60:
            raise ValueError("it needs 0 <= eta1 <= eta2 <= 60")
        if self.eta1 < self.eta2:
            self.outcomes = TERNARY

    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        if positives <= self.eta1:
            return _certain(self, "negative")
        return _certain(self, "positive" if positives > self.eta2 else "intermediate")
