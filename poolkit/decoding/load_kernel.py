"""The compiled sampler for quantitative readings. Each sample is off (-1) or has the level of one of the model's loads.

A sweep offers each sample that it visits a birth or a death, and then lets the positives be nudged and hop.
`moves_kernel` has the account of visits, hops and exchanges. A positive that hops takes its load along.

Birth and death. A sample that is off is offered a level, drawn from the usual loads or from near the least load that
its wells have left unexplained. One that is on is offered to go off. The unexplained load is worked out without the
sample's own, so the chance of proposing a level is the same seen from either state. Dividing the posterior odds by it
gives the Metropolis-Hastings ratio of a birth, and the inverse is that of a death. The tally takes those odds as a
probability, whose mean is the sample's.

Nudge. A positive is offered a level near its own, up or down with the same chance, so the Metropolis rule applies.
A level off either end of the scale is refused, in a birth as well.

A well's log likelihood is looked up by the leading bits of its summed load, which spares a logarithm each time.
Throughout, i is a sample, j a well, and e a place in `Graph.wells`.
"""

from typing import NamedTuple

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import Kernel, helper
from poolkit.decoding.moves_kernel import HOPS, chance_of, exchange, neighbour, visited, visits_in, workspace
from poolkit.decoding.random_kernel import accepts, below, uniform
from poolkit.decoding.records import (
    COLD_CHANCE,
    HOT_CHANCE,
    LEVEL_SUM,
    LEVEL_VISITS,
    VISITS,
    Chain,
    Focus,
    Graph,
    Turn,
    Workspace,
)

OFF = -1
SHIFT = 46
"""Keeps a float's exponent and six bits more: 64 bins for each doubling."""
BINS_A_DOUBLING = 1 << (52 - SHIFT)
_FROM_PRIOR = 0.3
"""The share of births that are drawn from the usual loads though the wells suggest one."""
_NUDGES = 2
_SHORT_NUDGES = 0.7
"""This share of nudges stays within the usual reach. The others go up to `_LONG_NUDGE` times as far."""
_LONG_NUDGE = 8


class LoadWells(NamedTuple):
    """The log likelihood of each well."""

    curve: Array
    """By well."""
    table: Array
    """By curve, count of positives (the last stands for any more) and bin of summed load."""
    first_bin: int
    """The leading bits of the loads in bin 0."""
    implied: Array
    """By well: the summed load that fits its number best; infinite where there is no number."""


class LoadPrior(NamedTuple):
    """Whether each sample is positive, and with what load, before these wells are read."""

    log_odds: Array
    profile: Array
    """Each sample's row of `log_weights`."""
    log_weights: Array
    """By profile and level, for a sample that is positive."""


class Levels(NamedTuple):
    """The loads that a positive can have, and how one is proposed."""

    loads: Array
    """By level, rising."""
    quantiles: Array
    """Levels at evenly spaced quantiles of the usual loads."""
    shares: Array
    """By level: its share of `quantiles`."""
    of_bin: Array
    """The level for each bin of summed load."""
    width: float
    """How many levels a proposal reaches to either side, in the cold replica."""


class LoadProblem(NamedTuple):
    """What the sampler for loads is given."""

    graph: Graph
    wells: LoadWells
    prior: LoadPrior
    levels: Levels


class _LoadReplica(NamedTuple):
    state: Array
    """By sample: its level, or OFF."""
    counts: Array
    """By well."""
    sums: Array
    """By well: the summed load of its positives."""


@helper
def _bin(wells: LoadWells, load: float) -> int:
    leading_bits = int(np.float64(load).view(np.int64) >> SHIFT)
    return int(min(max(leading_bits - wells.first_bin, 0), wells.table.shape[2] - 1))


