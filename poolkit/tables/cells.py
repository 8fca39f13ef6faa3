"""The vocabulary of a result cell: numbers, outcomes, "no Ct" and "no result"."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from poolkit.core.cts import CYCLE_COUNTS
from poolkit.core.errors import PoolkitError
from poolkit.core.readings import Entry, Reading, origin
from poolkit.core.text.numbers import decimal_mark, is_number, parse_number
from poolkit.core.text.words import plain_word
from poolkit.tables.languages import in_english

_OUTCOMES = {
    "positive": "positive|pos|+|(+)|+ve|detected|reactive|present|presence|yes|y|true",
    "negative": "negative|neg|(-)|-ve|nonreactive|non-reactive|non reactive|absent|absence|no|n|false",
    "intermediate": "intermediate|mixed",
}
_STATUSES = {
    "undetected": "undetermined|undet|und|undetected|not detected|not-detected|notdetected|no ct|no cq|no cp|noct"
    "|no amp|no amplification|not amplified|<lod|< lod",
    "overflow": "ovrflw|over|overflow|overflw|ovr|sat|#sat|saturated",
    "invalid": "invalid|inconclusive|equivocal|indeterminate|missed|error|err|failed|fail|path?|range?|no result"
    "|not tested|not done|nd|n.d|n/d|pending|qns|not valid|inhibited|void|no call",
    "omitted": "omitted|omit|excluded|masked",
}
_WORDS = {word: outcome for outcome, words in _OUTCOMES.items() for word in words.split("|")}
_STATUS_OF = {word: status for status, words in _STATUSES.items() for word in words.split("|")}
_DASHES = {"-", "–", "—", "−"}
_NOTHING = {"", "n/a", "na", "n.a", "nan", "none", "null", "--", "---"} | _DASHES
_BROKEN = re.compile(r"[?*#]+|#[¡¿]?[^\W\d](?:[^\W\d]|[/0. ])*[!?]?|(?:err|fehler): ?5\d\d")
"""An instrument's stars, and a spreadsheet's errors in any language: #N/A, #¡VALOR!, #DIV/0!, LibreOffice's Err:502."""
_BOUND = re.compile(r"(>=?|≥|<=?|≤) ?(.+)")


@lru_cache(1024)
def _word(text: str) -> str:
    """A cell as the vocabulary spells it."""
    return plain_word(in_english(text))


def result_word(text: str) -> str:
    """Say what a word means.

    Parameters:
        text: A cell.

    Returns:
        "positive", "negative", "intermediate", "undetected", "overflow", "invalid" or "omitted"; else "".

    Example:
        >>> from poolkit import plugin
        >>> plugin.result_word("Undetermined")
        'undetected'
    """
    word = _word(text)
    return _WORDS.get(word) or _STATUS_OF.get(word) or ("invalid" if _BROKEN.fullmatch(word) else "")


def is_result(text: str) -> bool:
    """Tell results from names.

    Parameters:
        text: A cell.

    Returns:
        Whether it holds a number or one of the result words that poolkit knows.

    Example:
        >>> from poolkit import plugin
        >>> plugin.is_result("No Ct"), plugin.is_result("P01")
        (True, False)
    """
    word = _word(text)
    bound = _BOUND.fullmatch(word)
    return is_number(bound[2] if bound else text) or word in _WORDS or word in _STATUS_OF or word in _DASHES


def is_bound(text: str) -> bool:
    """Whether a cell says "more than" a number, as >40 does."""
    return text.startswith((">", "≥"))


def is_measured(reading: Reading) -> bool:
    """Whether a cell tells what an instrument read, as 31.2, OVRFLW and No Ct do, and is not a verdict in words."""
    if reading.status == "undetected":
        return "detected" not in _word(reading.entry.text)
    return reading.status == "overflow" or isinstance(reading.value, float)


def parse_entries(entries: Sequence[Entry], file: str, typed: bool) -> tuple[Reading, ...]:
    """Parse a file's entries together, since one cell can show what another means."""
    texts = [entry.text for entry in entries]
    mark = decimal_mark(texts)
    words = {_WORDS.get(_word(text)) for text in texts}
    # A dash is "negative" only on a sheet that has no other way of saying so; elsewhere it marks a gap.
    spelled_out = "negative" in words or any(_STATUS_OF.get(_word(text)) == "undetected" for text in texts)
    dash_is_negative = "+" in texts or not (spelled_out or any(map(is_number, texts)))
    readings = []
    for entry in entries:
        try:
            readings.append(_with_verdict(Reading(entry, *_parse(entry, typed, mark, dash_is_negative), typed=typed)))
        except PoolkitError as error:
            raise PoolkitError(f"{origin(file, entry)}: {error}", "results") from None
    return tuple(readings)


def _with_verdict(reading: Reading) -> Reading:
    """Hear the word beside a value. It can void the value or stand in for a missing one; else it is held against it."""
    said = result_word(reading.entry.verdict)
    if not said or reading.status == "omitted":
        return reading
    is_missing = reading.status == "invalid" and plain_word(reading.entry.text) in _NOTHING
    if said in ("invalid", "omitted") or (is_missing and said in _STATUSES):
        return replace(reading, value=None, status=said)
    if is_missing:
        return replace(reading, value=said, status="ok")
    return replace(reading, judged="negative" if said in ("negative", "undetected") else "positive")


def _bound_status(word: str, limit: float, scale: str) -> str:
    """What a cell such as >40 or <0.05 says."""
    if not is_bound(word):
        return "undetected" if scale == "signal" else "invalid"
    past_last_cycle = scale == "ct" or (not scale and CYCLE_COUNTS[0] <= limit <= CYCLE_COUNTS[1])
    return "undetected" if past_last_cycle else "overflow"


def _parse(entry: Entry, typed: bool, mark: str, dash_is_negative: bool) -> tuple[float | str | None, str]:
    word = _word(entry.text)
    is_ct = entry.scale == "ct"
    if entry.omitted:
        return None, "omitted"
    if (number := parse_number(entry.text, mark, small=is_ct)) is not None:
        if is_ct and number <= 0:
            return None, "invalid" if typed else "undetected"
        return number, "ok"
    if word in _DASHES and typed and dash_is_negative and not entry.scale:
        return "negative", "ok"
    if word in _NOTHING:
        return None, "undetected" if is_ct and not typed else "invalid"
    if word in _STATUS_OF:
        return None, _STATUS_OF[word]
    if (bound := _BOUND.fullmatch(word)) and (limit := parse_number(bound[2], mark, small=True)) is not None:
        return None, _bound_status(word, limit, entry.scale)
    if _BROKEN.fullmatch(word) or (not typed and entry.scale and word not in _WORDS):
        return None, "invalid"
    return _WORDS.get(word, entry.text), "ok"
