"""Plate set-up files, which carry the pool names to a qPCR instrument."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from poolkit.plugin import Exporter, PoolkitError, Run, Well, csv_text, plate_shape, well_position
from poolkit_exporters.common import distinct, holder, missing_wells, plain, plain_title, some

_LONGEST = 100
_BLOCKS = (96, 384)
_BINDING_DYES = ("SYBR", "SYTO", "EVAGREEN", "MELTDOCTOR")
"""They are no probes, so they have no quencher."""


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
        wells = [(*(well_position(well.well) or (0, 0)), well) for well in run.wells if well.plate == plate]
        return sorted(wells, key=lambda each: each[:2])

    def _block(self, run: Run, given: int | None = None) -> int:
        """The instrument's block: the one given, or the layout's own, or the smallest that has the wells."""
        if given is None and run.plate in _BLOCKS:
            return run.plate
        for block in [given] if given else _BLOCKS:
            missing = missing_wells((well.well for well in run.wells), block)
            if not missing:
                return block
        raise PoolkitError(
            f"The pools are on {holder(run.plate)}, and a block of {block} wells has no {some(missing)}. "
            f"Design the run with --plate {block}.",
            "exporter",
        )

    def _misfit(self, run: Run, block: int) -> Iterator[str]:
        if run.plate != block:
            yield (
                f"The pools are on {holder(run.plate)}, and this file is for a block of {block} wells. Put each pool "
                "into the well of the same name there: B2 into B2."
            )


@dataclass
class QuantStudioSetup(_Setup):
    """A sample set-up file for QuantStudio."""

    reporter: Annotated[str, "each target's dye; several as FAM/VIC"] = "FAM"
    block: Annotated[int | None, "96 or 384; if left out, the smallest that has the layout's wells"] = None
    suffix = ".txt"

    def __post_init__(self) -> None:
        if self.target.count("/") != self.reporter.count("/"):
            raise ValueError("give a reporter for each target, such as target=N1/RP,reporter=FAM/VIC")
        if self.block not in (None, *_BLOCKS):
            raise ValueError("block must be 96 or 384")

    def _names(self, run: Run) -> dict[str, str]:
        """Each well's sample name, by its label. None is cut short, since the run's mark stands at its end."""
        labels = [well.label for _, _, well in self._wells(run)]
        if too_long := [label for label in labels if len(run.mark(label)) > _LONGEST]:
            raise PoolkitError(
                f"With the run's mark, the name of pool {too_long[0]} has over {_LONGEST} characters, which is too "
                "long for this format. Shorten it.",
                "exporter",
            )
        return {label: run.mark(written) for label, written in distinct(labels, _LONGEST, "pools").items()}

    def export(self, run: Run) -> str:
        wells = self._wells(run)
        _, columns = plate_shape(self._block(run, self.block))
        names = self._names(run)
        comment = plain_title(run).replace(",", "")
        titles = "Well,Well Position,Sample Name,Sample Color,Biogroup Name,Biogroup Color,Target Name,Target Color"
        lines = ["[Sample Setup]", f"{titles},Task,Reporter,Quencher,Quantity,Comments".replace(",", "\t")]
        for row, column, well in wells:
            task = "NTC" if well.control == "negative" else "UNKNOWN"
            for target, dye in zip(self.target.split("/"), self.reporter.split("/"), strict=True):
                sample = str(row * columns + column + 1), well.well, names[well.label], '"RGB(31,58,95)"', "", ""
                quencher = "None" if dye.strip().upper().startswith(_BINDING_DYES) else "NFQ-MGB"
                assay = plain(target, _LONGEST), '"RGB(176,23,31)"', task, plain(dye, _LONGEST), quencher, ""
                lines.append("\t".join((*sample, *assay, comment)))
        return "".join(line + "\r\n" for line in lines)

    def warnings_for(self, run: Run) -> Iterator[str]:
        yield from self._misfit(run, self._block(run, self.block))
        if changed := [label for label, name in self._names(run).items() if name != run.mark(label)]:
            yield f"This format takes plain characters alone, so _ stands for others in the names of {some(changed)}."


@dataclass
class CfxSetup(_Setup):
    """A plate import file for Bio-Rad CFX. It sets one dye's target, so export it once for each dye."""

    target: Annotated[str, "the target's name"] = "Target 1"

    def export(self, run: Run) -> str:
        self._block(run)  # refuses a layout that fits no block
        rows = [
            (well.well.rstrip("0123456789"), column + 1, self.target, run.mark(well.label))
            for _, column, well in self._wells(run)
        ]
        return csv_text([("Row", "Column", "*Target Name", "*Sample Name"), *rows], "\r\n")

    def warnings_for(self, run: Run) -> Iterator[str]:
        return self._misfit(run, self._block(run))
