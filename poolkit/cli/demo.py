"""`poolkit demo`."""

from pathlib import Path

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.decode import decode_files
from poolkit.cli.design import show_run
from poolkit.cli.result_view import show_result
from poolkit.cli.simulate import write_results
from poolkit.cli.terminal import say
from poolkit.core.plugin_names import CT_MODEL, NO_NOISE
from poolkit.core.text.words import listing

_FILES = ("samples.csv", "run.xlsx", "results.csv", "calls.xlsx", "report.html")


@click.command("demo")
@click.argument("folder", metavar="[DIR]", default="poolkit-demo")
@shared.force_option
def command(folder: str, force: bool) -> None:
    """Run a whole made-up experiment and keep its files.

    \b
    Example:
      poolkit demo my-demo
    """
    from poolkit.reports.output import write_folder

    paths = [str(Path(folder) / name) for name in _FILES]
    samples, workbook, results, *reports = paths
    if Path(folder).is_dir():
        for path in paths:
            shared.check_output(path, force)
    rows = "".join(f"LAB-{2401 + n},Ward {'ABC'[n % 3]}\n" for n in range(96))
    write_folder(folder, {_FILES[0]: f"sample,site\n{rows}".encode()}, force)

    say(f"1. Design pools for 96 samples:  poolkit design {samples} --positives 2 --max-pool-size 32 -o {workbook}\n")
    run = poolkit.lay_out(poolkit.make_design(poolkit.read_samples(samples), positives=2, max_pool_size=32))
    poolkit.write_workbook(run, workbook, force=force)
    show_run(run, workbook, as_json=False)

    truth = write_results(run, results, force, model=f"{CT_MODEL}:mean=24,spread=2", noise=NO_NOISE)
    say(f"\n2. The bench, simulated: {listing(truth)} are positive, and {results} has the Ct values.")

    say(f"\n3. Decode:  poolkit decode {workbook} {results} -o {reports[-1]}\n")
    result = decode_files(workbook, [results], {})
    show_result(result)
    for report in reports:
        poolkit.write_report(result, report, force=force)
    say(f"\nOpen {workbook} for the plate maps, and {listing(reports, last='or')} for the calls.")
