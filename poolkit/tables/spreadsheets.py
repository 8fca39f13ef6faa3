"""Workbooks as sheets of text."""

import datetime
import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Sheet
from poolkit.tables import limits
from poolkit.tables.error_cells import MARK, marked_xlsx, may_hold_errors_or_formulas, xls_marks
from poolkit.tables.text import trim

# Each pattern opens with a fixed letter and looks behind it, which is searched for far faster than a choice of letters.
_FILLED_CELL = re.compile(
    rb"""r(?<=\sr)\s*=\s*["']([A-Za-z]{1,9})([0-9]{1,12})["']"""
    rb"""(?!(?: [a-z]{1,9}="(?!e")\w{0,9}"){0,9}(?: ?/>|></c>))"""
)
_UNPLACED_CELL = re.compile(rb"""c(?<=[<:]c)(?! r="[A-Z])(?=[\s>].{4})""", re.DOTALL)
_NUMBERED_ROW = re.compile(rb"""row\s[^<>]{0,200}?\br\s*=\s*["']([0-9]{1,12})["'][^<>/]{0,400}>""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']([0-9]{1,30})""")
_XLS_SECONDS = 60
EXACT_DIGITS = 15
"""A spreadsheet keeps this many digits of a number."""
_INEXACT = 10.0**EXACT_DIGITS


@dataclass(frozen=True)
class Worksheet(Sheet):
    """A sheet of a workbook, with what the parser knows of it besides the cells' text."""

    rounded: frozenset[tuple[int, int]] = frozenset()
    """The cells stored as numbers with more digits than a spreadsheet keeps."""
    merged: tuple[tuple[int, int, int], ...] = ()
    """The first row, last row and first column of each merged range."""
    hidden: bool = False
    errors: frozenset[tuple[int, int]] = frozenset()
    """The error cells. Their text is the error's name, such as #N/A."""
    empty_formulas: frozenset[tuple[int, int]] = frozenset()
    """The cells that are empty because their formula gives nothing."""


_CELL_SETS = ("dates", "rounded", "errors", "empty_formulas")
_Marks = Mapping[tuple[int, int], str]


def cell_text(value: object) -> str:
    """A cell's value as text."""
    if value is None:
        return ""
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, bool):
        return str(value).upper()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _with_marks(values: list[list[Any]], marks: _Marks, name: str) -> None:
    """Put each mark into its cell if that is empty. The parser leaves out some such cells at the sheet's edges."""
    height = max([len(values), *(row + 1 for row, _ in marks)])
    width = max([*map(len, values[:1]), *(column + 1 for _, column in marks)])
    limits.within(height * width, limits.CELLS, name, "it spans more than {} cells")
    values += ([] for _ in range(height - len(values)))
    for cells in values:
        cells += [""] * (width - len(cells))
    for (row, column), mark in marks.items():
        if values[row][column] == "":
            values[row][column] = mark


def to_text(rows: list[list[Any]]) -> dict[str, Any]:
    """Turn the values into text, in place. Returns the cells of each kind that text does not show."""
    found: dict[str, list[tuple[int, int]]] = {kind: [] for kind in _CELL_SETS}
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            if type(value) is not str:
                if isinstance(value, datetime.date):
                    found["dates"].append((row, column))
                elif isinstance(value, float | int) and value >= _INEXACT:
                    found["rounded"].append((row, column))
                cells[column] = cell_text(value)
            elif not value:
                continue
            elif value[0] == MARK:
                found["empty_formulas" if value == MARK else "errors"].append((row, column))
                cells[column] = value[1:]
            else:
                cells[column] = trim(value)
    return {kind: frozenset(cells) for kind, cells in found.items()}


