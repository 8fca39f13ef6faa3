"""Each sample's probability of being positive: exact where the problem allows, sampled beyond that."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from poolkit.core.arrays import Array, Matrix, members_among
from poolkit.decoding.count_kernel import CountProblem, CountWells, advance
from poolkit.decoding.evidence import Tables
from poolkit.decoding.exact import enumerate_sets, separate_parts, twin_groups
from poolkit.decoding.records import TOO_HARD, UNEXPLAINED
from poolkit.decoding.sampling import Sampled, Sampler, graph_of, sample

_HOTTEST = 4.7
"""Replicas are heated until the costliest wrong well weighs about this much, in natural logarithms."""
EXACT = "exact enumeration"
SAMPLED = "Markov chain sampling"


@dataclass(frozen=True)
class Posterior:
    """Each sample's probability of being positive, and how that was worked out."""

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
    relative = logs - logs.max(axis=(1, 2), keepdims=True)
    softened = np.maximum(relative, -max(18.0, 8 - log_odds.min()))
    strongest = max(-softened[np.unique(kind)].min(initial=0), _HOTTEST)
    betas = 0.7 ** np.arange(int(np.ceil(np.log(_HOTTEST / strongest) / np.log(0.7))) + 1)
    table = np.ascontiguousarray(softened.transpose(1, 0, 2))
    steps = np.diff(table, append=table[:, :, -1:])
    sweeps = (256, 4000 * min(len(betas), 4))
    coupled = len(table) > 1  # the run's total ties every well to every sample

    def sampler_for(part: Matrix, rows: Array, columns: Array) -> Sampler:
        wells = CountWells(kind[columns].astype(np.int64), table, steps)
        problem = CountProblem(graph_of(part), log_odds[rows], wells)
        return Sampler(partial(advance, problem), off=0, betas=betas, sweeps=sweeps)

    found = sample(matrix, coupled, sampler_for)
    doubtful = found.doubtful
    for state in found.states:
        fit = relative[kind, min(state.sum(), logs.shape[1] - 1), np.minimum(state @ matrix, logs.shape[2] - 1)]
        broken = fit < -1e3
        if broken.any():
            sample_part, well_part = separate_parts(matrix)
            doubtful = doubtful | np.isin(sample_part, well_part[broken]) | coupled
    return replace(found, probability=average_twins(matrix, log_odds, found.probability), doubtful=doubtful)


def infer_counts(matrix: Matrix, tables: Tables, log_odds: Array) -> Posterior:
    """The posterior under a model of outcomes."""
    logs = tables.logs()
    exact = enumerate_sets(matrix, tables.kind, logs, log_odds)
    if (exact.status == UNEXPLAINED).any():
        raise UnexplainedError(exact.status == UNEXPLAINED)
    probability = exact.probability
    doubtful = np.zeros(len(log_odds), bool)
    hard = exact.status == TOO_HARD
    if not hard.any():
        return Posterior(probability, doubtful, EXACT)
    coupled = logs.shape[1] > 1
    wells = np.flatnonzero((members_among(matrix, hard) > 0) | coupled)
    part = matrix[np.flatnonzero(hard)][:, wells]
    found = sample_counts(part, tables.kind[wells], logs, log_odds[hard])
    probability[hard] = found.probability
    doubtful[hard] = found.doubtful
    error = np.zeros(len(hard))
    error[hard] = found.error
    mixed = (probability[~hard] > 0).any()
    return Posterior(probability, doubtful, f"{EXACT} and {SAMPLED}" if mixed else SAMPLED, error=error)
