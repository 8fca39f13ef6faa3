"""How an error names an option: by its flag in the terminal, its keyword in Python and its label on the page.

Messages are written once, with flags.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_shows_flags = ContextVar("shows_flags", default=False)

_WORDS = "ct|signal|falling|each|errors|separable|turned-plate|dmy|mdy|ymd"
_VALUE = rf"""[A-Z\d"] | \w+[:,]\w | (?<=reader[ ])(?!must)\w | (?:{_WORDS})\b"""
"""What follows a flag as its value, and not as the rest of the sentence."""

_QUOTED = r'"[^"\n]*"'
_FLAG = r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)"
_QUOTED_OR_FLAG = re.compile(rf"{_QUOTED} | {_FLAG}([ ](?={_VALUE}))?", re.VERBOSE)
_PLACEHOLDER = r"(?:NAME|FILE(?:\.toml)?|SPEC|COLUMN|ID(?:[ ]OTHER)?|[A-Z])(?![\w=]|:\w)"
_WHOLE_VALUE = rf"""{_QUOTED} | '[^'\n]*' | [^\s()]*[^\s().,:;]"""
_FLAG_AND_VALUE = rf"{_FLAG}(?:[ ]{_PLACEHOLDER} | [ ](?={_VALUE} | ')({_WHOLE_VALUE}))?"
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


def for_the_page(message: str, field: Callable[[str, str], str | None], phrases: Mapping[str, str]) -> str:
    """The message with other words for some phrases, and with `field(flag, value)` for each flag that this knows.

    A placeholder, such as the NAME of --target NAME, is no value.
    """

    def in_words(match: re.Match[str]) -> str:
        flag, value = match.groups("")
        if not flag:
            return phrases.get(match[0], match[0])
        return field(f"--{flag}", value) or match[0]

    found = [re.escape(phrase) for phrase in phrases if phrase in message]
    return re.sub("|".join([*found, _QUOTED, _FLAG_AND_VALUE]), in_words, message, flags=re.VERBOSE)


@contextmanager
def showing_flags() -> Iterator[None]:
    """Let the errors that are read inside the block name flags."""
    token = _shows_flags.set(True)
    try:
        yield
    finally:
        _shows_flags.reset(token)
