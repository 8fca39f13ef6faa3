"""How a command ends when the system stops it, or cannot take its output."""

import errno
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

_STOPPING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_OF_WRITING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF)


@contextmanager
def tidy_when_stopped() -> Iterator[None]:
    """Take a signal to stop like Ctrl+C, so that temporary files and worker processes go too."""
    received: list[int] = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_DFL)  # a second one is not kept waiting
        raise KeyboardInterrupt

    may_listen = threading.current_thread() is threading.main_thread()
    taken = [number for number in _STOPPING if may_listen and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if received:
            sys.exit(128 + received[0])


def _drop_unwritten() -> None:
    """Python would try to write it again as it exits, and complain."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), stream.fileno())


def _described(error: OSError) -> str:
    cause = error.strerror or str(error)
    if error.filename:
        return f"{error.filename}: {cause}."
    return f"The output cannot be written: {cause}." if error.errno in _OF_WRITING else f"{cause}."


@contextmanager
def plain_system_errors() -> Iterator[None]:
    """End with one line and exit code 1 on a full disk or the like, and silently when a pipe's reader has left."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the command was started without it
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
    try:
        yield
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            with suppress(OSError):
                click.echo(f"Error: {_described(error)}", err=True)
        sys.exit(1)
    finally:
        _drop_unwritten()
