"""Plate-shaped grids on a sheet, one plate to a printed page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from poolkit.core.progress import report
from poolkit.reports.plate_maps import PlateMap, Spot
from poolkit.reports.xlsx import Cell, Page

_PAGE_SHAPE = 0.58
"""Height over width of the grid on a landscape page, leaving room for its title."""
_POINTS_A_CHARACTER = 5.4


def _cell(spot: Spot | None, unused: str) -> Cell:
    if spot is None:
        return None, unused
    return "\n".join(filter(None, (spot.label, spot.finding))), spot.style


def plate_page(
    book: Any, name: str, plates: Sequence[PlateMap], note: str, unused: str = "empty"
) -> tuple[Page, list[tuple[int, list[Cell]]]]:
    """Write the plates. Returns the page, and each row of wells with its number from 0."""
    columns = len(plates[0].columns)
    texts = {f"{spot.label} {spot.finding}" for plate in plates for spot in plate.spots.values()}
    longest = max((len(word) for text in texts for word in text.split()), default=len("Undetermined") - 2)
    width = max(min(longest + 3, 22), 132 / columns, 7)  # narrow wells keep a dense plate's print legible
    page = Page(book, name, [4.5] + [width] * columns, landscape=True)
    written = []
    for done, plate in enumerate(plates):
        report("Writing plate maps", done, len(plates))
        if done:
            page.end_page()
        page.add_title(plate.title, note)
        page.add([(None, "header"), *((number, "header") for number in plate.columns)], 20)
        rows = plate.rows()
        height = (_PAGE_SHAPE * columns * width * _POINTS_A_CHARACTER - 20) / len(rows)
        for letter, spots in rows:
            cells = [(letter, "header"), *(_cell(spot, unused) for spot in spots)]
            written.append((page.rows, cells))
            page.add(cells, max(height, 30))
        page.add(height=8)
    return page, written
