"""The paper's two figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

from poolkit.core.errors import require_whole
from poolkit.core.plotting import new_figure
from poolkit.core.plugin_names import PAPER_MODELS, PAPER_NOISE
from poolkit.theory.information import MOST_FOR_THRESHOLDS, alpha, best_thresholds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_alpha(most: int = 25, q: float = 0.75) -> Figure:
    """Figures 1 and 2: alpha against m for AGT and SGT with and without additive noise, and beside them GGT.

    Parameters:
        most: The largest m.
        q: The noise.

    Returns:
        A matplotlib figure.

    Example:
        >>> from poolkit import theory
        >>> len(theory.plot_alpha(3).axes)
        2
    """
    require_whole(most, "positives", 2, MOST_FOR_THRESHOLDS)
    figure = new_figure(11, 4.2)
    noisy, general = figure.subplots(1, 2)
    counts = range(2, most + 1)
    asymmetric, symmetric, _ = PAPER_MODELS
    for model, style in ((symmetric, "C0o"), (asymmetric, "C1s")):
        clean = [alpha(m, model=model) for m in counts]
        for axes in (noisy, general):
            axes.plot(counts, clean, style + "-", markersize=4, label=model.upper())
        values = [alpha(m, model=model, noise=f"{PAPER_NOISE}:q={q}") for m in counts]
        noisy.plot(counts, values, style + "--", markersize=4, fillstyle="none", label=f"{model.upper()}, q = {q}")
    general.plot(counts, [best_thresholds(m)[0] for m in counts], "C2^-", markersize=4, label="GGT, best thresholds")
    for axes, title in ((noisy, "Figure 1: with and without noise"), (general, "Figure 2: three models, no noise")):
        axes.set(title=title, xlabel="positives, m", ylabel=r"$\alpha(m)$, bits", ylim=(0, None))
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)
    return figure
