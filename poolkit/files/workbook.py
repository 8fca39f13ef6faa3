"""The run workbook: one .xlsx is the whole state of a run."""

from __future__ import annotations

import io
import zipfile
from typing import Any

from poolkit.core.design import Design
from poolkit.core.errors import require
from poolkit.core.run import Run
from poolkit.files import limits
from poolkit.files.documents import Source, open_document
from poolkit.files.output import Target, check_free, name_of, write_file
from poolkit.files.record import RECORD_SHEET, read_record, record_rows
from poolkit.lab.layout import lay_out


def on_plates(run: Run | Design) -> Run:
    """A run as it is; a bare design with the default layout."""
    return run if isinstance(run, Run) else lay_out(run)


def write_workbook(run: Run | Design, target: Target, *, force: bool = False) -> None:
    """Write the plate maps, the pipetting lists, the Results sheet and the stored design."""
    from poolkit.files.bench_sheets import write_bench_sheets
    from poolkit.files.xlsx import Page, book_bytes

    name = name_of(target) or "run.xlsx"
    require(name.lower().endswith(".xlsx"), f"{name}: a run workbook's name must end in .xlsx.")
    check_free(target, force)
    laid_out = on_plates(run)

    def fill(book: Any) -> None:
        rows = record_rows(laid_out, write_bench_sheets(book, laid_out, name))
        page = Page(book, RECORD_SHEET, [12, 80], landscape=False)
        page.sheet.sheet_state = "hidden"
        for row in rows:
            page.add([(value, "note") for value in row])

    data = book_bytes(fill)
    unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    require(
        len(data) <= limits.FILE_BYTES and unpacked <= limits.UNPACKED_BYTES,
        f"{name} would be too large to open again. Split the samples into several runs, or lower --max-splits.",
    )
    write_file(target, data, force)


def read_workbook(source: Source) -> Run:
    """Read a run back from its workbook. Its Results sheet is read by `read_results`."""
    return read_record(open_document(source))
