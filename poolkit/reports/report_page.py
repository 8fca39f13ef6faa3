"""The .html report."""

from poolkit.core.result import CALLS, Result
from poolkit.reports.output import html_page
from poolkit.reports.plate_maps import called_plates, read_plates
from poolkit.reports.result_summary import (
    CHECK_COLUMNS,
    call_counts,
    call_rows,
    check_rows,
    final_in_words,
    record_lines,
)

_MOST_PICTURED_PLATES = 24


def report_html(result: Result) -> str:
    """The report as one page that needs no other file."""
    rows = call_rows(result)
    plates = called_plates(result)
    notable = [plate for plate in plates if any(spot.style != "negative" for spot in plate.spots.values())]
    pictured = (plates if len(plates) <= _MOST_PICTURED_PLATES else notable)[:_MOST_PICTURED_PLATES]
    return html_page(
        "report.html.jinja",
        result=result,
        page_header="".join(f"\\{ord(letter):06x}" for letter in result.run.title),  # as text in a style sheet
        counts=call_counts(result),
        final=set(result.final),
        final_in_words=final_in_words(result),
        groups={call: [row for row in rows if row["call"] == call] for call in CALLS},
        columns=[name for name, cells in result.table.items() if any(cells)],
        sample_plates=pictured,
        plates_left_out=len(plates) - len(pictured),
        pool_plates=read_plates(result),
        record=record_lines(result),
        check_columns=CHECK_COLUMNS,
        checks=check_rows(result),
    )
