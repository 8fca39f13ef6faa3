"""Rates as a picture: over time with a panel for each group, or a line for each group where there is no time."""

from __future__ import annotations

import math
import re
import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from poolkit.core.plotting import new_figure, picture_of
from poolkit.core.text.numbers import parse_number
from poolkit.core.text.words import capital, heading_key, shorten
from poolkit.estimation.periods import period_start
from poolkit.estimation.rates import group_columns
from poolkit.inputs.rates.dates import is_day
from poolkit.inputs.rates.groups import in_order
from poolkit.reports.rates_summary import column_in_words, level, rates_title, unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TIMES = [
    re.compile(pattern)
    for pattern in (
        r".*:day|.*date|date[^:]*|day|datum|fecha",
        r".*week(?:no|number)?|wk|kw|.*woche|semaine|semana|settimana",
        r".*month|monat|mois|mes|mese",
        r".*quarter|.*period|.*season",
        r".*year|jahr|année|año|ano|anno",
    )
]
"""Headings of time, from the finest."""
_MOST_PANELS = 48
_MOST_LINES = 80
_SOLID_POOLS = 10
_BLUE, _RED, _GREY = "#1f3a5f", "#b42318", "#8794a3"
_SLANTED: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
_NO_NAME = "(no name)"


def _time_column(rates: pd.DataFrame, by: list[str]) -> str | None:
    def key(column: str) -> str:
        return ":".join(map(heading_key, column.split(":")))

    headed = (column for pattern in _TIMES for column in by if pattern.fullmatch(key(column)))
    dated = (column for column in by if all(map(is_day, filter(None, rates[column]))))
    return next((column for column in (*headed, *dated) if rates[column].any()), None)


def _positions(labels: list[str], weeks: str) -> dict[str, float]:
    """Where each time stands on the axis, so that a week without pools leaves a gap."""
    days = [day.toordinal() for label in labels if (day := period_start(label, weeks))]
    numbers = [number for label in labels if (number := parse_number(label, small=True)) is not None]
    places = next((each for each in (numbers, days) if len(set(each)) == len(labels)), range(len(labels)))
    return dict(zip(labels, map(float, places), strict=True))


def _ticks(positions: dict[str, float], most: int) -> dict[str, float]:
    """As many labels as have room."""
    room = (max(positions.values()) - min(positions.values())) / most
    ticks: dict[str, float] = {}
    last = -math.inf
    for label, place in positions.items():
        if place - last >= room:
            ticks[label] = last = place
    return ticks


def _top(rates: pd.DataFrame, per: float) -> float:
    """The end of the axis. The wide intervals of a few tiny groups must not flatten all others."""
    bounded = rates[rates["estimate"] < per]
    if bounded.empty:
        return per
    solid = bounded[bounded["pools"] >= min(_SOLID_POOLS, bounded["pools"].median())]
    usual = max(solid["high"].quantile(0.9), solid["estimate"].max())
    return float(min(1.08 * min(bounded["high"].max(), 1.5 * usual), per))


def _draw(axes: Axes, places: pd.Series, rates: pd.DataFrame, top: float, upright: bool) -> None:
    """Estimates with their intervals. What passes the end of the axis is marked there."""

    def mark(chosen: pd.Series, values: pd.Series, marker: str, colour: str, fill: str) -> None:
        if chosen.any():
            points = (places[chosen], values[chosen].clip(upper=top))
            style = {"markersize": 4.5, "color": colour, "markerfacecolor": fill, "clip_on": False, "zorder": 3}
            axes.plot(*(points if upright else points[::-1]), marker, **style)  # type: ignore[arg-type]

    estimate, high = rates["estimate"], rates["high"]
    lines = axes.vlines if upright else axes.hlines
    colours = [_BLUE if each > 0 else _GREY for each in estimate]
    lines(places, rates["low"].clip(upper=top), high.clip(upper=top), colours, linewidth=1.1)
    arrow = "^" if upright else ">"
    mark(estimate == 0, estimate, "o", _GREY, "white")
    mark((estimate > 0) & (estimate <= top), estimate, "o", _BLUE, _BLUE)
    mark((high > top) & (estimate <= top), high, arrow, _GREY, "white")
    mark(estimate > top, estimate, arrow, _RED, _RED)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y" if upright else "x", alpha=0.25)
    axes.tick_params(labelsize=8)


def _names(rates: pd.DataFrame, columns: list[str]) -> pd.Series:
    def name(labels: list[str]) -> str:
        # A bare number says nothing without its heading.
        pairs = zip(columns, labels, strict=True)
        parts = [
            f"{column_in_words(column)} {label}" if label.isdecimal() else label or _NO_NAME for column, label in pairs
        ]
        return ", ".join(shorten(part, 36) for part in parts) or "All pools"

    return pd.Series([name(labels) for labels in rates[columns].to_numpy().tolist()], rates.index)


def _fullest(rates: pd.DataFrame, keys: pd.Series, most: int, things: str, notes: list[str]) -> pd.DataFrame:
    """The rows of those keys that have the most positive pools."""
    totals = rates.groupby(keys)[["positive_pools", "pools"]].sum()
    if len(totals) > most:
        notes.append(f"The plot shows the {most} {things} with the most positive pools, of {len(totals):,}.")
    return rates[keys.isin(totals.nlargest(most, ["positive_pools", "pools"]).index)]


