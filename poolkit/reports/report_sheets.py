"""The .xlsx report."""

from typing import Any

from poolkit.core.result import Result
from poolkit.reports.plate_maps import called_plates, read_plates
from poolkit.reports.plate_pages import plate_page
from poolkit.reports.result_summary import call_counts, call_rows, check_lines, final_in_words, record_lines
from poolkit.reports.xlsx import Book, Page


def _column_style(title: str, longest: int) -> str:
    if title.startswith("probability"):
        return "share"
    return "left" if longest > 30 else "cell"


def _table(book: Book, name: str, titles: list[str], rows: list[list[Any]], coloured: str = "") -> Page:
    """A plain table from the first row down, so that it can be sorted, filtered and read by other programs."""
    longest = [max([len(title) + 2, *(len(str(row[i])) for row in rows)]) for i, title in enumerate(titles)]
    page = Page(book, name, [min(1.1 * length + 3, 70) for length in longest], landscape=True, frozen=1)
    page.add_header(titles)
    styles = [_column_style(title, length) for title, length in zip(titles, longest, strict=True)]
    for row in rows:
        cells = zip(row, titles, styles, strict=True)
        # In the coloured column, each value is the name of its own style.
        page.add_wrapped([(value, value if title == coloured else style) for value, title, style in cells])
    page.add_filter()
    return page


def _summary(book: Book, result: Result) -> None:
    page = Page(book, "Summary", [18, 90], landscape=False)
    page.add_title("Summary", ", ".join(f"{number:,} {call}" for call, number in call_counts(result).items()))
    for note in result.warnings:
        page.add_wrapped([("Warning", "label"), (note, "warning")])
    for label, text in [("Final", final_in_words(result)), *check_lines(result), *record_lines(result)]:
        page.add_wrapped([(label, "label"), (text, "text")])


def report_xlsx(result: Result) -> bytes:
    """The calls, the record, the plates in colour, and the pools that disagree."""
    book = Book(result.run.title)
    final = set(result.final)
    title = "final call" if "final" in result.table else "final"
    calls = [row | {title: "yes" if row["sample"] in final else "no"} for row in call_rows(result)]
    _table(book, "Calls", list(calls[0]), [list(row.values()) for row in calls], coloured="call")
    _summary(book, result)
    if plates := called_plates(result):
        plate_page(book, "Sample plates", plates, "Each sample's call.")
    if plates := read_plates(result):
        plate_page(book, "Pool plates", plates, "What each well read. ! marks a pool that disagrees with the calls.")
    rows = [[each.pool, each.where, each.target, each.read, each.expected] for each in result.disagreeing]
    page = _table(book, "Disagreeing pools", ["pool", "well", "target", "read", "the calls imply"], rows)
    if not rows:
        page.add([("Every pool agrees with the calls.", "note")])
    return book.to_bytes()
