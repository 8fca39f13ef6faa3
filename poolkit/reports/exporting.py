"""Writing a run in a robot's or an instrument's format."""

from __future__ import annotations

from poolkit.bench.layout import on_plates
from poolkit.core.design import Design
from poolkit.core.formats import Exporter
from poolkit.core.run import Run
from poolkit.registry.catalogue import blaming
from poolkit.registry.specs import resolve
from poolkit.reports.output import Target, check_free, write_file


def export(run: Run | Design, format: str | Exporter, target: Target, *, force: bool = False) -> tuple[str, ...]:
    """Write a run with an exporter, such as "matrix" or "echo:drop=2.5". Returns the exporter's warnings."""
    exporter = resolve("exporter", format)
    check_free(target, force)
    with blaming(exporter):
        laid_out = on_plates(run)
        content = exporter.export(laid_out)
        data = content.encode() if isinstance(content, str) else bytes(content)
        notes = exporter.warnings_for(laid_out) or ()
        warnings = (notes,) if isinstance(notes, str) else tuple(map(str, notes))
    write_file(target, data, force)
    return warnings
