"""Reading a lab's own pooling matrix."""

from __future__ import annotations

from collections import Counter

import numpy as np

from poolkit.core.arrays import as_matrix, from_rows
from poolkit.core.design import Design, checked_ids, checked_matrix
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Sheet
from poolkit.core.wells import are_pool_names
from poolkit.core.words import heading_key, shorten
from poolkit.files.documents import Source, open_document

_ONES = {"1", "1.0", "1,0", "1.00", "1,00", "x", "true", "yes"}
_ZEROS = {"0", "0.0", "0,0", "0.00", "0,00", "false", "no"}


def _header_row(sheet: Sheet) -> int | None:
    """The first row that reaches as far to the right as most rows do."""
    ends = {index: max(c for c, cell in enumerate(row) if cell) for index, row in enumerate(sheet.rows) if any(row)}
    usual = Counter(ends.values()).most_common(1)[0][0] if ends else 0
    fitting = (index for index, end in ends.items() if end >= max(usual, 1))
    return next((index for index in fitting if sum(map(bool, sheet.rows[index])) > 1 or usual == 1), None)


def read_matrix(source: Source, *, encoding: str | None = None) -> Design:
    """Read `sample,<pool ids...>` with a row of 0 and 1 for each sample; or its transpose, headed `pool`."""
    document = open_document(source, encoding=encoding)
    name = document.name
    found = [(sheet, header) for sheet in document.sheets if (header := _header_row(sheet)) is not None]
    require(
        found, f"{name}: a matrix needs a heading, sample,P01,P02,..., and a row of 0 and 1 for each sample.", "matrix"
    )
    sheet, header = found[0]
    rows = [row for row in range(header + 1, len(sheet.rows)) if any(sheet.rows[row])]
    require(rows, f"{name}: there are no rows under the heading.", "matrix")
    first, *columns = sorted({c for row in (header, *rows) for c, cell in enumerate(sheet.rows[row]) if cell})
    corner, across = sheet.cell(header, first), [sheet.cell(header, column) for column in columns]
    down = [sheet.cell(row, first) for row in rows]
    require(
        not set(across) <= {"0", "1"} or len(across) < 3,
        f"{name}, {sheet.place(header)}: the matrix has no heading. Add one: sample,P01,P02,...",
        "matrix",
    )
    transposed = heading_key(corner).startswith(("pool", "test")) or (
        not heading_key(corner).startswith("sample") and are_pool_names(down) and not are_pool_names(across)
    )
    nouns = ("pool", "sample") if transposed else ("sample", "pool")
    row_ids = checked_ids(down, nouns[0], lambda index: sheet.place(rows[index]), name)
    column_ids = checked_ids(across, nouns[1], lambda i: f"{sheet.place(header)}, column {columns[i] + 1}", name)

    marks = {cell.casefold() for row in rows for cell in sheet.rows[row][first + 1 :]}
    zeros = _ZEROS if marks & _ZEROS else {""}  # blanks are zeros only where no zero is written
    ones = []
    for row in rows:
        cells = [sheet.cell(row, column).casefold() for column in columns]
        for index in (index for index, cell in enumerate(cells) if cell not in _ONES and cell not in zeros):
            fault = f'"{shorten(sheet.cell(row, columns[index]))}"' if cells[index] else "an empty cell"
            raise PoolkitError(f"{name}, {sheet.place(row)}, {across[index]}: {fault} is neither 0 nor 1.", "matrix")
        ones.append(np.flatnonzero([cell in _ONES for cell in cells]))
    matrix = from_rows(ones, len(columns))
    samples, pools = (column_ids, row_ids) if transposed else (row_ids, column_ids)
    matrix = checked_matrix(as_matrix(matrix.T) if transposed else matrix, samples, pools, name)
    return Design(samples=samples, pools=pools, matrix=matrix, warnings=document.warnings)
