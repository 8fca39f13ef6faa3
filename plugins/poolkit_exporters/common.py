"""What the exporters share."""

import re
from collections.abc import Iterable

from poolkit.plugin import PoolkitError, Run


def pool_plate(number: int) -> str:
    """A pool plate's name on a robot."""
    return f"Pools{number}"


def sample_plates(run: Run) -> dict[str, str]:
    """Each sample plate's name on a robot: its own, such as a barcode, unless that is a bare number or is taken."""
    taken = {pool_plate(number) for number in range(1, run.plates + 1)}
    names = {}
    for name in run.design.columns["plate"]:
        is_bare_number = name.isdecimal() and len(name) < 5
        names[name] = f"Samples{name}" if is_bare_number or name in taken else name
    return names


def plain(text: str, longest: int) -> str:
    """Text for formats that have no quoting: anything that could end a field or start a formula becomes _."""
    return re.sub(r"^[-+]|[^A-Za-z0-9 _.+#()/:-]", "_", text)[:longest]


def distinct(names: Iterable[str], longest: int, what: str) -> dict[str, str]:
    """Each name as `plain` writes it, provided that they stay apart."""
    written = {name: plain(name, longest) for name in names}
    if len(set(written.values())) < len(written):
        raise PoolkitError(
            f"Two {what} would get the same name in this format, which takes {longest} plain characters. Rename them."
        )
    return written
