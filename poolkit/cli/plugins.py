"""`poolkit plugins`."""

from itertools import groupby
from pathlib import Path

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_json

_KIND = click.Choice(["model", "noise", "construction", "reader", "exporter", "writer"])


def _show_plugins(kind: str | None) -> None:
    for number, (heading, plugins) in enumerate(groupby(poolkit.list_plugins(kind), lambda info: info.kind.upper())):
        say(f"\n{heading}" if number else heading)
        for info in plugins:
            say(f"  {info.name}  [{info.package}]\n      {info.help}")
            for each in info.parameters:
                default = "..." if each.default is None else each.default
                setting = f"{each.name}={'(required)' if each.required else default}"
                say(f"      {setting:24} {each.help}".rstrip())


@click.group("plugins", invoke_without_command=True)
@click.option("--kind", type=_KIND, help="List one kind only.")
@shared.together(shared.plugin_option, shared.json_option)
@click.pass_context
def command(context: click.Context, kind: str | None, as_json: bool) -> None:
    """List the plugins with their parameters, or make or check one.

    \b
    Example:
      poolkit plugins --kind model
    """
    if context.invoked_subcommand:
        return
    if as_json:
        plugins = poolkit.list_plugins(kind)
        say_json([{name: value for name, value in vars(info).items() if name != "factory"} for info in plugins])
    else:
        _show_plugins(kind)


@command.command("new")
@click.argument("name")
@click.option("--kind", type=_KIND, required=True, help="What the plugin is.")
@shared.force_option
def new(name: str, kind: str, force: bool) -> None:
    """Write an installable plugin package, with a test, into ./NAME.

    \b
    Example:
      poolkit plugins new my-assay --kind model
    """
    from poolkit.registry.portable import plugin_folder

    paths = poolkit.new_plugin(name, kind, Path(), force=force)
    for path in paths:
        say(f"Wrote {path}")
    if folder := plugin_folder():
        say(f"Next, copy {next(path for path in paths if path.suffix == '.py')} into {folder}, and run:")
    else:
        say(f"Next:\n  pip install -e ./{name}")
    say(f"  poolkit plugins check {name}")


@command.command("check")
@click.argument("spec")
@click.option("--kind", type=_KIND, help="Which kind, where a name has several.")
@shared.together(shared.plugin_option, shared.json_option)
def check(spec: str, kind: str | None, as_json: bool) -> None:
    """Run the conformance checks on a plugin.

    \b
    Example:
      poolkit plugins check ggt:eta1=1,eta2=3
    """
    passed = poolkit.check_plugin(spec, kind)
    if as_json:
        say_json({"passed": passed})
    else:
        say("\n".join(f"passed: {name}" for name in passed))
