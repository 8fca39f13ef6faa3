"""Writing a run in a robot's or an instrument's format."""

from __future__ import annotations

from poolkit.core.design import Design
from poolkit.core.formats import Exporter
from poolkit.core.run import Run
from poolkit.lab.layout import on_plates
from poolkit.registry.catalogue import blaming
from poolkit.registry.specs import resolve
from poolkit.reports.output import Target, check_free, write_file


def export(run: Run | Design, format: str | Exporter, target: Target, *, force: bool = False) -> None:
    """Write a run with an exporter, such as "matrix" or "echo:drop=2.5"."""
    exporter = resolve("exporter", format)
    check_free(target, force)
    with blaming(exporter):
        content = exporter.export(on_plates(run))
        data = content.encode() if isinstance(content, str) else bytes(content)
    write_file(target, data, force)
