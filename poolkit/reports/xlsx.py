"""Writing .xlsx pages that print well: one look, text that stays text, no temporary files, the same bytes each time.

This is the only module that knows the writer. That is XlsxWriter, which can work in memory alone. openpyxl always
passes each sheet, sample ids included, through a temporary file.
"""

from __future__ import annotations

import datetime
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from xlsxwriter import Workbook

from poolkit.core.text.words import UNPRINTABLE

Cell = tuple[Any, str]
"""A value and the name of its style."""

_INK, _GREY, _NAVY = "#1F2933", "#5F6B7A", "#1F3A5F"
_A4 = 9
_PIXELS_A_CHARACTER = 7
_LONGEST_CELL = 32_000
_LONGEST_MENU = 255
"""Excel's limit on a drop-down's text."""
_HEADER_FONT = '&"Calibri,Bold"'
_INSIDE_AN_ESCAPE = re.compile(r"(?<=_)(?=x[0-9A-Fa-f]{4}_)")


def _style(fill: str = "", align: str = "left", box: bool = False, wrap: bool = True, **more: Any) -> dict[str, Any]:
    style: dict[str, Any] = {"font_color": _INK, "align": align, "text_wrap": wrap}
    style["valign"] = "vcenter" if box or not wrap else "top"
    if fill:
        style["bg_color"] = fill
    if box:
        style |= {"border": 1, "border_color": "#9AA5B1"}
    return style | more


_STYLES = {
    "title": _style(wrap=False, font_size=18, bold=True, font_color=_NAVY),
    "heading": _style(wrap=False, font_size=13, bold=True, font_color=_NAVY),
    "note": _style(wrap=False, font_color=_GREY),
    "label": _style(bold=True),
    "text": _style(),
    "warning": _style("#FFF3C4"),
    "header": _style(_NAVY, "center", box=True, bold=True, font_color="#FFFFFF"),
    "cell": _style("", "center", box=True),
    "left": _style("", "left", box=True),
    "share": _style("", "center", box=True, num_format="0.0000"),
    "strong": _style("", "center", box=True, bold=True),
    "cell band": _style("#EEF2F6", "center", box=True),
    "left band": _style("#EEF2F6", "left", box=True),
    "strong band": _style("#EEF2F6", "center", box=True, bold=True),
    "entry": _style("", "left", box=True, num_format="@"),
    "picture": _style("", "center", box=True, font_name="Courier New", font_size=6),
    "unused": _style("#E4E7EB", "center", box=True),
    "empty": _style("", "center", box=True),
    "pool": _style("#DCEBFA", "center", box=True, bold=True, font_size=13),
    "sample": _style("#F3F8EC", "center", box=True),
    "positive control": _style("#FAD2CF", "center", box=True, bold=True),
    "negative control": _style("#CFEBD6", "center", box=True, bold=True),
    "positive": _style("#B42318", "center", box=True, bold=True, font_color="#FFFFFF"),
    "retest": _style("#FFD666", "center", box=True, bold=True),
    "intermediate": _style("#F7B2A8", "center", box=True, bold=True),
    "negative": _style("#E6F4EA", "center", box=True),
    "no result": _style("#E4E7EB", "center", box=True, italic=True),
}


def _stored_text(text: str) -> str:
    """Text as a cell can hold it: printable, and not too long."""
    if not text.isprintable():
        text = "\n".join(UNPRINTABLE.sub(" ", line) for line in text.split("\n"))
    return text[:_LONGEST_CELL]


class Book:
    """A workbook in memory, to which Pages are added. `header` is printed at the top of every page."""

    def __init__(self, header: str = "") -> None:
        self.header = header
        self._file = io.BytesIO()
        self.workbook = Workbook(self._file, {"in_memory": True})
        self.workbook.set_properties({"author": "poolkit", "created": datetime.datetime(2000, 1, 1)})
        self.formats = {name: self.workbook.add_format(style) for name, style in _STYLES.items()}
        self.text_formats = {
            name: self.workbook.add_format(style | {"num_format": "@"}) for name, style in _STYLES.items()
        }

    def to_bytes(self) -> bytes:
        """The finished file. Nothing can be added afterwards."""
        self.workbook.close()
        return self._file.getvalue()


