"""`poolkit prevalence`."""

import sys
from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.decode import CONTROL_FAILED, decode_files
from poolkit.cli.terminal import say_facts, say_json, warn


@click.command("prevalence")
@click.argument("workbook", required=False)
@click.argument("results", nargs=-1)
@click.option("--size", metavar="M,...", callback=shared.numbers(int), help="Without a workbook: each pool size.")
@click.option("--pools", metavar="N,...", callback=shared.numbers(int), help="The pools of each size.")
@click.option("--positive", metavar="X,...", callback=shared.numbers(int), help="The positive pools of each size.")
@click.option(
    "--interval",
    type=click.Choice(["skew-score", "score", "likelihood"]),
    default="skew-score",
    show_default=True,
    help="The interval, where pools share no sample.",
)
@shared.together(shared.decode_options, shared.json_option)
def command(workbook: str | None, results: tuple[str, ...], interval: str, as_json: bool, **options: Any) -> None:
    """Estimate the share of positive samples from pool results.

    Give a workbook and its results, or counts of pools. Counts are taken as error-free unless a noise is given.

    \b
    Example:
      poolkit prevalence run.xlsx results.csv
      poolkit prevalence --size 50,25,10 --pools 10,8,6 --positive 2,3,1
    """
    counts = [options.pop(name) or () for name in ("size", "pools", "positive")]
    if bool(workbook) == any(counts) or len(set(map(len, counts))) > 1:
        raise click.UsageError("Give a WORKBOOK, or --size, --pools and --positive with equally many numbers.")
    if workbook:
        result = decode_files(workbook, results, options)
        if result.failed_plates:
            sys.exit(CONTROL_FAILED)
        found = poolkit.estimate_prevalence(result, interval=interval)
    else:
        from poolkit.registry.routines import as_routine

        routine = as_routine(options["assay"]).options
        assay = shared.given({name: options[name] or routine.get(name) for name in ("model", "noise")})
        found = poolkit.prevalence_from_counts(zip(*counts, strict=True), interval=interval, **assay)
    warn(found.warnings)
    if as_json:
        say_json(found)
        return
    facts = [("Prevalence", f"{found.estimate:.6g} ({100 * found.estimate:.3g} %)")]
    if found.firth is not None:
        facts.append(("Bias-corrected", f"{found.firth:.6g} (Firth)"))
    say_facts([*facts, ("95 % interval", f"{found.low:.6g} to {found.high:.6g}"), ("Method", found.method)])
