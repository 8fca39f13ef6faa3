"""How the decoder's inner loops are compiled: on first use, and once for each installation.

Numba's cache on disk has two traps. It renews a function only when that function's own file changes, so a change to a
helper or a record in another file needs a change to the kernels' files too. And it looks up the records in a cached
signature by name even when the entry is out of date, so a released record that a kernel takes must stay importable.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.extending import register_jitable

from poolkit.core.progress import report

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """A kernel that Python calls. Its cache on disk includes the helpers that it uses."""
    try:
        return cast(Function, njit(cache=True)(function))
    except RuntimeError:  # no folder can be written to, so every process compiles for itself
        return cast(Function, njit(function))


def helper(function: Function) -> Function:
    """A function that kernels call. Called from Python, it runs uncompiled."""
    return cast(Function, register_jitable(function))


def unmanaged(function: Function) -> Function:
    """A helper without reference counting, which can take most of a hot loop's time. It cannot allocate.

    Its machine code is merged into its callers', since a real call would copy every field of every record it takes.
    """
    return cast(Function, register_jitable(_nrt=False, forceinline=True)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        report("Preparing the decoder (first use only)", 0, 1)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:run_pass", _Announcer())
