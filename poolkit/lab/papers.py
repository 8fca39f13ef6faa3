"""What a technician works from: a batch's workbook, its other files, and the list of its wells."""

import io
from collections.abc import Sequence
from typing import Any

from poolkit.core.arrays import rows_of
from poolkit.core.errors import PoolkitError
from poolkit.core.run import Run
from poolkit.lab.journal import Draft, Step, as_json, digest, safe_name
from poolkit.lab.sample_rows import WELLS
from poolkit.lab.user_files import UserFile
from poolkit.registry.specs import ForeignSpec, resolve
from poolkit.reports.exporting import export
from poolkit.workbook.file import read_workbook, write_workbook

_ZIP_END, _ZIP_END_BYTES = b"PK\x05\x06", 22
"""How the last record of an .xlsx starts, and its length."""


def _wells(plates: Run) -> list[dict[str, Any]]:
    design = plates.design
    members = dict(zip(design.pools, rows_of(design.matrix.T), strict=True))
    return [
        {
            "plate": well.plate,
            "well": well.well,
            "name": well.label,
            "control": well.control or None,
            "samples": [design.samples[row] for row in members.get(well.pool, ())],
        }
        for well in plates.wells
    ]


def _contents(plates: Run) -> dict[str, str]:
    """Digests of what a workbook is for, and of what people can enter in it."""
    planned = plates.planned or plates
    ticks = sorted(
        (sheet, step, [cell for cell in cells if cell])
        for sheet, steps in plates.entered.checklists.items()
        for step, cells in steps.items()
    )
    results = [(each.entry.plate, each.entry.well, each.value, each.status) for each in plates.filled or ()]
    return {
        "plan": digest(as_json([planned.name, _wells(planned)])),
        "entered": digest(as_json([list(map(str, plates.deviations)), ticks, results])),
    }


def was_filled_in(step: Step) -> bool:
    """Whether a step's workbook has changed because somebody entered results, ticks or deviations, as is meant."""
    try:
        file = UserFile.load(step.folder / step["workbook"])
        now, then = _contents(read_workbook(file.stream())), step["contents"]
    except PoolkitError:
        return False
    ends_well = file.data[-_ZIP_END_BYTES:].startswith(_ZIP_END)
    return ends_well and now["plan"] == then["plan"] and now["entered"] != then["entered"]


def add_papers(draft: Draft, plates: Run, specs: Sequence[str]) -> list[str]:
    """Put the workbook and the exporters' files into a step. Returns the warnings: an exporter's refusal is one."""
    name, stream = safe_name(plates.name), io.BytesIO()
    notes: list[str] = []
    try:
        write_workbook(plates, stream)
    except OSError as error:  # its sheets pass through temporary files
        raise PoolkitError(
            f"The workbook's temporary files cannot be written: {error.strerror}. Nothing was recorded."
        ) from None
    draft.entry |= {"workbook": f"batch-{name}.xlsx", "contents": _contents(plates), "papers": []}
    draft.files |= {draft.entry["workbook"]: stream.getvalue(), WELLS: as_json(_wells(plates))}
    for number, spec in enumerate(specs, start=1):
        stream, kind = io.BytesIO(), spec.partition(":")[0]
        try:
            exporter = resolve("exporter", ForeignSpec(spec))
            notes += export(plates, exporter, stream)
        except PoolkitError as error:
            notes.append(f'The file for "{kind}" was not written. {error}')
            continue
        file = f"{safe_name(kind)}-{name}.{safe_name(exporter.suffix)}"
        file = f"{number}-{file}" if file.casefold() in map(str.casefold, draft.files) else file
        draft.files[file] = stream.getvalue()
        draft.entry["papers"].append(file)
    return notes


def papers_of(step: Step) -> dict[str, Any]:
    """Where a step's papers are, and its wells."""
    files = [str(step.folder / name) for name in step["papers"]]
    return {"workbook": str(step.folder / step["workbook"]), "files": files, "wells": step.data(WELLS)}
