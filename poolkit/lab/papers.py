"""What a technician works from: a batch's workbook, its other files, and the list of its wells."""

import io
from collections.abc import Sequence
from typing import Any

from poolkit.core.arrays import rows_of
from poolkit.core.errors import PoolkitError
from poolkit.core.run import Run
from poolkit.lab.journal import Draft, Step, as_json, safe_name
from poolkit.lab.sample_rows import WELLS
from poolkit.registry.specs import ForeignSpec, resolve
from poolkit.reports.exporting import export
from poolkit.workbook.file import write_workbook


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


def add_papers(draft: Draft, plates: Run, specs: Sequence[str]) -> list[str]:
    """Put the workbook and the exporters' files into a step. Returns the warnings: an exporter's refusal is one."""
    name, stream = safe_name(plates.name), io.BytesIO()
    notes: list[str] = []
    write_workbook(plates, stream)
    draft.entry |= {"workbook": f"batch-{name}.xlsx", "papers": []}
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
        file = f"{number}-{file}" if file in draft.files else file
        draft.files[file] = stream.getvalue()
        draft.entry["papers"].append(file)
    return notes


def papers_of(step: Step) -> dict[str, Any]:
    """Where a step's papers are, and its wells."""
    files = [str(step.folder / name) for name in step["papers"]]
    return {"workbook": str(step.folder / step["workbook"]), "files": files, "wells": step.data(WELLS)}
