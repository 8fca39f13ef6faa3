"""The outcome of decoding: a call for each sample, and the record of how it was reached."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from poolkit.core.arrays import Array
from poolkit.core.history import HistoryRow, histories
from poolkit.core.models import ModelSpec, Noise
from poolkit.core.protocol import LabProtocol
from poolkit.core.round_log import Check
from poolkit.core.run import CALL_LETTERS, Round, Run
from poolkit.core.text.words import count

if TYPE_CHECKING:
    import pandas as pd

CALLS = tuple(CALL_LETTERS)
"""A panel's overall call is the first of these that any of its targets has."""


@dataclass(frozen=True)
class Disagreement:
    """A pool whose reading does not fit the calls."""

    pool: str
    where: str
    read: str
    expected: str
    target: str = ""

    def __str__(self) -> str:
        about = ", ".join(filter(None, (self.where, self.target)))
        pool = f"{self.pool} ({about})" if about else self.pool
        return f"{pool} read {self.read}; the calls imply {self.expected}."


@dataclass(frozen=True)
class ControlCheck:
    """A control well. The verdict is "passed", "failed" or "missing"."""

    plate: int
    well: str
    control: str
    read: str
    verdict: str

    def __str__(self) -> str:
        read = f"read {self.read}" if self.read else "has no result"
        return f"The {self.control} control in plate {self.plate} {self.well} {read}"


@dataclass(frozen=True, kw_only=True)
class Handover:
    """What a decoded round passes on to the next or to an estimate. Samples are indices into the first design."""

    round: Round
    outcomes: tuple[str, ...]
    model: ModelSpec
    noise: tuple[str | Noise, ...]
    prevalence: float | None
    protocol: LabProtocol
    settings: Mapping[str, Any]
    open: Array
    """The samples that need another test, for any target."""
    known: Array
    """The positives that need none."""
    final: Array
    """Whether each sample's call is final, for all targets."""
    corrected: tuple[str, ...] = ()
    """The samples whose call was final, and has changed."""
    chances: Array
    """Every sample's probability."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What `decode` returns."""

    run: Run
    method: str
    converged: bool
    disagreeing: tuple[Disagreement, ...]
    controls: tuple[ControlCheck, ...]
    checks: tuple[Check, ...]
    failed_plates: tuple[int, ...]
    """The pool plates that a failed check voided."""

    final: tuple[str, ...]
    """The samples whose call no later round can change. Only these are to be reported."""

    warnings: tuple[str, ...]
    record: Mapping[str, Any]
    """What an auditor needs: version, model, noise, prevalence, cut-offs, thresholds, assumptions and inputs."""
    table: Mapping[str, Sequence[Any]]
    """The calls by column, for reports, which need no pandas."""
    handover: Handover

    @cached_property
    def calls(self) -> pd.DataFrame:
        """A row for each sample: sample, call, probability, reason, plate, well, then the sample's own columns."""
        import pandas as pd

        return pd.DataFrame(dict(self.table))

    @property
    def rounds(self) -> tuple[Round, ...]:
        """All rounds so far, this one last."""
        return (*self.run.earlier, self.handover.round)

    @cached_property
    def histories(self) -> dict[str, list[HistoryRow]]:
        """The rows of `history` by sample, for reports, which need no pandas."""
        return histories(self.rounds)

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row for each sample, well and target of every round.

        The columns are sample, round, pool, pool_size, plate, well, target, value and outcome. An outcome is one of
        the model's, "faint", "no result", or "void" on a plate that failed a check.
        """
        import pandas as pd

        rows = [row for own in self.histories.values() for row in own]
        return pd.DataFrame(rows, columns=list(HistoryRow._fields)).astype({"value": float})

    @property
    def positives(self) -> tuple[str, ...]:
        """The samples called positive."""
        calls = zip(self.table["sample"], self.table["call"], strict=True)
        return tuple(sample for sample, call in calls if call == "positive")

    @property
    def retests(self) -> tuple[str, ...]:
        """The samples that need another test, for any target."""
        return tuple(self.table["sample"][index] for index in self.handover.open)

    def __repr__(self) -> str:
        return f"<Result: {count(len(self.positives), 'positive')}, {count(len(self.retests), 'retest')}>"
