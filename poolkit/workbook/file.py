"""The run workbook: one .xlsx is the whole state of a run."""

import io
import zipfile
from dataclasses import replace

from poolkit.bench.layout import on_plates
from poolkit.core.design import Design
from poolkit.core.errors import PoolkitError, require
from poolkit.core.readings import Readings
from poolkit.core.run import Run, needs_results
from poolkit.inputs.results import results_in
from poolkit.inputs.run_sheets import RECORD_SHEET
from poolkit.planning.search.size_limits import workbook_bytes
from poolkit.reports.output import Target, check_free, name_of, write_file
from poolkit.reports.xlsx import Book, Page
from poolkit.tables import limits
from poolkit.tables.documents import Source, open_document
from poolkit.workbook.bench_sheets import write_bench_sheets
from poolkit.workbook.record import read_record, record_rows

_SURELY_TOO_LARGE = 1.2
"""The estimate of a workbook's size is good to about 15 %. Nearer to the limit, it is written and measured."""


def write_workbook(run: Run | Design, target: Target, *, force: bool = False) -> None:
    """Write the plate maps, the pipetting lists, the Results sheet and the stored design.

    Parameters:
        run: A run, or a design to lay out in the default way.
        target: A path that ends in .xlsx, or a binary file.
        force: Overwrite a file that is there.

    Example:
        >>> import poolkit
        >>> poolkit.write_workbook(poolkit.make_design(12, positives=1), "run.xlsx")
    """
    name = name_of(target) or "run.xlsx"
    require(name.lower().endswith(".xlsx"), f"{name}: a run workbook's name must end in .xlsx.")
    check_free(target, force)
    laid_out = on_plates(run)
    too_large = f"{name} would be too large to open again. Split the samples into several runs, or lower --max-splits."
    design = laid_out.design
    estimate = workbook_bytes(len(design.samples), len(design.pools), design.matrix.nnz)
    require(estimate <= _SURELY_TOO_LARGE * limits.UNPACKED_BYTES, too_large)

    book = Book(laid_out.title)
    seals = write_bench_sheets(book, laid_out)
    record = Page(book, RECORD_SHEET, [12, 80], landscape=False)
    record.hide()
    for row in record_rows(laid_out, seals):
        record.add([(value, "note") for value in row])
    data = book.to_bytes()
    unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    require(len(data) <= limits.FILE_BYTES and unpacked <= limits.UNPACKED_BYTES, too_large)
    write_file(target, data, force)


def read_workbook(source: Source) -> Run:
    """Read a run back from its workbook. Its Results sheet is read by `read_results`.

    Parameters:
        source: A path or a binary file.

    Returns:
        The Run, with the deviations that were entered in the workbook.

    Example:
        >>> import poolkit
        >>> poolkit.write_workbook(poolkit.make_design(12, positives=1), "run.xlsx")
        >>> poolkit.read_workbook("run.xlsx").round
        1
    """
    document = open_document(source)
    run = read_record(document)
    try:
        return replace(run, filled=results_in(document, with_offers=False))
    except PoolkitError:  # the sheet is empty or of no use, which matters only to one who asks for it
        return run


def read_filled_workbook(source: Source, reader: str | None = None) -> tuple[Run, Readings]:
    """A run and its own Results sheet, from one opening of the file."""
    document = open_document(source)
    run = read_record(document)
    try:
        return run, results_in(replace(document, plate=run.plate), reader)
    except PoolkitError:
        if needs_results(run):
            raise
        return run, Readings(document.name, ())
