"""Counting what a very long file holds from a small part of it, so that one past a limit is refused at once."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Sheet
from poolkit.inputs.tables import has_digit

AnySheet = TypeVar("AnySheet", bound=Sheet)
_ENDS = 300
"""So many rows at each end of a table are always read, since titles and footers stand there."""
_TRIED = 1000
_SHORTEST = 20_000


def _longest_stretch(sheet: Sheet) -> range:
    """The longest run of rows with a digit in each. A gap or the heading of another table ends it."""
    longest = range(0)
    start = 0
    for has_digits, run in groupby(map(has_digit, map("".join, sheet.rows))):
        stretch = range(start, start + len(list(run)))
        if has_digits and len(stretch) > len(longest):
            longest = stretch
        start = stretch.stop
    return longest


def forecount(sheets: list[AnySheet], limit: int, count: Callable[[list[AnySheet]], int]) -> int:
    """What `count` would find in these sheets, if that may pass the limit and can be told from a part. Else 0.

    They are read without the middle of their longest table, and again with rows from all over that middle. If each of
    those rows adds the same number, the others are taken to add it too.
    """
    rows = sum(len(sheet.rows) for sheet in sheets)
    if rows < _SHORTEST or sum(sum(map(len, sheet.rows)) for sheet in sheets) <= limit:
        return 0
    longest = max(sheets, key=lambda sheet: len(sheet.rows))
    middle = _longest_stretch(longest)[_ENDS:-_ENDS]
    if 10 * len(middle) < 9 * rows:  # reading the rest twice would save little
        return 0

    def count_with(kept: Sequence[int]) -> int:
        thinned = longest.rows[: middle.start] + [longest.rows[row] for row in kept] + longest.rows[middle.stop :]
        return count([replace(sheet, rows=thinned) if sheet is longest else sheet for sheet in sheets])

    tried = sorted(random.Random(0).sample(middle, _TRIED))  # even steps could fall in with a plate's pattern
    try:
        rest = count_with([])
        each, odd = divmod(count_with(tried) - rest, len(tried))
    except PoolkitError:  # reading it whole finds the fault again, and names the right row
        return 0
    return 0 if odd else rest + each * len(middle)
