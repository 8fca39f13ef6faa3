"""Estimating the prevalence from pool results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.errors import require, require_whole
from poolkit.core.intervals import Z_95
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.words import listing
from poolkit.decoding.evidence import Evidence, logit, tabulate
from poolkit.decoding.posterior import infer_counts
from poolkit.decoding.priors import suggested_prevalence
from poolkit.registry.assay import Likelihood, make_assay
from poolkit.theory.information import binomial

INTERVALS = ("skew-score", "score", "likelihood")
_RATES = 1 / (1 + np.exp(-np.linspace(-21, 12, 661)))
_MOST_COUNT = 128


@dataclass(frozen=True)
class Prevalence:
    """An estimate of the share of positive samples, with a 95 % interval."""

    estimate: float
    """By maximum likelihood."""
    firth: float | None
    """With Firth's correction of its bias; None where pools overlap."""
    low: float
    high: float
    method: str
    warnings: tuple[str, ...] = ()


class _Counts:
    """The likelihood of independent pools, with the quantities that the estimates need, for arrays of rates."""

    def __init__(self, groups: list[tuple[int, int, int]], model: Likelihood) -> None:
        self.sizes, self.pools, self.positive = np.array(groups).T
        self.quiet = []
        for size, _, _ in groups:
            chances = model.table(size, None, min(size, _MOST_COUNT))[:, 0]
            self.quiet.append(np.pad(chances, (0, size + 1 - len(chances)), mode="edge"))

    def terms(self, rates: Array) -> dict[str, Array]:
        """The chance of a quiet pool is a Bernstein polynomial in the rate, so its derivatives are differences."""

        def derivative(order: int, values: list[Array]) -> Array:
            columns = []
            for size, each in zip(self.sizes.tolist(), values, strict=True):
                if size >= order:
                    columns.append(math.perm(size, order) * binomial(size - order, rates) @ np.diff(each, order))
                else:
                    columns.append(np.zeros_like(rates))
            return np.column_stack(columns)

        shows = [1 - each for each in self.quiet]
        yes = np.maximum(derivative(0, shows), 1e-100)
        no = np.maximum(derivative(0, self.quiet), 1e-100)
        slope = derivative(1, shows)
        curve = derivative(2, shows)
        negative = self.pools - self.positive
        information = np.maximum(slope**2 / (yes * no) @ self.pools, 1e-100)
        return {
            "fit": np.log(yes) @ self.positive + np.log(no) @ negative,
            "score": slope / yes @ self.positive - slope / no @ negative,
            "information": information,
            "bias": slope * curve / (yes * no) @ self.pools / (2 * information),
            "skew": slope**3 * (yes**-2 - no**-2) @ self.pools / information**1.5,
        }

    def root(self, equation: Callable[[dict[str, Array]], Array], near: float) -> float | None:
        """Where an equation falls through zero; of several places, the one nearest to a rate."""
        from scipy.optimize import brentq

        values = equation(self.terms(_RATES))
        falls = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
        if not len(falls):
            return None
        at = falls[np.argmin(np.abs(logit(_RATES[falls]) - logit(near)))]
        return float(brentq(lambda rate: equation(self.terms(np.array([rate])))[0], *_RATES[at : at + 2], xtol=1e-16))


def _limits(counts: _Counts, interval: str, peak: float, best_fit: float) -> tuple[float | None, float | None]:
    """The rates at which the interval's statistic reaches its critical values, where it does."""

    def statistic(terms: dict[str, Array]) -> Array:
        if interval == "likelihood":
            return np.asarray(np.sign(terms["score"]) * np.sqrt(np.maximum(2 * (best_fit - terms["fit"]), 0)))
        correction = terms["skew"] * (Z_95**2 - 1) / 6 if interval == "skew-score" else 0
        return np.asarray(terms["score"] / np.sqrt(terms["information"]) - correction)

    low = counts.root(lambda terms: statistic(terms) - Z_95, peak)
    high = counts.root(lambda terms: statistic(terms) + Z_95, peak)
    return low, high


