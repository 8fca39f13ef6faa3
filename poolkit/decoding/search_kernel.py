"""The compiled branch and bound behind exact inference.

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

from typing import NamedTuple

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import compiled, helper, unmanaged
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
    kind: Array
    """By well: its row in a table of log likelihoods."""
    size: Array
    log_odds: Array
    """The prior of each one of a group's members."""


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


class _Path(NamedTuple):
    """The way from the root to a node, by depth."""

    chosen: Array
    """The group that was added there."""
    prior: Array
    """The log prior on arrival."""
    live_before: Array
    """How many groups were live on arrival."""


class _Survey(NamedTuple):
    """What the wells say of a node."""

    log_weight: float
    base: float
    """The log weight if every well had its best case with one slot fewer."""
    wanted: float
    """The sum of the wells' gains."""
    needy: int
    """The well with the most to gain for each member that it has left, or _NONE."""


@unmanaged
def _best_case(table: Array, kind: int, count: int, reach: int) -> float:
    """A well's highest log likelihood with `count` positives or up to `reach` more."""
    last = table.shape[1] - 1
    best: float = table[kind, min(count, last)]
    for k in range(count + 1, min(count + reach, last) + 1):
        best = max(best, table[kind, k])
    return best


@unmanaged
def _prior_limits(groups: Groups) -> tuple[float, float]:
    """The most that further positives can add to the log prior: all of them together, and any one."""
    slack, top_step = 0.0, -np.inf
    for g in range(len(groups.size)):
        size = groups.size[g]
        top_step = max(top_step, groups.log_odds[g] + np.log(size))
        for taken in range(size):
            step = groups.log_odds[g] + np.log((size - taken) / (taken + 1))
            if step <= 0:
                break
            slack += step
    return slack, top_step


@unmanaged
def _add_room(groups: Groups, node: _Node, g: int, members: int) -> None:
    for e in range(groups.starts[g], groups.starts[g + 1]):
        node.room[groups.wells[e]] += members


@unmanaged
def _take(groups: Groups, node: _Node, g: int, change: int) -> None:
    """Make one more of a group's members positive, or one fewer."""
    node.taken[g] += change
    node.step[g] = groups.log_odds[g] + np.log(max(groups.size[g] - node.taken[g], 1) / (node.taken[g] + 1))
    for e in range(groups.starts[g], groups.starts[g + 1]):
        node.counts[groups.wells[e]] += change
        node.room[groups.wells[e]] -= change


@unmanaged
def _rule_out(groups: Groups, node: _Node, g: int, n_live: int) -> int:
    """Move a group to just behind the live ones. Returns how many those are."""
    last = n_live - 1
    place, other = node.position[g], node.live[last]
    node.live[place], node.live[last] = other, g
    node.position[other], node.position[g] = place, last
    _add_room(groups, node, g, node.taken[g] - groups.size[g])
    return last


@unmanaged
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


@unmanaged
def _record(chosen: Array, log_weight: float, sums: Array, state: Array) -> None:
    """Add a set's weight to the weight found, and to the sum of a group for each of its members."""
    if log_weight > state[_TOP]:
        rescale = np.exp(state[_TOP] - log_weight)
        for g in range(len(sums)):
            sums[g] *= rescale
        state[_FOUND] *= rescale
        state[_TOP] = log_weight
    weight = np.exp(log_weight - state[_TOP])
    state[_FOUND] += weight
    for g in chosen:
        sums[g] += weight


@unmanaged
def _bar(state: Array, log_share: float) -> float:
    """The log of a share of the weight found."""
    if not state[_FOUND]:
        return -np.inf
    return float(state[_TOP] + np.log(state[_FOUND]) + log_share)


@unmanaged
def _choose(
    groups: Groups, node: _Node, n_live: int, survey: _Survey, to_come: float, bar: float, state: Array
) -> tuple[int, float, int]:
    """Rule out the groups whose best case is under the bar, and pick the most promising one in the needy well.

    `to_come` is the most that the prior can add after the pick. Returns the pick or _NONE, the widest gain that one
    sample could bring its wells, and how many groups are still live.
    """
    pick, pick_score = _NONE, -np.inf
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


