"""A small, fast random number generator for the compiled samplers, and the exchange step that they share."""

from typing import Any

import numpy as np
from numba import njit

from poolkit.core.arrays import Array


@njit(cache=True, inline="always")
def uniform(state: Array) -> Any:
    """A number from 0 to below 1, by splitmix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z >> np.uint64(11)) * (1.0 / 2**53)


@njit(cache=True, inline="always")
def neighbour(state: Array, sample: int, starts: Array, wells: Array, member_starts: Array, members: Array) -> Any:
    """A random member of a random well of the sample; the sample itself if there is none."""
    if starts[sample] == starts[sample + 1]:
        return sample
    well = wells[starts[sample] + int(uniform(state) * (starts[sample + 1] - starts[sample]))]
    first = member_starts[well]
    return members[first + int(uniform(state) * (member_starts[well + 1] - first))]


@njit(cache=True)
def exchange(state: Array, order: Array, fit: Array, betas: Array, sweep: int) -> None:
    """Let replicas at neighbouring temperatures trade places; even and odd pairs take turns."""
    for low in range(sweep % 2, len(betas) - 1, 2):
        cold, hot = order[low], order[low + 1]
        if np.log(uniform(state) + 1e-300) < (betas[low] - betas[low + 1]) * (fit[hot] - fit[cold]):
            order[low], order[low + 1] = hot, cold
