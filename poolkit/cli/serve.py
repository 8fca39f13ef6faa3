"""`poolkit serve`."""

import sys
import webbrowser

import click

from poolkit.cli import options as shared
from poolkit.cli.terminal import say, warn
from poolkit.core.errors import PoolkitError


@click.command("serve")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8765, show_default=True, help="0 takes any free port.")
@click.option("--allow-host", metavar="NAME", multiple=True, help="Another name by which browsers reach this computer.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@shared.plugin_option
def command(host: str, port: int, allow_host: tuple[str, ...], no_browser: bool) -> None:
    """Open the whole workflow in a browser.

    To reach it from a tablet, give this computer's address as --host. There is no login.

    \b
    Example:
      poolkit serve --port 8765
    """
    try:
        from poolkit.web.server import LOOPBACK, open_server
    except ImportError as error:
        raise PoolkitError(f'The page needs {error.name}. Install the "web" extra: pip install ".[web]"') from None

    server, address = open_server(host, port, allow_host)
    if host not in LOOPBACK:
        warn(["Anyone on this network can use the page, and its traffic is not encrypted."])
    say(f"poolkit is at {address}  (Ctrl+C stops it)")
    if not no_browser and sys.stdout.isatty():
        webbrowser.open(address)
    server.run()
