"""`poolkit decode`."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.result_view import show_result
from poolkit.cli.terminal import say, say_json, warn
from poolkit.settings.option import Stage

CONTROL_FAILED = 3


def decode_files(workbook: str, results: Sequence[str], options: dict[str, Any]) -> poolkit.Result:
    """Decode a workbook with results files, or with its own Results sheet, and print the warnings."""
    from poolkit.settings.assay_files import read_routine
    from poolkit.workbook.file import read_filled_workbook

    reader, encoding = options.pop("reader", None), options.pop("encoding", None)
    assay = read_routine(options.pop("assay", None))
    if results:
        run = poolkit.read_workbook(workbook)
        files = [poolkit.read_results(file, reader=reader, encoding=encoding, run=run, assay=assay) for file in results]
    else:
        run, own = read_filled_workbook(workbook, reader)
        files = [own]
    result = poolkit.decode(run, files, assay=assay, **shared.given(options))
    warn(result.warnings)
    return result


@click.command("decode")
@click.argument("workbook")
@click.argument("results", nargs=-1)
@click.option("-o", "--output", metavar="FILE", help="Write the calls as .csv, .xlsx, .json or .html.")
@shared.together(
    shared.decode_options, shared.flags(Stage.ENDINGS, Stage.REPORTING), shared.json_option, shared.force_option
)
def command(
    workbook: str, results: tuple[str, ...], output: str | None, as_json: bool, force: bool, **options: Any
) -> None:
    """Call every sample positive, negative or retest.

    RESULTS are instrument exports, grids or lists; with none, the workbook's own Results sheet is read. The model,
    noise and prevalence are the workbook's unless given, and so is all that its assay file said.

    \b
    Example:
      poolkit decode run.xlsx results.csv -o report.html
      poolkit decode run.xlsx export.txt --target N1 --control-target RP --model ct
    """
    from poolkit.reports.calls import report_format
    from poolkit.reports.result_summary import as_json as plain_data

    shared.check_output(output, force, [workbook, *results, options["assay"]])
    kind = report_format(output) if output else None
    result = decode_files(workbook, results, options)
    if output:
        poolkit.write_report(result, output, format=kind, force=force)
    if as_json:
        say_json(plain_data(result))
    else:
        show_result(result)
        if output:
            say(f"Wrote {output}")
        if result.retests and not result.failed_plates:
            say('Next: "poolkit retest" with the same files writes the next round.')
    if result.failed_plates:
        sys.exit(CONTROL_FAILED)
