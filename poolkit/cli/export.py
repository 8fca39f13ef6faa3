"""`poolkit export`."""

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, warn


@click.command("export")
@click.argument("workbook")
@click.option(
    "--format",
    "spec",
    metavar="SPEC",
    required=True,
    help="bench-sheet, matrix, transfers, echo, tecan, opentrons, quantstudio, cfx, labels, or a plugin's.",
)
@click.option("-o", "--output", metavar="FILE", required=True, help="The file to write.")
@shared.together(shared.plugin_option, shared.force_option)
def command(workbook: str, spec: str, output: str, force: bool) -> None:
    """Write a run for a robot, an instrument or another program.

    "poolkit plugins --kind exporter" lists each format's parameters.

    \b
    Example:
      poolkit export run.xlsx --format opentrons:robot=flex -o protocol.py
    """
    shared.check_output(output, force, [workbook])
    warn(poolkit.export(poolkit.read_workbook(workbook), spec, output, force=force))
    say(f"Wrote {output}")
