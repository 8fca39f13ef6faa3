"""The compiled sampler for outcomes that depend on counts: Gibbs updates, swaps between neighbours, and tempering."""

from typing import Any

import numpy as np
from numba import njit

from poolkit.core.arrays import Array
from poolkit.decoding.random_kernel import exchange, neighbour, uniform


@njit(cache=True, inline="always")
def _fit(table: Array, kind: Array, count: Array, total: int) -> Any:
    row, last, fit = min(max(total, 0), len(table) - 1), table.shape[2] - 1, 0.0
    for j in range(len(kind)):
        fit += table[row, kind[j], min(count[j], last)]
    return fit


@njit(cache=True, inline="always")
def _shift(starts: Array, wells: Array, table: Array, row: int, kind: Array, count: Array, i: int, by: int) -> Any:
    """Add a sample to its wells' counts or take it out. Returns the change in log likelihood."""
    last, change = table.shape[2] - 1, 0.0
    for e in range(starts[i], starts[i + 1]):
        j = wells[e]
        change += table[row, kind[j], min(count[j] + by, last)] - table[row, kind[j], min(count[j], last)]
        count[j] += by
    return change


@njit(cache=True)
def advance(problem: Any, chain: Any, focus: Any, betas: Array, sweeps: int, tally: Array) -> None:
    """Run sweeps. `tally` gains, by sample, the cold and the hottest conditional probability and the visits."""
    starts, wells, log_odds, kind, table = problem
    states, counts, order, random = chain
    visits, active, period, member_starts, members = focus
    last, rows, fits = table.shape[2] - 1, len(table), np.zeros(len(betas))
    totals = states.sum(axis=1)
    for sweep in range(sweeps):
        for level in range(len(betas)):
            beta, replica = betas[level], order[level]
            on, count, total = states[replica], counts[replica], totals[replica]
            stale, up, down = rows > 1, 0.0, 0.0  # what one positive more or fewer in the run does to all wells
            for v in range(active + (len(visits) - active - sweep % period + period - 1) // period):
                i = visits[v if v < active else active + sweep % period + (v - active) * period]
                if stale:
                    stale, up, down = False, 0.0, 0.0
                    if total < rows:
                        now = _fit(table, kind, count, total)
                        up, down = _fit(table, kind, count, total + 1) - now, _fit(table, kind, count, total - 1) - now
                by = 1 - 2 * on[i]
                row, change = min(total + by, rows - 1), down if on[i] else up
                for e in range(starts[i], starts[i + 1]):
                    j = wells[e]
                    change += table[row, kind[j], min(count[j] + by, last)] - table[row, kind[j], min(count[j], last)]
                odds = np.exp(min(beta * change + by * log_odds[i], 60.0))
                flip = odds / (1 + odds)
                if level == 0:
                    tally[0, i] += 1 - flip if on[i] else flip
                    tally[2, i] += 1
                if level == len(betas) - 1:
                    tally[1, i] += 1 - flip if on[i] else flip
                if uniform(random) < flip:
                    _shift(starts, wells, table, 0, kind, count, i, by)
                    on[i] += by
                    total += by
                    stale = rows > 1
                if v >= active:
                    continue
                other = neighbour(random, i, starts, wells, member_starts, members)
                if on[other] != on[i]:
                    leaves, joins = (i, other) if on[i] else (other, i)
                    row = min(total, rows - 1)
                    change = _shift(starts, wells, table, row, kind, count, leaves, -1)
                    change += _shift(starts, wells, table, row, kind, count, joins, 1)
                    if uniform(random) < np.exp(min(beta * change + log_odds[joins] - log_odds[leaves], 0.0)):
                        on[leaves], on[joins], stale = 0, 1, rows > 1
                    else:
                        _shift(starts, wells, table, 0, kind, count, joins, -1)
                        _shift(starts, wells, table, 0, kind, count, leaves, 1)
            totals[replica] = total
            if len(betas) > 1:
                fits[replica] = _fit(table, kind, count, total)
        exchange(random, order, fits, betas, sweep)
