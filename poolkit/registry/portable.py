"""The portable zip for Windows, which brings a Python of its own. windows/build.py makes it."""

import sys
from pathlib import Path

MARKER = "poolkit-portable.txt"
"""Beside python.exe. Without it, a folder that merely lies beside some Python is none of ours."""


def plugin_folder() -> Path | None:
    """Where a lab puts its plugin files, if this Python is the zip's."""
    python = Path(sys.prefix)
    return python.parent / "plugins" if (python / MARKER).is_file() else None


def is_portable() -> bool:
    """Whether this Python is the zip's."""
    return plugin_folder() is not None


def own_folder() -> Path:
    """Where the zip keeps what it must write: the program's folder may be read-only, and a lab folder shared."""
    from platformdirs import user_cache_path

    return user_cache_path("poolkit", appauthor=False, opinion=False)
