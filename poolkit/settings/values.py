"""Parsers for the values of options.

Each takes a value as Python, an assay file, a flag or a field of the page gives it, and also takes what it returns.
A wrong value is a ValueError that says what is wanted, to stand after the option's name.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from poolkit.core.errors import PoolkitError
from poolkit.core.multichannel import COLUMN, ROW
from poolkit.core.naming import LONGEST_NAME
from poolkit.core.routine import split_writer_line, writer_line
from poolkit.core.text.numbers import parse_number, parse_share
from poolkit.core.text.words import UNPRINTABLE, listing, plain_word, shorten
from poolkit.core.wells import PLATE_SHAPES, plate_of_shape

Parser = Callable[[Any], Any]
_LARGEST = 1e15
_NOT_FINITE = re.compile("[-+]?(nan|inf)", re.IGNORECASE)


class WrongKindError(ValueError):
    """The value is not even of the right kind, as text is for a number. In the terminal that is bad usage."""


def _want(condition: object, wanted: str, value: Any, error: type[ValueError] = ValueError) -> None:
    if not condition:
        shown = f'"{value}"' if isinstance(value, str) else f"{value:g}" if isinstance(value, float) else str(value)
        raise error(f"must be {wanted}, not {shorten(shown.lower() if isinstance(value, bool) else shown)}")


def as_given(value: Any) -> Any:
    """For what is checked where it is used, such as a file."""
    return value


def text(value: Any) -> str:
    """One line of text."""
    _want(isinstance(value, str) and value.strip(), "one text in quotation marks", value)
    if UNPRINTABLE.search(value):
        raise ValueError("holds a control character. In a path, write / instead of \\")
    return str(value).strip()


def name(value: Any) -> str:
    """Text, or a whole number that is a name, such as a wavelength or a column's number."""
    _want(isinstance(value, str | Integral) and not isinstance(value, bool), "one text in quotation marks", value)
    return str(value).strip()


def run_name(value: Any) -> str:
    """A name that fits on a label."""
    written = name(value)
    fits = 0 < len(written) <= LONGEST_NAME and not UNPRINTABLE.search(written)
    _want(fits, f"one line of 1 to {LONGEST_NAME} characters", written)
    return written


def number(value: Any, parse: Callable[[str], float | None] = parse_number, wanted: str = "a number") -> float:
    """A finite number. Text may have a decimal comma, unless that could as well divide thousands."""
    found = value
    if isinstance(value, str):
        try:
            found = float(value) if _NOT_FINITE.fullmatch(value) else parse(value.strip())
        except PoolkitError as error:
            raise WrongKindError(f"is unclear: {str(error).rstrip('.')}") from None
    _want(isinstance(found, Real | Decimal) and not isinstance(found, bool), wanted, value, WrongKindError)
    _want(abs(float(found)) < _LARGEST, wanted, value)
    return float(found)


def whole(least: int, most: int | None = None) -> Parser:
    """A whole number in a range."""
    wanted = f"a whole number from {least} to {most:,}" if most else f"a whole number of {least} or more"

    def parse(value: Any) -> int:
        is_digits = not isinstance(value, bool) and re.fullmatch(r"\s*[-+]?[0-9]{1,100}\s*", str(value))
        found = int(value) if is_digits else number(value)
        _want(found == int(found), wanted, value, WrongKindError)
        _want(least <= found <= (most or math.inf), wanted, int(found))
        return int(found)

    return parse


def share(example: str, least: float = 0, most: float = 1) -> Parser:
    """A probability, written as 0.02 or 2 %. It is never 0 or 1."""

    def parse(value: Any) -> float:
        wanted = f"a share between {least:g} and {most:g}, such as {example}"
        found = number(value, parse_share, wanted)
        _want(0 < found < 1 and least <= found <= most, wanted, found)
        return found

    return parse


def volume(value: Any) -> float:
    """Microlitres."""
    found = number(value)
    _want(0 < found < 1e6, "a number of µL above 0 and below 1,000,000", found)
    return found


def choice(choices: Iterable[str]) -> Parser:
    """One of some words, in any case."""

    def parse(value: Any) -> str:
        word = str(value).strip().lower()
        _want(word in choices, listing([f'"{each}"' for each in choices], last="or"), value, WrongKindError)
        return word

    return parse


