"""What a double-click on the portable zip's "Start poolkit" does."""

import hashlib
import json
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

import click
from filelock import FileLock, Timeout
from platformdirs import user_documents_path

import poolkit
from poolkit.cli import Main
from poolkit.cli.serve import HOST, PORT, lab_in
from poolkit.cli.terminal import say, warn
from poolkit.core.errors import PoolkitError
from poolkit.registry.portable import own_folder

LAB_NAME = "poolkit lab"
"""In Documents. Every later release must look under this name."""
_PATIENCE, _PAUSE = 120, 0.2


def _serve(folder: Path, note: Path) -> None:
    """Run the desk, and leave its address in `note` for as long as it runs."""
    from poolkit.web.server import open_server

    lab = lab_in(folder)
    try:
        server, address = open_server(HOST, PORT, (), lab)
    except PoolkitError:  # another program, user or lab folder has the port
        server, address = open_server(HOST, 0, (), lab)
    note.touch(mode=0o600)
    note.write_text(json.dumps({"address": address, "version": poolkit.__version__}), encoding="utf-8")
    say(f"poolkit is at {address}\nThe lab folder is {folder}\nKeep this window open. Closing it stops poolkit.")
    warn(poolkit.plugin_problems())
    webbrowser.open(address)
    server.run()


def _open_running(note: Path) -> bool:
    """Open the page that another double-click serves, unless that is still starting."""
    try:
        running = json.loads(note.read_bytes())
    except (OSError, ValueError):
        return False
    if running["version"] != poolkit.__version__:
        raise PoolkitError(
            f"poolkit {running['version']} is still running on this lab folder. Close its window, and then start "
            f"this one, {poolkit.__version__}, again."
        )
    say(f"poolkit is running already, at {running['address']}")
    webbrowser.open(running["address"])
    return True


@click.command(cls=Main)
@click.argument("folder", required=False, type=click.Path(path_type=Path))
def start(folder: Path | None) -> None:
    """Open the desk of FOLDER, or of the lab folder in Documents."""
    folder = (folder or user_documents_path() / LAB_NAME).resolve()
    name = hashlib.sha256(bytes(folder)).hexdigest()[:16]
    note, lock = own_folder() / f"{name}.json", FileLock(own_folder() / f"{name}.lock", blocking=False)
    own_folder().mkdir(parents=True, exist_ok=True)
    for _ in range(int(_PATIENCE / _PAUSE)):
        with suppress(Timeout), lock:  # the system frees it however the server ends
            note.unlink(missing_ok=True)
            return _serve(folder, note)
        time.sleep(_PAUSE)  # whoever has just taken the lock may not have removed an earlier server's note yet
        if _open_running(note):
            return None
    raise PoolkitError("poolkit was started already, but its page has not come up. Close its window, and try again.")


if __name__ == "__main__":
    start(prog_name="Start poolkit")
