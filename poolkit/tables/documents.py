"""The one place where a user's file is opened: by its content, whatever its name, and within the limits."""

import io
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, TypeAlias
from xml.etree.ElementTree import Element, ParseError

from poolkit.core.errors import PoolkitError, unreadable
from poolkit.core.formats import Document, Sheet
from poolkit.settings.resolver import Settings
from poolkit.tables import limits
from poolkit.tables.markup import declared_encoding, markup_kind, read_excel_xml, read_html
from poolkit.tables.spreadsheets import read_xls, read_xlsx
from poolkit.tables.text import decode_text, split_text

Source: TypeAlias = str | os.PathLike[str] | IO[bytes]
"""A path, or a binary file object; its `name`, if it has one, is used in messages."""


def load_bytes(source: Source) -> tuple[str, bytes]:
    """A file's name and content, up to just past the limit."""
    if not isinstance(source, str | os.PathLike):
        return Path(str(getattr(source, "name", "The file"))).name, source.read(limits.FILE_BYTES + 1)
    try:
        with Path(source).open("rb") as stream:
            return Path(source).name, stream.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise PoolkitError(unreadable(source, error)) from None


def _xml_roots(streams: Mapping[str, IO[bytes] | IO[str]], name: str) -> dict[str, Element]:
    from defusedxml.ElementTree import iterparse

    roots: dict[str, Element] = {}
    depth = elements = 0
    for member, stream in streams.items():
        try:
            for event, element in iterparse(stream, ("start", "end"), forbid_dtd=True):
                if event == "end":
                    depth -= 1
                else:
                    depth += 1
                    elements += 1
                    limits.within(depth, limits.XML_DEPTH, name, "its XML is nested more than {} deep")
                    limits.within(elements, limits.XML_ELEMENTS, name, "its XML has more than {} elements")
                    element.tag = element.tag.rpartition("}")[2]
                    roots.setdefault(member, element)
        except PoolkitError:
            raise
        except (ParseError, ValueError, LookupError) as error:
            raise PoolkitError(f"{name}: its XML is damaged or declares entities ({error}).") from None
    return roots


def _open_zip(data: bytes, name: str) -> Document:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = {member.filename.replace("\\", "/").lower(): member for member in archive.infolist()}
        limits.within(len(archive.infolist()), limits.ZIP_MEMBERS, name, "it holds more than {} files")
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.within(unpacked, limits.UNPACKED_BYTES, name, "it unpacks to more than {}")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
            raise zipfile.BadZipFile("unusual compression")
        if "xl/workbook.bin" in members or "content.xml" in members:
            raise PoolkitError(f"{name}: .xlsb and .ods workbooks are not read. Save it as .xlsx or .csv.")
        if "xl/workbook.xml" in members:
            return Document(name, data, tuple(read_xlsx(data, archive, name)))
        streams = {key: archive.open(member) for key, member in members.items() if key.endswith(".xml")}
        return Document(name, data, xml=_xml_roots(streams, name))
    except PoolkitError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError) as error:
        raise PoolkitError(f"{name}: the file is damaged or cut short ({error}). Save or copy it again.") from None


def open_document(source: Source, *, encoding: str | None = None) -> Document:
    """Open a text file, a workbook (.xlsx or .xls), HTML or XML, within the size limits.

    Parameters:
        source: A path or a binary file.
        encoding: The code page of text that is neither UTF-8 nor UTF-16.

    Returns:
        The Document.

    Example:
        >>> from poolkit import plugin
        >>> import io
        >>> plugin.open_document(io.BytesIO(b"well;ct\\nA1;31,2")).sheets[0].rows[1]
        ['A1', '31,2']
    """
    return _open(source, encoding, None)


def open_as_set(source: Source, settings: Settings) -> Document:
    """Open a file by a call's settings. A given code page is an order; a routine's is for what is not UTF-8."""
    encoding = settings["encoding"]
    return _open(source, encoding, None) if settings.is_given("encoding") else _open(source, None, encoding)


def _open(source: Source, encoding: str | None, usual_encoding: str | None) -> Document:
    name, data = load_bytes(source)
    limits.within(len(data), limits.FILE_BYTES, name, "it is larger than {}")
    if not data.strip():
        raise PoolkitError(f"{name}: the file is empty.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08", b"PK00PK")):
        return _open_zip(data, name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return Document(name, data, tuple(read_xls(data, name)))
    text, guessed = decode_text(data, name, encoding)
    kind = markup_kind(text)
    if kind == "xml":
        return Document(name, data, xml=_xml_roots({name: io.BytesIO(data)}, name))
    if kind == "web archive":
        raise PoolkitError(
            f"{name}: a web archive (MHTML) is not read. Open it in a spreadsheet, and save it as .xlsx."
        )
    if guessed and (known := declared_encoding(text) or usual_encoding):
        text, guessed = decode_text(data, name, known)
    sheets: Sequence[Sheet]
    if kind == "excel xml":
        sheets = read_excel_xml(_xml_roots({name: io.StringIO(text.lstrip())}, name)[name], name)
    else:
        sheets = [read_html(text, name) if kind == "html" else split_text(text, name)]
    note = f"{name} is not UTF-8 and was read as Windows-1252. If letters look wrong, give --encoding, such as cp1250."
    return Document(name, data, tuple(sheets), warnings=(note,) if guessed else ())
