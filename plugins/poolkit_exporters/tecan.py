"""A Tecan worklist."""

from dataclasses import dataclass
from typing import Annotated

from poolkit.plugin import Exporter, Run, plate_shape, well_position
from poolkit_exporters.common import distinct, plain, pool_plate, sample_plates

_LONGEST = 32


def _position(well: str, plate: int) -> int:
    """Positions count from 1 down the columns: B1 is 2."""
    row, column = well_position(well) or (0, 0)
    return column * plate_shape(plate)[0] + row + 1


@dataclass
class Tecan(Exporter):
    """A .gwl worklist for EVOware and FluentControl. The tip is changed after every dispense."""

    liquid_class: Annotated[str, "the liquid class of every step; the script's own if empty"] = ""
    suffix = ".gwl"

    def __post_init__(self) -> None:
        if plain(self.liquid_class, _LONGEST) != self.liquid_class:
            raise ValueError(f"liquid_class takes up to {_LONGEST} plain characters")

    def export(self, run: Run) -> bytes:
        plates = sample_plates(run)
        racks = distinct(plates.values(), _LONGEST, "sample plates")
        lines = []
        for step in run.transfers():
            rest = f"{step.volume:.2f};{self.liquid_class};;;"
            lines += [
                f"C;{plain(step.sample, 64)} to {plain(step.pool, 64)}",
                f"A;{racks[plates[step.source_plate]]};;;{_position(step.source_well, run.sample_plate)};;{rest}",
                f"D;{pool_plate(step.plate)};;;{_position(step.well, run.plate)};;{rest}",
                "W;",
            ]
        return "".join(line + "\r\n" for line in lines).encode("latin-1")
