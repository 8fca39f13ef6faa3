"""Telling a run workbook from any other file."""

from dataclasses import replace

from poolkit.core.errors import require
from poolkit.core.formats import Document
from poolkit.tables.table import Table, find_tables

RECORD_SHEET = "_poolkit"
RESULTS_SHEET = "Results"
RESULTS_TITLE = "Results of"
DEVIATIONS_SHEET = "Deviations"
DEVIATION_TITLES = ("What happened", "Sample", "Well, or new id", "Note")


def stored_values(document: Document, key: str) -> list[str]:
    """The values beside a key on the hidden sheet."""
    rows = [row for sheet in document.sheets if sheet.name == RECORD_SHEET for row in sheet.rows]
    return [row[1] for row in rows if len(row) > 1 and row[0] == key]


def stored_text(document: Document, key: str) -> str:
    """The text under a key; empty without it. Repeated rows run together, so an added one cannot pass unnoticed."""
    return "".join(stored_values(document, key))


def stored_checksum(document: Document) -> str:
    """The checksum in a run workbook; empty for any other file."""
    return stored_text(document, "checksum")


def find_deviations(document: Document) -> Table | None:
    """The table of the Deviations sheet. It is known by its headings, and so may be renamed."""
    sheets = sorted(document.sheets, key=lambda each: each.name != DEVIATIONS_SHEET)
    return next(find_tables(sheets, *DEVIATION_TITLES[:3], within=40), None)


def only_results_sheet(document: Document) -> Document:
    """A run workbook cut down to its Results sheet. A renamed one is known by the title that it was written with."""
    sheets = [sheet for sheet in document.sheets if sheet.name == RESULTS_SHEET]
    if sheets:
        return replace(document, sheets=tuple(sheets))
    sheets = [sheet for sheet in document.sheets if sheet.cell(0, 0).startswith(RESULTS_TITLE)]
    require(
        len(sheets) == 1,
        f'{document.name}: its sheet "{RESULTS_SHEET}" was renamed or deleted. Give the sheet with the results that '
        "name again, or give them as a separate file.",
        "results",
    )
    note = f'{document.name}: the Results sheet was renamed, and "{sheets[0].name}" was read in its place.'
    return replace(document, sheets=tuple(sheets), warnings=(*document.warnings, note))
