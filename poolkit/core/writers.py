"""Writers, and the final calls that they are given."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

POOLED, ALONE = "pooled", "alone"


@dataclass(frozen=True, kw_only=True)
class TargetCall:
    """A sample's final call for one target of a panel. Its fields mean what those of a `Call` do.

    Example:
        >>> from poolkit import plugin
        >>> plugin.TargetCall(call="positive", tested="alone", value=28.4).value
        28.4
    """

    call: str
    tested: str
    value: float | None


@dataclass(frozen=True, kw_only=True)
class Call:
    """One sample's final call, as it goes out. To test a writer, make some.

    Example:
        >>> from datetime import UTC, datetime
        >>> from poolkit import plugin
        >>> call = plugin.Call(sample="S1", call="negative", tested="pooled", pools=("P01",), pool_size=8, value=None,
        ...                    batch="Monday", time=datetime(2025, 3, 3, tzinfo=UTC))
        >>> call.corrected
        False
    """

    sample: str
    call: str
    """"positive", "negative" or "inconclusive"; or "retest", where a lab folder takes back a call that went out."""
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
    pool_sizes: tuple[int, ...] = ()
    """The size of each of `pools`; empty where they are not known."""


class Writer(ABC):
    """A file format for a LIMS. Set `suffix`, and write `write`.

    Example:
        >>> import poolkit
        >>> from poolkit import plugin
        >>> class Short(plugin.Writer):
        ...     def write(self, calls):
        ...         return plugin.csv_text([(call.sample, call.call) for call in calls])
        >>> design = poolkit.make_design(12, positives=1)
        >>> result = poolkit.decode(design, dict.fromkeys(design.pools, "negative"))
        >>> poolkit.write_report(result, "short.csv", format=Short())
        ()
    """

    suffix: str = ".csv"

    @abstractmethod
    def write(self, calls: Sequence[Call]) -> str | bytes:
        """Make the file. For what the format cannot hold, raise PoolkitError.

        Parameters:
            calls: The final calls. There may be none.

        Returns:
            The file's content. Text is written as UTF-8.
        """

    def warnings_for(self, calls: Sequence[Call]) -> Iterable[str]:
        """Optional, and asked after `write`.

        Parameters:
            calls: The calls that were written.

        Returns:
            A sentence for anything that the user should know before sending the file.
        """
        return ()
