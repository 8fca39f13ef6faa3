"""The one place that needs the `plot` extra."""

from __future__ import annotations

import io
import threading
import warnings
from typing import TYPE_CHECKING

from poolkit.core.errors import PoolkitError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FORMATS = ("png", "svg", "pdf")
_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DRAWING = threading.Lock()
"""matplotlib's settings and Python's filters for warnings belong to the process, and the page serves in threads."""


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise PoolkitError('Plots need matplotlib. Install it with: pip install "matplotlib"', "plot") from None
    return Figure(figsize=(width, height), layout="constrained")


def picture_of(figure: Figure, format: str, dpi: int = 130) -> tuple[bytes, bool]:
    """A figure as a file's content, and whether it shows every letter. All plots are drawn here, one at a time."""
    from matplotlib import rc_context

    picture = io.BytesIO()
    with (
        _DRAWING,
        rc_context({"svg.fonttype": "none", "svg.hashsalt": "poolkit"}),
        warnings.catch_warnings(record=True) as heard,
    ):
        warnings.simplefilter("always")
        figure.savefig(picture, format=format, dpi=dpi, metadata=_NO_DATE[format])
    return picture.getvalue(), format == "svg" or not any("Glyph" in str(each.message) for each in heard)
