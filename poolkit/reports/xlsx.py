"""Writing .xlsx pages that print well: one look, text that stays text, and the same bytes each time.

openpyxl passes each sheet through a temporary file. Pages are collected first, so that it has one only while it saves.
"""

import datetime
import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.pagebreak import Break
from openpyxl.writer.excel import ExcelWriter

from poolkit.core.text.words import UNPRINTABLE

Cell = tuple[Any, str]
"""A value and the name of its style."""

MOST_ROWS = 1_048_576
"""Of a sheet in Excel."""

_INK, _GREY, _NAVY = "1F2933", "5F6B7A", "1F3A5F"
_LINE = Side(style="thin", color="9AA5B1")
_BOX = Border(left=_LINE, right=_LINE, top=_LINE, bottom=_LINE)
_A4 = 9
_MOST_PAGE_BREAKS = 1023
_LONGEST_CELL = 32_000
_LONGEST_MENU = 255
_ESCAPE_LIKE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_FIXED_TIME = datetime.datetime(2000, 1, 1)


def _style(fill: str = "", align: str = "left", box: bool = False, wrap: bool = True, **font: Any) -> dict[str, Any]:
    return {
        "font": Font(**{"name": "Calibri", "size": 11, "color": _INK, **font}),
        "fill": PatternFill("solid", fgColor=fill) if fill else PatternFill(),
        "alignment": Alignment(horizontal=align, vertical="center" if box or not wrap else "top", wrap_text=wrap),
        "border": _BOX if box else Border(),
    }


_STYLES = {
    "title": _style(wrap=False, size=18, bold=True, color=_NAVY),
    "heading": _style(wrap=False, size=13, bold=True, color=_NAVY),
    "note": _style(wrap=False, color=_GREY),
    "label": _style(bold=True),
    "text": _style(),
    "warning": _style("FFF3C4"),
    "header": _style(_NAVY, "center", box=True, bold=True, color="FFFFFF"),
    "cell": _style("", "center", box=True),
    "left": _style("", "left", box=True),
    "one line": _style("", "center", box=True, wrap=False),
    "signature": _style() | {"border": Border(bottom=Side(style="thin", color=_INK))},
    "share": _style("", "center", box=True),
    "strong": _style("", "center", box=True, bold=True),
    "cell band": _style("EEF2F6", "center", box=True),
    "left band": _style("EEF2F6", "left", box=True),
    "strong band": _style("EEF2F6", "center", box=True, bold=True),
    "entry": _style("", "left", box=True),
    "picture": _style("", "center", box=True, name="Courier New", size=6),
    "unused": _style("E4E7EB", "center", box=True),
    "empty": _style("", "center", box=True),
    "pool": _style("DCEBFA", "center", box=True, bold=True, size=13),
    "sample": _style("F3F8EC", "center", box=True),
    "positive control": _style("FAD2CF", "center", box=True, bold=True),
    "negative control": _style("CFEBD6", "center", box=True, bold=True),
    "positive": _style("B42318", "center", box=True, bold=True, color="FFFFFF"),
    "inconclusive": _style("D9CCEB", "center", box=True, bold=True),
    "retest": _style("FFD666", "center", box=True, bold=True),
    "intermediate": _style("F7B2A8", "center", box=True, bold=True),
    "negative": _style("E6F4EA", "center", box=True),
    "no result": _style("E4E7EB", "center", box=True, italic=True),
}


def _stored_text(text: str) -> str:
    """Text as a cell can hold it: printable, with nothing that reads as an escape, and not too long."""
    if not text.isprintable():
        text = "\n".join(UNPRINTABLE.sub(" ", line) for line in text.split("\n"))
    if "_x" in text:
        text = _ESCAPE_LIKE.sub("_x005F_", text)
    return text[:_LONGEST_CELL]


def _number_format(style: str, as_text: bool) -> str:
    if as_text or style == "entry":
        return "@"
    return "0.0000" if style == "share" else "General"


class Book:
    """A workbook to which Pages are added. `header` is printed at the top of every page."""

    def __init__(self, header: str = "") -> None:
        self.header = header
        self.pages: list[Page] = []
        self.workbook = Workbook(write_only=True)
        self.workbook.properties.creator = "poolkit"
        self.workbook.properties.created = self.workbook.properties.modified = _FIXED_TIME

    def to_bytes(self) -> bytes:
        """The finished file, with no time of day in it. Nothing can be added afterwards."""
        try:
            for page in self.pages:
                page.write_rows()
            with zipfile.ZipFile(draft := io.BytesIO(), "w") as unpacked:
                ExcelWriter(self.workbook, unpacked).save()
        except OSError:  # a sheet that stays open would print a traceback when it is collected
            for sheet in 2 * self.workbook.worksheets:  # its rows and its file may each fail to close
                with suppress(Exception):
                    sheet.close()
            raise
        with zipfile.ZipFile(draft) as saved, zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name in saved.namelist():
                archive.writestr(zipfile.ZipInfo(name), saved.read(name), zipfile.ZIP_DEFLATED)
        return file.getvalue()


