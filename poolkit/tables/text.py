"""Text files as people save them: any encoding, delimiter and line end."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Sheet
from poolkit.core.text.encodings import text_of
from poolkit.core.text.quoting import unguard
from poolkit.tables import limits

_DELIMITERS = "\t;,|"
_QUOTED = re.compile(r'"[^"]*"')
_SOFT_COMMA = re.compile(r"\d,\d|, ")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_BLANKS = " \t\r\n\v\f\x1a\u00a0\u2007\u202f\u200b\u3000\ufeff"


def trim(text: str) -> str:
    """A cell without the spaces, visible or not, around it."""
    return text.strip(_BLANKS)


def decode_text(data: bytes, name: str, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed."""
    text, guessed = text_of(data, name, encoding)
    if "\0" in text:
        raise PoolkitError(f"{name}: this is neither text nor a workbook. Export it as .csv, .txt or .xlsx.")
    return text, guessed


def _divides_alike(mark: str, lines: list[str]) -> bool:
    counts = {line.count(mark) for line in lines}
    return len(counts) == 1 and 0 not in counts


def _delimiter(text: str) -> str:
    """The one mark that divides every line alike; failing that, the one that most lines lean on."""
    lines = [_QUOTED.sub("", line) for line in islice(io.StringIO(text[:400_000], newline=None), 400) if line.strip()]
    steady = [mark for mark in _DELIMITERS if _divides_alike(mark, lines)]
    if len(steady) == 1:
        return steady[0]
    votes: Counter[str] = Counter()
    for line in lines:
        weights = {mark: float(line.count(mark)) for mark in _DELIMITERS}
        weights[","] -= 0.6 * len(_SOFT_COMMA.findall(line))  # these may be decimal marks, or prose
        heaviest = max(weights.values())
        leaders = [mark for mark, weight in weights.items() if weight == heaviest]
        if heaviest > 0 and len(leaders) == 1:
            votes[leaders[0]] += 1
    return max(_DELIMITERS, key=lambda mark: (votes[mark], mark in steady, mark == ","))


def _cell(text: str) -> str:
    text = text.strip(_BLANKS)
    if text[:1] not in "='":
        return text
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    return unguard(text)


def split_text(text: str, name: str) -> Sheet:
    """Text as rows of cells."""
    declared = _SEPARATOR_LINE.match(text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(text)
    if declared:
        text = text[declared.end() :]
    lines = max(text.count("\n"), text.count("\r"))
    limits.within(lines, limits.ROWS, name, "it has more than {} rows")
    limits.within(text.count(delimiter) + lines, limits.CELLS, name, "it has more than {} cells")
    # The extra line shows whether the last quotation mark was closed.
    source = io.StringIO(text.rstrip("\r\n") + "\n\x1f", newline="")
    rows: list[list[str]] = []
    try:
        for row in csv.reader(source, delimiter=delimiter, skipinitialspace=True):
            rows.append(list(map(_cell, row)))
    except csv.Error:
        rows.append([])
    if rows.pop() == ["\x1f"]:
        return Sheet("", rows)
    if delimiter == "\t":  # instruments write stray quotation marks into these
        return Sheet("", [[_cell(cell) for cell in line.split("\t")] for line in io.StringIO(text, newline=None)])
    raise PoolkitError(f"{name}, row {len(rows) + 1}: a quotation mark is never closed, or a cell is far too long.")
