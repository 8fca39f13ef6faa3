"""Where readings that cannot all be true contradict each other."""

import numpy as np

from poolkit.core.arrays import Array, members_among, pools_among
from poolkit.decoding.evidence import Evidence, tabulate
from poolkit.decoding.posterior import sample_counts
from poolkit.registry.assay import Likelihood


def conflicting_wells(evidence: Evidence, model: Likelihood, samples: Array) -> list[int]:
    """The wells that show something though every member is ruled out; failing those, what a near miss gets wrong."""
    matrix = evidence.matrix
    tables = tabulate(evidence, model)
    possible = tables.likelihood.max(axis=1)[tables.kind] > 0
    holds_no_positive = ~possible[:, 1:].any(axis=1)
    left = pools_among(matrix, holds_no_positive) == 0
    fewest = np.where(possible.any(axis=1), possible.argmax(axis=1), np.inf)
    wrong = fewest > members_among(matrix, left)
    if not wrong.any():
        state = sample_counts(matrix, tables.kind, tables.logs(), np.full(len(samples), -3.0)).states[0]
        wrong = tables.at(state @ matrix, int(state.sum())) == 0
    if not wrong.any():
        wrong = members_among(matrix, samples) > 0
    return np.flatnonzero(wrong).tolist()
