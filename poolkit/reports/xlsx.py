"""Writing .xlsx pages that print well: one look, text that stays text, no temporary files, the same bytes each time."""

from __future__ import annotations

import datetime
import html
import io
import math
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.compat import safe_string
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.writer.excel import ExcelWriter

from poolkit.core.text.words import UNPRINTABLE

Cell = tuple[Any, str]
"""A value and the name of its style."""

_INK, _GREY, _NAVY = "1F2933", "5F6B7A", "1F3A5F"
_LINE = Side(style="thin", color="9AA5B1")
_BOX = Border(left=_LINE, right=_LINE, top=_LINE, bottom=_LINE)
_A4 = 9
_MOST_PAGE_BREAKS = 1023
_LONGEST_CELL = 32_000
_ESCAPE_LIKE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_COMPRESSION = 3
"""Of 9. The usual 6 takes three times as long, for a file a tenth smaller."""
_NO_ROWS = re.compile(rb"<sheetData ?/>|<sheetData></sheetData>")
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


@lru_cache(4096, typed=True)
def _content(value: str | float | None) -> str:
    """A cell's XML from its type on. Text is marked as such, so that none is taken for a formula."""
    if value is None or value == "":
        return ' t="n" />'
    if isinstance(value, str):
        text = html.escape(_stored_text(value), quote=False)
        space = "" if text == text.strip() else ' xml:space="preserve"'
        return f' t="inlineStr"><is><t{space}>{text}</t></is></c>'
    kind = "b" if isinstance(value, bool) else "n"
    return f' t="{kind}"><v>{safe_string(float(value))}</v></c>'


class _SheetWriter(WorksheetWriter):  # type: ignore[misc]
    """Writes all of a sheet but its rows, which come ready made: openpyxl takes ten times as long over a cell."""

    def __init__(self, sheet: Any) -> None:
        super().__init__(sheet, io.BytesIO())  # in place of a temporary file
        self.written_rows: list[bytes] = []

    def read(self) -> bytes:
        top, tail = _NO_ROWS.split(super().read())
        return b"".join([top, b"<sheetData>", *self.written_rows, b"</sheetData>", tail])


class Page:
    """One sheet, written from the top down."""

    def __init__(self, book: Workbook, name: str, widths: Sequence[float], landscape: bool, freeze: str = "") -> None:
        self.sheet = book.create_sheet(name)
        self.rows = 0
        self.widths = widths
        self._styles: dict[tuple[str, bool], int] = {}
        sheet = self.sheet
        for column, width in enumerate(widths, start=1):
            sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.sheet_view.showGridLines = False
        sheet.freeze_panes = freeze or None
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.orientation = "landscape" if landscape else "portrait"
        sheet.page_setup.paperSize = _A4
        sheet.page_setup.fitToHeight = 0
        sheet.page_margins.left = sheet.page_margins.right = sheet.page_margins.top = 0.5
        sheet.page_margins.bottom = 0.7
        sheet.page_margins.footer = 0.35
        sheet.oddFooter.left.text = "&F: &A"
        sheet.oddFooter.right.text = "Page &P of &N"
        sheet._writer = self._writer = _SheetWriter(sheet)
        sheet._writer.write_top()

    def _style_number(self, style: str, as_text: bool) -> int:
        """A style's place in the workbook's table of styles, which gains it at its first use."""
        key = style, as_text
        if key not in self._styles:
            cell = WriteOnlyCell(self.sheet)
            for name, setting in _STYLES[style].items():
                setattr(cell, name, setting)
            cell.number_format = _number_format(style, as_text)
            self._styles[key] = cell.style_id
        return self._styles[key]

    def _cell(self, column: int, value: Any, style: str) -> str:
        # The text format keeps an id as it is when someone edits its cell; Excel shows long text in it as ####.
        as_text = isinstance(value, str) and 0 < len(value) < 250
        place = f"{get_column_letter(column)}{self.rows}"
        return f'<c r="{place}" s="{self._style_number(style, as_text)}"{_content(value)}'

    def add(self, cells: Iterable[Cell | None] = (), height: float | None = None) -> None:
        """Append a row."""
        self.rows += 1
        size = f' ht="{min(height, 409):.16g}" customHeight="1"' if height else ""
        content = "".join([self._cell(column, *cell) for column, cell in enumerate(cells, start=1) if cell])
        self._writer.written_rows.append(f'<row r="{self.rows}"{size}>{content}</row>'.encode())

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
        self.sheet.print_title_rows = f"{self.rows}:{self.rows}"

    def end_page(self) -> None:
        """Start the next row on a new printed page."""
        if len(self.sheet.row_breaks.brk) < _MOST_PAGE_BREAKS:
            self.sheet.row_breaks.append(Break(id=self.rows))


def head_every_page(book: Workbook, text: str) -> None:
    """Put a line at the top of each printed page of the sheets so far."""
    for sheet in book.worksheets:
        sheet.oddHeader.right.text = _stored_text(text).replace("&", "&&")
        sheet.oddHeader.right.font = "Calibri,Bold"
        sheet.page_margins.header = 0.3
        sheet.page_margins.top = 0.6


def finished_xml(book: Workbook, name: str) -> bytes:
    """A sheet as it will be in the file. Nothing can be added to it afterwards."""
    sheet = book[name]
    sheet.close()
    return bytes(sheet._writer.read())


class _Archive(zipfile.ZipFile):
    def writestr(self, name: Any, data: Any, *_: Any, **__: Any) -> None:  # type: ignore[override]
        super().writestr(zipfile.ZipInfo(name, _FIXED_TIME.timetuple()[:6]), data, zipfile.ZIP_DEFLATED, _COMPRESSION)


class _Writer(ExcelWriter):  # type: ignore[misc]
    def write_worksheet(self, sheet: Any) -> None:
        sheet._rels = sheet._writer._rels
        sheet._drawing = None
        self._archive.writestr(sheet.path[1:], sheet._writer.read())
        self.manifest.append(sheet)


def book_bytes(fill: Callable[[Workbook], None]) -> bytes:
    """The file of a workbook to which `fill` adds Pages."""
    book = Workbook(write_only=True)
    book.properties.creator = "poolkit"
    book.properties.created = book.properties.modified = _FIXED_TIME
    try:
        fill(book)
    finally:
        for sheet in book.worksheets:  # one left open would print a traceback when it is collected
            if not sheet.closed:
                sheet.close()
    out = io.BytesIO()
    _Writer(book, _Archive(out, "w")).save()
    return out.getvalue()
