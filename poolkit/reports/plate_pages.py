"""Plate-shaped grids on a sheet, one plate to a printed page, or a few low racks."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from poolkit.core.progress import report
from poolkit.core.text.numbers import parse_number
from poolkit.core.wells import plate_shape
from poolkit.reports.fitting import lines_of
from poolkit.reports.plate_maps import PlateMap, Spot
from poolkit.reports.xlsx import Book, Cell, Page
from poolkit.tables.spreadsheets import cell_text

_PAGE_SHAPE = 0.58
"""Height over width of the grid on a landscape page, leaving room for its title."""
_POINTS_A_CHARACTER = 5.4
_EMS_A_CHARACTER, _POINTS_A_LINE = 0.55, 14
_TITLE_POINTS = 58
_TALLEST_WELL = 1.0
"""Over its width, for a rack of few rows."""


class _FilledPage(Page):
    """A page with the look that it is given, and the cells that someone entered on an earlier copy."""

    entered: Sequence[Sequence[str]] = ()

    def add(self, cells: Iterable[Cell | None] = (), height: float | None = None) -> None:
        if self.entered:
            texts = self.entered[self.rows] if self.rows < len(self.entered) else ()
            pairs = zip_longest(texts, cells)
            cells = [(_as_typed(text or ""), cell[1] if cell else "note") for text, cell in pairs]
        super().add(cells, height)


def _as_typed(text: str) -> str | float:
    """A number again, where it was one."""
    number = parse_number(text)
    return number if number is not None and cell_text(number) == text else text


def _cell(spot: Spot | None, unused: str) -> Cell:
    if spot is None:
        return None, unused
    return "\n".join(filter(None, (spot.label, spot.finding))), spot.style


def _points_needed(spot: Spot | None, width: float) -> float:
    """The height at which nothing that was found in a well is cut off."""
    if not spot or not spot.finding:
        return 0
    return _POINTS_A_LINE * sum(lines_of(text, _EMS_A_CHARACTER * width) for text in (spot.label, spot.finding)) + 2


def plate_page(
    book: Book,
    name: str,
    plates: Sequence[PlateMap],
    note: str,
    unused: str = "empty",
    entered: Sequence[Sequence[str]] = (),
) -> tuple[Page, list[tuple[int, list[Cell]]]]:
    """Write the plates. Returns the page, and each row of wells with its number from 0.

    `entered` are the cells of an earlier copy of the sheet, to be written in place of the page's own.
    """
    columns = len(plates[0].columns)
    used = [spot for plate in plates for spot in plate.spots.values()]
    phrases = {text for spot in used for text in (*spot.label.split(), *spot.finding.split(", ")) if text}
    longest = max(map(len, phrases), default=len("Undetermined") - 2)
    width = max(min(longest + 3, 22), 132 / columns, 7)  # narrow wells keep a dense plate's print legible
    page = _FilledPage(book, name, [4.5] + [width] * columns, landscape=True)
    page.entered = entered
    rows = plate_shape(plates[0].size)[0]
    page_height = _PAGE_SHAPE * columns * width * _POINTS_A_CHARACTER
    height = min(max((page_height - 20) / rows, 30), _TALLEST_WELL * width * _POINTS_A_CHARACTER)
    on_a_page = max(int((page_height + _TITLE_POINTS) // (rows * height + 20 + _TITLE_POINTS)), 1)
    written = []
    for done, plate in enumerate(plates):
        report("Writing plate maps", done, len(plates))
        if done and done % on_a_page == 0:
            page.end_page()
        page.add_title(plate.title, note)
        page.add([(None, "header"), *((number, "header") for number in plate.columns)], 20)
        for letter, spots in plate.rows():
            cells = [(letter, "header"), *(_cell(spot, unused) for spot in spots)]
            written.append((page.rows, cells))
            page.add(cells, max(height, *(_points_needed(spot, width) for spot in spots)))
        page.add(height=8)
    while page.rows < len(entered):
        page.add()
    return page, written
