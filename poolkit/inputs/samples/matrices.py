"""Reading a lab's own pooling matrix."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from poolkit.core.arrays import Matrix, as_matrix, from_rows
from poolkit.core.design import Columns, Design, Origin, checked_ids, checked_matrix
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document
from poolkit.core.text.numbers import parse_number
from poolkit.core.text.words import count, listing, shorten
from poolkit.core.wells import are_pool_names
from poolkit.inputs.samples.controls import find_controls
from poolkit.inputs.samples.headings import id_kind, is_heading
from poolkit.inputs.samples.id_columns import choose_id_column, id_like
from poolkit.inputs.samples.list_rows import without_unused_rows
from poolkit.inputs.samples.own_columns import own_columns
from poolkit.inputs.samples.pool_lists import are_numbered_tubes, listed_pools, pools_in, with_a_row_for_each_member
from poolkit.inputs.samples.positions import headed_positions, unused_positions
from poolkit.inputs.samples.sample_ids import check_undamaged
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import settings_for
from poolkit.tables.contents import mostly, width
from poolkit.tables.documents import Source, open_as_set
from poolkit.tables.headings import english_key, heading_means
from poolkit.tables.sample_columns import checked_columns
from poolkit.tables.table import (
    Table,
    examples,
    find_tables,
    rows_note,
    rows_where,
    to_the_end,
    without_columns,
    without_rows,
)

_WORDS = {"x": 1.0, "true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_FIRST_WORD = re.compile(r"[^\W\d_]*")
_SHAPE = "a heading, sample,P01,P02,..., and a row of 0 and 1 for each sample; or a list headed sample,pool"


@lru_cache(256)
def _value(text: str) -> float | None:
    return _WORDS.get(text.casefold(), parse_number(text, small=True))


def _ones(table: Table, columns: list[int], notes: list[str]) -> Matrix:
    """The cells as a matrix. An empty cell is 0, but among written zeros it may be a lost 1."""
    sheet = table.sheet
    values = {text: _value(text) for text in {sheet.cell(row, column) for row in table.rows for column in columns}}
    mixed = "" in values and 0 in values.values()
    values[""] = 0
    ones = []
    for row in table.rows:
        cells = [values[sheet.cell(row, column)] for column in columns]
        for column, cell in zip(columns, cells, strict=True):
            if cell not in (0, 1):
                fault = f'"{shorten(sheet.cell(row, column))}" is neither 0 nor 1. Correct it.'
                raise PoolkitError(f"{table.file}, {sheet.place(row)}, {table.titles[column]}: {fault}", "matrix")
        ones.append(np.flatnonzero(np.array(cells)))
    if mixed:
        blanks = [(row, column) for row in table.rows for column in columns if not sheet.cell(row, column)]
        first = [f"{shorten(table.titles[column])} in {sheet.place(row)}" for row, column in blanks[:5]]
        total = len(blanks)
        notes.append(
            f"{table.file} has written zeros and also {count(total, 'empty cell')}, read as 0: {'; '.join(first)}"
            f"{'; ...' if total > len(first) else '.'} Check that no 1 is missing."
        )
    return from_rows(ones, len(columns))


def _heads_members(cells: list[str]) -> bool:
    """Whether a row is like pool,samples, under which the members may run on to the right."""
    texts = [cell for cell in cells if cell]
    is_pair = len(texts) == 2 and heading_means(texts[0], "<destination pool>")
    return is_pair and (bool(id_kind(texts[1])) or heading_means(texts[1], "Members"))


def _find_table(document: Document) -> Table:
    """The table under the first row that reaches as far to the right as most rows of its sheet do."""
    for sheet in document.sheets:
        ends = {index: max(c for c, cell in enumerate(row) if cell) for index, row in enumerate(sheet.rows) if any(row)}
        usual = Counter(ends.values()).most_common(1)[0][0] if ends else 0
        for found in find_tables([sheet]):
            cells = sheet.rows[found.header]
            is_full = ends[found.header] >= max(usual, 1) and (width(cells) > 1 or usual == 1)
            if is_full or _heads_members(cells):
                table = to_the_end(found, document.name)
                require(table.rows, f"{document.name}: there are no rows under the heading.", "matrix")
                corner, *others = table.titles.values()
                is_headless = len(others) > 2 and set(others) - {corner} <= {"0", "1"}
                require(not is_headless, f"{table.top()}: the matrix has no heading. It needs {_SHAPE}.", "matrix")
                return table
    raise PoolkitError(f"{document.name}: a matrix needs {_SHAPE}.", "matrix")


def _heads_pools(corner: str) -> bool:
    return english_key(corner).startswith(("pool", "test"))


def _begin_with(names: Sequence[str], *words: str) -> bool:
    """Whether most names are like "Pool 1" or "Pool_A", for the word "pool"."""
    return mostly([english_key(found[0]) in words for name in names if name and (found := _FIRST_WORD.match(name))])


def _rows_are_pools(table: Table, ids: int, across: list[str], notes: list[str]) -> bool:
    """Which way a matrix is turned: by its corner, or else by the names along its edges."""
    corner, down = table.titles[ids], table.filled(ids)
    if _heads_pools(corner):
        return True
    if are_pool_names(across) or _begin_with(across, "pool"):
        return False
    if english_key(corner).startswith("sample"):
        fault = f'the rows are named as pools, but headed "{shorten(corner)}". Head them "pool" if they are pools'
        require(
            not _begin_with(down, "pool"), f"{table.top()}: {fault}, or else name the columns P01, P02, ...", "matrix"
        )
        return False
    if are_pool_names(down) or _begin_with(down, "pool"):
        return True
    if id_kind(corner) or _begin_with(down, "s", "sample"):
        return False
    if _begin_with(across, "s", "sample"):
        return True
    notes.append(f'{table.top()}: the rows were read as samples. If they are pools, head the first column "pool".')
    return False


def _without_controls(table: Table, ids: int, pools: Sequence[int], notes: list[str]) -> Table:
    """The rows of samples. In a list a control has a row for each of its pools, and so has a sample."""
    names = table.cells(ids)
    first = sorted({name: index for index, name in reversed(list(enumerate(names)))}.values())
    own = {title: table.cells(column) for column, title in table.titles.items() if column not in pools}
    columns = {title: [cells[index] for index in first] for title, cells in own.items()}
    if headed_positions(without_columns(table, *pools), ids):
        columns["well"] = []
    distinct = [names[index] for index in first]
    found = find_controls(table.file, distinct, columns, lambda index: table.place(first[index]), notes)
    controls = {distinct[index] for index in found}
    return without_rows(table, rows_where(table, [name in controls for name in names]))


def _holds_a_one(table: Table, rows: Sequence[int], columns: Sequence[int]) -> bool:
    """Whether any of these cells is other than 0 or empty."""
    texts = (table.sheet.cell(row, column) for row in rows for column in columns)
    return any(text and _value(text) != 0 for text in texts)


def _in_use(table: Table, ids: int, columns: list[int], transposed: bool, notes: list[str]) -> tuple[Table, list[int]]:
    """A matrix's rows and columns without a template's unused rows, the controls, and the pools of controls alone."""
    unused = [row for row in table.rows if not (table.sheet.cell(row, ids) or _holds_a_one(table, [row], columns))]
    if unused:
        notes.append(rows_note(table, unused, "left out as a template's unused rows, since they have no id and no 1"))
    whole = table = without_rows(table, unused)
    if transposed:
        names = [table.titles.get(column, "") for column in columns]
        controls = find_controls(table.file, names, {}, lambda index: f"column {columns[index] + 1}", notes)
        kept = [column for index, column in enumerate(columns) if index not in controls]
        rows = [r for r in table.rows if not _holds_a_one(table, [r], kept) and _holds_a_one(table, [r], columns)]
        emptied = [table.sheet.cell(row, ids) for row in rows]
        table = without_rows(table, rows)
    else:
        table = _without_controls(table, ids, columns, notes)
        rows = sorted(set(whole.rows) - set(table.rows))
        gone = [c for c in columns if _holds_a_one(table, rows, [c]) and not _holds_a_one(table, table.rows, [c])]
        kept = [column for column in columns if column not in gone]
        emptied = [whole.titles[column] for column in gone]
    notes += _emptied_note(table.file, emptied)
    return without_columns(table, *(set(columns) - set(kept))), kept


def _emptied_note(file: str, pools: Sequence[str]) -> list[str]:
    return [f"{file}: pools that hold only controls are left out: {listing(map(shorten, pools))}."] if pools else []


def _is_own(table: Table, column: int) -> bool:
    """Whether a column tells of the samples, by its heading or by holding only text, and so is no pool."""
    texts = [text for row in table.rows[:50] if (text := table.sheet.cell(row, column))]
    return is_heading(table.titles[column]) or (bool(texts) and all(_value(text) is None for text in texts))


def _samples_columns(table: Table, id_column: int, notes: list[str]) -> tuple[Columns, Origin]:
    positions = headed_positions(table, id_column)
    if not positions:
        notes += unused_positions(table, id_column)
    own, origin = own_columns(table, id_column, positions)
    return checked_columns(own, table.file, table.place), origin


def _pool_column(table: Table) -> int | None:
    """For a list of samples and pools, the column of pools. None for a matrix, which has a 1 in every row."""
    headed = sorted(table.columns("<destination pool>"))
    if not headed:
        return None
    others = [column for column in table.titles if column not in headed]
    binary = [column for column in others if all(not text or _value(text) in (0, 1) for text in table.cells(column))]
    all_pooled = all(any(_value(table.sheet.cell(row, column)) for column in binary) for row in table.rows)
    if binary == others or (len(binary) > 1 and all_pooled):
        return None
    has_pool_headings = any(are_pool_names([table.titles[column]]) for column in others)
    seems_transposed = _heads_pools(table.titles[min(table.titles)]) and len(binary) > len(others) / 2
    if has_pool_headings or seems_transposed:
        return None  # a matrix with a wrong cell, which has to be named
    require(
        len(headed) == 1, f"{table.top()}: {examples(table, headed, 'or')} could name the pools. Keep one.", "matrix"
    )
    return headed[0]


def _from_list(table: Table, column: int, id_column: str | None, notes: list[str]) -> Design:
    rest = without_columns(table, column)
    headed = [each for each, title in rest.titles.items() if title] or list(rest.titles)
    ids = choose_id_column(rest, id_column) if id_column or len(headed) > 1 else headed[0]
    check_undamaged(table.file, table.sheet, [(row, each) for row in table.rows for each in (ids, column)])
    whole = without_unused_rows(with_a_row_for_each_member(table, ids, column, notes), ids, [column], notes)
    table, pools, matrix = listed_pools(_without_controls(whole, ids, [column], notes), ids, column, notes)
    known = {pool.casefold() for pool in pools}
    named = dict.fromkeys(name for text in whole.filled(column) for name in pools_in(text))
    notes += _emptied_note(table.file, [name for name in named if name.casefold() not in known])
    samples = checked_ids(table.cells(ids), "sample", table.place, table.file)
    columns, origin = _samples_columns(table, ids, notes)
    origin["pools_are_tubes"] = are_numbered_tubes(pools)
    matrix = checked_matrix(matrix, samples, pools, table.file)
    return Design(samples=samples, pools=pools, matrix=matrix, columns=columns, warnings=tuple(notes), origin=origin)


@documents_options
def read_matrix(
    source: Source, *, encoding: str | None = None, id_column: str | None = None, assay: AssayFile | None = None
) -> Design:
    """Read a lab's own pools: a table of 0 and 1 headed `sample,<pool ids...>`, its transpose, or a list `sample,pool`.

    An empty cell is 0. In a list, a sample in several pools has a row for each, or commas between them; or each
    pool has one row, with its members in one cell. Columns of text, and those of a sample list such as `well`, are kept
    as the samples' own. Controls and blanks are left out, with a warning.

    Parameters:
        source: A path or a binary file.
        {options}

    Returns:
        The Design.

    Example:
        >>> import poolkit
        >>> import io
        >>> poolkit.read_matrix(io.BytesIO(b"sample,pool\\na,P1\\nb,P1\\nc,P2"))
        <Design: 3 samples in 2 pools>
    """
    settings = settings_for(locals())
    document, id_column = open_as_set(source, settings), settings["id_column"]
    name = document.name
    table = _find_table(document)
    sheet, header = table.sheet, table.header
    if (pool_column := _pool_column(table)) is not None:
        return _from_list(table, pool_column, id_column, list(document.warnings))
    ids = choose_id_column(table, id_column) if id_column or id_like(table) else min(table.titles)
    titles = without_columns(table, ids).titles
    own = [column for column in titles if _is_own(table, column)]
    columns = sorted(set(titles) - set(own))
    notes = list(document.warnings)
    transposed = _rows_are_pools(table, ids, [titles[column] for column in columns], notes)
    table, columns = _in_use(table, ids, columns, transposed, notes)

    def column_place(index: int) -> str:
        return f"{sheet.place(header)}, column {columns[index] + 1}"

    check_undamaged(
        name, sheet, [(header, column) for column in columns] if transposed else [(r, ids) for r in table.rows]
    )
    row_ids = checked_ids(table.cells(ids), "pool" if transposed else "sample", table.place, name)
    across = [titles[column] for column in columns]
    column_ids = checked_ids(across, "sample" if transposed else "pool", column_place, name)
    matrix = _ones(table, columns, notes)
    if own:
        notes.append(f"{name}: not read as part of the matrix: {listing(map(table.name, own))}.")
    if transposed:
        samples, pools, matrix = column_ids, row_ids, as_matrix(matrix.T)
        kept: Columns = {}
        origin = Origin(ids=f"From the headings of {shorten(name, 100)}, {sheet.place(header)}")
    else:
        samples, pools = row_ids, column_ids
        kept, origin = _samples_columns(without_columns(table, *columns), ids, notes)
    matrix = checked_matrix(matrix, samples, pools, name)
    return Design(samples=samples, pools=pools, matrix=matrix, columns=kept, warnings=tuple(notes), origin=origin)