class Page:
    """One sheet, written from the top down. Its first `frozen` rows stay in view when it is scrolled."""

    def __init__(self, book: Book, name: str, widths: Sequence[float], landscape: bool, frozen: int = 0) -> None:
        self.rows = 0
        self.widths = widths
        self._book = book
        self._page_ends: list[int] = []
        self._sheet = sheet = book.workbook.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column_pixels(column, column, round(width * _PIXELS_A_CHARACTER))
        sheet.hide_gridlines(2)
        if frozen:
            sheet.freeze_panes(frozen, 0)
        if landscape:
            sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(left=0.5, right=0.5, top=0.6, bottom=0.7)
        sheet.set_footer("&L&F: &A&RPage &P of &N", {"margin": 0.35})
        if book.header:
            # && prints as &. The writer takes even &&G for a picture, so the font is named again in between.
            text = _stored_text(book.header).replace("&", "&&").replace("&G", f"&{_HEADER_FONT}G")
            sheet.set_header(f"&R{_HEADER_FONT}{text}")

    def _write_text(self, column: int, text: str, style: str) -> None:
        # The text format keeps an id as it is when someone edits its cell; Excel shows long text in it as ####.
        look = (self._book.text_formats if len(text) < 250 else self._book.formats)[style]
        if "_x" in text and len(pieces := _INSIDE_AN_ESCAPE.split(text)) > 1:
            # A spreadsheet reads _x0041_ as A. In pieces it stays text, even where two such codes overlap.
            self._sheet.write_rich_string(self.rows, column, *(x for piece in pieces for x in (look, piece)), look)
        else:
            self._sheet.write_string(self.rows, column, text, look)

    def _write(self, column: int, value: Any, style: str) -> None:
        look = self._book.formats[style]
        if isinstance(value, str) and value:
            self._write_text(column, _stored_text(value), style)
        elif isinstance(value, bool):
            self._sheet.write_boolean(self.rows, column, value, look)
        elif value is None or value == "" or not math.isfinite(value):
            self._sheet.write_blank(self.rows, column, None, look)
        else:
            self._sheet.write_number(self.rows, column, float(value), look)

    def add(self, cells: Iterable[Cell | None] = (), height: float | None = None) -> None:
        """Append a row. Text is stored as text, so that none is taken for a formula."""
        if height:
            self._sheet.set_row(self.rows, min(height, 409))
        for column, cell in enumerate(cells):
            if cell:
                self._write(column, *cell)
        self.rows += 1

    def add_wrapped(self, cells: Sequence[Cell], least: float = 18) -> None:
        """Append a row that is tall enough for its longest text."""
        lines = max(
            math.ceil(0.98 * len(str(value)) / width) for (value, _), width in zip(cells, self.widths, strict=False)
        )
        self.add(cells, max(least, 15 * lines + 4))

    def add_title(self, title: str, note: str) -> None:
        """Append a title and a line about it."""
        self.add([(title, "title")], 28)
        self.add([(note, "note")], 22)

    def add_header(self, titles: Iterable[str]) -> None:
        """Append a table's heading, to be repeated on every printed page."""
        self.add([(title, "header") for title in titles], 22)
        self._sheet.repeat_rows(self.rows - 1)

    def add_filter(self) -> None:
        """Let the table that fills the sheet be sorted and filtered by its first row."""
        self._sheet.autofilter(0, 0, self.rows - 1, len(self.widths) - 1)

    def add_menu(self, words: Iterable[str], rows: range, columns: range) -> None:
        """Give some cells a drop-down of the words, if they fit in one. Anything else may still be typed."""
        choices = [word.replace('"', '""') for word in words]
        if len(",".join(choices)) <= _LONGEST_MENU:
            menu = {"validate": "list", "source": choices, "show_error": False}
            self._sheet.data_validation(rows[0], columns[0], rows[-1], columns[-1], menu)

    def end_page(self) -> None:
        """Start the next row on a new printed page."""
        self._page_ends.append(self.rows)
        self._sheet.set_h_pagebreaks(self._page_ends)

    def hide(self) -> None:
        """Leave the sheet out of the tabs that a spreadsheet shows."""
        self._sheet.hide()
