"""Putting a design on plates: wells, controls, replicates and volumes."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from poolkit.core.arrays import pool_sizes, splits
from poolkit.core.design import Design, number_column
from poolkit.core.errors import require, require_whole
from poolkit.core.run import Run, Well
from poolkit.core.wells import are_pool_names, plate_shape, smallest_plate, tidy_well, wells_by_column
from poolkit.core.words import count, listing
from poolkit.registry.assay_files import model_misfits
from poolkit.registry.routines import with_designs_routine

WORKING_VOLUMES = {6: 5000.0, 12: 2500.0, 24: 1500.0, 48: 700.0, 96: 300.0, 384: 80.0, 1536: 10.0}
"""What a well of an ordinary plate holds, in µL."""
_HANDY_VOLUMES = (20.0, 10.0, 5.0, 2.0, 1.0)
_LARGE_POOL = 32
NO_SAVING = "Pooling saves nothing here"


@with_designs_routine
def lay_out(
    design: Design,
    *,
    plate: int | None = None,
    replicates: int = 1,
    controls: int | None = None,
    volume: float | None = None,
    sample_volume: float | None = None,
    well_volume: float | None = None,
    sample_plate: int | None = None,
) -> Run:
    """Give every pool its wells, down the columns of plates of `plate` wells (96 by default).

    Each plate gets `controls` pairs of control wells after its pools (one by default). Pools named after wells stay
    in those wells and, being the lab's own layout, get controls only on request. Volumes are in µL: `volume` goes
    from a sample into each of its wells, `sample_volume` is what a sample has, and `well_volume` what a well holds.
    What is not given comes from the assay file that the design was made with.
    """
    require_whole(replicates, "replicates", 1, 24)
    for name, value in (("volume", volume), ("sample_volume", sample_volume), ("well_volume", well_volume)):
        require(value is None or 0 < value < 1e6, f"--{name.replace('_', '-')} must be a number of µL above 0.", name)
    own_wells = [tidy_well(pool) for pool in design.pools]
    keeps_wells = all(own_wells) and len(set(own_wells)) == len(own_wells) and not are_pool_names(design.pools)
    if controls is None:
        controls = 0 if keeps_wells else 1
    require_whole(controls, "controls", 0, 48)
    plate = _plate_for(own_wells if keeps_wells else [], plate, "plate")
    if keeps_wells:
        wells = _in_own_wells(design, own_wells, plate, replicates, controls)
    else:
        wells = _down_the_columns(design, plate, replicates, controls)

    sample_plate = _plate_for(list(design.columns.get("well", ())), sample_plate, "sample_plate")
    capacity = well_volume or WORKING_VOLUMES[plate]
    volume = volume or _handy_volume(design, replicates, sample_volume, capacity)
    warnings = (
        *design.warnings,
        *_routine_warnings(design),
        *_warnings(design, replicates, volume, sample_volume, capacity),
    )
    placed = _with_positions(design, sample_plate)
    return Run(design=placed, wells=wells, plate=plate, sample_plate=sample_plate, volume=volume, warnings=warnings)


def on_plates(run: Run | Design) -> Run:
    """A run as it is; a bare design with the default layout."""
    return run if isinstance(run, Run) else lay_out(run)


def _handy_volume(design: Design, replicates: int, sample_volume: float | None, capacity: float) -> float:
    """The largest handy volume that every well holds and every sample can give; failing that, the smallest."""
    well_holds = capacity / int(pool_sizes(design.matrix).max())
    sample_gives = (sample_volume or math.inf) / (splits(design.matrix).max() * replicates)
    fits = min(well_holds, sample_gives)
    return next((each for each in _HANDY_VOLUMES if each <= fits), _HANDY_VOLUMES[-1])


def _plate_for(wells: list[str], given: int | None, field: str) -> int:
    if given is None:
        return smallest_plate(wells, 96)
    plate_shape(given, field)
    needed = smallest_plate(wells, given)
    outside = sorted(set(wells) - set(wells_by_column(given)))
    message = (
        f"A plate of {given} wells has no {listing(outside, 4)}. --{field.replace('_', '-')} {needed} is possible."
    )
    require(not outside, message, field)
    return given


def _control_wells(plate: int, free: list[str], pairs: int) -> list[Well]:
    """The negative controls come first, so that they stand between the pools and the positive ones."""
    kinds = ["negative"] * pairs + ["positive"] * pairs
    return [Well(plate, well, control=kind) for well, kind in zip(free, kinds, strict=False)]


def _in_own_wells(design: Design, wells: list[str], plate: int, replicates: int, controls: int) -> tuple[Well, ...]:
    """Each replicate is a copy of the plate."""
    free = [well for well in wells_by_column(plate) if well not in set(wells)]
    require(len(free) >= 2 * controls, f"The matrix leaves {count(len(free), 'well')} for controls.", "controls")
    placed: list[Well] = []
    for copy in range(1, replicates + 1):
        placed += [Well(copy, well, pool) for well, pool in zip(wells, design.pools, strict=True)]
        placed += _control_wells(copy, free, controls)
    return tuple(placed)


def _down_the_columns(design: Design, plate: int, replicates: int, controls: int) -> tuple[Well, ...]:
    order = wells_by_column(plate)
    pools = [pool for pool in design.pools for _ in range(replicates)]
    room = plate - 2 * controls
    require(room > 0, f"A plate of {plate} wells has room for --controls {(plate - 1) // 2} at most.", "controls")
    wells: list[Well] = []
    for number, start in enumerate(range(0, len(pools), room), start=1):
        here = pools[start : start + room]
        wells += [Well(number, well, pool) for well, pool in zip(order, here, strict=False)]
        wells += _control_wells(number, order[len(here) :], controls)
    return tuple(wells)


def _with_positions(design: Design, plate: int) -> Design:
    """The design with a plate and a well for every sample. Without wells of their own they fill plates in order."""
    plates = design.columns.get("plate", ())
    wells = design.columns.get("well")
    order = wells_by_column(plate)
    origin = design.origin.copy()
    if not any(plates):
        plates = tuple(str(1 if wells else 1 + index // plate) for index in range(len(design.samples)))
    if not wells:
        filled = Counter(plates)
        fullest = max(filled, key=filled.__getitem__)
        message = f'Sample plate "{fullest}" has {filled[fullest]} samples and {plate} wells. Give --sample-plate.'
        require(filled[fullest] <= plate, message, "sample_plate")
        free = {name: iter(order) for name in filled}
        wells = tuple(next(free[name]) for name in plates)
        origin["wells"] = "Assigned by poolkit in the order of the list, down the columns: A1, B1, ..."
        origin["wells_assigned"] = True
    others = {name: cells for name, cells in design.columns.items() if name not in ("plate", "well")}
    columns = {"plate": tuple(name or "1" for name in plates), "well": wells, **others}
    return replace(design, columns=columns, origin=origin)


def _routine_warnings(design: Design) -> list[str]:
    """A model that was given as a flag may not suit the rest of the routine."""
    routine = design.routine
    if not routine.options:
        return []
    misfits = [f"{routine.name}: {cause}" for _, cause in model_misfits(routine.options, design.model)]
    return [*routine.warnings, *misfits]


def _warnings(
    design: Design, replicates: int, volume: float, sample_volume: float | None, capacity: float
) -> list[str]:
    notes = []
    sizes = pool_sizes(design.matrix)
    largest = int(sizes.max())
    tests = len(sizes) * replicates
    needed = splits(design.matrix) * replicates * volume
    has = number_column(design, "volume")
    has = np.where(np.isnan(has), sample_volume or np.inf, has)
    short = np.flatnonzero(needed > has + 1e-9)
    if len(short):
        cases = [f"{design.samples[index]} (needs {needed[index]:g} µL, has {has[index]:g})" for index in short]
        notes.append(f"Too little volume: {listing(cases, 5)}. Lower --volume or --max-splits.")
    if largest * volume > capacity + 1e-9:
        notes.append(
            f"Pool {design.pools[sizes.argmax()]} would overflow its well: {largest} × {volume:g} µL = "
            f"{largest * volume:g} µL, and a well holds {capacity:g}. "
            "Lower --volume or --max-pool-size, or give --well-volume for a deep plate."
        )
    if largest > _LARGE_POOL:
        notes.append(
            f"The largest pool holds {largest} samples, more than {_LARGE_POOL}. A lone positive reads "
            f"{math.log2(largest):.1f} cycles later, so a weak one may be missed. Limit it with --max-pool-size."
        )
    if tests >= len(design.samples):
        notes.append(f"{NO_SAVING}: {count(tests, 'test')} for {count(len(design.samples), 'sample')}.")
    return notes