@unmanaged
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
        counts=np.zeros(n_wells, np.int64),
        room=np.zeros(n_wells, np.int64),
        gain=np.zeros(n_wells),
        step_in=np.zeros(n_wells),
        taken=np.zeros(n_groups, np.int64),
        step=np.zeros(n_groups),
        live=np.arange(n_groups),
        position=np.arange(n_groups),
    )
    for g in range(n_groups):
        node.step[g] = groups.log_odds[g] + np.log(groups.size[g])
        _add_room(groups, node, g, groups.size[g])
    return node


@helper
def _empty_path(most: int) -> _Path:
    return _Path(np.zeros(most + 1, np.int64), np.zeros(most + 2), np.zeros(most + 2, np.int64))


@unmanaged
def _walk(
    groups: Groups,
    table: Array,
    node: _Node,
    path: _Path,
    least: int,
    most: int,
    log_share: float,
    floor: float,
    sums: Array,
    state: Array,
) -> None:
    """Add the sets of `least` to `most` positives to `sums`, depth first from the root `node`."""
    chosen, prior, live_before = path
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
def _part(groups: Groups, begin: Array, end: Array) -> Groups:
    """The groups and wells between two rows of `parts`, numbered from 0."""
    first_group, first_well = begin[0], begin[1]
    end_group, end_well = end[0], end[1]
    starts = groups.starts[first_group : end_group + 1]
    return Groups(
        starts=starts - starts[0],
        wells=groups.wells[starts[0] : starts[-1]] - first_well,
        kind=groups.kind[first_well:end_well],
        size=groups.size[first_group:end_group],
        log_odds=groups.log_odds[first_group:end_group],
    )


@helper
def _solve(
    part: Groups, tables: Array, least: int, most: int, log_share: float, floor: float, sums: Array, state: Array
) -> None:
    """Walk once through all of a part's sets, or total by total where the total matters."""
    samples = part.size.sum()
    by_total = len(tables) > 1 or most != ANY_TOTAL
    largest = samples if most == ANY_TOTAL else min(most, samples)
    top_odds = part.log_odds.max()
    ceiling = 0.0  # the most that all the sets of one total can weigh
    for total in range(largest + 1 if by_total else 1):
        step = top_odds + np.log((samples - total + 1) / total) if total else 0.0
        ceiling += step
        if state[_BUDGET] < 0 or (step < _HALVING and ceiling < _bar(state, log_share)):
            break
        if total >= least:
            table = tables[min(total, len(tables) - 1)]
            up_to = total if by_total else samples
            _walk(part, table, _root(part), _empty_path(up_to), total, up_to, log_share, floor, sums, state)


@compiled
def search(
    groups: Groups, parts: Array, tables: Array, least: int, most: int, log_share: Array, floor: float, budget: Array
) -> tuple[Array, Array]:
    """Each group's probability, and each part's status: SOLVED, TOO_HARD for its budget, or UNEXPLAINED by any set.

    A row of `parts` is where a part's groups and wells begin. Only totals from `least` to `most` count; for all of
    them, give 0 and ANY_TOTAL. `tables` is by total, kind and count of positives.
    """
    expected = np.zeros(len(groups.size))
    status = np.zeros(len(parts) - 1, np.int64)
    for p in range(len(parts) - 1):
        part = _part(groups, parts[p], parts[p + 1])
        sums = expected[parts[p, 0] : parts[p + 1, 0]]
        state = np.zeros(3)
        state[_TOP] = -np.inf
        state[_BUDGET] = budget[p]
        _solve(part, tables, least, most, log_share[p], floor, sums, state)
        if state[_BUDGET] < 0:
            status[p] = TOO_HARD
        elif state[_FOUND]:
            status[p] = SOLVED
        else:
            status[p] = UNEXPLAINED
        if state[_FOUND]:
            sums /= state[_FOUND]
    return expected / groups.size, status
