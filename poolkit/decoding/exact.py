"""Exact inference: clear what is certain, split the rest into parts, and enumerate the sets that carry weight."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, pools_among, row_keys
from poolkit.decoding.evidence import IMPOSSIBLE
from poolkit.decoding.records import ANY_TOTAL, SOLVED, UNEXPLAINED
from poolkit.decoding.search_kernel import Groups, Task, search
from poolkit.decoding.unions import sum_over_unions

_SMALL_BITS = 22
"""A part with this many bits of state or fewer is enumerated whatever it costs; one bit fewer for twice the parts."""
_SHARES = (1e-13, 1e-6)
"""A branch is cut below this share of the weight found: in a small part, and in a large one. It is always far
below any prior, so that a sample is never cleared by being cut."""
_BUDGETS = (2e9, 2e6, 1e9)
"""Steps allowed: a small part, a large one, and all large ones together."""
_STEPS_A_TRANSFER = 40
"""What even an easy search takes, for each well of each group."""
_ENTRIES_A_STEP = 10
"""A table of unions may have this many entries worked out for each step that a large part is allowed."""


@dataclass(frozen=True)
class Enumeration:
    """Each sample's probability, and whether its part was solved, too hard or unexplained."""

    probability: Array
    status: Array


def twin_groups(matrix: Matrix, log_odds: Array) -> tuple[Array, Array]:
    """Samples in the same wells with the same prior: each group's first sample, and each sample's group."""
    keys = row_keys(matrix) + np.ascontiguousarray(log_odds, np.float64).view(np.uint64)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return first, group


def separate_parts(matrix: Matrix) -> tuple[Array, Array]:
    """Labels, for rows and for columns, of the parts that share no well."""
    from scipy.sparse.csgraph import connected_components

    rows, columns = matrix.shape
    starts = np.concatenate([matrix.indptr, np.full(columns, matrix.indptr[-1])])
    links = sparse.csr_array((matrix.data, matrix.indices + rows, starts), shape=(rows + columns,) * 2)
    labels = connected_components(links, directed=False)[1]
    return labels[:rows], labels[rows:]


@dataclass(frozen=True)
class _Parts:
    """Groups and wells, in the order of their parts."""

    groups: Matrix
    size: Array
    log_odds: Array
    kind: Array
    """By well."""
    edges: Array
    """A row for each part, and one more: where its groups and its wells begin."""

    def for_search(self) -> Groups:
        starts = np.asarray(self.groups.indptr, np.int64)
        first_well = np.repeat(self.edges[:-1, 1], np.diff(starts[self.edges[:, 0]]))
        kind, size = np.asarray(self.kind, np.int64), np.asarray(self.size, np.int64)
        return Groups(starts, self.groups.indices - first_well, kind, size, self.log_odds)


def _solve(
    parts: _Parts, logs: Array, totals: tuple[int, int] | None, floor: float, least_odds: float
) -> tuple[Array, Array]:
    """The probability of each group's members, and each part's status. What unions cannot settle is searched."""
    groups, edges = parts.groups, parts.edges
    coupled = totals is not None or logs.shape[1] > 1
    probability, solved = np.zeros(len(parts.size)), np.zeros(len(edges) - 1, bool)
    if not coupled and logs.shape[2] == 2:
        most_entries = _ENTRIES_A_STEP * _BUDGETS[1]
        well_logs = logs[parts.kind, 0]
        probability, solved = sum_over_unions(groups, parts.size, parts.log_odds, well_logs, edges, most_entries)
    status = np.full(len(solved), SOLVED)
    if solved.all():
        return probability, status

    small = np.add.reduceat(np.log2(parts.size + 1), edges[:-1, 0]) <= _SMALL_BITS - np.log2(len(solved))
    least, most = totals or (0, ANY_TOTAL)
    for_small, for_large, for_all_large = _BUDGETS
    if coupled:
        for_large += _STEPS_A_TRANSFER * groups.nnz
    for_large = min(for_large, for_all_large / max(1, (~small).sum()))
    as_small = small | (totals is not None)  # a search among limited totals gets as many steps as a small part
    task = Task(
        edges=edges,
        parts=np.flatnonzero(~solved),
        log_share=np.minimum(np.log(np.where(small, *_SHARES)), least_odds - 7),
        budget=np.floor(np.where(as_small, for_small, for_large)),
        least=least,
        most=most,
        floor=float(floor),
    )
    # One large part is often done early, but several are the sign of a large run, in which most use up their budget.
    likely_steps = _STEPS_A_TRANSFER * groups.nnz + task.budget[~solved & ~small][1:].sum()
    tables = np.ascontiguousarray(logs.transpose(1, 0, 2))
    search(parts.for_search(), tables, task, likely_steps, probability, status)
    return probability, status


def enumerate_sets(
    matrix: Matrix,
    kind: Array,
    logs: Array,
    log_odds: Array,
    totals: tuple[int, int] | None = None,
    floor: float = IMPOSSIBLE,
) -> Enumeration:
    """Sum over sets of positives. `totals` limits their size, and `floor` their log weight."""
    samples = matrix.shape[0]
    excludes = logs[:, :, 1:].max(axis=(1, 2))[kind] <= floor
    left = np.flatnonzero(pools_among(matrix, excludes) == 0)
    first, group = twin_groups(matrix[left], log_odds[left])
    groups = matrix[left[first]]
    size = np.bincount(group)
    probability = np.zeros(samples)
    status = np.full(samples, SOLVED)

    coupled = totals is not None or logs.shape[1] > 1
    if coupled:
        group_part, well_part = np.zeros(len(first), int), np.zeros(len(kind), int)
    else:
        group_part, well_part = separate_parts(groups)
    orphans = ~np.isin(well_part, group_part)  # wells whose members are all cleared
    unexplained = orphans & (logs[kind, 0, 0] <= floor)
    status[pools_among(matrix, unexplained) > 0] = UNEXPLAINED
    if not len(left):
        if totals and totals[0] > 0:
            status[:] = UNEXPLAINED
        return Enumeration(probability, status)

    group_order = np.argsort(group_part, kind="stable")
    well_order = np.flatnonzero(~orphans)[np.argsort(well_part[~orphans], kind="stable")]
    labels, part_of = np.unique(group_part, return_inverse=True)
    bounds = np.append(labels, labels[-1] + 1)
    edges = np.column_stack([np.searchsorted(p, bounds) for p in (group_part[group_order], well_part[well_order])])
    parts = _Parts(
        groups=groups[group_order][:, well_order],
        size=size[group_order],
        log_odds=log_odds[left[first]][group_order],
        kind=kind[well_order],
        edges=edges,
    )
    shares, outcome = _solve(parts, logs, totals, floor, log_odds.min())
    probability[left] = np.minimum(shares[np.argsort(group_order)][group], 1)
    status[left] = np.minimum(status[left], outcome[part_of][group])
    return Enumeration(probability, status)
