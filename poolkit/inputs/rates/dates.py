"""A column of dates as people write them. The order of day and month is the whole column's, and is never guessed."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from datetime import date, timedelta

from poolkit.core.errors import PoolkitError
from poolkit.core.text.words import listing, shorten, without_accents
from poolkit.settings.options import DATE_ORDERS

_MONTH_NAMES = """
january januar janvier enero janeiro gennaio
february februar fevrier febrero fevereiro febbraio
march marz mrz mars marzo marco
april avril abril aprile
may mai mayo maio maggio
june juni juin junio junho giugno
july juli juillet julio julho luglio
august aout agosto
september septembre septiembre setembro settembre
october oktober octobre octubre outubro ottobre
november novembre noviembre novembro
december dezember decembre diciembre dezembro dicembre
"""
_MONTHS = [line.split() for line in _MONTH_NAMES.strip().splitlines()]
_TIME = re.compile(r"(?:,? +|T)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?$", re.I)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b", re.IGNORECASE)
_PARTS = re.compile(r"[0-9]+|[^\W\d_]+")
_PACKED = re.compile(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})")
_SERIAL = re.compile(r"([2-6][0-9]{4})(?:[.,][0-9]+)?")
_SERIAL_ZERO = date(1899, 12, 30)
_YEARS = range(1900, 2200)
_FIRST_SHORT_YEAR = 1969
_LONGEST = 60


def month_number(text: str) -> int | None:
    """The month that a name, or three or more of its first letters, stands for."""
    word = without_accents(text.casefold().removesuffix("."))
    found = [number for number, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names)]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def _date(year: str, month: str, day: str) -> date | None:
    month_as_number = int(month) if month.isdecimal() else month_number(month)
    if not (year.isdecimal() and len(year) in (2, 4) and day.isdecimal() and len(day) <= 2 and month_as_number):
        return None
    full_year = int(year) if len(year) == 4 else _FIRST_SHORT_YEAR + (int(year) - _FIRST_SHORT_YEAR) % 100
    try:
        return date(full_year, month_as_number, int(day)) if full_year in _YEARS else None
    except (ValueError, OverflowError):
        return None


def _readings(text: str) -> dict[str, date]:
    """The date that a cell is under each order. One that shows its own order is the same under all."""
    if len(text) > _LONGEST:
        return {}
    text = _FILLER.sub("", _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFKC", text))))
    if serial := _SERIAL.fullmatch(text):
        return dict.fromkeys(DATE_ORDERS, _SERIAL_ZERO + timedelta(int(serial[1])))
    packed = _PACKED.fullmatch(text)
    parts = packed.groups() if packed else _PARTS.findall(text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    tried = {"dmy": _date(third, second, first), "mdy": _date(third, first, second), "ymd": _date(*parts)}
    found = {order: day for order, day in tried.items() if day}
    has_name = not (first.isdecimal() and second.isdecimal())
    if found and (has_name or len(first) == 4):
        own = next(iter(found.values()))
        return dict.fromkeys(DATE_ORDERS, own) | found
    return found


def possible_days(text: str) -> set[date]:
    """The days that text is written as, in any order. A spreadsheet's bare number for a day is none."""
    return set() if _SERIAL.fullmatch(text) else set(_readings(text).values())


def is_day(text: str) -> bool:
    """Whether text is written as a date."""
    return bool(possible_days(text))


def _in_words(day: date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1][0].title()} {day.year}"


def _possible_orders(readings: Mapping[str, Mapping[str, date]], places: Mapping[str, str], order: str) -> list[str]:
    """The orders under which every cell is a date."""
    orders = [order] if order else list(DATE_ORDERS)
    decisive = ""
    for text, found in readings.items():
        left = [each for each in orders if each in found]
        if not found:
            raise PoolkitError(f'{places[text]}: "{shorten(text)}" is not a date. Write it as in 2024-06-30.', "by")
        if not left and order:
            raise PoolkitError(f'{places[text]}: "{text}" is not a date under --date-order {order}.', "date_order")
        if not left:
            raise PoolkitError(
                f'{places[text]}: "{text}" has day and month in another order than "{decisive}" above it. Write all '
                "dates of the column in one way.",
                "by",
            )
        if left != orders:
            orders, decisive = left, text
    return orders


def _one_order(readings: Mapping[str, Mapping[str, date]], places: Mapping[str, str], orders: list[str]) -> str:
    def span(order: str) -> timedelta:
        days = [found[order] for found in readings.values()]
        return max(days) - min(days)

    # Nearly any 25/06/24 could begin with its year. That is a rival only if it brings the dates closer together.
    if len(orders) > 1 and "ymd" in orders and span("ymd") >= min(map(span, orders[:-1])):
        orders = orders[:-1]
    for text, found in readings.items():
        if len({found[order] for order in orders}) > 1:
            meanings = listing((f"{_in_words(found[order])} (--date-order {order})" for order in orders), last="or")
            raise PoolkitError(
                f'{places[text]}: "{text}" may be {meanings}, and no date in the column shows which. Say which it is.',
                "date_order",
            )
    return orders[0]


def _half_converted(readings: Mapping[str, Mapping[str, date]], stored: Collection[str]) -> str:
    """A cell that shows Excel at work on dates of the other order: it swaps those that it can, and leaves the rest."""
    days = [readings[text]["ymd"] for text in stored]
    left_as_text = [text for text, found in readings.items() if len(found) < len(DATE_ORDERS)]
    swappable = all(day.day <= 12 for day in days) and any(day.day != day.month for day in days)
    unswappable = not any({"dmy", "mdy"} <= readings[text].keys() for text in left_as_text)
    return left_as_text[0] if left_as_text and swappable and unswappable else ""


def read_dates(places: Mapping[str, str], stored: Collection[str], order: str, notes: list[str]) -> dict[str, date]:
    """The date of each text of a column. `places` says where each stands, and `stored` which are date cells."""
    readings = {text: _readings(text) for text in places}
    if not readings:
        return {}
    chosen = _one_order(readings, places, _possible_orders(readings, places, order))
    if text := _half_converted(readings, stored):
        doubt = (
            f'{places[text]}: "{text}" is text, while the dates up to the 12th are date cells. Excel does this when it '
            "swaps day and month. Check the date cells"
        )
        if not order:
            raise PoolkitError(f"{doubt}; if they are right, give --date-order {chosen}.", "date_order")
        notes.append(f"{doubt}: they were read as stored.")
    days = {text: found[chosen] for text, found in readings.items()}
    if serial := next(filter(_SERIAL.fullmatch, places), ""):
        notes.append(f"{places[serial]}: numbers were read as Excel's days, so {serial} is {_in_words(days[serial])}.")
    return days
