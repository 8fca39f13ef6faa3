"""Decoding by a design's guarantee: at most D positives and at most E wrong pools."""

import numpy as np

from poolkit.core.arrays import Array, pool_sizes
from poolkit.core.design import Guarantee
from poolkit.decoding.evidence import Evidence
from poolkit.decoding.exact import SOLVED, enumerate_sets
from poolkit.registry.assay import Likelihood

_WRONG = -100.0


def guaranteed_set(evidence: Evidence, pools: int, model: Likelihood, guarantee: Guarantee) -> Array | None:
    """The one set of positives that the guarantee allows, or None.

    A pool with no result, or whose replicates differ, uses up one of the errors allowed.
    """
    _, first, pool = np.unique(evidence.pool, return_index=True, return_inverse=True)
    split = np.bincount(pool, evidence.outcome != evidence.outcome[first][pool], len(first)) > 0
    usable = evidence.columns(first[~split])
    errors = guarantee.errors - (pools - len(usable.pool))
    if errors < 0:
        return None
    most, width = guarantee.positives, len(model.outcomes)
    kinds, kind = np.unique(pool_sizes(usable.matrix) * width + usable.outcome, return_inverse=True)
    logs = _WRONG * np.array(
        [[model.usual(key // width, total, most) != key % width for total in range(most + 1)] for key in kinds.tolist()]
    )
    totals = (guarantee.least if guarantee.least > 1 else 0, most)
    found = enumerate_sets(usable.matrix, kind, logs, np.zeros(usable.matrix.shape[0]), totals, _WRONG * (errors + 0.5))
    certain = np.minimum(found.probability, 1 - found.probability).max() < 1e-9
    return found.probability > 0.5 if certain and (found.status == SOLVED).all() else None
