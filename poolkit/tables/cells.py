"""The vocabulary of a result cell: numbers, outcomes, "no Ct" and "no result"."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from poolkit.core.cts import CYCLE_COUNTS, USUAL_CUTOFF
from poolkit.core.errors import PoolkitError
from poolkit.core.readings import Entry, Reading, Readings, origin
from poolkit.core.text.numbers import decimal_mark, is_number, parse_number
from poolkit.core.text.words import plain_word
from poolkit.tables.languages import in_english
from poolkit.tables.phrases import phrase_meaning

_SPELLINGS = {
    "positive": "positive|pos|+|(+)|+ve|detected|reactive|present|presence|yes|y|true|amp|amplified",
    "negative": "negative|neg|(-)|-ve|nonreactive|non-reactive|non reactive|absent|absence|no|n|false",
    "intermediate": "intermediate|mixed",
    "undetected": "undetermined|undet|und|undetected|not detected|not-detected|notdetected|no ct|no cq|no cp|noct"
    "|no amp|no amplification|not amplified|<lod|< lod",
    "overflow": "ovrflw|over|overflow|overflw|ovr|sat|#sat|saturated",
    "invalid": "invalid|inconclusive|equivocal|indeterminate|missed|error|err|failed|fail|path?|range?|no result"
    "|not tested|not done|nd|n.d|n/d|pending|qns|not valid|inhibited|void|no call",
    "suspect": "suspect|suspected|suspicious|doubtful|borderline|presumptive",
    "omitted": "omitted|omit|excluded|masked",
}
"""A suspect result is no result that speaks for a positive."""

_MEANINGS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split("|")}
_OUTCOMES = ("positive", "negative", "intermediate")
_DASHES = {"-", "–", "—", "−"}
_NOTHING = {"", "n/a", "na", "n.a", "nan", "none", "null", "--", "---"} | _DASHES
_BROKEN = re.compile(r"[?*#]+|#[¡¿]?[^\W\d](?:[^\W\d]|[/0. ])*[!?]?|(?:err|fehler): ?5\d\d")
"""An instrument's stars, and a spreadsheet's errors in any language: #N/A, #¡VALOR!, #DIV/0!, LibreOffice's Err:502."""
_BOUND = re.compile(r"(>=?|≥|<=?|≤) ?(.+)")


@lru_cache(1024)
def _word(text: str) -> str:
    """A cell as the vocabulary spells it."""
    return plain_word(in_english(text))


@lru_cache(1024)
def _meaning(text: str) -> str:
    """A key of _SPELLINGS, or ""."""
    return _MEANINGS.get(_word(text)) or phrase_meaning(text)


def result_word(text: str) -> str:
    """Say what a word or a phrase means.

    Parameters:
        text: A cell.

    Returns:
        "positive", "negative", "intermediate", "undetected", "overflow", "invalid" or "omitted"; else "".

    Example:
        >>> from poolkit import plugin
        >>> plugin.result_word("Undetermined")
        'undetected'
    """
    meaning = _meaning(text)
    return "invalid" if meaning == "suspect" or _BROKEN.fullmatch(_word(text)) else meaning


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
    return is_number(text) or is_bound(text) or bool(_meaning(text)) or _word(text) in _DASHES


def is_bound(text: str) -> bool:
    """Whether a cell is a bound such as <20 or >35."""
    bound = _BOUND.fullmatch(_word(text))
    return bound is not None and is_number(bound[2])


def is_lower_bound(text: str) -> bool:
    """Whether a cell says "more than" a number, as >40 does."""
    return text.startswith((">", "≥"))


def is_measured(reading: Reading) -> bool:
    """Whether a cell tells what an instrument read, as 31.2, OVRFLW and No Ct do, and is not a verdict in words."""
    if reading.status == "undetected":
        return "detect" not in _word(reading.entry.text)
    return reading.status == "overflow" or reading.limit is not None or isinstance(reading.value, float)


def says_more_than_its_row(reading: Reading) -> bool:
    """Whether a call or a bound may speak for a positive, where the value and the status do not."""
    scale, value = reading.entry.scale, reading.value
    if reading.limit is not None:
        return reading.status == "undetected" and (scale == "signal" or reading.limit < USUAL_CUTOFF)
    is_late = scale == "ct" and isinstance(value, float) and value >= USUAL_CUTOFF
    return reading.judged == "positive" and (value is None or is_late)


