"""Labware for an Opentrons run: one that has the layout's shape, holds its volumes and lets the tips reach them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from poolkit.plugin import PoolkitError, Run, plate_shape
from poolkit_exporters.common import holder, some
from poolkit_exporters.labware import CHOICES, LABWARE, LOWEST, Labware
from poolkit_exporters.volumes import Draw, fullest_pool, lacking

_ROOM_FOR_A_TIP = 0.9
"""The share of a pool's well that is filled, where there is a choice."""
_BARE_NOZZLE = 15.0
"""mm that a nozzle may go below a well's rim without remark."""


@dataclass(frozen=True)
class Choice:
    """A load name, and what the user should know about it."""

    name: str
    notes: Sequence[str]

    @property
    def facts(self) -> Labware | None:
        """None for labware that only the robot knows."""
        return LABWARE.get(self.name)


def _candidates(named: str | None, plate: int, key: str) -> list[str]:
    shape = plate_shape(plate)
    if named in LABWARE and LABWARE[named].shape != shape:
        rows, columns = LABWARE[named].shape
        flag = "--plate" if key == "pool_labware" else "--sample-plate"
        raise PoolkitError(
            f"{key}={named} has {rows}x{columns} wells, and the run is laid out on {holder(plate)}. Name other "
            f"labware, or design the run with {flag} {rows}x{columns}.",
            "exporter",
        )
    names = [named] if named else [name for name, each in CHOICES.items() if each.shape == shape]
    if not names:
        raise PoolkitError(
            f"Opentrons has no standard labware for {holder(plate)}. Give {key}, the load name of your own "
            "definition, or design the run on a plate or on racks of 2x3, 3x5 or 4x6.",
            "exporter",
        )
    return names


def _unknown(name: str) -> Choice:
    note = (
        f"poolkit does not know the labware {name}. The protocol checks its shape and volumes when the robot "
        "loads it, and takes its wells' walls to be straight."
    )
    return Choice(name, [note])


def _notes(name: str, names: Sequence[str], key: str, cause: str, reach: float) -> Iterator[str]:
    """What was chosen is not what a lab may take for granted, or is deeper than the tips."""
    tubes = [each for each in names if "tuberack" in each]
    if name != names[0]:
        yield f"The protocol loads {name}, since {cause}. Put that on the deck, or name yours with {key}."
    elif tubes and name not in tubes:
        yield f"The protocol loads the plate {name}. For tubes, give {key}={tubes[0]} or the like."
    inside = LABWARE[name].depth - LOWEST - reach
    if inside > _BARE_NOZZLE:
        yield (
            f"The tips are shorter than the wells of {name}: the pipette itself goes up to {inside:.0f} mm into them. "
            "Try with water that it touches no wall."
        )


def for_pools(run: Run, named: str | None, reach: float) -> Choice:
    """The pools' labware. `reach` is the mm that a tip stands out from its nozzle."""
    names = _candidates(named, run.plate, "pool_labware")
    if names[0] not in LABWARE:
        return _unknown(names[0])
    pool, samples = fullest_pool(run)
    fill = samples * run.volume
    gets = f"pool {pool} gets {samples} × {run.volume:g} = {fill:,g} µL"
    holding = [name for name in names if LABWARE[name].capacity >= fill - 1e-9]
    if not holding:
        largest = max(names, key=lambda name: LABWARE[name].capacity)
        raise PoolkitError(
            f"The pools would overflow: {gets}, and a well of {largest} holds {LABWARE[largest].capacity:,g}. Name "
            "deeper pool_labware, or design the run with a lower --volume.",
            "exporter",
        )
    wanted = max(fill / _ROOM_FOR_A_TIP, run.well_volume or 0)
    roomy = [name for name in holding if LABWARE[name].capacity >= wanted]
    name = roomy[0] if roomy else max(holding, key=lambda name: LABWARE[name].capacity)
    cause = f"the run is for wells of {wanted:,g} µL" if wanted == run.well_volume else gets
    notes = list(_notes(name, names, "pool_labware", cause, reach))
    if fill > _ROOM_FOR_A_TIP * LABWARE[name].brim:
        notes.append(f"The wells of {name} may spill when a tip enters: {gets}.")
    return Choice(name, notes)


def _volume_range(name: str, unknown: Sequence[Draw], volume: float, deepest: float) -> str:
    """What a sample must hold for a tip that goes to the bottom."""
    labware = LABWARE[name]
    least = max(each.times for each in unknown) * volume + labware.dead
    note = (
        f"No volume is given for {some([each.sample for each in unknown])}. Tips go to the bottom of {name}, where "
        f"{labware.dead:,g} µL stay out of reach, so each should hold at least {least:,g} µL"
    )
    if labware.depth > deepest:
        note += f", and more than {math.floor(labware.cone or 0):,} µL may wet the pipette"
    return f"{note}. Give sample_volume to have this checked."


def for_samples(run: Run, named: str | None, drawn: Sequence[Draw], reach: float, deepest: float) -> Choice:
    """The samples' labware. `deepest` is the mm of liquid that leave the nozzle dry when the tip is at the bottom."""
    names = _candidates(named, run.sample_plate, "sample_labware")
    if names[0] not in LABWARE:
        return _unknown(names[0])
    fullest = max(drawn, key=lambda each: max(each.holds or 0, each.times * run.volume))
    most = max(fullest.holds or 0, fullest.times * run.volume)
    takes = f"sample {fullest.sample} {'has' if most == fullest.holds else 'must give'} {most:,g} µL"
    busiest = max((each.times for each in drawn if each.holds is None), default=0) * run.volume
    holding = [name for name in names if LABWARE[name].capacity >= max(most, busiest + LABWARE[name].dead)]
    if not holding:
        largest = max(names, key=lambda name: LABWARE[name].capacity)
        raise PoolkitError(
            f"The samples do not fit: {takes}, and a well of {largest} holds {LABWARE[largest].capacity:,g}, of which "
            f"{LABWARE[largest].dead:,g} are out of reach. Name other sample_labware, give sample_volume for what is "
            "in the wells, or design the run with a lower --volume.",
            "exporter",
        )
    left = [after_earlier_rounds(each, run.volume) for each in drawn]
    reaching = [name for name in holding if not lacking(left, run.volume, LABWARE[name].dead)]
    name = reaching[0] if reaching else min(holding, key=lambda name: LABWARE[name].dead)
    dead = LABWARE[name].dead
    if short := lacking(drawn, run.volume, dead):
        raise PoolkitError(
            f"The tips would draw air, since {dead:,g} µL stay out of reach in {name}: {short}. Design the run with a "
            "lower --volume, name narrower sample_labware, or top the samples up and give sample_volume.",
            "exporter",
        )
    usual = f"{names[0]} leaves {LABWARE[names[0]].dead:,g} µL out of reach"
    cause = usual if names[0] in holding else takes
    notes = list(_notes(name, names, "sample_labware", cause, reach))
    if short := lacking(left, run.volume, dead):
        notes.append(f"After the earlier rounds, the tips may draw air: {short}. Look into these wells first.")
    if unknown := [each for each in drawn if each.holds is None]:
        notes.append(_volume_range(name, unknown, run.volume, deepest))
    return Choice(name, notes)


def after_earlier_rounds(draw: Draw, volume: float) -> Draw:
    """With what the sample has left, if earlier rounds took `volume` each time. A run does not record that."""
    if draw.holds is None:
        return draw
    return draw._replace(holds=max(draw.holds - draw.earlier * volume, 0), earlier=0)
