"""Exports that are one CSV table."""

from dataclasses import dataclass
from itertools import chain
from typing import Annotated

from poolkit.plugin import Exporter, PoolkitError, Run, csv_text, for_excel
from poolkit_exporters.common import pool_plate, sample_plates

_MOST_CELLS = 1e9


@dataclass
class Matrix(Exporter):
    """The design as sample,<pool ids...> with a row of 0 and 1 for each sample: what --matrix reads."""

    def export(self, run: Run) -> str:
        design = run.design
        if len(design.samples) * len(design.pools) > _MOST_CELLS:
            raise PoolkitError("The matrix would have over a billion cells. Use --format transfers.", "exporter")
        lines = [csv_text([["sample", *design.pools]])]
        zeros = b",0" * len(design.pools)
        for row, sample in enumerate(design.samples):
            cells = bytearray(zeros)
            for pool in design.matrix.indices[design.matrix.indptr[row] : design.matrix.indptr[row + 1]]:
                cells[2 * pool + 1] = ord("1")
            lines.append(f"{csv_text([[sample]])[:-1]}{cells.decode()}\n")
        return for_excel("".join(lines))


@dataclass
class Transfers(Exporter):
    """A plain list of every pipetting step, with volumes in µL."""

    def export(self, run: Run) -> str:
        titles = "sample", "source_plate", "source_well", "pool", "destination_plate", "destination_well", "volume_ul"
        rows = (
            (t.sample, t.source_plate, t.source_well, t.pool, t.plate, t.well, f"{t.volume:g}") for t in run.transfers()
        )
        return for_excel(csv_text(chain([titles], rows)))


@dataclass
class Echo(Exporter):
    """A picklist for an Echo acoustic dispenser, in nL and whole drops."""

    drop: Annotated[float, "nL in a drop: 25 on an Echo 525, 2.5 on the 550 and 650 series"] = 25.0
    volume: Annotated[float | None, "nL of each transfer; the workbook's volume if left out"] = None
    source_type: Annotated[str, "the source plates' type, as the Echo knows it"] = "384PP_AQ_BP"

    def __post_init__(self) -> None:
        if self.drop <= 0 or (self.volume is not None and self.volume <= 0):
            raise ValueError("drop and volume must be above 0")

    def export(self, run: Run) -> str:
        wanted = self.volume or 1000 * run.volume
        drops = round(wanted / self.drop)
        if drops == 0:
            raise PoolkitError(f"{wanted:g} nL is less than a drop of {self.drop:g} nL. Raise the volume.", "exporter")
        titles = (
            "Source Plate Name",
            "Source Plate Type",
            "Source Well",
            "Destination Plate Name",
            "Destination Well",
            "Transfer Volume",
            "Sample ID",
        )
        names = sample_plates(run)
        volume = f"{drops * self.drop:.10g}"
        order = {name: index for index, name in enumerate(names)}
        rows = (
            (names[t.source_plate], self.source_type, t.source_well, pool_plate(t.plate), t.well, volume, t.sample)
            for t in sorted(run.transfers(), key=lambda t: (order[t.source_plate], t.plate))
        )
        return csv_text(chain([titles], rows), "\r\n")
