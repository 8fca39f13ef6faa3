"""Following a run through its batches, from the stored files to its result.

Results, amendments and withdrawals all come here: each changes one batch, and every run in that batch is then worked
out again from its first round. No other state is kept between rounds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from poolkit.bench.sharing import share_of
from poolkit.calling.decode import decode_on_plates
from poolkit.calling.rounds import carried_on
from poolkit.core.arrays import pool_sizes
from poolkit.core.result import Result
from poolkit.core.run import Run, first_design, pools_of_closed_samples, wells_of_pools
from poolkit.lab.batches import Batch, Part
from poolkit.lab.ledger import RunState
from poolkit.settings.resolver import Source, settings_for

_USUAL_REPEATS = 2


Rounds = dict[str, Result]
"""The result of each of a run's rounds, by the name of its batch."""


def latest(rounds: Rounds) -> Result:
    """The run as of all its batches."""
    return list(rounds.values())[-1]


def awaited_pools(result: Result) -> set[str]:
    """The pools of a round whose plates have not been handed in."""
    homes, untested = wells_of_pools(result.run), set(result.handover.round.untested)
    design = result.run.design
    filled = set(compress(design.pools, pool_sizes(design.matrix)))
    unread = {pool for pool in untested & filled if any(well.plate not in result.failed_plates for well in homes[pool])}
    return unread - pools_of_closed_samples(result.run)


def _round_in(batch: Batch, part: Part, before: Result | None) -> Run:
    if before is None and len(batch.parts) == 1:
        return batch.plates
    if before is None:
        own = batch.planned.design
        run = replace(batch.planned, design=replace(part.design, routine=own.routine, protocol=own.protocol))
    else:
        ids = first_design(before.run).samples
        design = replace(part.design, samples=tuple(ids[row] for row in part.rows))
        run = carried_on(before, Run(design=design, name=before.run.name, sample_plate=before.run.sample_plate))
    return share_of(batch.plates, run, part.design.samples)


def _decoded(run: Run, batch: Batch) -> Result:
    """Unless the assay says otherwise, a plate's controls are required, and a sample has two tests of its own."""
    settings = settings_for(batch.options, run)
    usual = {"require_controls": any(well.control for well in run.wells), "max_repeats": _USUAL_REPEATS}
    unstated = {name: value for name, value in usual.items() if value and not settings.source(name)}
    return decode_on_plates(run, batch.plates, batch.readings, settings.changed(Source.GIVEN, **unstated))


def replay(run: RunState, batches: Sequence[Batch]) -> Rounds:
    """Decode each of a run's rounds in turn. One whose results are not in yet adds no evidence."""
    by_batch: Rounds = {}
    result = None
    for batch in batches:
        result = _decoded(_round_in(batch, batch.parts[run.made.number], result), batch)
        by_batch[batch.state.name] = result
    return by_batch
