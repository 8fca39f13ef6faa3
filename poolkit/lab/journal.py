"""The journal, which is the whole record of a lab folder: a folder for each step, with its files and its entry.

A step is written under a hidden name and then renamed, so it is there whole or not at all. None is ever changed.
docs/lab-folder.md describes the format.
"""

from __future__ import annotations

import datetime
import hashlib
import json
import os
import re
import secrets
import shutil
import time
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from poolkit.core import VERSION
from poolkit.core.errors import PoolkitError, require, unreadable
from poolkit.reports.output import why_unwritable

FORMAT = 1
JOURNAL, ENTRY = "journal", "entry.json"
ASSAY, POOL, RESULTS, AMEND, WITHDRAW, RELEASE = "assay", "pool", "results", "amend", "withdraw", "release"
RESTORE = 'Restore it from a backup; "poolkit lab check" lists all that is wrong.'
_DRAFT = ".draft-"
_STEP = re.compile(r"([0-9]{6,})-")
_LONGEST_NAME = 40
_TRIES, _PAUSE = 20, 0.1
"""On Windows, a virus scanner may hold a new file for a moment, and its folder cannot be renamed meanwhile."""


def now() -> datetime.datetime:
    """The local time, with its zone."""
    return datetime.datetime.now().astimezone().replace(microsecond=0)


def digest(data: bytes) -> str:
    """The SHA-256 by which a file is known."""
    return hashlib.sha256(data).hexdigest()


def safe_name(text: str) -> str:
    """The end of a file's name that any system takes. Something of ours must stand before it, as CON is reserved."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    plain = re.sub(r"^-|[^A-Za-z0-9._-]+", "_", letters[-_LONGEST_NAME:])
    return re.sub(r"\.\.+", ".", plain).rstrip("._").lstrip(".") or "_"


def as_json(value: object, indent: int | None = None) -> bytes:
    """As the journal stores data."""
    separators = None if indent else (",", ":")
    return json.dumps(value, indent=indent, separators=separators, default=lambda number: number.item()).encode()


def _seal(entry: dict[str, Any]) -> str:
    return digest(json.dumps({key: value for key, value in entry.items() if key != "seal"}, sort_keys=True).encode())


@dataclass(frozen=True)
class Step:
    """A step that is in the journal."""

    folder: Path
    entry: dict[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.entry[key]

    @property
    def number(self) -> int:
        return int(self.entry["step"])

    @property
    def date(self) -> str:
        return str(self.entry["time"][:10])

    def read(self, name: str) -> bytes:
        """One of its files, once that is known to be unchanged."""
        path = self.folder / name
        try:
            data = path.read_bytes()
        except OSError as error:
            raise PoolkitError(unreadable(path, error, RESTORE)) from None
        require(digest(data) == self["files"][name], f"{path}: it was changed after it was recorded. {RESTORE}")
        return data

    def data(self, name: str) -> Any:
        """One of its JSON files."""
        return json.loads(self.read(name))


@dataclass
class Draft:
    """A step that is being put together."""

    kind: str
    title: str
    """What its folder is named after."""
    entry: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)

    def keep(self, role: str, name: str, data: bytes) -> dict[str, str]:
        """Add a user's file as it came. Returns what an entry says of it."""
        stored = f"{role}-{safe_name(name)}"
        self.files[stored] = data
        return {"name": name, "file": stored}


def step_folders(lab: Path) -> dict[int, list[Path]]:
    """The folders of each step's number, in order. There is one, unless two copies of the lab folder were merged."""
    found: dict[int, list[Path]] = {}
    with suppress(FileNotFoundError, NotADirectoryError):
        for name in os.listdir(lab / JOURNAL):  # noqa: PTH208 (a Path for each of thousands takes too long)
            if number := _STEP.match(name):
                found.setdefault(int(number[1]), []).append(lab / JOURNAL / name)
    return dict(sorted(found.items()))


def require_known(version: int, place: Path) -> None:
    """Refuse a format that is newer than ours."""
    message = (
        f"{place} is from a newer version of poolkit (format {version}; this one reads {FORMAT}). Upgrade poolkit."
    )
    require(version <= FORMAT, message)


def read_step(folder: Path) -> Step:
    """A step, once its entry is known to be whole, in its place and of a known format."""
    path, version = folder / ENTRY, FORMAT
    try:
        entry = json.loads(path.read_bytes())
        version = int(entry["format"])
        is_whole = entry["seal"] == _seal(entry) and folder.name.startswith(f"{entry['step']:06}-")
        is_whole &= all(re.fullmatch(r"\w[\w.-]*", name) for name in entry["files"])
    except OSError as error:
        raise PoolkitError(unreadable(path, error, RESTORE)) from None
    except (ValueError, LookupError, TypeError, AttributeError):
        is_whole = False
    require_known(version, path)
    require(is_whole, f"{path}: it was changed after it was recorded. {RESTORE}")
    return Step(folder, entry)


def _write_through(path: Path, data: bytes) -> None:
    with path.open("xb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


def sync(folder: Path) -> None:
    """Make the names in a folder outlast a power cut. Windows has no way to ask for that."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _rename(old: Path, new: Path) -> None:
    for _ in range(_TRIES - 1):
        try:
            old.rename(new)
        except PermissionError:
            time.sleep(_PAUSE)
        else:
            return
    old.rename(new)


def _hidden(journal: Path) -> Path:
    """A name of its own, as what a killed step has left may be impossible to remove."""
    return journal / f"{_DRAFT}{secrets.token_hex(4)}"


def _sweep(journal: Path) -> None:
    with suppress(OSError):
        for folder in journal.glob(f"{_DRAFT}*"):
            shutil.rmtree(folder, ignore_errors=True)


def unwritable(lab: Path, error: OSError) -> PoolkitError:
    """The error of a step that did not get as far as the journal."""
    return PoolkitError(f"{lab}: it cannot be written: {why_unwritable(error)} Nothing was recorded.")


def commit(lab: Path, draft: Draft, previous: Step | None, loose: Mapping[str, bytes] | None = None) -> Step:
    """Add a step after the last one. `loose` files arrive with it, but are no part of it. The caller holds the lock."""
    number = previous.number + 1 if previous else 1
    entry = {"format": FORMAT, "step": number, "kind": draft.kind, "time": now().isoformat(), "poolkit": VERSION}
    entry |= draft.entry | {"files": {name: digest(data) for name, data in draft.files.items()}}
    entry = json.loads(as_json(entry | {"previous": previous["seal"] if previous else ""}))
    entry["seal"] = _seal(entry)
    journal = lab / JOURNAL
    hidden, folder = _hidden(journal), journal / f"{number:06}-{draft.kind}-{safe_name(draft.title)}"
    try:
        _sweep(journal)
        hidden.mkdir(parents=True)
        for name, data in {**draft.files, **(loose or {}), ENTRY: as_json(entry, indent=1)}.items():
            _write_through(hidden / name, data)
        sync(hidden)
        _rename(hidden, folder)
    except OSError as error:
        raise unwritable(lab, error) from None
    finally:
        shutil.rmtree(hidden, ignore_errors=True)
    sync(journal)
    return Step(folder, entry)


def take_back(step: Step) -> None:
    """Undo the commit of a step that could not be finished, and on which nothing has been built."""
    journal = step.folder.parent
    try:
        _rename(step.folder, _hidden(journal))
    except OSError as error:
        raise PoolkitError(
            f"{step.folder}: this step was not finished, and cannot be taken back: {error.strerror}. Close its files "
            "or make room, and try again."
        ) from None
    sync(journal)
    _sweep(journal)
