"""Rates from counts of independent pools, for many groups at once."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.intervals import z_for
from poolkit.decoding.evidence import MOST_COUNT
from poolkit.registry.assay import Likelihood

_LOG_ODDS = np.linspace(-21, 12, 661)
_RATES = 1 / (1 + np.exp(-_LOG_ODDS))
_GROUPS_AT_ONCE = 500
_TINY = 1e-100


def quiet_chances(model: Likelihood, size: int) -> Array:
    """The chance that a pool shows nothing, by its count of positives. The last stands for all larger counts."""
    return model.table(size, None, min(size, MOST_COUNT))[:, 0]


class PoolCurve:
    """How the reading of a pool of one size depends on the rate.

    The chance of a quiet pool is a Bernstein polynomial in the rate, so its derivatives are differences. From some
    count of positives on, one more changes nothing, and those counts are summed as one tail.
    """

    def __init__(self, size: int, model: Likelihood) -> None:
        quiet = quiet_chances(model, size)
        settled = int(np.flatnonzero(quiet != quiet[-1]).max(initial=0)) + 1
        shows = 1 - np.pad(quiet[: settled + 1], (0, 1), mode="edge")
        self.size = size
        self._tail_quiet = quiet[-1]
        self._counts = np.arange(settled)
        others = size - self._counts
        self._log_ways = np.concatenate([[0.0], np.cumsum(np.log(others[:-1] / self._counts[1:]))])
        self._weights = np.column_stack(
            [shows[:settled], quiet[:settled], others * np.diff(shows)[:-1], others * (others - 1) * np.diff(shows, 2)]
        )

    def chances(self, rates: Array) -> tuple[Array, Array, Array, Array]:
        """The chances of a positive and of a quiet pool, and the first two derivatives of the former."""
        from scipy.special import betainc

        counts, settled = self._counts, len(self._counts)
        logs = self._log_ways + np.outer(np.log(rates), counts) + np.outer(np.log1p(-rates), self.size - counts)
        yes, no, slope, curve = (np.exp(logs) @ self._weights).T
        tail = betainc(settled, self.size - settled + 1, rates)
        return (
            np.maximum(yes + (1 - self._tail_quiet) * tail, _TINY),
            np.maximum(no + self._tail_quiet * tail, _TINY),
            slope / (1 - rates),
            curve / (1 - rates) ** 2,
        )

    def shares(self, rates: Array) -> Array:
        """What a positive and what a negative pool add to each of the five sums of `_Terms`, at each rate."""
        yes, no, slope, curve = self.chances(rates)
        expected = [slope**2 / (yes * no), slope * curve / (yes * no), slope**3 * (yes**-2 - no**-2)]
        return np.array([[np.log(yes), slope / yes, *expected], [np.log(no), -slope / no, *expected]])


class _Terms:
    """The log likelihood, and what the estimates need of its derivatives."""

    def __init__(self, sums: Array) -> None:
        self.fit, self.score, information, bias, skew = sums
        self.information = np.maximum(information, _TINY)
        self.bias = bias / (2 * self.information)
        self.skew = skew / self.information**1.5


_Equation = Callable[[_Terms, Array], Array]
"""Takes terms, and the groups that they belong to."""


class _Block:
    """Some groups' pools. `tallies` counts them by reading (positive, negative), group and curve."""

    def __init__(self, curves: list[PoolCurve], tallies: Array) -> None:
        self.curves = curves
        self.tallies = tallies
        self.groups = np.arange(tallies.shape[1])
        shares = np.array([curve.shares(_RATES) for curve in curves])
        self.grid = _Terms(np.tensordot(tallies, shares, ([0, 2], [1, 0])).swapaxes(0, 1))

    def terms(self, rates: Array, groups: Array) -> _Terms:
        """The log likelihood and its derivatives for each of these groups, at a rate of its own."""
        sums = np.zeros((5, len(groups)))
        for curve, tally in zip(self.curves, self.tallies[:, groups].transpose(2, 0, 1), strict=True):
            used = np.flatnonzero(tally.any(axis=0))
            if len(used):
                sums[:, used] += (curve.shares(rates[used]) * tally[:, None, used]).sum(axis=0)
        return _Terms(sums)

    def root(self, equation: _Equation, near: Array) -> Array:
        """Where an equation falls through zero; of several places, the one nearest to a rate. NaN where it does not."""
        from scipy.optimize.elementwise import find_root

        values = equation(self.grid, self.groups[:, None])
        falls = (values[:, :-1] > 0) & (values[:, 1:] <= 0)
        distance = np.abs(_LOG_ODDS[:-1] - np.log(near / (1 - near + _TINY))[:, None])
        groups = np.flatnonzero(falls.any(axis=1))
        at = np.where(falls, distance, np.inf).argmin(axis=1)[groups]

        def value(rates: Array, groups: Array) -> Array:
            groups = groups.astype(int)
            return equation(self.terms(rates, groups), groups)

        roots = np.full(len(self.groups), np.nan)
        if len(groups):
            found = find_root(value, (_RATES[at], _RATES[at + 1]), args=(groups,), tolerances={"xrtol": 1e-13})
            # A root on a point of the grid can round to the outside of its bracket.
            nearer_end = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), *found.bracket)
            roots[groups] = np.where(found.success, found.x, nearer_end)
        return roots

    def limits(self, interval: str, z: float, peak: Array, best_fit: Array) -> tuple[Array, Array]:
        """The rates at which each group's statistic reaches z and -z, where it does."""
        skew_weight = (z**2 - 1) / 6 if interval == "skew-score" else 0

        def statistic(terms: _Terms, groups: Array) -> Array:
            if interval == "likelihood":
                return np.asarray(np.sign(terms.score) * np.sqrt(np.maximum(2 * (best_fit[groups] - terms.fit), 0)))
            return np.asarray(terms.score / np.sqrt(terms.information) - skew_weight * terms.skew)

        low = self.root(lambda terms, groups: statistic(terms, groups) - z, peak)
        high = self.root(lambda terms, groups: statistic(terms, groups) + z, peak)
        return low, high


