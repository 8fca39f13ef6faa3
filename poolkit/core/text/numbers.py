"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from poolkit.core.errors import PoolkitError

_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def _tidy(text: str) -> str:
    """With plain digits, spaces and minus sign."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u2019", "'")


def is_number(text: str) -> bool:
    """Whether text is a number under any decimal mark."""
    text = _tidy(text)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def _mark_shown(text: str) -> str:
    """The decimal mark that one cell shows beyond doubt, or ""."""
    if _EITHER.fullmatch(text) or not is_number(text):
        return ""
    if grouped := _GROUPED.fullmatch(text):
        separator, mark = grouped.groups()
        return mark or {",": ".", ".": ","}.get(separator, "")
    if "," in text:
        return ","
    return "." if "." in text else ""


def decimal_mark(texts: Iterable[str]) -> str:
    """The decimal mark that these cells show beyond doubt; "" where they show none, or both."""
    shown = {_mark_shown(_tidy(text)) for text in texts} - {""}
    return shown.pop() if len(shown) == 1 else ""


def parse_number(text: str, mark: str = "", small: bool = False) -> float | None:
    """Read a number under either decimal mark. One that could be meant two ways, as 1,000, is a PoolkitError.

    Parameters:
        text: A cell.
        mark: The file's decimal mark, where that is known.
        small: Thousands cannot occur.

    Returns:
        The number, or None.

    Example:
        >>> from poolkit import plugin
        >>> plugin.parse_number("31,2")
        31.2
    """
    text = _tidy(text)
    if either := _EITHER.fullmatch(text):
        if small or either[1] == (mark or "."):
            return float(text.replace(",", "."))
        if either[1] == "," and mark == ".":
            return float(text.replace(",", ""))
        raise PoolkitError(
            f'"{text}" may mean {text.replace(",", ".")} or {text.replace(either[1], "")}. '
            "Write numbers with one kind of decimal mark and no thousands separator."
        )
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    elif not _PLAIN.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def parse_share(text: str, mark: str = "") -> float | None:
    """A share written as 0.02, 0,02 or 2 %, or None."""
    text = _tidy(text).strip()
    number = parse_number(text.removesuffix("%").rstrip(), mark, small=True)
    if number is None or not text.endswith("%"):
        return number
    return float(f"{number / 100:.15g}")  # 0.7 / 100 is not quite 0.007


def reading_text(value: float) -> str:
    """A reading as an instrument would show it, such as 28.0, 31.25 or 0.0812."""
    return repr(round(value, 2) if abs(value) >= 10 else float(f"{value:.4g}"))
