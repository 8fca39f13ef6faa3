"""The design with the fewest expected tests, given the sample list's priors and its groups of samples."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from poolkit.core.arrays import Array, pool_sizes, splits
from poolkit.core.constructions import Request
from poolkit.core.errors import PoolkitError
from poolkit.core.text.words import count, percent
from poolkit.planning.constraints.by_rules import cheapest_under_rules, finished
from poolkit.planning.constraints.lots import LARGE_LOT, NOT_AS_NAMED, for_each_lot, lots_in_words
from poolkit.planning.constraints.tiers import tiers_of
from poolkit.planning.constraints.units import Rules, Unit, in_lots, make_units, pattern_of, samples_in, side_by_side
from poolkit.planning.forecast.rehearsal import best_design
from poolkit.planning.search.by_prevalence import USUAL_LARGEST_POOL, Costed, Search
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import ConstructionSet, within_dilution_limit
from poolkit.registry.assay import Assay

_WORTH_TIERS = 0.97
"""Tiers have to save 3 % of the tests. The decoder uses the priors in any design, which a forecast does not show."""
_NO_STAGES = 2
"""The rounds of a design that retests its open samples alone."""
_LEAST_CARE = 0.2
"""A small lot's designs are compared on fewer simulated samples, down to this share of them."""


def priors_of(columns: Mapping[str, Sequence[str]], request: Request) -> Array:
    """Each sample's prior: its own, or else the request's prevalence, or else NaN."""
    cells = columns.get("prior", [""] * request.samples)
    return np.array([float(text or request.prevalence or "nan") for text in cells])


def mean_prior(priors: Array) -> float:
    """Their mean, without the last digits that adding them up has disturbed."""
    return float(f"{priors.mean():.12g}")


@dataclass(frozen=True)
class _Tier:
    """Units with similar priors, and the design that pools them. Each unit's samples are in adjacent rows."""

    units: Sequence[Unit]
    priors: Array
    design: Costed

    def __str__(self) -> str:
        low, high = percent(self.priors.min()), percent(self.priors.max())
        span = low if low == high else f"{low} to {high}"
        return f"{count(len(self.priors), 'sample')} at {span} ({self.design.fitting.name})"


@dataclass(frozen=True)
class _Task:
    """What is the same for every tier."""

    constructions: ConstructionSet
    request: Request
    assay: Assay
    priors: Array
    largest: int
    has_rules: bool
    care: float = 1
    known: dict[Hashable, Costed] = field(default_factory=dict)
    """The designs so far, for lots that are alike."""

    def priors_in(self, units: Sequence[Unit]) -> Array:
        return self.priors[[sample for unit in units for sample in unit.members]]

    def _best(self, units: Sequence[Unit], request: Request, rounds: int) -> Costed:
        found = []
        if self.care < 1 and request.min_sensitivity is None:
            found = Search(self.constructions, request, self.assay, rounds, self.care).cheapest_of_each()
        free = found[0] if found else best_design(self.constructions, request, self.assay, rounds)
        if not self.has_rules:
            return free
        return cheapest_under_rules(self.constructions, free, units, request, self.assay, self.largest, self.care)

    def tier(self, units: Sequence[Unit], rounds: int) -> _Tier:
        """The best design for these units at their mean prior."""
        priors = self.priors_in(units)
        request = replace(self.request, samples=len(priors), prevalence=mean_prior(priors))
        key = pattern_of(units), request.prevalence, rounds, self.constructions.named is None
        if key not in self.known:
            self.known[key] = self._best(units, request, rounds)
        design = self.known[key]
        if not self.has_rules and (splits(design.fitting.matrix) == 1).all():
            # Where a sample has one pool, the likely ones spoil fewer pools if they share them.
            units = [units[index] for index in np.argsort(priors, kind="stable")]
        return _Tier(units, priors, design)


def _in_tiers(task: _Task, units: Sequence[Unit], rounds: int) -> list[_Tier]:
    """Two or more tiers, or none. A run has one scheme of later stages, so only the lowest tier may choose one."""
    sizes = np.array([unit.size for unit in units])
    mean_priors = np.add.reduceat(task.priors_in(units), np.cumsum(sizes) - sizes) / sizes
    places = tiers_of(mean_priors, sizes, task.largest, task.request.max_splits)
    if len(places) == 1:
        return []
    lowest, *higher = ([units[index] for index in place] for place in places)
    try:
        return [task.tier(lowest, rounds), *(task.tier(each, _NO_STAGES) for each in higher)]
    except PoolkitError:
        return []  # some tier has no design within the limits, and the list as a whole may still have one


