"""Samples by line, which is a column or row that a multichannel pipette takes at once, and designs of whole lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, Matrix, as_matrix, from_rows, rows_of
from poolkit.core.constructions import Code
from poolkit.core.design import Columns
from poolkit.core.errors import require
from poolkit.core.multichannel import COLUMN, LINED_UP_PLATES, ROW, Multichannel, Tip, line_and_tip
from poolkit.core.positions import placed, plate_for
from poolkit.core.wells import holder_noun

NOUNS = {COLUMN: "column", ROW: "row"}
EMPTY = -1


@dataclass(frozen=True, eq=False)
class Lines:
    """The columns, or the rows, that hold a sample; grid by grid."""

    samples: Array
    """By line and tip: the sample's index, or EMPTY."""
    grid: Array
    """By line: its grid of 8 by 12, counted over all sample plates."""
    number: Array
    """By line: its place in that grid."""

    @property
    def channels(self) -> int:
        return int(self.samples.shape[1])

    def __len__(self) -> int:
        return len(self.samples)

    def among(self, chosen: Array) -> "Lines":
        return Lines(self.samples[chosen], self.grid[chosen], self.number[chosen])


@dataclass(frozen=True, eq=False)
class Deck:
    """The sample plates as they stand, for each pipette that the lab has."""

    samples: int
    sample_plate: int
    kinds: tuple[Lines, ...]

    @property
    def grids(self) -> int:
        return int(self.kinds[0].grid.max()) + 1


def _lines(plates: Sequence[str], wells: Sequence[str], size: int, channels: int) -> Lines:
    reached = {well: line_and_tip(well, size, channels) for well in set(wells)}
    grids: dict[tuple[str, int], int] = {}
    places = []
    for plate, well in zip(plates, wells, strict=True):
        line, tip = reached[well]
        places.append((grids.setdefault((plate, line.grid), len(grids)), line.number, tip))
    table = np.array(places)
    lines, line_of_sample = np.unique(table[:, :2], axis=0, return_inverse=True)
    samples = np.full((len(lines), channels), EMPTY)
    samples[line_of_sample.ravel(), table[:, 2]] = np.arange(len(table))
    return Lines(samples, lines[:, 0], lines[:, 1])


def deck_of(columns: Columns, samples: int, sample_plate: int | None, channels: Sequence[int]) -> Deck:
    """The lines of a sample list, from its own plates and wells or from those that `lay_out` will give it."""
    size = plate_for(columns.get("well", ()), sample_plate, "sample_plate")
    require(
        size in LINED_UP_PLATES,
        f"The tips of a multichannel pipette do not line up with a sample {holder_noun(size)} of {size} wells. Move "
        "the samples into plates of 96 first and list those wells, or leave out --channels.",
        "channels",
    )
    where, _ = placed(columns, samples, size)
    return Deck(samples, size, tuple(_lines(where["plate"], where["well"], size, each) for each in channels))


@dataclass(frozen=True, eq=False)
class LinePooling:
    """Which sample lines go into which pool lines."""

    lines: Lines
    matrix: Matrix


@dataclass(frozen=True)
class StrokeCode(Code):
    """A design of whole lines, finished: it has a row for each sample and no pool that is empty or too large."""

    tips: tuple[Tip, ...] = ()


def _within(pooling: LinePooling, largest: int) -> list[list[int]]:
    """The members of each pool line, with one that would overfill a pool divided evenly."""
    pool_lines = []
    for members in filter(None, rows_of(pooling.matrix.T)):
        fullest = (pooling.lines.samples[members] != EMPTY).sum(axis=0).max()
        parts = 1 if fullest <= largest else -(-len(members) // largest)
        pool_lines += [part.tolist() for part in np.array_split(members, parts)]
    return pool_lines


def stroke_code(poolings: Sequence[LinePooling], samples: int, largest: int | None) -> StrokeCode:
    """The design that results from pooling these lines, without a name. Each tip that meets a sample makes a pool."""
    pools: list[Array] = []
    tips = []
    for pooling in sorted(poolings, key=lambda each: each.lines.channels):
        for line, members in enumerate(_within(pooling, largest or samples)):
            for tip, under_it in enumerate(pooling.lines.samples[members].T):
                if (under_it != EMPTY).any():
                    pools.append(under_it[under_it != EMPTY])
                    tips.append(Tip(pooling.lines.channels, line, tip))
    return StrokeCode(as_matrix(from_rows(pools, samples).T), "", ordered=True, tips=tuple(tips))


def tips_for_testing_alone(deck: Deck, copies: int) -> tuple[Tip, ...]:
    """Where each pool stands when every sample is tested alone, in `copies` wells."""
    lines = min(deck.kinds, key=len)
    line, tip = np.nonzero(lines.samples != EMPTY)
    in_order = np.argsort(lines.samples[line, tip])
    places = zip(line[in_order].tolist(), tip[in_order].tolist(), strict=True)
    return tuple(Tip(lines.channels, number * copies + copy, tip) for number, tip in places for copy in range(copies))


def strokes_of(deck: Deck, matrix: Matrix, multichannel: Multichannel) -> int:
    """How many strokes a design takes: one for each sample line and pool line that have a sample in common."""
    tips = np.array(multichannel.tips)
    sample, pool = matrix.nonzero()
    strokes = 0
    for lines in deck.kinds:
        line_of_sample = np.zeros(deck.samples + 1, int)  # the last is for EMPTY
        line_of_sample[lines.samples] = np.arange(len(lines))[:, None]
        own = tips[pool, 0] == lines.channels
        strokes += len(np.unique(line_of_sample[sample[own]] * len(tips) + tips[pool[own], 1]))
    return strokes
