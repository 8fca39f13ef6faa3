"""Several runs on one set of plates, and each one's share of what was really pipetted there."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np
from scipy import sparse

from poolkit.bench.real_pools import proven_again
from poolkit.bench.renaming import Renaming
from poolkit.core.arrays import as_matrix
from poolkit.core.design import Design, checked_ids
from poolkit.core.multichannel import Tip
from poolkit.core.run import Run, Well, control_wells, first_design, wells_of_pools
from poolkit.core.wells import smallest_plate, wells_by_column


def joined(designs: Sequence[Design], construction: str) -> Design:
    """The designs side by side, with the assay of the first. Only that one may be for a multichannel pipette."""
    first = designs[0]
    pools = checked_ids([pool for each in designs for pool in each.pools], "pool")
    multichannel = first.multichannel
    if multichannel:
        well_by_well = (Tip(0, 0, 0),) * (len(pools) - len(first.pools))
        multichannel = replace(multichannel, tips=multichannel.tips + well_by_well)
    return replace(
        first,
        samples=checked_ids([sample for each in designs for sample in each.samples], "sample"),
        pools=pools,
        matrix=as_matrix(sparse.block_diag([each.matrix for each in designs])),
        columns={name: tuple(cell for each in designs for cell in each.columns[name]) for name in ("plate", "well")},
        construction=construction,
        guarantee=None,
        stages=(),
        multichannel=multichannel,
    )


def with_retests(run: Run, retests: Sequence[Design], construction: str) -> Run:
    """The run's pools stay in their wells. The retests follow them, and each plate's controls come last."""
    design = joined([run.design, *retests], construction)
    pairs = sum(well.control == "positive" and well.plate == 1 for well in run.wells)
    copies = max(map(len, wells_of_pools(run).values()))
    waiting = [pool for each in retests for pool in each.pools for _ in range(copies)]
    taken = {(well.plate, well.well) for well in run.wells if well.pool}
    if design.multichannel:  # no tip may pass over a retest or a control
        taken |= {(stroke.transfers[0].plate, well) for stroke in run.strokes() for well in stroke.wells}
    wells: list[Well] = []
    for plate in count(1):
        if plate > run.plates and not waiting:
            break
        free = [well for well in wells_by_column(run.plate) if (plate, well) not in taken]
        room = max(len(free) - 2 * pairs, 0)
        here, waiting = waiting[:room], waiting[room:]
        wells += [well for well in run.wells if well.pool and well.plate == plate]
        wells += [Well(plate, well, pool) for well, pool in zip(free, here, strict=False)]
        wells += control_wells(plate, free[len(here) :], pairs)
    holder = run.sample_plate if design.multichannel else smallest_plate(design.columns["well"], run.sample_plate)
    return replace(run, design=design, wells=tuple(wells), sample_plate=holder)


def share_of(plates: Run, run: Run, listed: Sequence[str]) -> Run:
    """A run's round with the wells that it has on shared plates, and with what went otherwise there.

    `listed` are the ids that the plates' papers gave its samples.
    """
    papers, own = plates.planned or plates, set(run.design.pools)
    pairs = [
        (real, was) for real, was in zip(plates.wells, papers.wells, strict=True) if was.control or was.pool in own
    ]
    run = replace(run, wells=tuple(was for _, was in pairs), plate=plates.plate, volume=plates.volume)
    if not plates.deviations:
        return run
    row_of = {sample: row for row, sample in enumerate(papers.design.samples)}
    rows = [row_of[sample] for sample in listed]
    columns = np.flatnonzero(np.isin(plates.design.pools, [real.pool for real, _ in pairs]))
    pools = tuple(plates.design.pools[column] for column in columns)
    design = replace(run.design, pools=pools, matrix=as_matrix(plates.design.matrix[rows][:, columns]))

    first = first_design(run)
    ids, true_ids = Renaming(first), [plates.design.samples[row] for row in rows]
    for sample, was, now in zip(run.design.samples, listed, true_ids, strict=True):
        if now not in (was, sample):
            ids.rename(sample, now)
    closed = [sample for sample, row in zip(run.design.samples, rows, strict=True) if row in plates.closed]
    concerned = {"", *listed, *true_ids}
    return replace(
        run,
        design=ids.applied_to(proven_again(design, run.design)),
        wells=tuple(real for real, _ in pairs),
        earlier=tuple(replace(each, design=ids.applied_to(each.design)) for each in run.earlier),
        deviations=tuple(each for each in plates.deviations if each.sample in concerned),
        planned=run,
        closed=frozenset(map(first.samples.index, closed)),
    )
