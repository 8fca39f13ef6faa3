"""The compiled branch and bound behind exact inference.

Samples that are in the same wells with the same prior form a group, and a node of the search is a multiset of groups.
Each step finds the well that has most to gain from another positive, and either adds one of its members or rules that
member out. A branch ends when even its best case weighs less than a set share of what has been found.
"""

from typing import Any

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import compiled, inlined

_FEASIBLE = -5e5


@inlined
def _best_case(table: Array, kind: int, count: int, reach: int) -> Any:
    last = table.shape[1] - 1
    best = table[kind, min(count, last)]
    for k in range(count + 1, min(count + reach, last) + 1):
        best = max(best, table[kind, k])
    return best


@compiled
def _walk(
    graph: Any, table: Array, least: int, most: int, log_share: float, floor: float, sums: Array, state: Array
) -> None:
    """Add the sets of `least` to `most` positives to `sums`. `state` is the top weight, the total and the budget."""
    starts, wells, kind, size, log_odds = graph
    groups, n_wells = len(size), len(kind)
    last = table.shape[1] - 1
    count, room = np.zeros(n_wells, np.int64), np.zeros(n_wells, np.int64)
    taken, live = np.zeros(groups, np.int64), np.arange(groups)
    position = np.arange(groups)
    gain, step_in = np.zeros(n_wells), np.zeros(n_wells)
    slack, top_step = 0.0, -np.inf  # the most that the prior can still add: in all, and in one step
    for g in range(groups):
        for e in range(starts[g], starts[g + 1]):
            room[wells[e]] += size[g]
        top_step = max(top_step, log_odds[g] + np.log(size[g]))
        for c in range(size[g]):
            step = log_odds[g] + np.log((size[g] - c) / (c + 1))
            if step <= 0:
                break
            slack += step
    chosen, live_before, prior = np.zeros(most + 1, np.int64), np.zeros(most + 2, np.int64), np.zeros(most + 2)
    step_of = log_odds + np.log(size)
    depth, n_live, fresh = 0, groups, True
    live_before[0] = groups

    while True:
        slots = most - depth
        exact, base, wanted, needy, need = prior[depth], prior[depth], 0.0, -1, 1e-9
        for j in range(n_wells):
            now = table[kind[j], min(count[j], last)]
            exact += now
            gain[j] = 0.0
            if slots and room[j]:
                left_out = _best_case(table, kind[j], count[j], min(room[j], slots - 1))
                taken_in = _best_case(table, kind[j], count[j] + 1, min(room[j], slots) - 1)
                step_in[j] = taken_in - left_out
                base += left_out
                gain[j] = max(left_out, taken_in) - now
                wanted += gain[j]
                if gain[j] > 0.1 and gain[j] / room[j] > need:
                    needy, need = j, gain[j] / room[j]
            else:
                base += now
        if fresh and depth >= least and exact > max(floor, _FEASIBLE):
            if exact > state[0]:
                sums *= np.exp(state[0] - exact)
                state[1] *= np.exp(state[0] - exact)
                state[0] = exact
            weight = np.exp(exact - state[0])
            state[1] += weight
            for d in range(depth):
                sums[chosen[d]] += weight
        bar = max(floor, _FEASIBLE, state[0] + np.log(state[1]) + log_share if state[1] else _FEASIBLE)
        state[2] -= 4 * n_wells + 20
        if state[2] < 0:
            return

        pick, pick_score, widest, dropped = -1, -np.inf, 0.0, False
        to_come = (slots - 1) * top_step if least == most else slack
        i = 0
        while slots and i < n_live:
            g = live[i]
            bound, potential, serves = base + step_of[g] + to_come, 0.0, needy < 0
            for e in range(starts[g], starts[g + 1]):
                bound += step_in[wells[e]]
                potential += gain[wells[e]]
                serves |= wells[e] == needy
            state[2] -= starts[g + 1] - starts[g] + 2
            if bound < bar:
                n_live -= 1
                live[i], live[n_live] = live[n_live], g
                position[live[i]], position[g] = i, n_live
                for e in range(starts[g], starts[g + 1]):
                    room[wells[e]] -= size[g] - taken[g]
                dropped = True
                continue
            widest = max(widest, potential)
            if serves and bound + potential > pick_score:
                pick, pick_score = g, bound + potential
            i += 1
        fresh = False
        if pick < 0 and dropped and n_live:
            continue  # the needy well has lost its last member: look again

        if pick >= 0 and widest > 0:
            # No one sample gains more than `widest`, and each costs its prior.
            if least == most:
                hope = min(wanted, slots * widest) + slots * top_step
            else:
                picks = min(slots, max(1.0, wanted / widest))
                cost = min(top_step, 0.0)
                hope = slack + max(min(wanted, picks * widest) + picks * cost, widest + cost)
            if exact + hope < bar:
                pick = -1

        if pick >= 0:
            chosen[depth], prior[depth + 1] = pick, prior[depth] + step_of[pick]
            depth += 1
            live_before[depth], fresh, change, g = n_live, True, 1, pick
        else:
            while n_live < live_before[depth]:
                g = live[n_live]
                n_live += 1
                for e in range(starts[g], starts[g + 1]):
                    room[wells[e]] += size[g] - taken[g]
            if depth == 0:
                return
            depth -= 1
            change, g = -1, chosen[depth]
        taken[g] += change
        step_of[g] = log_odds[g] + np.log(max(size[g] - taken[g], 1) / (taken[g] + 1))
        for e in range(starts[g], starts[g + 1]):
            count[wells[e]] += change
            room[wells[e]] -= change
        if change < 0 or taken[g] == size[g]:  # its branch is done, or it has no member left
            n_live -= 1
            i, other = position[g], live[n_live]
            live[i], live[n_live] = other, g
            position[other], position[g] = i, n_live
            for e in range(starts[g], starts[g + 1]):
                room[wells[e]] -= size[g] - taken[g]


