"""`assay=`: a lab's routine fills in the options that a caller leaves out."""

from __future__ import annotations

import functools
import inspect
import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

from poolkit.core.routine import Routine

AssayFile: TypeAlias = "str | os.PathLike[str] | Routine"
_P = ParamSpec("_P")
_R = TypeVar("_R")


def as_routine(assay: AssayFile | None) -> Routine:
    """The routine in an assay file; an empty one for None."""
    if assay is None:
        return Routine()
    if isinstance(assay, Routine):
        return assay
    path = Path(assay)
    return Routine(tomllib.loads(path.read_text("utf-8")), path.name)


def with_routine(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Fill the keywords that a call leaves out from its `assay`, which the function then gets as a Routine."""
    keywords = inspect.signature(function).parameters

    @functools.wraps(function)
    def filled(*args: _P.args, **given: _P.kwargs) -> _R:
        assay: Any = given.get("assay")
        if assay is not None:
            routine = as_routine(assay)
            given["assay"] = routine
            for key, value in routine.options.items():
                if key in keywords and given.get(key) is None:
                    given[key] = value
        return function(*args, **given)

    return filled
