"""Random numbers for the compiled samplers.

The generator is splitmix64: each number is a hash of a counter, which a sampler keeps in a local variable, `draw`.
A move takes the last counter that was used, and returns the last one that it used itself.
"""

import numpy as np

from poolkit.decoding.compiling import unmanaged


@unmanaged
def uniform(counter: int) -> float:
    """A number above 0 and below 1."""
    z = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((np.int64(z >> np.uint64(12)) + 0.5) * (1.0 / 2**52))


@unmanaged
def below(counter: int, limit: int) -> int:
    """A whole number from 0 to `limit` - 1."""
    return int(uniform(counter) * limit)


@unmanaged
def accepts(counter: int, log_odds: float) -> bool:
    """True with the chance min(1, exp(log_odds)). Most proposals are poor, and are refused without a logarithm."""
    u = uniform(counter)
    return log_odds >= 0 or (u * (1 - log_odds + 0.5 * log_odds**2) < 1 and np.log(u) < log_odds)
