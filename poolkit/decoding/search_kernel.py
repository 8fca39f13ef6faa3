"""The branch and bound behind exact inference.

Samples that are in the same wells with the same prior form a group, and a node of the search is a multiset of groups.
Each step finds the well that has most to gain from another positive, and either adds one of its members or rules that
member out, so no set is met twice. A set's log weight is its prior log odds plus its wells' log likelihoods.

A branch ends when even its best case is under the bar: a set share of the weight found so far, which only grows. Three
bounds give best cases. Each lets every well and the prior have their own way at once, so no real set can exceed it.

- With one more of a group (`_choose`): its wells take their best count with at least one more positive, all other wells
  their best with the slots that remain, and the prior the most that it can still add.
- Below a node (`_hope`): the wells cannot gain more than each at its best, nor more than the widest gain of any one
  sample for each sample added, and every sample added pays its prior.
- Of a total and all larger ones (`_solve`): no likelihood is above 1, so the sets of one total weigh no more than their
  number times the best prior. Once that halves from each total to the next, the rest weigh at most twice as much.

The first two bound each set that is cut, not the sum of them, so the share has to be far below the accuracy wanted.
Throughout, g is a group, j a well, and e a place in `Groups.wells`.
"""

import math
from typing import NamedTuple

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import Kernel, helper, row_of, zeros
from poolkit.decoding.records import ANY_TOTAL, SOLVED, TOO_HARD, UNEXPLAINED

_FEASIBLE = -5e5
"""A set with a lower log weight has an impossible well."""
_HALVING = -0.7
"""Just under the logarithm of a half."""
_NONE = -1
"""In place of a group or a well."""

# The fields of a part's `state`, which lasts from one total to the next.
_TOP = 0
"""The log weight of the heaviest set so far. All sums of weights are in units of that set's."""
_FOUND = 1
"""The summed weight of the sets so far."""
_BUDGET = 2
"""How many steps are left."""


class Groups(NamedTuple):
    """The groups to search among. Group g is in `wells[starts[g] : starts[g + 1]]`."""

    starts: Array
    wells: Array
    """Numbered from 0 within each part."""
    kind: Array
    """By well: its row in a table of log likelihoods."""
    size: Array
    log_odds: Array
    """The prior of each one of a group's members."""


class Task(NamedTuple):
    """Which sets to look for, and how hard."""

    edges: Array
    """A row for each part, and one more: where its groups and its wells begin."""
    parts: Array
    """The ones to search."""
    log_share: Array
    """By part: a branch is cut below this share of the weight found."""
    budget: Array
    """By part: the steps allowed."""
    least: int
    most: int
    """Only totals from `least` to `most` count. For all of them, give 0 and ANY_TOTAL."""
    floor: float
    """Only sets above this log weight count."""


class _Node(NamedTuple):
    """Where the search stands. A group is live while more of its members may be added."""

    counts: Array
    """By well: how many positives it holds."""
    room: Array
    """By well: how many more the live groups could give it."""
    gain: Array
    """By well: the most that its log likelihood can still rise."""
    step_in: Array
    """By well: how its best case changes if the next positive is one of its members."""
    taken: Array
    """By group: how many of its members are positive."""
    step: Array
    """By group: what one more member adds to the log prior, counting the ways to choose it."""
    live: Array
    """The live groups, then the others, from the last that was ruled out to the first."""
    position: Array
    """By group: its place in `live`."""


class _Survey(NamedTuple):
    """What the wells say of a node."""

    log_weight: float
    base: float
    """The log weight if every well had its best case with one slot fewer."""
    wanted: float
    """The sum of the wells' gains."""
    needy: int
    """The well with the most to gain for each member that it has left, or _NONE."""


@helper
def _best_case(table: Array, kind: int, count: int, reach: int) -> float:
    """A well's highest log likelihood with `count` positives or up to `reach` more."""
    last = table.shape[1] - 1
    best: float = table[kind, min(count, last)]
    for k in range(count + 1, min(count + reach, last) + 1):
        best = max(best, table[kind, k])
    return best


