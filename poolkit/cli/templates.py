"""`poolkit templates`."""

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say


@click.command("templates")
@click.argument("folder", default=".")
@shared.force_option
def command(folder: str, force: bool) -> None:
    """Copy out blank sample and result sheets.

    \b
    Example:
      poolkit templates sheets
    """
    for path in poolkit.write_templates(folder, force=force):
        say(f"Wrote {path}")
