"""The compiled sampler for quantitative readings. Each sample is off (-1) or carries one of the model's loads.

A well's log likelihood is looked up by the leading bits of its summed load, which spares a logarithm each time.
"""

from typing import Any

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import compiled, inlined, unmanaged
from poolkit.decoding.random_kernel import accepts, exchange, uniform

SHIFT = 46
"""Keeps a float's exponent and six bits more: 64 bins for each doubling."""
BINS_A_DOUBLING = 1 << (52 - SHIFT)
_FROM_PRIOR = 0.3
_NUDGES = 2
_HOPS = 6


@inlined
def _bin(load: float, first_bin: int, bins: int) -> Any:
    return min(max((np.float64(load).view(np.int64) >> SHIFT) - first_bin, 0), bins - 1)


@inlined
def _fit(wells: Any, replica: int, i: int, more: int, extra: float) -> Any:
    """The log likelihood of a sample's wells, were they to hold `more` positives and `extra` load."""
    starts, indices, curve, table, first_bin, counts, sums = wells
    fit = 0.0
    for e in range(starts[i], starts[i + 1]):
        j = indices[e]
        k = min(counts[replica, j] + more, table.shape[1] - 1)
        fit += table[curve[j], k, _bin(sums[replica, j] + extra, first_bin, table.shape[2]) if k else 0]
    return fit


@inlined
def _add(wells: Any, replica: int, i: int, more: int, extra: float) -> None:
    starts, indices, _, _, _, counts, sums = wells
    for e in range(starts[i], starts[i + 1]):
        j = indices[e]
        counts[replica, j] += more
        sums[replica, j] = sums[replica, j] + extra if counts[replica, j] else 0.0


@unmanaged
def _sweep(problem: Any, wells: Any, state: Array, replica: int, focus: Any, turn: Any, scratch: Any) -> Any:
    graph, log_odds, _, _, first_bin, implied, loads, log_prior, quantiles, shares, level_of, width, profile = problem
    starts, indices, sums = graph[0], graph[1], wells[6]
    visits, active, period, near_starts, near = focus
    beta, sweep, draw, cold, hottest = turn
    held, appeal, tally = scratch
    half, positives = int(width / np.sqrt(beta)) + 1, 0

    # Births and deaths. A newcomer's load is often the least that its wells have left unexplained.
    for v in range(active + (len(visits) - active - sweep % period + period - 1) // period):
        i = visits[v if v < active else active + sweep % period + (v - active) * period]
        level, spare = state[i], np.inf
        for e in range(starts[i], starts[i + 1]):
            spare = min(spare, implied[indices[e]] - sums[replica, indices[e]])
        spare += loads[level] if level >= 0 else 0.0
        guided = loads[0] < spare < np.inf
        centre, on, chance = level_of[_bin(spare, first_bin, len(level_of))], int(level >= 0), 0.0
        draw += 3
        if not on and guided and uniform(draw - 2) > _FROM_PRIOR:
            level = centre - half + int(uniform(draw - 1) * (2 * half + 1))
        elif not on:
            level = quantiles[int(uniform(draw - 1) * len(quantiles))]
        if 0 <= level < len(loads):
            proposal = shares[level]
            if guided:
                proposal = _FROM_PRIOR * proposal + (1 - _FROM_PRIOR) * (abs(level - centre) <= half) / (2 * half + 1)
            by = 1 - 2 * on
            fit = by * (_fit(wells, replica, i, by, by * loads[level]) - _fit(wells, replica, i, 0, 0.0))
            odds = beta * fit + log_odds[i] + log_prior[profile[i], level] - np.log(proposal + 1e-300)
            if cold or hottest:
                chance = 1 / (1 + np.exp(min(-odds, 700.0)))
            if accepts(draw, by * odds):
                _add(wells, replica, i, by, by * loads[level])
                state[i] = -1 if on else level
        tally[1, i] += chance * hottest
        if cold:
            tally[0, i] += chance
            tally[2, i] += 1
            tally[3, i] += max(state[i], 0)
            tally[4, i] += state[i] >= 0
        if state[i] >= 0 and v < active:
            held[positives] = i
            positives += 1

    # Lift a positive out, nudge its load, let it hop between samples that share a well, and put it down again.
    for _ in range(positives):
        draw += 1
        slot = int(uniform(draw) * positives)
        here = held[slot]
        if starts[here] == starts[here + 1]:
            continue
        level, state[here] = state[here], -1
        _add(wells, replica, here, -1, -loads[level])
        empty = _fit(wells, replica, here, 0, 0.0)
        worth = beta * (_fit(wells, replica, here, 1, loads[level]) - empty)
        worth += log_prior[profile[here], level] + appeal[here]
        for move in range(_NUDGES + _HOPS):
            draw += 3
            other, new, without = here, level, empty
            if move < _NUDGES:
                reach = half if uniform(draw - 2) < 0.7 else 8 * half
                new = level - reach + int(uniform(draw - 1) * (2 * reach + 1))
            else:
                j = indices[starts[here] + int(uniform(draw - 2) * (starts[here + 1] - starts[here]))]
                other = near[near_starts[j] + int(uniform(draw - 1) * (near_starts[j + 1] - near_starts[j]))]
            if state[other] >= 0 or not 0 <= new < len(loads) or (other == here and new == level):
                continue
            if other != here:
                without = _fit(wells, replica, other, 0, 0.0)
            offer = beta * (_fit(wells, replica, other, 1, loads[new]) - without)
            offer += log_prior[profile[other], new] + appeal[other]
            if accepts(draw, offer - worth):
                here, level, worth, empty = other, new, offer, without
        _add(wells, replica, here, 1, loads[level])
        state[here], held[slot] = level, here
    return draw


@compiled
def advance(problem: Any, chain: Any, focus: Any, betas: Array, sweeps: int, tally: Array) -> None:
    """Run sweeps. `tally` gains, by sample, the cold and the hottest probability, the visits, and sums of levels."""
    graph, log_odds, curve, table, first_bin, _, loads = problem[:7]
    states, counts, order, random = chain
    sums, fits, draw = np.zeros(counts.shape), np.zeros(len(betas)), random[0]
    wells = graph[0], graph[1], curve, table, first_bin, counts, sums
    appeal = log_odds - np.log(np.maximum(np.diff(graph[0]), 1))  # a sample in many wells is proposed more often
    scratch = np.zeros(focus[1] + 1, np.int64), appeal, tally
    for replica in range(len(states)):
        for i in range(states.shape[1]):
            if states[replica, i] >= 0:
                _add(wells, replica, i, 0, loads[states[replica, i]])
    for sweep in range(sweeps):
        for rung in range(len(betas)):
            replica = order[rung]
            turn = betas[rung], sweep, draw, rung == 0, rung == len(betas) - 1
            draw = _sweep(problem, wells, states[replica], replica, focus, turn, scratch)
            fits[replica] = 0.0
            for j in range(len(curve) if len(betas) > 1 else 0):
                k = min(counts[replica, j], table.shape[1] - 1)
                fits[replica] += table[curve[j], k, _bin(sums[replica, j], first_bin, table.shape[2])]
        exchange(draw + 1, order, fits, betas, sweep)
        draw += len(betas)
    random[0] = draw
