"""Writing a run in a robot's or an instrument's format."""

from poolkit.bench.layout import on_plates
from poolkit.core.design import Design
from poolkit.core.formats import Exporter
from poolkit.core.run import Run
from poolkit.registry.catalogue import blaming
from poolkit.registry.specs import resolve
from poolkit.reports.output import Target, check_free, write_file


def export(run: Run | Design, format: str | Exporter, target: Target, *, force: bool = False) -> tuple[str, ...]:
    """Write a run for a robot, an instrument or another program.

    Parameters:
        run: A run, or a design to lay out in the default way.
        format: An exporter, or its spec, such as "matrix" or "echo:drop=2.5".
        target: A path or a binary file.
        force: Overwrite a file that is there.

    Returns:
        The exporter's warnings.

    Example:
        >>> import poolkit
        >>> poolkit.export(poolkit.make_design(12, positives=1), "transfers", "transfers.csv")
        ()
    """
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