def _cheapest_tiers(task: _Task, units: Sequence[Unit], rounds: int) -> list[_Tier]:
    """The tiers where they pay; otherwise one design for all."""
    tiers = [] if task.constructions.sized_by_user else _in_tiers(task, units, rounds)
    try:
        whole = task.tier(units, rounds)
    except PoolkitError:
        if tiers:
            return tiers
        raise
    if tiers and _tests(tiers) < _WORTH_TIERS * _tests([whole]):
        return tiers
    return [whole]


def _tests(tiers: Sequence[_Tier]) -> float:
    return sum(tier.design.performance.tests for tier in tiers)


def _for_a_smaller_lot(task: _Task, lot: Sequence[Unit], rounds: int) -> list[_Tier]:
    """The largest lot has chosen the later stages. A named construction may have nothing sensible for so few."""
    if task.constructions.named:
        with suppress(PoolkitError):
            tiers = _cheapest_tiers(task, lot, rounds)
            if sum(tier.design.fitting.matrix.shape[1] for tier in tiers) <= samples_in(lot):
                return tiers
        task.constructions.warnings.append(NOT_AS_NAMED)
        task = replace(task, constructions=ConstructionSet(warnings=task.constructions.warnings))
    return _cheapest_tiers(task, lot, _NO_STAGES)


def _tiers_by_lot(
    task: _Task, lots: Sequence[Sequence[Unit]], rounds: int
) -> tuple[list[list[_Tier]], tuple[str, ...]]:
    """The tiers of each lot, and the run's later stages."""
    lots_of_size = Counter(map(samples_in, lots))
    alike = not task.has_rules and np.ptp(task.priors) == 0

    def task_for(lot: Sequence[Unit]) -> _Task:
        served = samples_in(lot) * (lots_of_size[samples_in(lot)] if alike else 1)
        return replace(task, care=min(max(served / task.request.samples / LARGE_LOT, _LEAST_CARE), 1))

    largest = max(lots, key=samples_in)
    first = _cheapest_tiers(task_for(largest), largest, rounds)
    by_lot = for_each_lot(lots, first, lambda lot: _for_a_smaller_lot(task_for(lot), lot, rounds))
    return by_lot, first[0].design.fitting.code.stages


def _description(tiers: Sequence[_Tier], has_priors: bool) -> str:
    text = tiers[0].design.fitting.name
    if len(tiers) > 1:
        text = f"{len(tiers)} tiers by prior: {'; '.join(map(str, tiers))}"
    elif has_priors:
        text += f", chosen for the mean prior of {percent(tiers[0].priors.mean())}"
    return text


def _in_brief(tiers: Sequence[_Tier]) -> str:
    return f"{len(tiers)} tiers by prior" if len(tiers) > 1 else tiers[0].design.fitting.name


def informed_fitting(
    columns: Mapping[str, Sequence[str]],
    request: Request,
    assay: Assay,
    rounds: int,
    constructions: ConstructionSet,
    rules: Rules,
) -> Fitting:
    """The design for a sample list, with its rows in the list's order. Warnings go to `constructions`.

    `request.prevalence` is the prior of the samples that have none; it may be None if all have one.
    """
    priors = priors_of(columns, request)
    limited = replace(request, max_pool_size=request.max_pool_size or USUAL_LARGEST_POOL)
    largest = within_dilution_limit(limited, assay).max_pool_size or USUAL_LARGEST_POOL
    if constructions.sized_by_user and rules.together:
        own = best_design(constructions, replace(request, prevalence=mean_prior(priors)), assay, rounds)
        largest = int(pool_sizes(own.fitting.matrix).max())
    units = make_units(request.samples, rules, largest, constructions.warnings)
    lots = in_lots(units, rules)
    by_lot, stages = _tiers_by_lot(_Task(constructions, request, assay, priors, largest, rules.bind), lots, rounds)
    tiers = [tier for own in by_lot for tier in own]
    if rules.together and _tests(tiers) > request.samples:
        constructions.warnings.append(
            f"With its groups kept together, this design takes about {count(round(_tests(tiers)), 'test')}: "
            "more than testing each sample alone."
        )
    matrix = side_by_side([tier.design.fitting.matrix for tier in tiers], [tier.units for tier in tiers])
    names = [_in_brief(own) for own in by_lot] if rules.divide else [_description(tiers, "prior" in columns)]
    return finished(matrix, lots_in_words(names, lots, rules), request, stages)
