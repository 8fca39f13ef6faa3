"""The plates as they are to be pipetted, for the workbook and the page alike."""

from poolkit.core.run import Run
from poolkit.reports.plate_maps import PlateMap, Spot, _pool_maps, _sample_maps


def pool_plates(run: Run) -> list[PlateMap]:
    """The pools and controls."""
    return _pool_maps(run, [Spot(w.label, f"{w.control} control" if w.control else "pool") for w in run.wells])


def sample_plates(run: Run) -> list[PlateMap]:
    """This round's samples."""
    return _sample_maps(run.design, run.sample_plate, [Spot(sample, "sample") for sample in run.design.samples])
