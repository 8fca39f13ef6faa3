"""How the decoder's inner loops run: as plain Python while there is little to do, and compiled by numba after that.

Compiling a kernel takes seconds, once for each installation, and even loading it takes longer than most runs need. So
numba is imported only when a process has used up a kernel's allowance of uncompiled work. Both ways run the same
source and give the same bits. For that, a kernel takes its logarithms from `math`, since numpy's own differ in the last
digit, and it only indexes and slices its arrays: uncompiled they are memoryviews, which give plain numbers.

Numba's cache on disk has two traps. It renews a function only when that function's own file changes, so a change to a
helper or a record in another file needs a change to the kernels' files too. And it looks up the records in a cached
signature by name even when the entry is out of date, so a released record that a kernel takes must stay importable.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numpy as np

from poolkit.core import VERSION
from poolkit.core.arrays import Array
from poolkit.registry.portable import is_portable, own_folder

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_ALLOWANCE = 1_000_000
"""The steps that a process runs of each kernel uncompiled, which take about as long as loading its machine code.

A step is about one look at a well.
"""
_always_compiled: ContextVar[bool] = ContextVar("always_compiled", default=False)

_helpers: dict[Callable[..., Any], Callable[..., Any]] = {}
"""For each function that kernels call, the source to compile for it."""


def _viewed(argument: Any) -> Any:
    """An argument with memoryviews in place of its arrays."""
    if isinstance(argument, np.ndarray):
        return argument.data
    if isinstance(argument, tuple):
        return type(argument)(*map(_viewed, argument))
    return argument


@contextmanager
def always_compiled() -> Iterator[None]:
    """Use machine code at once inside the block. Work that decodes run after run would only waste the allowance."""
    token = _always_compiled.set(True)
    try:
        yield
    finally:
        _always_compiled.reset(token)


class Kernel(Generic[Arguments, Returned]):
    """An inner loop that Python calls. It takes numbers, arrays and records of them, and fills arrays in place."""

    def __init__(self, function: Callable[Arguments, Returned]) -> None:
        self._function = function
        self.allowance: float = _ALLOWANCE

    def affords(self, steps: float) -> bool:
        """Whether this much work should run uncompiled."""
        return steps < self.allowance and not _always_compiled.get()

    def uncompiled(self, *arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        """Run as plain Python. The caller takes the steps off the allowance."""
        return self._function(*map(_viewed, arguments), **options)

    @cached_property
    def compiled(self) -> Callable[Arguments, Returned]:
        """The machine code, which is all that runs from now on."""
        if is_portable():  # numba would first try the program's folder, which may be closed to it
            os.environ["NUMBA_CACHE_DIR"] = str(own_folder() / f"numba-{VERSION}")
        from poolkit.decoding.machine_code import compile_kernel

        self.allowance = 0
        return compile_kernel(self._function, _helpers)


def helper(function: Function) -> Function:
    """A function that kernels call."""
    _helpers[function] = function
    return function


def _compiled_as(source: Callable[..., Any]) -> Callable[[Function], Function]:
    """A helper that numba spells differently."""

    def declare(function: Function) -> Function:
        _helpers[function] = source
        return function

    return declare


@_compiled_as(lambda length, kind: np.zeros(length, kind))
def zeros(length: int, kind: type[np.generic]) -> Array:
    """A new array."""
    return cast(Array, np.zeros(length, kind).data)


@_compiled_as(lambda array, index: array[index])
def row_of(array: Array, index: int) -> Array:
    """One row of an array that has several dimensions."""
    return cast(Array, np.asarray(array)[index].data)


@_compiled_as(lambda number: np.uint64(number))
def word(number: int) -> int:
    """The low 64 bits of a number, without a sign."""
    return int(number) & 0xFFFFFFFFFFFFFFFF
