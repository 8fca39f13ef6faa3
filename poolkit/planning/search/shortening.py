"""Shortening a code: deleting pools, together with the samples that cannot spare them.

Nothing here depends on how many samples are wanted but the point at which it stops.
"""

import numpy as np

from poolkit.core.arrays import Array, Matrix
from poolkit.theory.budget import spend

_LOOKAHEADS = (1e-4, 0.25, 0.5)
"""What a deletion pays for using up a spare pool, against 1 for losing a sample. Each value is tried."""
_MOST_LOOKED_AT = 3e8
"""Pools compared in all, while choosing which to delete."""
_STEPS_FOR_A_TURN = 50_000
_MOST_POLISHED = 2500
_POLISHING = 4e9
"""The steps of the tabu searches on one code."""
_SWAPS = 400


def _pools_of(matrix: Matrix, samples: Array) -> tuple[Array, Array]:
    """These samples' pools end to end, and how many each has. Indexing the matrix would take many times as long."""
    starts = matrix.indptr[samples]
    counts = matrix.indptr[samples + 1] - starts
    offsets = starts - (counts.cumsum() - counts)
    return matrix.indices[offsets.repeat(counts) + np.arange(counts.sum())], counts


def _greedy(matrix: Matrix, spare: int, wanted: int, lookahead: float, most: int) -> tuple[int, ...]:
    """Delete the pool that costs the fewest samples, again and again while enough are left."""
    members = matrix.tocsc()
    alive = matrix.shape[0]
    left = np.full(alive, spare)
    price = np.append(np.round(1e8 * lookahead ** np.arange(spare + 1)).astype(np.int64), 0)  # by spare pools left
    cost = price[left] @ members
    spend(20 * matrix.nnz)
    deleted: list[int] = []
    while len(deleted) < min(most, matrix.shape[1] - 1, _MOST_LOOKED_AT / matrix.shape[1]):
        pool = int(cost.argmin())
        hit = members.indices[members.indptr[pool] : members.indptr[pool + 1]]
        hit = hit[left[hit] >= 0]
        alive -= np.count_nonzero(left[hit] == 0)
        if alive < wanted:
            break
        pools, counts = _pools_of(matrix, hit)
        rise = price[left[hit] - 1] - price[left[hit]]
        np.add.at(cost, pools, rise.repeat(counts))
        left[hit] -= 1
        cost[pool] = 2**62
        deleted.append(pool)
        spend(_STEPS_FOR_A_TURN + len(cost) + 20 * len(pools))
    return tuple(deleted)


def _by_tabu_search(matrix: Matrix, spare: int, wanted: int, depth: int) -> tuple[int, ...] | None:
    """`depth` pools whose deletion leaves enough samples, if trading one pool for another finds such."""
    words = matrix.toarray().astype(np.float32)
    rng = np.random.default_rng(depth)
    deleted, kept = np.split(rng.permutation(matrix.shape[1]), [depth])
    rested = np.zeros(matrix.shape[1])
    left = spare - words[:, deleted].sum(axis=1)
    for step in range(_SWAPS):
        if np.count_nonzero(left >= 0) >= wanted:
            return tuple(deleted.tolist())
        at_risk, just_lost = words[left == 0], words[left == -1]
        gain = just_lost[:, deleted].T @ (1 - just_lost[:, kept]) - (1 - at_risk[:, deleted]).T @ at_risk[:, kept]
        gain += rng.random(gain.shape) - 1e6 * ((rested[deleted] > step)[:, None] | (rested[kept] > step))
        back, out = divmod(int(gain.argmax()), len(kept))
        restored, removed = deleted[back], kept[out]
        deleted[back], kept[out] = removed, restored
        left += words[:, restored] - words[:, removed]
        rested[restored] = step + rng.integers(3, 10)
        rested[removed] = step + 2
    return None


def _depths_afforded(matrix: Matrix) -> int:
    """How many depths the tabu search may try. It depends on the code alone."""
    rows, pools = matrix.shape
    return int(_POLISHING // (_SWAPS * (_STEPS_FOR_A_TURN + rows * pools + 3 * pools**2)))


def shortenings(matrix: Matrix, spare: int, wanted: int, useful: int) -> set[tuple[int, ...]]:
    """Lists of pools that can be deleted. So can any start of one. Deleting more than `useful` gains nothing."""
    if not spare:
        return {_greedy(matrix, spare, wanted, _LOOKAHEADS[0], useful)}
    found = {_greedy(matrix, spare, wanted, lookahead, matrix.shape[1]) for lookahead in _LOOKAHEADS}
    if matrix.shape[0] <= _MOST_POLISHED:
        first = max(map(len, found)) + 1
        for depth in range(first, min(matrix.shape[1], first + _depths_afforded(matrix))):
            deeper = _by_tabu_search(matrix, spare, wanted, depth)
            if deeper is None:
                break
            found.add(deeper)
    return found
