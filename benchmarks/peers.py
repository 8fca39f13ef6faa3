"""The decoders that poolkit is measured against. Each takes a 0/1 matrix (samples by pools) and the positive pools."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

Flags = NDArray[np.bool_]


def comp(matrix: NDArray[np.int64], positive: Flags) -> Flags:
    """Every sample that is in no negative pool."""
    return np.asarray(matrix @ ~positive == 0)


def integer_program(matrix: NDArray[np.int64], positive: Flags) -> Flags:
    """The cheapest explanation, at 1 for a positive sample and 4 for a wrong pool; HiGHS, stopped after 1.5 s."""
    samples, pools = matrix.shape
    slack = np.diag(np.where(positive, 1, -matrix.sum(axis=0)))
    rule = LinearConstraint(np.hstack([matrix.T, slack]), np.where(positive, 1, -np.inf), np.where(positive, np.inf, 0))
    cost = np.concatenate([np.ones(samples), np.full(pools, 4)])
    found = milp(
        cost, constraints=rule, integrality=np.ones(len(cost)), bounds=Bounds(0, 1), options={"time_limit": 1.5}
    )
    return np.asarray(found.x[:samples] > 0.5) if found.x is not None else np.zeros(samples, bool)
