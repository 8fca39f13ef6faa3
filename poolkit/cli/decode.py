"""`poolkit decode`."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.result_view import show_result
from poolkit.cli.terminal import say, say_json, warn
from poolkit.core.errors import require
from poolkit.core.text.words import distinct, shorten
from poolkit.settings.option import Stage

if TYPE_CHECKING:
    from poolkit.core.writers import Writer

CONTROL_FAILED = 3
_REPORTS = {".html", ".xlsx", ".json"}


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


def _check_outputs(outputs: Sequence[str], force: bool, inputs: Sequence[str | None]) -> None:
    """Two names that differ only in case are one file on Windows and on a Mac."""
    earlier: dict[str, str] = {}
    for output in outputs:
        shared.check_output(output, force, inputs)
        path = os.path.realpath(output).casefold()
        require(path not in earlier, f"-o {earlier.get(path)} and -o {output} are the same file. Remove or rename one.")
        earlier[path] = output


def _formats(outputs: Sequence[str], spec: str | None) -> dict[str, str | Writer]:
    """Each output's format. --format leaves the reports alone, but for one with its writer's own suffix."""
    from poolkit.registry.specs import find
    from poolkit.reports.calls import calls_format
    from poolkit.reports.writing import suffix_of

    if spec is None:
        return {output: calls_format(output, None) for output in outputs}
    own = suffix_of(find("writer", spec))
    reports = {output for output in outputs if Path(output).suffix.lower() in _REPORTS - {own}}
    require(
        set(outputs) - reports,
        f"--format {shorten(spec)} has no file to write{', as a report is not for a writer' if reports else ''}. "
        f"Add one, such as -o calls{own}.",
    )
    return {output: calls_format(output, None if output in reports else spec) for output in outputs}


@click.command("decode")
@click.argument("workbook")
@click.argument("results", nargs=-1)
@click.option(
    "-o",
    "--output",
    "outputs",
    metavar="FILE",
    multiple=True,
    help="Write the calls as .csv, .xlsx, .json or .html, or with the writer for another suffix. May be repeated.",
)
@click.option(
    "--format",
    "spec",
    metavar="SPEC",
    help="The writer that writes the final calls for a LIMS, to each -o that is no .xlsx, .json or .html report.",
)
@shared.together(
    shared.decode_options, shared.flags(Stage.ENDINGS, Stage.REPORTING), shared.json_option, shared.force_option
)
def command(
    workbook: str,
    results: tuple[str, ...],
    outputs: tuple[str, ...],
    spec: str | None,
    as_json: bool,
    force: bool,
    **options: Any,
) -> None:
    """Call every sample positive, negative or retest.

    RESULTS are instrument exports, grids or lists; with none, the workbook's own Results sheet is read. The model,
    noise and prevalence are the workbook's unless given, and so is all that its assay file said.

    \b
    Example:
      poolkit decode run.xlsx results.csv -o report.html
      poolkit decode run.xlsx export.txt --target N1 --control-target RP --model ct
      poolkit decode run.xlsx results.csv -o report.html -o lims.csv --format lims
    """
    from poolkit.reports.calls import calls_file
    from poolkit.reports.output import name_of, write_files
    from poolkit.reports.result_summary import as_json as plain_data

    _check_outputs(outputs, force, [workbook, *results, options["assay"]])
    formats = _formats(outputs, spec)
    result = decode_files(workbook, results, options)
    files = {output: calls_file(result, format, name_of(output)) for output, format in formats.items()}
    write_files({output: file.content for output, file in files.items()}, force)
    warn(distinct(note for file in files.values() for note in file.warnings))
    if as_json:
        say_json(plain_data(result))
    else:
        show_result(result)
        for output in outputs:
            say(f"Wrote {output}")
        if result.retests and not result.failed_plates:
            say('Next: "poolkit retest" with the same files writes the next round.')
    if result.failed_plates:
        sys.exit(CONTROL_FAILED)
