"""The command line: a module for each command. Each parses, calls the public API and shows the answer."""

import io
import sys
from importlib import import_module
from typing import Any

import click

import poolkit
from poolkit.cli.endings import plain_system_errors, tidy_when_stopped
from poolkit.cli.options import plugin_option
from poolkit.cli.terminal import progress_bars, warn
from poolkit.core.errors import PoolkitError
from poolkit.core.flags import showing_flags

# In the order of the help. Each is the `command` of the module of its name.
_COMMANDS = (
    "demo templates lab design export amend read decode retest verify calibrate plan simulate bounds prevalence "
    "plugins serve"
)


class Main(click.Command):
    """A program that prints any text, and ends with one line on bad input."""

    @tidy_when_stopped()
    @plain_system_errors()
    @showing_flags()
    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if not isinstance(stream, io.TextIOWrapper):
                continue
            if stream.isatty():
                stream.reconfigure(errors="replace")  # an old console cannot show every letter
            else:
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        try:
            with progress_bars():
                return super().main(*args, **kwargs)
        except PoolkitError as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(1)
        finally:
            if "poolkit.registry.catalogue" in sys.modules:
                warn(poolkit.plugin_problems())


class _Commands(Main, click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(poolkit.__version__, prog_name="poolkit")
@plugin_option
def main() -> None:
    """Pooled testing for labs: from a sample list to plate maps, and from readings to calls.

    \b
    Example:
      poolkit design samples.csv --prevalence 0.01 -o run.xlsx
      poolkit decode run.xlsx results.csv -o report.html

    Exit codes: 0 done, 1 bad input or a counter-example, 2 bad usage, 3 a plate is void.
    """


for _name in _COMMANDS.split():
    main.add_command(import_module(f"poolkit.cli.{_name}").command)
