"""Each sample's probability of being positive: exact where the problem allows, sampled beyond that."""

from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, Matrix
from poolkit.decoding.evidence import Tables
from poolkit.decoding.exact import TOO_HARD, UNEXPLAINED, enumerate_sets, twin_groups
from poolkit.decoding.sampling import MOST_TEMPERED_WELLS, Sampler, run_chains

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


class UnexplainedError(Exception):
    """No set of positives gives the readings around these samples."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples


def average_twins(matrix: Matrix, log_odds: Array, probability: Array) -> Array:
    """Give samples that nothing tells apart the same probability."""
    group = twin_groups(matrix, log_odds)[1]
    return np.asarray((np.bincount(group, probability) / np.bincount(group))[group])


def sample_counts(matrix: Matrix, kind: Array, logs: Array, log_odds: Array) -> tuple[Array, Array, Array]:
    """Probabilities, doubtful samples and a last state, by sampling. What is impossible becomes merely very costly."""
    from poolkit.decoding.count_kernel import advance

    relative = logs - logs.max(axis=(1, 2), keepdims=True)
    softened = np.maximum(relative, -max(18.0, 8 - log_odds.min()))
    strongest = max(-softened[np.unique(kind)].min(initial=0), 2.5)
    betas = 0.7 ** np.arange(int(np.ceil(np.log(1.8 / strongest) / np.log(0.7))) + 1)
    graph = (np.asarray(each, np.int64) for each in (matrix.indptr, matrix.indices))
    problem = (*graph, log_odds, kind.astype(np.int64), np.ascontiguousarray(softened.transpose(1, 0, 2)))
    sweeps = (128, 8192) if len(kind) <= MOST_TEMPERED_WELLS else (512, 4096)
    found = run_chains(matrix, Sampler(advance, problem, 0, betas, sweeps))
    doubtful = found.doubtful
    for state in found.states:
        fit = relative[kind, min(state.sum(), logs.shape[1] - 1), np.minimum(state @ matrix, logs.shape[2] - 1)]
        if (broken := fit < -1e3).any():
            doubtful = doubtful | (matrix @ broken.astype(np.int32) > 0) | (len(kind) <= MOST_TEMPERED_WELLS)
    return average_twins(matrix, log_odds, found.probability), doubtful, found.states[0]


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
    probability[hard], doubtful[hard], _ = sample_counts(part, tables.kind[wells], logs, log_odds[hard])
    mixed = (probability[~hard] > 0).any()
    return Posterior(probability, doubtful, f"{EXACT} and {SAMPLED}" if mixed else SAMPLED)
