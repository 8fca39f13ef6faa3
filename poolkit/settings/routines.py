"""`assay=`: a lab's routine fills in the options that a caller leaves out."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any, ParamSpec, TypeAlias, TypeVar

from poolkit.core.routine import Routine
from poolkit.settings.assay_files import read_routine

AssayFile: TypeAlias = "str | os.PathLike[str] | IO[bytes] | Routine"
_P = ParamSpec("_P")
_R = TypeVar("_R")


def as_routine(assay: AssayFile | None) -> Routine:
    """The routine in an assay file; an empty one for None."""
    if assay is None:
        return Routine()
    return assay if isinstance(assay, Routine) else read_routine(assay)


def _comparable(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def with_routine(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Fill the keywords that a call leaves out from its `assay`.

    The function gets `assay` as a Routine, without the options that the call overruled.
    """
    keywords = inspect.signature(function).parameters

    @functools.wraps(function)
    def filled(*args: _P.args, **given: _P.kwargs) -> _R:
        assay: Any = given.get("assay")
        if assay is not None:
            routine = as_routine(assay)
            taken = {key: value for key, value in routine.options.items() if key in keywords}
            for key, value in taken.items():
                if not _comparable(given.get(key)):
                    given[key] = value
                elif _comparable(given[key]) != _comparable(value):
                    routine = routine.without(key)
            given["assay"] = routine
        return function(*args, **given)

    return filled


def with_designs_routine(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Fill the keywords that a call leaves out from the routine of its `design`.

    What the call overrules is changed in that routine too, so that later rounds are done the same way.
    """
    signature = inspect.signature(function)

    @functools.wraps(function)
    def filled(*args: _P.args, **given: _P.kwargs) -> _R:
        call = signature.bind(*args, **given)
        design = call.arguments["design"]
        if design.routine.options:
            routine = design.routine.amended({key: value for key, value in given.items() if value is not None})
            call.arguments["design"] = replace(design, routine=routine)
            call.arguments.update({key: value for key, value in routine.options.items() if key in signature.parameters})
        return function(*call.args, **call.kwargs)

    return filled
