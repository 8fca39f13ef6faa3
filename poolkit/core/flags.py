"""How an error names an option: by its flag in the terminal, and by its keyword in Python.

Messages are written once, with flags.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_shows_flags = ContextVar("shows_flags", default=False)

_WORDS = "ct|signal|falling|each|errors|separable|turned-plate|dmy|mdy|ymd"
_VALUE = rf"""[A-Z\d"] | \w+[:,]\w | (?<=reader[ ])(?!must)\w | (?:{_WORDS})\b"""
"""What follows a flag as its value, and not as the rest of the sentence."""

_QUOTED_OR_FLAG = re.compile(rf'"[^"\n]*" | (?<![^\s(])--([a-z]+(?:-[a-z]+)*)([ ](?={_VALUE}))?', re.VERBOSE)
_OTHER_KEYWORDS = {"results-plate": "plates", "force": "force=True", "plugin": "load_plugin"}


def flag_of(keyword: str) -> str:
    """--max-pool-size for max_pool_size."""
    return "--results-plate" if keyword == "plates" else f"--{keyword.replace('_', '-')}"


def _as_keyword(match: re.Match[str]) -> str:
    flag, before_value = match.groups()
    if not flag:  # the user's own text, or a command to type
        return match[0]
    keyword = _OTHER_KEYWORDS.get(flag, flag.replace("-", "_"))
    if before_value:
        return f"{keyword} " if flag == "plugin" else f"{keyword}="
    return keyword if match.start() == 0 else f"`{keyword}`"


def for_the_caller(message: str) -> str:
    """The message as it is inside `showing_flags`; elsewhere with max_pool_size=8 for --max-pool-size 8."""
    return message if _shows_flags.get() else _QUOTED_OR_FLAG.sub(_as_keyword, message)


@contextmanager
def showing_flags() -> Iterator[None]:
    """Let the errors that are read inside the block name flags."""
    token = _shows_flags.set(True)
    try:
        yield
    finally:
        _shows_flags.reset(token)
