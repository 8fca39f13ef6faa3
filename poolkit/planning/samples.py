"""The ways in which Python callers can give a sample list."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

from poolkit.core.design import MOST_SAMPLES, Columns, checked_ids, numbered
from poolkit.core.errors import require, require_whole
from poolkit.tables.sample_columns import checked_columns

if TYPE_CHECKING:
    import pandas as pd

Samples: TypeAlias = "int | Iterable[str] | pd.DataFrame"


def sample_list(samples: Any) -> tuple[tuple[str, ...], Columns]:
    """The ids and the other columns, from a count, ids, or a table with the ids in `sample` or as its index."""
    if isinstance(samples, Integral | float):
        require_whole(samples, "samples", 1, MOST_SAMPLES)
        return numbered("S", int(samples), 3), {}
    is_list = isinstance(samples, Iterable) and not isinstance(samples, str | bytes)
    require(is_list, "Samples are a count, a list of ids or a table. For a file, use read_samples(path).", "samples")
    if not hasattr(samples, "columns"):
        return checked_ids([str(name) for name in samples], "sample"), {}
    table = samples if "sample" in samples.columns else samples.rename_axis("sample").reset_index()
    texts: dict[str, Sequence[str]] = {
        str(name): column.astype(object).where(column.notna(), "").map(str).tolist() for name, column in table.items()
    }
    ids = checked_ids(texts.pop("sample"), "sample")
    return ids, checked_columns(texts, "The sample list", lambda index: f"sample {ids[index]}")
