"""The day on which an instrument says that it read a plate."""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress

from poolkit.core.formats import Document

_HEADER_ROWS = 80
_LABEL = re.compile(
    r"\W*(?:experiment )?(?:run (?:end|start|date)|date created|date\b(?! of)|start time|end time)", re.I
)
_DATE = re.compile(r"(?<![\d.])(\d{4}|\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d?)(?!\d)")


def _meanings(first: str, second: str, third: str) -> Iterator[datetime.date]:
    """Every day that the three numbers can be."""
    orders = [(first, second, third)] if len(first) == 4 else [(third, second, first), (third, first, second)]
    for year, month, day in orders:
        with suppress(ValueError):
            yield datetime.date(int(year) if len(year) == 4 else 2000 + int(year), int(month), int(day))


def export_date(document: Document) -> datetime.date | None:
    """The latest day that its header can mean; None if it states none."""
    lines = (" ".join(row) for sheet in document.sheets for row in sheet.rows[:_HEADER_ROWS])
    dates = (_DATE.search(line) for line in lines if _LABEL.match(line))
    return max((day for found in dates if found for day in _meanings(*found.groups())), default=None)
