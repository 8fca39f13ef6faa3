"""Telling a run workbook from any other file."""

from poolkit.core.formats import Document

RECORD_SHEET = "_poolkit"
RESULTS_SHEET = "Results"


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
