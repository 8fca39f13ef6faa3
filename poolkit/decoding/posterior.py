"""Each sample's probability of being positive: exact where the problem allows, sampled beyond that."""

from dataclasses import dataclass, replace

import numpy as np

from poolkit.core.arrays import Array, Matrix
from poolkit.decoding.evidence import Tables
from poolkit.decoding.exact import TOO_HARD, UNEXPLAINED, enumerate_sets, separate_parts, twin_groups
from poolkit.decoding.sampling import Sampled, Sampler, graph_of, sample

_HOTTEST = 4.7
"""Replicas are heated until the costliest wrong well weighs about this much, in natural logarithms."""
EXACT = "exact enumeration"
SAMPLED = "Markov chain sampling"


@dataclass(frozen=True)
class Posterior:
    """By sample."""

    probability: Array
    doubtful: Array
    """The method did not converge here."""
    method: str
    load: Array | None = None
    error: Array | float = 0.0
    """What a sampled probability has to clear the threshold for positive by."""


class UnexplainedError(Exception):
    """No set of positives gives the readings around these samples."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples


def average_twins(matrix: Matrix, log_odds: Array, probability: Array) -> Array:
    """Give samples that nothing tells apart the same probability."""
    group = twin_groups(matrix, log_odds)[1]
    return np.asarray((np.bincount(group, probability) / np.bincount(group))[group])


def sample_counts(matrix: Matrix, kind: Array, logs: Array, log_odds: Array) -> Sampled:
    """The posterior by sampling. What is impossible becomes merely very costly."""
    from poolkit.decoding.count_kernel import advance

    relative = logs - logs.max(axis=(1, 2), keepdims=True)
    softened = np.maximum(relative, -max(18.0, 8 - log_odds.min()))
    strongest = max(-softened[np.unique(kind)].min(initial=0), _HOTTEST)
    betas = 0.7 ** np.arange(int(np.ceil(np.log(_HOTTEST / strongest) / np.log(0.7))) + 1)
    table = np.ascontiguousarray(softened.transpose(1, 0, 2))
    steps, sweeps = np.diff(table, append=table[:, :, -1:]), (256, 4000 * min(len(betas), 4))

    def sampler_for(part: Matrix, rows: Array, columns: Array) -> Sampler:
        problem = graph_of(part), log_odds[rows], kind[columns].astype(np.int64), table, steps
        return Sampler(advance, problem, 0, betas, sweeps)

    found = sample(matrix, len(table) > 1, sampler_for)
    doubtful = found.doubtful
    for state in found.states:
        fit = relative[kind, min(state.sum(), logs.shape[1] - 1), np.minimum(state @ matrix, logs.shape[2] - 1)]
        if (broken := fit < -1e3).any():
            sample_part, well_part = separate_parts(matrix)
            doubtful = doubtful | np.isin(sample_part, well_part[broken]) | (len(table) > 1)
    return replace(found, probability=average_twins(matrix, log_odds, found.probability), doubtful=doubtful)


def infer_counts(matrix: Matrix, tables: Tables, log_odds: Array) -> Posterior:
    """The posterior under a model of outcomes."""
    logs = tables.logs()
    exact = enumerate_sets(matrix, tables.kind, logs, log_odds)
    if (exact.status == UNEXPLAINED).any():
        raise UnexplainedError(exact.status == UNEXPLAINED)
    probability, doubtful, hard = exact.probability, np.zeros(len(log_odds), bool), exact.status == TOO_HARD
    if not hard.any():
        return Posterior(probability, doubtful, EXACT)
    wells = np.flatnonzero((hard.astype(np.int32) @ matrix > 0) | (logs.shape[1] > 1))
    part = matrix[np.flatnonzero(hard)][:, wells]
    found, error = sample_counts(part, tables.kind[wells], logs, log_odds[hard]), np.zeros(len(hard))
    probability[hard], doubtful[hard], error[hard] = found.probability, found.doubtful, found.error
    mixed = (probability[~hard] > 0).any()
    return Posterior(probability, doubtful, f"{EXACT} and {SAMPLED}" if mixed else SAMPLED, error=error)
