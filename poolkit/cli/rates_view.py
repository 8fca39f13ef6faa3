"""Tables of rates in the terminal, narrow enough to paste into a mail."""

from __future__ import annotations

import textwrap
from itertools import zip_longest
from typing import TYPE_CHECKING

from poolkit.cli.terminal import say
from poolkit.core.text.words import distinct, shorten

if TYPE_CHECKING:
    from poolkit.reports.rates_summary import Shown

LINE_LENGTH = 80
_GAP, _NARROWEST_LABEL = "  ", 12
_SHORT = {
    "positive_pools": "pos.",
    "individuals": "indiv.",
    "estimate": "rate",
    "no_result": "left out",
    "first_estimate": "first",
    "second_estimate": "second",
}
_DISPENSABLE = ("no_result", "firth", "mir")
"""The first to go where there is no room. Files have them all."""


def _length(columns: list[list[str]]) -> int:
    return sum(max(map(len, column)) + len(_GAP) for column in columns) - len(_GAP)


def _say_folded(text: str, indent: str = "") -> None:
    say(textwrap.fill(shorten(text, 400), LINE_LENGTH, subsequent_indent=indent))


def say_shown(shown: Shown, title: str = "") -> None:
    """Print a table. Its notes follow it, numbered. Labels may be folded to make it fit, but never a figure."""
    columns = [[shorten(text, 80) for text in column] for column in zip(shown.titles, *shown.rows, strict=True)]
    first_figure = shown.is_figure.index(True)
    labels = columns[:first_figure]
    rest = {name: [_SHORT.get(name, name), *cells] for name, *cells in columns[first_figure:]}
    cells = [row[shown.titles.index("note")] for row in shown.rows] if "note" in rest else []
    notes = distinct(filter(None, cells))
    rest.pop("note", None)
    if notes:
        rest["note"] = ["", *(f"({notes.index(text) + 1})" if text else "" for text in cells)]

    for name in _DISPENSABLE:
        if _length([*labels, *rest.values()]) > LINE_LENGTH:
            rest.pop(name, None)
    room = max(LINE_LENGTH - _length(list(rest.values())) - len(_GAP), _NARROWEST_LABEL)
    if _length(labels) > room:
        labels = [[", ".join(parts) for parts in zip(*labels, strict=True)]]
    label_widths = [min(_length([column]), room) for column in labels]
    figure_widths = [_length([column]) for column in rest.values()]

    if title:
        _say_folded(title)
    for row in zip(*labels, *rest.values(), strict=True):
        folded = (textwrap.wrap(text, room) or [""] for text in row[: len(labels)])
        figures = [text.rjust(width) for text, width in zip(row[len(labels) :], figure_widths, strict=True)]
        for parts in list(zip_longest(*folded, fillvalue="")) or [()]:
            say(_GAP.join([*map(str.ljust, parts, label_widths), *figures]).rstrip())
            figures = []
    for number, note in enumerate(notes, 1):
        _say_folded(f"({number}) {note}", "    ")
