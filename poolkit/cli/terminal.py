"""Results go to standard output; warnings and progress go to standard error."""

from __future__ import annotations

import dataclasses
import json
import math
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from poolkit.core.progress import watched_by

_QUIET_SECONDS = 1.0
_bar: list[Any] = []


def _hide_bar() -> None:
    while _bar:
        _bar.pop().stop()


@contextmanager
def progress_bars() -> Iterator[None]:
    """On a terminal, show a bar once the work has taken long enough to need one."""
    start = time.monotonic()

    def watch(task: str, done: int, total: int) -> None:
        if time.monotonic() - start < _QUIET_SECONDS:
            return
        if not _bar:
            from rich.console import Console
            from rich.progress import Progress

            _bar.append(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
            _bar[0].add_task(task)
            _bar[0].start()
        bar = _bar[0]
        if bar.tasks[0].description != task:
            bar.reset(bar.task_ids[0], description=task)
        bar.update(bar.task_ids[0], total=total, completed=done)

    try:
        with watched_by(watch if sys.stderr.isatty() else None):
            yield
    finally:
        _hide_bar()


def say(text: str = "") -> None:
    """Print a result."""
    _hide_bar()
    click.echo(text)


def warn(notes: Iterable[str]) -> None:
    """Print warnings."""
    _hide_bar()
    for note in notes:
        click.echo(f"Warning: {note}", err=True)


def say_facts(facts: Sequence[tuple[str, str]]) -> None:
    """Print labelled lines."""
    width = max(len(label) for label, _ in facts) + 2
    for label, text in facts:
        lead = f"{label}:" if label else ""
        say(f"{lead:{width}}{text}")


def say_table(titles: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print a table whose first `left` columns are text and whose others are figures."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    _hide_bar()
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(titles):
        table.add_column(title, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def public_fields(value: object) -> dict[str, Any]:
    """An object's attributes, without the private ones."""
    return {name: each for name, each in vars(value).items() if not name.startswith("_")}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = public_fields(value)
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say_json(value: Any) -> None:
    """Print data as JSON. What is not a finite number is null."""
    say(json.dumps(_plain(value), indent=1, default=str))