@dataclass(frozen=True)
class Counts:
    """Rows of pools. Groups are numbered from 0, and each has a pool; a group's size may have several rows."""

    group: Array
    size: Array
    pools: Array
    positive: Array


@dataclass(frozen=True)
class Rates:
    """The estimated rates and their intervals, with an entry for each group."""

    estimate: Array
    firth: Array
    """NaN where Firth's equation has no root."""
    low: Array
    high: Array
    none: Array
    """Whether a rate of 0 fits best."""
    every: Array
    """Whether a rate of 1 fits best. Where both do, the pools say nothing."""


def _blocks(counts: Counts, model: Likelihood) -> Iterator[_Block]:
    for first in range(0, counts.group.max() + 1, _GROUPS_AT_ONCE):
        rows = (counts.group >= first) & (counts.group < first + _GROUPS_AT_ONCE)
        groups = counts.group[rows] - first
        sizes, columns = np.unique(counts.size[rows], return_inverse=True)
        tallies = np.zeros((2, groups.max() + 1, len(sizes)))
        np.add.at(tallies[0], (groups, columns), counts.positive[rows])
        np.add.at(tallies[1], (groups, columns), counts.pools[rows] - counts.positive[rows])
        yield _Block([PoolCurve(size, model) for size in sizes.tolist()], tallies)


def fall_to_one_limit(confidence: float) -> float:
    """How far the log likelihood falls from a best rate of 0 or 1 to the only limit.

    At 95 %, the pools are then all negative one time in twenty, or all positive: it is the exact one-sided limit.
    Under noise it lies beyond the exact one, which would shrink to nothing where false alarms fail to appear.
    """
    return -math.log(1 - confidence)


def _estimate(block: _Block, interval: str, confidence: float) -> Rates:
    fit = block.grid.fit
    none = fit[:, 0] >= fit.max(axis=1) - 1e-9
    every = fit[:, -1] >= fit.max(axis=1) - 1e-9
    at_an_end = none | every
    peak = np.select([none, every], [_RATES[0], _RATES[-1]], _RATES[fit.argmax(axis=1)])
    root = block.root(lambda terms, _: terms.score, peak)
    best = np.where(at_an_end | np.isnan(root), peak, root)
    estimate = np.select([none, every], [0.0, 1.0], best)

    largest = np.where(block.tallies.any(axis=0), [curve.size for curve in block.curves], 0).max(axis=1)
    firth = block.root(lambda terms, _: terms.score + terms.bias, np.where(every, 1 / largest, peak))

    best_fit = block.terms(best, block.groups).fit
    low, high = block.limits(interval, z_for(confidence), peak, best_fit)
    if at_an_end.any():
        least, most = block.limits("likelihood", math.sqrt(2 * fall_to_one_limit(confidence)), peak, best_fit)
        low, high = np.where(at_an_end, least, low), np.where(at_an_end, most, high)
    low = np.where(low <= estimate, low, 0.0)
    high = np.where(high >= estimate, high, 1.0)
    return Rates(estimate, np.where(none, 0.0, firth), low, high, none, every)


def estimate_groups(counts: Counts, model: Likelihood, interval: str, confidence: float) -> Rates:
    """Each group's rate by maximum likelihood and by Firth's correction, and its interval.

    A group whose best rate is 0 or 1 has one limit, whatever the kind of interval.
    """
    parts = [_estimate(block, interval, confidence) for block in _blocks(counts, model)]
    return Rates(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Rates)))
