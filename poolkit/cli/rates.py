"""The two uses of `poolkit prevalence` for surveillance: rates from a table of pools, and the plan for a season."""

import io
from typing import TYPE_CHECKING, Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_facts, say_json, warn
from poolkit.core.text.words import distinct, shorten
from poolkit.settings.option import Stage
from poolkit.settings.options import names_of

if TYPE_CHECKING:
    from poolkit.reports.rates_summary import Shown

table_options = shared.together(
    shared.flags(Stage.RATES),
    click.option("--compare", nargs=2, metavar="A B", help="Table: the rate of group A minus that of B."),
    click.option("-o", "--output", metavar="FILE", help="Table: write the rates as .csv, .json, .xlsx or .html."),
    click.option("--plot", metavar="FILE", help="Table: draw the rates as .png, .svg or .pdf."),
    shared.force_option,
)
TABLE_ONLY = (*names_of(Stage.RATES), "compare", "output", "plot")
SEASON_ONLY = names_of(Stage.SEASON)


def _say_shown(shown: "Shown") -> None:
    """Print a table. It is wide, so its notes follow it, numbered; and no figure is folded to make it fit."""
    rows = [[shorten(text, 80) for text in row] for row in shown.rows]
    notes: list[str] = []
    if "note" in shown.titles:
        column = shown.titles.index("note")
        notes = distinct(row[column] for row in shown.rows if row[column])
        for row, whole in zip(rows, shown.rows, strict=True):
            row[column] = f"({notes.index(whole[column]) + 1})" if whole[column] else ""
    lines = [[shorten(title) for title in shown.titles], *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, shown.is_figure, strict=True)
        padded = (text.rjust(width) if is_figure else text.ljust(width) for text, width, is_figure in cells)
        say("  ".join(padded).rstrip())
    for number, note in enumerate(notes, 1):
        say(f"({number}) {note}")


def show_rates(table: str, options: dict[str, Any], as_json: bool) -> None:
    """Estimate a table's rates, and write or print them."""
    from poolkit.reports import rates_summary as words
    from poolkit.reports.calls import report_format
    from poolkit.reports.output import write_file

    output, force, compared = options.pop("output", None), options.pop("force", False), options.pop("compare", None)
    formats = {output: report_format(output)} if output else {}
    if plot := options.pop("plot", None):
        formats[plot] = shared.plot_format(plot)
    for path in formats:
        shared.check_output(path, force, [table])
    rates = poolkit.estimate_rates(table, **options)
    warn(rates.attrs["warnings"])
    comparison = poolkit.compare_rates(rates, *compared) if compared else None

    drafts = {path: io.BytesIO() for path in formats}  # so that neither is written if the other cannot be made
    notes = [poolkit.write_rates(rates, drafts[path], comparison=comparison, format=formats[path]) for path in formats]
    warn(distinct(note for each in notes for note in each))
    for path, draft in drafts.items():
        write_file(path, draft.getvalue(), force)

    if as_json:
        say_json(words.rates_json(rates, comparison))
        return
    if not output:
        _say_shown(words.shown(rates))
        say()
    if comparison is not None:
        say(shorten(words.comparison_title(comparison), 200))
        _say_shown(words.shown_comparison(comparison))
        say()
    facts = [(label, text) for label, text in rates.attrs["record"].items() if label != "Made by"]
    say_facts([*facts, *(("Wrote", path) for path in formats)])


def show_season(options: dict[str, Any], as_json: bool) -> None:
    """Print how many pools of which size are needed."""
    from poolkit.reports import rates_summary as words

    plans = poolkit.plan_surveillance(**options)
    advice = words.plan_advice(plans, options)
    if as_json:
        say_json({"plans": words.records(plans), "advice": advice})
        return
    _say_shown(words.shown_plans(plans))
    say()
    say(advice)
