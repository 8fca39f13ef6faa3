"""`--by`: each row's group, and the order of the groups."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date

import pandas as pd

from poolkit.core.errors import PoolkitError
from poolkit.core.text.numbers import parse_number
from poolkit.core.text.words import distinct, heading_key, listing, shorten
from poolkit.estimation.periods import PERIODS, period_label
from poolkit.inputs.rates.dates import is_day, month_number, read_dates
from poolkit.inputs.rates.pool_results import is_gap, places_of
from poolkit.inputs.rates.pool_tables import one_column
from poolkit.tables.table import Table, filled_columns, rows_note, rows_where

_DATE_HEADING = re.compile(r"date|datum|fecha|^data\b", re.IGNORECASE)
_DIGITS = re.compile(r"([0-9]{1,30})")
_MIDNIGHT = re.compile(r"(?<=^\d{4}-\d\d-\d\d) 00:00:00$")


def _natural(text: str) -> tuple[list[str | int], str]:
    parts = _DIGITS.split(text.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def _ranks(labels: Collection[str], date_order: str) -> Mapping[str, float]:
    """Where all labels are numbers, months or dates: each one's place on that scale. Else nothing."""
    numbers = {label: number for label in labels if (number := parse_number(label, small=True)) is not None}
    if len(numbers) == len(labels):
        return numbers
    if all(map(month_number, labels)):
        return {label: month_number(label) or 0 for label in labels}
    if all(map(is_day, labels)):
        try:
            days = read_dates(dict.fromkeys(labels, ""), (), date_order, [])
        except PoolkitError:  # they are only labels here, so they need not be understood
            return {}
        return {label: day.toordinal() for label, day in days.items()}
    return {}


def in_order(labels: Collection[str], date_order: str = "") -> list[str]:
    """Labels as a person would sort them: 2 before 10, May before June, and the empty one last."""
    filled = set(labels) - {""}
    ranks = _ranks(filled, date_order)
    ordered = sorted(filled, key=lambda label: (ranks.get(label, 0), _natural(label)))
    return [*ordered, ""] if "" in labels else ordered


def _find(table: Table, spec: str) -> tuple[int, str]:
    """The column that a --by names, and the period that it asks for."""
    name, _, period = spec.rpartition(":")
    if not name or spec in table.titles.values():
        return one_column(table, table.named(spec), spec, "by"), ""
    if period.casefold() not in PERIODS:
        periods = listing(PERIODS, last="or")
        raise PoolkitError(f'--by {shorten(spec)}: dates are grouped by {periods}, not "{shorten(period)}".', "by")
    columns = table.named(name)
    if not columns and name.casefold() == "date":
        columns = [column for column, title in table.titles.items() if _DATE_HEADING.search(title)]
    return one_column(table, columns, name, "by"), period.casefold()


def _days(table: Table, column: int, date_order: str, notes: list[str]) -> dict[str, date]:
    sheet = table.sheet
    places = {text: f"{table.file}, {place}" for text, place in places_of(table, column).items() if not is_gap(text)}
    stored = {sheet.cell(row, column) for row in table.rows if (row, column) in sheet.dates}
    return read_dates(places, {text for text in stored if is_day(text)}, date_order, notes)


def _as_written(cells: list[str]) -> dict[str, str]:
    """Each text's label. Texts that differ only invisibly, as by a no-break space, share the first one's."""
    first_by_look: dict[str, str] = {}
    label_of = {}
    for text in distinct(cells):
        label = _MIDNIGHT.sub("", text)
        look = " ".join(unicodedata.normalize("NFC", label).split())
        label_of[text] = first_by_look.setdefault(look, label)
    return label_of


def _spelling_notes(table: Table, column: int, labels: Collection[str]) -> list[str]:
    spellings = defaultdict(list)
    for label in labels:
        spellings["".join(label.casefold().replace(". ", " ").split())].append(f'"{shorten(label, 30)}"')
    twins = [listing(each) for each in spellings.values() if len(each) > 1]
    return [f"{table.file}, {table.name(column)}: {each} are separate groups. Spell them alike." for each in twins[:5]]


def _doubling_notes(table: Table, grouped: Collection[int], groups: pd.DataFrame) -> list[str]:
    """Signs that a group has the same pool more than once."""
    notes = []
    for column in set(filled_columns(table, "<target>", "<pathogen>")) - set(grouped):
        if len(targets := dict.fromkeys(table.filled(column))) > 1:
            names = listing((f'"{shorten(target, 24)}"' for target in targets), 5)
            notes.append(f"{table.file}: the rates mix {names} of {table.name(column)}. Add it to --by.")
    for column in filled_columns(table, "Pool ID", "<pool>", "Pool code")[:1]:
        ids = pd.Series(table.cells(column))
        again = pd.concat([groups, ids.to_frame()], axis=1, ignore_index=True).duplicated() & (ids != "")
        if rows := rows_where(table, again):
            text = f"{table.name(column)} repeats an earlier row of the group. Each row was counted as a pool"
            notes.append(rows_note(table, rows, text))
    return notes


def read_groups(table: Table, by: Sequence[str], weeks: str, date_order: str, notes: list[str]) -> pd.DataFrame:
    """A column for each of `by`, with each row's label. The labels are categories, in their order."""
    groups = pd.DataFrame(index=range(len(table.rows)))
    grouped = []
    for spec in by:
        column, period = _find(table, spec)
        grouped.append(column)
        cells = table.cells(column)
        if period:
            days = _days(table, column, date_order, notes)
            label_of = {text: period_label(day, period, weeks) for text, day in days.items()}
        else:
            label_of = _as_written(cells)
            notes += _spelling_notes(table, column, distinct(label_of.values()))
        labels = [label_of.get(text, "") for text in cells]
        if rows := rows_where(table, (not label for label in labels)):
            notes.append(rows_note(table, rows, f"nothing in {table.name(column)}, so in a group with no name"))
        groups[spec] = pd.Categorical(labels, in_order(set(labels), date_order))
    notes += _doubling_notes(table, grouped, groups)
    return groups


def has_dates(table: Table, column: int) -> bool:
    """Whether a column's heading or first cells say that it holds dates."""
    cells = [text for text in table.cells(column)[:50] if not is_gap(text)]
    return heading_key(table.titles[column]) == "date" or (bool(cells) and all(map(is_day, cells)))