def _panel_numbers(rates: pd.DataFrame, columns: list[str]) -> pd.Series:
    ordered = {column: pd.Categorical(rates[column], in_order(set(rates[column]))) for column in columns}
    if not ordered:
        return pd.Series(0, rates.index)
    return pd.DataFrame(ordered, rates.index).groupby(columns, observed=True).ngroup()


def _over_time(rates: pd.DataFrame, time: str, others: list[str], weeks: str, per: float, notes: list[str]) -> Figure:
    if (rates[time] == "").any():
        notes.append(f"The plot leaves out the pools with no {shorten(column_in_words(time), 30)}.")
    rates = rates[rates[time] != ""]
    rates = _fullest(rates, _panel_numbers(rates, others), _MOST_PANELS, "panels", notes)
    panels = [panel for _, panel in rates.groupby(_panel_numbers(rates, others))]
    positions = _positions(in_order(set(rates[time])), weeks)
    across = 1 if len(panels) <= 2 else 2 if len(panels) <= 4 else 3 if len(panels) <= 12 else 4
    down = math.ceil(len(panels) / across)
    is_tall = down > 4  # then the times at the bottom are too far away for the upper panels
    height = 1.7 + down * (3.4 if down == 1 else 2.2)
    figure = new_figure(11, height)
    # Margins in inches: the automatic layout takes seconds for many panels.
    figure.set_layout_engine("none")
    margins = {"left": 0.085, "right": 0.98, "bottom": 1.35 / height, "top": 1 - 0.85 / height}
    grid = figure.add_gridspec(down, across, wspace=0.2, hspace=0.7 if is_tall else 0.36, **margins)
    ticks = _ticks(positions, 22 // across)
    slant = _SLANTED if max(map(len, ticks)) > 4 else {}
    first, last = min(positions.values()), max(positions.values())
    margin = (last - first) / min(len(positions), 30) or 1
    top = _top(rates, per)
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(grid[index])
        _draw(axes, panel[time].map(positions), panel, top, upright=True)
        title = textwrap.fill(_names(panel, others).iloc[0], 130 // across, max_lines=2, placeholder="...")
        axes.set_title(title, fontsize=9.5, loc="left", parse_math=False)
        axes.set(xlim=(first - margin, last + margin), ylim=(0, top))
        axes.locator_params(axis="y", nbins=4)
        axes.set_xticks(list(ticks.values()), [shorten(label, 14) for label in ticks], parse_math=False, **slant)
        if index + across >= len(panels):
            axes.set_xlabel(shorten(capital(column_in_words(time)), 40), fontsize=9, parse_math=False)
        elif not is_tall:
            axes.tick_params(labelbottom=False)
    return figure


def _side_by_side(rates: pd.DataFrame, by: list[str], per: float, notes: list[str]) -> Figure:
    rates = _fullest(rates, rates.index.to_series(), _MOST_LINES, "groups", notes)
    figure = new_figure(9, 1.9 + 0.24 * len(rates))
    axes = figure.subplots()
    places = pd.Series(range(len(rates)), rates.index)
    top = _top(rates, per)
    _draw(axes, places, rates, top, upright=False)
    axes.set_yticks(places, [shorten(name, 70) for name in _names(rates, by)], parse_math=False)
    axes.set(xlim=(0, top), ylim=(len(rates) - 0.4, -0.6))
    return figure


def _figure(rates: pd.DataFrame, notes: list[str]) -> Figure:
    by = group_columns(rates)
    per, weeks = rates.attrs.get("per", math.inf), rates.attrs.get("weeks", "iso")
    title, confidence = rates_title(rates), level(rates)
    label = f"{unit(rates)} individuals" if 1 < per < math.inf else unit(rates)
    rates = rates.astype(dict.fromkeys(by, str)).reset_index(drop=True)
    rates.attrs = {}
    if time := _time_column(rates, by):
        figure = _over_time(rates, time, [column for column in by if column != time], weeks, per, notes)
        figure.supylabel(label, x=0.012, fontsize=11)
    else:
        figure = _side_by_side(rates, by, per, notes)
        figure.axes[0].set_xlabel(label)
    top = 1 - 0.12 / figure.get_figheight() if time else None
    figure.suptitle(shorten(title, 90), y=top, size=13, weight="bold", color=_BLUE, parse_math=False)
    key = (
        f"Estimates with {confidence} intervals. Open circle: a rate of 0, with a one-sided limit. Arrow: the interval "
        "goes on; red: the estimate too."
    )
    lines = [key, " ".join(notes)] if notes else [key]
    figure.supxlabel(
        "\n".join(lines), y=None if not time else 0.08 / figure.get_figheight(), size=8.5, parse_math=False
    )
    return figure


def rates_picture(rates: pd.DataFrame, format: str, notes: list[str]) -> bytes:
    """The plot as a file's content. `notes` is told what the plot leaves out."""
    picture, has_every_letter = picture_of(_figure(rates, notes), format)
    if not has_every_letter:
        notes.append("The plot's font lacks some letters of the groups' names. An .svg or .html file shows them.")
    return picture
