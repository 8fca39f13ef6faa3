"""The paper's random codes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Annotated

import numpy as np

from poolkit import theory
from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.common import classical, require_range, symmetric

_MOST_CELLS = 2e7
_MOST_CELLS_UNASKED = 4e6
"""A larger random design is beyond proof or beaten by an algebraic one, but for one positive under a rare model."""
_MOST_RESAMPLES = 500


def _counter_example(words: Array, request: Request) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    return theory.counter_example(
        words, request.positives or 0, model=request.model, guarantee=request.guarantee, errors=request.errors
    )


@dataclass
class Random(Construction):
    """Each sample joins each pool with the model's best p, in the sufficient number of pools (equation 2).

    That number makes errors rare, not impossible. For a guarantee, pools are added until it holds.
    """

    p: Annotated[float | None, "chance that a sample joins a pool; the model's best if left out"] = None
    pools: Annotated[int | None, "exactly this many pools"] = None
    extend: Annotated[bool, "add pools to the sufficient number until the guarantee holds"] = True
    slow = True

    def __post_init__(self) -> None:
        require_range(1, 100_000, pools=self.pools)
        if self.p is not None and not 0 < self.p < 1:
            raise ValueError("p must be above 0 and below 1")
        self.needs_retests = bool(self.pools) or not self.extend

    def codes(self, request: Request) -> Iterator[Code]:
        if not request.named and (request.prevalence or request.pools_to_beat):
            return
        samples = request.samples
        rng = np.random.default_rng(request.seed)
        m = request.positives or min(max(1, round(samples * (request.prevalence or 0))), 200)
        # With m known, a pool of nearly everything can be best; a lab must also see fewer positives than m.
        p = self.p or min(theory.best_p(m, model=request.model), 0.5 if classical(request) else 0.75)
        p = min(p, (request.max_pool_size or samples) / samples)
        sufficient = theory.sufficient_tests(max(samples, m + 1), m, p, model=request.model)
        most_cells = _MOST_CELLS if request.named or (m == 1 and not classical(request)) else _MOST_CELLS_UNASKED
        if not self.pools and sufficient * samples > most_cells:
            return
        pools = self.pools or max(2, math.ceil(sufficient))
        draws = np.zeros((samples, 0))
        limit = min(30 * pools + 60 * request.errors, most_cells / samples)
        while pools <= limit:
            draws = np.hstack([draws, rng.random((pools - draws.shape[1], samples)).T])
            ranked = np.sort(draws, axis=1)
            # Every sample joins its likeliest pool, and none joins more than it may.
            words = (draws <= ranked[:, :1]) | (draws < p)
            words &= draws <= ranked[:, [min(request.max_splits or pools, pools) - 1]]
            if request.prevalence or self.needs_retests or not _counter_example(words, request):
                yield Code(words, f"random design, p = {p:.3g}")
                return
            pools += 1 + pools // 16


@dataclass
class Lovasz(Construction):
    """Theorems 1 and 2 made constructive: random words, with those of any counter-example drawn again."""

    def codes(self, request: Request) -> Iterator[Code]:
        m = classical(request)
        ternary = symmetric(request)
        if not (request.named and m) or request.errors:
            return
        samples = max(request.samples, m + 2)
        by_pairs = ternary and m == 2 and request.guarantee == "separable"
        for pools in count(samples.bit_length() + 1):
            if pools > 2000 or pools * samples > _MOST_CELLS:
                return
            held = theory.theorem2(pools) if by_pairs else theory.theorem1(pools, m, symmetric=ternary)
            if held >= samples:
                break
        rng = np.random.default_rng(request.seed)
        words = rng.random((request.samples, pools)) < 0.5
        for _ in range(_MOST_RESAMPLES):
            found = _counter_example(words, request)
            if found is None:
                yield Code(words, f"resampled random code (Theorem {2 if by_pairs else 1})")
                return
            involved = sorted({*found[0], *found[1]})
            words[involved] = rng.random((len(involved), pools)) < 0.5
