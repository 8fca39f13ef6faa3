"""The forms in which Python callers can give results."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

from poolkit.core.errors import require
from poolkit.core.readings import Entry, Readings
from poolkit.tables.cells import parse_entries

Results: TypeAlias = "Mapping[str, Any] | Readings | Iterable[Readings]"
_NAME = "The results"


def _text(value: object) -> str:
    if value is None or (isinstance(value, Real) and math.isnan(value)) or str(value) == "<NA>":
        return ""
    return str(value).strip()


def as_readings(results: Any) -> list[Readings]:
    """Readings from files, or from a mapping of pools to a result or to a list of replicates' results."""
    if isinstance(results, Readings):
        return [results]
    if not hasattr(results, "items"):
        files = list(results) if isinstance(results, Iterable) else [results]
        valid = files and all(isinstance(each, Readings) for each in files)
        require(valid, "Results are a mapping from pools to results, or what read_results(path) returns.", "results")
        return files
    entries = []
    for pool, given in results.items():
        replicates = given if isinstance(given, list | tuple) else [given]
        entries += [Entry(_text(value), pool=str(pool).strip()) for value in replicates]
    return [Readings(_NAME, parse_entries(entries, _NAME, typed=True), reader="python", lists_replicates=True)]
