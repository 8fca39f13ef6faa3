"""A step that changes a batch, and what it records of each run: its samples' rows, its figures and its retests."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from poolkit.calling.outgoing import all_calls
from poolkit.calling.rounds import retest_design
from poolkit.core.arrays import pools_among
from poolkit.core.errors import PoolkitError
from poolkit.core.history import HistoryRow
from poolkit.core.result import Result
from poolkit.core.round_log import NO_RESULT, VOID
from poolkit.core.run import first_design
from poolkit.core.text.words import distinct, listing
from poolkit.core.writers import Call
from poolkit.lab import journal
from poolkit.lab.batches import Batch, Part, retest_file
from poolkit.lab.journal import Draft, as_json
from poolkit.lab.ledger import Ledger, RunState
from poolkit.lab.replaying import Rounds, awaited_pools, latest, replay
from poolkit.lab.sample_rows import SAMPLES, TOLD, SampleRow, gone


def _row(call: Call, history: Sequence[HistoryRow], is_final: bool, awaited: Sequence[str]) -> SampleRow:
    """`awaited` are the batches that hold the sample, and whose results are not in."""
    targets = [(name, each.call, each.tested, each.value) for name, each in call.targets.items()]
    row = SampleRow(
        sample=call.sample,
        call=call.call,
        final=is_final,
        reason=call.reason,
        history=[each[1:] for each in history],
        tested=call.tested,
        value=call.value,
        targets=targets,
        cautioned=bool(call.caution),
        columns=list(call.columns.values()),
    )
    if not awaited or (is_final and call.call == "inconclusive"):
        return row
    reason = f"It waits for the results of {listing(awaited)}."
    return row._replace(call=row.call if history else None, final=False, reason=reason)


def _sample_rows(rounds: Rounds) -> tuple[list[SampleRow], dict[str, Any]]:
    """A row for each sample, and what is the same for all."""
    result = latest(rounds)
    batches = [""] * (result.run.round - len(rounds)) + list(rounds)
    awaited = {(each.run.round, pool) for each in rounds.values() for pool in awaited_pools(each)}
    waits_for: dict[str, list[str]] = {}
    for number, finished in enumerate(result.rounds, start=1):
        design = finished.design
        pools = np.array([(number, pool) in awaited for pool in design.pools])
        for row in np.flatnonzero(pools_among(design.matrix, pools)):
            waits_for.setdefault(design.samples[row], []).append(f'"{batches[number - 1]}"')
    final = set(result.final)
    calls = all_calls(result, journal.now())
    rows = []
    for call in calls:
        read = [row for row in result.histories[call.sample] if (row.round, row.pool) not in awaited]
        rows.append(_row(call, read, call.sample in final, waits_for.get(call.sample, ())))
    return rows, {"batches": batches, "columns": list(calls[0].columns), "caution": result.record["caution"]}


def _first_pools(result: Result) -> dict[str, Any]:
    """How a run was pooled, for the advice on pool size. `groups` counts the sets that may share pools, by size."""
    design, reads = result.rounds[0].design, [read for read in result.rounds[0].log.reads if read.pool]
    protocol, quiet = design.protocol, (NO_RESULT, VOID, result.handover.outcomes[0])
    groups = Counter(design.columns.get(protocol.within or "", [""] * len(design.samples)))
    wells = Counter(pool for pool, _, _ in {(read.pool, read.plate, read.well) for read in reads})
    return {
        "pool_size": protocol.pool_size,
        "max_pool_size": protocol.max_pool_size,
        "replicates": max(wells.values(), default=1),
        "groups": sorted(Counter(groups.values()).items()),
        "pools": len({read.pool for read in reads if read.outcome not in (NO_RESULT, VOID)}),
        "positive_pools": len({read.pool for read in reads if read.outcome not in quiet}),
    }


def _figures(result: Result, rows: Sequence[SampleRow], retests: Part | None) -> dict[str, Any]:
    """`likely` adds the open samples' chances to the positives, for a rate that does not wait for the retests."""
    tested = [any(cells[-1] not in (NO_RESULT, VOID) for cells in row.history) for row in rows]
    chances = (
        1.0 if row.call == "positive" else 0.0 if row.final else chance
        for row, chance in zip(rows, result.table["probability"], strict=True)
    )
    wells = {
        (number, read.plate, read.well)
        for number, each in enumerate(result.rounds)
        for read in each.log.reads
        if read.pool
    }
    return {
        "samples": len(rows),
        "tested": sum(tested),
        "positives": sum(row.call == "positive" for row in rows),
        "likely": round(sum(chance for chance, counts in zip(chances, tested, strict=True) if counts), 3),
        "open": sum(not row.final for row in rows),
        "tests": len(wells),
        "retests": len(retests.rows) if retests else 0,
        "scales": sorted({read.scale for each in result.rounds for read in each.log.reads if read.pool} - {""}),
        **_first_pools(result),
    }


