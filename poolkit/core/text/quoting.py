"""Users' text in CSV files and printed commands, kept from becoming a formula or a shell's variable."""

import csv
import re
from collections.abc import Iterable
from types import SimpleNamespace

from poolkit.core.text.numbers import is_number

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_VARIABLE = re.compile(r"\$(\w)")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) and not is_number(text) else text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(rows: Iterable[Iterable[object]], newline: str = "\n") -> str:
    """Rows as CSV in which no text can break out of its field or become a formula.

    Parameters:
        rows: The cells of each row. None is an empty cell.
        newline: What ends a row.

    Returns:
        The text.

    Example:
        >>> from poolkit import plugin
        >>> plugin.csv_text([["=1+1", 2]])
        "'=1+1,2\\n"
    """
    lines: list[str] = []
    # Some versions of csv quote only the line breaks that their own line end has, so it gets both.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(
        [guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return "".join(line.removesuffix("\r\n") + newline for line in lines)


def shell_word(text: str) -> str:
    """An argument as it can be pasted into a Unix shell, cmd and PowerShell alike."""
    if re.fullmatch(r"(?!@)[\w:=,.+/@%-]+", text):
        return text
    if not _VARIABLE.search(text):
        return f'"{text}"'
    # A $ before a closing quote is no variable. PowerShell joins the pieces only if the first letter stands outside.
    return text[0] + '"' + _VARIABLE.sub(r'$"\1"', text[1:]) + '"'


def command_line(*words: object) -> str:
    """A poolkit command, ready to paste."""
    return " ".join(["poolkit", *(shell_word(str(word)) for word in words)])


def for_excel(text: str) -> str:
    """Add the byte-order mark that Excel needs to show letters beyond ASCII.

    Parameters:
        text: CSV text.

    Returns:
        The text, with the mark if it needs one.

    Example:
        >>> from poolkit import plugin
        >>> len(plugin.for_excel("µ"))
        2
    """
    return text if text.isascii() else "\ufeff" + text
