"""The help of a public function's options, taken from their table."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from poolkit.settings.options import OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])


def documents_options(function: Function) -> Function:
    """Put a line for each option in place of {options} in a docstring, unless it has its own for that keyword."""
    docstring = inspect.getdoc(function) or ""
    lines = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and name in OPTIONS and f"    {name}: " not in docstring:
            option = OPTIONS[name]
            default = f" Default: {option.usual}." if option.usual else ""
            lines += textwrap.wrap(f"{name}: {option.help}{default}", 108, subsequent_indent="    ")
    function.__doc__ = docstring.replace("{options}", "\n    ".join(lines))
    return function
