"""A workbook's cells that are filled and yet hold no value: errors such as #N/A, and formulas that give nothing.

The parser reads them all as empty, and an empty cell in an instrument's file can mean "no Ct". So they are marked.
"""

import io
import re
import struct
import zipfile
from collections.abc import Collection, Iterator
from functools import partial

from poolkit.core.errors import PoolkitError

MARK = "\ufdd0"
"""Stands before an error's name, and alone for a formula that gives nothing. Unicode keeps it out of people's text."""
_UNNAMED_ERROR = "#ERROR!"

_CELL_START = rb"<(?P<prefix>(?:\w{1,20}:)?)c"
_ERROR_CELL = re.compile(
    _CELL_START
    + rb"""(?=[^<>]{0,400}\st\s*=\s*["']e["'])(?P<attributes>\s[^<>]*?)"""
    + rb"(?:/>|>(?P<content>[^<]*(?:<(?!/?(?P=prefix)c[\s/>])[^<]*)*)</(?P=prefix)c\s*>)"
)
_EMPTY_FORMULA = re.compile(
    _CELL_START
    + rb"(?P<attributes>(?:\s[^<>]{0,400})?)>\s*"
    + rb"<(?P=prefix)f(?:\s[^<>]{0,400})?(?:/>|>[^<]*</(?P=prefix)f>)\s*"
    + rb"(?P<value><(?P=prefix)v(?:\s[^<>]{0,99})?(?:/>|>(?:(?P<zero>0)|\s*)</(?P=prefix)v>)\s*)?</(?P=prefix)c\s*>"
)
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9}[0-9]{1,12})["']""")
_OF_TEXT = re.compile(rb"""\st\s*=\s*["']str["']""")
_ERROR_NAME = re.compile(rb"v>\s*(#[A-Z][A-Z/0_]{0,20}[!?]?)\s*</")
_AWAITS_CALCULATION = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")

# The records of an .xls, and the codes of its errors, as [MS-XLS] has them.
_FORMULA, _END, _SHEET, _BOOLEAN_OR_ERROR, _START = 0x0006, 0x000A, 0x0085, 0x0205, 0x0809
_GIVES_TEXT, _GIVES_ERROR, _GIVES_NOTHING = 0, 2, 3
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def may_hold_errors_or_formulas(xml: bytes) -> bool:
    """A quick look at a sheet's XML, which clears nearly every instrument's."""
    return b"f>" in xml or b'"e"' in xml or b"'e'" in xml


def _text_cell(cell: re.Match[bytes], text: str) -> bytes:
    prefix = cell["prefix"].decode()
    reference = _REFERENCE.search(cell["attributes"])
    place = f' r="{reference[1].decode()}"' if reference else ""
    return f'<{prefix}c{place} t="str"><{prefix}v>{text}</{prefix}v></{prefix}c>'.encode()


def _marked_error(cell: re.Match[bytes]) -> bytes:
    name = _ERROR_NAME.search(cell["content"] or b"")
    return _text_cell(cell, MARK + (name[1].decode() if name else _UNNAMED_ERROR))


def _marked_formula(file: str, awaits_calculation: bool, cell: re.Match[bytes]) -> bytes:
    """Programs that write formulas and do not work them out save no value, or a 0 and a request to calculate."""
    if cell["zero"] and not awaits_calculation:
        return cell[0]
    if cell["value"] and not cell["zero"] and _OF_TEXT.search(cell["attributes"]):
        return _text_cell(cell, MARK)
    reference = _REFERENCE.search(cell["attributes"])
    place = f", cell {reference[1].decode()}" if reference else ""
    raise PoolkitError(
        f"{file}{place}: it holds a formula with no saved value. "
        "Open the file in a spreadsheet, recalculate and save it, or write the cell as text."
    )


def marked_xlsx(archive: zipfile.ZipFile, members: Collection[str], file: str) -> bytes | None:
    """A copy of an .xlsx in which such cells of these members are text, behind MARK. None if it has none."""
    books = [name for name in archive.namelist() if name.lower().endswith("workbook.xml")]
    awaits_calculation = any(_AWAITS_CALCULATION.search(archive.read(name)) for name in books)
    changed = {}
    for member in members:
        xml = archive.read(member)
        marked = _ERROR_CELL.sub(_marked_error, xml) if b'"e"' in xml or b"'e'" in xml else xml
        marked = _EMPTY_FORMULA.sub(partial(_marked_formula, file, awaits_calculation), marked)
        if marked != xml:
            changed[member] = marked
    if not changed:
        return None
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as copy:
        for member in dict.fromkeys(archive.namelist()):
            copy.writestr(member, changed.get(member) or archive.read(member))
    return out.getvalue()


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record of the part that starts here, without those of the charts within it."""
    depth = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        position += 4 + size
        if kind == _START:
            depth += 1
        elif kind == _END:
            depth -= 1
            if depth <= 0:
                return
        elif depth <= 1:
            yield kind, stream[position - size : position]


def _xls_mark(kind: int, record: bytes) -> str:
    if kind == _BOOLEAN_OR_ERROR and record[7]:
        return MARK + _XLS_ERRORS.get(record[6], _UNNAMED_ERROR)
    if kind != _FORMULA or record[12:14] != b"\xff\xff":  # any other formula gives a number
        return ""
    if record[6] == _GIVES_ERROR:
        return MARK + _XLS_ERRORS.get(record[8], _UNNAMED_ERROR)
    return MARK if record[6] in (_GIVES_TEXT, _GIVES_NOTHING) else ""


def xls_marks(data: bytes) -> list[dict[tuple[int, int], str]]:
    """For each sheet of an .xls, by row and column: the marked text that a cell has if the parser finds it empty."""
    from olefile import OleFileIO

    with OleFileIO(io.BytesIO(data)) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    starts = [int.from_bytes(record[:4], "little") for kind, record in _records(stream, 0) if kind == _SHEET]
    sheets = []
    for start in starts:
        marks = {}
        for kind, record in _records(stream, start):
            if mark := _xls_mark(kind, record):
                row, column = struct.unpack_from("<HH", record)
                marks[row, column] = mark
        sheets.append(marks)
    return sheets
