"""`plan`: candidate designs side by side, before anything is pipetted."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from poolkit.core.arrays import Matrix, pool_sizes
from poolkit.core.constructions import Request
from poolkit.core.design import MOST_SAMPLES, Design
from poolkit.core.errors import require, require_whole
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.plotting import new_figure
from poolkit.core.words import count, percent
from poolkit.planning.by_prevalence import FINE, cheapest_of_each
from poolkit.planning.classical import Performance
from poolkit.planning.designing import USUAL_ROUNDS, check_request, make_design
from poolkit.planning.forecast import forecast
from poolkit.planning.offers import Panel
from poolkit.planning.simulation import simulate
from poolkit.registry.assay import Assay, make_assay, noise_list
from poolkit.theory.information import entropy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDS_SHOWN = 3
_WORTH_POOLING = 0.9
"""Pooling has to save a tenth of the tests to be worth its pipetting."""


@dataclass(frozen=True)
class Candidate:
    """One row of a plan."""

    name: str
    pools: int
    expected_tests: float
    rounds: int
    largest_pool: int
    pipetting_steps: int
    sensitivity: float
    specificity: float
    share_of_individual: float
    times_entropy_limit: float
    recommended: bool
    options: dict[str, Any]
    """The keywords with which `make_design` makes it."""
    command: str


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` found, cheapest first."""

    samples: int
    prevalence: float
    entropy_limit: float
    """The fewest tests that could, on average, tell the positives."""
    candidates: tuple[Candidate, ...]
    advice: str
    warnings: tuple[str, ...]
    _schemes: tuple[tuple[Any, tuple[str, ...]], ...]
    _assay: Assay

    @property
    def recommended(self) -> Candidate:
        """The candidate to use."""
        return next(each for each in self.candidates if each.recommended)

    def plot(self) -> Figure:
        """Tests a sample against the true prevalence, for each candidate as it stands."""
        figure = new_figure(8.5, 4.6)
        axes = figure.subplots()
        rates = np.geomspace(self.prevalence / 5, min(self.prevalence * 6, 0.6), 15)
        for candidate, (matrix, stages) in zip(self.candidates, self._schemes, strict=True):
            tests = [forecast(matrix, stages, self._assay.noisy, rate, FINE // 4).tests for rate in rates]
            width = 3 if candidate.recommended else 1.3
            axes.plot(100 * rates, np.array(tests) / self.samples, linewidth=width, label=candidate.name)
        limits = [_entropy_limit(1, rate, self._assay) for rate in rates]
        axes.plot(100 * rates, limits, "k:", label="entropy limit")
        axes.axvline(100 * self.prevalence, color="grey", linewidth=0.8)
        axes.set(xscale="log", xlabel="true prevalence, %", ylabel="tests a sample, retests included", ylim=(0, 1.1))
        ticks = [t for t in np.outer(10.0 ** np.arange(-4, 2), [1, 2, 5]).ravel() if rates[0] <= t / 100 <= rates[-1]]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
        axes.grid(alpha=0.3)
        figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
        return figure


def _entropy_limit(samples: int, prevalence: float, assay: Assay) -> float:
    return samples * float(entropy(np.array([prevalence, 1 - prevalence]))) / math.log2(len(assay.outcomes))


def _command(samples: int, options: dict[str, Any]) -> str:
    words = ["poolkit", "design", "--samples", str(samples)]
    for key, given in options.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            text = str(value) if isinstance(value, str | int | float) else type(value).__name__
            if set(text) & set(" |&;()<>"):
                text = f'"{text}"'
            words += [f"--{key.replace('_', '-')}", text]
    return " ".join([*words, "-o", "run.xlsx"])


def _simulated(design: Design) -> Performance:
    figures = simulate(design, runs=max(10, min(200, 40_000 // len(design.samples)))).figures
    return Performance(
        tests=figures["tests"].value, sensitivity=figures["sensitivity"].value, specificity=figures["specificity"].value
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Scheme:
    """A design that has a place in the plan."""

    name: str
    matrix: Matrix
    stages: tuple[str, ...]
    rounds: int
    performance: Performance
    options: dict[str, Any]


def _shared_options(request: Request, model: ModelSpec, noise: NoiseSpec | None) -> dict[str, Any]:
    """The keywords of `make_design` that all candidates have in common, without those left at their defaults."""
    given = {
        "model": None if model == "agt" else model,
        "noise": noise_list(noise),
        "max_pool_size": request.max_pool_size,
        "max_splits": request.max_splits,
        "seed": request.seed,
    }
    return {key: value for key, value in given.items() if value}


def _one_round_schemes(samples: int, positives: int, shared: dict[str, Any]) -> list[_Scheme]:
    """The disjunct design, and the separable one if it has fewer pools."""
    schemes: list[_Scheme] = []
    for kind in ("disjunct", "separable"):
        design = make_design(samples, positives=positives, guarantee=kind, **shared)
        options: dict[str, Any] = {"positives": positives}
        if kind == "separable":
            if len(design.pools) >= schemes[0].matrix.shape[1]:
                break
            options["guarantee"] = kind
        scheme = _Scheme(
            name=f"{positives}-{kind}: {design.construction}",
            matrix=design.matrix,
            stages=design.stages,
            rounds=1,
            performance=_simulated(design),
            options=options | shared,
        )
        schemes.append(scheme)
    return schemes


def _retest_schemes(
    panel: Panel, request: Request, assay: Assay, most_rounds: int, shared: dict[str, Any]
) -> list[_Scheme]:
    """Each construction's cheapest design at the prevalence, and individual tests."""
    schemes = []
    for each in cheapest_of_each(panel, request, assay, most_rounds):
        if each.construction and each.rounds == 1:
            continue  # individual tests under another name
        options = {"prevalence": request.prevalence, "construction": each.construction or "dorfman:size=1"}
        if each.rounds > USUAL_ROUNDS:
            options["max_rounds"] = most_rounds
        scheme = _Scheme(
            name=each.fitting.name,
            matrix=each.fitting.matrix,
            stages=each.fitting.code.stages,
            rounds=each.rounds,
            performance=each.performance,
            options=options | shared,
        )
        schemes.append(scheme)
    return schemes


def _expected_tests(scheme: _Scheme) -> float:
    return scheme.performance.tests


def _recommend(schemes: list[_Scheme], request: Request, rate: float, most_rounds: int) -> tuple[_Scheme, str]:
    """The first scheme that is done in time, unless pooling does not pay; and the advice that says so."""
    best = next(scheme for scheme in schemes if scheme.rounds <= most_rounds)
    leanest = min(schemes, key=_expected_tests)
    if leanest.performance.tests / request.samples > _WORTH_POOLING:
        alone = next((scheme for scheme in schemes if pool_sizes(scheme.matrix).max() == 1), best)
        return alone, f"Pooling does not pay at a prevalence of {percent(rate)}: test each sample alone."
    tests = count(round(best.performance.tests), "test")
    advice = f"Recommended: {best.name}, about {tests} instead of {request.samples:,}."
    if leanest.rounds > best.rounds and not request.positives:
        advice += f" The design with {leanest.rounds} rounds needs fewer still, but takes longer."
    return best, advice


def _candidate(scheme: _Scheme, samples: int, entropy_limit: float, recommended: bool) -> Candidate:
    sizes = pool_sizes(scheme.matrix)
    figures = scheme.performance
    return Candidate(
        name=scheme.name,
        pools=len(sizes),
        expected_tests=figures.tests,
        rounds=scheme.rounds,
        largest_pool=int(sizes.max()),
        pipetting_steps=int(sizes.sum()),
        sensitivity=figures.sensitivity,
        specificity=figures.specificity,
        share_of_individual=figures.tests / samples,
        times_entropy_limit=figures.tests / entropy_limit,
        recommended=recommended,
        options=scheme.options,
        command=_command(samples, scheme.options),
    )


def plan(
    samples: int,
    *,
    prevalence: float | None = None,
    positives: int | None = None,
    model: ModelSpec = "agt",
    noise: NoiseSpec | None = None,
    max_pool_size: int | None = None,
    max_splits: int | None = None,
    max_rounds: int | None = None,
    seed: int = 0,
) -> Plan:
    """Compare each construction's best design at a prevalence, or the one-round designs for some positives."""
    require_whole(samples, "samples", 1, MOST_SAMPLES)
    require(prevalence is not None or positives is not None, "Give --prevalence P or --positives D.", "prevalence")
    assay = make_assay(model, noise)
    request = Request(
        samples=samples,
        model=assay.clean,
        positives=positives,
        prevalence=prevalence,
        max_pool_size=max_pool_size,
        max_splits=max_splits,
        seed=seed,
    )
    check_request(request, assay, strict=False, max_rounds=max_rounds)
    shared = _shared_options(request, model, noise)
    rate = prevalence or min((positives or 0) / samples, 0.5)

    panel = Panel()
    schemes = []
    if positives:
        schemes += _one_round_schemes(samples, positives, shared)
    if assay.clean.least == 1 or not positives:
        at_rate = replace(request, positives=None, prevalence=rate)
        schemes += _retest_schemes(panel, at_rate, assay, max_rounds or _ROUNDS_SHOWN, shared)

    best, advice = _recommend(schemes, request, rate, max_rounds or USUAL_ROUNDS)
    schemes.sort(key=_expected_tests)
    limit = _entropy_limit(samples, rate, assay)
    return Plan(
        samples=samples,
        prevalence=rate,
        entropy_limit=limit,
        candidates=tuple(_candidate(scheme, samples, limit, recommended=scheme is best) for scheme in schemes),
        advice=advice,
        warnings=tuple(panel.warnings),
        _schemes=tuple((scheme.matrix, scheme.stages) for scheme in schemes),
        _assay=assay,
    )
