"""`poolkit amend`."""

from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.design import show_run
from poolkit.cli.terminal import warn

deviation_options = shared.together(
    click.option("--drop", metavar="ID", multiple=True, help="The sample went into none of its pools. It is a retest."),
    click.option(
        "--rename", metavar="OLD NEW", nargs=2, multiple=True, help="The sample's id was wrong, in all rounds."
    ),
    click.option(
        "--pulled",
        metavar="ID OTHER",
        nargs=2,
        multiple=True,
        help="OTHER's tube was taken for ID's, in this round only.",
    ),
    click.option("--missed", metavar="ID WELL", nargs=2, multiple=True, help="The sample did not go into this well."),
    click.option("--added", metavar="ID WELL", nargs=2, multiple=True, help="The sample also went into this well."),
    click.option("--spilled", metavar="WHAT", multiple=True, help="A pool, well, column, row or stroke was lost."),
    click.option("--close", metavar="ID", multiple=True, help="The sample gets no further test, and is inconclusive."),
    click.option("--note", metavar="TEXT", default="", help="Why, for the report."),
)


@click.command("amend")
@click.argument("workbook")
@click.option("-o", "--output", metavar="AMENDED.xlsx", required=True, help="The workbook to write.")
@deviation_options
@shared.together(shared.plugin_option, shared.json_option, shared.force_option)
def command(workbook: str, output: str, note: str, as_json: bool, force: bool, **deviations: Any) -> None:
    """Record what really happened at the bench.

    Each option may be repeated. Only --rename changes earlier rounds. A WELL is such as B3, 2:B3 for pool plate 2, or a
    pool's id. The new workbook keeps the results and ticks of the old one. Its guarantee is proven again or withdrawn.

    WHAT is a WELL, a line of a pool plate ("column 3", "plate 2 row B"), one of a sample plate ("sample plate 1 column
    3"), or a stroke of the Pipetting sheet ("stroke 12").

    \b
    Example:
      poolkit amend run.xlsx --drop S017 --note "tube leaked" -o amended.xlsx
      poolkit amend run.xlsx --missed S004 B1 --added S004 C1 -o amended.xlsx
      poolkit amend run.xlsx --pulled S003 S013 -o amended.xlsx
      poolkit amend run.xlsx --spilled "column 3" -o amended.xlsx
      poolkit amend round2.xlsx --close S017 --note "none left" -o amended.xlsx
    """
    if not any(deviations.values()):
        raise click.UsageError(
            "Say what happened: --drop, --rename, --pulled, --missed, --added, --spilled or --close."
        )
    shared.check_output(output, force, [workbook])
    run = poolkit.amend(poolkit.read_workbook(workbook), note=note, **deviations)
    poolkit.write_workbook(run, output, force=force)
    warn(run.entered.noticed)
    warn([f'The sheet "{name}" was not copied; it stays in {workbook}.' for name in run.entered.other_sheets])
    show_run(run, output, as_json)
