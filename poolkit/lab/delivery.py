"""A release's file reaches its place if, and only if, the journal has the release.

The file is drafted beside its place, the step is committed, and the draft is renamed. If that fails, the step is taken
back. If the program is killed before it, the next one to open the lab folder does the renaming.
"""

import re
from contextlib import suppress
from pathlib import Path

from poolkit.lab.journal import RELEASE, Step, digest


def finish_delivery(last: Step) -> None:
    """Put the last step's file in its place, if it is a release whose draft is still there."""
    if last["kind"] != RELEASE or not re.fullmatch(r"\.poolkit-\w+\.tmp", last["draft"]):
        return
    target = Path(last["target"])
    with suppress(OSError):
        draft = target.with_name(last["draft"])
        if digest(draft.read_bytes()) == last["files"][last["output"]["file"]]:
            draft.replace(target)
