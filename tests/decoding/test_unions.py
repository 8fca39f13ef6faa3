"""Summing over unions of wells, against a sum over every set of positives."""

import itertools

import numpy as np
import pytest

from helpers import random_matrix
from poolkit.core.arrays import as_matrix
from poolkit.decoding import exact
from poolkit.decoding.evidence import IMPOSSIBLE
from poolkit.decoding.records import SOLVED, UNEXPLAINED

pytestmark = pytest.mark.filterwarnings("error")


def enumerated(matrix, logs, priors):
    kind = np.arange(matrix.shape[1])
    return exact.enumerate_sets(as_matrix(matrix), kind, logs[:, None, :], np.log(priors / (1 - priors)))


@pytest.mark.parametrize("seed", range(8))
def test_unions_match_every_set_with_twins_replicates_own_tests_and_two_parts(seed, monkeypatch):
    monkeypatch.delattr(exact, "search")
    rng = np.random.default_rng(seed)
    matrix = np.zeros((13, 19), int)
    matrix[:10, :13] = random_matrix(rng, 10, 13)
    matrix[10:12, 13:16] = [[1, 1, 0], [0, 1, 1]]
    matrix[:, 16] = matrix[:, 0]
    matrix[[2, 3], [17, 18]] = 1
    matrix[1] = matrix[2]
    matrix = matrix[:, matrix.any(axis=0)]
    priors = rng.choice([1e-9, 0.01, 0.3, 0.999], 13)
    priors[1] = priors[2]
    logs = np.log(rng.uniform(0.001, 1, (matrix.shape[1], 2)))
    logs[[0, -1], 0] = IMPOSSIBLE

    sets = np.array(list(itertools.product([0, 1], repeat=13)))
    weight = np.where(sets, priors, 1 - priors).prod(axis=1)
    weight *= np.exp(np.where(sets @ matrix, logs[:, 1], logs[:, 0]).sum(axis=1))
    found = enumerated(matrix, logs, priors)
    assert (found.status == SOLVED).all()
    assert found.probability == pytest.approx(weight @ sets / weight.sum(), rel=1e-9, abs=0)


@pytest.mark.parametrize("matrix", [[[1, 0], [0, 1]], [[1, 0], [1, 0], [0, 1]]])
def test_a_reading_that_nothing_can_give_is_unexplained_in_its_own_part_alone(matrix):
    logs = np.array([[IMPOSSIBLE, IMPOSSIBLE / 2 - 1], [0.0, 0.0]])
    found = enumerated(np.array(matrix), logs, np.linspace(0.1, 0.2, len(matrix)))
    assert found.status.tolist() == [UNEXPLAINED] * (len(matrix) - 1) + [SOLVED]
    assert found.probability[-1] == pytest.approx(0.2)
