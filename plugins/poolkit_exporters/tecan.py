"""A Tecan worklist."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from poolkit.plugin import Exporter, PoolkitError, Run, plate_shape, well_position
from poolkit_exporters.common import plain, plain_title, pool_plate, require_apart, sample_plates
from poolkit_exporters.volumes import draws, fullest_pool, lacking

_LONGEST = 32
_UNFIT = re.compile(r"^[-+=@]|;|[^ -~\xa0-\xff]")
"""What would start a formula or end a field, and all but the printable characters of Latin-1."""


def _field(name: str) -> str:
    """A name that the robot looks up, changed no more than the format needs."""
    return _UNFIT.sub("_", unicodedata.normalize("NFC", name))[:_LONGEST].strip()


def _racks(run: Run) -> dict[str, str]:
    """Each sample plate's rack label."""
    racks = {name: _field(on_robot) for name, on_robot in sample_plates(run).items()}
    pools = {f"pool plate {number}": pool_plate(number) for number in range(1, run.plates + 1)}
    require_apart(racks | pools, "plates")
    return racks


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
        if _field(self.liquid_class) != self.liquid_class:
            raise ValueError(f"liquid_class takes up to {_LONGEST} characters of Latin-1, with no ; and no sign first")

    def export(self, run: Run) -> bytes:
        if not round(run.volume, 2):
            raise PoolkitError(f"A worklist would write {run.volume:g} µL as 0.00. Raise --volume.", "exporter")
        title = plain_title(run)
        racks = _racks(run)
        lines = []
        for step in run.transfers():
            rest = f"{step.volume:.2f};{self.liquid_class};;;"
            lines += [
                f"C;{plain(step.sample, 64)} to {plain(step.pool, 64)}, {title}",
                f"A;{racks[step.source_plate]};;;{_position(step.source_well, run.sample_plate)};;{rest}",
                f"D;{pool_plate(step.plate)};;;{_position(step.well, run.plate)};;{rest}",
                "W;",
            ]
        return "".join(line + "\r\n" for line in lines).encode("latin-1")

    def warnings_for(self, run: Run) -> Iterator[str]:
        racks = _racks(run)
        usual = {str(number): f"Samples{number}" for number in range(1, len(racks) + 1)}
        for name in dict.fromkeys(step.source_plate for step in run.transfers()):
            if racks[name] not in (name, usual.get(name)):
                yield (
                    f'Sample plate "{name}" has the rack label "{racks[name]}" in the worklist. Give the labware '
                    "exactly that name on the worktable, or rename the plate in the sample list."
                )
        if round(run.volume, 2) != run.volume:
            yield f"{run.volume:g} µL is written as {run.volume:.2f}: a worklist has two decimals."
        if short := lacking(draws(run), run.volume):
            yield f"Too little volume, even with no dead volume: {short}. Lower --volume."
        pool, samples = fullest_pool(run)
        if run.well_volume and samples * run.volume > run.well_volume + 1e-9:
            yield f"Pool {pool} gets {samples * run.volume:g} µL, and a well holds {run.well_volume:g}. Lower --volume."
