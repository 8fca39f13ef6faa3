"""A protocol for an Opentrons OT-2 or Flex."""

import math
from dataclasses import dataclass
from importlib.resources import files
from typing import Annotated

from poolkit.plugin import Exporter, PoolkitError, Run
from poolkit_exporters.common import pool_plate, sample_plates

_LABWARE = {
    6: "corning_6_wellplate_16.8ml_flat",
    12: "corning_12_wellplate_6.9ml_flat",
    24: "corning_24_wellplate_3.4ml_flat",
    48: "corning_48_wellplate_1.6ml_flat",
    96: "corning_96_wellplate_360ul_flat",
    384: "corning_384_wellplate_112ul_flat",
}
_PIPETTES = {  # the least µL, the most µL that a filter tip takes, the pipette and its tips
    "ot2": (
        (1, 20, "p20_single_gen2", "opentrons_96_filtertiprack_20ul"),
        (20, 200, "p300_single_gen2", "opentrons_96_filtertiprack_200ul"),
        (100, 1000, "p1000_single_gen2", "opentrons_96_filtertiprack_1000ul"),
    ),
    "flex": (
        (1, 50, "flex_1channel_50", "opentrons_flex_96_filtertiprack_50ul"),
        (5, 1000, "flex_1channel_1000", "opentrons_flex_96_filtertiprack_1000ul"),
    ),
}
_SLOTS = {
    "ot2": ("1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11"),
    "flex": ("D1", "D2", "D3", "C1", "C2", "C3", "B1", "B2", "B3", "A1", "A2"),
}
_MOST_POOL_SLOTS = 3
_MOST_SAMPLE_SLOTS = 4
"""Tips get the slots that the plates leave."""
_TIPS_A_RACK = 96


@dataclass
class Opentrons(Exporter):
    """A Python protocol with a fresh tip for every transfer. It pauses for more tips and for plates to be swapped."""

    robot: Annotated[str, "ot2 or flex"] = "ot2"
    mount: Annotated[str, "left or right"] = "left"
    sample_labware: Annotated[str | None, "load name of the sample plates; a flat Corning plate if left out"] = None
    pool_labware: Annotated[str | None, "load name of the pool plates; likewise"] = None
    suffix = ".py"

    def __post_init__(self) -> None:
        if self.robot not in _SLOTS or self.mount not in ("left", "right"):
            raise ValueError("robot must be ot2 or flex, and mount left or right")

    def _pipette(self, volume: float) -> tuple[str, str]:
        """The smallest pipette that moves the volume, and its tips."""
        for least, most, pipette, tips in _PIPETTES[self.robot]:
            if least <= volume <= most:
                return pipette, tips
        raise PoolkitError(f"No Opentrons pipette moves {volume:g} µL in one go. Use 1 to 1000 µL.", "exporter")

    def _labware(self, run: Run) -> tuple[str, str]:
        """The load names of the sample plates and of the pool plates."""
        samples = self.sample_labware or _LABWARE.get(run.sample_plate)
        pools = self.pool_labware or _LABWARE.get(run.plate)
        if samples is None or pools is None:
            raise PoolkitError("Opentrons has no 1536-well plate. Give sample_labware or pool_labware.", "exporter")
        return samples, pools

    def export(self, run: Run) -> str:
        from jinja2 import Environment, StrictUndefined

        pipette, tips = self._pipette(run.volume)
        labware = self._labware(run)
        names = sample_plates(run)
        order = {name: index for index, name in enumerate(names)}
        # Each set of pool plates that fits on the deck is finished before the next, so that plates move least.
        steps = sorted(run.transfers(), key=lambda t: ((t.plate - 1) // _MOST_POOL_SLOTS, order[t.source_plate]))
        slots = _SLOTS[self.robot]
        pools = min(run.plates, _MOST_POOL_SLOTS)
        samples = min(len(names), _MOST_SAMPLE_SLOTS)
        racks = math.ceil(len(steps) / _TIPS_A_RACK)
        environment = Environment(undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True)
        environment.filters["literal"] = ascii  # every value enters the script as a Python literal
        return environment.from_string(files(__package__).joinpath("protocol.py.jinja").read_text("utf-8")).render(
            flex=self.robot == "flex",
            mount=self.mount,
            volume=float(run.volume),
            pipette=pipette,
            tips=tips,
            labware=labware,
            pool_slots=list(slots[:pools]),
            sample_slots=list(slots[pools : pools + samples]),
            tip_slots=list(slots[pools + samples :][:racks]),
            transfers=[(t.sample, names[t.source_plate], t.source_well, pool_plate(t.plate), t.well) for t in steps],
        )
