"""Disjunctness where outcomes are a union: can D other samples cover all but a few of one sample's pools?"""

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes, splits
from poolkit.core.progress import report
from poolkit.theory.budget import is_limited, spend

_STEP_COST = 4000
"""What a numpy call costs, in array elements. Work is counted, never timed, so verdicts do not vary by machine."""
Cover = tuple[int, tuple[int, ...]]
"""A sample and those that cover it."""


def _largest_overlaps(matrix: Matrix, budget: float) -> Array | None:
    """The most pools that each sample shares with any one other."""
    samples, pools = matrix.shape
    sparse_cost = 10 * float((pool_sizes(matrix).astype(float) ** 2).sum())
    dense_cost = samples**2 * (0.5 + pools / 100)
    if min(sparse_cost, dense_cost) > budget:
        return None
    spend(min(sparse_cost, dense_cost))
    dense = dense_cost < sparse_cost
    words = matrix.toarray().astype(np.float32) if dense else matrix
    transposed = words.T if dense else matrix.T.tocsr()
    largest = np.zeros(samples)
    for start in range(0, samples, 512):
        shared = words[start : start + 512] @ transposed
        if dense:
            np.fill_diagonal(shared[:, start:], 0)
            largest[start : start + 512] = shared.max(axis=1)
        else:
            shared.data[shared.indices == start + np.repeat(np.arange(shared.shape[0]), splits(shared))] = 0
            largest[start : start + 512] = shared.max(axis=1).toarray().ravel()
    return largest


def _bits(words: Array) -> Array:
    return np.asarray(np.bitwise_count(words).sum(axis=-1, dtype=np.int32))


class _Search:
    """Depth-first search over bit masks, taking the samples that cover most first."""

    def __init__(self, budget: float) -> None:
        self.left = budget

    def cover(self, masks: Array, names: Array, needed: int, picks: int) -> tuple[int, ...] | None:
        """At most `picks` names whose masks together hold `needed` bits."""
        if needed <= 0:
            return ()
        self.left -= 8 * _STEP_COST + 8 * masks.size
        gains = _bits(masks)
        if not len(gains) or picks * gains.max() < needed:
            return None
        useful = np.flatnonzero(gains >= max(1, needed - (picks - 1) * gains.max()))
        order = useful[np.argsort(-gains[useful], kind="stable")]
        masks, names, gains = masks[order], names[order], gains[order]
        if gains[0] >= needed:
            return (int(names[0]),)
        leaders = int((picks * gains >= needed).sum())
        if picks == 2:
            return self._pair(masks, names, needed, leaders)
        for first in range(leaders):
            if self.left < 0 or gains[first : first + picks].sum() < needed:
                break
            rest = self.cover(masks[first + 1 :] & ~masks[first], names[first + 1 :], needed - gains[first], picks - 1)
            if rest is not None:
                return int(names[first]), *rest
        return None

    def _pair(self, masks: Array, names: Array, needed: int, leaders: int) -> tuple[int, ...] | None:
        """`cover` for two picks, trying all pairs at once. Most are ruled out by their first 64 bits."""
        reachable = np.bitwise_or.reduce(masks, axis=0)
        allowed = int(_bits(reachable)) - needed
        if allowed < 0:
            return None
        missed = ~masks[:, 0] & reachable[0]
        for start in range(0, leaders, 32):
            close = np.bitwise_count(missed[start : min(start + 32, leaders), None] & missed[start:]) <= allowed
            self.left -= 2 * _STEP_COST + close.size
            if close.any():
                pairs = start + np.argwhere(close)
                self.left -= 20 * pairs.size
                covering = pairs[_bits(masks[pairs[:, 0]] | masks[pairs[:, 1]]) >= needed]
                if len(covering):
                    return tuple(names[covering[0]].tolist())
        return None


def doubtful_samples(matrix: Matrix, positives: int, spare: int, budget: float) -> Array:
    """The samples that are not safe from being covered just by sharing few pools with any one other."""
    overlaps = _largest_overlaps(matrix, budget)
    if overlaps is None:
        return np.arange(matrix.shape[0])
    return np.flatnonzero(splits(matrix) - positives * overlaps <= spare)


def _cannot_finish(spent: float, share_done: float, budget: float) -> bool:
    """Whether enough of a search is done to tell that the rest is far beyond its budget."""
    return spent > budget / 20 and spent > 3 * budget * share_done


def find_cover(matrix: Matrix, doubtful: Array, positives: int, spare: int, budget: float) -> tuple[int, Cover | None]:
    """Look for a doubtful sample left with `spare` or fewer pools of its own by some `positives` others.

    Returns how many samples are known to be uncoverable, and the cover if one was found.
    """
    samples = matrix.shape[0]
    columns = matrix.tocsc()
    search = _Search(budget)
    cleared = samples - len(doubtful)
    found = None
    for done, sample in enumerate(doubtful):
        report("Verifying", done, len(doubtful))
        pools = matrix.indices[matrix.indptr[sample] : matrix.indptr[sample + 1]]
        masks = np.zeros((samples, (len(pools) - 1) // 64 + 1), np.uint64)
        for bit, pool in enumerate(pools):
            members = columns.indices[columns.indptr[pool] : columns.indptr[pool + 1]]
            masks[members, bit // 64] |= np.uint64(1 << bit % 64)
            search.left -= _STEP_COST + 4 * len(members)
        masks[sample] = 0
        cover = search.cover(masks, np.arange(samples), len(pools) - spare, positives)
        if cover is not None:
            found = int(sample), cover
        if found or search.left < 0:
            break
        cleared += 1
        if is_limited() and _cannot_finish(budget - search.left, (done + 1) / len(doubtful), budget):
            break  # only a proof is of use to a design that is being chosen
    spend(budget - search.left)
    return cleared, found