def own_words(given: Iterable[str] | None) -> dict[str, str]:
    """The values of --word as a table. Of two for one word, the later counts."""
    pairs = (each.rpartition("=") for each in given or ())
    return {plain_word(word): meaning for word, _, meaning in pairs}


def in_own_words(text: str, words: Mapping[str, str]) -> str:
    """What a cell stands for, if it is one of a lab's own words; else the cell."""
    return words.get(plain_word(text), text) if words else text


def parse_entries(entries: Sequence[Entry], file: str, typed: bool) -> tuple[Reading, ...]:
    """Parse a file's entries together, since one cell can show what another means."""
    texts = [entry.text for entry in entries]
    mark = decimal_mark(texts)
    # A dash is "negative" only on a sheet that has no other way of saying so; elsewhere it marks a gap.
    has_other_way = any(is_number(text) or _meaning(text) in ("negative", "undetected") for text in texts)
    dash_is_negative = "+" in texts or not has_other_way
    readings = []
    for entry in entries:
        try:
            readings.append(_with_verdict(_parse(entry, typed, mark, dash_is_negative)))
        except PoolkitError as error:
            raise PoolkitError(f"{origin(file, entry)}: {error}", "results") from None
    return tuple(readings)


def with_own_words(file: Readings, words: Mapping[str, str]) -> Readings:
    """A file's readings as if it had poolkit's words in place of the lab's."""
    if not words:
        return file
    entries = [
        replace(each.entry, text=in_own_words(each.entry.text, words), verdict=in_own_words(each.entry.verdict, words))
        for each in file
    ]
    return replace(file, readings=parse_entries(entries, file.name, file.typed))


def _with_verdict(reading: Reading) -> Reading:
    """Hear the word beside a value. It can void the value or stand in for a missing one; else it is held against it."""
    said = result_word(reading.entry.verdict)
    if not said or reading.status == "omitted":
        return reading
    if _meaning(reading.entry.verdict) == "suspect":
        return replace(reading, value=None, status="invalid", judged="positive")
    is_missing = reading.status == "invalid" and plain_word(reading.entry.text) in _NOTHING
    if said in ("invalid", "omitted") or (is_missing and said not in _OUTCOMES):
        return replace(reading, value=None, status=said, limit=None)
    if is_missing:
        return replace(reading, value=said, status="ok")
    return replace(reading, judged=reading.judged or ("negative" if said in ("negative", "undetected") else "positive"))


def _bound_status(word: str, limit: float, scale: str) -> str:
    """What a cell such as >40 or <0.05 says."""
    if not is_lower_bound(word):
        return "undetected" if scale == "signal" else "invalid"
    past_last_cycle = scale == "ct" or (not scale and CYCLE_COUNTS[0] <= limit <= CYCLE_COUNTS[1])
    return "undetected" if past_last_cycle else "overflow"


def _parse(entry: Entry, typed: bool, mark: str, dash_is_negative: bool) -> Reading:
    reading = partial(Reading, entry, typed=typed)
    is_ct = entry.scale == "ct"
    if entry.omitted:
        return reading(None, "omitted")
    if (number := parse_number(entry.text, mark, small=is_ct)) is not None:
        return reading(None, "invalid" if typed else "undetected") if is_ct and number <= 0 else reading(number, "ok")
    word, meaning = _word(entry.text), _meaning(entry.text)
    if word in _DASHES and typed and dash_is_negative and not entry.scale:
        return reading("negative", "ok")
    if word in _NOTHING:
        return reading(None, "undetected" if is_ct and not typed else "invalid")
    if meaning == "suspect":
        return reading(None, "invalid", judged="positive")
    if meaning:
        return reading(meaning, "ok") if meaning in _OUTCOMES else reading(None, meaning)
    if (bound := _BOUND.fullmatch(word)) and (limit := parse_number(bound[2], mark, small=True)) is not None:
        return reading(None, _bound_status(word, limit, entry.scale), limit=limit)
    if _BROKEN.fullmatch(word) or (not typed and entry.scale):
        return reading(None, "invalid")
    return reading(entry.text, "ok")
