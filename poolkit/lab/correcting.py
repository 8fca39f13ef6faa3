"""`lab amend` and `lab withdraw`. A wrong entry stays in the journal, and a new one says so."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from poolkit.bench.amending import amend
from poolkit.core.deviations import CLOSED, RENAMED
from poolkit.core.errors import require
from poolkit.core.text.words import listing
from poolkit.lab.batches import Batch, deviations_to_json
from poolkit.lab.changes import Change
from poolkit.lab.journal import AMEND, POOL, RESULTS, WITHDRAW, Draft
from poolkit.lab.ledger import BatchState, Ledger
from poolkit.lab.papers import add_papers, papers_of
from poolkit.lab.sample_rows import TOLD, WELLS

_NEW_PAPERS = "The batch has new papers. Any that were printed or loaded before do not show this change."


def _record(change: Change, with_papers: bool) -> dict[str, Any]:
    """A batch that is still at the bench gets new papers."""
    with_papers = with_papers and change.draft.entry["waiting"]
    if with_papers:
        said = change.batch.state.made.data(TOLD)["warnings"]
        notes = add_papers(change.draft, change.batch.plates, change.batch.state.made["export"])
        change.notes += [_NEW_PAPERS, *(note for note in notes if note not in said)]
    told = change.record()
    return told | papers_of(change.batch.state.papers) if with_papers else told


def _batch_to_amend(ledger: Ledger, name: str | None, deviations: Mapping[str, Any]) -> BatchState:
    """An open sample that is to be closed tells its batch: the latest that it is in."""
    closed = deviations.get("close") or ()
    sample = closed if isinstance(closed, str) else next(iter(closed), None)
    for test in (each for each in ledger.index.still_open() if name is None and each.sample == sample):
        for batch in reversed(ledger.runs[test.run].batches):
            if any(sample in well["samples"] for well in batch.papers.data(WELLS)):
                return batch
    return ledger.batch(name)


def amend_batch(ledger: Ledger, name: str | None, deviations: Mapping[str, Any]) -> dict[str, Any]:
    """Record what really happened to a batch, before or after its results."""
    state = _batch_to_amend(ledger, name, deviations)
    notes: list[str] = []
    before = Batch.load(state)
    batch = before.with_entries_on_disk(notes) if state.waiting else before
    amended = amend(batch.plates, **deviations)
    new = amended.deviations[len(batch.deviations) :]
    require(new, "Say what happened: --drop, --rename, --pulled, --missed, --added, --spilled or --close.")
    open_ = {test.sample for test in ledger.index.still_open()}
    for each in new:
        is_taken = each.kind == RENAMED and each.detail in open_ and each.detail not in batch.plates.design.samples
        require(not is_taken, f"{each.detail} is the id of an open sample of another batch.", "rename")
        is_done = each.kind == CLOSED and each.sample not in open_
        require(not is_done, f"{each.sample} has its final call already, so there is nothing to close.", "close")
    draft = Draft(AMEND, state.name, {"deviations": deviations_to_json(amended.deviations[len(before.deviations) :])})
    return _record(Change(ledger, draft, replace(batch, deviations=amended.deviations), notes), with_papers=True)


def withdraw(ledger: Ledger, name: str, what: str, note: str) -> dict[str, Any]:
    """Withdraw a batch's results, its latest amendment, or the batch itself."""
    kinds = (RESULTS, AMEND, POOL)
    require(what in kinds, f"--what must be {listing(kinds, last='or')}.", "what")
    state = ledger.batch(name)
    steps = {RESULTS: state.of_kind(RESULTS), AMEND: state.of_kind(AMEND)[-1:], POOL: [state.made]}[what]
    require(steps, f'The batch "{state.name}" has no {"amendment" if what == AMEND else what} to withdraw.', "what")
    if what == POOL:
        message = f'The batch "{state.name}" has results. If it was never run, withdraw those first.'
        require(not state.of_kind(RESULTS), message, "what")
        own = ledger.runs.get(state.made.number)
        later = listing(f'"{each.name}"' for each in own.batches[1:]) if own else ""
        require(not later, f'Samples of "{state.name}" are in {later} too. Withdraw that first.', "what")
    draft = Draft(WITHDRAW, state.name, {"withdraws": [step.number for step in steps], "note": " ".join(note.split())})
    change = Change(ledger, draft, Batch.load(state, without=steps), [], withdrawn=what == POOL)
    return _record(change, with_papers=what == AMEND)
