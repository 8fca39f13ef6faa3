"""`poolkit plan`."""

from dataclasses import replace
from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import public_fields, say, say_json, say_paragraph, say_table, warn
from poolkit.settings.option import Stage


@click.command("plan")
@click.argument("samples_file", required=False)
@shared.samples_option
@shared.flags(Stage.AIM, Stage.ASSAY, Stage.LIMITS, Stage.GROUPS, Stage.RETEST, Stage.ENDINGS)
@shared.flags(Stage.BENCH, "seed", Stage.FILES)
@click.option("--plot", metavar="[FILE]", is_flag=False, flag_value="plan.png", help="Plot tests against sensitivity.")
@shared.together(shared.plugin_option, shared.json_option, shared.force_option)
def command(
    samples_file: str | None, samples: int | None, plot: str | None, as_json: bool, force: bool, **options: Any
) -> None:
    """Compare designs before anything is pipetted.

    \b
    Example:
      poolkit plan --samples 384 --prevalence 0.01 --plot plan.png
    """
    from poolkit.planning.plans.comparison import design_command
    from poolkit.reports.plan_summary import PLAN_COLUMNS, PLAN_KEY, plan_row
    from poolkit.settings.assay_files import read_routine

    if (samples_file is None) == (samples is None):
        raise click.UsageError("Give SAMPLES_FILE or --samples N.")
    reading = shared.taken(options, Stage.FILES)
    shared.check_id_column(reading["id_column"], samples)
    options = shared.given(options)
    shared.check_output(plot, force, [samples_file])
    assay_file = options.pop("assay", None)
    routine = read_routine(assay_file)
    to_pool: Any = samples
    if samples_file is not None:
        to_pool = poolkit.read_samples(samples_file, assay=routine, **reading)
    plan = poolkit.plan(to_pool, assay=routine, **options)
    if plot:
        shared.save_figure(plan.plot(), plot, force)
    warn(plan.warnings)
    source = ["--samples", str(plan.samples)] if samples_file is None else [samples_file]
    for flag, value in (("--id-column", reading["id_column"]), ("--encoding", reading["encoding"])):
        source += [flag, value] if value else []
    commands = [design_command(source, each.options, routine, assay_file or "") for each in plan.candidates]
    rows = tuple(replace(each, command=line) for each, line in zip(plan.candidates, commands, strict=True))
    plan = replace(plan, candidates=rows)
    line = plan.recommended.command
    if as_json:
        say_json(public_fields(plan) | {"command": line})
        return
    say_table(PLAN_COLUMNS, map(plan_row, plan.candidates))
    for paragraph in (f"{PLAN_KEY} That limit is {plan.entropy_limit:.1f} tests.", plan.advice):
        say()
        say_paragraph(paragraph)
    say(f"  {line}")
    if plot:
        say(f"Wrote {plot}")
