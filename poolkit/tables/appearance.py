"""A workbook's sheets as a person sees them: with merged cells, number formats and hidden rows."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from xml.etree.ElementTree import ParseError

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Document, Sheet
from poolkit.core.text.words import listing
from poolkit.tables import limits
from poolkit.tables.spreadsheets import Worksheet, cell_name, column_number

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", "11": "0.00E+00", "48": "##0.0E+0"}
_REFERENCE = re.compile(r"([A-Za-z]{1,3})[0-9]+")
_FORMAT_PART = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|.')
_PLAIN_LITERALS = "-/ ()+:"

Visitor = Callable[[str, str, Mapping[str, str]], None]
"""Is told each element's parent, name and attributes."""


@dataclass(frozen=True)
class ShownSheet(Worksheet):
    """A sheet whose cells read as they are shown."""

    hidden_rows: frozenset[int] = frozenset()
    formats: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """The format of each number that is shown padded, in per cent or with an exponent."""


class _Walk:
    """A parser's target that builds no tree, so that a sheet of any length takes no memory."""

    def __init__(self, visit: Visitor, file: str) -> None:
        self.visit = visit
        self.file = file
        self.path = [""]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        self.visit(self.path[-1], name, attributes)
        self.path.append(name)
        limits.within(len(self.path), limits.XML_DEPTH, self.file, "its XML is nested more than {} deep")

    def end(self, tag: str) -> None:
        self.path.pop()


class _Package:
    """The XML files of an .xlsx that is already known to be within the size limits."""

    def __init__(self, document: Document) -> None:
        self.file = document.name
        self.archive = zipfile.ZipFile(io.BytesIO(document.data))
        self.members = {name.replace("\\", "/").lower(): name for name in self.archive.namelist()}

    def walk(self, member: str, visit: Visitor) -> None:
        from defusedxml.ElementTree import XMLParser

        if member in self.members:
            XMLParser(target=_Walk(visit, self.file), forbid_dtd=True).feed(self.archive.read(self.members[member]))

    def elements(self, member: str, parent: str) -> list[Mapping[str, str]]:
        """The attributes of each child of `parent`."""
        found: list[Mapping[str, str]] = []

        def keep(above: str, name: str, attributes: Mapping[str, str]) -> None:
            if above == parent:
                found.append({key.rpartition("}")[2]: value for key, value in attributes.items()})
                limits.within(len(found), limits.XML_ELEMENTS, self.file, "its XML has more than {} elements")

        self.walk(member, keep)
        return found

    def sheet_members(self) -> dict[str, str]:
        links = self.elements("xl/_rels/workbook.xml.rels", "Relationships")
        targets = {link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:].lower() for link in links}
        sheets = self.elements("xl/workbook.xml", "sheets")
        return {sheet.get("name", ""): targets.get(sheet.get("id"), "") for sheet in sheets}

    def formats_by_style(self) -> dict[str, str]:
        """Only those formats that make a number read as something else."""
        own = self.elements("xl/styles.xml", "numFmts")
        codes = _BUILT_IN_FORMATS | {each.get("numFmtId", ""): each.get("formatCode", "") for each in own}
        styles = (codes.get(style.get("numFmtId", ""), "") for style in self.elements("xl/styles.xml", "cellXfs"))
        return {
            str(index): code
            for index, code in enumerate(styles)
            if is_percent(code) or has_exponent(code) or not _padded("1", code).startswith("1")
        }


def is_percent(code: str) -> bool:
    """Whether a number format shows 0.005 as 0.5%."""
    return "%" in _FORMAT_PART.findall(code)


def has_exponent(code: str) -> bool:
    """Whether a number format shows 12000 as 1.20E+04."""
    return "0E+0" in code.upper()


def _padded(digits: str, code: str) -> str:
    """A whole number under a format of zeros and fixed text, such as 00000 or "S-"000. Other formats change nothing."""
    shown = []
    left = digits
    parts = [part for part in _FORMAT_PART.findall(code.partition(";")[0]) if not part.startswith("[")]
    places = [index for index, part in enumerate(parts) if part in ("0", "#")]
    for index, part in reversed(list(enumerate(parts))):
        if part in ("0", "#"):
            taken = left if index == places[0] else left[-1:]
            left = left.removesuffix(taken)
            shown.append(taken or part.strip("#"))
        elif part.startswith('"'):
            shown.append(part[1:-1])
        elif part.startswith("\\") or part in _PLAIN_LITERALS:
            shown.append(part[-1])
        else:
            return digits
    return "".join(reversed(shown)).strip() if places else digits