def from_counts(groups: list[tuple[int, int, int]], model: Likelihood, interval: str) -> Prevalence:
    """From (pool size, pools, positive pools), for pools that share no sample."""
    require(interval in INTERVALS, f'--interval is {listing(INTERVALS, last="or")}, not "{interval}".', "interval")
    counts = _Counts(groups, model)
    fit = counts.terms(_RATES)["fit"]
    none = fit[0] >= fit.max() - 1e-9
    every = fit[-1] >= fit.max() - 1e-9
    require(not (none and every), "Under this model, pools of these sizes say nothing about the prevalence.")
    if none:
        peak = float(_RATES[0])
        estimate = 0.0
    elif every:
        peak = float(_RATES[-1])
        estimate = 1.0
    else:
        peak = float(_RATES[fit.argmax()])
        estimate = counts.root(lambda terms: terms["score"], peak) or peak
    firth = counts.root(lambda terms: terms["score"] + terms["bias"], 1 / counts.sizes.max() if every else peak)
    at_an_end = none or every
    if at_an_end:
        interval = "score"
    best_fit = counts.terms(np.array([peak if at_an_end else estimate]))["fit"][0]
    low, high = _limits(counts, interval, peak, best_fit)
    warnings = ("Nearly every pool is positive, so the prevalence has no useful upper limit. Use smaller pools.",)
    return Prevalence(
        estimate,
        0.0 if none else firth,
        low if low is not None and low <= estimate else 0.0,
        high if high is not None and high >= estimate else 1.0,
        f"maximum likelihood on independent pools, with a {interval} interval",
        warnings if every else (),
    )


def _slopes(evidence: Evidence, model: Likelihood) -> tuple[dict[float, float], bool]:
    """The log likelihood's slope by log odds, to both sides of its peak, and whether the decoder always converged."""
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
            if height < top - 3 or not -math.log(samples) - 7 < odds < 3:
                break
            stride = direction * step * 1.08**taken
            height += slopes[odds] * stride
            top = max(top, height)
            odds += stride
    return slopes, converged


def from_evidence(evidence: Evidence, model: Likelihood) -> Prevalence:
    """For pools that share samples, by the likelihood of the whole run.

    Its slope in the log odds is the decoder's expected number of positives minus the prior's, so the likelihood is
    found by decoding at a series of rates and adding up the slopes.
    """
    from scipy.interpolate import CubicSpline

    slopes, converged = _slopes(evidence, model)
    known = sorted(slopes)
    grid = np.linspace(known[0], known[-1], 4001)
    fit = CubicSpline(known, [slopes[odds] for odds in known]).antiderivative()(grid)
    rates = 1 / (1 + np.exp(-grid))
    rates[0], rates[-1] = 0.0, 1.0  # a limit that the search did not close is open
    inside = rates[fit >= fit.max() - Z_95**2 / 2]
    estimate = 1.0 if fit[-1] > fit.max() - 0.01 else float(rates[fit.argmax()])
    warnings = ["Firth's correction holds for independent pools only, so none is given."]
    if not converged:
        warnings.append("The decoder did not converge at every rate, so the figures are rough.")
    method = "maximum likelihood of the whole run, valid for overlapping pools, with a likelihood interval"
    return Prevalence(estimate, None, float(inside[0]), float(inside[-1]), method, tuple(warnings))


def prevalence_from_counts(
    counts: Iterable[tuple[int, int, int]],
    *,
    model: ModelSpec = "agt",
    noise: NoiseSpec = "none",
    interval: str = "skew-score",
) -> Prevalence:
    """Estimate the prevalence from rows of (pool size, pools, positive pools). The pools must share no sample."""
    groups = [(size, pools, positive) for size, pools, positive in counts]
    require(groups, "There are no pools to estimate from.")
    for size, pools, positive in groups:
        require_whole(size, "size", 1, 10_000)
        require_whole(pools, "pools", 1)
        require_whole(positive, "positive", 0, pools)
    return from_counts(groups, make_assay(model, noise).noisy, interval)