@compiled
def search(
    graph: Any, parts: Array, tables: Array, least: int, most: int, log_share: Array, floor: float, budget: Array
) -> tuple[Array, Array]:
    """Each group's probability, and each part's status: 1 solved, 0 out of budget, -1 nothing fits.

    A row of `parts` is where a part's groups and wells begin. With a `most` of 0 or more, only totals from `least` to
    `most` count.
    """
    starts, wells, kind, size, log_odds = graph
    expected, status = np.zeros(len(size)), np.zeros(len(parts) - 1, np.int64)
    for p in range(len(parts) - 1):
        g0, g1, w0, w1 = parts[p, 0], parts[p + 1, 0], parts[p, 1], parts[p + 1, 1]
        own_wells = wells[starts[g0] : starts[g1]] - w0
        part = starts[g0 : g1 + 1] - starts[g0], own_wells, kind[w0:w1], size[g0:g1], log_odds[g0:g1]
        samples, sums = size[g0:g1].sum(), expected[g0:g1]
        state = np.array([-np.inf, 0.0, budget[p]])
        by_total = len(tables) > 1 or most >= 0
        ceiling, top_odds = 0.0, log_odds[g0:g1].max()  # the most that all the sets of one total can weigh
        for total in range((samples if most < 0 else min(most, samples)) + 1 if by_total else 1):
            step = top_odds + np.log((samples - total + 1) / total) if total else 0.0
            ceiling += step
            if state[2] < 0 or (step < -0.7 and state[1] and ceiling < state[0] + np.log(state[1]) + log_share[p]):
                break
            if total >= least:
                table = tables[min(total, len(tables) - 1)]
                _walk(part, table, total, total if by_total else samples, log_share[p], floor, sums, state)
        status[p] = 0 if state[2] < 0 else 1 if state[1] else -1
        if state[1]:
            sums /= state[1]
    return expected / size, status
