"""What a bench sheet lists, as cards: small tables that stand side by side, and that a page break never splits."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

from poolkit.plugin import Run, Stroke, Transfer, Well
from poolkit_exporters.common import holder_noun

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)
_ROWS_OF_A_CARD = 8
"""A column of a plate of 96."""


class Row(NamedTuple):
    """A sample and where it stands, with the wells that get a box to tick."""

    plate: str
    """Its sample plate, unless the row before or the section's heading has said it."""
    well: str
    sample: str
    into: Sequence[str]
    pool: str = ""
    """The names of the wells that it has to itself."""


class PoolCard(NamedTuple):
    """A pool with its wells and its members."""

    name: str
    wells: Sequence[str]
    rows: Sequence[Row]


class StrokeRow(NamedTuple):
    """A stroke. `tips` names the wells that get one, where not all do."""

    number: str
    source: str
    destination: str
    tips: str


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """The items by their key, all in the order in which they came."""
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def pieces(items: Sequence[_Item], size: int) -> list[Sequence[_Item]]:
    """The items, so many at a time."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def _span(wells: Sequence[str]) -> str:
    return f"{wells[0]}–{wells[-1]}" if len(wells) > 1 else wells[0]


def _movement(stroke: Stroke) -> Hashable:
    first = stroke.transfers[0]
    return first.source_plate, stroke.source_wells, first.plate, stroke.wells


class Cards:
    """Makes the cards of one run."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._several_pool_plates = run.plates > 1
        self._wells = grouped((well for well in run.wells if well.pool), lambda well: well.pool)
        self.transfers = list(run.transfers())
        by_pool = grouped(self.transfers, lambda each: each.pool)
        self.members = {
            pool: list({each.sample: each for each in by_pool.get(pool, ())}.values()) for pool in self._wells
        }
        """One transfer for each sample of a pool, however many wells the pool has."""

    def sample_plate(self, name: str) -> str:
        """Such as "sample plate 2". A name that says what it is, such as "Monday rack 1", stands alone."""
        says_so = any(noun in name.casefold() for noun in ("plate", "rack"))
        return name if says_so else f"sample {holder_noun(self._run.sample_plate)} {name}"

    def place(self, well: Well | Transfer) -> str:
        """A well of the pool plates as a deviation may name it: B3, or 2:B3."""
        return f"{well.plate}:{well.well}" if self._several_pool_plates else well.well

    def _plates(self, transfers: Sequence[Transfer], several: bool) -> Iterator[str]:
        """For each transfer, its sample plate where that changes."""
        for name, own in groupby(transfers, lambda each: each.source_plate):
            for index, _ in enumerate(own):
                yield self.sample_plate(name) if several and not index else ""

    def pool(self, name: str, several_sample_plates: bool) -> PoolCard:
        """A pool's members, sample plate by plate."""
        wells = [self.place(well) for well in self._wells[name]]
        members = [each for own in grouped(self.members[name], lambda each: each.source_plate).values() for each in own]
        plates = self._plates(members, several_sample_plates)
        rows = [Row(plate, each.source_well, each.sample, wells) for plate, each in zip(plates, members, strict=True)]
        return PoolCard(name, wells, rows)

    def samples(self, transfers: Sequence[Transfer], several_sample_plates: bool) -> Iterator[list[Row]]:
        """The samples of these transfers with their wells, sample plate by plate."""
        by_plate = grouped(transfers, lambda each: each.source_plate).values()
        steps = [step for own in by_plate for step in grouped(own, lambda each: each.sample).values()]
        for card in pieces(steps, _ROWS_OF_A_CARD):
            plates = self._plates([step[0] for step in card], several_sample_plates)
            yield [self._sample(plate, step) for plate, step in zip(plates, card, strict=True)]

    def _sample(self, plate: str, step: Sequence[Transfer]) -> Row:
        own = dict.fromkeys(each.pool for each in step if len(self.members[each.pool]) == 1)
        first = step[0]
        own.pop(first.sample, None)
        return Row(plate, first.source_well, first.sample, [self.place(each) for each in step], ", ".join(own))

    def strokes(self) -> Iterator[tuple[str, Sequence[StrokeRow]]]:
        """Cards with their headings. Strokes keep the numbers of the Pipetting sheet, by which a spill is recorded."""
        run = self._run
        numbers = {_movement(each): str(number) for number, each in enumerate((run.planned or run).strokes(), start=1)}

        def heading(stroke: Stroke) -> str:
            first = stroke.transfers[0]
            tips = f"{stroke.channels} tips" if stroke.channels > 1 else "1 tip"
            return f"{tips}: {self.sample_plate(first.source_plate)} → pool plate {first.plate}"

        def row(stroke: Stroke) -> StrokeRow:
            used = [each.source_well for each in stroke.transfers]
            tips = ", ".join(used) if len(used) < stroke.channels else ""
            return StrokeRow(numbers.get(_movement(stroke), ""), _span(stroke.source_wells), _span(stroke.wells), tips)

        for title, own in groupby(run.strokes(), heading):
            for card in pieces([row(stroke) for stroke in own], _ROWS_OF_A_CARD):
                yield title, card
