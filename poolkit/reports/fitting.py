"""How much room text takes in print. Widths are in ems, and err on the wide side: the font is unknown."""

import math
import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache

_CUT = "\N{HORIZONTAL ELLIPSIS}"


@cache
def _letter_width(letter: str) -> float:
    if letter in " ijlftr.,:;'!|()/-I":
        return 0.36
    if letter in "mwMW@%" or unicodedata.east_asian_width(letter) in "WF" or letter == _CUT:
        return 1.0
    return 0.72 if letter.isupper() or not letter.isascii() else 0.6


def width_of(text: str) -> float:
    """On one line."""
    return sum(map(_letter_width, text))


def lines_of(text: str, width: float) -> int:
    """The lines that it takes, broken at spaces, and inside a word that is longer than a line."""
    lines, used = 1, 0.0
    for word in text.split():
        needed = width_of(word)
        if used and used + needed > width:
            lines, used = lines + 1, 0.0
        more = math.ceil(needed / width) - 1
        lines, used = lines + more, used + needed - more * width + _letter_width(" ")
    return lines


def cut_to(text: str, lines: int, width: float) -> str:
    """As many words as these lines hold, with an ellipsis for the others. The last of several lines is the text's end.

    A sentence that starts with a long list of samples so keeps what it says of them.
    """
    if lines_of(text, width) <= lines:
        return text
    words, end = text.split(), [_CUT]
    while lines > 1 and width_of(" ".join([words[-1], *end])) <= width:
        end.insert(1, words.pop())
    kept = bisect_right(range(1, len(words)), lines, key=lambda n: lines_of(" ".join([*words[:n], *end]), width))
    return " ".join([*words[:kept], *end])


def shares_of(room: int, needs: Sequence[int], weights: Sequence[int]) -> list[int]:
    """Deal out lines in turn, by weight, until each part has what it needs or none are left."""
    shares = [0] * len(needs)
    while room > 0 and shares != list(needs):
        for part, weight in enumerate(weights):
            given = min(weight, needs[part] - shares[part], room)
            shares[part] += given
            room -= given
    return shares
