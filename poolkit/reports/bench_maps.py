"""The plates as they are to be pipetted, for the workbook and the page alike."""

from poolkit.core.arrays import rows_of
from poolkit.core.design import Design
from poolkit.core.run import Run, Well, wells_of_pools
from poolkit.reports.plate_maps import PlateMap, Spot, sample_maps


def lone_samples(design: Design) -> dict[str, str]:
    """The id that each pool of one sample bears, unless that is its name already."""
    members = zip(design.pools, rows_of(design.matrix.T), strict=True)
    alone = {pool: design.samples[rows[0]] for pool, rows in members if len(rows) == 1}
    return {pool: sample for pool, sample in alone.items() if sample != pool}


def _pool_maps(run: Run, spots: list[Spot]) -> list[PlateMap]:
    plates: list[dict[str, Spot]] = [{} for _ in range(run.plates)]
    for well, spot in zip(run.wells, spots, strict=True):
        plates[well.plate - 1][well.well] = spot
    return [PlateMap(f"Pool plate {number}", run.plate, each) for number, each in enumerate(plates, start=1)]


def pool_plates(run: Run, lone_style: str = "pool") -> list[PlateMap]:
    """The pools and controls. A well of one sample bears its id, with the pool's name under it."""
    alone = lone_samples(run.design)

    def spot(well: Well) -> Spot:
        if well.pool in alone:
            return Spot(alone[well.pool], lone_style, f"({well.pool})")
        return Spot(well.label, f"{well.control} control" if well.control else "pool")

    return _pool_maps(run, [spot(well) for well in run.wells])


def sample_plates(run: Run) -> list[PlateMap]:
    """This round's samples. Under one that goes into a single pool stand that pool and its wells."""
    design, several = run.design, run.plates > 1
    into = [  # without a space, so that a sheet makes its wells wide enough
        f"{pool}→" + ",".join(f"{well.plate}:{well.well}" if several else well.well for well in wells)
        for pool, wells in wells_of_pools(run).items()
    ]
    spots = [
        Spot(sample, "sample", into[pools[0]] if len(pools) == 1 else "")
        for sample, pools in zip(design.samples, rows_of(design.matrix), strict=True)
    ]
    return sample_maps(design, run.sample_plate, spots)
