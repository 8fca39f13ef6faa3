"""The compiled sampler for outcomes that depend on counts: flips, moves of a positive to a neighbour, and tempering.

Few flips are accepted, so each replica keeps what every sample would gain by turning positive, and updates that only
when one does.
"""

from typing import Any

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import compiled, unmanaged
from poolkit.decoding.random_kernel import accepts, exchange, uniform

_HOPS = 6
_TALLY_EVERY = 3
"""Coprime to the period of the dormant samples, so that each is tallied."""


@unmanaged
def _fit(table: Array, kind: Array, count: Array, total: int) -> Any:
    row, last, fit = min(max(total, 0), len(table) - 1), table.shape[2] - 1, 0.0
    for j in range(len(kind)):
        fit += table[row, kind[j], min(count[j], last)]
    return fit


@compiled
def _refresh(graph: Any, step: Array, kind: Array, count: Array, gains: Array) -> None:
    starts, wells = graph[0], graph[1]
    for i in range(len(gains)):
        gains[i] = 0.0
        for e in range(starts[i], starts[i + 1]):
            gains[i] += step[kind[wells[e]], min(count[wells[e]], step.shape[1] - 1)]


@unmanaged
def _shift(graph: Any, step: Array, kind: Array, count: Array, gains: Array, i: int, by: int) -> None:
    """Add a sample to its wells' counts, or take it out."""
    starts, wells, member_starts, members = graph
    last = step.shape[1] - 1
    for e in range(starts[i], starts[i + 1]):
        j = wells[e]
        change = step[kind[j], min(count[j] + by, last)] - step[kind[j], min(count[j], last)]
        count[j] += by
        if change:
            for m in range(member_starts[j], member_starts[j + 1]):
                gains[members[m]] += change


@compiled
def advance(problem: Any, chain: Any, focus: Any, betas: Array, sweeps: int, tally: Array) -> None:
    """Run sweeps. `tally` gains, by sample, the cold and the hottest conditional probability and the visits."""
    graph, log_odds, kind, table, steps = problem
    starts, wells = graph[0], graph[1]
    states, counts, order, random = chain
    visits, active, period, near_starts, near = focus
    last, top, draw = table.shape[2] - 1, len(table) - 1, random[0]
    fits, totals, held = np.zeros(len(betas)), states.sum(axis=1), np.zeros(active + 1, np.int64)
    all_gains = np.zeros(states.shape)
    appeal = log_odds - np.log(np.maximum(np.diff(starts), 1))  # a sample in many wells is proposed more often
    for replica in range(len(states)):
        _refresh(graph, steps[min(totals[replica] + 1, top)], kind, counts[replica], all_gains[replica])

    for sweep in range(sweeps):
        for rung in range(len(betas)):
            beta, replica = betas[rung], order[rung]
            on, count, gains, total = states[replica], counts[replica], all_gains[replica], totals[replica]
            step, positives = steps[min(total + 1, top)], 0
            stale, up, down = top > 0, 0.0, 0.0  # what one positive more or fewer in the run does to all wells
            tallies = sweep % _TALLY_EVERY == 0 and (rung == 0 or rung == len(betas) - 1)
            for v in range(active + (len(visits) - active - sweep % period + period - 1) // period):
                i = visits[v if v < active else active + sweep % period + (v - active) * period]
                if stale:
                    stale, now = False, _fit(table, kind, count, total)
                    up, down = _fit(table, kind, count, total + 1) - now, _fit(table, kind, count, total - 1) - now
                gain = up + gains[i]
                if on[i]:
                    gain, row = -down, min(total - 1, top)
                    for e in range(starts[i], starts[i + 1]):
                        gain += steps[row, kind[wells[e]], min(count[wells[e]] - 1, last)]
                odds = beta * gain + log_odds[i]
                if tallies:
                    chance = 1 / (1 + np.exp(min(-odds, 700.0)))
                    tally[0, i] += chance * (rung == 0)
                    tally[1, i] += chance * (rung == len(betas) - 1)
                    tally[2, i] += rung == 0
                draw += 1
                # The small handicap keeps a sample at even odds from flipping in lockstep with the sweeps.
                if accepts(draw, (-odds if on[i] else odds) - 0.1 * (abs(odds) < 1)):
                    by = 1 - 2 * on[i]
                    _shift(graph, step, kind, count, gains, i, by)
                    on[i] += by
                    total += by
                    if top and total <= top + 1:
                        stale, step = True, steps[min(total + 1, top)]
                        _refresh(graph, step, kind, count, gains)
                if on[i] and v < active:
                    held[positives] = i
                    positives += 1

            # Lift a positive out, let it hop between samples that share a well, and put it down again.
            row = min(total, top)
            for _ in range(positives):
                draw += 1
                slot = int(uniform(draw) * positives)
                first = here = held[slot]
                if starts[first] == starts[first + 1]:
                    continue
                on[first], worth = 0, appeal[first]
                for e in range(starts[first], starts[first + 1]):
                    count[wells[e]] -= 1
                    worth += beta * steps[row, kind[wells[e]], min(count[wells[e]], last)]
                for _ in range(_HOPS):
                    draw += 3
                    j = wells[starts[here] + int(uniform(draw - 2) * (starts[here + 1] - starts[here]))]
                    other = near[near_starts[j] + int(uniform(draw - 1) * (near_starts[j + 1] - near_starts[j]))]
                    if on[other]:
                        continue
                    offer = appeal[other]
                    for e in range(starts[other], starts[other + 1]):
                        offer += beta * steps[row, kind[wells[e]], min(count[wells[e]], last)]
                    if accepts(draw, offer - worth):
                        here, worth = other, offer
                for e in range(starts[first], starts[first + 1]):
                    count[wells[e]] += 1
                if here != first:
                    _shift(graph, step, kind, count, gains, first, -1)
                    _shift(graph, step, kind, count, gains, here, 1)
                on[here], held[slot] = 1, here
            totals[replica] = total
            if len(betas) > 1:
                fits[replica] = _fit(table, kind, count, total)
        exchange(draw + 1, order, fits, betas, sweep)
        draw += len(betas)
    random[0] = draw
