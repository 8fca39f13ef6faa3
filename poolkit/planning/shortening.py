"""Shortening a code: deleting pools, together with the samples that cannot spare them.

Nothing here depends on how many samples are wanted but the point at which it stops.
"""

import numpy as np

from poolkit.core.arrays import Matrix

_LOOKAHEADS = (1e-4, 0.25, 0.5)
"""What a deletion pays for using up a spare pool, against 1 for losing a sample. Each value is tried."""
_MOST_POLISHED = 2500
_SWAPS = 400


def _greedy(matrix: Matrix, spare: int, wanted: int, lookahead: float) -> tuple[int, ...]:
    """Delete the pool that costs the fewest samples, again and again while enough are left."""
    members, left, deleted = matrix.T.tocsr(), np.full(matrix.shape[0], spare), list[int]()
    price = np.append(np.round(1e8 * lookahead ** np.arange(spare + 1)).astype(np.int64), 0)  # by spare pools left
    cost, alive = members @ price[left], matrix.shape[0]
    while len(deleted) < matrix.shape[1] - 1:
        pool = int(cost.argmin())
        hit = members.indices[members.indptr[pool] : members.indptr[pool + 1]]
        hit = hit[left[hit] >= 0]
        alive -= int((left[hit] == 0).sum())
        if alive < wanted:
            break
        cost += (price[left[hit] - 1] - price[left[hit]]) @ matrix[hit]
        left[hit] -= 1
        cost[pool] = 2**62
        deleted.append(pool)
    return tuple(deleted)


def _swapped(matrix: Matrix, spare: int, wanted: int, depth: int) -> tuple[int, ...] | None:
    """`depth` pools whose deletion leaves enough samples, by tabu search over trades of one for another."""
    words, rng = matrix.toarray().astype(np.float32), np.random.default_rng(depth)
    order, rested = rng.permutation(matrix.shape[1]), np.zeros(matrix.shape[1])
    deleted, kept = order[:depth], order[depth:]
    for step in range(_SWAPS):
        left = spare - words[:, deleted].sum(axis=1)
        if (left >= 0).sum() >= wanted:
            return tuple(deleted.tolist())
        at_risk, just_lost = words[left == 0], words[left == -1]
        gain = just_lost[:, deleted].T @ (1 - just_lost[:, kept]) - (1 - at_risk[:, deleted]).T @ at_risk[:, kept]
        gain += rng.random(gain.shape) - 1e6 * ((rested[deleted] > step)[:, None] | (rested[kept] > step))
        back, out = np.unravel_index(gain.argmax(), gain.shape)
        deleted[back], kept[out] = kept[out], deleted[back]
        rested[kept[out]], rested[deleted[back]] = step + rng.integers(3, 10), step + 2
    return None


def shortenings(matrix: Matrix, spare: int, wanted: int) -> set[tuple[int, ...]]:
    """Lists of pools that can be deleted. So can any start of one."""
    found = {_greedy(matrix, spare, wanted, lookahead) for lookahead in (_LOOKAHEADS if spare else _LOOKAHEADS[:1])}
    if spare and matrix.shape[0] <= _MOST_POLISHED:
        for depth in range(max(map(len, found)) + 1, matrix.shape[1]):
            if (deeper := _swapped(matrix, spare, wanted, depth)) is None:
                break
            found.add(deeper)
    return found
