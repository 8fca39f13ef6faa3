"""The two uses of `poolkit prevalence` for surveillance: rates from a table of pools, and the plan for a season."""

import io
from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.rates_view import LINE_LENGTH, say_shown
from poolkit.cli.terminal import say, say_facts, say_json, warn
from poolkit.core.text.words import distinct
from poolkit.settings.option import Stage
from poolkit.settings.options import names_of

table_options = shared.together(
    shared.flags(Stage.RATES),
    click.option("--compare", nargs=2, metavar="A B", help="Table: the rate of group A minus that of B."),
    click.option("-o", "--output", metavar="FILE", help="Table: write the rates as .csv, .json, .xlsx or .html."),
    click.option("--plot", metavar="FILE", help="Table: draw the rates as .png, .svg or .pdf."),
    shared.force_option,
)
TABLE_ONLY = (*names_of(Stage.RATES), "compare", "output", "plot")
SEASON_ONLY = names_of(Stage.SEASON)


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
        say_shown(words.shown_rates(rates))
        say()
    if (ratios := words.ratios_table(rates)) is not None:
        say_shown(words.shown(ratios), words.ratios_title(ratios))
        say()
    if comparison is not None:
        say_shown(words.shown_comparison(comparison), words.comparison_title(comparison))
        say()
    facts = [(label, text) for label, text in rates.attrs["record"].items() if label != "Made by"]
    say_facts(facts, LINE_LENGTH)
    for path in formats:
        say(f"Wrote {path}")


def show_season(options: dict[str, Any], as_json: bool) -> None:
    """Print how many pools of which size are needed."""
    from poolkit.reports import rates_summary as words

    plans = poolkit.plan_surveillance(**options)
    advice = words.plan_advice(plans, options)
    if as_json:
        say_json({"plans": words.records(plans), "advice": advice})
        return
    say_shown(words.shown_plans(plans))
    say()
    say(advice)
