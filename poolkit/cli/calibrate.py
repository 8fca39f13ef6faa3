"""`poolkit calibrate`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_facts, say_json, say_table, warn
from poolkit.core.errors import require
from poolkit.core.text.words import shorten
from poolkit.settings.option import Stage

if TYPE_CHECKING:
    from poolkit.estimation.calibration import Calibration


def _show_target(found: Calibration, one_of_several: bool) -> None:
    from poolkit.reports import calibration_summary as words

    if found.kept or not one_of_several:
        say(words.supported_text(found))
        say(words.limit_text(found, one_of_several))
        say()
    if found.kept:
        rows = [(str(size), words.share_text(found.kept[size])) for size in words.shown_sizes(found)]
        say_table(("pool size", "positives kept (95 % interval)"), rows, left=0)
        say()
    facts = [*words.fitted_facts(found), ("Model", found.model)]
    for each in found.validations:
        facts.append((f"Pools of {each.pool_size}", f"validation {words.verdict_text(each)}"))
        facts.append(("", f"positive agreement {words.agreement_text(each.positive)}"))
        facts.append(("", f"negative agreement {words.agreement_text(each.negative)}"))
    say_facts([*facts, *(("Assumed", text) for text in found.assumptions)])


def _show(found: Calibration) -> None:
    from poolkit.reports import calibration_summary as words

    if found.targets:
        say(words.supported_text(found))
        say(words.limit_text(found))
        say()
        titles, *rows = words.target_rows(found)
        say_table([title.lower() for title in titles], rows)
    for each in words.each_target(found):
        if found.targets:
            say()
        if each.target:
            say(f"Target {shorten(each.target)}")
        _show_target(each, bool(found.targets))


@click.command("calibrate")
@click.argument("past")
@click.option("-o", "--output", metavar="FILE.toml", help="Write the assay file, for --assay.")
@click.option("--report", metavar="FILE.html", help="Write the validation report.")
@click.option("--assay", metavar="NAME", help="The assay, if a lab folder has several.")
@shared.flags("min_sensitivity", help="The share of positives that a pool must keep.", usual="0.95")
@shared.flags("cutoff", metavar="CT", help="A Ct of this or more is negative.", usual="40")
@shared.flags("target", help="A target to fit.", usual="all but the internal control")
@shared.flags("control_target", help="The internal control, which is not fitted.")
@shared.flags(Stage.CALIBRATION, "size_column")
@shared.flags("sheet", usual="the one with Cts")
@shared.together(shared.flags("encoding"), shared.json_option, shared.force_option)
def command(past: str, output: str | None, report: str | None, as_json: bool, force: bool, **options: Any) -> None:
    """Fit your qPCR from past results, and find how large a pool may be.

    PAST is a table (csv or xlsx) with a column ct: each positive sample's own Ct. Where a sample was also tested in a
    pool of negatives, add pool_size and pool_ct, or a column for each size, such as "Ct 1:5". Write Undetermined for a
    pool that read nothing. Several targets have a column each, such as "N1 Ct", or are named in a column target.

    PAST may also be a lab folder. That gives a model, but no pool limit: it cannot know what its pools missed.

    \b
    Example:
      poolkit calibrate past.csv -o assay.toml --report validation.html
      poolkit calibrate past.xlsx --cutoff 37 --min-sensitivity 90%
      poolkit calibrate panel.csv --control-target RP -o assay.toml
      poolkit calibrate study.csv --ct-column Neat --pool-ct-column P5=5
      poolkit calibrate lab --assay bvd
    """
    outputs = {kind: name for kind, name in (("toml", output), ("html", report)) if name is not None}
    for kind, name in outputs.items():
        message = f"{name}: the name must end in .{kind}. -o takes the assay file, and --report the page."
        require(Path(name).suffix.lower() == f".{kind}", message)
        shared.check_output(name, force, [past])
        require(os.access(Path(name).parent, os.W_OK), f"{name}: its folder cannot be written to. Choose another.")
    found = poolkit.calibrate(past, **shared.given(options))
    warn(found.warnings)
    for name in outputs.values():
        poolkit.write_report(found, name, force=force)
    if as_json:
        say_json(found)
        return
    _show(found)
    for name in outputs.values():
        say(f"Wrote {name}")
