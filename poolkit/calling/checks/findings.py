"""What a check finds, and what follows from that."""

from dataclasses import dataclass
from enum import Enum, auto

from poolkit.calling.reads import TargetWells
from poolkit.core.round_log import Check
from poolkit.core.run import Well


class Effect(Enum):
    """What a finding does to the readings."""

    NONE = auto()
    FAINT = auto()
    """The well is followed up, and makes nobody positive."""

    NO_RESULT = auto()
    """The well clears nobody for this target."""

    VOID = auto()
    """No call rests on the well's plate."""


@dataclass(frozen=True)
class Finding:
    """One check of one well for one target."""

    check: Check
    well: Well
    effect: Effect = Effect.NONE
    text: str = ""
    """Why the well is faint; for any other effect, the warning."""


def check_of(name: str, target: TargetWells, well: Well, expected: str, verdict: str) -> Check:
    """The line that reports show, with what the well read."""
    read = target.reads[well].shown if well in target.reads else ""
    return Check(name, well.plate, well.well, well.pool, target.name, read, expected, verdict)


def span_text(span: tuple[float, ...]) -> str:
    """A range that the lab stated."""
    return f"{span[0]:g} to {span[1]:g}"
