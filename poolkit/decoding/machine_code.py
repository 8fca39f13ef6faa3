"""Handing a kernel to numba. No other module imports it."""

import threading
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.extending import overload

from poolkit.core.progress import report

Function = TypeVar("Function", bound=Callable[..., Any])
_INTRODUCING = threading.Lock()


@cache
def _introduce(function: Callable[..., Any], source: Callable[..., Any]) -> None:
    """Tell numba, once, what to compile where a kernel calls this function.

    It is merged into its callers, since a real call would copy every field of every record that it takes.
    """
    overload(function, jit_options={"forceinline": True}, strict=False)(lambda *_, **__: source)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user why there is a wait, if numba compiles and does not just load its cache."""

    def on_start(self, _: object) -> None:
        report("Preparing the decoder (first use only)", 0, 1)

    def on_end(self, _: object) -> None:
        pass


def compile_kernel(kernel: Function, helpers: Mapping[Callable[..., Any], Callable[..., Any]]) -> Function:
    """A function that is compiled at its first call. Its cache on disk includes the helpers that it uses."""
    with _INTRODUCING:
        for function, source in helpers.items():
            _introduce(function, source)
    try:
        dispatcher = njit(cache=True, nogil=True)(kernel)
    except RuntimeError:  # no folder can be written to, so every process compiles for itself
        dispatcher = njit(nogil=True)(kernel)

    def run(*arguments: Any) -> Any:
        with event.install_listener("numba:run_pass", _Announcer()):
            return dispatcher(*arguments)

    return cast(Function, run)
