"""A batch as it is stored, with what was amended and handed in since."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

from poolkit.bench.amending import deviated
from poolkit.core.design import Design
from poolkit.core.deviations import Deviation
from poolkit.core.errors import PoolkitError, require
from poolkit.core.readings import Readings
from poolkit.core.run import Run
from poolkit.inputs.results import read_results
from poolkit.lab.journal import RESULTS, Step, as_json, digest
from poolkit.lab.ledger import BatchState
from poolkit.lab.user_files import UserFile
from poolkit.registry.specs import ForeignSpec
from poolkit.workbook.file import read_workbook
from poolkit.workbook.migration import FORMAT, migrated
from poolkit.workbook.record import design_from_json, design_to_json, run_from_json, run_to_json

BATCH = "batch.json"


@dataclass(frozen=True)
class Part:
    """One run's pools in a batch."""

    run: int
    design: Design
    rows: Sequence[int] = ()
    """For a retest: where its samples stand in the run's list. That holds when ids are corrected."""

    def to_json(self) -> dict[str, Any]:
        return {"run": self.run, "rows": self.rows, "design": design_to_json(self.design)}

    @classmethod
    def from_json(cls, stored: dict[str, Any], file: str) -> Part:
        return cls(stored["run"], design_from_json(stored["design"], file), stored["rows"])


def retest_file(run: int) -> str:
    """The name under which a step stores the Part that a run waits to have pooled."""
    return f"retests-{run}.json"


def batch_file(planned: Run, parts: Sequence[Part]) -> bytes:
    """What a pool step stores of its batch: the plates as a workbook would, and whose pools they are."""
    return as_json({"format": FORMAT, "plates": run_to_json(planned), "parts": [part.to_json() for part in parts]})


def deviations_to_json(deviations: Sequence[Deviation]) -> list[tuple[str, ...]]:
    """As an entry lists them."""
    return list(map(astuple, deviations))


@dataclass(frozen=True)
class Batch:
    """A batch's plates, the runs on them, and their results."""

    state: BatchState
    planned: Run
    parts: Mapping[int, Part]
    deviations: tuple[Deviation, ...] = ()
    exports: tuple[UserFile, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    """Those that were given with the exports."""
    sheet: UserFile | None = None
    """Its workbook, where somebody wrote in that."""

    @classmethod
    def load(cls, state: BatchState, without: Sequence[Step] = ()) -> Batch:
        """As the journal has it, but for some steps that are about to be withdrawn."""
        stored, name = state.made.data(BATCH), f'The batch "{state.name}"'
        parts = (Part.from_json(each, name) for each in stored["parts"])
        planned = run_from_json(migrated(stored["plates"], stored["format"]), name)
        taken_in = UserFile.kept_in(state.made, state.made["source"]) if state.made["taken_in"] else None
        batch = cls(state, planned, {part.run: part for part in parts}, sheet=taken_in)
        for step in (state.made, *(each for each in state.changes if each not in without)):
            batch = replace(batch, deviations=(*batch.deviations, *(Deviation(*row) for row in step["deviations"])))
            if step["kind"] == RESULTS:
                exports = tuple(UserFile.kept_in(step, each) for each in step["exports"])
                sheet = UserFile.kept_in(step, step["sheet"]) if step["sheet"] else None
                batch = replace(batch.with_results(exports, step["options"]), sheet=sheet or batch.sheet)
        return batch

    def with_results(self, exports: Sequence[UserFile], options: Mapping[str, Any]) -> Batch:
        """With more exports. A reader's spec opens no file, as that would not be in the journal."""
        own = {name: ForeignSpec(value) if name == "reader" else value for name, value in options.items()}
        return replace(self, exports=(*self.exports, *exports), options={**self.options, **own})

    def with_workbook(self, file: UserFile) -> Batch:
        """With what was entered in a copy of its workbook. Deviations that are known already count once."""
        run = read_workbook(file.stream())
        listed = run.planned or run
        is_ours = listed.wells == self.planned.wells and listed.design.samples == self.planned.design.samples
        message = f'{file.name} is the workbook of "{run.name}", and not of the batch "{self.state.name}".'
        require(is_ours and run.name == self.planned.name, message, "results")
        known = {replace(each, note="") for each in self.deviations}
        new = [each for each in run.deviations if replace(each, note="") not in known]
        return replace(self, deviations=(*self.deviations, *new), sheet=file)

    def with_entries_on_disk(self, notes: list[str]) -> Batch:
        """With what was entered in its workbooks in the lab folder. One that cannot be opened blocks nothing."""
        batch, state = self, self.state
        steps = {step.number: step for step in (state.made, *state.changes, state.papers) if "workbook" in step.entry}
        for _, step in sorted(steps.items()):
            try:
                file = UserFile.load(step.folder / step["workbook"])
            except PoolkitError as error:
                notes.append(f"{error} Deviations that were entered there alone do not count.")
                continue
            if digest(file.data) != step["files"][step["workbook"]]:
                batch = batch.with_workbook(file)
        return batch

    @cached_property
    def plates(self) -> Run:
        """The plates as they were really pipetted."""
        planned = self.planned
        if self.sheet:
            entered = read_workbook(self.sheet.stream())
            planned = replace(planned, entered=entered.entered, filled=entered.filled)
        places = [f'The batch "{self.state.name}"'] * len(self.deviations)
        return deviated(planned, self.deviations, places) if self.deviations else planned

    @cached_property
    def readings(self) -> list[Readings]:
        """What each export says."""
        how = {name: self.options.get(name) for name in ("reader", "encoding")}
        return [read_results(file.stream(), run=self.plates, **how) for file in self.exports]
