"""`write_rates`: a table of rates as csv, json, xlsx or html, or its plot."""

import base64
import json
from collections.abc import Sequence
from importlib.util import find_spec

import pandas as pd

from poolkit.core.errors import require
from poolkit.core.plotting import PLOT_FORMATS
from poolkit.core.text.quoting import csv_text, for_excel
from poolkit.estimation.rates import group_columns
from poolkit.reports import rates_summary as words
from poolkit.reports.calls import FORMATS, report_format
from poolkit.reports.output import Target, check_free, html_page, write_file
from poolkit.reports.rates_plot import rates_picture
from poolkit.reports.xlsx import Book, Page

RATES_FORMATS = (*FORMATS, *PLOT_FORMATS)


def plot_address(rates: pd.DataFrame, notes: list[str]) -> str:
    """The plot as the source of an image in a page."""
    return f"data:image/svg+xml;base64,{base64.b64encode(rates_picture(rates, 'svg', notes)).decode()}"


def _html(rates: pd.DataFrame, comparison: pd.DataFrame | None, notes: list[str]) -> str:
    plot = ""
    if find_spec("matplotlib"):
        plot = plot_address(rates, notes)
    else:
        notes.append('The page has no plot, as plots need matplotlib. Install it with: pip install "matplotlib"')
    return html_page(
        "rates.html.jinja",
        ratios=words.ratios_table(rates),
        rates=rates,
        comparison=comparison,
        record=rates.attrs.get("record", {}),
        warnings=[*rates.attrs.get("warnings", []), *notes],
        plot=plot,
        words=words,
    )


def _sheet(book: Book, name: str, frame: pd.DataFrame, figure_style: str, labels: Sequence[str] = ()) -> None:
    """A plain table from the first row down, ready for a filter or a pivot table."""
    shown = words.shown(frame, labels)
    words_of_headings = (heading.split() for heading in shown.headings)
    longest = [max(map(len, [*own, *cells])) for own, *cells in zip(words_of_headings, *shown.rows, strict=True)]
    page = Page(book, name, [min(max(length + 4, 12), 70) for length in longest], landscape=True, frozen=1)
    page.add_header(shown.headings, lines=3)
    styles = [{"f": figure_style, "i": "cell"}.get(dtype.kind, "left") for dtype in frame.dtypes]
    for row in words.plain_rows(frame):
        page.add(zip(row, styles, strict=True))
    page.add_filter()


def _xlsx(rates: pd.DataFrame, comparison: pd.DataFrame | None) -> bytes:
    figure_style = "share" if rates.attrs.get("per", 1) >= 100 else "cell"  # four decimals would hide a small share
    book = Book()
    _sheet(book, "Rates", rates, figure_style, group_columns(rates))
    if comparison is not None:
        _sheet(book, "Comparison", comparison, figure_style)
    keys = [("Columns", words.RATES_KEY)]
    if (ratios := words.ratios_table(rates)) is not None:
        _sheet(book, "Rate ratios", ratios, "share")
        keys.append(("Rate ratios", words.RATIOS_KEY))
    page = Page(book, "Summary", [14, 100], landscape=True)
    page.add_title("Summary", "What was read, and what was assumed.")
    for note in rates.attrs.get("warnings", []):
        page.add_wrapped([("Warning", "label"), (note, "warning")])
    for label, text in [*rates.attrs.get("record", {}).items(), *keys]:
        page.add_wrapped([(label, "label"), (text, "text")])
    return book.to_bytes()


def write_rates(
    rates: pd.DataFrame,
    target: Target,
    *,
    comparison: pd.DataFrame | None = None,
    format: str | None = None,
    force: bool = False,
) -> list[str]:
    """Write a table of rates, or its plot.

    Parameters:
        rates: What `estimate_rates` returned.
        target: A path or a binary file.
        comparison: What `compare_rates` returned. It goes into json, xlsx and html, as any rate ratios do.
        format: "csv", "json", "xlsx" or "html"; for the plot "png", "svg" or "pdf". Default: as the target's name says.
        force: Overwrite a file that is there.

    Returns:
        Warnings of what a plot leaves out.

    Example:
        >>> import poolkit
        >>> import pandas
        >>> poolkit.write_rates(poolkit.estimate_rates(pandas.DataFrame({"size": [5], "result": ["neg"]})), "rates.csv")
        []
    """
    group_columns(rates)
    require(len(rates), "The table of rates has no rows.", "rates")
    format = report_format(target, format, RATES_FORMATS)
    check_free(target, force)
    notes: list[str] = []
    content: str | bytes
    if format in PLOT_FORMATS:
        content = rates_picture(rates, format, notes)
    elif format == "html":
        content = _html(rates, comparison, notes)
    elif format == "xlsx":
        content = _xlsx(rates, comparison)
    elif format == "json":
        content = json.dumps(words.rates_json(rates, comparison), indent=1, ensure_ascii=False) + "\n"
    else:
        content = for_excel(csv_text([list(rates.columns), *words.plain_rows(rates)]))
    write_file(target, content, force)
    return notes
