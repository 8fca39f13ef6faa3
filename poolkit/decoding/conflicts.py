"""Where readings that cannot all be true contradict each other."""

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.evidence import Evidence, tabulate
from poolkit.decoding.posterior import sample_counts
from poolkit.registry.assay import Likelihood


def conflicting_wells(evidence: Evidence, model: Likelihood, samples: Array) -> list[int]:
    """The wells that show something though every member is ruled out; failing those, what a near miss gets wrong."""
    matrix, tables = evidence.matrix, tabulate(evidence, model)
    possible = tables.likelihood.max(axis=1)[tables.kind] > 0
    left = matrix @ (~possible[:, 1:].any(axis=1)).astype(np.int32) == 0
    fewest = np.where(possible.any(axis=1), possible.argmax(axis=1), np.inf)
    wrong = fewest > left.astype(np.int32) @ matrix
    if not wrong.any():
        state = sample_counts(matrix, tables.kind, tables.logs(), np.full(len(samples), -3.0)).states[0]
        wrong = tables.at(state @ matrix, int(state.sum())) == 0
    return [int(well) for well in np.flatnonzero(wrong if wrong.any() else samples.astype(np.int32) @ matrix)]
