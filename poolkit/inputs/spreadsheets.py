"""Workbooks as sheets of text."""

from __future__ import annotations

import datetime
import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Sheet
from poolkit.inputs import limits
from poolkit.inputs.text import trim

_FILLED_CELL = re.compile(
    rb"""\sr\s*=\s*["']([A-Za-z]{1,9})([0-9]{1,12})["'](?!(?: [a-z]{1,9}="\w{0,9}"){0,9}(?: ?/>|></c>))"""
)
_UNPLACED_CELL = re.compile(rb"""[<:]c(?=[\s>].{4})(?! r="[A-Z])""", re.DOTALL)
_NUMBERED_ROW = re.compile(rb"""row\s[^<>]{0,200}?\br\s*=\s*["']([0-9]{1,12})["'][^<>/]{0,400}>""")
_CELL_END = re.compile(rb"</(?:\w{1,20}:)?c>")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']([0-9]{1,30})""")
_UNCALCULATED = re.compile(rb"""\sr="([A-Z]+[0-9]+)"[^<>]{0,200}><f>[^<]{0,8192}</f>(?:<v ?/>|<v></v>)?</c>""")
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


def cell_text(value: object) -> str:
    """A cell's value as text."""
    if value is None:
        return ""
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, bool):
        return str(value).upper()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _dates_and_rounded(values: list[list[Any]]) -> tuple[frozenset[tuple[int, int]], frozenset[tuple[int, int]]]:
    dates = []
    rounded = []
    for row, cells in enumerate(values):
        for column, value in enumerate(cells):
            if type(value) is str:
                continue
            if isinstance(value, datetime.date):
                dates.append((row, column))
            elif isinstance(value, float | int) and value >= _INEXACT:
                rounded.append((row, column))
    return frozenset(dates), frozenset(rounded)


def _parse(data: bytes, name: str, only: Collection[str] = ()) -> list[Worksheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    cells = 0
    wanted = only if set(only) <= set(book.sheet_names) else ()
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or (wanted and about.name not in wanted):
            continue
        sheet = book.get_sheet_by_name(about.name)
        values: Any = []
        if sheet.end:
            last_row, last_column = sheet.end
            cells += (last_row + 1) * (last_column + 1)
            limits.within(cells, limits.CELLS, name, "it spans more than {} cells")
            values = sheet.to_python(skip_empty_area=False)
        rows = [[cell_text(value) for value in row] for row in values]
        dates, rounded = _dates_and_rounded(values)
        merged = tuple((top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ())
        sheets.append(Worksheet(about.name, rows, dates, rounded, merged, about.visible != SheetVisibleEnum.Visible))
    return sheets


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((byte - 64) * 26**power for power, byte in enumerate(reversed(letters)))


def _reach(text: bytes) -> tuple[int, int]:
    """The last row and the last column that the filled cells in a piece of a sheet's XML name."""
    found = _FILLED_CELL.findall(text)
    rows = {number for _, number in found}
    columns = {letters.upper() for letters, _ in found}
    return max(map(int, rows), default=0), max(map(column_number, columns), default=0)


def _check_extent(archive: zipfile.ZipFile, name: str) -> list[str]:
    """Measure each sheet before it is parsed: one far-off cell would make the parser fill all the space up to it.

    Returns the cells that hold a formula with no saved value.
    """
    cells = 0
    uncalculated: list[str] = []
    for member in archive.infolist():
        rows = columns = filled = numbered_rows = 0
        unplaced = False
        with archive.open(member) as stream:
            tail = b""
            while block := stream.read(4 * limits.MEGABYTE):
                text = tail + block
                tail = block[-1000:]
                last_row, last_column = _reach(text)
                # A cell that does not name its place lies where the rows' own numbers put it.
                unplaced = unplaced or bool(_UNPLACED_CELL.search(text))
                numbered_rows = max([numbered_rows, *map(int, _NUMBERED_ROW.findall(text))])
                rows = max(rows, last_row, numbered_rows if unplaced else 0)
                columns = max(columns, last_column)
                filled += len(_CELL_END.findall(block))
                filled = max([filled, *map(int, _STRING_COUNT.findall(text))])
                limits.within(cells + max(rows * columns, filled), limits.CELLS, name, "it spans more than {} cells")
                if b"<f>" in text:
                    uncalculated += [cell.decode() for cell in _UNCALCULATED.findall(text)[:3]]
        cells += max(rows * columns, filled)
    return uncalculated


def read_xlsx(data: bytes, archive: zipfile.ZipFile, name: str, only: Collection[str]) -> list[Worksheet]:
    """The sheets of an .xlsx: those named in `only` if it has them all, else every one."""
    if uncalculated := _check_extent(archive, name):
        raise PoolkitError(
            f"{name}, cell {uncalculated[0]}: it holds a formula with no saved value. "
            "Open the file in a spreadsheet and save it, or write the cell as text."
        )
    try:
        return _parse(data, name, only)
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
    return [_from_json(**fields) for fields in json.loads(done.stdout)]


def _from_json(dates: Any, rounded: Any, merged: Any, **plain: Any) -> Worksheet:
    return Worksheet(
        dates=frozenset(map(tuple, dates)),
        rounded=frozenset(map(tuple, rounded)),
        merged=tuple(map(tuple, merged)),
        **plain,
    )


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        with open("/proc/self/statm") as statm:  # noqa: PTH123
            room = int(statm.read().split()[0]) * resource.getpagesize() + 1024 * limits.MEGABYTE
        resource.setrlimit(resource.RLIMIT_AS, (room, room))
    json.dump([vars(sheet) for sheet in _parse(sys.stdin.buffer.read(), "")], sys.stdout, default=sorted)