@helper
def _prior_limits(groups: Groups) -> tuple[float, float]:
    """The most that further positives can add to the log prior: all of them together, and any one."""
    slack, top_step = 0.0, -math.inf
    for g in range(len(groups.size)):
        size = groups.size[g]
        top_step = max(top_step, groups.log_odds[g] + math.log(size))
        for taken in range(size):
            step = groups.log_odds[g] + math.log((size - taken) / (taken + 1))
            if step <= 0:
                break
            slack += step
    return slack, top_step


@helper
def _add_room(groups: Groups, node: _Node, g: int, members: int) -> None:
    for e in range(groups.starts[g], groups.starts[g + 1]):
        node.room[groups.wells[e]] += members


@helper
def _take(groups: Groups, node: _Node, g: int, change: int) -> None:
    """Make one more of a group's members positive, or one fewer."""
    node.taken[g] += change
    node.step[g] = groups.log_odds[g] + math.log(max(groups.size[g] - node.taken[g], 1) / (node.taken[g] + 1))
    for e in range(groups.starts[g], groups.starts[g + 1]):
        node.counts[groups.wells[e]] += change
        node.room[groups.wells[e]] -= change


@helper
def _rule_out(groups: Groups, node: _Node, g: int, n_live: int) -> int:
    """Move a group to just behind the live ones. Returns how many those are."""
    last = n_live - 1
    place, other = node.position[g], node.live[last]
    node.live[place], node.live[last] = other, g
    node.position[other], node.position[g] = place, last
    _add_room(groups, node, g, node.taken[g] - groups.size[g])
    return last


@helper
def _survey(kind: Array, table: Array, node: _Node, prior: float, slots: int) -> _Survey:
    """Weigh a node that may take `slots` more positives, and set each well's `gain` and `step_in`."""
    last = table.shape[1] - 1
    log_weight = base = prior
    wanted = 0.0
    needy, need = _NONE, 1e-9
    for j in range(len(kind)):
        count, room = node.counts[j], node.room[j]
        now = table[kind[j], min(count, last)]
        log_weight += now
        if not slots or not room:
            node.gain[j] = 0.0
            base += now
            continue
        left_out = _best_case(table, kind[j], count, min(room, slots - 1))
        taken_in = _best_case(table, kind[j], count + 1, min(room, slots) - 1)
        gain = max(left_out, taken_in) - now
        node.gain[j] = gain
        node.step_in[j] = taken_in - left_out
        base += left_out
        wanted += gain
        if gain > 0.1 and gain / room > need:
            needy, need = j, gain / room
    return _Survey(log_weight, base, wanted, needy)


@helper
def _record(chosen: Array, log_weight: float, sums: Array, state: Array) -> None:
    """Add a set's weight to the weight found, and to the sum of a group for each of its members."""
    if log_weight > state[_TOP]:
        rescale = math.exp(state[_TOP] - log_weight)
        for g in range(len(sums)):
            sums[g] *= rescale
        state[_FOUND] *= rescale
        state[_TOP] = log_weight
    weight = math.exp(log_weight - state[_TOP])
    state[_FOUND] += weight
    for g in chosen:
        sums[g] += weight


@helper
def _bar(state: Array, log_share: float) -> float:
    """The log weight below which a branch is cut: a share of the weight found so far."""
    if not state[_FOUND]:
        return -math.inf
    return float(state[_TOP] + math.log(state[_FOUND]) + log_share)


