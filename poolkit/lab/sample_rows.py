"""What a step records of each sample whose state it changed. It is read back without any decoding."""

import json
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

SAMPLES = "samples.json"
"""By run: its `batches` by round, the names of the lab's own `columns`, its `caution`, and the changed `rows`."""

WELLS = "wells.json"
"""Beside a batch's workbook: its wells, each with its samples."""

TOLD = "told.json"
"""What the user was told of a step, with its warnings."""

HISTORY_COLUMNS = ("round", "pool", "pool_size", "plate", "well", "target", "value", "outcome")
RETEST = "retest"


class SampleRow(NamedTuple):
    """One sample of one run."""

    sample: str
    call: str | None = None
    """None until it has had a result."""
    final: bool = False
    reason: str = ""
    history: Sequence[Sequence[Any]] = ()
    """Rows under HISTORY_COLUMNS."""
    tested: str = ""
    value: float | None = None
    targets: Sequence[Sequence[Any]] = ()
    """For a panel: each target's name, call, how it was tested, and value."""
    cautioned: bool = False
    columns: Sequence[str] = ()
    gone: bool = False
    """Its batch was withdrawn, or its tube turned out to have another id."""

    @property
    def verdict(self) -> str:
        """What a LIMS is told. When this changes after a release, a correction is due."""
        if self.gone:
            return "gone"
        return " ".join([self.call or RETEST, *(call for _, call, *_ in self.targets)])

    @property
    def fingerprint(self) -> int:
        return zlib.crc32(json.dumps(self).encode())


def gone(sample: str, reason: str) -> SampleRow:
    """The row of an id that its run no longer has."""
    return SampleRow(sample, "inconclusive", final=True, reason=reason, gone=True)
