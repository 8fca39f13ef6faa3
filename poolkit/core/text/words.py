"""Small pieces of English for messages."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def count(number: int, noun: str) -> str:
    """`count(2, "pool")` is "2 pools"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """Join items as "a, b and c", cutting a long list short."""
    names = [str(item) for item in items]
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    if len(names) > 1:
        return f"{', '.join(names[:-1])} {last} {names[-1]}"
    return names[0] if names else ""


def distinct(items: Iterable[Item]) -> list[Item]:
    """Each item once, in the order in which they first appear."""
    return list(dict.fromkeys(items))


def once_or_by_name(texts: Mapping[str, str]) -> str:
    """The text that all names share, or else each name with its own: "FluA: 37; FluB: 38"."""
    different = distinct(texts.values())
    return different[0] if len(different) == 1 else "; ".join(f"{name}: {text}" for name, text in texts.items())


def percent(share: float) -> str:
    """`percent(0.015)` is "1.5 %"."""
    return f"{100 * share:.3g} %"


def capital(text: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def shorten(text: str, most: int = 60) -> str:
    """Make a user's text fit for a message: on one line, and not too long."""
    text = UNPRINTABLE.sub(" ", text)
    return text if len(text) <= most else text[: most - 3] + "..."


def without_accents(text: str) -> str:
    """As "aout" for "août"."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def heading_key(text: str) -> str:
    """Make headings comparable.

    Parameters:
        text: A heading.

    Returns:
        It without case, spaces or punctuation.

    Example:
        >>> from poolkit import plugin
        >>> plugin.heading_key("Sample ID")
        'sampleid'
    """
    return re.sub(r"[\W_]+", "", text.casefold())


@lru_cache(1024)
def plain_word(text: str) -> str:
    """A word in lower case, with single spaces and no full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split()).rstrip(".")


def same_word(one: str, other: str) -> bool:
    """Whether two spellings differ only in case and spacing."""
    return plain_word(one) == plain_word(other)
