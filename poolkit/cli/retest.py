"""`poolkit retest`."""

import sys
from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.decode import CONTROL_FAILED, decode_files
from poolkit.cli.design import show_run
from poolkit.cli.terminal import say, say_json
from poolkit.settings.option import Stage


@click.command("retest")
@click.argument("workbook")
@click.argument("results", nargs=-1)
@click.option("-o", "--output", metavar="ROUND.xlsx", required=True, help="The next round's workbook.")
@shared.flags(Stage.RETEST, Stage.ENDINGS)
@shared.flags("plate", "replicates", usual="as before")
@shared.together(shared.decode_options, shared.json_option, shared.force_option)
def command(workbook: str, results: tuple[str, ...], output: str, as_json: bool, force: bool, **options: Any) -> None:
    """Write the next round for the samples that are still open.

    The new workbook carries all evidence so far: decoding it gives the calls for all the original samples.

    \b
    Example:
      poolkit retest run.xlsx results.csv -o round2.xlsx
    """
    shared.check_output(output, force, [workbook, *results, options["assay"]])
    layout = shared.taken(options, Stage.RETEST, Stage.LAYOUT)
    result = decode_files(workbook, results, options)
    if result.retests:
        run = poolkit.retest(result, **layout)
        poolkit.write_workbook(run, output, force=force)
        show_run(run, output, as_json)
    elif as_json:
        say_json({"workbook": None, "samples": 0})
    else:
        say("Every sample has its call, so there is nothing to retest. No workbook was written.")
    if result.failed_plates:
        sys.exit(CONTROL_FAILED)