@helper
def _fit(graph: Graph, wells: LoadWells, replica: _LoadReplica, i: int, more: int, extra: float) -> float:
    """The log likelihood of a sample's wells, were they to hold `more` positives and `extra` load."""
    fit = 0.0
    for e in range(graph.starts[i], graph.starts[i + 1]):
        j = graph.wells[e]
        count = min(replica.counts[j] + more, wells.table.shape[1] - 1)
        load_bin = _bin(wells, replica.sums[j] + extra) if count else 0
        fit += wells.table[wells.curve[j], count, load_bin]
    return fit


@helper
def _fit_of_all(wells: LoadWells, replica: _LoadReplica) -> float:
    fit = 0.0
    for j in range(len(wells.curve)):
        count = min(replica.counts[j], wells.table.shape[1] - 1)
        fit += wells.table[wells.curve[j], count, _bin(wells, replica.sums[j])]
    return fit


@helper
def _add(graph: Graph, replica: _LoadReplica, i: int, more: int, extra: float) -> None:
    """Add positives and load to a sample's wells. A well that is left empty keeps no rounding error."""
    for e in range(graph.starts[i], graph.starts[i + 1]):
        j = graph.wells[e]
        replica.counts[j] += more
        replica.sums[j] = replica.sums[j] + extra if replica.counts[j] else 0.0


@helper
def _reach(levels: Levels, beta: float) -> int:
    """How many levels a proposal reaches to either side. A hotter replica's likelihood is wider."""
    return int(levels.width / np.sqrt(beta)) + 1


@helper
def _births_and_deaths(
    problem: LoadProblem, replica: _LoadReplica, focus: Focus, turn: Turn, draw: int, held: Array, tally: Array
) -> tuple[int, int]:
    """Offer each visited sample a birth or a death. Returns how many active positives `held` lists, and the draw."""
    graph, wells, prior, levels = problem
    state, loads = replica.state, levels.loads
    reach = _reach(levels, turn.beta)
    window = 2 * reach + 1
    positives = 0
    for visit in range(visits_in(focus, turn.sweep)):
        i = visited(focus, turn.sweep, visit)
        on = state[i] != OFF
        unexplained = np.inf
        for e in range(graph.starts[i], graph.starts[i + 1]):
            j = graph.wells[e]
            unexplained = min(unexplained, wells.implied[j] - replica.sums[j])
        if on:
            unexplained += loads[state[i]]
        guided = loads[0] < unexplained < np.inf
        centre = levels.of_bin[_bin(wells, unexplained)]

        draw += 3
        if on:
            level = state[i]
        elif guided and uniform(draw - 2) > _FROM_PRIOR:
            level = centre - reach + below(draw - 1, window)
        else:
            level = levels.quantiles[below(draw - 1, len(levels.quantiles))]

        chance = 0.0
        if 0 <= level < len(loads):
            proposal = levels.shares[level]
            if guided:
                proposal *= _FROM_PRIOR
                if abs(level - centre) <= reach:
                    proposal += (1 - _FROM_PRIOR) / window
            by = -1 if on else 1
            changed = _fit(graph, wells, replica, i, by, by * loads[level])
            gain = by * (changed - _fit(graph, wells, replica, i, 0, 0.0))
            odds = turn.beta * gain + prior.log_odds[i] + prior.log_weights[prior.profile[i], level]
            odds -= np.log(proposal + 1e-300)
            if turn.cold or turn.hottest:
                chance = chance_of(odds)
            if accepts(draw, by * odds):
                _add(graph, replica, i, by, by * loads[level])
                state[i] = OFF if on else level

        if turn.hottest:
            tally[HOT_CHANCE, i] += chance
        if turn.cold:
            tally[COLD_CHANCE, i] += chance
            tally[VISITS, i] += 1
            if state[i] != OFF:
                tally[LEVEL_SUM, i] += state[i]
                tally[LEVEL_VISITS, i] += 1
        if state[i] != OFF and visit < focus.active:
            held[positives] = i
            positives += 1
    return positives, draw


