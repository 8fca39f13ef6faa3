"""Reading a lab's sample list."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from poolkit.core.design import checked_ids
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.sample_columns import checked_columns
from poolkit.core.wells import tidy_well
from poolkit.core.words import heading_key, listing, shorten
from poolkit.inputs.documents import Source, open_document

if TYPE_CHECKING:
    import pandas as pd

_HEADINGS = {
    name: synonyms.split()
    for name, synonyms in {
        "sample": "sample sampleid sampleids samplebarcode specimenid specimen barcode barcodes tubebarcode samplename "
        "samplenames samplecode samples accession accessionnumber accessionno accessionid labid tubeid id ids "
        "identifier sampleno samplenumber tube patientid subjectid name",
        "plate": "plate plateid platename platebarcode platenumber plateno sourceplate sampleplate rack rackid",
        "well": "well wells wellid wellposition sourcewell samplewell position pos location",
        "prior": "prior priorprobability",
        "volume": "volume vol volumeul volul samplevolume samplevolumeul",
    }.items()
}
"""The keys that head each column with a meaning, best first."""
_MAY_BE_OTHER = ("position", "pos", "location")
_HEADER_ROWS = 40


def column_meaning(title: str) -> str:
    """The standard name of the column that a title heads, or ""."""
    return next((name for name, keys in _HEADINGS.items() if _key(title) in keys), "")


def _key(text: str) -> str:
    return heading_key(text).replace("µ".casefold(), "u")


def _width(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_title(cells: list[str]) -> bool:
    text = " ".join(filter(None, cells))
    return " " in text or text.endswith(":") or _key(text) == "samples"


def _header_row(sheet: Sheet) -> int | None:
    """The early row that names the ids best: as wide as the table, and with the least doubtful heading."""
    filled = [index for index, row in enumerate(sheet.rows) if any(row)]
    usual = max(_width(sheet.rows[index]) for index in filled[-5:])
    headings = _HEADINGS["sample"]
    ranks = {}
    for index in filled[:_HEADER_ROWS]:
        known = [headings.index(key) for key in map(_key, sheet.rows[index]) if key in headings]
        if known:
            ranks[index] = (-min(_width(sheet.rows[index]), usual), min(known))
    for header in sorted(ranks, key=ranks.__getitem__):
        # In a single column, a line under an id is an id too, whatever it says.
        ids_above = [index for index in filled if index < header and not _is_title(sheet.rows[index])]
        if _width(sheet.rows[header]) > 1 or not ids_above or (len(ids_above) < 3 and not any(sheet.rows[header - 1])):
            return header
    return None


def _columns(sheet: Sheet, header: int, rows: list[int]) -> dict[str, int]:
    """Each column's position by its name, with the standard name for those that have a meaning."""
    titles = sheet.rows[header]
    keys = [_key(title) for title in titles]
    named: dict[int, str] = {}
    for name, synonyms in _HEADINGS.items():
        for key in synonyms:
            if key not in keys:
                continue
            if key not in _MAY_BE_OTHER or all(tidy_well(sheet.cell(row, keys.index(key))) for row in rows[:3]):
                named[keys.index(key)] = name
                break
    columns: dict[str, int] = {}
    for position in range(max(len(sheet.rows[row]) for row in [header, *rows])):
        title = sheet.cell(header, position)
        if title or any(sheet.cell(row, position) for row in rows):
            name = named.get(position) or title or f"column {position + 1}"
            taken = name in columns or (position not in named and name in _HEADINGS)
            columns[f"{name} ({position + 1})" if taken else name] = position
    return columns


def _bare_list(document: Document, sheet: Sheet, rows: list[int], notes: list[str]) -> dict[str, int]:
    """A list with no heading: one id a line."""
    used = {position for row in rows for position, cell in enumerate(sheet.rows[row]) if cell}
    if len(used) > 1:
        top = max(rows[:_HEADER_ROWS], key=lambda row: _width(sheet.rows[row]))
        found = listing([f'"{shorten(cell, 24)}"' for cell in sheet.rows[top] if cell], 6)
        raise PoolkitError(
            f"{document.name}, {sheet.place(top)}: no column is headed as the sample ids; this row has {found}. "
            'Head that column "sample", or give one id a line.',
            "samples",
        )
    first, *others = (sheet.cell(row, min(used)) for row in rows)
    for unlike in (re.compile(r"^\D*$").search, re.compile(" ").search):  # it alone has no digit, or has a space
        if len(others) > 2 and unlike(first) and not any(map(unlike, others)):
            notes.append(
                f'{document.name}, {sheet.place(rows[0])}: "{shorten(first)}" was taken as a sample. If it is a '
                'heading, change it to "sample".'
            )
            break
    return {"sample": min(used)}


def read_samples(source: Source, *, encoding: str | None = None) -> pd.DataFrame:
    """Read a sample list: csv, xlsx or one id a line. The table, all text, has `sample` and the other columns."""
    import pandas as pd

    document = open_document(source, encoding=encoding)
    notes = list(document.warnings)
    sheets = [sheet for sheet in document.sheets if any(map(any, sheet.rows))]
    require(sheets, f"{document.name}: there are no samples in it.", "samples")
    headed = [(sheet, header) for sheet in sheets if (header := _header_row(sheet)) is not None]
    sheet, header = headed[0] if headed else (sheets[0], -1)
    if len(headed or sheets) > 1:
        notes.append(f'{document.name} has several sheets; the samples were read from "{sheet.name}" alone.')
    titles = sheet.rows[header] if headed else None
    rows = [row for row in range(header + 1, len(sheet.rows)) if any(sheet.rows[row]) and sheet.rows[row] != titles]
    columns = _columns(sheet, header, rows) if headed else _bare_list(document, sheet, rows, notes)
    for row in rows:
        if (row, columns["sample"]) in sheet.dates:
            raise PoolkitError(
                f"{document.name}, {sheet.place(row)}: the id is the date {sheet.cell(row, columns['sample'])}. The "
                "spreadsheet may have changed it. Format the column as text and type the id again.",
                "samples",
            )
    cells = {name: [sheet.cell(row, position) for row in rows] for name, position in columns.items()}
    ids = checked_ids(cells.pop("sample"), "sample", lambda index: sheet.place(rows[index]), document.name)
    if _key(ids[-1]) in ("total", "sum"):
        notes.append(f'{document.name}, {sheet.place(rows[-1])}: "{ids[-1]}" was taken as a sample. Remove it if not.')
    others = checked_columns(cells, document.name, lambda index: sheet.place(rows[index]))
    table = pd.DataFrame({"sample": ids, **others})
    table.attrs["warnings"] = tuple(notes)
    return table
