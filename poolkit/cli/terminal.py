"""Results go to standard output; warnings and progress go to standard error."""

import dataclasses
import json
import math
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from poolkit.core.progress import watched_by

_QUIET_SECONDS = 1.0
_WIDTH_OF_A_FILE, _LONGEST_LINE, _NARROWEST_TEXT, _GAP = 200, 110, 24, 2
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


def say_facts(facts: Sequence[tuple[str, str]], line_length: int | None = None) -> None:
    """Print labelled lines, folded if a length is given."""
    width = max(len(label) for label, _ in facts) + 2
    for label, text in facts:
        lead = f"{label}:" if label else ""
        lines = textwrap.wrap(text, line_length - width, break_on_hyphens=False) if line_length else [text]
        say(f"{lead:{width}}" + f"\n{'':{width}}".join(lines))


def _screen_width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDTH_OF_A_FILE


def say_paragraph(text: str) -> None:
    """Print prose in lines that fit the terminal."""
    say(click.wrap_text(text, min(_screen_width(), _LONGEST_LINE)))


def _columns_that_fit(widths: Sequence[int], room: int) -> list[list[int]]:
    """The columns of each part of a table, by index. Every part starts with the first."""
    parts, used = [[0]], widths[0]
    for index, width in enumerate(widths[1:], start=1):
        if used + _GAP + width > room and len(parts[-1]) > 1:
            parts.append([0])
            used = widths[0]
        parts[-1].append(index)
        used += _GAP + width
    return parts


def say_table(titles: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print a table whose first `left` columns are text and whose others are figures.

    Text may wrap, but figures never do: a table that is too wide for the terminal comes in parts, one under the other.
    """
    from rich import box
    from rich.console import Console, JustifyMethod
    from rich.table import Table
    from rich.text import Text

    _hide_bar()
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    widths[:left] = [min(width, _NARROWEST_TEXT) for width in widths[:left]]
    console = Console(width=_screen_width())
    for number, part in enumerate(_columns_that_fit(widths, console.width)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for index in part:
            justify: JustifyMethod = "left" if index < left else "right"
            table.add_column(titles[index], justify=justify, no_wrap=index >= left, overflow="fold")
        for row in rows:
            table.add_row(*(Text(row[index]) for index in part))
        if number:
            console.print()
        console.print(table)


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
