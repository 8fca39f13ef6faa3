"""The sampler for outcomes that depend on counts. Each sample is off (0) or on (1).

A sweep offers each sample that it visits a flip, and then lets the positives hop. `moves_kernel` has the account of
visits, hops and exchanges.

Flip. A sample's log odds given all the others are its prior's plus beta times what its wells gain by it. Taking the
flip with the chance min(1, odds of the other state) is the Metropolis rule, which keeps the posterior. Near even odds
`_HANDICAP` departs from that rule: it widens the log odds between a sample's two states by up to its own size. The
tally takes the conditional probability itself, which varies less than the state and has no handicap in it.

Few flips are accepted, so each replica keeps what every sample would gain by turning positive, and updates that only
when one does. Throughout, i is a sample, j a well, and e a place in `Graph.wells`.
"""

from typing import NamedTuple

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import Kernel, helper, row_of
from poolkit.decoding.moves_kernel import HOPS, chance_of, exchange, neighbour, visited, visits_in, workspace
from poolkit.decoding.random_kernel import accepts, below
from poolkit.decoding.records import COLD_CHANCE, HOT_CHANCE, VISITS, Chain, Focus, Graph, Turn, Workspace

_TALLY_EVERY = 3
"""Coprime to the period of the dormant samples, so that each is tallied."""
_HANDICAP = 0.1
"""Keeps a sample at even odds from flipping in lockstep with the sweeps."""
_STEPS_A_VISIT, _STEPS_A_WELL = 4, 15
"""Roughly what a sweep costs. The wells stand for the hops, since there are more positives where there are more."""
_TIMES_WITH_TOTALS = 4
"""Where the run's total matters, each flip renews every gain."""
_SWEEPS_TO_COME = 400
"""A shorter batch is only the start: it is not worth running uncompiled unless this many sweeps would be."""


class CountWells(NamedTuple):
    """The log likelihood of each well."""

    kind: Array
    """By well."""
    table: Array
    """By the run's total, kind and count of positives. The last total and the last count stand for any more."""
    steps: Array
    """Laid out like `table`: what one more positive in the well adds."""


class CountProblem(NamedTuple):
    """What the sampler for counts is given."""

    graph: Graph
    log_odds: Array
    """Each sample's prior."""
    wells: CountWells


class _CountReplica(NamedTuple):
    on: Array
    """By sample."""
    counts: Array
    """By well."""
    gains: Array
    """By sample that is off: the sum of its wells' steps, at a total of one more than now."""


@helper
def _fit(wells: CountWells, counts: Array, total: int) -> float:
    """The log likelihood of all wells."""
    row = min(max(total, 0), len(wells.table) - 1)
    last = wells.table.shape[2] - 1
    fit = 0.0
    for j in range(len(wells.kind)):
        fit += wells.table[row, wells.kind[j], min(counts[j], last)]
    return fit


@helper
def _step(wells: CountWells, total: int, j: int, count: int) -> float:
    """What one more positive adds to the log likelihood of a well that holds `count`."""
    row = min(total, len(wells.steps) - 1)
    return float(wells.steps[row, wells.kind[j], min(count, wells.steps.shape[2] - 1)])


@helper
def _refresh_gains(graph: Graph, wells: CountWells, replica: _CountReplica, total: int) -> None:
    for i in range(len(replica.gains)):
        gain = 0.0
        for e in range(graph.starts[i], graph.starts[i + 1]):
            j = graph.wells[e]
            gain += _step(wells, total + 1, j, replica.counts[j])
        replica.gains[i] = gain


@helper
def _shift(graph: Graph, wells: CountWells, replica: _CountReplica, total: int, i: int, by: int) -> None:
    """Add a sample to its wells' counts or take it out, and pass the change on to their members' gains."""
    for e in range(graph.starts[i], graph.starts[i + 1]):
        j = graph.wells[e]
        count = replica.counts[j]
        change = _step(wells, total + 1, j, count + by) - _step(wells, total + 1, j, count)
        replica.counts[j] = count + by
        if change:
            for m in range(graph.member_starts[j], graph.member_starts[j + 1]):
                replica.gains[graph.members[m]] += change


@helper
def _flips(
    problem: CountProblem,
    replica: _CountReplica,
    focus: Focus,
    turn: Turn,
    total: int,
    draw: int,
    held: Array,
    tally: Array,
) -> tuple[int, int, int]:
    """Offer each visited sample a flip. Returns the total, how many active positives `held` lists, and the draw."""
    graph, log_odds, wells = problem
    on, counts, gains = replica
    last_total = len(wells.table) - 1
    tallied = turn.sweep % _TALLY_EVERY == 0 and (turn.cold or turn.hottest)
    up = down = 0.0  # what one positive more or fewer in the run does to all wells
    stale = last_total > 0
    positives = 0
    for visit in range(visits_in(focus, turn.sweep)):
        i = visited(focus, turn.sweep, visit)
        if stale:
            now = _fit(wells, counts, total)
            up = _fit(wells, counts, total + 1) - now
            down = _fit(wells, counts, total - 1) - now
            stale = False
        if on[i]:
            gain = -down
            for e in range(graph.starts[i], graph.starts[i + 1]):
                j = graph.wells[e]
                gain += _step(wells, total - 1, j, counts[j] - 1)
        else:
            gain = up + gains[i]
        odds = turn.beta * gain + log_odds[i]

        if tallied:
            chance = chance_of(odds)
            if turn.cold:
                tally[COLD_CHANCE, i] += chance
                tally[VISITS, i] += 1
            if turn.hottest:
                tally[HOT_CHANCE, i] += chance

        by = -1 if on[i] else 1
        handicap = _HANDICAP if abs(odds) < 1 else 0.0
        draw += 1
        if accepts(draw, by * odds - handicap):
            _shift(graph, wells, replica, total, i, by)
            on[i] += by
            total += by
            if last_total > 0 and total <= last_total + 1:
                stale = True
                _refresh_gains(graph, wells, replica, total)
        if on[i] and visit < focus.active:
            held[positives] = i
            positives += 1
    return total, positives, draw


