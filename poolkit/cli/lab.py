"""`poolkit lab`."""

import sys
from typing import Any

import click

import poolkit
from poolkit.cli import lab_views as show
from poolkit.cli import options as shared
from poolkit.cli.amend import deviation_options
from poolkit.cli.decode import CONTROL_FAILED
from poolkit.cli.terminal import say
from poolkit.settings.options import POOL_OPTIONS, RESULTS_OPTIONS

_folder = click.argument("folder")
_common = shared.together(shared.plugin_option, shared.json_option)
_assay = click.option(
    "--assay", metavar="NAME", help="The assay, if the lab has several: its file's name without .toml."
)


def _batch(text: str, required: bool = False) -> shared.Decorator:
    return click.option("--batch", metavar="NAME", required=required, help=text)


@click.group("lab")
def command() -> None:
    """A lab's week in one folder: pool, hand in the results, release.

    \b
    Example:
      poolkit lab new lab --assay bvd.toml
      poolkit lab pool lab monday.csv
      poolkit lab results lab export.txt
      poolkit lab release lab -o calls.csv --by "A. Example"
    """


@command.command()
@_folder
@click.option("--assay", metavar="FILE.toml", required=True, help="The lab's routine. The file's name names the assay.")
@_common
def new(folder: str, assay: str, as_json: bool) -> None:
    """Make a lab folder, or add an assay or a new version of one.

    A new version applies to the samples that are pooled from now on.

    \b
    Example:
      poolkit lab new lab --assay bvd.toml
    """
    show.tell(poolkit.open_lab(folder).new(assay), as_json, show.assay)


@command.command()
@_folder
@click.argument("samples_file", required=False)
@shared.samples_option
@click.option("--matrix", metavar="FILE", help="The lab's own pools: a list of sample,pool, or a table of 0 and 1.")
@_assay
@shared.flags("name", help="The batch's name, for its papers and labels.", usual="today's date")
@shared.flags(*(name for name in POOL_OPTIONS if name != "name"))
@_common
def pool(folder: str, samples_file: str | None, samples: int | None, as_json: bool, **options: Any) -> None:
    """Put today's samples and the waiting retests on plates.

    Without SAMPLES_FILE, the batch has the retests alone. A run workbook in its place is taken in as a batch. What is
    not given comes from the assay.

    \b
    Example:
      poolkit lab pool lab monday.csv
      poolkit lab pool lab tuesday.xlsx --assay bvd --name Tuesday
    """
    if samples_file is not None and samples is not None:
        raise click.UsageError("Give SAMPLES_FILE or --samples N, not both.")
    source = samples if samples_file is None else samples_file
    show.tell(poolkit.open_lab(folder).pool(source, **shared.given(options)), as_json, show.batch)


@command.command()
@_folder
@click.argument("exports", nargs=-1)
@_batch("The batch, if neither the export's marks tell it nor only one waits.")
@click.option("--force", is_flag=True, help="Take an export that was used before, or is dated before its batch.")
@shared.flags(*RESULTS_OPTIONS)
@_common
def results(folder: str, exports: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Hand in a batch's results. Every run on its plates moves on.

    EXPORTS are the instrument's files, or the filled workbook; with none, the workbook in the folder is read.

    \b
    Example:
      poolkit lab results lab export.txt
    """
    told = poolkit.open_lab(folder).results(*exports, **shared.given(options))
    show.tell(told, as_json, show.change)
    if told["void_plates"]:
        sys.exit(CONTROL_FAILED)


@command.command()
@_folder
@_batch("The batch, unless it is the only one that waits for results.")
@shared.together(deviation_options, _common)
def amend(folder: str, batch: str | None, as_json: bool, **deviations: Any) -> None:
    """Record what really happened to a batch, before or after its results.

    \b
    Example:
      poolkit lab amend lab --batch Monday --drop S017 --note "tube leaked"
    """
    show.tell(poolkit.open_lab(folder).amend(batch, **deviations), as_json, show.change)


@command.command()
@_folder
@_batch("The batch.", required=True)
@click.option(
    "--what",
    type=click.Choice(["results", "amend", "pool"]),
    default="results",
    show_default=True,
    help="Its results, its latest amendment, or the batch itself.",
)
@click.option("--note", metavar="TEXT", default="", help="Why, for the journal.")
@_common
def withdraw(folder: str, batch: str, what: str, note: str, as_json: bool) -> None:
    """Withdraw a wrong entry. The next release corrects what went out on its strength.

    \b
    Example:
      poolkit lab withdraw lab --batch Monday --note "Friday's export"
    """
    show.tell(poolkit.open_lab(folder).withdraw(batch, what=what, note=note), as_json, show.change)


@command.command()
@_folder
@click.option(
    "-o", "--output", metavar="FILE", required=True, help="The file for the LIMS: .csv, or a writer's suffix."
)
@click.option("--format", metavar="SPEC", help="The writer, such as lims:separator=; or hl7.")
@click.option("--by", metavar="NAME", default="", help="Who releases the calls.")
@click.option("--assay", metavar="NAME", help="Only this assay's calls.")
@shared.together(_common, shared.force_option)
def release(folder: str, output: str, as_json: bool, **options: Any) -> None:
    """Write the final calls that have not gone out, and corrections of those that have.

    \b
    Example:
      poolkit lab release lab -o calls.csv --by "A. Example"
    """
    show.tell(poolkit.open_lab(folder).release(output, **options) | {"file": output}, as_json, show.release)


@command.command()
@_folder
@_batch("The batch that brought the samples.", required=True)
@click.option("-o", "--output", metavar="FILE", required=True, help="The report: .html, .xlsx, .json or .csv.")
@shared.together(shared.plugin_option, shared.force_option)
def report(folder: str, batch: str, output: str, force: bool) -> None:
    """Write the report of a batch's samples, over all their rounds.

    \b
    Example:
      poolkit lab report lab --batch Monday -o monday.html
    """
    from poolkit.reports.calls import report_format

    kind = report_format(output)  # never a writer's: only a release sends calls to a LIMS
    shared.check_output(output, force)
    poolkit.write_report(poolkit.open_lab(folder).report(batch), output, format=kind, force=force)
    say(f"Wrote {output}")


@command.command()
@_folder
@shared.json_option
def status(folder: str, as_json: bool) -> None:
    """Say what waits and since when, and how the assays are doing.

    \b
    Example:
      poolkit lab status lab
    """
    show.tell(poolkit.open_lab(folder).status(), as_json, show.status)


@command.command()
@_folder
@click.argument("name", metavar="ID")
@shared.json_option
def sample(folder: str, name: str, as_json: bool) -> None:
    """Show a sample's call and its whole history.

    \b
    Example:
      poolkit lab sample lab S017
    """
    show.tell(poolkit.open_lab(folder).sample(name), as_json, show.sample)


@command.command()
@_folder
@shared.json_option
def check(folder: str, as_json: bool) -> None:
    """Find files of the record that were changed or are missing.

    \b
    Example:
      poolkit lab check lab
    """
    told = poolkit.open_lab(folder).check()
    show.tell(told, as_json, show.check)
    if told["problems"]:
        sys.exit(1)
