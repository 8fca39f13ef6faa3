"""How much room text takes in print. Widths are in ems, and err on the wide side, since the reader's font is unknown."""

import math
import unicodedata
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
    """As much of the text as these lines hold, with an ellipsis if that is not all."""
    if lines_of(text, width) <= lines:
        return text
    fits, too_long = 0, len(text)
    while too_long - fits > 1:
        middle = (fits + too_long) // 2
        if lines_of(f"{text[:middle]} {_CUT}", width) <= lines:
            fits = middle
        else:
            too_long = middle
    return f"{text[:fits].rpartition(' ')[0] or text[:fits]} {_CUT}"  # never half an id, which could be another's


def shares_of(room: int, needs: Sequence[int], weights: Sequence[int]) -> list[int]:
    """Deal out lines in turn, by weight, until each part has what it needs or none are left."""
    shares = [0] * len(needs)
    while room > 0 and shares != list(needs):
        for part, weight in enumerate(weights):
            given = min(weight, needs[part] - shares[part], room)
            shares[part] += given
            room -= given
    return shares
