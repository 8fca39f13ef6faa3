"""A protocol for an Opentrons OT-2 or Flex."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from poolkit.plugin import Exporter, PoolkitError, Run, Stroke, plate_shape
from poolkit_exporters.common import pool_plate, rendered, sample_plates
from poolkit_exporters.labware import COVERED, LOWEST
from poolkit_exporters.labware_choice import Choice, after_earlier_rounds, for_pools, for_samples
from poolkit_exporters.pictures import picture
from poolkit_exporters.volumes import Draw, draws

_COLUMN, _ROW = 8, 12
_DRY = 3.0
"""mm between the nozzle and the liquid, at the least."""


class _Pipette(NamedTuple):
    """The pipettes for a range of µL, and their filter tips."""

    least: float
    most: float
    single: str
    eight: str | None
    tips: str
    reach: float
    """mm that a tip stands out from the nozzle."""

    @property
    def deepest(self) -> float:
        """mm of liquid that leave the nozzle dry when the tip is at its lowest."""
        return LOWEST + self.reach - _DRY


_PIPETTES = {
    "ot2": (
        _Pipette(1, 20, "p20_single_gen2", "p20_multi_gen2", "opentrons_96_filtertiprack_20ul", 30),
        _Pipette(20, 200, "p300_single_gen2", "p300_multi_gen2", "opentrons_96_filtertiprack_200ul", 50),
        _Pipette(100, 1000, "p1000_single_gen2", None, "opentrons_96_filtertiprack_1000ul", 76),
    ),
    "flex": (
        _Pipette(1, 50, "flex_1channel_50", "flex_8channel_50", "opentrons_flex_96_filtertiprack_50ul", 47),
        _Pipette(5, 1000, "flex_1channel_1000", "flex_8channel_1000", "opentrons_flex_96_filtertiprack_1000ul", 85),
    ),
}
_SLOTS = {
    "ot2": ("1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11"),
    "flex": ("D1", "D2", "D3", "C1", "C2", "C3", "B1", "B2", "B3", "A1", "A2"),
}
_MOUNTS = ("left", "right")
_MOST_POOL_SLOTS = 3
_MOST_SAMPLE_SLOTS = 4
"""Tips get the slots that the plates leave."""
_TIPS_A_RACK = 96


def _channels(stroke: Stroke, pipette: _Pipette) -> int:
    """Those of the pipette that makes a stroke. Eight tips go down only where all eight wells have a transfer."""
    is_whole_column = stroke.channels == len(stroke.transfers) == _COLUMN
    return _COLUMN if is_whole_column and pipette.eight else 1


def _racks(strokes: list[Stroke], pipette: _Pipette, slots: int) -> dict[int, int]:
    """The tip racks of each pipette that is used, by its channels, the 8-channel first."""
    tips = {_COLUMN: 0, 1: 0}
    for stroke in strokes:
        tips[_channels(stroke, pipette)] += len(stroke.transfers)
    racks = {channels: math.ceil(number / _TIPS_A_RACK) for channels, number in tips.items() if number}
    while sum(racks.values()) > slots:
        racks[max(racks, key=racks.__getitem__)] -= 1
    return racks


def _strokes(run: Run) -> list[Stroke]:
    """Each set of pool plates that fits on the deck is finished before the next, so that plates move least."""
    order = {name: index for index, name in enumerate(sample_plates(run))}

    def turn(stroke: Stroke) -> tuple[int, int]:
        first = stroke.transfers[0]
        return (first.plate - 1) // _MOST_POOL_SLOTS, order[first.source_plate]

    return sorted(run.strokes(), key=turn)


def _steps(run: Run, strokes: list[Stroke], pipette: _Pipette) -> Iterator[tuple[list[str], list[tuple[str, ...]]]]:
    """Each stroke's comment lines and transfers. A design of single transfers needs no pictures."""
    names = sample_plates(run)
    for number, stroke in enumerate(strokes, start=1):
        comment = []
        if run.design.multichannel:
            how = "eight at once" if _channels(stroke, pipette) == _COLUMN else "well by well"
            words = str(stroke).encode("ascii", "backslashreplace").decode()
            comment = [f"Stroke {number} of {len(strokes)}, {how}: {' '.join(words.split())}", *picture(run, stroke)]
        yield (
            comment,
            [(t.sample, names[t.source_plate], t.source_well, pool_plate(t.plate), t.well) for t in stroke.transfers],
        )


