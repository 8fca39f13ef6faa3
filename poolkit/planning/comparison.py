"""`plan`: candidate designs side by side, before anything is pipetted."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Request
from poolkit.core.design import MOST_SAMPLES, Design
from poolkit.core.errors import require, require_whole
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.plotting import new_figure
from poolkit.core.words import count, percent
from poolkit.planning.by_prevalence import FINE, cheapest_of_each
from poolkit.planning.classical import Performance
from poolkit.planning.designing import USUAL_ROUNDS, check_request, make_design
from poolkit.planning.fitting import Fitting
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
            words += [f"--{key.replace('_', '-')}", f'"{text}"' if set(text) & set(" |&;()<>") else text]
    return " ".join([*words, "-o", "run.xlsx"])


def _simulated(design: Design) -> Performance:
    figures = simulate(design, runs=max(10, min(200, 40_000 // len(design.samples)))).figures
    return Performance(*(figures[name].value for name in ("tests", "sensitivity", "specificity")))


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
    assay, panel = make_assay(model, noise), Panel()
    limits: dict[str, Any] = {"max_pool_size": max_pool_size, "max_splits": max_splits, "seed": seed}
    request = Request(samples=samples, model=assay.clean, positives=positives, prevalence=prevalence, **limits)
    check_request(request, assay, False, max_rounds)
    noises = noise_list(noise)
    shared = {
        key: value for key, value in {"model": model != "agt" and model, "noise": noises, **limits}.items() if value
    }
    rate = prevalence or min((positives or 0) / samples, 0.5)
    limit = _entropy_limit(samples, rate, assay)
    rows: list[tuple[Candidate, Design | Fitting]] = []

    def add(name: str, source: Design | Fitting, rounds: int, figures: Performance, **options: Any) -> None:
        options, sizes = options | shared, pool_sizes(source.matrix)
        shape = len(sizes), figures.tests, rounds, int(sizes.max()), int(sizes.sum())
        quality = figures.sensitivity, figures.specificity, figures.tests / samples, figures.tests / limit
        rows.append((Candidate(name, *shape, *quality, False, options, _command(samples, options)), source))

    for kind in ("disjunct", "separable") if positives else ():
        design = make_design(samples, positives=positives, guarantee=kind, **shared)
        if not rows or len(design.pools) < rows[0][0].pools:
            options: dict[str, Any] = {"guarantee": kind} if rows else {}
            add(
                f"{positives}-{kind}: {design.construction}",
                design,
                1,
                _simulated(design),
                positives=positives,
                **options,
            )
    if assay.clean.least == 1 or not positives:
        request = replace(request, positives=None, prevalence=rate)
        for each in cheapest_of_each(panel, request, assay, max_rounds or _ROUNDS_SHOWN):
            if each.construction and each.rounds == 1:
                continue
            options = {"prevalence": rate, "construction": each.construction or "dorfman:size=1"}
            options |= {"max_rounds": max_rounds or _ROUNDS_SHOWN} if each.rounds > USUAL_ROUNDS else {}
            add(each.fitting.name, each.fitting, each.rounds, each.performance, **options)

    best = next(candidate for candidate, _ in rows if candidate.rounds <= (max_rounds or USUAL_ROUNDS))
    advice = f"Recommended: {best.name}, about {count(round(best.expected_tests), 'test')} instead of {samples:,}."
    leanest = min((candidate for candidate, _ in rows), key=lambda each: each.expected_tests)
    if leanest.rounds > best.rounds and not positives:
        advice += f" The design with {leanest.rounds} rounds needs fewer still, but takes longer."
    if leanest.share_of_individual > _WORTH_POOLING:
        best = next((candidate for candidate, _ in rows if candidate.largest_pool == 1), best)
        advice = f"Pooling does not pay at a prevalence of {percent(rate)}: test each sample alone."
    rows.sort(key=lambda row: row[0].expected_tests)
    candidates = tuple(replace(candidate, recommended=candidate is best) for candidate, _ in rows)
    schemes = tuple((s.matrix, s.stages if isinstance(s, Design) else s.code.stages) for _, s in rows)
    return Plan(samples, rate, limit, candidates, advice, tuple(panel.warnings), schemes, assay)
