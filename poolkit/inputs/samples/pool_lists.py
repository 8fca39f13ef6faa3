"""A lab's own pools as a list: a row for each sample, with the pool that it goes into."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from poolkit.core.arrays import Matrix, from_rows
from poolkit.core.design import checked_ids
from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.words import listing, shorten
from poolkit.tables.table import Table, without_columns

_BETWEEN_POOLS = re.compile(r"\s*[,;|]\s*")


def are_numbered_tubes(pools: Sequence[str]) -> bool:
    """Whether ids are like P1, P2 or T1, T2: all behind one letter that no row of a plate of 96 has."""
    letters = {pool[0].upper() for pool in pools}
    return len(letters) == 1 and letters.pop() > "H"


def _rows_by_sample(table: Table, ids: int, pools: int) -> list[list[int]]:
    """A sample in several pools may have a row for each, which must agree on all else."""
    sheet = table.sheet
    rows: dict[str, list[int]] = {}
    for row in table.rows:
        sample = sheet.cell(row, ids)
        start = f"{table.file}, {sheet.place(row)}"
        require(sample, f"{start}: the sample id is empty. Give it one, or remove the row.", "matrix")
        require(sheet.cell(row, pools), f"{start}: {shorten(sample)} has no pool. Name it in every row.", "matrix")
        first = rows.setdefault(sample, [row])[0]
        for column in table.titles:
            if column != pools and sheet.cell(row, column) != sheet.cell(first, column):
                raise PoolkitError(
                    f'{start}: the id "{shorten(sample)}" is also in {sheet.place(first)}, where '
                    f"{table.name(column)} differs. Give each sample its own id.",
                    "matrix",
                )
        if row != first:
            rows[sample].append(row)
    return list(rows.values())


def listed_pools(table: Table, ids: int, column: int, notes: list[str]) -> tuple[Table, tuple[str, ...], Matrix]:
    """The table with one row for each sample and without the pools' column; the pools; and the matrix."""
    sheet = table.sheet
    by_sample = _rows_by_sample(table, ids, column)
    first_seen: dict[str, tuple[int, str, int]] = {}
    members = []
    for rows in by_sample:
        own: list[int] = []
        for row in rows:
            for name in filter(None, _BETWEEN_POOLS.split(sheet.cell(row, column))):
                pool, _, _ = first_seen.setdefault(name.casefold(), (len(first_seen), name, row))
                require(
                    pool not in own,
                    f"{table.file}, {sheet.place(row)}: {shorten(sheet.cell(row, ids))} is listed twice for pool "
                    f"{shorten(name)}. Remove one, or give each sample its own id.",
                    "matrix",
                )
                own.append(pool)
        members.append(np.array(own))
    repeated = [sheet.cell(rows[0], ids) for rows in by_sample if len(rows) > 1]
    if 0 < len(repeated) < len(by_sample) / 2:
        notes.append(
            f"{table.file} has several rows for {listing(repeated)}, read as one sample in several pools. If these "
            "are different tubes, give each its own id."
        )
    _, names, rows_of_pools = zip(*first_seen.values(), strict=True)
    pools = checked_ids(names, "pool", lambda index: sheet.place(rows_of_pools[index]), table.file)
    first_rows = [rows[0] for rows in by_sample]
    return replace(without_columns(table, column), span=first_rows), pools, from_rows(members, len(pools))
