"""`poolkit verify`."""

import sys
from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_json
from poolkit.settings.option import Stage


@click.command("verify")
@click.argument("workbook")
@shared.flags("positives", Stage.GUARANTEE, "model")
@shared.together(shared.plugin_option, shared.json_option)
def command(workbook: str, as_json: bool, **options: Any) -> None:
    """Prove a design's guarantee, or print a counter-example and exit 1.

    Without options, the guarantee that the workbook states is proven afresh.

    \b
    Example:
      poolkit verify run.xlsx
      poolkit verify run.xlsx --positives 2 --guarantee separable
    """
    design = poolkit.read_workbook(workbook).design
    options = shared.given(options)
    verdict = poolkit.verify(design, **options)
    if as_json:
        say_json(verdict)
    else:
        say(str(verdict))
        if verdict.holds is None and design.guarantee and not options:
            say(f"The workbook's guarantee rests on: {design.guarantee.proof}.")
    if verdict.holds is False:
        sys.exit(1)
