"""Putting a design on plates: wells, controls, replicates and volumes."""

import math
from dataclasses import replace

import numpy as np

from poolkit.bench.line_layout import in_lines
from poolkit.core.arrays import pool_sizes, splits
from poolkit.core.design import Design, number_column
from poolkit.core.errors import require
from poolkit.core.positions import plate_for, with_positions
from poolkit.core.run import Run, Well, control_wells
from poolkit.core.text.words import count, listing
from poolkit.core.wells import are_pool_names, holder_noun, tidy_well, wells_by_column
from poolkit.settings.assay_files import model_misfits
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import DefaultNumber, settings_for

WORKING_VOLUMES = {6: 5000.0, 12: 2500.0, 24: 1500.0, 48: 700.0, 96: 300.0, 384: 80.0, 1536: 10.0}
"""What a well of an ordinary plate holds, in µL."""
_TUBE_VOLUME = 1500.0
_HANDY_VOLUMES = (20.0, 10.0, 5.0, 2.0, 1.0)
_LARGE_POOL = 32
_ONE_WELL = DefaultNumber(1)
NO_SAVING = "Pooling saves nothing here"


@documents_options
def lay_out(
    design: Design,
    *,
    plate: int | str | None = None,
    replicates: int = _ONE_WELL,
    controls: int | None = None,
    volume: float | None = None,
    sample_volume: float | None = None,
    well_volume: float | None = None,
    sample_plate: int | str | None = None,
    name: str | None = None,
) -> Run:
    """Give every pool its wells, down the columns of the pool plates, with each plate's controls after its pools.

    Pools that are named after wells stay in those wells and, being the lab's own layout, get controls only on request.

    Parameters:
        design: The design. What is not given comes from the assay file that it was made with.
        {options}

    Returns:
        The Run, for `write_workbook`.

    Example:
        >>> import poolkit
        >>> poolkit.lay_out(poolkit.make_design(96, positives=2), replicates=2)
        <Run: round 1, 96 samples, 44 wells>
    """
    settings = settings_for(locals(), design)
    design = replace(design, routine=settings.routine)
    replicates, controls, holder = settings["replicates"], settings["controls"], settings["sample_plate"]
    sample_volume, well_volume = settings["sample_volume"], settings["well_volume"]
    own_wells = [tidy_well(pool) for pool in design.pools]
    are_names = design.origin.get("pools_are_tubes") or are_pool_names(design.pools)
    keeps_wells = all(own_wells) and len(set(own_wells)) == len(own_wells) and not are_names
    if controls is None:
        controls = 0 if keeps_wells else 1
    plate = plate_for(own_wells if keeps_wells else [], settings["plate"], "plate")
    if design.multichannel:
        wells = in_lines(design.pools, design.multichannel.tips, plate, replicates, controls)
        holder = _as_designed_for(design.multichannel.sample_plate, holder)
    elif keeps_wells:
        wells = _in_own_wells(design, own_wells, plate, replicates, controls)
    else:
        wells = _down_the_columns(design, plate, replicates, controls)

    sample_plate = plate_for(list(design.columns.get("well", ())), holder, "sample_plate")
    capacity = well_volume or WORKING_VOLUMES.get(plate, _TUBE_VOLUME)
    volume = settings["volume"] or _handy_volume(design, replicates, sample_volume, capacity)
    warnings = (
        *design.warnings,
        *_routine_warnings(design),
        *_warnings(design, replicates, volume, sample_volume, capacity),
    )
    return Run(
        design=with_positions(design, sample_plate),
        wells=wells,
        plate=plate,
        sample_plate=sample_plate,
        volume=volume,
        sample_volume=sample_volume,
        well_volume=well_volume,
        warnings=warnings,
        name=settings["name"] or "",
    )


def on_plates(run: Run | Design) -> Run:
    """A run as it is; a bare design with the default layout."""
    return run if isinstance(run, Run) else lay_out(run)


def _as_designed_for(designed: int, given: int | None) -> int:
    require(
        given is None or given == designed,
        f"The strokes of this design are for sample plates of {designed} wells. Give make_design the sample_plate too.",
        "sample_plate",
    )
    return designed


def _handy_volume(design: Design, replicates: int, sample_volume: float | None, capacity: float) -> float:
    """The largest handy volume that every well holds and every sample can give; failing that, the smallest."""
    well_holds = capacity / int(pool_sizes(design.matrix).max())
    sample_gives = (sample_volume or math.inf) / (splits(design.matrix).max() * replicates)
    fits = min(well_holds, sample_gives)
    return next((each for each in _HANDY_VOLUMES if each <= fits), _HANDY_VOLUMES[-1])


def _in_own_wells(design: Design, wells: list[str], plate: int, replicates: int, controls: int) -> tuple[Well, ...]:
    """Each replicate is a copy of the plate."""
    free = [well for well in wells_by_column(plate) if well not in set(wells)]
    require(len(free) >= 2 * controls, f"The matrix leaves {count(len(free), 'well')} for controls.", "controls")
    placed: list[Well] = []
    for copy in range(1, replicates + 1):
        placed += [Well(copy, well, pool) for well, pool in zip(wells, design.pools, strict=True)]
        placed += control_wells(copy, free, controls)
    return tuple(placed)


def _down_the_columns(design: Design, plate: int, replicates: int, controls: int) -> tuple[Well, ...]:
    order = wells_by_column(plate)
    pools = [pool for pool in design.pools for _ in range(replicates)]
    room = plate - 2 * controls
    message = f"A {holder_noun(plate)} of {plate} wells has room for --controls {(plate - 1) // 2} at most."
    require(room > 0, message, "controls")
    wells: list[Well] = []
    for number, start in enumerate(range(0, len(pools), room), start=1):
        here = pools[start : start + room]
        wells += [Well(number, well, pool) for well, pool in zip(order, here, strict=False)]
        wells += control_wells(number, order[len(here) :], controls)
    return tuple(wells)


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
    limit = "--pool-size" if design.protocol.pool_size else "--max-pool-size"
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
            f"Lower --volume or {limit}, or give --well-volume for a deep plate."
        )
    if largest > _LARGE_POOL:
        notes.append(
            f"The largest pool holds {largest} samples, more than {_LARGE_POOL}. A lone positive reads "
            f"{math.log2(largest):.1f} cycles later, so a weak one may be missed. Limit it with {limit}."
        )
    if tests >= len(design.samples) and design.protocol.pool_size != 1:
        notes.append(f"{NO_SAVING}: {count(tests, 'test')} for {count(len(design.samples), 'sample')}.")
    return notes
