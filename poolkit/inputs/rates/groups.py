"""`--by`, `--cluster` and `--regress`: each row's label in a column, and the order of the labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from poolkit.core.errors import PoolkitError, require
from poolkit.core.flags import flag_of
from poolkit.core.text.numbers import decimal_mark, parse_number
from poolkit.core.text.words import distinct, heading_key, listing, shorten
from poolkit.estimation.periods import PERIODS, period_label
from poolkit.estimation.ratios import Predictor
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


def _find(table: Table, spec: str, option: str) -> tuple[int, str]:
    """The column that an option names, and the period that it asks for."""
    name, _, period = spec.rpartition(":")
    if not name or spec in table.titles.values():
        return one_column(table, table.named(spec), spec, option), ""
    if period.casefold() not in PERIODS:
        periods = listing(PERIODS, last="or")
        message = f'{flag_of(option)} {shorten(spec)}: dates are grouped by {periods}, not "{shorten(period)}".'
        raise PoolkitError(message, option)
    columns = table.named(name)
    if not columns and name.casefold() == "date":
        columns = [column for column, title in table.titles.items() if _DATE_HEADING.search(title)]
    return one_column(table, columns, name, option), period.casefold()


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


@dataclass
class Labeller:
    """Reads columns of labels. `columns` are those that it has read, and `notes` is told of what is doubtful."""

    table: Table
    weeks: str
    date_order: str
    notes: list[str]
    columns: list[int] = field(default_factory=list)

    def _labels(self, spec: str, option: str, if_empty: str) -> pd.Series:
        """Each row's label. The labels are categories, in their order."""
        table = self.table
        column, period = _find(table, spec, option)
        self.columns.append(column)
        cells = table.cells(column)
        if period:
            days = _days(table, column, self.date_order, self.notes)
            label_of = {text: period_label(day, period, self.weeks) for text, day in days.items()}
        else:
            label_of = _as_written([text for text in cells if option != "regress" or not is_gap(text)])
            self.notes += _spelling_notes(table, column, distinct(label_of.values()))
        labels = [label_of.get(text, "") for text in cells]
        if rows := rows_where(table, (not label for label in labels)):
            self.notes.append(rows_note(table, rows, f"nothing in {table.name(column)}, so {if_empty}"))
        return pd.Series(pd.Categorical(labels, in_order(set(labels), self.date_order)))

    def groups(self, by: Sequence[str]) -> pd.DataFrame:
        """A column of labels for each of `by`."""
        labels = {spec: self._labels(spec, "by", "in a group with no name") for spec in by}
        groups = pd.DataFrame(labels, range(len(self.table.rows)))
        self.notes += _doubling_notes(self.table, [_find(self.table, spec, "by")[0] for spec in by], groups)
        return groups

    def clusters(self, spec: str) -> pd.Series:
        """Each row's cluster, as a number."""
        return self._labels(spec, "cluster", "taken as one cluster").cat.codes.astype(int)

    def predictor(self, spec: str) -> Predictor:
        """For COLUMN or COLUMN=LEVEL. Three different numbers or more are a scale, unless a level is named."""
        name, equals, against = (spec, "", "") if self.table.named(spec) else spec.partition("=")
        labels = self._labels(name.strip(), "regress", "left out of the rate ratios")
        levels = [level for level in labels.cat.categories if level]
        values = labels.cat.set_categories(levels)
        if equals:
            known = listing(map(shorten, levels), 8)
            require(against.strip() in levels, f"--regress {shorten(spec)}: its levels are {known}.", "regress")
            return Predictor(name.strip(), values, against.strip())
        mark = decimal_mark(levels)
        numbers = {level: parse_number(level, mark, small=True) for level in levels}
        words = [level for level, number in numbers.items() if number is None]
        if len(levels) - len(words) < max(3, len(words)):
            return Predictor(name, values)
        if words:
            row = self.table.place(labels.tolist().index(words[0]))
            raise PoolkitError(
                f'{self.table.file}, {row}: "{shorten(words[0])}" stands among the numbers of "{shorten(name)}". Write '
                f'a number, or take each as a level with --regress "{shorten(name)}={shorten(levels[0])}".',
                "regress",
            )
        return Predictor(name, values.astype(object).map(numbers).astype(float))


def has_dates(table: Table, column: int) -> bool:
    """Whether a column's heading or first cells say that it holds dates."""
    cells = [text for text in table.cells(column)[:50] if not is_gap(text)]
    return heading_key(table.titles[column]) == "date" or (bool(cells) and all(map(is_day, cells)))
