"""Estimating the prevalence from pool results."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from poolkit.core.errors import require, require_whole
from poolkit.core.intervals import z_for
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.plugin_names import DEFAULT_MODEL, NO_NOISE
from poolkit.decoding.evidence import Evidence, logit, tabulate
from poolkit.decoding.posterior import infer_counts
from poolkit.decoding.priors import suggested_prevalence
from poolkit.estimation.counts import Counts, estimate_groups, fall_to_one_limit
from poolkit.registry.assay import Likelihood, make_assay
from poolkit.settings.docstrings import documents_options
from poolkit.settings.options import LARGEST_POOL
from poolkit.settings.resolver import settings_for


@dataclass(frozen=True)
class Prevalence:
    """An estimate of the share of positive samples, with its interval."""

    estimate: float
    """By maximum likelihood."""
    firth: float | None
    """With Firth's correction of its bias; None where pools overlap."""
    low: float
    high: float
    method: str
    warnings: tuple[str, ...] = ()


def from_counts(groups: list[tuple[int, int, int]], model: Likelihood, interval: str, confidence: float) -> Prevalence:
    """The prevalence from rows of (pool size, pools, positive pools), for pools that share no sample."""
    found = estimate_groups(Counts(np.zeros(len(groups), int), *np.array(groups).T), model, interval, confidence)
    none, every = found.none[0], found.every[0]
    require(not (none and every), "Under this model, pools of these sizes say nothing about the prevalence.")
    warnings = ("Nearly every pool is positive, so the prevalence has no useful upper limit. Use smaller pools.",)
    is_exact = all(positive == (pools if every else 0) for _, pools, positive in groups)
    limits = f"{'an exact' if is_exact else 'a'} one-sided limit" if none or every else f"a {interval} interval"
    return Prevalence(
        float(found.estimate[0]),
        None if np.isnan(found.firth[0]) else float(found.firth[0]),
        float(found.low[0]),
        float(found.high[0]),
        f"maximum likelihood on independent pools, with {limits}",
        warnings if every else (),
    )


def _slopes(evidence: Evidence, model: Likelihood, fall: float) -> tuple[dict[float, float], bool]:
    """The log likelihood's slope by log odds, until past `fall` on both sides, and whether the decoder converged."""
    samples = evidence.matrix.shape[0]
    tables = tabulate(evidence, model)
    start = max(suggested_prevalence(evidence, tables, 0.01)[0], 1 / (samples + 1))
    step = 0.35 / math.sqrt(max(1.0, start * samples))
    converged = True
    slopes: dict[float, float] = {}
    for direction in (1, -1):
        odds = float(logit(start))
        height = top = 0.0
        for taken in range(60):
            if odds not in slopes:
                posterior = infer_counts(evidence.matrix, tables, np.full(samples, odds))
                slopes[odds] = posterior.probability.sum() - samples / (1 + math.exp(-odds))
                if posterior.doubtful.any():
                    converged = False
            if height < top - fall - 1 or not -math.log(samples) - 7 < odds < 3:
                break
            stride = direction * step * 1.08**taken
            height += slopes[odds] * stride
            top = max(top, height)
            odds += stride
    return slopes, converged


def from_evidence(evidence: Evidence, model: Likelihood, confidence: float) -> Prevalence:
    """The prevalence from pools that share samples, by the likelihood of the whole run.

    Its slope in the log odds is the decoder's expected number of positives minus the prior's, so the likelihood is
    found by decoding at a series of rates and adding up the slopes.
    """
    from scipy.interpolate import CubicSpline

    slopes, converged = _slopes(evidence, model, fall_to_one_limit(confidence))
    known = sorted(slopes)
    grid = np.linspace(known[0], known[-1], 4001)
    fit = CubicSpline(known, [slopes[odds] for odds in known]).antiderivative()(grid)
    rates = 1 / (1 + np.exp(-grid))
    rates[0], rates[-1] = 0.0, 1.0  # a limit that the search did not close is open
    estimate = 1.0 if fit[-1] > fit.max() - 0.01 else float(rates[fit.argmax()])
    at_an_end = estimate in (0, 1)
    inside = rates[fit >= fit.max() - (fall_to_one_limit(confidence) if at_an_end else z_for(confidence) ** 2 / 2)]
    warnings = ["Firth's correction holds for independent pools only, so none is given."]
    if not converged:
        warnings.append("The decoder did not converge at every rate, so the figures are rough.")
    limits = "one-sided limit" if at_an_end else "likelihood interval"
    method = f"maximum likelihood of the whole run, valid for overlapping pools, with a {limits}"
    return Prevalence(estimate, None, float(inside[0]), float(inside[-1]), method, tuple(warnings))


@documents_options
def prevalence_from_counts(
    counts: Iterable[tuple[int, int, int]],
    *,
    model: ModelSpec = DEFAULT_MODEL,
    noise: NoiseSpec = NO_NOISE,
    interval: str = "skew-score",
    confidence: float = 0.95,
) -> Prevalence:
    """Estimate the prevalence from counts of pools that share no sample.

    Parameters:
        counts: Rows of (pool size, pools, positive pools).
        {options}

    Returns:
        The `estimate`, its bias-corrected form `firth`, and an interval from `low` to `high`.

    Example:
        >>> import poolkit
        >>> round(poolkit.prevalence_from_counts([(2, 100, 19)]).estimate, 3)
        0.1
    """
    settings = settings_for(locals())
    groups = [(size, pools, positive) for size, pools, positive in counts]
    require(groups, "There are no pools to estimate from.")
    for size, pools, positive in groups:
        require_whole(size, "size", 1, LARGEST_POOL)
        require_whole(pools, "pools", 1)
        require_whole(positive, "positive", 0, pools)
    assay = make_assay(settings["model"] or model, settings["noise"])
    return from_counts(groups, assay.noisy, settings["interval"], settings["confidence"])
