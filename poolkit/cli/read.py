"""`poolkit read`."""

from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_json, warn
from poolkit.core.text.words import distinct, listing


@click.command("read")
@click.argument("file")
@click.option("-o", "--output", metavar="FILE.csv", help="Write the readings instead of printing them.")
@shared.flags("assay", "reader", "encoding")
@shared.together(shared.plugin_option, shared.json_option, shared.force_option)
def command(file: str, output: str | None, as_json: bool, force: bool, **options: Any) -> None:
    """Show what poolkit reads from a results file.

    Prints CSV: plate,well,target,value,status. The status is ok, undetected, overflow, invalid or omitted.

    \b
    Example:
      poolkit read results.csv
    """
    from poolkit.core.readings import READING_COLUMNS
    from poolkit.core.text.quoting import csv_text, for_excel
    from poolkit.reports.output import write_file
    from poolkit.tables.cells import says_more_than_its_row

    shared.check_output(output, force, [file, options["assay"]])
    readings = poolkit.read_results(file, **options)
    warn(readings.warnings)
    if unshown := [reading.row()[1] for reading in readings if says_more_than_its_row(reading)]:
        warn(
            [f"This table lacks a call or a bound that counts for {listing(distinct(unshown))}. Decode {file} itself."]
        )
    click.echo(f"Read {readings.description}", err=True)
    rows = [reading.row() for reading in readings]
    text = csv_text([READING_COLUMNS, *rows])
    if output:
        write_file(output, for_excel(text), force)
    if as_json:
        say_json([dict(zip(READING_COLUMNS, row, strict=True)) for row in rows])
    else:
        say(f"Wrote {output}" if output else text.removesuffix("\n"))
