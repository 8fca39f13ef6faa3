"""What a round's plates showed, as the history and the report tell it. No call is worked out from this."""

from dataclasses import dataclass

NO_RESULT, VOID = "no result", "void"


@dataclass(frozen=True)
class Check:
    """One check of a plate or a well: what was read, what was expected, and the verdict.

    That is "passed", "warning", "followed up", "failed", "missing" or "ignored". What does not apply is empty.
    """

    name: str
    plate: int
    well: str
    pool: str
    target: str
    read: str
    expected: str
    verdict: str


@dataclass(frozen=True)
class WellRead:
    """What one well read for one target. It holds a pool or a control."""

    plate: int
    well: str
    """Empty for a design that was never laid out."""
    pool: str
    control: str
    target: str
    value: float | None
    scale: str
    outcome: str
    """One of the model's, or "faint", NO_RESULT or VOID."""


@dataclass(frozen=True, kw_only=True)
class RoundLog:
    """A round's wells, checks and files."""

    reads: tuple[WellRead, ...] = ()
    plate: int = 96
    """The wells in a pool plate."""
    checks: tuple[Check, ...] = ()
    cutoffs: str = ""
    inputs: tuple[tuple[str, str], ...] = ()
    """The name and SHA-256 of each file."""
    is_complete: bool = True
    """Workbooks from before version 1.2 kept no controls, checks or files, and no well that had no result."""