@helper
def _choose(
    groups: Groups, node: _Node, n_live: int, survey: _Survey, to_come: float, bar: float, state: Array
) -> tuple[int, float, int]:
    """Rule out the groups whose best case is under the bar, and pick the most promising one in the needy well.

    `to_come` is the most that the prior can add after the pick. Returns the pick or _NONE, the widest gain that one
    sample could bring its wells, and how many groups are still live.
    """
    pick, pick_score = _NONE, -math.inf
    widest = 0.0
    place = 0
    while place < n_live:
        g = node.live[place]
        bound = survey.base + node.step[g] + to_come
        potential = 0.0
        serves = survey.needy == _NONE
        for e in range(groups.starts[g], groups.starts[g + 1]):
            j = groups.wells[e]
            bound += node.step_in[j]
            potential += node.gain[j]
            serves |= j == survey.needy
        state[_BUDGET] -= groups.starts[g + 1] - groups.starts[g] + 2
        if bound < bar:
            n_live = _rule_out(groups, node, g, n_live)
            continue
        widest = max(widest, potential)
        if serves and bound + potential > pick_score:
            pick, pick_score = g, bound + potential
        place += 1
    return pick, widest, n_live


@helper
def _hope(wanted: float, widest: float, slots: int, fills_slots: bool, slack: float, top_step: float) -> float:
    """The most that further positives can add to a node's log weight."""
    if fills_slots:
        return min(wanted, slots * widest) + slots * top_step
    # The gain is concave in the number of picks: it peaks at one, or at as many as give all that is wanted.
    picks = min(slots, max(1.0, wanted / widest))
    cost = min(top_step, 0.0)
    return slack + max(min(wanted, picks * widest) + picks * cost, widest + cost)


@helper
def _root(groups: Groups) -> _Node:
    """No positives, and every group live."""
    n_groups, n_wells = len(groups.size), len(groups.kind)
    node = _Node(
        counts=zeros(n_wells, np.int64),
        room=zeros(n_wells, np.int64),
        gain=zeros(n_wells, np.float64),
        step_in=zeros(n_wells, np.float64),
        taken=zeros(n_groups, np.int64),
        step=zeros(n_groups, np.float64),
        live=zeros(n_groups, np.int64),
        position=zeros(n_groups, np.int64),
    )
    for g in range(n_groups):
        node.live[g] = node.position[g] = g
        node.step[g] = groups.log_odds[g] + math.log(groups.size[g])
        _add_room(groups, node, g, groups.size[g])
    return node


@helper
def _walk(
    groups: Groups,
    table: Array,
    least: int,
    most: int,
    log_share: float,
    floor: float,
    sums: Array,
    state: Array,
) -> None:
    """Add the sets of `least` to `most` positives to `sums`, depth first from the root."""
    node = _root(groups)
    # The way from the root to the node, by depth.
    chosen = zeros(most + 1, np.int64)  # the group that was added there
    prior = zeros(most + 2, np.float64)  # the log prior on arrival
    live_before = zeros(most + 2, np.int64)  # how many groups were live on arrival
    slack, top_step = _prior_limits(groups)
    floor = max(floor, _FEASIBLE)
    fills_slots = least == most
    n_live = live_before[0] = len(groups.size)
    depth = 0
    just_arrived = True

    while True:
        slots = most - depth
        survey = _survey(groups.kind, table, node, prior[depth], slots)
        if just_arrived and depth >= least and survey.log_weight > floor:
            _record(chosen[:depth], survey.log_weight, sums, state)
        just_arrived = False
        state[_BUDGET] -= 4 * len(groups.kind) + 20
        if state[_BUDGET] < 0:
            return

        pick = _NONE
        if slots:
            bar = max(floor, _bar(state, log_share))
            to_come = (slots - 1) * top_step if fills_slots else slack
            were_live = n_live
            pick, widest, n_live = _choose(groups, node, n_live, survey, to_come, bar, state)
            if pick == _NONE and 0 < n_live < were_live:
                continue  # the needy well has lost its last member: look again
            if pick != _NONE and widest > 0:
                hope = _hope(survey.wanted, widest, slots, fills_slots, slack, top_step)
                if survey.log_weight + hope < bar:
                    pick = _NONE

        if pick != _NONE:
            chosen[depth] = pick
            prior[depth + 1] = prior[depth] + node.step[pick]
            depth += 1
            live_before[depth] = n_live
            just_arrived = True
            _take(groups, node, pick, 1)
            if node.taken[pick] == groups.size[pick]:
                n_live = _rule_out(groups, node, pick, n_live)
        elif depth == 0:
            return
        else:
            # Back up: what was ruled out down here is live again, and the group that led here is done with.
            while n_live < live_before[depth]:
                g = node.live[n_live]
                _add_room(groups, node, g, groups.size[g] - node.taken[g])
                n_live += 1
            depth -= 1
            _take(groups, node, chosen[depth], -1)
            n_live = _rule_out(groups, node, chosen[depth], n_live)


