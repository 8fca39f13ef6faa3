"""What each well read for one target, and for several together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from poolkit.calling.matching import Placed
from poolkit.calling.scales import Scale, choose_scale
from poolkit.core.errors import PoolkitError
from poolkit.core.run import Well
from poolkit.registry.assay import Assay
from poolkit.settings.resolver import Settings

_TOO_FEW_TARGETS = "with too few of the targets"


@dataclass(frozen=True)
class Read:
    """One well's result."""

    outcome: int | None
    """None for no result, and for a faint one."""

    value: float | None = None
    scale: str = ""
    """What the value measures."""

    text: str = ""
    overflows: bool = False
    faint: str = ""
    """Why it showed too little to count, if it did."""

    @property
    def shows(self) -> bool:
        """Whether it showed anything, however faint."""
        return bool(self.outcome or self.faint)

    @property
    def shown(self) -> str:
        """The cell as people are told of it."""
        return self.text or "no Ct"


Reads = dict[Well, Read]


@dataclass(frozen=True)
class TargetWells:
    """One target's readings in a round, with what they are understood by."""

    name: str
    placed: Sequence[Placed]
    assay: Assay
    settings: Settings
    scale: Scale
    reads: Reads

    @classmethod
    def read(cls, name: str, placed: Sequence[Placed], assay: Assay, settings: Settings) -> TargetWells:
        """Turn the readings into outcomes. Two different ones for one well are an error."""
        scale = choose_scale(placed, assay, settings)
        reads: Reads = {}
        for each in placed:
            reading = each.reading
            value = reading.value if isinstance(reading.value, float) and scale.cutoffs else None
            text = "omitted" if reading.status == "omitted" else reading.entry.text
            read = Read(
                scale.outcome(each), value, "" if value is None else scale.kind, text, reading.status == "overflow"
            )
            first = reads.setdefault(each.well, read)
            if (first.outcome, first.value) != (read.outcome, read.value):
                subject = f"pool {each.well.pool}" if each.well.pool else f"the {each.well.control} control"
                raise PoolkitError(
                    f'{each.origin}: {subject} has two different results ("{first.text}" and "{read.text}"). '
                    "Remove one, or design the run with --replicates 2.",
                    "results",
                )
        return cls(name, placed, assay, settings, scale, reads)

    @property
    def about(self) -> str:
        """What a message adds to name the target."""
        return f" for {self.name}" if self.name else ""

    @cached_property
    def _numbers(self) -> dict[tuple[int, str], list[float]]:
        found: dict[tuple[int, str], list[float]] = {}
        for well, read in self.reads.items():
            if read.value is not None:
                found.setdefault((well.plate, well.control), []).append(read.value)
        return found

    def numbers(self, plate: int, control: str) -> list[float]:
        """What a plate's controls of one kind read, or for "" its pools."""
        return self._numbers.get((plate, control), [])


def combined(reads: Sequence[Read | None], needed: int) -> Read | None:
    """A well's result over several targets. Some targets but too few is faint; none, with one unread, is no result."""
    known = [read for read in reads if read]
    if len(reads) == 1 or not known:
        return known[0] if known else None

    def strongest_first(read: Read) -> tuple[int, float]:
        return -(read.outcome or 0), (read.value or math.inf) if read.scale in ("ct", "") else 0.0

    shown = sorted((read for read in known if read.outcome), key=strongest_first)
    if len(shown) >= needed:
        return shown[needed - 1]
    if faint := next((read for read in known if read.faint), None):
        return replace(faint, value=None, scale="")
    if shown:
        return Read(None, faint=_TOO_FEW_TARGETS)
    return Read(0 if all(read and read.outcome == 0 for read in reads) else None)
