"""A release counts if, and only if, its file reaches its place.

The file is drafted beside its place. The step is committed with a marker that names the draft, the draft is renamed,
and the marker is removed. Whoever finds a marker can tell from the draft whether the renaming happened, and takes the
step back if it did not. Nobody finishes another's release, so a copy of the lab folder never delivers anything.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from poolkit.lab import journal
from poolkit.lab.head import read_head
from poolkit.lab.journal import RELEASE, Draft, Step, as_json, digest
from poolkit.reports.output import Target, discard, put_in_place, write_draft

_MARKER = "unfinished.json"


def holds_file_of(path: Path, release: Step) -> bool:
    """Whether a file is the very one that a release wrote."""
    with suppress(OSError):
        return path.is_file() and digest(path.read_bytes()) == release["files"][release["output"]["file"]]
    return False


def _unmark(release: Step) -> None:
    with suppress(OSError):
        (release.folder / _MARKER).unlink()


def _to_stream(lab: Path, draft: Draft, previous: Step, stream: IO[bytes], content: bytes) -> Step:
    step = journal.commit(lab, draft, previous, {_MARKER: as_json({})})
    try:
        stream.write(content)
        stream.flush()
    except Exception:
        journal.take_back(step)
        raise
    return step


def _to_path(lab: Path, draft: Draft, previous: Step, target: Path, content: bytes, force: bool) -> Step:
    waiting, home = write_draft(target, content, force), lab.resolve()
    try:
        paths = {"draft": waiting, "target": target.resolve()}  # those inside the lab folder move with it
        marker = {key: path.relative_to(home) if path.is_relative_to(home) else path for key, path in paths.items()}
        written = {key: path.as_posix() for key, path in (marker | {"lab": home}).items()}
        step = journal.commit(lab, draft, previous, {_MARKER: as_json(written)})
        put_in_place(waiting, target)
    except BaseException:
        settle(lab)  # if this fails too, the draft stays for the next command to find
        discard(waiting)
        raise
    journal.sync(waiting.parent)
    return step


def deliver(lab: Path, draft: Draft, previous: Step, target: Target, content: bytes, force: bool) -> Step:
    """Commit a release and write its file, or do neither. The caller holds the lock."""
    if isinstance(target, str | os.PathLike):
        step = _to_path(lab, draft, previous, Path(target), content, force)
    else:
        step = _to_stream(lab, draft, previous, target, content)
    _unmark(step)
    return step


def settle(lab: Path) -> None:
    """Take back or confirm a release that was stopped. One that a command has built on since stays as it is."""
    folders = journal.step_folders(lab)
    if not folders:
        return
    last, head = folders[max(folders)][0], read_head(lab)
    try:
        marker = json.loads((last / _MARKER).read_bytes())
        waiting, target, release = lab / marker["draft"], lab / marker["target"], journal.read_step(last)
    except (OSError, ValueError, LookupError, TypeError):
        return
    if not holds_file_of(waiting, release):
        if holds_file_of(target, release):
            _unmark(release)
    elif not head or head.step < release.number:
        journal.take_back(release)
        if marker["lab"] == lab.resolve().as_posix() or not Path(marker["draft"]).is_absolute():
            discard(waiting)  # a copy leaves it, as the original has yet to find it


def doubtful_releases(steps: Iterable[Step]) -> Iterator[str]:
    """Warnings of releases that were stopped, where neither the draft nor the file could be found afterwards."""
    for step in steps:
        if step["kind"] == RELEASE and (step.folder / _MARKER).exists():
            place, copy = step["target"] or step["output"]["name"], step.folder / step["output"]["file"]
            yield (
                f"The release of {step.date} to {place} was stopped, and its calls count as released. If that file "
                f"never arrived, send its copy, {copy}. Then delete {_MARKER} beside the copy."
            )