def several(parse: Parser, between: str | None = None) -> Parser:
    """One value or a list of them, as a tuple. In text, `between` divides them."""

    def parse_each(value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            values = [part for part in re.split(between, value) if part.strip()] if between else [value]
        else:
            values = list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
        _want(values, "a value or a list of them", value)
        return tuple(map(parse, values))

    return parse_each


def spec(value: Any) -> Any:
    """A plugin's spec or a plugin object. The registry checks either, and a spec keeps what is known of its origin."""
    _want(not isinstance(value, Real | list | tuple | Mapping), "one text in quotation marks", value)
    if isinstance(value, str):
        text(value)
    return value.strip() if type(value) is str else value


def plate(value: Any) -> int:
    """A plate by its wells, or a rack by its rows and columns."""
    (most_rows, most_columns), sizes = PLATE_SHAPES[1536], listing(PLATE_SHAPES, last="or")
    wanted = f"{sizes}, or the shape of a rack with 1 to {most_rows} rows and 1 to {most_columns} columns, such as 3x5"
    size = re.fullmatch(r"([-+]?[0-9]{1,9})(?:\.0| *[xX×*] *([0-9]{1,9}))?", str(value).strip())
    _want(size, wanted, value, WrongKindError)
    first, *second = (int(each) for each in (size.groups() if size else ()) if each)
    _want(0 < first <= most_rows and 0 < second[0] <= most_columns if second else first in PLATE_SHAPES, wanted, value)
    return plate_of_shape(first, second[0]) if second else first


def channels(value: Any) -> tuple[int, ...]:
    """The multichannel pipettes that a lab has, or (1,) for none."""
    given = set(several(lambda each: str(each).strip(), ",")(value))
    _want(given <= {"1", "8", "12"}, "8, 12 or both, or 1 for single transfers", value)
    return tuple(each for each in (COLUMN, ROW) if str(each) in given) or (1,)


def cutoffs(value: Any) -> tuple[float, ...]:
    """One cut-off, or one between each two outcomes. 0,3 and 1,000 are not taken for two."""
    is_one_number = isinstance(value, str) and re.fullmatch(r"\s*(0,\d+|\d+,0\d+)\s*", value)
    _want(not is_one_number, "a number such as 0.3 or 1000, or two with a comma between them", value, WrongKindError)
    found: tuple[float, ...] = several(number, ",")(value)
    return found


def words(value: Any) -> tuple[str, ...]:
    """A lab's own words, each as WORD=MEANING. A mapping will do too."""

    def pair(each: Any) -> str:
        word, _, meaning = text(each).rpartition("=")
        wanted = 'a word and its meaning, such as "Confirmed=positive"'
        _want(plain_word(word) and meaning.strip(), wanted, each, WrongKindError)
        return f"{word.strip()}={meaning.strip()}"

    pairs = [f"{word}={meaning}" for word, meaning in value.items()] if isinstance(value, Mapping) else value
    found: tuple[str, ...] = several(pair)(pairs)
    return found


def parameter_key(written: str) -> str:
    """A writer's parameter as its spec spells it."""
    return re.sub(r"[\s-]+", "_", written.strip())


def writers(value: Any) -> tuple[str, ...]:
    """A table of parameters for each writer, as a line for each parameter. The registry checks what they say."""
    wanted = "a section for each writer, such as [writers.NAME]"
    if not isinstance(value, Mapping):
        try:
            return tuple(writer_line(*split_writer_line(line)) for line in value)
        except (ValueError, TypeError, AttributeError):
            _want(False, wanted, value)
    _want(all(isinstance(table, Mapping) for table in value.values()), wanted, value)
    return tuple(
        writer_line(writer.strip().lower(), parameter_key(key), given)
        for writer, table in value.items()
        for key, given in table.items()
    )


def span(value: Any) -> tuple[float, ...]:
    """The lowest and the highest number that are allowed."""
    wanted = "the lowest and the highest reading, such as 20,28"
    ends: tuple[float, ...] = several(lambda each: number(each, wanted=wanted), ",| to ")(value)
    _want(len(ends) == 2 and ends[0] < ends[1], wanted, value)
    return ends


def yes_or_no(value: Any) -> bool:
    """A switch."""
    word = str(value).strip().lower()
    _want(word in ("true", "false", "yes", "no"), "true or false", value, WrongKindError)
    return word in ("true", "yes")


def rule(value: Any) -> str:
    """How several targets make a call."""
    word = str(value).strip().lower()
    is_number = word.isdecimal() and len(word) < 10 and int(word) > 0
    _want(is_number or word in ("any", "all", "each"), '"any", "all", "each" or a number of targets', value)
    return word


def processes(value: Any) -> int:
    """As joblib counts them: -1 is one for each core."""
    found: int = whole(-1000)(value)
    _want(found, "a number of processes, or -1 for every core", value)
    return found


def encoding(value: Any) -> str:
    """A code page that Python knows."""
    code_page = text(value)
    try:
        "a".encode(code_page)
    except (LookupError, UnicodeError):
        _want(False, 'a code page such as "cp1250" or "cp932"', value)
    return code_page
