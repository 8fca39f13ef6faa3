"""Weeks, months and years: their labels, and the days on which they begin."""

import re
from datetime import date, timedelta

PERIODS = ("day", "week", "month", "year")
_FIRST_WEEKDAY = {"iso": 0, "mmwr": 6}
_LABEL = re.compile(r"([12][0-9]{3})(?:-W([0-5][0-9])|-([01][0-9])(?:-([0-3][0-9]))?)?")


def _week_start(day: date, weeks: str) -> date:
    return day - timedelta((day.weekday() - _FIRST_WEEKDAY[weeks]) % 7)


def period_label(day: date, period: str, weeks: str) -> str:
    """2024-06-03, 2024-W23, 2024-06 or 2024. In both systems a week belongs to the year that has its fourth day."""
    if period == "week":
        middle = _week_start(day, weeks) + timedelta(3)
        return f"{middle.year}-W{(middle.timetuple().tm_yday + 6) // 7:02}"
    return day.strftime({"day": "%Y-%m-%d", "month": "%Y-%m", "year": "%Y"}[period])


def period_start(label: str, weeks: str) -> date | None:
    """The first day of the period with this label; None for any other text."""
    match = _LABEL.fullmatch(label)
    if not match:
        return None
    year, week, month, day = match.groups()
    if week:
        return _week_start(date(int(year), 1, 4), weeks) + timedelta(weeks=int(week) - 1)
    try:
        return date(int(year), int(month or 1), int(day or 1))
    except ValueError:
        return None
