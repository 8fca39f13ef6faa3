"""`poolkit demo`."""

from pathlib import Path

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.decode import decode_files
from poolkit.cli.demo_lab import play_lab
from poolkit.cli.result_view import counts_in_words
from poolkit.cli.simulate import write_results
from poolkit.cli.terminal import say
from poolkit.core.plugin_names import CT_MODEL, NO_NOISE
from poolkit.core.text.quoting import command_line
from poolkit.core.text.words import listing

_FILES = ("samples.csv", "run.xlsx", "results.csv", "calls.xlsx", "report.html")


def _play_single_run(folder: Path, force: bool) -> None:
    """Scripts use these files, so they stay as they are."""
    from poolkit.reports.output import write_folder

    _, workbook, results, *reports = (str(folder / name) for name in _FILES)
    rows = "".join(f"LAB-{2401 + n},Ward {'ABC'[n % 3]}\n" for n in range(96))
    (samples,) = write_folder(folder, {_FILES[0]: f"sample,site\n{rows}".encode()}, force)
    run = poolkit.lay_out(poolkit.make_design(poolkit.read_samples(samples), positives=2, max_pool_size=32))
    poolkit.write_workbook(run, workbook, force=force)
    truth = write_results(run, results, force, model=f"{CT_MODEL}:mean=24,spread=2", noise=NO_NOISE)
    result = decode_files(workbook, [results], {})
    for report in reports:
        poolkit.write_report(result, report, force=force)

    say(f"\nWith a robot, one round can do: 96 samples in {len(run.design.pools)} pools, and no lab folder.")
    say(f"  {command_line('decode', workbook, results)}\n")
    say(f"The bench, simulated: {listing(truth)} are positive.")
    say(f"{counts_in_words(result)}\nPositive: {listing(result.positives)}\nWrote {listing(reports)}")


@click.command("demo")
@click.argument("folder", metavar="[DIR]", default="poolkit-demo", type=click.Path(path_type=Path))
@shared.force_option
def command(folder: Path, force: bool) -> None:
    """Play a made-up lab's days, and a single run, and keep their files.

    \b
    Example:
      poolkit demo my-demo
    """
    if folder.is_dir():
        for name in _FILES:
            shared.check_output(str(folder / name), force)
    lab, export = play_lab(folder)
    _play_single_run(folder, force)
    say(f"\nYour turn: open the lab, and drop {export} on Wednesday's batch.\n  {command_line('serve', lab)}")
