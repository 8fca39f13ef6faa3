"""TOML as people type it in Notepad or paste it from Word, with errors that say how to write the line."""

import re
import tomllib
from collections.abc import Callable
from typing import Any

from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.encodings import text_of
from poolkit.core.text.words import shorten

_PLAIN_MARKS = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e\u201f\u00ab\u00bb", '"')
    | dict.fromkeys("\u2018\u2019\u201a", "'")
    | dict.fromkeys("\u00a0\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff\x1a", "")
    | {"\u2212": "-"}
)
_ENTRY = re.compile(r"""\s*\[*\s*["']?([\w -]+)["']?\s*(?:([=:.\]])(.*))?""")


def decoded(data: bytes, name: str) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed."""
    text, guessed = text_of(data, name)
    plain = "\0" not in text and not text.startswith("{\\rtf")
    require(plain, f"{name}: an assay file is plain text, and this is not. Write it in an editor such as Notepad.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


def title_line(section: str, text: str) -> int:
    """The number of the first line with a title that ends in `section`; 0 if there is none."""
    title = re.compile(rf"""\s*\[.*[.\"' ]{re.escape(section)}["' ]*\]""")
    lines = text.translate(_PLAIN_MARKS).split("\n")
    return next((number for number, line in enumerate(lines, start=1) if section and title.match(line)), 0)


def line_of(key: str, text: str, section: str = "") -> int:
    """The number of the line that sets a key, under the title that ends in `section`; 0 if that cannot be told."""
    lines = text.translate(_PLAIN_MARKS).split("\n")
    start = max(title_line(section, text) - 1, 0)
    for number, line in enumerate(lines[start:], start=start + 1):
        entry = _ENTRY.match(line)
        if entry and entry[2] and entry[1].strip() == key:
            return number
    return 0


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _rewritten(key: str, value: str) -> str:
    """How the line was probably meant."""
    value = value.partition(" #")[0].strip()
    bare = value.strip("\"' ")
    if not bare:
        return f"{key} has no value. Give it one, or remove the line."
    if re.fullmatch(r"\d+,\d+", value):
        return f"Write a decimal point, {key} = {value.replace(',', '.')}, or for two numbers {key} = [{value}]"
    if "\\" in value:
        forward = bare.replace("\\", "/")
        return f'Write a path with / and in quotation marks: {key} = "{forward}"'
    if with_unit := re.fullmatch(r"([\d.]+) *[^\W\d]+", value):
        return f"Write the number alone: {key} = {with_unit[1]}"
    if _is_toml(f"value = {value}"):
        return f"Write: {key} = {value}"
    if value.startswith("[") or ("," in value and ":" not in value):
        items = [item.strip("\"' ") for item in value.strip("[]").split(",") if item.strip()]
        written = ", ".join(item if _is_toml(f"value = {item}") else f'"{item}"' for item in items)
        return f"A list stands in brackets, with each text in quotation marks: {key} = [{written}]"
    return f'Text stands between two quotation marks: {key} = "{bare}"'


def _faulty_line(lines: list[str], error: Exception) -> int:
    """The line that the parser stopped at or, if an entry before it was left unfinished, that entry's."""
    stated = re.search(r"at line (\d+)", str(error))
    last = int(stated[1]) if stated else len(lines)
    for number in range(last, max(last - 20, 0), -1):
        if _is_toml("\n".join(lines[: number - 1])):
            return number
    return last


def _quoted(key: str) -> str:
    return key if _is_toml(f"{key} = 1") else f'"{key}"'


def _advice(lines: list[str], number: int, known_key: Callable[[str], str]) -> str:
    line = lines[number - 1]
    if title := re.fullmatch(r"""\s*\[\s*targets?[. :]+["']?(.+?)["']?\s*\]?\s*""", line):
        return f'Write a target\'s title once, and so: [targets."{shorten(title[1])}"]'
    start = max((index for index in range(number) if lines[index].lstrip().startswith("[")), default=0)
    if re.match(r"\s*\[\s*words?\s*\]", lines[start], re.IGNORECASE):
        return 'Under [words], write each word once, and so: "Not seen" = "negative"'
    is_writers = re.match(r"\s*\[\s*writers?\b", lines[start], re.IGNORECASE)
    if is_writers and start == number - 1:
        return "Write a writer's title once, and so: [writers.NAME]"
    entry = _ENTRY.fullmatch(line)
    if not entry or entry[2] not in ("=", ":"):
        return f'"{shorten(line.strip())}" is not key = value. A comment starts with #.'
    key = _quoted(entry[1].strip()) if is_writers else known_key(entry[1].strip())
    first = start + line_of(entry[1].strip(), "\n".join(lines[start:]))
    if start < first < number:
        return f"{key} is set in line {first} too. Keep one line; several values are a list in brackets."
    return shorten(f"it cannot be read. {_rewritten(key, entry[3])}", 200)


def parsed(text: str, name: str, known_key: Callable[[str], str]) -> dict[str, Any]:
    """The keys and values. `known_key` gives a key's right spelling, or a ValueError that says what is wrong."""
    if _is_toml(text):
        return tomllib.loads(text)
    lines = [line if _is_toml(line) else line.translate(_PLAIN_MARKS) for line in text.split("\n")]
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        number = _faulty_line(lines, error)
    try:
        advice = _advice(lines, number, known_key)
    except ValueError as error:
        advice = str(error)
    raise PoolkitError(f"{name}, line {number}: {advice}")
