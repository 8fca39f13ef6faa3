"""The pools as the deviations left them, and whether the guarantee holds for those."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from poolkit.bench.following import Bench
from poolkit.core.arrays import from_rows, rows_of, splits
from poolkit.core.design import Design, pooled_part
from poolkit.core.errors import PluginError
from poolkit.core.run import Well, first_design
from poolkit.registry.assay import assay_without_noise
from poolkit.theory.verification import examine


def _changes_by_well(bench: Bench) -> dict[Well, frozenset[int]]:
    """The samples that each pool well gained or lost."""
    changes: dict[Well, frozenset[int]] = {}
    for sample, now in bench.changed.items():
        for well in set(now) ^ set(bench.planned_wells(sample)):
            changes[well] = changes.get(well, frozenset()) | {sample}
    return changes


def as_pipetted(bench: Bench) -> tuple[Design, tuple[Well, ...]]:
    """The design under the planned ids, and its wells. A replicate that now differs is a pool of its own."""
    design, changes = bench.planned.design, _changes_by_well(bench)
    strays = [sample for sample, now in bench.changed.items() if now and sample not in bench.planned_pools]
    row_of = {sample: row for row, sample in enumerate([*bench.rows, *strays])}
    members, pools, origins = rows_of(design.matrix.T), list(design.pools), list(range(len(design.pools)))
    renamed = {}
    for index, pool in enumerate(design.pools):
        by_well = {well: changes.get(well, frozenset()) for well in bench.homes[pool]}
        planned, usual = set(members[index]), min(by_well.values(), key=len)
        members[index] = sorted(planned ^ {row_of[sample] for sample in usual})
        for well, change in by_well.items():
            if change != usual:
                renamed[well] = replace(well, pool=f"{pool} in {bench.wells.name(well)}")
                pools.append(renamed[well].pool)
                members.append(sorted(planned ^ {row_of[sample] for sample in change}))
                origins.append(index)
    real = replace(
        _with_samples(design, first_design(bench.planned), strays),
        pools=tuple(pools),
        matrix=from_rows(members, len(row_of)).T.tocsr(),
    )
    if design.multichannel:
        tips = tuple(design.multichannel.tips[index] for index in origins)
        real = replace(real, multichannel=replace(design.multichannel, tips=tips))
    return real, tuple(renamed.get(well, well) for well in bench.planned.wells)


def _with_samples(design: Design, first: Design, rows: Sequence[int]) -> Design:
    """A retest's design with more of the first round's samples, which went into it by mistake."""
    blank = ("",) * len(first.samples)
    columns = {
        name: (*cells, *(first.columns.get(name, blank)[row] for row in rows)) for name, cells in design.columns.items()
    }
    return replace(design, samples=(*design.samples, *(first.samples[row] for row in rows)), columns=columns)


def proven_again(real: Design, planned: Design) -> Design:
    """The design with its guarantee, if that holds for the samples that are still pooled."""
    own = planned.guarantee
    if own is None or (real.matrix.shape == planned.matrix.shape and not (real.matrix != planned.matrix).nnz):
        return real
    pooled = np.flatnonzero(splits(real.matrix))
    try:
        model = assay_without_noise(real.model).clean
    except PluginError:  # without its model, nothing can be proven
        return replace(real, guarantee=None)
    only_dropped = real.pools == planned.pools and not (real.matrix[pooled] != planned.matrix[pooled]).nnz
    if len(pooled) < own.positives:
        return replace(real, guarantee=None)
    if only_dropped and not model.uses_size:  # to such a model, a dropped sample is a negative one
        return real
    found = examine(pooled_part(real).matrix, model, own.positives, own.kind, own.errors)
    return replace(real, guarantee=replace(own, proof=found.method) if found.holds else None)
