"""Plate set-up files, which carry the pool names to a qPCR instrument."""

from dataclasses import dataclass
from typing import Annotated

from poolkit.plugin import Exporter, PoolkitError, Run, Well, csv_text, plate_shape, well_position
from poolkit_exporters.common import distinct, plain

_LONGEST = 100


@dataclass
class _Setup(Exporter):
    plate: Annotated[int | None, "which pool plate, where the run has several"] = None
    target: Annotated[str, "the target's name; several as N1/RP"] = "Target 1"

    def _wells(self, run: Run) -> list[tuple[int, int, Well]]:
        """The plate's wells, along the rows."""
        plate = 1 if self.plate is None else self.plate
        if (self.plate is None and run.plates > 1) or not 1 <= plate <= run.plates:
            raise PoolkitError(
                f"A set-up file describes one plate. Add plate=N to the format, with N from 1 to {run.plates}.",
                "exporter",
            )
        wells = []
        for well in run.wells:
            if well.plate == plate:
                row, column = well_position(well.well) or (0, 0)
                wells.append((row, column, well))
        return sorted(wells, key=lambda each: each[:2])


@dataclass
class QuantStudioSetup(_Setup):
    """A sample set-up file for QuantStudio."""

    reporter: Annotated[str, "each target's dye; several as FAM/VIC"] = "FAM"
    suffix = ".txt"

    def __post_init__(self) -> None:
        if self.target.count("/") != self.reporter.count("/"):
            raise ValueError("give a reporter for each target, such as target=N1/RP,reporter=FAM/VIC")

    def export(self, run: Run) -> str:
        wells = self._wells(run)
        _, columns = plate_shape(run.plate)
        names = distinct([well.label for _, _, well in wells], _LONGEST, "pools")
        titles = "Well,Well Position,Sample Name,Sample Color,Biogroup Name,Biogroup Color,Target Name,Target Color"
        lines = ["[Sample Setup]", f"{titles},Task,Reporter,Quencher,Quantity,Comments".replace(",", "\t")]
        for row, column, well in wells:
            task = "NTC" if well.control == "negative" else "UNKNOWN"
            for target, dye in zip(self.target.split("/"), self.reporter.split("/"), strict=True):
                sample = str(row * columns + column + 1), well.well, names[well.label], '"RGB(31,58,95)"', "", ""
                assay = plain(target, _LONGEST), '"RGB(176,23,31)"', task, plain(dye, _LONGEST), "NFQ-MGB", "", ""
                lines.append("\t".join((*sample, *assay)))
        return "".join(line + "\r\n" for line in lines)


@dataclass
class CfxSetup(_Setup):
    """A plate import file for Bio-Rad CFX. It sets one dye's target, so export it once for each dye."""

    target: Annotated[str, "the target's name"] = "Target 1"

    def export(self, run: Run) -> str:
        rows = [(well.well.rstrip("0123456789"), c + 1, self.target, well.label) for _, c, well in self._wells(run)]
        return csv_text([("Row", "Column", "*Target Name", "*Sample Name"), *rows], "\r\n")
