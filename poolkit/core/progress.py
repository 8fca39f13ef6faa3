"""How long work reports its progress without knowing who is watching."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, int, int], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(task: str, done: int, total: int) -> None:
    """Tell the watcher, if there is one, how far a task has come."""
    if watcher := _watcher.get():
        watcher(task, done, total)


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    """Send the reports made inside the block to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
