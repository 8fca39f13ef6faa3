"""`poolkit design`."""

from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_facts, say_json, warn
from poolkit.settings.option import Stage


def show_run(run: "poolkit.Run", output: str, as_json: bool) -> None:
    """Tell of a workbook that was written."""
    from poolkit.reports.run_summary import run_facts, tips_used

    warn(run.warnings)
    design = run.design
    if as_json:
        summary = {
            "workbook": output,
            "name": run.name,
            "round": run.round,
            "samples": len(design.samples),
            "id_column": design.origin.get("id_column"),
            "wells_assigned": design.origin.get("wells_assigned", False),
            "pools": len(design.pools),
            "plates": run.plates,
            "largest_pool": int(design.matrix.sum(axis=0).max()),
            "strokes": sum(1 for _ in run.strokes()) if design.multichannel else tips_used(run),
            "tips": tips_used(run),
            "construction": design.construction,
            "guarantee": design.guarantee,
            "deviations": run.deviations,
            "warnings": run.warnings,
        }
        say_json(summary)
    else:
        say_facts(run_facts(run))
        say(f"Wrote {output}")


@click.command("design")
@click.argument("samples_file", required=False)
@shared.samples_option
@click.option("--matrix", metavar="FILE", help="The lab's own pools: a list of sample,pool, or a table of 0 and 1.")
@click.option("-o", "--output", metavar="RUN.xlsx", required=True, help="The workbook to write.")
@shared.flags(Stage.AIM, Stage.GUARANTEE, Stage.ASSAY, Stage.DESIGN, Stage.LIMITS, Stage.GROUPS)
@shared.flags(Stage.RETEST, Stage.ENDINGS, Stage.BENCH, Stage.LAYOUT, Stage.FILES)
@shared.together(shared.plugin_option, shared.json_option, shared.force_option)
def command(
    samples_file: str | None,
    samples: int | None,
    matrix: str | None,
    output: str,
    as_json: bool,
    force: bool,
    **options: Any,
) -> None:
    """Design the pools and write the run workbook.

    SAMPLES_FILE is a table (csv or xlsx), a rack scan, a plate map or one id a line. Give --pool-size for plain pools,
    --prevalence for the fewest tests on average, retests included, or --positives for a one-round guarantee. A column
    `prior` gives samples a prevalence of their own; if all have one, no option is needed.

    \b
    Example:
      poolkit design samples.csv --pool-size 10 -o run.xlsx
      poolkit design samples.csv --pool-size 24 --within owner -o run.xlsx
      poolkit design samples.csv --prevalence 0.01 -o run.xlsx
      poolkit design samples.csv --prevalence 0.01 --keep-together household -o run.xlsx
      poolkit design samples.csv --prevalence 0.01 --channels 8 --name "Monday 1" -o run.xlsx
      poolkit design --samples 96 --positives 2 -o run.xlsx
    """
    from poolkit.planning.search.size_limits import for_a_workbook

    if sum(each is not None for each in (samples_file, samples, matrix)) != 1:
        raise click.UsageError("Give one of SAMPLES_FILE, --samples N and --matrix FILE.")
    reading = shared.taken(options, Stage.FILES)
    shared.check_id_column(reading["id_column"], samples)
    options = shared.given(options)
    shared.check_output(output, force, [samples_file, matrix])
    layout = shared.taken(options, Stage.LAYOUT)
    layout["sample_plate"] = options.get("sample_plate")
    reading["assay"] = options.get("assay")
    source: Any = samples
    if samples_file is not None:
        source = poolkit.read_samples(samples_file, **reading)
    elif matrix is not None:
        source = poolkit.read_matrix(matrix, **reading)
    with for_a_workbook():
        run = poolkit.lay_out(poolkit.make_design(source, **options), **layout)
    poolkit.write_workbook(run, output, force=force)
    show_run(run, output, as_json)
