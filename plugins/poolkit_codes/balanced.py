"""Balanced designs in the style of HYPER: each sample in a few pools, and pairs of pools reused as little as can be."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.common import incidence, layers, read_only, require_range
from poolkit_codes.schemes import even_parts, side_by_side, sizes_near

_MOST_GREEDY = 512
_BLOCK = 3072
"""A long list is pooled in blocks of this many samples, so that a pool's members come from nearby plates."""


@lru_cache(maxsize=128)
def _greedy(samples: int, pools: int, splits: int, seed: int) -> Array:
    """Give each sample the pools that have met least and are emptiest. Pool sizes end within one of each other."""
    rng = np.random.default_rng(seed)
    met = np.zeros((pools, pools))
    room = np.diff(np.arange(pools + 1) * samples * splits // pools)
    blocks = []
    seen: dict[frozenset[int], list[int]] = {}
    for left, jitter in zip(range(samples, 0, -1), rng.random((samples, pools)), strict=True):
        cost = np.where(room == left, -1e9, np.where(room == 0, np.inf, 0.2 * jitter - 0.4 * room))
        block: list[int] = []
        for place in range(splits):
            if place == splits - 1:
                cost[seen.get(frozenset(block), [])] += 1e3  # a repeated block makes two samples inseparable
            pool = int(cost.argmin())
            block.append(pool)
            cost += met[pool]
            cost[pool] = np.inf
        room[block] -= 1
        met[np.array(block)[:, None], block] += 1
        for pool in block:
            seen.setdefault(frozenset(block) - {pool}, []).append(pool)
        blocks.append(block)
    return read_only(np.array(blocks))


def _cyclic(samples: int, width: int, splits: int, seed: int) -> Any:
    """Rows of `width` samples, each shifted round each layer of pools so that differences of shifts seldom repeat."""
    rng = np.random.default_rng(seed)
    rows = -(-samples // width)
    shifts = np.zeros((rows, splits), np.int64)
    choices = np.arange(width)
    for layer in range(1, splits):
        used = np.zeros((layer, width))
        earlier = np.arange(layer)[:, None]
        for row in range(rows):
            differences = (choices - shifts[row, :layer, None]) % width
            best = np.argmin(used[earlier, differences].sum(axis=0) + rng.random(width))
            shifts[row, layer] = best
            used[earlier[:, 0], differences[:, best]] += 1
    numbers = np.arange(samples)
    return layers((shifts[numbers // width] + numbers[:, None]) % width)


def _cyclic_blocks(samples: int, size: int, splits: int, seed: int) -> Any:
    """A cyclic design with pools of `size` for each block of a long list."""
    parts = even_parts(samples, max(_BLOCK // size, 2 * size) * size)
    return side_by_side(parts, lambda part: _cyclic(part, -(-part // size), splits, seed))


@dataclass
class Balanced(Construction):
    """HYPER-style: even pools, each sample in a few of them, and few samples sharing two. Usually the cheapest."""

    splits: Annotated[int | None, "the pools a sample is in; the best is chosen if left out"] = None
    pools: Annotated[int | None, "the number of pools; the best is chosen if left out"] = None
    needs_retests = True

    def __post_init__(self) -> None:
        require_range(1, 12, splits=self.splits)
        require_range(self.splits or 2, 2000, pools=self.pools)

    def codes(self, request: Request) -> Iterator[Code]:
        if not request.prevalence:
            return
        samples, seed = request.samples, request.seed
        most_splits = min(request.max_splits or 4, 4)
        for splits in [self.splits] if self.splits else range(2, most_splits + 1):
            sizes = sizes_near(request, (0.12 + 0.13 * splits) / request.prevalence, 8)
            if self.pools or samples <= _MOST_GREEDY:
                counts = self._pool_counts(samples, splits, sizes)
                matrices = [incidence(_greedy(samples, n, splits, seed), n) for n in counts if splits <= n <= samples]
            else:
                matrices = [_cyclic_blocks(samples, size, splits, seed) for size in sizes]
            yield from (Code(matrix, f"balanced design, each sample in {splits} pools") for matrix in matrices)

    def _pool_counts(self, samples: int, splits: int, sizes: list[int]) -> list[int]:
        if self.pools:
            return [self.pools]
        counts = {-(-samples * splits // size) for size in sizes}
        fewest = min(counts)
        return sorted(counts | {fewest + 1, fewest + 2})