def _parse(data: bytes, name: str, marks: Sequence[_Marks] = ()) -> list[Worksheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    cells = 0
    for index, about in enumerate(book.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        rows: Any = []
        if sheet.end:
            last_row, last_column = sheet.end
            cells += (last_row + 1) * (last_column + 1)
            limits.within(cells, limits.CELLS, name, "it spans more than {} cells")
            rows = sheet.to_python(skip_empty_area=False)
        if marks and marks[index]:
            _with_marks(rows, marks[index], name)
        special_cells = to_text(rows)
        merged = tuple((top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ())
        hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append(Worksheet(about.name, rows, merged=merged, hidden=hidden, **special_cells))
    return sheets


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((byte - 64) * 26**power for power, byte in enumerate(reversed(letters)))


def cell_name(row: int, column: int) -> str:
    """The cell at a row and column counted from 0, as a spreadsheet names it."""
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def with_empty_formulas_as(text: str, sheet: Sheet) -> Sheet:
    """A sheet with this text in each cell whose formula gives nothing."""
    if not (isinstance(sheet, Worksheet) and sheet.empty_formulas):
        return sheet
    rows = [list(cells) for cells in sheet.rows]
    for row, column in sheet.empty_formulas:
        rows[row][column] = text
    return replace(sheet, rows=rows)


def _check_extent(archive: zipfile.ZipFile, name: str) -> set[str]:
    """Measure each sheet before it is parsed: one far-off cell would make the parser fill all the space up to it.

    Returns the members that may hold errors or formulas.
    """
    cells = 0
    doubtful = set()
    for member in archive.infolist():
        rows = columns = filled = numbered_rows = 0
        unplaced = False
        with archive.open(member) as stream:
            tail = b""
            while block := stream.read(4 * limits.MEGABYTE):
                text = tail + block
                tail = block[-1000:]
                found = _FILLED_CELL.findall(text)
                # A cell that does not name its place lies where the rows' own numbers put it.
                unplaced = unplaced or bool(_UNPLACED_CELL.search(text))
                numbered_rows = max([numbered_rows, *map(int, _NUMBERED_ROW.findall(text))])
                rows = max([rows, numbered_rows if unplaced else 0, *map(int, {number for _, number in found})])
                columns = max([columns, *map(column_number, {letters.upper() for letters, _ in found})])
                filled += block.count(b"</c>") + block.count(b":c>")
                filled = max([filled, *map(int, _STRING_COUNT.findall(text))])
                limits.within(cells + max(rows * columns, filled), limits.CELLS, name, "it spans more than {} cells")
                if filled and may_hold_errors_or_formulas(text):
                    doubtful.add(member.filename)
        cells += max(rows * columns, filled)
    return doubtful


def read_xlsx(data: bytes, archive: zipfile.ZipFile, name: str) -> list[Worksheet]:
    """The sheets of an .xlsx."""
    data = marked_xlsx(archive, _check_extent(archive, name), name) or data
    try:
        return _parse(data, name)
    except (PoolkitError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the parser reports some damage as a Rust panic, which is no Exception
        raise PoolkitError(f"{name}: the workbook is damaged ({error}). Save it again as .xlsx.") from None


def read_xls(data: bytes, name: str) -> list[Worksheet]:
    """The sheets of an old .xls. A damaged one can make the parser abort, so it is parsed in a process of its own."""
    try:
        command = [sys.executable, "-P", "-m", __name__]
        done = subprocess.run(command, input=data, capture_output=True, timeout=_XLS_SECONDS, check=True)
    except subprocess.SubprocessError:
        raise PoolkitError(
            f"{name}: the workbook is damaged, too large or protected by a password. Save it again as .xlsx."
        ) from None
    return [_from_json(fields) for fields in json.loads(done.stdout)]


def _from_json(fields: dict[str, Any]) -> Worksheet:
    for kind in _CELL_SETS:
        fields[kind] = frozenset(map(tuple, fields[kind]))
    fields["merged"] = tuple(map(tuple, fields["merged"]))
    return Worksheet(**fields)


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        with open("/proc/self/statm") as statm:  # noqa: PTH123
            room = int(statm.read().split()[0]) * resource.getpagesize() + 1024 * limits.MEGABYTE
        resource.setrlimit(resource.RLIMIT_AS, (room, room))
    content = sys.stdin.buffer.read()
    parsed = _parse(content, "", marks=xls_marks(content))
    sys.stdout.write(json.dumps([vars(sheet) for sheet in parsed], default=sorted))
