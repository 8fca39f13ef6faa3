"""Plate-shaped grids in a file of no known format."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from poolkit.plugin import (
    Document,
    Entry,
    Offer,
    PoolkitError,
    Reader,
    Sheet,
    heading_key,
    heading_means,
    parse_number,
    result_word,
)
from poolkit_readers.common import mentions, several_results
from poolkit_readers.grids import (
    Chosen,
    TitledGrid,
    entries_of,
    left_out,
    require_one_moment,
    row_index,
    rows_of_grids,
    titled_grids,
)
from poolkit_readers.headings import scale_of
from poolkit_readers.offers import checked_scale, grid_offers

_LONGEST_TITLE = 4
"""In words. A longer line over a grid is a remark."""
_MOST_NAMED = 4
_BLOCK = 3
"""So many lines of nothing but numbers are a block of data."""


def _is_evident(grid: TitledGrid) -> bool:
    """Whether it has a title, and that or its words show that it holds results."""
    has_words = any(result_word(entry.text) for entry in grid.filled)
    shown_by_words = bool(grid.title) and has_words and grid.holds_results
    return heading_means(grid.title, "<any result>", "<channel>") or shown_by_words


def is_no_reading(grid: TitledGrid) -> bool:
    """Whether its title, or that of its sheet, calls it a layout, a quantity or a mean."""
    if grid.own_title:
        title = grid.own_title.replace(grid.plate, "")
        if heading_means(title, "<derived>") and not heading_means(title, "<tally>"):
            return True
    elif (
        len(grid.title.split()) <= _LONGEST_TITLE
        and ":" not in grid.title.rstrip(":")
        and heading_means(grid.title, "<worked out>")
    ):
        return True
    return heading_means(grid.sheet.name, "<worked out>") and not _is_evident(grid)


def result_grids(grids: list[TitledGrid]) -> list[TitledGrid]:
    """Of the grids of one plate: the only one that can be the result, or several that are named as targets."""
    numeric = [grid for grid in grids if grid.holds_results] or grids
    possible = [grid for grid in numeric if not is_no_reading(grid)]
    require_one_moment((grid.place, grid.title, grid.sheet.name) for grid in possible or numeric)
    if not possible:
        raise PoolkitError(
            f"{numeric[0].place}: the {numeric[0].name} is a layout, a quantity or a mean, not a reading."
        )
    evident = sum(map(_is_evident, possible))
    named = all(grid.own_title or _is_evident(grid) for grid in possible)
    if len(possible) > 1 and (not named or evident == 1):
        raise several_results(possible[0].place, "grids", [grid.name for grid in possible[:_MOST_NAMED]])
    return possible


def _only_numbers(cells: list[str]) -> bool:
    """Whether a line has numbers, and nothing else but a row letter before them."""
    texts = [cell for cell in cells if cell]
    if texts and row_index(texts[0]) is not None:
        del texts[0]
    return bool(texts) and all(parse_number(text, small=True) is not None for text in texts)


def _stray_block(sheet: Sheet, grids: list[TitledGrid]) -> int | None:
    """The first row of a block of numbers that has no headings."""
    in_grids = rows_of_grids(grids, sheet)
    stray = [row for row, cells in enumerate(sheet.rows) if row not in in_grids and _only_numbers(cells)]
    return next((row for row, last in zip(stray, stray[_BLOCK - 1 :], strict=False) if last - row < _BLOCK), None)


def general_choice(document: Document, grids: list[TitledGrid], scale: str = "") -> Iterator[Entry | str]:
    """Read the grids that must be the results, or refuse."""
    by_plate: dict[str, list[TitledGrid]] = {}
    for grid in grids:
        by_plate.setdefault(grid.plate, []).append(grid)
    if any(grid.holds_results for grid in by_plate.get("", [])) and len(by_plate) > 1:
        by_plate = {"": grids}  # one that names no plate may belong to any
    elif len(by_plate) > 1:
        by_plate.pop("", None)
    taken = [grid for own in by_plate.values() for grid in result_grids(own)]
    for sheet in document.sheets:
        row = _stray_block(sheet, grids) if any(grid.sheet is sheet for grid in taken) else None
        if row is not None and not all(map(_is_evident, taken)):
            raise several_results(sheet.place(row), "blocks", [taken[0].name, "these numbers, which have no headings"])
        if row is not None:
            yield f"the numbers from {sheet.place(row)} on have no headings, and were not read."
    yield from left_out(grid for grid in grids if grid.holds_results and grid not in taken)
    yield from _named_entries(document, taken, scale)


def _named_entries(document: Document, grids: list[TitledGrid], scale: str) -> Iterator[Entry]:
    one_each = len({grid.plate for grid in grids}) == len(grids)
    usual = "signal" if mentions(document, r"\b(absorbance|fluorescence|luminescence)\b") else ""
    return entries_of(
        Chosen(grid, grid.plate, "" if one_each else grid.title, scale or scale_of(grid.title) or usual)
        for grid in grids
    )


@dataclass
class PlainGrid(Reader):
    """One or more plate-shaped grids, whole or partial, anywhere on a sheet."""

    title: Annotated[str | None, "read the grids with this title"] = None
    number: Annotated[int | None, "read this grid alone, counted from 1 down the file"] = None
    scale: Annotated[str | None, "what the numbers are: ct or signal"] = None
    typed = True
    pasted = True

    def __post_init__(self) -> None:
        checked_scale(self.scale)

    def recognises(self, document: Document) -> bool:
        return bool(titled_grids(document))

    def offers(self, document: Document) -> Iterator[Offer]:
        return grid_offers([grid for grid in titled_grids(document) if grid.filled])

    def read(self, document: Document) -> Iterator[Entry | str]:
        grids = [grid for grid in titled_grids(document) if grid.filled]
        if self.title is None and self.number is None:
            return general_choice(document, grids, self.scale or "")
        asked = [
            grid
            for number, grid in enumerate(grids, start=1)
            if self.number in (None, number) and heading_key(self.title or grid.title) == heading_key(grid.title)
        ]
        if not asked:
            raise PoolkitError("it has no such grid.")
        return _named_entries(document, asked, self.scale or "")
