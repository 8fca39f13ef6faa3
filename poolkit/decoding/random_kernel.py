"""Random numbers for the compiled samplers, and the exchange step that they share.

The generator is splitmix64: each number is a hash of a counter, which a sampler keeps in a local variable.
"""

from typing import Any

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import compiled, inlined


@inlined
def uniform(counter: int) -> Any:
    """A number above 0 and below 1."""
    z = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(z >> np.uint64(12)) + 0.5) * (1.0 / 2**52)


@inlined
def accepts(counter: int, log_odds: float) -> Any:
    """True with the chance min(1, exp(log_odds)). Most proposals are poor, and are refused without a logarithm."""
    u = uniform(counter)
    return log_odds >= 0 or (u * (1 - log_odds + 0.5 * log_odds**2) < 1 and np.log(u) < log_odds)


@compiled
def exchange(counter: int, order: Array, fit: Array, betas: Array, sweep: int) -> None:
    """Let replicas at neighbouring temperatures trade places; even and odd pairs take turns."""
    for low in range(sweep % 2, len(betas) - 1, 2):
        cold, hot = order[low], order[low + 1]
        if accepts(counter + low, (betas[low] - betas[low + 1]) * (fit[hot] - fit[cold])):
            order[low], order[low + 1] = hot, cold
