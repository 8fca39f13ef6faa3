"""The compiled sampler for quantitative readings. Each sample is off (-1) or carries one of the model's loads.

A well's density is looked up by the leading bits of its summed load, which spares a logarithm for each look-up.
"""

from typing import Any

import numpy as np
from numba import njit

from poolkit.core.arrays import Array
from poolkit.decoding.random_kernel import exchange, neighbour, uniform

SHIFT = 46
"""Keeps a float's exponent and six bits more: 64 bins for each doubling."""
_FROM_PRIOR = 0.3
_NO_LEVEL = -(10**6)


@njit(cache=True, inline="always")
def _bin(load: float, first_bin: int, bins: int) -> Any:
    return min(max((np.float64(load).view(np.int64) >> SHIFT) - first_bin, 0), bins - 1)


@njit(cache=True, inline="always")
def _well(mix: Array, density: Array, curve: Array, first_bin: int, j: int, count: int, load: float) -> Any:
    k = min(count, mix.shape[1] - 1)
    return mix[j, k, 0] + mix[j, k, 1] * density[curve[j], _bin(load, first_bin, density.shape[1])]


@njit(cache=True)
def advance(problem: Any, chain: Any, focus: Any, betas: Array, sweeps: int, tally: Array) -> None:
    """Run sweeps. `tally` gains, by sample, the cold and the hottest probability, the visits, and sums of levels."""
    starts, wells, log_odds, mix, density, curve, first_bin, implied, loads, prior, quantiles, level_of, width = problem
    states, counts, order, random = chain
    visits, active, period, member_starts, members = focus
    levels, n_wells, fits = len(loads), len(curve), np.zeros(len(betas))
    sums, likes = np.zeros((len(states), n_wells)), np.zeros((len(states), n_wells))
    for replica in range(len(states)):
        for i in np.flatnonzero(states[replica] >= 0):
            for e in range(starts[i], starts[i + 1]):
                sums[replica, wells[e]] += loads[states[replica, i]]
        for j in range(n_wells):
            likes[replica, j] = _well(mix, density, curve, first_bin, j, counts[replica, j], sums[replica, j])

    for sweep in range(sweeps):
        for rung in range(len(betas)):
            beta, replica = betas[rung], order[rung]
            state, count, summed, like = states[replica], counts[replica], sums[replica], likes[replica]
            half = int(width / np.sqrt(beta)) + 1

            def change(i: int, new: int, keep: bool) -> Any:
                """The likelihood ratio of giving a sample another level; made so if `keep`."""
                old = state[i]  # noqa: B023
                by = (loads[new] if new >= 0 else 0.0) - (loads[old] if old >= 0 else 0.0)
                more, ratio = int(new >= 0) - int(old >= 0), 1.0
                for e in range(starts[i], starts[i + 1]):
                    j = wells[e]
                    load = max(summed[j] + by, 0.0) if count[j] + more else 0.0  # noqa: B023
                    value = _well(mix, density, curve, first_bin, j, count[j] + more, load)  # noqa: B023
                    ratio = min(max(ratio * value / like[j], 1e-150), 1e150)  # noqa: B023
                    if keep:
                        count[j], summed[j], like[j] = count[j] + more, load, value  # noqa: B023
                if keep:
                    state[i] = new  # noqa: B023
                return ratio

            for v in range(active + (len(visits) - active - sweep % period + period - 1) // period):
                i = visits[v if v < active else active + sweep % period + (v - active) * period]
                old = state[i]

                # Birth or death. A newcomer's load is often the least that its wells have left unexplained.
                spare = np.inf
                for e in range(starts[i], starts[i + 1]):
                    j = wells[e]
                    if implied[j] > 0:
                        spare = min(spare, implied[j] - summed[j] + (loads[old] if old >= 0 else 0.0))
                guided = loads[0] < spare < np.inf
                centre = level_of[_bin(spare, first_bin, len(level_of))] if guided else _NO_LEVEL
                level = old
                if old < 0 and guided and uniform(random) > _FROM_PRIOR:
                    level = centre - half + int(uniform(random) * (2 * half + 1))
                elif old < 0:
                    level = np.searchsorted(quantiles, uniform(random))
                chance = 0.0
                if 0 <= level < levels:
                    proposal = prior[level]
                    if guided:
                        near = abs(level - centre) <= half
                        proposal = _FROM_PRIOR * proposal + (1 - _FROM_PRIOR) * near / (2 * half + 1)
                    new = level if old < 0 else -1
                    fit = beta * np.log(change(i, new, False))
                    odds = np.exp(min((fit if old < 0 else -fit) + log_odds[i], 200.0)) * prior[level] / proposal
                    chance = odds / (1 + odds)
                    if uniform(random) * (1.0 if old < 0 else odds) < (odds if old < 0 else 1.0):
                        change(i, new, True)
                if rung == 0:
                    tally[0, i] += chance
                    tally[2, i] += 1
                    if state[i] >= 0:
                        tally[3, i] += state[i]
                        tally[4, i] += 1
                if rung == len(betas) - 1:
                    tally[1, i] += chance

                # A change of load: mostly small, now and then a leap.
                for _ in range(3 if state[i] >= 0 else 0):
                    reach = half if uniform(random) < 0.7 else 8 * half
                    new = state[i] - reach + int(uniform(random) * (2 * reach + 1))
                    if 0 <= new < levels:
                        odds = change(i, new, False) ** beta * prior[new] / prior[state[i]]
                        if uniform(random) < odds:
                            change(i, new, True)

                # A trade of loads with a sample in one of the same wells.
                for _ in range(2 if v < active else 0):
                    other = neighbour(random, i, starts, wells, member_starts, members)
                    mine, theirs = state[i], state[other]
                    if mine != theirs:
                        fit = beta * np.log(change(i, theirs, True) * change(other, mine, False))
                        shift = (int(theirs >= 0) - int(mine >= 0)) * (log_odds[i] - log_odds[other])
                        if uniform(random) < np.exp(min(fit + shift, 0.0)):
                            change(other, mine, True)
                        else:
                            change(i, mine, True)
            if len(betas) > 1:
                fits[replica] = np.log(like).sum()
        exchange(random, order, fits, betas, sweep)