@helper
def _part(groups: Groups, edges: Array, p: int) -> Groups:
    """The groups and wells of one part, numbered from 0."""
    first_group, first_well = edges[p, 0], edges[p, 1]
    end_group, end_well = edges[p + 1, 0], edges[p + 1, 1]
    return Groups(
        starts=groups.starts[first_group : end_group + 1],
        wells=groups.wells,
        kind=groups.kind[first_well:end_well],
        size=groups.size[first_group:end_group],
        log_odds=groups.log_odds[first_group:end_group],
    )


@helper
def _solve(
    part: Groups, tables: Array, least: int, most: int, log_share: float, floor: float, sums: Array, state: Array
) -> None:
    """Walk once through all of a part's sets, or total by total where the total matters."""
    samples, top_odds = 0, -math.inf
    for g in range(len(part.size)):
        samples += part.size[g]
        top_odds = max(top_odds, part.log_odds[g])
    by_total = len(tables) > 1 or most != ANY_TOTAL
    largest = samples if most == ANY_TOTAL else min(most, samples)
    ceiling = 0.0  # the most that all the sets of one total can weigh
    for total in range(largest + 1 if by_total else 1):
        step = top_odds + math.log((samples - total + 1) / total) if total else 0.0
        ceiling += step
        if state[_BUDGET] < 0 or (step < _HALVING and ceiling < _bar(state, log_share)):
            break
        if total >= least:
            table = row_of(tables, min(total, len(tables) - 1))
            up_to = total if by_total else samples
            _walk(part, table, total, up_to, log_share, floor, sums, state)


def _search(groups: Groups, tables: Array, task: Task, most_steps: float, probability: Array, status: Array) -> float:
    """Search part by part, and return the steps taken. Past `most_steps` it stops, and what it wrote means nothing."""
    steps = 0.0
    for p in task.parts:
        part = _part(groups, task.edges, p)
        sums = zeros(len(part.size), np.float64)
        state = zeros(3, np.float64)
        budget = min(task.budget[p], most_steps - steps)
        state[_TOP] = -math.inf
        state[_BUDGET] = budget
        _solve(part, tables, task.least, task.most, task.log_share[p], task.floor, sums, state)
        steps += budget - state[_BUDGET]
        if steps > most_steps:
            break
        if state[_BUDGET] < 0:
            status[p] = TOO_HARD
        elif state[_FOUND]:
            status[p] = SOLVED
        else:
            status[p] = UNEXPLAINED
        for g in range(len(sums)):
            probability[task.edges[p, 0] + g] = sums[g] / state[_FOUND] / part.size[g] if state[_FOUND] else 0.0
    return steps


KERNEL = Kernel(_search)


def search(groups: Groups, tables: Array, task: Task, likely_steps: float, probability: Array, status: Array) -> None:
    """Fill in each group's probability, and each part's status: SOLVED, TOO_HARD, or UNEXPLAINED by any set.

    `tables` is by total, kind and count of positives. A search that outlasts the allowance starts again, compiled.
    """
    if KERNEL.affords(likely_steps):
        allowed = KERNEL.allowance
        steps = KERNEL.uncompiled(groups, tables, task, allowed, probability, status)
        KERNEL.allowance -= steps
        if steps <= allowed:
            return
    KERNEL.compiled(groups, tables, task, math.inf, probability, status)
