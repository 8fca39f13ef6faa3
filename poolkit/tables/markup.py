"""Tables in HTML and in Excel 2003 XML. LIMSes write both, and name them .xls."""

import datetime
import re
from contextlib import suppress
from html.parser import HTMLParser
from typing import Any
from xml.etree.ElementTree import Element

from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Sheet
from poolkit.tables import limits
from poolkit.tables.error_cells import MARK
from poolkit.tables.spreadsheets import Worksheet, cell_name, to_text
from poolkit.tables.text import trim

_HEAD = 100_000
_SPREADSHEET = "urn:schemas-microsoft-com:office:spreadsheet"
_OPENS_WITH_A_TAG = re.compile(r"[^<,;\t\r\n]{0,200}<[!?a-z]", re.IGNORECASE)
_ROOT = re.compile(r"<(?:\w{1,20}:)?(\w+)")
_PAGE = re.compile(r"<(?:html|body|table)[\s>]", re.IGNORECASE)
_CHARSET = re.compile(r"""<(?:meta|\?xml)[^<>]{0,200}?(?:charset|encoding)=["']?([\w-]{1,30})""", re.IGNORECASE)
_UNSHOWN = ("script", "style", "title", "xml")
_BREAKS = ("br", "p", "div", "li", "caption", "h1", "h2", "h3", "h4", "h5", "h6")
_LAST_TAG = "poolkit-end"
"""Put after a page, to show that the parser came to its end."""
_SAVE_AGAIN = "Open it in a spreadsheet, and save it as .xlsx."


def markup_kind(text: str) -> str:
    """What text is by its start: "html", "web archive", "excel xml", any other "xml", or "" for none of them."""
    head = text[:_HEAD].lstrip()
    if head.upper().startswith("MIME-VERSION:"):
        return "web archive"
    root = _ROOT.search(head) if _OPENS_WITH_A_TAG.match(head) else None
    if root and root[1] == "Workbook" and _SPREADSHEET in head:
        return "excel xml"
    if head.startswith(("<?xml", "<rdml")) and not (root and root[1] == "html"):
        return "xml"
    return "html" if root and _PAGE.search(head) else ""


def declared_encoding(text: str) -> str | None:
    """The code page that HTML or XML says it has, unless that is Unicode or is unknown."""
    if markup_kind(text) and (found := _CHARSET.search(text[:_HEAD])) and "utf" not in found[1].lower():
        with suppress(LookupError, UnicodeError):
            return found[1] if b"<a>".decode(found[1]) == "<a>" else None
    return None


class _Page(HTMLParser):
    """Lays a page out as a spreadsheet does: its tables one under another, and other text as lines between them."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.rows: list[list[str]] = []
        self.tables = self.cells = 0
        self.in_table = self.in_row = self.finished = False
        self.unshown = self.hidden = ""
        """The open element whose text is no content, and the one that is styled not to be seen."""
        self.text: list[str] = []
        self.span: tuple[int, int] | None = None
        """The rows and columns of the open cell."""
        self.above: dict[int, tuple[int, str]] = {}
        """By column, the last row that a cell of several rows reaches, and its text."""

    def refusal(self, fault: str) -> PoolkitError:
        return PoolkitError(f"{self.name}: it is a web page (HTML) {fault}. {_SAVE_AGAIN}")

    def count_cells(self, more: int) -> None:
        self.cells += more
        limits.within(self.cells, limits.CELLS, self.name, "it has more than {} cells")

    def add_row(self, *cells: str) -> None:
        self.rows.append(list(cells))
        limits.within(len(self.rows), limits.ROWS, self.name, "it has more than {} rows")

    def fill_from_above(self, to_the_end: bool = False) -> None:
        row = self.rows[-1]
        end = max(self.above, default=-1) if to_the_end else -1
        while len(row) in self.above or len(row) < end:
            last, text = self.above.get(len(row), (0, ""))
            if last < len(self.rows):
                self.above.pop(len(row), None)
            self.count_cells(1)
            row.append(text)

    def end_text(self) -> None:
        """Close the open cell, or the line outside any."""
        lines = (trim(re.sub(" +", " ", line)) for line in "".join(self.text).split("\n"))
        text = "\n".join(filter(None, lines))
        if self.span:
            self.fill_from_above()
            down, across = self.span
            self.count_cells(across)
            for each in [text, *[""] * (across - 1)]:
                if down > 1:
                    self.above[len(self.rows[-1])] = len(self.rows) + down - 2, each
                self.rows[-1].append(each)
        elif text and self.in_row:
            raise self.refusal(f"with text between the cells of row {len(self.rows)}")
        elif text:
            self.add_row(text)
        self.text, self.span = [], None

    def end_row(self) -> None:
        self.end_text()
        if self.in_row:
            self.fill_from_above(to_the_end=True)
        self.in_row = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key: value or "" for key, value in attrs}
        is_hidden = "hidden" in given or "display:none" in given.get("style", "").replace(" ", "").lower()
        if is_hidden and tag in ("table", "tbody", "tr", "td", "th", "span", "div"):
            self.hidden = self.hidden or tag
        if tag == _LAST_TAG:
            self.finished = not self.unshown
        elif tag in _UNSHOWN:
            self.unshown = self.unshown or tag
        elif tag == "table":
            if self.in_table:
                raise self.refusal("with a table inside a table")
            self.end_row()
            if self.tables:
                self.add_row()
            self.in_table, self.tables, self.above = True, self.tables + 1, {}
        elif tag in ("tr", "td", "th") and self.in_table:
            if tag == "tr" or not self.in_row:
                self.end_row()
                self.add_row()
                self.in_row = True
            self.end_text()
            if tag != "tr":
                self.span = _extent(given.get("rowspan", "")), _extent(given.get("colspan", ""))
        elif tag == "sup":
            self.text.append("^")
        elif tag in _BREAKS:
            self.end_line()

    def end_line(self) -> None:
        if self.span:
            self.text.append("\n")
        else:
            self.end_text()

    def handle_endtag(self, tag: str) -> None:
        self.hidden = "" if tag == self.hidden else self.hidden
        if tag == self.unshown:
            self.unshown = ""
        elif tag in ("td", "th"):
            self.end_text()
        elif tag in ("tr", "table"):
            self.end_row()
            self.in_table = self.in_table and tag == "tr"
        elif tag in _BREAKS:
            self.end_line()

    def handle_data(self, data: str) -> None:
        if self.hidden and self.in_table and trim(data):
            raise self.refusal(f"with hidden text in row {len(self.rows)}")
        if not self.unshown:
            self.text.append(re.sub(r"[\t\r\n]", " ", data))


def _extent(text: str) -> int:
    digits = re.match(r"\s*([0-9]{1,9})", text)
    return max(int(digits[1]), 1) if digits else 1


def read_html(text: str, name: str) -> Sheet:
    """A page's tables as one sheet. A cell of several rows counts in each."""
    limits.within(text.count("<"), 2 * limits.XML_ELEMENTS, name, "its HTML has more than {} tags")
    page = _Page(name)
    try:
        page.feed(f"{text}<{_LAST_TAG}>")  # not closed, since on unfinished tags that takes quadratic time
    except AssertionError:  # how the parser reports a bad declaration
        raise page.refusal("that is damaged") from None
    if page.in_table or not page.finished:
        raise PoolkitError(f"{name}: it is a web page (HTML) that is cut short. Export or copy it again.")
    if not page.tables:
        raise page.refusal("with no table in it")
    page.end_row()
    return Sheet("", page.rows)


