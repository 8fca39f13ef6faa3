"""Wells that do not fit the calls."""

import numpy as np

from poolkit.core.arrays import Array, members_among, pool_sizes, pools_among
from poolkit.decoding.calls import Finding, is_open
from poolkit.decoding.evidence import Evidence
from poolkit.decoding.signs import Signs
from poolkit.registry.assay import Likelihood


def _contested(evidence: Evidence, signs: Signs, found: Array) -> Array:
    """The retests that are in a quiet well too, so that some well is wrong however they turn out."""
    return np.asarray(is_open(found) & (pools_among(evidence.matrix, signs.quiet) > 0))


def unexplained_wells(evidence: Evidence, signs: Signs, found: Array) -> list[int]:
    """Wells that showed something, though too few members are positive or could be with no well against them."""
    candidates = (found != Finding.NEGATIVE) & ~_contested(evidence, signs, found)
    return np.flatnonzero(members_among(evidence.matrix, candidates) < signs.needs).tolist()


def disagreeing(
    evidence: Evidence, signs: Signs, model: Likelihood, found: Array, probability: Array
) -> dict[int, int]:
    """Wells whose outcome cannot fit the calls, however the retests turn out, with the outcome that they imply."""
    contested = _contested(evidence, signs, found)
    positive = (found == Finding.POSITIVE) | (contested & (probability > 0.5))
    possible = positive | ((found != Finding.NEGATIVE) & ~contested)
    fewest, most = members_among(evidence.matrix, positive), members_among(evidence.matrix, possible)
    known = int(positive.sum())
    undecided = int(possible.sum()) - known
    sizes = pool_sizes(evidence.matrix)
    cases = zip(sizes.tolist(), fewest.tolist(), most.tolist(), evidence.partial.tolist(), strict=True)
    rows: dict[tuple[int, int, int, bool], Array] = {}
    wrong = {}
    for well, case in enumerate(cases):
        size, low, high, partial = case
        if case not in rows:
            elsewhere = {known - low, known - low + min(1, undecided - (high - low))}
            if partial:
                elsewhere.add(0)  # such a round may hold none of the other positives
            counts = range(low, min(high, low + 64) + 1)
            rows[case] = np.max([model.likelihood(k, size, k + rest) for k in counts for rest in elsewhere], axis=0)
        if rows[case][evidence.outcome[well]] < 0.05:
            wrong[well] = int(np.argmax(model.likelihood(low, size, known)))
    return wrong
