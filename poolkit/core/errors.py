"""The errors that poolkit raises for bad input."""

from collections.abc import Iterable
from typing import SupportsIndex

from poolkit.core.flags import flag_of, for_the_caller


class PoolkitError(ValueError):
    """Bad input. The message names the place, the cause and the way out.

    `field` is the keyword argument at fault, where there is one. `choices` are the names that were found for it, such
    as an export's targets, where the way out is to choose among them.
    """

    def __init__(self, message: str, field: str = "", choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.field = field
        self.choices = tuple(dict.fromkeys(filter(None, choices)))

    def __str__(self) -> str:
        return for_the_caller(super().__str__())


class PluginError(PoolkitError):
    """A plugin is missing or broken."""


IN_USE = "Is it open in another program, or protected?"
"""Windows denies permission where Excel, an instrument or a backup holds a file."""


def unreadable(path: object, error: OSError, way_out: str = "") -> str:
    """What to say of a file that cannot be read. `way_out` is for one that is not merely in use."""
    advice = IN_USE if isinstance(error, PermissionError) else way_out
    return f"{path}: it cannot be read: {error.strerror}. {advice}".rstrip()


def require(condition: object, message: str, field: str = "", choices: Iterable[str] = ()) -> None:
    """Raise a PoolkitError unless the condition holds."""
    if not condition:
        raise PoolkitError(message, field, choices)


def require_whole(value: object, field: str, least: int, most: int | None = None) -> None:
    """Check that an option is a whole number in a range."""
    span = f"from {least} to {most:,}" if most is not None else f"of {least} or more"
    number = value.__index__() if isinstance(value, SupportsIndex) and not isinstance(value, bool) else None
    valid = number is not None and number >= least and (most is None or number <= most)
    require(valid, f"{flag_of(field)} must be a whole number {span}, not {value}.", field)


def require_share(value: float, field: str) -> None:
    """Check that an option is a probability, with 0 and 1 left out."""
    flag = field.replace("_", "-")
    require(0 < value < 1, f"--{flag} must be above 0 and below 1, not {value:g}. Write 2 % as 0.02.", field)
