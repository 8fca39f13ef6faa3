"""`poolkit design`."""

from __future__ import annotations

from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_facts, say_json, warn

_LAYOUT = ("plate", "replicates", "controls", "volume", "sample_volume", "well_volume", "name")


def show_run(run: poolkit.Run, output: str, as_json: bool) -> None:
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
@shared.together(shared.id_column_option, shared.samples_option)
@click.option("--matrix", metavar="FILE", help="The lab's own pools: a list of sample,pool, or a table of 0 and 1.")
@click.option("-o", "--output", metavar="RUN.xlsx", required=True, help="The workbook to write.")
@shared.positives_option
@shared.prevalence_option
@shared.guarantee_options
@shared.assay_option
@shared.model_option
@shared.noise_option
@shared.construction_option
@shared.limit_options
@click.option("--keep-together", metavar="COLUMN", help="Samples with the same text in this column get the same pools.")
@click.option("--keep-apart", metavar="COLUMN", help="Samples with the same text in this column never share a pool.")
@shared.channels_option
@click.option("--name", metavar="TEXT", help="The run's name, for its papers, labels and files.  [default: a short id]")
@click.option(
    "--plate",
    metavar="WELLS",
    callback=shared.as_holder,
    help="Pool plates: 6, 12, 24, 48, 96, 384 or 1536; or a rack's rows and columns, such as 3x5.  [default: 96]",
)
@shared.sample_plate_option
@click.option("--replicates", type=int, metavar="R", help="Wells for each pool.  [default: 1]")
@click.option("--controls", type=int, metavar="PAIRS", help="Pairs of control wells on each plate.  [default: 1]")
@click.option("--volume", type=float, metavar="UL", help="µL of a sample in each well.  [default: what fits, up to 20]")
@click.option("--sample-volume", type=float, metavar="UL", help="µL that each sample has to give.")
@click.option("--well-volume", type=float, metavar="UL", help="µL that a well holds.  [default: by plate]")
@shared.together(
    shared.seed_option, shared.encoding_option, shared.plugin_option, shared.json_option, shared.force_option
)
def command(
    samples_file: str | None,
    id_column: str | None,
    samples: int | None,
    matrix: str | None,
    output: str,
    encoding: str | None,
    as_json: bool,
    force: bool,
    **options: Any,
) -> None:
    """Design the pools and write the run workbook.

    SAMPLES_FILE is a table (csv or xlsx), a rack scan, a plate map or one id a line. Give --prevalence for the fewest
    tests on average, retests included, or --positives for a one-round guarantee. A column `prior` gives samples a
    prevalence of their own; if all have one, neither option is needed.

    \b
    Example:
      poolkit design samples.csv --prevalence 0.01 -o run.xlsx
      poolkit design samples.csv --prevalence 0.01 --keep-together household -o run.xlsx
      poolkit design samples.csv --prevalence 0.01 --channels 8 --name "Monday 1" -o run.xlsx
      poolkit design --samples 96 --positives 2 -o run.xlsx
    """
    from poolkit.planning.search.size_limits import for_a_workbook

    if sum(each is not None for each in (samples_file, samples, matrix)) != 1:
        raise click.UsageError("Give one of SAMPLES_FILE, --samples N and --matrix FILE.")
    shared.check_id_column(id_column, samples)
    options = shared.given(options)
    shared.check_output(output, force, [samples_file, matrix])
    layout = {name: options.pop(name) for name in _LAYOUT if name in options}
    layout["sample_plate"] = options.get("sample_plate")
    source: Any = samples
    if samples_file is not None:
        source = poolkit.read_samples(samples_file, encoding=encoding, id_column=id_column)
    elif matrix is not None:
        source = poolkit.read_matrix(matrix, encoding=encoding, id_column=id_column)
    with for_a_workbook():
        run = poolkit.lay_out(poolkit.make_design(source, **options), **layout)
    poolkit.write_workbook(run, output, force=force)
    show_run(run, output, as_json)
