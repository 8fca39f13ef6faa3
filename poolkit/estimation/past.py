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
    """What a file of past results holds of one target."""

    name: str
    cutoff: float
    cts: tuple[float, ...]
    """Of every positive sample, paired or not."""
    pairs: tuple[Pair, ...]
    warnings: tuple[str, ...] = ()
    target: str = ""
    found_by_pools: bool = False
    """The positives are known only because their pools showed, so those that pools lose are not among them."""
    stated_limit: int | None = None
    """The largest pool that the lab allows itself so far."""


@dataclass(frozen=True)
class PastTable:
    """The targets of a file that are to be fitted."""

    targets: tuple[PastResults, ...]
    has_several: bool
    """Whether the file has several targets, counting those that are not fitted."""
    control_target: str
    warnings: tuple[str, ...]