class _Marks:
    """Collects a sheet's hidden rows and formatted numbers."""

    def __init__(self, sheet: Sheet, styles: Mapping[str, str]) -> None:
        self.sheet = sheet
        self.styles = styles
        self.row = self.column = -1
        self.hidden_rows: set[int] = set()
        self.formats: dict[tuple[int, int], str] = {}

    def visit(self, parent: str, name: str, attributes: Mapping[str, str]) -> None:
        if name == "row" and parent == "sheetData":
            self.row = int(attributes["r"]) - 1 if "r" in attributes else self.row + 1
            self.column = -1
            if attributes.get("hidden") in ("1", "true") and self.row < len(self.sheet.rows):
                self.hidden_rows.add(self.row)
        elif name == "c":
            reference = _REFERENCE.fullmatch(attributes.get("r", ""))
            self.column = column_number(reference[1].upper().encode()) - 1 if reference else self.column + 1
            code = self.styles.get(attributes.get("s", "0"))
            if code and attributes.get("t", "n") == "n" and self.sheet.cell(self.row, self.column):
                self.formats[self.row, self.column] = code


def _marks(document: Document) -> list[_Marks]:
    package = _Package(document)
    styles = package.formats_by_style()
    members = package.sheet_members()
    found = [_Marks(sheet, styles) for sheet in document.sheets]
    for marks in found:
        package.walk(members.get(marks.sheet.name, ""), marks.visit)
    return found


def _shown(sheet: Worksheet, marks: _Marks, file: str) -> ShownSheet:
    rows = [list(row) for row in sheet.rows]
    for row, column in sheet.errors:
        rows[row][column] = ""
    for (row, column), code in marks.formats.items():
        if rows[row][column].isdecimal():
            rows[row][column] = _padded(rows[row][column], code)
    spans = [(top, min(bottom + 1, len(rows)), left) for top, bottom, left in sheet.merged if sheet.cell(top, left)]
    limits.within(sum(end - top for top, end, _ in spans), limits.CELLS, file, "it merges more than {} cells")
    in_use = [any(row) for row in rows]
    for top, end, column in spans:
        for row in range(top + 1, end):
            if in_use[row]:
                rows[row][column] = rows[top][column]
    fields = vars(replace(sheet, rows=rows))
    return ShownSheet(**fields, hidden_rows=frozenset(marks.hidden_rows), formats=marks.formats)


def shown_sheets(document: Document, notes: list[str]) -> list[ShownSheet]:
    """The sheets with numbers padded as their formats say, merged cells filled down, and errors emptied."""
    worksheets = [sheet for sheet in document.sheets if isinstance(sheet, Worksheet)]
    if not worksheets:
        return [ShownSheet(sheet.name, sheet.rows) for sheet in document.sheets]
    notes += [
        f'{document.name}, sheet "{sheet.name}": an error such as #N/A was read as an empty cell in '
        f"{listing(cell_name(*cell) for cell in sorted(sheet.errors))}. Check that no sample is missing."
        for sheet in worksheets
        if sheet.errors
    ]
    if not document.data.startswith(b"PK"):
        notes.append(
            f"{document.name}: in an .xls, hidden rows are read like any other, and numbers without their format, such "
            "as leading zeros. If it has either, save it as .xlsx."
        )
        return [_shown(sheet, _Marks(sheet, {}), document.name) for sheet in worksheets]
    try:
        marks = _marks(document)
    except PoolkitError:
        raise
    except (ParseError, ValueError, LookupError, zipfile.BadZipFile, zlib.error) as error:
        raise PoolkitError(f"{document.name}: the workbook is damaged ({error}). Save it again as .xlsx.") from None
    return [_shown(sheet, each, document.name) for sheet, each in zip(worksheets, marks, strict=True)]
