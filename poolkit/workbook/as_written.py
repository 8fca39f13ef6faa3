"""Passing over the sheets that no program has saved since poolkit wrote them.

The plate maps and pipetting lists are most of a large workbook, and are read only to learn whether they were changed.
A zip's directory has a checksum of each sheet, so the workbook notes in its properties what those were at first.
"""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace

from poolkit.core.formats import Document
from poolkit.tables import limits
from poolkit.tables.documents import Source, load_bytes, open_document

_PROPERTIES = "docProps/core.xml"
_PROPERTIES_BYTES = 4096
_LABEL = "poolkit-sheets:"
_NOTED = re.compile(f">{_LABEL}([0-9 -]*)<")
_PASSED_OVER = "This sheet is as poolkit wrote it."
_STAND_IN = (
    '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData><row r="1">'
    f'<c r="A1" t="inlineStr"><is><t>{_PASSED_OVER}</t></is></c></row></sheetData></worksheet>'
)


def note_on(sheets: Iterable[bytes]) -> str:
    """The workbook's identifier, from the XML of the sheets that show nothing but the stored design."""
    return _LABEL + " ".join(f"{zlib.crc32(xml)}-{len(xml)}" for xml in sheets)


def _unchanged(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    if archive.getinfo(_PROPERTIES).compress_type != zipfile.ZIP_DEFLATED:
        return []
    with archive.open(_PROPERTIES) as properties:
        found = _NOTED.search(properties.read(_PROPERTIES_BYTES).decode("latin-1"))
    noted = found[1].split() if found else []
    members = {f"{member.CRC}-{member.file_size}": member for member in archive.infolist()}
    return [member for checksum, member in members.items() if checksum in noted]


def _with_stand_ins(data: bytes) -> bytes:
    """The file with one cell in place of each unchanged sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [member.filename for member in _unchanged(archive)]
    if not names:
        return data
    copy = io.BytesIO(data)
    with zipfile.ZipFile(copy, "a") as archive:
        for name in names:
            archive.filelist.remove(archive.NameToInfo.pop(name))
            archive.writestr(name, _STAND_IN)
    return copy.getvalue()


def open_changed_sheets(source: Source) -> Document:
    """As `open_document`, but without the sheets that are known to show the stored design and no more."""
    name, data = load_bytes(source)
    limits.within(len(data), limits.FILE_BYTES, name, "it is larger than {}")
    try:
        lighter = io.BytesIO(_with_stand_ins(data))
    except Exception:  # it is no sound workbook, and opening it will say why
        lighter = io.BytesIO(data)
    lighter.name = name
    document = open_document(lighter)
    sheets = tuple(sheet for sheet in document.sheets if sheet.rows != [[_PASSED_OVER]])
    return replace(document, data=data, sheets=sheets)