@dataclass
class Opentrons(Exporter):
    """A Python protocol with a fresh tip for every transfer. It pauses for tips, the bin and plates to be swapped."""

    robot: Annotated[str, "ot2 or flex"] = "ot2"
    mount: Annotated[str, "left or right; of two pipettes, that of the 8-channel"] = "left"
    sample_labware: Annotated[str | None, "load name of the sample plates; one that fits if left out"] = None
    pool_labware: Annotated[str | None, "load name of the pool plates; likewise"] = None
    sample_volume: Annotated[float | None, "µL in each sample's well now; what the workbook says if left out"] = None
    bin: Annotated[int, "tips that the bin takes before a pause to empty it"] = 192
    suffix = ".py"

    def __post_init__(self) -> None:
        if self.robot not in _SLOTS or self.mount not in _MOUNTS:
            raise ValueError("robot must be ot2 or flex, and mount left or right")
        if self.bin < _COLUMN or (self.sample_volume is not None and self.sample_volume <= 0):
            raise ValueError(f"bin must be {_COLUMN} or more, and sample_volume above 0")

    def _pipette(self, volume: float) -> _Pipette:
        """The smallest that moves the volume."""
        for pipette in _PIPETTES[self.robot]:
            if pipette.least <= volume <= pipette.most:
                return pipette
        raise PoolkitError(f"No Opentrons pipette moves {volume:g} µL in one go. Use 1 to 1000 µL.", "exporter")

    def _loading(self, run: Run) -> tuple[_Pipette, list[Draw], Choice, Choice]:
        """The pipette, what it draws, and the labware of the samples and of the pools."""
        pipette, drawn = self._pipette(run.volume), draws(run, self.sample_volume)
        if not drawn:
            raise PoolkitError("No sample is left in any pool, so there is nothing to pipette.", "exporter")
        pools = for_pools(run, self.pool_labware, pipette.reach)
        return pipette, drawn, for_samples(run, self.sample_labware, drawn, pipette.reach, pipette.deepest), pools

    def export(self, run: Run) -> str:
        pipette, drawn, samples, pools = self._loading(run)
        strokes = _strokes(run)

        free = list(_SLOTS[self.robot])
        pool_slots = [free.pop(0) for _ in range(min(run.plates, _MOST_POOL_SLOTS))]
        sample_slots = [free.pop(0) for _ in range(min(len(sample_plates(run)), _MOST_SAMPLE_SLOTS))]
        mounts = sorted(_MOUNTS, key=lambda mount: mount != self.mount)
        pipettes = {}
        for mount, (channels, racks) in zip(mounts, _racks(strokes, pipette, len(free)).items(), strict=False):
            name = pipette.eight if channels == _COLUMN else pipette.single
            pipettes[channels] = name, mount, [free.pop(0) for _ in range(racks)]

        left = (after_earlier_rounds(each, run.volume) for each in drawn)
        return rendered(
            "protocol.py.jinja",
            title=run.title,
            flex=self.robot == "flex",
            volume=float(run.volume),
            notes=list(self._notes(run, pipette, drawn, samples, pools)),
            samples=samples,
            sample_shape=plate_shape(run.sample_plate),
            sample_slots=sample_slots,
            pools=pools,
            pool_shape=plate_shape(run.plate),
            pool_slots=pool_slots,
            pipettes=pipettes,
            tips=pipette.tips,
            bin=self.bin,
            lowest=LOWEST,
            covered=COVERED,
            deepest=pipette.deepest,
            sample_volumes={each.sample: float(each.holds) for each in left if each.holds is not None},
            steps=_steps(run, strokes, pipette),
        )

    def warnings_for(self, run: Run) -> Iterator[str]:
        return self._notes(run, *self._loading(run))

    def _notes(self, run: Run, pipette: _Pipette, drawn: list[Draw], samples: Choice, pools: Choice) -> Iterator[str]:
        yield from dict.fromkeys([*samples.notes, *pools.notes])
        if any(each.earlier and each.holds is not None for each in drawn):
            yield (
                f"The tips' heights assume that earlier rounds also took {run.volume:g} µL a transfer. If not, give "
                "sample_volume for what the samples have now."
            )
        if run.design.multichannel:
            yield from self._pipette_notes(run, pipette)
            yield from self._uneven_notes(run, pipette, drawn, samples)

    def _uneven_notes(self, run: Run, pipette: _Pipette, drawn: list[Draw], samples: Choice) -> Iterator[str]:
        """Eight tips stand at one height, which the emptiest of their wells sets."""
        if not (samples.facts and samples.facts.cone and samples.facts.depth > pipette.deepest):
            return
        holds = {each.sample: each.holds or 0 for each in drawn}
        for stroke in run.strokes():
            volumes = [holds[each.sample] for each in stroke.transfers]
            if _channels(stroke, pipette) == _COLUMN and max(volumes) - min(volumes) > samples.facts.cone / 2:
                yield (
                    f"The samples of a column differ by {max(volumes) - min(volumes):,g} µL ({stroke}). Eight tips "
                    "go as deep as the emptiest needs, so the fullest may wet the pipette. Even them out."
                )
                return

    def _pipette_notes(self, run: Run, pipette: _Pipette) -> Iterator[str]:
        strokes = list(run.strokes())
        if rows := [stroke for stroke in strokes if stroke.channels == _ROW]:
            yield (
                "The OT-2 and the Flex have no 12-channel pipette, so rows go well by well: "
                f"{sum(len(row.transfers) for row in rows):,} single transfers. --channels 8 designs without rows."
            )
        if not pipette.eight:
            yield f"No 8-channel pipette of the OT-2 moves {run.volume:g} µL, so columns go well by well."
        elif len({_channels(stroke, pipette) for stroke in strokes}) > 1:
            yield (
                f"The protocol needs two pipettes: {pipette.eight} on the {self.mount} mount for whole columns, and "
                f"{pipette.single} on the other for the rest."
            )
