"""`compare_rates`: the difference between two groups of a table of rates."""

import csv
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.words import distinct, listing, shorten
from poolkit.estimation.rates import group_columns

Group: TypeAlias = str | int | Mapping[str, object]
COLUMNS = ("first", "second", "first_estimate", "second_estimate", "difference", "low", "high", "note")
_Labels: TypeAlias = Mapping[str, list[str]]
"""The labels in each column of groups."""


def _matches(label: str, known: list[str]) -> list[str]:
    return [label] if label in known else [each for each in known if each.casefold() == label.casefold()]


def _candidates(text: str, labels: _Labels) -> list[tuple[str, str]]:
    """The columns and labels that "North" or "site=North" could mean."""
    found = [(column, label) for column, known in labels.items() for label in _matches(text, known)]
    if found:
        return found
    named = [column for column in labels if text.casefold().startswith(f"{column.casefold()}=")]
    return [(column, label) for column in named for label in _matches(text[len(column) + 1 :], labels[column])]


def _one_label(text: str, labels: _Labels) -> tuple[str, str]:
    found = _candidates(text, labels)
    if not found:
        known = "; ".join(f"{column} has {listing(map(shorten, each), 6)}" for column, each in labels.items())
        raise PoolkitError(f'--compare: there is no group "{shorten(text)}": {known}.', "compare")
    if len(found) > 1:
        ways = listing((f'"{column}={shorten(label)}"' for column, label in found), last="or")
        raise PoolkitError(f'--compare: "{shorten(text)}" could be {ways}. Write one of these.', "compare")
    return found[0]


def _selection(group: Group, labels: _Labels) -> dict[str, str]:
    """The label that a group has in each column that it names."""
    if isinstance(group, Mapping):
        for column in group:
            require(column in labels, f'--compare: the groups are not by "{column}".', "compare")
        pairs = [_one_label(str(label), {column: labels[column]}) for column, label in group.items()]
    elif _candidates(str(group), labels):
        pairs = [_one_label(str(group), labels)]
    else:
        parts = [part.strip() for part in next(csv.reader([shorten(str(group), 1000)], skipinitialspace=True), [])]
        in_turn = [{column: known} for column, known in labels.items()]
        if len(parts) == len(labels) and all(map(_candidates, parts, in_turn)):
            pairs = list(map(_one_label, parts, in_turn))
        else:
            pairs = [_one_label(part, labels) for part in parts]
    chosen = dict(pairs)
    message = f'--compare: "{shorten(str(group))}" must name one label in each of its columns.'
    require(pairs and len(chosen) == len(pairs), message, "compare")
    return {column: chosen[column] for column in labels if column in chosen}


def _notes(first: pd.DataFrame, second: pd.DataFrame) -> list[str]:
    def remark(name: str, note: object) -> str:
        if not isinstance(note, str):
            return f"{name} has no pools"
        return f"{name}: {note.partition(':')[0]}" if note else ""

    pairs = zip(first["note"], second["note"], strict=True)
    return ["; ".join(filter(None, (remark("first", one), remark("second", other)))) for one, other in pairs]


def compare_rates(rates: pd.DataFrame, first: Group, second: Group) -> pd.DataFrame:
    """The rate of one group minus that of another.

    The interval joins the groups' own limits by squaring and adding their distances from the estimates (MOVER).

    Parameters:
        rates: What `estimate_rates` returned.
        first: A label such as "North", several such as "2024-W30,North", or a mapping from column to label.
        second: The group to subtract, likewise.

    Returns:
        A DataFrame with a row for each label of the columns that the two leave open.

    Example:
        >>> import poolkit
        >>> import pandas
        >>> table = pandas.DataFrame({"site": ["N", "S"], "size": 1, "pools": 100, "positive": [30, 10]})
        >>> poolkit.compare_rates(poolkit.estimate_rates(table, by="site"), "N", "S")["difference"].round(2).tolist()
        [0.2]
    """
    by = group_columns(rates)
    require(by, "--compare needs groups. Give --by.", "compare")
    labels = {column: distinct(rates[column]) for column in by}
    chosen = [_selection(group, labels) for group in (first, second)]
    names = [", ".join(each.values()) for each in chosen]
    if chosen[0].keys() != chosen[1].keys():
        columns = " and ".join(f'"{name}" is in {listing(each)}' for name, each in zip(names, chosen, strict=True))
        raise PoolkitError(f"--compare: {columns}. Name both groups by the same columns.", "compare")
    require(chosen[0] != chosen[1], f'--compare needs two different groups, not "{names[0]}" twice.', "compare")
    within = [column for column in by if column not in chosen[0]]
    for column in within:
        require(column not in COLUMNS, f'--compare: its answer has a column "{column}" too. Rename yours.', "compare")

    sides = [rates[(rates[list(each)] == pd.Series(each)).all(axis=1)] for each in chosen]
    for name, side in zip(names, sides, strict=True):
        require(len(side), f'--compare: no pool is in the group "{shorten(name)}".', "compare")
    if within:
        strata = pd.concat(sides).sort_index()[within].drop_duplicates().reset_index(drop=True)
        one, other = (strata.merge(side, how="left", on=within) for side in sides)
    else:
        strata = pd.DataFrame(index=[0])
        one, other = (side.reset_index(drop=True) for side in sides)

    difference = one["estimate"] - other["estimate"]
    low = difference - np.hypot(one["estimate"] - one["low"], other["high"] - other["estimate"])
    high = difference + np.hypot(one["high"] - one["estimate"], other["estimate"] - other["low"])
    values: tuple[Any, ...] = (*names, one["estimate"], other["estimate"], difference, low, high, _notes(one, other))
    comparison = strata.assign(**dict(zip(COLUMNS, values, strict=True)))
    comparison.attrs = {key: rates.attrs[key] for key in ("per", "confidence") if key in rates.attrs}
    return comparison
