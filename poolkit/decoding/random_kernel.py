"""Random numbers for the samplers.

The generator is splitmix64: each number is a hash of a counter, which a sampler keeps in a local variable, `draw`.
A move takes the last counter that was used, and returns the last one that it used itself.
"""

import math

from poolkit.decoding.compiling import helper, word


@helper
def uniform(counter: int) -> float:
    """A number above 0 and below 1."""
    z = word(word(counter) * 0x9E3779B97F4A7C15)
    z = word((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9)
    z = word((z ^ (z >> 27)) * 0x94D049BB133111EB)
    return ((z >> 12) + 0.5) * (1.0 / 2**52)


@helper
def below(counter: int, limit: int) -> int:
    """A whole number from 0 to `limit` - 1."""
    return int(uniform(counter) * limit)


@helper
def accepts(counter: int, log_odds: float) -> bool:
    """True with the chance min(1, exp(log_odds)). Most proposals are poor, and are refused without a logarithm."""
    if log_odds >= 0:
        return True
    u = uniform(counter)
    if u * (1 - log_odds + 0.5 * (log_odds * log_odds)) >= 1:
        return False
    # As a plain comparison, the compiler would take the logarithm ahead of the test above, every time.
    return math.log(u) / log_odds > 1