@helper
def _worth(graph: Graph, wells: CountWells, counts: Array, total: int, beta: float, i: int, appeal: float) -> float:
    """The log weight of putting a lifted positive down at sample i."""
    worth = appeal
    for e in range(graph.starts[i], graph.starts[i + 1]):
        j = graph.wells[e]
        worth += beta * _step(wells, total, j, counts[j])
    return worth


@helper
def _hops(
    problem: CountProblem,
    replica: _CountReplica,
    focus: Focus,
    beta: float,
    total: int,
    draw: int,
    held: Array,
    appeal: Array,
) -> int:
    """Once for each positive in `held`: lift a random one out, let it hop, and put it down again."""
    graph, wells = problem.graph, problem.wells
    on, counts = replica.on, replica.counts
    for _ in range(len(held)):
        draw += 1
        slot = below(draw, len(held))
        first = here = held[slot]
        if graph.starts[first] == graph.starts[first + 1]:
            continue
        # Most positives land where they were lifted, so the gains are left alone until one has moved.
        on[first] = 0
        for e in range(graph.starts[first], graph.starts[first + 1]):
            counts[graph.wells[e]] -= 1
        worth = _worth(graph, wells, counts, total, beta, first, appeal[first])
        for _ in range(HOPS):
            draw += 3
            other = neighbour(graph, focus, here, draw - 2)
            if on[other]:
                continue
            offer = _worth(graph, wells, counts, total, beta, other, appeal[other])
            if accepts(draw, offer - worth):
                here, worth = other, offer
        for e in range(graph.starts[first], graph.starts[first + 1]):
            counts[graph.wells[e]] += 1
        if here != first:
            _shift(graph, wells, replica, total, first, -1)
            _shift(graph, wells, replica, total, here, 1)
        on[here] = 1
        held[slot] = here
    return draw


def _advance(
    problem: CountProblem,
    chain: Chain,
    focus: Focus,
    betas: Array,
    sweeps: int,
    tally: Array,
    space: Workspace,
    totals: Array,
    gains: Array,
) -> None:
    """`totals` has each replica's count of positives, and `gains` is room for each one's gains."""
    graph, wells = problem.graph, problem.wells
    appeal, fits, held = space
    for r in range(len(chain.states)):
        replica = _CountReplica(row_of(chain.states, r), row_of(chain.counts, r), row_of(gains, r))
        _refresh_gains(graph, wells, replica, totals[r])

    draw = chain.counter[0]
    for sweep in range(sweeps):
        for rung in range(len(betas)):
            r = chain.order[rung]
            replica = _CountReplica(row_of(chain.states, r), row_of(chain.counts, r), row_of(gains, r))
            turn = Turn(sweep, betas[rung], cold=rung == 0, hottest=rung == len(betas) - 1)
            totals[r], positives, draw = _flips(problem, replica, focus, turn, totals[r], draw, held, tally)
            draw = _hops(problem, replica, focus, turn.beta, totals[r], draw, held[:positives], appeal)
            if len(betas) > 1:
                fits[r] = _fit(wells, replica.counts, totals[r])
        exchange(draw + 1, chain.order, fits, betas, sweep)
        draw += len(betas)
    chain.counter[0] = draw


KERNEL = Kernel(_advance)


def advance(problem: CountProblem, chain: Chain, focus: Focus, betas: Array, sweeps: int, tally: Array) -> None:
    """Run sweeps of every replica, and add to the tally."""
    steps_a_sweep = len(betas) * (_STEPS_A_VISIT * visits_in(focus, 0) + _STEPS_A_WELL * len(problem.wells.kind))
    if len(problem.wells.table) > 1:
        steps_a_sweep *= _TIMES_WITH_TOTALS
    if KERNEL.affords(steps_a_sweep * max(sweeps, _SWEEPS_TO_COME)):
        KERNEL.allowance -= steps_a_sweep * sweeps
        run = KERNEL.uncompiled
    else:
        run = KERNEL.compiled
    space = workspace(problem.graph, problem.log_odds, focus, len(betas))
    run(problem, chain, focus, betas, sweeps, tally, space, chain.states.sum(axis=1), np.zeros(chain.states.shape))
