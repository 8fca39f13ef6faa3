"""What a heading in a table of past results says: which target, and whether alone or in a pool of some size."""

import re
import string
from dataclasses import dataclass

from poolkit.tables.headings import heading_means

_SIZE = re.compile(
    r"""(?<![^\W_]) (?:
        0?1 [ _]? (?::|in) [ _]? (\d{1,4}) (?::00)?                 # 1:5, 1 in 5, and Excel's 01:05:00
        | pool(?:s|ed)? [ _-]* (?:of|size)? [ _=-]* (\d{1,4})       # pool of 5, Pool_5
        | (\d{1,4}) [x×]                                            # 5x
    ) (?![^\W_])""",
    re.IGNORECASE | re.VERBOSE,
)
"""1/2 is no size here, since it is part of names such as HSV 1/2."""
_WORD = re.compile(r"c\(t\)|[^\W_]+", re.IGNORECASE)
_FILLER = re.compile(r"pool(s|ed)?|in|of|values?|wert|sample|individual|single|alone|neat|undiluted|unpooled")
_REPEAT = re.compile(r"(ct|cq|cp)\d+|(rep|replicate|repeat|retest|run|test|day)\d*")


@dataclass(frozen=True)
class Heading:
    """A heading, taken apart."""

    target: str
    """What is left of it without the words for a Ct, a pool and a size."""
    is_ct: bool
    is_pooled: bool
    size: int | None


def words_of(name: str) -> set[str]:
    """A name's words, for comparing."""
    return set(_WORD.findall(name.casefold()))


def size_in(text: str) -> int | None:
    """The pool size that a text states, if it states just one."""
    sizes = {int("".join(groups)) for groups in _SIZE.findall(text)}
    return sizes.pop() if len(sizes) == 1 else None


def _without_fillers(text: str) -> str:
    return _WORD.sub(lambda word: " " if _FILLER.fullmatch(word[0].casefold()) else word[0], text)


def _target_in(text: str) -> str:
    """Only one word for a Ct is taken out, since CT is also Chlamydia trachomatis."""
    if heading_means(text, "<ct>", "<sample ct>", "<pool ct>"):
        return ""
    if cts := [word for word in _WORD.finditer(text) if heading_means(word[0], "<ct>")]:
        text = f"{text[: cts[-1].start()]} {text[cts[-1].end() :]}"
    name = re.sub(r"[(\[][\s,]*[)\]]", " ", _without_fillers(text))
    name = " ".join(name.split()).strip(" _-.,:;/")
    return re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", name).strip()


def heading_of(title: str) -> Heading:
    """Take a heading apart. "N1 Ct (pool of 5)" is the Ct of N1 in pools of 5."""
    size = size_in(title)
    rest = title if size is None else _SIZE.sub(" ", title)
    is_pooled = size is not None or bool(re.search("(?<!un)pool", title, re.IGNORECASE))
    is_numbered = heading_means(rest.rstrip(string.digits), "<ct>")
    is_ct = is_numbered or heading_means(rest, "<any ct>") or heading_means(_without_fillers(rest), "<any ct>")
    return Heading(_target_in(rest), is_ct, is_pooled, size)


def may_be_the_same_target(one: str, other: str) -> bool:
    """Whether two names may tell repeats or dilutions apart, as "ct1" and "ct5" or "N1" and "N1 frozen" do."""
    first, second = words_of(one), words_of(other)
    only_numbers = not any(map(str.isalpha, one + other))
    return first <= second or second <= first or only_numbers or any(map(_REPEAT.fullmatch, first | second))
