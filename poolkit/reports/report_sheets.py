"""The .xlsx report."""

from __future__ import annotations

from typing import Any

from openpyxl.utils import get_column_letter

from poolkit.core.result import Result
from poolkit.reports.plate_maps import called_plates, read_plates
from poolkit.reports.plate_pages import plate_page
from poolkit.reports.result_summary import call_counts, call_rows, record_lines
from poolkit.reports.xlsx import Page


def _table(book: Any, name: str, titles: list[str], rows: list[list[Any]], coloured: str = "") -> Page:
    """A plain table from the first row down, so that it can be sorted, filtered and read by other programs."""
    longest = [max([len(title) + 2, *(len(str(row[i])) for row in rows)]) for i, title in enumerate(titles)]
    page = Page(book, name, [min(1.1 * length + 3, 70) for length in longest], landscape=True, freeze="A2")
    page.add_header(titles)
    styles = ["left" if length > 30 else "cell" for length in longest]
    styles = [
        "share" if title.startswith("probability") else style for title, style in zip(titles, styles, strict=True)
    ]
    for row in rows:
        page.add_wrapped([(v, v if t == coloured else s) for v, t, s in zip(row, titles, styles, strict=True)])
    page.sheet.auto_filter.ref = f"A1:{get_column_letter(len(titles))}{page.rows}"
    return page


def write_report_sheets(book: Any, result: Result) -> None:
    """The calls, the record, the plates in colour, and the pools that disagree."""
    calls, counts, record = call_rows(result), call_counts(result), record_lines(result)
    _table(book, "Calls", list(calls[0]), [list(row.values()) for row in calls], coloured="call")
    page = Page(book, "Summary", [18, 90], landscape=False)
    page.add_title("Summary", ", ".join(f"{number:,} {call}" for call, number in counts.items()))
    for note in result.warnings:
        page.add_wrapped([("Warning", "label"), (note, "warning")])
    for label, text in (*(("Control", f"{check}: {check.verdict}.") for check in result.controls), *record):
        page.add_wrapped([(label, "label"), (text, "text")])
    if plates := called_plates(result):
        plate_page(book, "Sample plates", plates, "Each sample's call.")
    if plates := read_plates(result):
        plate_page(book, "Pool plates", plates, "What each well read. ! marks a pool that disagrees with the calls.")
    rows = [[each.pool, each.where, each.target, each.read, each.expected] for each in result.disagreeing]
    page = _table(book, "Disagreeing pools", ["pool", "well", "target", "read", "the calls imply"], rows)
    if not rows:
        page.add([("Every pool agrees with the calls.", "note")])
