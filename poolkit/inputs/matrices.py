"""Reading a lab's own pooling matrix."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache

import numpy as np

from poolkit.core.arrays import Matrix, as_matrix, from_rows
from poolkit.core.design import Design, checked_ids, checked_matrix
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.numbers import parse_number
from poolkit.core.sample_columns import checked_columns
from poolkit.core.wells import are_pool_names
from poolkit.core.words import heading_key, listing, shorten
from poolkit.inputs.documents import Source, open_document
from poolkit.inputs.sample_lists import column_meaning

_WORDS = {"x": 1.0, "true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_SHAPE = "a heading, sample,P01,P02,..., and a row of 0 and 1 for each sample"


@lru_cache(256)
def _value(text: str) -> float | None:
    return _WORDS.get(text.casefold(), parse_number(text, small=True))


def _header_row(sheet: Sheet) -> int | None:
    """The first row that reaches as far to the right as most rows do."""
    ends = {index: max(c for c, cell in enumerate(row) if cell) for index, row in enumerate(sheet.rows) if any(row)}
    usual = Counter(ends.values()).most_common(1)[0][0] if ends else 0
    fitting = (index for index, end in ends.items() if end >= max(usual, 1))
    return next((index for index in fitting if sum(map(bool, sheet.rows[index])) > 1 or usual == 1), None)


def _ones(name: str, sheet: Sheet, header: int, rows: list[int], columns: list[int]) -> Matrix:
    """The cells as a matrix. Empty cells are zeros only where no zero is written."""
    values = {text: _value(text) for text in {sheet.cell(row, column) for row in rows for column in columns}}
    values[""] = None if 0 in values.values() else 0
    ones = []
    for row in rows:
        cells = [values[sheet.cell(row, column)] for column in columns]
        for column, cell in zip(columns, cells, strict=True):
            if cell not in (0, 1):
                text = sheet.cell(row, column)
                fault = f'"{shorten(text)}"' if text else "an empty cell"
                message = f"{name}, {sheet.place(row)}, {sheet.cell(header, column)}: {fault} is neither 0 nor 1."
                raise PoolkitError(message, "matrix")
        ones.append(np.flatnonzero(np.array(cells)))
    return from_rows(ones, len(columns))


def _find_table(document: Document) -> tuple[Sheet, int, list[int]]:
    """The first sheet that has a heading row, that row, and the filled rows under it."""
    for sheet in document.sheets:
        header = _header_row(sheet)
        if header is not None:
            rows = [row for row in range(header + 1, len(sheet.rows)) if any(sheet.rows[row])]
            require(rows, f"{document.name}: there are no rows under the heading.", "matrix")
            return sheet, header, rows
    raise PoolkitError(f"{document.name}: a matrix needs {_SHAPE}.", "matrix")


def _titles(name: str, sheet: Sheet, header: int, rows: list[int]) -> dict[int, str]:
    """The title of each column in use, from left to right."""
    used = sorted({column for row in (header, *rows) for column, cell in enumerate(sheet.rows[row]) if cell})
    titles = {column: sheet.cell(header, column) for column in used}
    headless = len(used) > 3 and set(titles.values()) - {titles[used[0]]} <= {"0", "1"}
    require(not headless, f"{name}, {sheet.place(header)}: the matrix has no heading. It needs {_SHAPE}.", "matrix")
    return titles


def _rows_are_pools(corner: str, down: list[str], across: list[str]) -> bool:
    key = heading_key(corner)
    if key.startswith(("pool", "test")):
        return True
    return not key.startswith("sample") and are_pool_names(down) and not are_pool_names(across)


def _split_columns(sheet: Sheet, rows: list[int], titles: dict[int, str]) -> tuple[list[int], dict[str, list[str]]]:
    """The positions of the matrix's columns, and the cells of the samples' own columns by name."""
    columns = []
    own = {}
    for column, title in titles.items():
        texts = [text for row in rows[:50] if (text := sheet.cell(row, column))]
        meaning = column_meaning(title)
        if meaning == "sample":  # the ids are in another column, so this one keeps its title
            meaning = title
        if meaning or (texts and all(_value(text) is None for text in texts)):
            own[meaning or title or f"column {column + 1}"] = [sheet.cell(row, column) for row in rows]
        else:
            columns.append(column)
    return columns, own


def read_matrix(source: Source, *, encoding: str | None = None) -> Design:
    """Read `sample,<pool ids...>` with a row of 0 and 1 for each sample; or its transpose, headed `pool`.

    Columns of text, and those of a sample list such as `well`, are kept as the samples' own.
    """
    document = open_document(source, encoding=encoding)
    name = document.name
    sheet, header, rows = _find_table(document)
    titles = _titles(name, sheet, header, rows)
    id_column = next((column for column, title in titles.items() if column_meaning(title) == "sample"), min(titles))
    corner = titles.pop(id_column)
    down = [sheet.cell(row, id_column) for row in rows]
    transposed = _rows_are_pools(corner, down, list(titles.values()))
    columns, own = _split_columns(sheet, rows, titles)

    def row_place(index: int) -> str:
        return sheet.place(rows[index])

    def column_place(index: int) -> str:
        return f"{sheet.place(header)}, column {columns[index] + 1}"

    row_ids = checked_ids(down, "pool" if transposed else "sample", row_place, name)
    across = [titles[column] for column in columns]
    column_ids = checked_ids(across, "sample" if transposed else "pool", column_place, name)
    matrix = _ones(name, sheet, header, rows, columns)
    samples, pools = (column_ids, row_ids) if transposed else (row_ids, column_ids)
    kept = {} if transposed else checked_columns(own, name, row_place)
    notes = [f"{name}: {listing(own)} was not read as part of the matrix."] if own else []
    return Design(
        samples=samples,
        pools=pools,
        matrix=checked_matrix(as_matrix(matrix.T) if transposed else matrix, samples, pools, name),
        columns=kept,
        warnings=(*document.warnings, *notes),
    )
