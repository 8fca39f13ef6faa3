"""Writing a file whole or not at all, and never over another by accident."""

import errno
import os
import secrets
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import partial
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import IO, TypeAlias

from poolkit.core.errors import IN_USE, PoolkitError

Target: TypeAlias = str | os.PathLike[str] | IO[bytes]
"""A path, or a binary file object."""

_FORBIDDEN = (errno.EACCES, errno.EPERM, errno.EROFS)
_FULL = (errno.ENOSPC, errno.EDQUOT)


def name_of(target: Target) -> str:
    """A target's file name; empty for a stream that has none."""
    name = target if isinstance(target, str | os.PathLike) else getattr(target, "name", "")
    return Path(name).name if isinstance(name, str | os.PathLike) else ""


def why_unwritable(error: OSError) -> str:
    """Why something cannot be made in a folder, and the way out."""
    if error.errno in _FORBIDDEN:
        return f"{error.strerror}. Its folder is read-only or closed to you. Choose another folder."
    if error.errno in _FULL:
        return f"{error.strerror}. Make room, or choose another disk."
    return f"{error.strerror}."


def check_free(target: Target, force: bool) -> None:
    """Refuse a path that is taken or has no folder, before any work is spent on its content."""
    if not isinstance(target, str | os.PathLike):
        return
    path = Path(target)
    try:
        if path.is_dir():
            raise PoolkitError(f"{path} is a folder. Give a file's name.")
        if os.path.lexists(path) and not force:
            raise PoolkitError(f"{path} already exists. Choose another name, or overwrite it with --force.")
        if not path.parent.is_dir():
            raise PoolkitError(f"{path}: there is no folder {path.parent}. Create it first.")
    except OSError as error:
        raise PoolkitError(f"{path}: it cannot be written: {why_unwritable(error)}") from None


def _take_permissions(descriptor: int, old: os.stat_result) -> None:
    """Give a draft the group, owner and mode of the file that it replaces, as far as the system allows."""
    if os.name != "posix":
        return
    with suppress(OSError):
        os.fchown(descriptor, -1, old.st_gid)
        os.fchown(descriptor, old.st_uid, -1)
    with suppress(OSError):
        os.fchmod(descriptor, old.st_mode & 0o777)


def put_in_place(draft: Path, target: str | os.PathLike[str]) -> None:
    """Give a draft the target's name."""
    try:
        draft.replace(Path(target).resolve())
    except PermissionError as error:  # the folder took the draft, so the fault is with the file that is there
        raise PoolkitError(f"{target}: it cannot be replaced: {error.strerror}. {IN_USE}") from None
    except OSError as error:
        raise PoolkitError(f"{target}: it cannot be written: {why_unwritable(error)}") from None


def write_draft(target: str | os.PathLike[str], data: bytes, force: bool) -> Path:
    """A whole file beside the target. The caller puts it in place, or removes it."""
    check_free(target, force)
    path = Path(target).resolve()
    if path.exists() and not path.is_file():
        raise PoolkitError(f"{target} is not an ordinary file. Give a file's name.")
    draft = path.with_name(f".poolkit-{secrets.token_hex(6)}.tmp")
    try:
        old = path.stat() if path.exists() else None
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if old else 0o666)) as stream:
            if old:
                _take_permissions(stream.fileno(), old)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
    except BaseException as error:
        discard(draft)
        if isinstance(error, OSError):
            raise PoolkitError(f"{target}: it cannot be written: {why_unwritable(error)}") from None
        raise
    return draft


def discard(draft: Path) -> None:
    """Remove a draft, unless it has been put in place."""
    with suppress(OSError):
        draft.unlink()


def write_files(contents: Mapping[str, bytes], force: bool) -> None:
    """As `write_file`, but none takes its place before all are on the disk."""
    with ExitStack() as stack:
        drafts = {}
        for target, data in contents.items():
            drafts[target] = write_draft(target, data, force)
            stack.callback(discard, drafts[target])
        for target in sorted(drafts, key=os.path.lexists, reverse=True):  # only one that is there can be locked
            put_in_place(drafts[target], target)


def write_file(target: Target, content: str | bytes, force: bool) -> None:
    """Write beside the target, then rename. Text is UTF-8. A file that is replaced keeps its permissions."""
    data = content.encode() if isinstance(content, str) else content
    if isinstance(target, str | os.PathLike):
        write_files({os.fspath(target): data}, force)
    else:
        target.write(data)


def write_folder(folder: str | os.PathLike[str], contents: dict[str, bytes], force: bool) -> list[Path]:
    """Write several files under a folder; if any is in the way, none is written."""
    paths = {Path(folder) / name: content for name, content in contents.items()}
    for path in paths:
        if os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir raises under a closed folder)
            check_free(path, force)
    for path, content in paths.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise PoolkitError(f"{path.parent}: the folder cannot be made: {why_unwritable(error)}") from None
        write_file(path, content, force)
    return list(paths)


def template(*path: str) -> Traversable:
    """A file of the `templates` folder."""
    return files("poolkit_templates").joinpath(*path)


def html_page(name: str, /, **values: object) -> str:
    """A page of the `templates` folder, with every value escaped."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template(name).read_text("utf-8")).render(values)
