"""Which of a batch's steps are ticked at the bench. That is working state: a file for each batch, outside the journal.

A step counts its turns, which are its ticks and unticks, and is done after an odd number. Whoever changes it says which
turn that is to be, so a change that is late or is sent twice overwrites nobody's.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

from poolkit.core.errors import PoolkitError, require, unreadable
from poolkit.lab.journal import as_json
from poolkit.lab.ledger import TICKS, BatchState, Ledger
from poolkit.reports.output import write_folder


class Progress(NamedTuple):
    """How far a batch is pipetted. Steps that a deviation left with nothing to pipette do not count."""

    done: int
    total: int | None
    """None until the bench view has shown the batch with its present deviations."""


@dataclass(frozen=True)
class Ticks:
    """What a batch's file holds."""

    batch: str
    """The seal of the step that made it. Its number can be another batch's, once a backup was restored."""
    amended: list[int]
    """The journal's steps whose deviations `skipped` follows."""
    skipped: list[int]
    turns: list[int]
    receipts: list[int]
    """For each step, the random number that came with its latest turn. It tells a repeat from somebody else's."""
    lost: bool = False
    """Whether an earlier file could not be read."""

    def turned(self, step: int, turn: int, receipt: int) -> Ticks:
        """With a step ticked or unticked, if that is its next turn; otherwise as it is."""
        require(0 <= step < len(self.turns), f"This batch has no step {step + 1}.", "step")
        if turn != self.turns[step] + 1:
            return self
        turns, receipts = list(self.turns), list(self.receipts)
        turns[step], receipts[step] = turn, receipt
        return replace(self, turns=turns, receipts=receipts)


def _path(ledger: Ledger, state: BatchState) -> Path:
    return ledger.folder / TICKS / f"{state.made.number:06}.json"


def _amended(state: BatchState) -> list[int]:
    return [step.number for step in state.changes if step["deviations"]]


def read_ticks(ledger: Ledger, state: BatchState) -> Ticks | None:
    """None if the batch has no file. One that is damaged gives no steps, and is marked as `lost`."""
    seal, path = state.made["seal"], _path(ledger, state)
    try:
        ticks = Ticks(**json.loads(path.read_bytes()))
        is_whole = all(type(number) is int and number >= 0 for number in ticks.turns + ticks.skipped)
        is_whole &= len(ticks.receipts) == len(ticks.turns)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise PoolkitError(unreadable(path, error)) from None
    except (ValueError, TypeError):
        is_whole = False
    if not is_whole:
        return Ticks(seal, [], [], [], [], lost=True)
    return ticks if ticks.batch == seal else None


def are_current(ticks: Ticks, state: BatchState) -> bool:
    """Whether they know the batch's steps, as its deviations have left those."""
    return bool(ticks.turns) and ticks.amended == _amended(state)


def fitted(ticks: Ticks | None, state: BatchState, needed: Sequence[bool], done: Collection[int]) -> Ticks:
    """The ticks for steps of which these are `needed`. Where there are none yet, they start from those `done`."""
    skipped = [step for step, is_needed in enumerate(needed) if not is_needed]
    if ticks and len(ticks.turns) == len(needed):
        return replace(ticks, amended=_amended(state), skipped=skipped)
    turns = [int(step in done) for step in range(len(needed))]
    return Ticks(state.made["seal"], _amended(state), skipped, turns, [0] * len(turns), lost=ticks is not None)


def write_ticks(ledger: Ledger, state: BatchState, ticks: Ticks) -> None:
    """Replace the batch's file, whole or not at all."""
    path = _path(ledger, state)
    write_folder(path.parent, {path.name: as_json(asdict(ticks))}, force=True)


def ticks_of(ledger: Ledger, state: BatchState) -> Progress:
    """How far a batch is pipetted, from its small file alone. One that cannot be read counts as none."""
    try:
        ticks = read_ticks(ledger, state)
    except PoolkitError:
        ticks = None
    if not ticks:
        return Progress(0, None)
    skipped = set(ticks.skipped)
    done = [turns % 2 for step, turns in enumerate(ticks.turns) if step not in skipped]
    return Progress(sum(done), len(done) if are_current(ticks, state) else None)
