"""Options that several commands share."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import poolkit
from poolkit.core.errors import require
from poolkit.core.plotting import PLOT_FORMATS
from poolkit.core.text.numbers import parse_share
from poolkit.core.wells import as_plate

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


def _split_words(context: click.Context, parameter: click.Parameter, text: str | None) -> list[str] | str | None:
    return text.split(",") if text else text


def as_share(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    """A callback for a share, such as 0.02 or 2%."""
    if text is None:
        return None
    share = parse_share(text)
    try:
        return float(text) if share is None else share
    except ValueError:
        raise click.BadParameter(f'"{text}" is not a share such as 0.02 or 2%') from None


def as_holder(context: click.Context, parameter: click.Parameter, text: str | None) -> int | str | None:
    """A callback for a plate's wells or a rack's shape, such as 96 or 3x5."""
    if text is not None and not re.fullmatch(r"\s*[-+]?[0-9]{1,9}(\s*[xX×*]\s*[0-9]{1,9})?\s*", text):
        raise click.BadParameter(f'"{text}" is neither a number of wells nor a shape such as 3x5')
    return text and as_plate(text, parameter.name or "plate")


def numbers(kind: type) -> Callable[[click.Context, click.Parameter, str | None], Any]:
    """A callback for numbers with commas between them."""

    def parse(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
        try:
            return None if text is None else tuple(kind(part) for part in text.split(","))
        except ValueError:
            raise click.BadParameter(f'"{text}" is not a list of numbers such as 5,10') from None

    return parse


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
encoding_option = click.option("--encoding", metavar="NAME", help="Code page of text that is not UTF-8 or UTF-16.")
id_column_option = click.option("--id-column", metavar="NAME", help="The column of sample ids: its heading or number.")
reader_option = click.option("--reader", metavar="SPEC", help="Use this reader instead of recognising the format.")
seed_option = click.option(
    "--seed", type=int, default=0, metavar="S", help="Seed for whatever is random.  [default: 0]"
)
assay_option = click.option("--assay", metavar="FILE.toml", help="The lab's routine. Other flags overrule it.")
model_option = click.option("--model", metavar="SPEC", help="Outcome model: agt, sgt, ggt:eta1=0,eta2=1, ct, ...")
noise_option = click.option(
    "--noise", metavar="SPEC", multiple=True, help="Noise; repeat it to apply several in order."
)
positives_option = click.option("--positives", type=int, metavar="D", help="The most positives in the run.")
prevalence_option = click.option(
    "--prevalence", metavar="P", callback=as_share, help="Share of positive samples, such as 0.01 or 1%."
)
samples_option = click.option("--samples", type=int, metavar="N", help="A number of samples, named S001, S002, ...")
channels_option = click.option(
    "--channels", metavar="8[,12]", help="Pool whole columns (8) and rows (12) with a multichannel pipette."
)
sample_plate_option = click.option(
    "--sample-plate", metavar="WELLS", callback=as_holder, help="Sample plates, or a rack such as 1x16.  [default: 96]"
)
construction_option = click.option("--construction", metavar="SPEC", help="Use this construction instead of the best.")
guarantee_options = together(
    click.option(
        "--guarantee",
        type=click.Choice(["disjunct", "separable"]),
        help="Disjunct (the default) also notices more than D positives; separable needs fewer pools.",
    ),
    click.option("--errors", type=int, metavar="E", help="The guarantee survives any E wrong pools."),
)
limit_options = together(
    click.option("--max-pool-size", type=int, metavar="K", help="The most samples in a pool.  [with --prevalence: 32]"),
    click.option("--max-splits", type=int, metavar="W", help="The most pools that a sample is in."),
    click.option("--max-rounds", type=int, metavar="R", help="The most rounds, with --prevalence.  [default: 2]"),
    click.option(
        "--min-sensitivity", metavar="S", callback=as_share, help="The share of positives to find, with --prevalence."
    ),
)
decode_options = together(
    assay_option,
    model_option,
    noise_option,
    prevalence_option,
    click.option(
        "--cutoff", metavar="X[,Y]", callback=numbers(float), help="Cut-off; two for three outcomes.  [Ct: 40]"
    ),
    click.option(
        "--scale",
        type=click.Choice(["ct", "signal", "falling"]),
        help="What the numbers are, where the file does not say. A falling signal is low when positive.",
    ),
    click.option(
        "--codes",
        metavar="WORDS",
        callback=_split_words,
        help="The outcomes meant by 0, 1, 2, such as negative,positive,intermediate.",
    ),
    click.option(
        "--target", metavar="NAME", multiple=True, help="The target, channel or grid to use; may be repeated."
    ),
    click.option(
        "--rule", metavar="RULE", help="For several targets: any (the default), all, a least number, or each."
    ),
    click.option(
        "--control-target", metavar="NAME", help="Internal control: a well without it or a target has no result."
    ),
    click.option(
        "--results-plate", "plates", metavar="NAME", multiple=True, help="The results' plates, in the run's order."
    ),
    click.option("--positive-above", type=float, metavar="P", help="Probability that positive needs.  [default: 0.95]"),
    click.option("--negative-below", type=float, metavar="P", help="Negative needs one under this.  [default: 0.01]"),
    reader_option,
    encoding_option,
    plugin_option,
)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user set, so that the API's own defaults apply to the rest."""
    if options.get("positives") is not None and options.get("prevalence") is not None:
        raise click.UsageError("Give --positives or --prevalence, not both.")
    return {name: value for name, value in options.items() if value is not None and value != ()}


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
    import io

    from poolkit.reports.output import write_file

    picture = io.BytesIO()
    figure.savefig(picture, format=plot_format(path), dpi=130)
    write_file(path, picture.getvalue(), force)
