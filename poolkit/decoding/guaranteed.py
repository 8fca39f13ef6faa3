"""Decoding by a design's guarantee: at most D positives and at most E wrong pools."""

import numpy as np

from poolkit.core.arrays import Array, members_among, pool_sizes
from poolkit.core.design import Guarantee
from poolkit.decoding.evidence import Evidence, Tables
from poolkit.decoding.exact import enumerate_sets
from poolkit.decoding.records import SOLVED
from poolkit.decoding.signs import Signs
from poolkit.registry.assay import Likelihood

_WRONG = -100.0


def _fewest(guarantee: Guarantee) -> int:
    """The fewest positives that the guarantee covers. An assay that misses a lone positive cannot tell 0 from 1."""
    return guarantee.least if guarantee.least > 1 else 0


def _first_rounds_set(evidence: Evidence, pools: int, model: Likelihood, guarantee: Guarantee) -> Array | None:
    """The only set of positives that fits the first round. A missing or contradictory pool counts as an error."""
    _, first, pool = np.unique(evidence.pool, return_index=True, return_inverse=True)
    split = np.bincount(pool, evidence.outcome != evidence.outcome[first][pool], len(first)) > 0
    usable = evidence.columns(first[~split])
    errors = guarantee.errors - (pools - len(usable.pool))
    if errors < 0:
        return None
    most = guarantee.positives
    width = len(model.outcomes)
    kinds, kind = np.unique(pool_sizes(usable.matrix) * width + usable.outcome, return_inverse=True)
    wrong = []
    for key in kinds.tolist():
        size, outcome = divmod(key, width)
        wrong.append([model.usual(size, total, most) != outcome for total in range(most + 1)])
    logs = _WRONG * np.array(wrong)
    no_prior = np.zeros(usable.matrix.shape[0])
    totals = (_fewest(guarantee), most)
    found = enumerate_sets(usable.matrix, kind, logs, no_prior, totals, _WRONG * (errors + 0.5))
    certain = np.minimum(found.probability, 1 - found.probability).max() < 1e-9
    return found.probability > 0.5 if certain and (found.status == SOLVED).all() else None


def guaranteed_set(
    evidence: Evidence, signs: Signs, pools: int, model: Likelihood, guarantee: Guarantee
) -> Array | None:
    """The one set of positives that the guarantee allows and no other test contradicts, or None."""
    if evidence.faint.any():
        return None
    positives = _first_rounds_set(evidence.columns(~evidence.later), pools, model, guarantee)
    if positives is None or (positives & signs.own.objects).any():
        return None
    counts = members_among(evidence.matrix, positives)
    contradicts = (counts < signs.needs) | ((counts > 0) & signs.quiet)
    return None if (contradicts & evidence.later).any() else positives


def probability_within(evidence: Evidence, tables: Tables, guarantee: Guarantee, log_odds: Array) -> Array | None:
    """The posterior over the sets that the guarantee speaks of, for a model that has error rates of its own."""
    most = guarantee.positives + 1 if guarantee.kind == "disjunct" else guarantee.positives
    found = enumerate_sets(evidence.matrix, tables.kind, tables.logs(), log_odds, (_fewest(guarantee), most))
    return found.probability if (found.status == SOLVED).all() else None
