"""All rounds' observations as one body of evidence about the original samples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, as_matrix
from poolkit.core.design import Design
from poolkit.core.errors import PoolkitError, require
from poolkit.core.run import Observation, Round
from poolkit.core.words import listing
from poolkit.decoding.conflicts import conflicting_wells
from poolkit.decoding.evidence import Evidence
from poolkit.registry.assay import Assay


def over_all_samples(design: Design, first: Design) -> Matrix:
    """A later round's matrix with a row for each of the first round's samples."""
    if design.samples == first.samples:
        return design.matrix
    index = {sample: row for row, sample in enumerate(first.samples)}
    rows, entries = np.array([index[sample] for sample in design.samples]), design.matrix.tocoo()
    return as_matrix(
        sparse.coo_array((entries.data, (rows[entries.row], entries.col)), (len(index), len(design.pools)))
    )


def gather(rounds: Sequence[Round], target: str, assay: Assay) -> tuple[Evidence, list[Observation]]:
    """One target's evidence, and the observation behind each of its wells."""
    kept: list[Observation] = []
    pools: list[int] = []
    offset, outcomes = 0, {word: index for index, word in enumerate(assay.outcomes)}
    for number, each in enumerate(rounds, start=1):
        targets = {observation.target for observation in each.observations}
        how = f"--rule each on {listing(sorted(targets))}" if any(targets) else "one call for each sample"
        require(
            not targets or target in targets or each is rounds[-1],
            f"Round {number} was decoded with {how}. Decode this round the same way.",
            "rule",
        )
        column = {pool: offset + index for index, pool in enumerate(each.design.pools)}
        own = [observation for observation in each.observations if observation.target == target]
        if foreign := {observation.outcome for observation in own} - set(outcomes):
            raise PoolkitError(f"Round {number} has the outcome {listing(foreign)}, which this model lacks.", "model")
        kept, pools, offset = kept + own, pools + [column[o.pool] for o in own], offset + len(column)
    first, pool = rounds[0].design, np.array(pools, np.int64)
    matrix = sparse.hstack([over_all_samples(each.design, first) for each in rounds], "csr")[:, pool]
    outcome = np.array([outcomes[each.outcome] for each in kept], np.int64)
    value = np.array([np.nan if each.value is None else each.value for each in kept], float)
    return Evidence(as_matrix(matrix), outcome, value, pool >= len(first.pools), pool), kept


def unexplained(evidence: Evidence, observations: Sequence[Observation], assay: Assay, samples: Array) -> PoolkitError:
    """The error for readings that no set of positives gives. It names the pools that the nearest set gets wrong."""
    wells = conflicting_wells(evidence, assay.noisy, samples)
    named = [f"{o.pool} ({o.where + ', ' if o.where else ''}{o.outcome})" for o in map(observations.__getitem__, wells)]
    return PoolkitError(
        f"No set of positive samples explains the readings under the noise {assay.noise_text}. The conflict is at "
        f"{listing(named, 12)}. Check these pools, or allow for pool errors with --noise errors.",
        "noise",
    )
