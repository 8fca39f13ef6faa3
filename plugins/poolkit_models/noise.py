"""The built-in noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from poolkit.plugin import Noise, OutcomeModel


def _check_probabilities(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value <= 1:
            raise ValueError(f"{name} must be from 0 to 1, not {value:g}")


def _mix(rows: Sequence[Sequence[float]], weights: Sequence[float]) -> list[float]:
    return [sum(w * value for w, value in zip(weights, column, strict=True)) for column in zip(*rows, strict=True)]


@dataclass
class NoNoise(Noise):
    """No pool is ever misread. Readings that no set of positives explains are an error."""

    def likelihood(self, model: OutcomeModel, positives: int, size: int, total: int) -> Sequence[float]:
        return model.likelihood(positives, size, total)


@dataclass
class Errors(Noise):
    """Plain pool errors, the default noise. A misread pool shows any other outcome with equal chance."""

    sensitivity: Annotated[float, "chance that a pool above the lowest outcome is read right"] = 0.99
    specificity: Annotated[float, "chance that a pool at the lowest outcome is read right"] = 0.999

    def __post_init__(self) -> None:
        _check_probabilities(sensitivity=self.sensitivity, specificity=self.specificity)
        if self.sensitivity + self.specificity <= 1:
            raise ValueError("sensitivity and specificity must add up to more than 1, or a reading says nothing")

    def likelihood(self, model: OutcomeModel, positives: int, size: int, total: int) -> Sequence[float]:
        kinds = range(len(model.outcomes))
        rows = []
        for true in kinds:
            right = self.specificity if true == 0 else self.sensitivity
            rows.append([right if read == true else (1 - right) / (len(kinds) - 1) for read in kinds])
        return _mix(rows, model.likelihood(positives, size, total))


@dataclass
class Dilution(Noise):
    """The paper's additive noise. It raises false alarms; for positives that are diluted away, use dropout.

    A Bernoulli(q) bit is added to the outcome. It lifts the lowest outcome by one step with probability q. With three
    or more outcomes, ternary addition also lowers the highest by one step with probability 1 - q.
    """

    q: Annotated[float, "chance that the added bit is 1"] = 0.1

    def __post_init__(self) -> None:
        _check_probabilities(q=self.q)

    def likelihood(self, model: OutcomeModel, positives: int, size: int, total: int) -> Sequence[float]:
        row = list(model.likelihood(positives, size, total))
        lifted = row[0] * self.q
        lowered = row[-1] * (1 - self.q) if len(row) > 2 else 0.0
        row[0] -= lifted
        row[1] += lifted
        row[-1] -= lowered
        row[-2] += lowered
        return row


@dataclass
class Dropout(Noise):
    """Each positive in a pool is missed independently: what a lab means by dilution."""

    u: Annotated[float, "chance that one positive is missed in one pool"] = 0.05

    def __post_init__(self) -> None:
        if not 0 <= self.u < 1:
            raise ValueError(f"u must be from 0 to below 1, not {self.u:g}")

    def likelihood(self, model: OutcomeModel, positives: int, size: int, total: int) -> Sequence[float]:
        seen = range(positives + 1)
        weights = [math.comb(positives, k) * (1 - self.u) ** k * self.u ** (positives - k) for k in seen]
        return _mix([model.likelihood(k, size, total) for k in seen], weights)


@dataclass
class PoolSize(Noise):
    """Sensitivity falls as the share of positives in the pool falls. A missed pool reads as if it held none."""

    sensitivity: Annotated[float, "chance of detecting a pool of positives alone"] = 0.99
    loss: Annotated[float, "share of that sensitivity lost with each twofold dilution"] = 0.02

    def __post_init__(self) -> None:
        if not (0 < self.sensitivity <= 1 and 0 <= self.loss < 1):
            raise ValueError("it needs 0 < sensitivity <= 1 and 0 <= loss < 1")

    def likelihood(self, model: OutcomeModel, positives: int, size: int, total: int) -> Sequence[float]:
        seen = self.sensitivity * (1 - self.loss) ** math.log2(size / positives) if positives else 1.0
        return _mix([model.likelihood(positives, size, total), model.likelihood(0, size, total)], [seen, 1 - seen])
