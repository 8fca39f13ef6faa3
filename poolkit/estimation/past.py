"""A lab's past results."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Pair:
    """A sample's own Ct, and that of a pool that it shared with negatives. None: nothing before the cut-off."""

    ct: float | None
    pool_size: int
    pool_ct: float | None
    place: str = ""
    """Its row, for messages."""


@dataclass(frozen=True)
class PastResults:
    """What a file of past results holds."""

    name: str
    cutoff: float
    cts: tuple[float, ...]
    """Of every positive sample, paired or not."""
    pairs: tuple[Pair, ...]
    warnings: tuple[str, ...] = ()
