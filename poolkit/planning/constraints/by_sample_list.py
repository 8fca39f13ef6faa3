"""The design with the fewest expected tests, given the sample list's priors and its groups of samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, as_matrix, pool_sizes, splits
from poolkit.core.constructions import Request
from poolkit.core.errors import PoolkitError
from poolkit.core.text.words import count, percent
from poolkit.planning.constraints.by_rules import cheapest_under_rules, finished
from poolkit.planning.constraints.tiers import tiers_of
from poolkit.planning.constraints.units import Rules, Unit, make_units
from poolkit.planning.forecast.rehearsal import best_design
from poolkit.planning.search.by_prevalence import USUAL_LARGEST_POOL, Costed
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import ConstructionSet, within_dilution_limit
from poolkit.registry.assay import Assay

_WORTH_TIERS = 0.97
"""Tiers have to save 3 % of the tests. The decoder uses the priors in any design, which a forecast does not show."""
_NO_STAGES = 2
"""The rounds of a design that retests its open samples alone."""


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

    def priors_in(self, units: Sequence[Unit]) -> Array:
        return self.priors[[sample for unit in units for sample in unit.members]]

    def tier(self, units: Sequence[Unit], rounds: int) -> _Tier:
        """The best design for these units at their mean prior."""
        priors = self.priors_in(units)
        request = replace(self.request, samples=len(priors), prevalence=mean_prior(priors))
        design = best_design(self.constructions, request, self.assay, rounds)
        if self.has_rules:
            design = cheapest_under_rules(self.constructions, design, units, request, self.assay, self.largest)
        elif (splits(design.fitting.matrix) == 1).all():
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


def _description(tiers: Sequence[_Tier], has_priors: bool, rules: Rules) -> str:
    text = tiers[0].design.fitting.name
    if len(tiers) > 1:
        text = f"{len(tiers)} tiers by prior: {'; '.join(map(str, tiers))}"
    elif has_priors:
        text += f", chosen for the mean prior of {percent(tiers[0].priors.mean())}"
    return "; ".join([text, *rules.phrases])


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
    tiers = _cheapest_tiers(_Task(constructions, request, assay, priors, largest, rules.bind), units, rounds)
    if rules.together and _tests(tiers) > request.samples:
        constructions.warnings.append(
            f"With its groups kept together, this design takes about {count(round(_tests(tiers)), 'test')}: "
            "more than testing each sample alone."
        )
    side_by_side = as_matrix(sparse.block_diag([tier.design.fitting.matrix for tier in tiers]))
    sample_of_row = [sample for tier in tiers for unit in tier.units for sample in unit.members]
    matrix = as_matrix(side_by_side[np.argsort(sample_of_row)])
    name = _description(tiers, "prior" in columns, rules)
    return finished(matrix, name, request, tiers[0].design.fitting.code.stages)
