"""`poolkit simulate`."""

from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_json, say_table
from poolkit.core.text.words import count, listing
from poolkit.settings.option import Stage
from poolkit.settings.options import names_of

_DESIGN_ONLY = (Stage.GUARANTEE, "construction", Stage.LIMITS, "channels", "pool_size", Stage.RETEST, Stage.ENDINGS)
_LABELS = {
    "tests": "Tests a run, retests included",
    "tests_per_sample": "Tests a sample",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "false_negative_rate": "Positives called negative",
    "still_open": "Samples still open at the end",
    "done_in_one_round": "Runs done in one round",
    "rounds": "Rounds a run",
    "final_after_round_1": "Samples final after round 1",
}


def write_results(design: "poolkit.Design | poolkit.Run", output: str, force: bool, **options: Any) -> tuple[str, ...]:
    """Write one simulated results file, with controls that pass. Returns the samples that were positive."""
    from poolkit.reports.output import write_file
    from poolkit.reports.simulated_results import results_file
    from poolkit.settings.resolver import settings_for

    results, truth = poolkit.simulate_results(design, **options)
    write_file(output, results_file(design, results, settings_for(options)["model"]), force)
    return truth


def _planned(samples: int, options: dict[str, Any]) -> "poolkit.Design":
    """The design for these options. Beside --pool-size, --positives says only what to simulate."""
    if "pool_size" in options:
        options = {name: value for name, value in options.items() if name != "positives"}
    return poolkit.make_design(samples, **options)


@click.command("simulate")
@click.argument("workbook", required=False)
@shared.together(shared.samples_option, shared.flags("prevalence"))
@shared.flags("positives", help="Exactly this many positives in each run.")
@shared.flags(Stage.ASSAY, *_DESIGN_ONLY, Stage.SIMULATION, "seed")
@click.option("-o", "--output", metavar="FILE.csv", help="Instead, write one simulated results file for training.")
@shared.together(shared.plugin_option, shared.json_option, shared.force_option)
def command(
    workbook: str | None, samples: int | None, output: str | None, as_json: bool, force: bool, **options: Any
) -> None:
    """Run a workbook or a planned design through the real decoder.

    \b
    Example:
      poolkit simulate run.xlsx --prevalence 0.02 --runs 200
      poolkit simulate --samples 100 --prevalence 0.01 --construction dorfman:size=10
      poolkit simulate --samples 100 --pool-size 10 --positives 2
      poolkit simulate run.xlsx --seed 7 -o practice.csv
    """
    options = shared.given(options)
    if (workbook is None) == (samples is None) or (workbook and options.keys() & set(names_of(*_DESIGN_ONLY))):
        raise click.UsageError("Give a WORKBOOK, or --samples N and the options of a design.")
    shared.check_output(output, force, [workbook])
    effort: dict[str, Any] = {"jobs": -1} | shared.taken(options, Stage.SIMULATION)
    design = poolkit.read_workbook(workbook) if workbook else _planned(samples or 0, options)
    shared.taken(options, *_DESIGN_ONLY)
    if output:
        truth = write_results(design, output, force, **options)
        if as_json:
            say_json({"results": output, "positives": truth})
        else:
            say(f"Wrote {output}. The true positives: {listing(truth, len(truth)) or 'none'}")
        return
    found = poolkit.simulate(design, **options, **effort)
    if as_json:
        say_json(found)
        return
    say(f"{count(found.runs, 'run')} of up to {count(found.rounds, 'round')}")
    rows = ([_LABELS[name], f"{f.value:.4f}", f"{f.low:.4f} to {f.high:.4f}"] for name, f in found.figures.items())
    say_table(["", "estimate", "95 % interval"], rows)
    say("For sensitivity and specificity, a sample that is still open counts as what it more probably is.")
    if found.figures["still_open"].value > 0:
        say("Some runs ended with open samples. Give more --rounds to play them to their end, as plan does.")
    if exact := found.textbook:
        figures = f"{exact.tests:.4f} tests, sensitivity {exact.sensitivity:.4f}, specificity {exact.specificity:.4f}"
        say(f"The textbook protocol, exactly: {figures}")
