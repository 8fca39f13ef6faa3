"""Handing a kernel to numba. No other module imports it."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from poolkit.core.progress import report

Function = TypeVar("Function", bound=Callable[..., Any])
Helper = tuple[Callable[..., Any], Callable[..., Any], dict[str, bool]]


@cache
def _introduce(function: Callable[..., Any], source: Callable[..., Any], **options: bool) -> None:
    """Tell numba, once, what to compile where a kernel calls this function."""
    overload(function, jit_options=options, strict=False)(lambda *_, **__: source)


def _with_room(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function from a frame so large that CPython starts a block for it with room to spare.

    CPython keeps frames in small blocks, and maps and unmaps one whenever a call crosses an edge. Numba's deep
    recursion can do that 250,000 times for one kernel, which makes compiling take half as long again.
    """
    return function(*arguments)


_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**15)


def compile_kernel(kernel: Function, helpers: Iterable[Helper]) -> Function:
    """A function that is compiled at its first call. Its cache on disk includes the helpers that it uses."""
    with global_compiler_lock:
        for function, source, options in helpers:
            _introduce(function, source, **options)
    try:
        dispatcher = njit(cache=True, nogil=True, no_cfunc_wrapper=True)(kernel)
    except RuntimeError:  # no folder can be written to, so every process compiles for itself
        dispatcher = njit(nogil=True, no_cfunc_wrapper=True)(kernel)
    return cast(Function, partial(_with_room, dispatcher))


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        report("Preparing the decoder (first use only)", 0, 1)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:run_pass", _Announcer())
