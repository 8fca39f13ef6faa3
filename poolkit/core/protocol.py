"""A lab's protocol: what it stated about pools and retests, which holds in every round of a run."""

from dataclasses import asdict, dataclass, fields
from typing import Any

AUTO, INDIVIDUAL, POOLED = STRATEGIES = ("auto", "individual", "pooled")


@dataclass(frozen=True, kw_only=True)
class LabProtocol:
    """Each field is the option of that name, or None where nothing was stated."""

    pool_size: int | None = None
    within: str | None = None
    confirm: bool | None = None
    strategy: str | None = None
    max_repeats: int | None = None
    max_pool_size: int | None = None
    max_splits: int | None = None
    max_rounds: int | None = None

    @property
    def stated(self) -> dict[str, Any]:
        """The options that have a value."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    @property
    def confirms(self) -> bool:
        """Whether a positive call needs a test of its own."""
        return bool(self.pool_size) if self.confirm is None else self.confirm

    def strategy_in(self, round_: int) -> str:
        """How the samples of a retest round are tested. In the last round that the lab allows, each goes alone."""
        if self.max_rounds and round_ >= self.max_rounds:
            return INDIVIDUAL
        return INDIVIDUAL if self.pool_size and self.strategy != POOLED else self.strategy or AUTO


PROTOCOL_OPTIONS = tuple(field.name for field in fields(LabProtocol))
OF_THE_FIRST_POOLS = ("pool_size", "within")
"""These say how the first round was pooled, so nothing that is given later changes them."""