class Page:
    """One sheet, written from the top down. Its first `frozen` rows stay in view when it is scrolled."""

    def __init__(self, book: Book, name: str, widths: Sequence[float], landscape: bool, frozen: int = 0) -> None:
        self.widths = widths
        self._rows: list[tuple[Cell | None, ...]] = []
        self._folded: set[int] = set()
        self._sheet = sheet = book.workbook.create_sheet(name)
        book.pages.append(self)
        for column, width in enumerate(widths, start=1):
            sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.sheet_view.showGridLines = False
        sheet.freeze_panes = f"A{frozen + 1}" if frozen else None
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.orientation = "landscape" if landscape else "portrait"
        sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = _A4, 0
        margins = sheet.page_margins
        margins.left, margins.right, margins.top, margins.bottom = 0.5, 0.5, 0.6, 0.7
        margins.header, margins.footer = 0.3, 0.35
        sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&F: &A", "Page &P of &N"
        if book.header:
            sheet.oddHeader.right.text = _stored_text(book.header).replace("&", "&&")
            sheet.oddHeader.right.font = "Calibri,Bold"

    @property
    def rows(self) -> int:
        """How many it has so far."""
        return len(self._rows)

    def write_rows(self) -> None:
        """Hand the rows to openpyxl. It writes each at once, so one cell serves a column for all rows of a style."""

        @cache
        def styled(column: int, style: str, as_text: bool) -> Any:
            cell = WriteOnlyCell(self._sheet)
            for name, setting in _STYLES[style].items():
                setattr(cell, name, setting)
            cell.number_format = _number_format(style, as_text)
            return cell

        def filled(column: int, value: Any, style: str) -> Any:
            # The text format keeps an id as it is when someone edits its cell; Excel shows long text in it as ####.
            cell = styled(column, style, isinstance(value, str) and 0 < len(value) < 250)
            cell.value = (_stored_text(value) or None) if isinstance(value, str) else value
            if isinstance(cell.value, str):
                cell.data_type = "s"  # and no formula or error, whatever it starts with
            return cell

        for cells in self._rows:
            self._sheet.append([filled(column, *cell) if cell else None for column, cell in enumerate(cells)])

    def fold(self, columns: Iterable[int]) -> None:
        """Fold these columns away, counted from 0. They are not printed, and a click above them shows them."""
        for column in columns:
            dimensions = self._sheet.column_dimensions[get_column_letter(column + 1)]
            dimensions.hidden, dimensions.outlineLevel = True, 1
            self._folded.add(column)

    def add(self, cells: Iterable[Cell | None] = (), height: float | None = None) -> None:
        """Append a row."""
        self._rows.append(tuple(cells))
        if height:
            self._sheet.row_dimensions[self.rows].height = min(height, 409)

    def add_wrapped(self, cells: Sequence[Cell], least: float = 18) -> None:
        """Append a row that is tall enough for its longest text."""
        lines = max(
            math.ceil(0.98 * len(str(value)) / width)
            for column, ((value, _), width) in enumerate(zip(cells, self.widths, strict=False))
            if column not in self._folded
        )
        self.add(cells, max(least, 15 * lines + 4))

    def add_title(self, title: str, note: str) -> None:
        """Append a title and a line about it."""
        self.add([(title, "title")], 28)
        self.add([(note, "note")], 22)

    def add_header(self, titles: Iterable[str], lines: int = 1) -> None:
        """Append a table's heading, to be repeated on every printed page."""
        self.add([(title, "header") for title in titles], 7 + 15 * lines)
        self._sheet.print_title_rows = f"{self.rows}:{self.rows}"

    def add_filter(self) -> None:
        """Let the table that fills the sheet be sorted and filtered by its first row."""
        self._sheet.auto_filter.ref = f"A1:{get_column_letter(len(self.widths))}{self.rows}"

    def add_menu(self, words: Iterable[str], rows: range, columns: range) -> None:
        """Give some cells a drop-down of the words, if they fit in one. Anything else may still be typed."""
        choices = ",".join(words).replace('"', '""')
        if len(choices) <= _LONGEST_MENU:
            menu = DataValidation(type="list", formula1=f'"{choices}"', allow_blank=True)
            menu.add(CellRange(None, columns[0] + 1, rows[0] + 1, columns[-1] + 1, rows[-1] + 1).coord)
            self._sheet.data_validations.append(menu)

    def end_page(self) -> None:
        """Start the next row on a new printed page."""
        if len(self._sheet.row_breaks.brk) < _MOST_PAGE_BREAKS:
            self._sheet.row_breaks.append(Break(id=self.rows))

    def hide(self) -> None:
        """Leave the sheet out of the tabs that a spreadsheet shows."""
        self._sheet.sheet_state = "hidden"
