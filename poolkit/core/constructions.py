"""Constructions: what they are asked for and what they hand back."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from poolkit.core.models import OutcomeModel


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a lab asked for. Exactly one of `positives` and `prevalence` is set."""

    samples: int
    model: OutcomeModel
    """The outcome model without noise."""
    positives: int | None = None
    guarantee: str = "disjunct"
    errors: int = 0
    prevalence: float | None = None
    max_pool_size: int | None = None
    max_splits: int | None = None
    seed: int = 0
    named: bool = False
    """The user named this construction, so it should answer even where it is a poor choice."""
    pools_to_beat: int | None = None
    """For a slow construction: the fewest pools that another has reached."""
    min_sensitivity: float | None = None
    """The share of positives that must be found. poolkit itself holds each code against it."""


@dataclass(frozen=True)
class Code:
    """A candidate design: a dense or sparse table of 0 and 1, with a row for each sample and a column for each pool.

    It may have more rows than were asked for. poolkit shortens it, evens out the pools, applies the constraints and
    proves the guarantee.
    """

    matrix: Any
    name: str
    proof: str = ""
    """The theorem by which it meets the requested guarantee; relied on only where checking is out of reach."""
    spare: int = 0
    """How many of its pools each sample can lose before the guarantee fails."""
    ordered: bool = False
    """Any number of leading rows already makes even pools."""
    stages: tuple[str, ...] = ()
    """Specs of the constructions that re-pool each positive pool in later rounds, before samples are tested alone."""


class Construction(ABC):
    """A way to assign samples to pools. Write `codes`.

    Example:
        >>> import poolkit
        >>> from poolkit import plugin
        >>> class Pairs(plugin.Construction):
        ...     def codes(self, request):
        ...         pools = range((request.samples + 1) // 2)
        ...         yield plugin.Code([[n // 2 == pool for pool in pools] for n in range(request.samples)], "pairs")
        >>> poolkit.make_design(8, prevalence=0.05, construction=Pairs())
        <Design: 8 samples in 4 pools>
    """

    slow: bool = False
    """Ask it last, with `Request.pools_to_beat` set."""
    needs_retests: bool = False
    """It settles samples over several rounds: when named, `--positives` is the number expected and no guarantee."""
    plain_pools_parameter: str | None = None
    """If it is for plain pools, whose members are then retested alone: the name of its parameter for their size."""

    @abstractmethod
    def codes(self, request: Request) -> Iterable[Code]:
        """Offer designs.

        Parameters:
            request: What the lab asked for.

        Returns:
            The candidates that meet it; none if it is not a request for this construction.
        """