def _next_retests(number: int, rounds: Rounds, notes: list[str]) -> Part | None:
    """None while any of the run's results are awaited."""
    result = latest(rounds)
    if not result.retests or any(map(awaited_pools, rounds.values())):
        return None
    try:
        design = retest_design(result)
    except PoolkitError as error:
        notes.append(f'No retest of "{result.run.name}" can be laid out. {error}')
        return None
    row_of = {sample: row for row, sample in enumerate(first_design(result.run).samples)}
    return Part(number, design, [row_of[sample] for sample in design.samples])


@dataclass
class Change:
    """A step that changes one batch, with all that follows from it for the runs."""

    ledger: Ledger
    draft: Draft
    batch: Batch
    """As it is after the step."""
    notes: list[str]
    withdrawn: bool = False
    """The batch itself is."""

    def __post_init__(self) -> None:
        self.results: list[Result] = []
        """Each run's, as of this batch."""
        self.changed: list[SampleRow] = []
        self._loaded = {self.batch.state.name: self.batch}
        self._samples: dict[int, dict[str, Any]] = {}
        self.draft.entry |= {"batch": self.batch.state.name, "figures": {}}
        for number in self.batch.parts:
            self._follow(number, self.ledger.runs[number])
        self.draft.entry["waiting"] = any(map(awaited_pools, self.results))
        self.draft.files[SAMPLES] = as_json(self._samples)

    def _batches(self, run: RunState) -> list[Batch]:
        states = [each for each in run.batches if not (self.withdrawn and each is self.batch.state)]
        for state in states:
            if state.name not in self._loaded:
                self._loaded[state.name] = Batch.load(state)
        return [self._loaded[state.name] for state in states]

    def _follow(self, number: int, run: RunState) -> None:
        known = {test.sample: test for test in self.ledger.index.of_run(number)}
        rows: list[SampleRow] = []
        about: dict[str, Any] = {}
        reason = f'The batch "{run.name}" was withdrawn, so it has no result.'
        if batches := self._batches(run):
            rounds = replay(run, batches)
            rows, about = _sample_rows(rounds)
            retests = _next_retests(number, rounds, self.notes)
            if retests:
                self.draft.files[retest_file(number)] = as_json(retests.to_json())
            self.draft.entry["figures"][number] = _figures(latest(rounds), rows, retests)
            self.results += [] if self.withdrawn else [rounds[self.batch.state.name]]
            reason = "The tube that was listed under this id had another, so it has no result."
        present = {row.sample for row in rows}
        rows += [gone(sample, reason) for sample in known if sample not in present]
        changed = [row for row in rows if row.sample not in known or known[row.sample].fingerprint != row.fingerprint]
        self._samples[number] = about | {"rows": changed}
        self.changed += changed

    def _told(self) -> dict[str, Any]:
        positives = [
            {
                "sample": row.sample,
                "final": row.final,
                "targets": [n for n, call, *_ in row.targets if call == "positive"],
            }
            for row in self.changed
            if row.call == "positive"
        ]
        return {
            "batch": self.batch.state.name,
            "waiting": self.draft.entry["waiting"],
            "withdrawn": self.withdrawn,
            "final": sum(row.final and not row.gone for row in self.changed),
            "positives": positives,
            "inconclusive": [row.sample for row in self.changed if row.call == "inconclusive" and not row.gone],
            "retests": sum(figures["retests"] for figures in self.draft.entry["figures"].values()),
            "void_plates": sorted({plate for each in self.results for plate in each.failed_plates}),
            "warnings": distinct([*self.notes, *(note for each in self.results for note in each.warnings)]),
        }

    def record(self) -> dict[str, Any]:
        """Add the step. Returns what the user is told of it."""
        told = self._told()
        self.draft.files[TOLD] = as_json(told)
        self.ledger.record(self.draft)
        due = (test for test in self.ledger.index.due() if test.run in self.batch.parts)
        if corrections := listing((test.sample for test in due if test.sent_in), 50):
            told["warnings"].insert(0, f"A released call has changed: {corrections}. The next release corrects it.")
        return told
