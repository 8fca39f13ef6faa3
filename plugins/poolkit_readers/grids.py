"""Grids of results: what the text around each calls it, and reading those that were chosen."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from poolkit.plugin import (
    Document,
    Entry,
    Grid,
    PoolkitError,
    Sheet,
    find_grids,
    heading_key,
    is_result,
    result_word,
    well_position,
)
from poolkit_readers.common import several_results

_PLATE = re.compile(r"\bplate[\s_#-]*\d+\b", re.IGNORECASE)
MOMENT = re.compile(r"\b(?i:cycle|reading:)\W*(Nr\W*)?\d+|(\b\d[\d.,]* ?(h|min|sec|s)\b ?)+")
"""What marks one read of a kinetic series: "Cycle 2", "60s", "0 h 5 min". "16S" is a target."""
_TITLE_REACH = 3
TECAN_CORNER = "<>"


class TitledGrid(Grid):
    """A grid, with the names that its sheet gives it."""

    @cached_property
    def filled(self) -> list[Entry]:
        return list(self.entries())

    @property
    def corner(self) -> str:
        return self.sheet.cell(self.header, self.left)

    @property
    def place(self) -> str:
        return self.sheet.place(self.header)

    def heading_lines(self) -> Iterator[str]:
        """The few lines of text just over the grid, nearest first, as far as another grid."""
        for cells in reversed(self.sheet.rows[max(self.header - _TITLE_REACH, 0) : self.header]):
            texts = [cell for cell in cells if cell]
            if texts and (row_index(texts[0]) is not None or (len(texts) > 1 and mostly_results(texts))):
                return
            if texts:
                yield " ".join(texts)

    @property
    def own_title(self) -> str:
        """The name that it has in its corner or at the end of its lines."""
        return self.label or ("" if self.corner == TECAN_CORNER else self.corner)

    @property
    def title(self) -> str:
        """The best name that the sheet gives it."""
        return self.own_title or next(self.heading_lines(), "")

    @property
    def name(self) -> str:
        """The grid as a message names it."""
        return f'grid "{self.title[:60]}"' if self.title else f"grid at {self.place}"

    @property
    def plate(self) -> str:
        """Words such as "plate 2" in its corner, over it, or in its sheet's name."""
        found = (_PLATE.search(text) for text in (self.corner, *self.heading_lines(), self.sheet.name))
        return next((match[0] for match in found if match), "")

    @property
    def holds_results(self) -> bool:
        """Whether it holds results, as opposed to names."""
        return mostly_results([entry.text for entry in self.filled if entry.text.casefold() not in ("n/a", "nan")])


def mostly_results(texts: Sequence[str]) -> bool:
    """Whether most of these cells are numbers or result words."""
    return 2 * sum(bool(is_result(text) or result_word(text)) for text in texts) > len(texts)


def row_index(text: str) -> int | None:
    """The row, from 0, that a letter stands for."""
    position = well_position(text + "1") if 0 < len(text) <= 2 and text.isalpha() else None
    return position[0] if position else None


def titled_grids(document: Document) -> list[TitledGrid]:
    """Every grid but those that are chance: one column beside a word, or a turned row beside an upright grid."""
    grids = [TitledGrid(**vars(grid)) for grid in find_grids(document.sheets)]
    grids = [grid for grid in grids if len(grid.columns) > 1 or grid.corner in ("", TECAN_CORNER)]
    has_upright = not all(grid.turned for grid in grids)
    return [grid for grid in grids if not (grid.turned and has_upright) or _has_several_rows(grid)]


def numeric_grids(document: Document) -> list[TitledGrid]:
    """The grids that hold results, as opposed to names."""
    return [grid for grid in titled_grids(document) if grid.holds_results]


def rows_of_grids(grids: Iterable[Grid], sheet: Sheet) -> set[int]:
    """The rows that these grids take up on a sheet."""
    return {row for grid in grids if grid.sheet is sheet for row in range(grid.header, max(grid.rows) + 1)}


def _has_several_rows(grid: Grid) -> bool:
    return len({entry.well.rstrip("0123456789") for entry in grid.entries()}) > 1


class Chosen(NamedTuple):
    """A grid that is to be read, and as what."""

    grid: TitledGrid
    plate: str = ""
    target: str = ""
    scale: str = "signal"


def place_of(document: Document, pattern: str) -> str:
    """The place of the first line that starts with a pattern, or ""."""
    for sheet in document.sheets:
        for row, cells in enumerate(sheet.rows):
            if re.match(pattern, " ".join(filter(None, cells)), re.IGNORECASE):
                return sheet.place(row)
    return ""


def kinetic(place: str) -> PoolkitError:
    """The refusal of a series of reads in time."""
    return PoolkitError(f"{place}: this read is kinetic, and has no end-point values. Export one value for each well.")


def require_one_moment(reads: Iterable[tuple[str, str, str]]) -> None:
    """Refuse reads that only a time tells apart. Each comes as its place, its name and the text around it."""
    seen: dict[str, list[str]] = {}
    for place, name, around in reads:
        if moment := [match[0].strip() for match in MOMENT.finditer(f"{name} | {around}")]:
            timeless = heading_key(MOMENT.sub("", re.sub(r"\d+ - (?=\d)", "", name)))  # BMG counts them: "2 - 5 min"
            if seen.setdefault(timeless, moment) != moment:
                raise kinetic(place)


def entries_of(chosen: Iterable[Chosen]) -> Iterator[Entry]:
    """The entries of these grids. Two that nothing tells apart would be a choice, which is the user's."""
    chosen = list(chosen)
    require_one_moment(
        (grid.place, f"{plate} | {target}", " | ".join(grid.heading_lines())) for grid, plate, target, _ in chosen
    )
    seen: dict[tuple[str, str], TitledGrid] = {}
    for grid, plate, target, scale in chosen:
        if grid.fault:
            raise PoolkitError(f"{grid.fault} Put each result under its column number and beside its row letter.")
        first = seen.setdefault((plate, target), grid)
        if first is not grid:
            raise several_results(first.place, "grids", [first.name, f"the one at {grid.place}"])
        source = f'grid "{target}"' if target else grid.name
        for entry in grid.filled:
            yield replace(entry, plate=plate, target=target, scale=scale, source=source)


def left_out(grids: Iterable[TitledGrid]) -> Iterator[str]:
    """A warning for blocks of numbers that nothing explains."""
    for grid in grids:
        yield f"the {grid.name} was not read."
