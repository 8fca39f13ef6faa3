"""`poolkit prevalence`."""

import sys
from collections.abc import Collection
from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli import rates
from poolkit.cli.decode import CONTROL_FAILED, decode_files
from poolkit.cli.terminal import say_facts, say_json, warn
from poolkit.core.text.words import percent
from poolkit.settings.option import Option, Stage
from poolkit.settings.options import OPTIONS
from poolkit.settings.values import several, whole

_COUNTS = several(whole(0), ",")
_ASSAY = ("assay", "model", "noise")
_FOR_A_TABLE = (*rates.TABLE_ONLY, *_ASSAY, "cutoff", "scale", "word", "size", "encoding", "force", "confidence")
_FOR_A_SEASON = (*rates.SEASON_ONLY, *_ASSAY, "prevalence", "size", "confidence")


def _refuse_others(options: dict[str, Any], allowed: Collection[str], use: str) -> None:
    flags = {each.name: each.opts[-1] for each in click.get_current_context().command.params}
    if strays := [flags[name] for name in options if name not in allowed]:
        raise click.UsageError(f"{strays[0]} does not go with {use}.")


def _over_routine(options: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """The options, with the assay file's value for each of these that was left out."""
    from poolkit.settings.resolver import settings_for

    return {name: value for name, value in options.items() if name != "assay"} | settings_for(options).stated(*names)


def _is_table(file: str, options: dict[str, Any]) -> bool:
    from poolkit.inputs.rates.pool_tables import is_run_workbook
    from poolkit.tables.documents import open_document

    if options.keys() & set(rates.TABLE_ONLY):
        return True
    return not is_run_workbook(open_document(file, encoding=options.get("encoding")))


def _show_estimate(workbook: str | None, results: tuple[str, ...], options: dict[str, Any], as_json: bool) -> None:
    confidence = options.pop("confidence", OPTIONS["confidence"].default)
    limits = {"interval": options.pop("interval"), "confidence": confidence}
    counts = [options.pop(name, ()) for name in ("size", "pools", "positive")]
    if bool(workbook) == any(counts) or len(set(map(len, counts))) > 1:
        raise click.UsageError(
            "Give a WORKBOOK, or --size, --pools and --positive with equally many numbers, or a TABLE of pools."
        )
    if workbook:
        result = decode_files(workbook, results, options)
        if result.failed_plates:
            sys.exit(CONTROL_FAILED)
        found = poolkit.estimate_prevalence(result, **limits)
    else:
        assay = _over_routine({name: options[name] for name in _ASSAY if options.get(name)}, ("model", "noise"))
        found = poolkit.prevalence_from_counts(zip(*counts, strict=True), **limits, **assay)
    warn(found.warnings)
    if as_json:
        say_json(found)
        return
    facts = [("Prevalence", f"{found.estimate:.6g} ({100 * found.estimate:.3g} %)")]
    if found.firth is not None:
        facts.append(("Bias-corrected", f"{found.firth:.6g} (Firth)"))
    facts.append((f"{percent(confidence)} interval", f"{found.low:.6g} to {found.high:.6g}"))
    say_facts([*facts, ("Method", found.method)])


@click.command("prevalence")
@click.argument("workbook", required=False, metavar="[TABLE | WORKBOOK]")
@click.argument("results", nargs=-1)
@shared.flags(Stage.ESTIMATE)
@shared.flag(Option("pools", "N,...", "Pools", _COUNTS, "The pools of each size.", stage=Stage.ESTIMATE))
@shared.flag(Option("positive", "X,...", "Positive", _COUNTS, "The positive pools of each size.", stage=Stage.ESTIMATE))
@shared.together(rates.table_options, shared.flags(Stage.SEASON), shared.decode_options, shared.json_option)
def command(
    workbook: str | None, results: tuple[str, ...], interval: str | None, as_json: bool, **options: Any
) -> None:
    """Estimate the share of positive samples from pool results.

    Give a table with each pool's size and result, a workbook and its results, or counts of pools. Tables and counts
    are taken as error-free unless a noise is given. With --precision or --detect, it says how many pools to test.

    \b
    Example:
      poolkit prevalence pools.csv --by date:week --by species --per 1000 -o rates.csv --plot rates.png
      poolkit prevalence pools.csv --cluster trap --regress habitat --regress week
      poolkit prevalence run.xlsx results.csv
      poolkit prevalence --size 50,25,10 --pools 10,8,6 --positive 2,3,1
      poolkit prevalence --prevalence 0.5% --precision 0.2%
      poolkit prevalence --detect 2% --population 100
    """
    interval = interval or OPTIONS["interval"].default
    options = shared.given(options | {"force": options["force"] or None})
    if options.keys() & set(rates.SEASON_ONLY):
        if workbook:
            raise click.UsageError("--precision, --detect and --population plan a season, and take no file.")
        _refuse_others(options, _FOR_A_SEASON, "--precision or --detect")
        rates.show_season(_over_routine(options, ("model", "noise")), as_json)
    elif workbook and not results and _is_table(workbook, options):
        _refuse_others(options, _FOR_A_TABLE, "a table of pools")
        options = _over_routine(options, ("model", "noise", "cutoff", "scale", "word"))
        rates.show_rates(workbook, options | {"interval": interval}, as_json)
    else:
        use = "results files or counts. Give one table of pools"
        _refuse_others(options, options.keys() - {*rates.TABLE_ONLY, "force"}, use)
        _show_estimate(workbook, results, options | {"interval": interval}, as_json)
