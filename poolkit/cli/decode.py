"""`poolkit decode`."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_facts, say_json, warn
from poolkit.core.text.words import distinct, listing, shorten
from poolkit.settings.option import Stage

CONTROL_FAILED = 3
_MOST_LISTED = 24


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


def _at_most(lines: list[tuple[str, str]]) -> list[tuple[str, str]]:
    more = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], ("", f"and {more:,} more; the report lists them all")] if more > 0 else lines


def show_result(result: poolkit.Result) -> None:
    """Print the short summary."""
    from poolkit.reports.result_summary import call_counts, check_lines, final_in_words

    record = result.record
    counts = call_counts(result)
    say(", ".join(f"{number:,} {call}" for call, number in counts.items()))
    facts = [("Changed", text) for text in record["changed"]]
    facts += [("Unexplained", text) for text in record["unexplained"]]
    if result.positives:
        facts.append(("Positive", listing(result.positives, _MOST_LISTED)))
    if result.retests:
        facts.append(("Retest", listing(result.retests, _MOST_LISTED)))
    if "inconclusive" in counts:
        calls = zip(result.table["sample"], result.table["call"], strict=True)
        facts.append(("Inconclusive", listing((name for name, call in calls if call == "inconclusive"), _MOST_LISTED)))
    facts.append(("Final", final_in_words(result)))
    facts += [("Deviation", text) for text in record["deviations"]]
    facts += _at_most([("Disagrees", str(pool)) for pool in result.disagreeing])
    if result.controls:
        verdicts = [check.verdict for check in result.controls]
        facts.append(("Controls", ", ".join(f"{verdicts.count(each)} {each}" for each in distinct(verdicts))))
    facts += _at_most(check_lines(result))
    facts.append(("Run", f"{record['run']}, round {record['round']}"))
    if record["routine"]:
        facts.append(("Routine", record["routine"]))
    facts += [("Read", text) for text in record["read"]]
    facts += [("Cut-off", record["cutoffs"]), ("Model", f"{shorten(record['model'], 90)}; noise {record['noise']}")]
    say_facts([*facts, ("Method", result.method), *(("Assumed", text) for text in record["assumptions"])])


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
