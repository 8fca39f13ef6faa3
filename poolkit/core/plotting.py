"""The one place that needs the `plot` extra."""

from __future__ import annotations

from typing import TYPE_CHECKING

from poolkit.core.errors import PoolkitError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FORMATS = ("png", "svg", "pdf")


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise PoolkitError('Plots need matplotlib. Install it with: pip install "matplotlib"', "plot") from None
    return Figure(figsize=(width, height), layout="constrained")
