"""Writers, and the final calls that they are given."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

POOLED, ALONE = "pooled", "alone"


@dataclass(frozen=True, kw_only=True)
class TargetCall:
    """A sample's final call for one target of a panel."""

    call: str
    tested: str
    value: float | None


@dataclass(frozen=True, kw_only=True)
class Call:
    """One sample's final call, as it goes out."""

    sample: str
    call: str
    """"positive", "negative" or "inconclusive"."""
    tested: str
    """"alone" if a test of its own had a result, and else "pooled"."""
    pools: tuple[str, ...]
    """The pools that it shared with other samples."""
    pool_size: int
    """The largest of those, or 1."""
    value: float | None
    """The number that its latest test of its own read. In a panel, that of the first target with the overall call."""
    batch: str
    """The name of the batch that it was last tested in; outside a lab folder, of its run."""
    time: datetime.datetime
    """When it goes out, with the time zone."""
    corrected: bool = False
    """It takes the place of a call that went out before."""
    targets: Mapping[str, TargetCall] = field(default_factory=dict)
    """For a panel, in which each target gets a call."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The lab's own columns of the sample list."""
    reason: str = ""
    caution: str = ""
    """The lab's note for a negative from a pool; empty if neither it nor any of its targets is one."""
    by: str = ""
    """Who released it."""


class Writer(ABC):
    """A file format for a LIMS. Set `suffix`, and write `write`."""

    suffix: str = ".csv"

    @abstractmethod
    def write(self, calls: Sequence[Call]) -> str | bytes:
        """Make the file. For what the format cannot hold, raise PoolkitError.

        Parameters:
            calls: The final calls. There may be none.

        Returns:
            The file's content. Text is written as UTF-8.
        """
