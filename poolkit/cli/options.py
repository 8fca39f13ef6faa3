"""Flags from the table of options, and those that only the terminal has."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import poolkit
from poolkit.core.errors import PoolkitError, require
from poolkit.core.plotting import PLOT_FORMATS, picture_of
from poolkit.settings.option import Option, Stage
from poolkit.settings.options import names_of, options_of
from poolkit.settings.values import WrongKindError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    """Several options as one decorator, listed in this order."""

    def apply(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def _load_plugins(context: click.Context, parameter: click.Parameter, files: tuple[str, ...]) -> None:
    for file in files:
        poolkit.load_plugin(file)


def _checked(option: Option, context: click.Context, parameter: click.Parameter, given: Any) -> Any:
    """A value of the wrong kind is bad usage, and one that is out of range is bad input."""
    try:
        return option.checked(given) if given else given
    except PoolkitError as error:
        if isinstance(error.__cause__, WrongKindError):
            raise click.UsageError(str(error), context) from None
        raise


def flag(option: Option) -> Decorator:
    """An option of the table as a flag."""
    notes = ["May be repeated."] if option.repeated else []
    notes += [f" [default: {option.default_text}]"] if option.default_text else []
    return click.option(
        f"{option.flag}/--no{option.flag[1:]}" if option.is_switch else option.flag,
        option.name,
        default=None,
        metavar=option.metavar,
        multiple=option.repeated,
        callback=partial(_checked, option),
        help=" ".join([option.help, *notes]),
    )


def flags(*wanted: str | Stage, **changes: Any) -> Decorator:
    """The flags of some options and stages. `changes` are to their rows, such as another help for this command."""
    return together(*(flag(replace(option, **changes)) for option in options_of(*wanted)))


plugin_option = click.option(
    "--plugin",
    metavar="FILE",
    multiple=True,
    expose_value=False,
    callback=_load_plugins,
    help="Load the plugins in a Python file.",
)
force_option = click.option("--force", is_flag=True, help="Overwrite existing files.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
samples_option = click.option("--samples", type=int, metavar="N", help="A number of samples, named S001, S002, ...")
decode_options = together(
    flags(Stage.ASSAY, "prevalence", Stage.CALLING, Stage.CHECKS, Stage.READING, "encoding"),
    plugin_option,
)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user set, so that the API's own defaults apply to the rest."""
    if options.get("positives") is not None and options.get("prevalence") is not None:
        raise click.UsageError("Give --positives or --prevalence, not both.")
    return {name: value for name, value in options.items() if value is not None and value != ()}


def taken(options: dict[str, Any], *wanted: str | Stage) -> dict[str, Any]:
    """Take some options and stages out of a command's options."""
    return {name: options.pop(name) for name in names_of(*wanted) if name in options}


def check_id_column(id_column: str | None, samples: int | None) -> None:
    """Refuse --id-column where there is no file for it."""
    if id_column is not None and samples is not None:
        raise click.UsageError("--id-column goes with a file, not with --samples N.")


def check_output(output: str | None, force: bool, inputs: Iterable[str | None] = ()) -> None:
    """Refuse an output that is in the way, before the work starts. Not even --force overwrites an input."""
    from poolkit.reports.output import check_free

    if output is None:
        return
    check_free(output, force=True)
    for source in filter(None, inputs):
        same = Path(output).exists() and Path(source).exists() and Path(output).samefile(source)
        require(not same, f"{output} is also an input, and would be lost. Choose another name.")
    check_free(output, force)


def plot_format(path: str) -> str:
    """The format that a plot's name says."""
    kind = Path(path).suffix[1:].lower()
    require(kind in PLOT_FORMATS, f"{path}: a plot's name ends in .png, .svg or .pdf.", "plot")
    return kind


def save_figure(figure: Figure, path: str, force: bool) -> None:
    """Write a plot in the format that its name says."""
    from poolkit.reports.output import write_file

    write_file(path, picture_of(figure, plot_format(path))[0], force)