@helper
def _nudged(level: int, reach: int, counter: int) -> int:
    """A random level near this one. It uses `counter` and the next one."""
    if uniform(counter) >= _SHORT_NUDGES:
        reach *= _LONG_NUDGE
    return level - reach + below(counter + 1, 2 * reach + 1)


@helper
def _nudges_and_hops(
    problem: LoadProblem, replica: _LoadReplica, focus: Focus, beta: float, draw: int, held: Array, appeal: Array
) -> int:
    """Once for each positive in `held`: lift a random one out, nudge its load, let it hop, and put it down again."""
    graph, wells, prior, levels = problem
    state, loads = replica.state, levels.loads
    reach = _reach(levels, beta)
    for _ in range(len(held)):
        draw += 1
        slot = below(draw, len(held))
        here = held[slot]
        if graph.starts[here] == graph.starts[here + 1]:
            continue
        level = state[here]
        state[here] = OFF
        _add(graph, replica, here, -1, -loads[level])
        empty = _fit(graph, wells, replica, here, 0, 0.0)
        worth = beta * (_fit(graph, wells, replica, here, 1, loads[level]) - empty)
        worth += prior.log_weights[prior.profile[here], level] + appeal[here]
        for move in range(_NUDGES + HOPS):
            draw += 3
            if move < _NUDGES:
                other, new_level = here, _nudged(level, reach, draw - 2)
            else:
                other, new_level = neighbour(graph, focus, here, draw - 2), level
            unmoved = other == here and new_level == level
            if unmoved or state[other] != OFF or not 0 <= new_level < len(loads):
                continue
            other_empty = empty if other == here else _fit(graph, wells, replica, other, 0, 0.0)
            offer = beta * (_fit(graph, wells, replica, other, 1, loads[new_level]) - other_empty)
            offer += prior.log_weights[prior.profile[other], new_level] + appeal[other]
            if accepts(draw, offer - worth):
                here, level = other, new_level
                worth, empty = offer, other_empty
        _add(graph, replica, here, 1, loads[level])
        state[here] = level
        held[slot] = here
    return draw


def _advance(
    problem: LoadProblem,
    chain: Chain,
    focus: Focus,
    betas: Array,
    sweeps: int,
    tally: Array,
    space: Workspace,
    sums: Array,
) -> None:
    """`sums` starts at 0, for each replica and well."""
    graph, wells, levels = problem.graph, problem.wells, problem.levels
    appeal, fits, held = space
    for r in range(len(chain.states)):
        replica = _LoadReplica(chain.states[r], chain.counts[r], sums[r])
        for i in range(len(replica.state)):
            if replica.state[i] != OFF:
                _add(graph, replica, i, 0, levels.loads[replica.state[i]])

    draw = chain.counter[0]
    for sweep in range(sweeps):
        for rung in range(len(betas)):
            r = chain.order[rung]
            replica = _LoadReplica(chain.states[r], chain.counts[r], sums[r])
            turn = Turn(sweep, betas[rung], cold=rung == 0, hottest=rung == len(betas) - 1)
            positives, draw = _births_and_deaths(problem, replica, focus, turn, draw, held, tally)
            draw = _nudges_and_hops(problem, replica, focus, turn.beta, draw, held[:positives], appeal)
            if len(betas) > 1:
                fits[r] = _fit_of_all(wells, replica)
        exchange(draw + 1, chain.order, fits, betas, sweep)
        draw += len(betas)
    chain.counter[0] = draw


_KERNEL = Kernel(_advance)


def advance(problem: LoadProblem, chain: Chain, focus: Focus, betas: Array, sweeps: int, tally: Array) -> None:
    """Run sweeps of every replica, and add to the tally. Uncompiled, even a small run would outlast the compiling."""
    space = workspace(problem.graph, problem.prior.log_odds, focus, len(betas))
    _KERNEL.compiled(problem, chain, focus, betas, sweeps, tally, space, np.zeros(chain.counts.shape))
