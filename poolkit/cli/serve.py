"""`poolkit serve`."""

import sys
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, warn
from poolkit.core.errors import PoolkitError, require

if TYPE_CHECKING:
    from poolkit.lab.folder import Lab

HOST, PORT = "127.0.0.1", 8765


def lab_in(folder: Path) -> "Lab":
    """The lab of a folder, which need not be there yet."""
    require(folder.is_dir() or not folder.exists(), f"{folder} is a file. Give a lab folder, or a name for a new one.")
    return poolkit.open_lab(folder)


@click.command("serve")
@click.argument("folder", required=False, type=click.Path(path_type=Path))
@click.option("--host", default=HOST, show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=PORT, show_default=True, help="0 takes any free port.")
@click.option("--allow-host", metavar="NAME", multiple=True, help="Another name by which browsers reach this computer.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@shared.plugin_option
def command(folder: Path | None, host: str, port: int, allow_host: tuple[str, ...], no_browser: bool) -> None:
    """Open the whole workflow in a browser.

    With FOLDER, the page is the desk of that lab folder, and admits only a browser that has the token in the printed
    address. FOLDER may be missing, be empty or hold other files: it becomes a lab folder when the first assay is set
    up on the page. Without FOLDER, the page works on one run, stores nothing and has no login.

    To reach it from a tablet, give this computer's address as --host. Nothing is encrypted.

    \b
    Example:
      poolkit serve lab --port 8765
    """
    try:
        from poolkit.web.admission import LOOPBACK
        from poolkit.web.server import open_server
    except ImportError as error:
        raise PoolkitError(f'The page needs {error.name}. Install the "web" extra: pip install ".[web]"') from None

    server, address = open_server(host, port, allow_host, lab_in(folder) if folder else None)
    if host not in LOOPBACK:
        exposed = "Whoever has the token can use the page" if folder else "Anyone on this network can use the page"
        warn([f"{exposed}, and its traffic is not encrypted."])
    say(f"poolkit is at {address}  (Ctrl+C stops it)")
    if not no_browser and sys.stdout.isatty():
        webbrowser.open(address)
    server.run()
