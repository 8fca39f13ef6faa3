"""Pools as a generalised linear model, for intervals by cluster and for rate ratios. It needs the `stats` extra.

A pool of m is negative with the chance (1 - p) ** m. That is a binomial model with the complementary log-log link and
the offset log m, whose linear part is log(-log(1 - p)).
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from poolkit.core.arrays import Array
from poolkit.core.errors import PoolkitError, require
from poolkit.core.intervals import z_for
from poolkit.estimation.counts import quiet_chances
from poolkit.registry.assay import Assay

FEW_CLUSTERS = 30
"""With fewer, how much they differ is poorly known, and so is the width of an interval."""
_UNBOUNDED = 100
"""A standard error like this, of a term that is scaled to 1, means that the estimate ran away."""


@dataclass(frozen=True)
class Fit:
    """Each term's coefficient, and how far its interval reaches to either side."""

    coefficients: Array
    margins: Array


def require_error_free(assay: Assay, sizes: Array, option: str) -> None:
    """Refuse an assay whose pools do not follow the model."""
    for size in np.unique(sizes).tolist():
        quiet = quiet_chances(assay.noisy, size)
        require(
            quiet[0] == 1 and not quiet[1:].any(),
            f"--{option} needs an assay that finds every positive pool, and no other. Model {assay.model_text} with "
            f"noise {assay.noise_text} does not. Give --noise none and a yes/no model, or leave out --{option}.",
            option,
        )


def fit(pools: pd.DataFrame, terms: Array, confidence: float, rate: float | None = None) -> Fit | None:
    """Fit rows of `size`, `pools`, `positive_pools` and perhaps `cluster`. None if a term has no finite estimate.

    The first term is the constant, and starts from `rate` if that is known.
    With G clusters, the covariance is the sandwich times G / (G - 1), and the interval Student's on G - 1 degrees.
    """
    from scipy.special import stdtrit

    try:
        from statsmodels.genmod.families import Binomial, links
        from statsmodels.genmod.generalized_linear_model import GLM
    except ImportError:
        message = 'Clusters and rate ratios need statsmodels. Install it with: pip install "statsmodels"'
        raise PoolkitError(message) from None

    counts = np.column_stack([pools["positive_pools"], pools["pools"] - pools["positive_pools"]])
    model = GLM(counts, terms, Binomial(links.CLogLog()), offset=np.log(pools["size"].to_numpy()))
    start = np.zeros(terms.shape[1])
    start[0] = np.log(-np.log1p(-(rate or counts[:, 0].sum() / (pools["size"] * pools["pools"]).sum())))
    with warnings.catch_warnings(action="ignore"):  # of estimates that run away, which is checked below
        found = model.fit(start, tol=1e-11)
    covariance, reach = found.cov_params(), z_for(confidence)
    if not (found.converged and (np.diag(covariance) < _UNBOUNDED**2).all()):
        return None
    if "cluster" in pools:
        # statsmodels' own sandwich takes the observed information. This takes the expected one, as R's does.
        scores = pd.DataFrame(model.score_obs(found.params)).groupby(pools["cluster"].to_numpy()).sum().to_numpy()
        clusters = len(scores)
        covariance = covariance @ scores.T @ scores @ covariance * clusters / (clusters - 1)
        reach = stdtrit(clusters - 1, (1 + confidence) / 2)
    return Fit(found.params, reach * np.sqrt(np.diag(covariance).clip(0)))


def limits_by_cluster(pools: pd.DataFrame, rate: float, confidence: float) -> tuple[float, float]:
    """The interval for one group's rate. It has positive and negative pools, and two clusters or more."""
    found = fit(pools, np.ones((len(pools), 1)), confidence, rate)
    if not found:
        return 0.0, 1.0
    linear = found.coefficients[0] + np.array([-1, 1]) * found.margins[0]
    low, high = -np.expm1(-np.exp(np.minimum(linear, 10)))
    return low, high
