"""The day on which an instrument says that it read a plate.

A day that is too early refuses a good export, and one that is too late only skips a check. So nothing counts but a
label that is known to mean the run, and every doubt goes to the later day.
"""

import datetime
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import takewhile

from poolkit.core.formats import Document, Sheet
from poolkit.core.text.words import heading_key, without_accents
from poolkit.inputs.rates.dates import possible_days

_HEAD_ROWS, _FOOT_ROWS = 150, 50
_LONGEST_CELL = 200
_TITLE_ROWS = 4
"""How far above a plain "Date" the title of its block is looked for."""

_WHEN = "(date|time|dat[ae](and)?time|on|at)"
_LABELS = {
    "run": rf"(experiment)?run(start(ed)?|end(ed)?|finished|completed){_WHEN}?|(run|measurement|read(ing)?){_WHEN}"
    rf"|{_WHEN}of(run|measurement|reading)|measured(on|at)"
    r"|(mess|lauf)datum|datumdermessung|(date|fecha|data)d[aei](la)?(mesure|lecture|medicion|lectura|medicao|leitura"
    r"|misura|misurazione|lettura)",
    "plain": rf"(start|end){_WHEN}|date((and)?time)?|datum(uhrzeit)?|(start|end)zeit|fecha(y?hora)?|data(e?h?ora)?"
    r"|date(et)?heure",
    "export": rf"export(ed)?{_WHEN}|exportdatum|exportiertam",
}
"""A "plain" label means the run only in an instrument's header. An "export" is never earlier than its run."""
_OF_SOMETHING_ELSE = re.compile(
    r"[ck]alibr|etalonn|taratur|expir|verfall|ablauf|perempt|caduc|validade|scadenz|birth|geburt|naissance|nacim|nasc"
    r"|collect|sampling|entnahme|prelev|recogida|coleta|colheita|preliev|receiv|eingang|recep|creat|erstellt|template"
    r"|vorlage|patient|pacient|pazient|specimen|servic|mainten|wartung|manufact|\b(lot|lote|lotto|kit|order|charge)\b"
)
_LABELLED = re.compile(r"([^:=]*)[:=]?(.*)", re.DOTALL)
_NEXT_LABEL = re.compile(r"[,;/]\s*[^\W\d_][^\d:]*:")
_WEEKDAY = re.compile(
    r"^(\w+(tag|di|-feira)|mittwoch|dimanche|lunes|martes|miercoles|jueves|viernes|saba[dt]o|domingo|domenica),? ", re.I
)
"""`possible_days` knows the English ones."""
_CLOCK = re.compile(
    r"T?(?<!\d)([01]?\d|2[0-3]):([0-5]\d)(?::\d\d(?:[.,]\d+)?)?(?: ?([ap])\.?m\b\.?)?"
    r"(?: ?(?-i:(Z|[A-Z]{2,4}T|UTC)\b)?(?:([+-]\d\d?):?(\d\d)?)?)",
    re.IGNORECASE,
)
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
"""Those that an instrument may be left at, wherever it stands."""


@lru_cache(4096)
def _kind(label: str) -> str | None:
    key = heading_key(without_accents(label))
    return next((kind for kind, pattern in _LABELS.items() if re.fullmatch(pattern, key)), None)


def _local_day(day: datetime.date, clock: re.Match[str]) -> datetime.date:
    """The day that it was here, at a time that names its zone."""
    hour, minute, half, zone, hours, minutes = clock.groups()
    ahead = int(hours) + int(hours[0] + (minutes or "0")) / 60 if hours else _ZONES.get(zone)
    if ahead is None:
        return day
    on_the_clock = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    moment = datetime.datetime.combine(day, datetime.time(on_the_clock, int(minute)), datetime.UTC)
    try:
        return (moment - datetime.timedelta(hours=ahead)).astimezone().date()
    except (OSError, OverflowError):  # Windows knows no local time before 1970
        return day


def _day(text: str) -> datetime.date | None:
    """The latest day that a date can mean. A time may go with it, and a weekday."""
    text = _NEXT_LABEL.split(text[:_LONGEST_CELL])[0]
    clock = _CLOCK.search(text)
    bare = (f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text).strip(" ',")
    days = possible_days(_WEEKDAY.sub("", without_accents(bare)))
    return max((*days, *(_local_day(day, clock) for day in days if clock)), default=None)


def _day_among(cells: Sequence[str]) -> datetime.date | None:
    """The date that the cells begin with. A comma or a space may have split it."""
    filled = [cell for cell in cells if cell.strip()]
    return next(filter(None, (_day(" ".join(filled[:end])) for end in (3, 2, 1))), None)


def _is_of_something_else(sheet: Sheet, row: int, column: int) -> bool:
    """Whether what stands before a plain label, or the title of its block, makes it the date of a lot or the like."""
    above = takewhile(any, reversed(sheet.rows[max(row - _TITLE_ROWS, 0) : row]))
    labels = [re.split("[:=]", next(filter(None, cells)))[0] for cells in above]
    text = " ".join([sheet.name, *labels, *sheet.rows[row][:column]])
    return bool(_OF_SOMETHING_ELSE.search(without_accents(text).casefold()))


def _stated_in(sheet: Sheet) -> Iterator[tuple[str, datetime.date | None]]:
    """The kind of each label, and its day: in its cell or after it, or for the run's own label, under it."""
    total = len(sheet.rows)
    for row in (*range(min(total, _HEAD_ROWS)), *range(max(total - _FOOT_ROWS, _HEAD_ROWS), total)):
        cells = sheet.rows[row]
        for column, cell in enumerate(cells):
            label, rest = _LABELLED.findall(cell[:_LONGEST_CELL])[0]
            kind = _kind(label)
            if not kind or (kind == "plain" and _is_of_something_else(sheet, row, column)):
                continue
            day = _day_among([rest, *cells[column + 1 :]])
            yield kind, day
            if kind == "run" and not day:
                below = (_day(sheet.cell(each, column)) for each in range(row + 1, total))
                yield from ((kind, each) for each in takewhile(bool, below))


def export_date(document: Document) -> datetime.date | None:
    """The latest day on which it may have been run, by its own word; None if it does not say."""
    stated = [each for sheet in document.sheets for each in _stated_in(sheet)]
    elements = (element for root in document.xml.values() for element in root.iter())
    stated += [("run", _day(each.text or "")) for each in elements if _kind(each.tag) == "run"]
    names_the_run = any(kind == "run" and day for kind, day in stated)
    return max((day for kind, day in stated if day and not (names_the_run and kind == "export")), default=None)
