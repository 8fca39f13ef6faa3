"""Plate set-up files, which carry the pool names to a qPCR instrument."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from poolkit.plugin import Exporter, PoolkitError, Run, Well, csv_text, plain_target, plate_shape, well_position
from poolkit_exporters.common import holder, missing_wells, plain, plain_title, require_apart, some

_LONGEST = 100
_BLOCKS = (96, 384)
_BINDING_DYES = ("SYBR", "SYTO", "EVAGREEN", "MELTDOCTOR")
"""They are no probes, so they have no quencher."""
_DYES = ("FAM", "VIC", "HEX", "JOE", "TET", "NED", "ABY", "JUN", "TAMRA", "ROX", "CY3", "CY5", "SYBR")
"""A target may be named after its dye."""
_ANY_TARGET = "Target 1"
_USUAL_DYE = "FAM"


def _workbook_targets(run: Run) -> list[str]:
    """What `decode` will look for, with the internal control last."""
    return [*(run.targets or [_ANY_TARGET]), *filter(None, [run.control_target])]


def _written(targets: list[str]) -> dict[str, str]:
    """Each target's name in the file."""
    written = {name: plain_target(name) for name in targets}
    require_apart({name: spelled.lower() for name, spelled in written.items()}, "targets")
    return written


def _target_warnings(targets: list[str], run: Run, way_out: str) -> Iterator[str]:
    written = _written(targets)
    if changed := [f'"{name}" as "{spelled}"' for name, spelled in written.items() if spelled != name]:
        yield f"This format takes plain characters alone, so it has {some(changed)}. decode knows both spellings."
    in_file = {spelled.lower() for spelled in written.values()} | {_ANY_TARGET.lower()}
    if lacking := [name for name in _workbook_targets(run) if plain_target(name).lower() not in in_file]:
        yield f"This file names {', '.join(targets)}, and decode will also look for {', '.join(lacking)}. {way_out}"


@dataclass
class _Setup(Exporter):
    plate: Annotated[int | None, "which pool plate, where the run has several"] = None
    target: Annotated[str, "the target's name; several as N1/RP; if left out, the workbook's"] = _ANY_TARGET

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

    reporter: Annotated[str, "each target's dye; several as FAM/VIC"] = _USUAL_DYE
    block: Annotated[int | None, "96 or 384; if left out, the smallest that has the layout's wells"] = None
    suffix = ".txt"

    def __post_init__(self) -> None:
        if self.target != _ANY_TARGET and self.target.count("/") != self.reporter.count("/"):
            raise ValueError("give a reporter for each target, such as target=N1/RP,reporter=FAM/VIC")
        if self.block not in (None, *_BLOCKS):
            raise ValueError("block must be 96 or 384")

    def _targets(self, run: Run) -> list[str]:
        return _workbook_targets(run) if self.target == _ANY_TARGET else self.target.split("/")

    def _dyes(self, targets: list[str]) -> list[str]:
        """Each target's dye. Among several none is guessed, as the wrong one would read another target's signal."""
        if self.reporter == _USUAL_DYE and self.target == _ANY_TARGET:
            unknown = _USUAL_DYE if len(targets) == 1 else ""
            return [name.upper() if name.upper() in _DYES else unknown for name in targets]
        dyes = self.reporter.split("/")
        if len(dyes) != len(targets):
            raise PoolkitError(
                f"reporter={self.reporter} does not give one dye for each of {', '.join(targets)}. Give them in that "
                "order, or name other targets with target=.",
                "exporter",
            )
        return dyes

    def _names(self, run: Run) -> dict[str, str]:
        """Each well's sample name, by its label. None is cut short, since the run's mark stands at its end."""
        labels = [well.label for _, _, well in self._wells(run)]
        if too_long := [label for label in labels if len(run.mark(label)) > _LONGEST]:
            raise PoolkitError(
                f"With the run's mark, the name of pool {too_long[0]} has over {_LONGEST} characters, which is too "
                "long for this format. Shorten it.",
                "exporter",
            )
        written = {label: plain(label, _LONGEST) for label in labels}
        require_apart(written, "pools")
        return {label: run.mark(name) for label, name in written.items()}

    def export(self, run: Run) -> str:
        wells = self._wells(run)
        _, columns = plate_shape(self._block(run, self.block))
        names = self._names(run)
        targets = self._targets(run)
        written = _written(targets)
        if too_long := [name for name in targets if len(written[name]) > _LONGEST]:
            raise PoolkitError(f"Target {too_long[0]} would have over {_LONGEST} characters. Shorten it.", "exporter")
        dyes = self._dyes(targets)
        comment = plain_title(run).replace(",", "")
        titles = "Well,Well Position,Sample Name,Sample Color,Biogroup Name,Biogroup Color,Target Name,Target Color"
        lines = ["[Sample Setup]", f"{titles},Task,Reporter,Quencher,Quantity,Comments".replace(",", "\t")]
        for row, column, well in wells:
            task = "NTC" if well.control == "negative" else "UNKNOWN"
            for target, dye in zip(targets, dyes, strict=True):
                sample = str(row * columns + column + 1), well.well, names[well.label], '"RGB(31,58,95)"', "", ""
                quencher = "None" if dye.strip().upper().startswith(_BINDING_DYES) else "NFQ-MGB"
                assay = written[target], '"RGB(176,23,31)"', task, plain(dye, _LONGEST), quencher, ""
                lines.append("\t".join((*sample, *assay, comment)))
        return "".join(line + "\r\n" for line in lines)

    def warnings_for(self, run: Run) -> Iterator[str]:
        yield from self._misfit(run, self._block(run, self.block))
        if changed := [label for label, name in self._names(run).items() if name != run.mark(label)]:
            yield f"This format takes plain characters alone, so _ stands for others in the names of {some(changed)}."
        targets = self._targets(run)
        yield from _target_warnings(targets, run, "Leave target= out to take the workbook's.")
        if not all(self._dyes(targets)):
            yield (
                f"The workbook does not say which dyes {', '.join(targets)} have, so the file leaves them open. Give "
                "them in that order with reporter=, divided by /, or set them on the instrument."
            )


@dataclass
class CfxSetup(_Setup):
    """A plate import file for Bio-Rad CFX. It sets one dye's target, so export it once for each dye."""

    target: Annotated[str, "the target's name; if left out, the workbook's first"] = _ANY_TARGET

    def _target(self, run: Run) -> str:
        targets = _workbook_targets(run)
        _written(targets)  # refuses names that the files for two dyes would share
        return targets[0] if self.target == _ANY_TARGET else self.target

    def export(self, run: Run) -> str:
        self._block(run)  # refuses a layout that fits no block
        target = plain_target(self._target(run))
        rows = [
            (well.well.rstrip("0123456789"), column + 1, target, run.mark(well.label))
            for _, column, well in self._wells(run)
        ]
        return csv_text([("Row", "Column", "*Target Name", "*Sample Name"), *rows], "\r\n")

    def warnings_for(self, run: Run) -> Iterator[str]:
        yield from self._misfit(run, self._block(run))
        way_out = "A file sets one dye's target: export one for each with target=NAME, and import it for its dye."
        yield from _target_warnings([self._target(run)], run, way_out)
