"""A page to print and to pipette from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from poolkit.plugin import Exporter, Run, Transfer, Well, plate_shape, well_name
from poolkit_exporters.bench_cards import Cards, Row, grouped, pieces
from poolkit_exporters.common import holder_noun, rendered

# Lengths are in mm. They only choose how many cards stand side by side: what is wider than its estimate wraps.
_PAGE_WIDTH = 192.0
"""Of A4 within the margins. US Letter is wider."""
_LETTER = 1.8
_BOX = 4.8
_MAP_WELL = 7.0
_AROUND_A_CARD = 4.0
_MOST_ACROSS = 4
_LONGEST_ON_A_LINE = 32
"""Longer ids wrap rather than widen every card."""
_TALLEST_POOL = 16
"""A pool of more samples takes the page's width, and has columns."""


class _Section(NamedTuple):
    kind: str
    source: str
    """The sample plate that all of it comes from, if there is just one."""
    cards: Sequence[Any]
    across: int


class _Map(NamedTuple):
    title: str
    columns: Sequence[int]
    rows: list[tuple[str, list[Well | None]]]
    controls: Sequence[Well]


def _width(texts: Iterable[str]) -> float:
    return _LETTER * min(max(map(len, texts), default=0), _LONGEST_ON_A_LINE)


def _across(width: float) -> int:
    return min(max(int(_PAGE_WIDTH // (width + _AROUND_A_CARD)), 1), _MOST_ACROSS)


def _sample_width(rows: Sequence[Row]) -> float:
    return _width(row.well for row in rows) + _width(row.sample for row in rows)


def _strips(lines: Sequence[Sequence[Well | None]]) -> list[Sequence[int]]:
    """The columns of a plate, in as few parts as fit the page."""
    widths = [max(_width(well.pool for well in column if well), _MAP_WELL) for column in zip(*lines, strict=True)]
    for size in (len(widths), 24, 12, 6):
        if _MAP_WELL + max(map(sum, pieces(widths, size))) <= _PAGE_WIDTH:
            break
    return pieces(range(len(widths)), size)


def _maps(run: Run) -> Iterator[_Map]:
    """A plate that is too wide for the page comes in strips, without those that are empty."""
    rows, columns = plate_shape(run.plate)
    for number, wells in grouped(run.wells, lambda well: well.plate).items():
        used = {well.well: well for well in wells}
        lines = [[used.get(well_name(row, column)) for column in range(columns)] for row in range(rows)]
        for strip in _strips(lines):
            grid = [(well_name(row, 0)[:-1], [line[each] for each in strip]) for row, line in enumerate(lines)]
            if here := {well for _, line in grid for well in line if well}:
                controls = [well for well in wells if well.control and well in here]
                yield _Map(f"Pool {holder_noun(run.plate)} {number}", [each + 1 for each in strip], grid, controls)


def _source(cards: Cards, transfers: Iterable[Transfer]) -> str:
    plates = {each.source_plate for each in transfers}
    return cards.sample_plate(plates.pop()) if len(plates) == 1 else ""


def _pools(kind: str, cards: Cards, pools: Sequence[str]) -> _Section:
    """As "pools" they have ids and boxes; as "members" only their samples' wells."""
    source = _source(cards, (each for pool in pools for each in cards.members[pool]))
    made = [cards.pool(pool, not source) for pool in pools]
    if kind == "pools":
        boxes = max((len(card.wells) for card in made), default=0)
        width = _BOX * boxes + _sample_width([row for card in made for row in card.rows])
    else:
        lines = ([card.name, *card.wells, *(row.plate + row.well for row in card.rows)] for card in made)
        width = _LETTER * max((len(" ".join(line)) for line in lines), default=0)
    return _Section(kind, source, made, _across(width))


def _samples(kind: str, cards: Cards, transfers: Sequence[Transfer]) -> _Section:
    """As "samples" and "alone" they have their wells and boxes; as "places" they only say where they stand."""
    source = _source(cards, transfers)
    made = list(cards.samples(transfers, not source))
    rows = [row for card in made for row in card]
    width = _sample_width(rows)
    if kind != "places":
        width += max((sum(_BOX + _LETTER * len(well) for well in row.into) for row in rows), default=0)
        width += _width(row.pool for row in rows)
    return _Section(kind, source, made, _across(width))


def _has_plain_pools(run: Run) -> bool:
    """Whether no sample was meant to be mixed into two pools."""
    matrix = (run.planned or run).design.matrix
    return bool((matrix @ (matrix.sum(axis=0) > 1).astype(int)).max() <= 1)


def _sections(run: Run) -> list[_Section]:
    """What is followed comes first, in the order that takes each tube into the hand once."""
    cards = Cards(run)
    shared = [pool for pool, members in cards.members.items() if len(members) != 1]
    if run.design.multichannel:
        strokes = _Section("strokes", "", list(cards.strokes()), 3)
        return [strokes, _samples("places", cards, cards.transfers), _pools("members", cards, list(cards.members))]
    if _has_plain_pools(run):
        alone = [each for each in cards.transfers if len(cards.members[each.pool]) == 1]
        return [_pools("pools", cards, shared), _samples("alone", cards, alone)]
    return [_samples("samples", cards, cards.transfers), _pools("members", cards, shared)]


@dataclass
class BenchSheet(Exporter):
    """A page to print and pipette from: the pools and their samples, boxes to tick, the controls and the plate map."""

    suffix = ".html"

    def export(self, run: Run) -> str:
        return rendered(
            "bench_sheet.html.jinja",
            run=run,
            noun=holder_noun(run.plate),
            maps=list(_maps(run)),
            sections=[section for section in _sections(run) if section.cards],
            map_well=_MAP_WELL,
            tallest_pool=_TALLEST_POOL,
        )
