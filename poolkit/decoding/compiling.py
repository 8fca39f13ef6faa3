"""How the decoder's inner loops are compiled: on first use, and once for each installation."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

from poolkit.core.progress import report

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def compile_later(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:  # no folder can be written to, so every process compiles for itself
            return cast(Function, njit(**options)(function))

    return compile_later


compiled = _compiler()
inlined = _compiler(inline="always")
unmanaged = _compiler(_nrt=False)
"""Without reference counting, which can take most of a hot loop's time. Such a function cannot allocate."""


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        report("Preparing the decoder (first use only)", 0, 1)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:run_pass", _Announcer())