def _attribute(element: Element, key: str) -> str:
    return element.get(f"{{{_SPREADSHEET}}}{key}") or element.get(key, "")


def _number(element: Element, key: str, least: int) -> int:
    """An attribute that counts rows or columns, and never goes back."""
    number = int(_attribute(element, key) or least)
    if number < least:
        raise ValueError(f"{key} {number} is out of order")
    return number


def _value(cell: Element) -> object:
    """A cell's value as the parser of other workbooks gives it."""
    data = cell.find("Data")
    text, kind = ("", "") if data is None else ("".join(data.itertext()), _attribute(data, "Type"))
    with suppress(ValueError):  # LIMSes call any text a number, and their 00123 keeps its zeros
        if kind == "Number" and re.fullmatch(r"-?(?!0[0-9])[0-9.]+(?:[eE][+-]?[0-9]+)?", text):
            return float(text)
        if kind == "DateTime":
            moment = datetime.datetime.fromisoformat(text)
            return moment if moment.time() != datetime.time() else moment.date()
    if kind == "Boolean":
        return {"0": False, "1": True}.get(text, text)
    return MARK + text if kind == "Error" or (_attribute(cell, "Formula") and not text) else text


def read_excel_xml(book: Element, name: str) -> list[Worksheet]:
    """The sheets of an Excel 2003 XML workbook."""
    sheets: list[Worksheet] = []
    cells = 0
    for sheet in book.iterfind("Worksheet"):
        title = _attribute(sheet, "Name") or f"Sheet{len(sheets) + 1}"
        rows: list[list[object]] = []
        merged = []
        try:
            for line in sheet.iterfind("Table/Row"):
                row = _number(line, "Index", len(rows) + 1) - 1
                more = row + 1 + _number(line, "Span", 0) - len(rows)
                cells += more
                limits.within(len(rows) + more, limits.ROWS, name, "it has more than {} rows")
                limits.within(cells, limits.CELLS, name, "it spans more than {} cells")
                rows += ([] for _ in range(more))
                for cell in line.iterfind("Cell"):
                    column = _number(cell, "Index", len(rows[row]) + 1) - 1
                    more = column + 1 + _number(cell, "MergeAcross", 0) - len(rows[row])
                    cells += more
                    limits.within(cells, limits.CELLS, name, "it spans more than {} cells")
                    if _attribute(cell, "Formula") and cell.find("Data") is None:
                        where = f'{name}, sheet "{title}", cell {cell_name(row, column)}'
                        raise PoolkitError(f"{where}: its formula was never calculated. {_SAVE_AGAIN}")
                    rows[row] += [""] * more
                    rows[row][column] = _value(cell)
                    if down := _number(cell, "MergeDown", 0):
                        merged.append((row, row + down, column))
        except PoolkitError:
            raise
        except ValueError as error:
            raise PoolkitError(f"{name}: this Excel 2003 XML is damaged ({error}). {_SAVE_AGAIN}") from None
        width = max(map(len, rows), default=0)
        cells += sum(width - len(each) for each in rows)
        limits.within(cells, limits.CELLS, name, "it spans more than {} cells")
        texts: list[list[Any]] = [each + [""] * (width - len(each)) for each in rows]
        hidden = "Hidden" in sheet.findtext("WorksheetOptions/Visible", "")
        sheets.append(Worksheet(title, texts, merged=tuple(merged), hidden=hidden, **to_text(texts)))
    require(sheets, f"{name}: this Excel 2003 XML has no sheets.")
    return sheets
