"""A plan as a picture."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.plotting import new_figure
from poolkit.planning.plans.schemes import Scheme, fewest_tests, quick_forecast
from poolkit.planning.search.by_prevalence import FINE
from poolkit.registry.assay import Assay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEGEND_LETTERS = 39
"""Of a line in the legend, so that its three columns fit the figure."""


def _against_sensitivity(axes: Axes, schemes: Sequence[Scheme], best: Scheme) -> None:
    for index, scheme in enumerate(schemes):
        tests = scheme.performance.tests / len(scheme.design.samples)
        found = 100 * scheme.performance.sensitivity
        style = {"color": f"C{index}", "marker": "o", "markersize": 11 if scheme is best else 7}
        axes.plot(found, tests, **style)  # type: ignore[arg-type]
        if scheme.typical_sensitivity is not None:
            typical = 100 * scheme.typical_sensitivity
            axes.plot([typical, found], [tests, tests], color=f"C{index}", linewidth=0.6)
            axes.plot(typical, tests, markerfacecolor="white", **style)  # type: ignore[arg-type]
    if best.typical_sensitivity is not None:
        axes.plot([], [], "ko", markerfacecolor="white", label="on a typical qPCR, with dilution")
    axes.set(xlabel="positives found, %", ylabel="tests a sample, retests included")


def _tests_at(rates: Array, scheme: Scheme, assay: Assay, prevalence: float) -> Array:
    """Tests a sample by the quick forecast, scaled to pass through the plan's figure."""
    quick = [quick_forecast(scheme.design, assay, FINE // 8, times).tests for times in (1, *rates / prevalence)]
    return np.asarray(np.array(quick[1:]) / quick[0] * scheme.performance.tests / len(scheme.design.samples))


def _against_prevalence(axes: Axes, schemes: Sequence[Scheme], best: Scheme, assay: Assay, prevalence: float) -> None:
    rates = np.geomspace(prevalence / 5, min(prevalence * 6, 0.6), 11)
    for index, scheme in enumerate(schemes):
        tests = _tests_at(rates, scheme, assay, prevalence)
        label = textwrap.fill(scheme.name, _LEGEND_LETTERS)
        axes.plot(100 * rates, tests, color=f"C{index}", linewidth=3 if scheme is best else 1.3, label=label)
    limits = [fewest_tests(best.design, assay, rate / prevalence) / len(best.design.samples) for rate in rates]
    axes.plot(100 * rates, limits, "k:", label="entropy limit")
    axes.axvline(100 * prevalence, color="grey", linewidth=0.8)
    axes.set(xscale="log", xlabel="true prevalence, %")
    ticks = [t for t in np.outer(10.0 ** np.arange(-4, 2), [1, 2, 5]).ravel() if rates[0] <= t / 100 <= rates[-1]]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()


def plot_plan(schemes: Sequence[Scheme], best: Scheme, assay: Assay, prevalence: float) -> Figure:
    """Tests a sample against the positives found, and against a prevalence other than the planned one."""
    figure = new_figure(9.5, 4.8)
    left, right = figure.subplots(1, 2, sharey=True)
    _against_sensitivity(left, schemes, best)
    _against_prevalence(right, schemes, best, assay, prevalence)
    dearest = max(scheme.performance.tests / len(scheme.design.samples) for scheme in schemes)
    left.set(ylim=(0, 1.1 * max(dearest, 1)))
    for axes in (left, right):
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure
