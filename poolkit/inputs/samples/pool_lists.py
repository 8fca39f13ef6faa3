"""A lab's own pools as a list: a row for each sample with its pool, or for each pool with its members."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count, takewhile

import numpy as np

from poolkit.core.arrays import Matrix, from_rows
from poolkit.core.design import checked_ids
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Sheet
from poolkit.core.text.words import listing, shorten
from poolkit.tables.contents import has_digit, mostly
from poolkit.tables.table import Table, rows_note, rows_where, without_columns

_BETWEEN_POOLS = re.compile(r"\s*[,;|]\s*")
_BETWEEN_MEMBERS = re.compile(r"[,;|\n]")
_BETWEEN_CODES = re.compile(r"[\s+]+")


@dataclass(frozen=True)
class _Spread(Sheet):
    """A sheet with a row for each member of a pool."""

    written_in: Sequence[int] = ()

    def place(self, row: int) -> str:
        """The row of the file that it came from."""
        return super().place(self.written_in[row])


def pools_in(text: str) -> list[str]:
    """The pools that a cell names."""
    return list(filter(None, _BETWEEN_POOLS.split(text)))


def _members(text: str) -> list[str]:
    """The ids in a cell. A space or a plus parts only what is a code on both sides, so "Cow 12" is one."""
    found: list[str] = []
    for part in filter(None, map(str.strip, _BETWEEN_MEMBERS.split(text))):
        codes = _BETWEEN_CODES.split(part)
        found += codes if all(map(has_digit, codes)) and not _BETWEEN_MEMBERS.search(text) else [part]
    return found


def with_a_row_for_each_member(table: Table, ids: int, pools: int, notes: list[str]) -> Table:
    """Spread out a list that has one row for each pool, and its members in one cell or running on to the right."""
    sheet = table.sheet
    further = list(takewhile(lambda column: table.titles.get(column) == "", count(ids + 1)))
    members = {
        row: [name for each in (ids, *further) for name in _members(sheet.cell(row, each))] for row in table.rows
    }
    names = [name for text in table.filled(pools) for name in pools_in(text.casefold())]
    if len(set(names)) < len(names) or all(len(each) < 2 for each in members.values()):
        longer = [any(sheet.cell(row, column) for column in further) for row in table.rows]
        fault = "there are more cells than headings. If they are a pool's members, give each pool one row"
        require(not mostly(longer), f"{table.top()}: {fault}; or else head their columns.", "matrix")
        if any(longer):
            notes.append(rows_note(table, rows_where(table, longer), fault))
        if joined := rows_where(table, map(_BETWEEN_MEMBERS.search, table.cells(ids))):
            text = f'"{shorten(sheet.cell(joined[0], ids))}" was read as one id. For several, give each pool one row'
            notes.append(rows_note(table, joined, text))
        return table
    if unused := [row for row in table.rows if not members[row]]:
        notes.append(rows_note(table, unused, "left out as unused, since the pool has no members"))
    if others := [table.name(column) for column in table.titles if column not in (ids, pools, *further)]:
        notes.append(f"{table.file} has a row for each pool; not read: {listing(others)}.")
    rows, written_in = [sheet.rows[table.header]], [table.header]
    for row, found in members.items():
        cells = [sheet.cell(row, column) for column in range(max(ids, pools) + 1)]
        rows += ([*cells[:ids], name, *cells[ids + 1 :]] for name in found)
        written_in += [row] * len(found)
    titles = {column: table.titles[column] for column in sorted((ids, pools))}
    spread = _Spread(sheet.name, rows, written_in=written_in)
    return Table(spread, 0, titles, file=table.file, span=range(1, len(rows)))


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
        require(
            pools_in(sheet.cell(row, pools)), f"{start}: {shorten(sample)} has no pool. Name it in every row.", "matrix"
        )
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
    for row in table.rows if isinstance(sheet, _Spread) else ():  # pools that have a row each keep their order
        for name in pools_in(sheet.cell(row, column)):
            first_seen.setdefault(name.casefold(), (len(first_seen), name, row))
    members = []
    for rows in by_sample:
        own: list[int] = []
        for row in rows:
            for name in pools_in(sheet.cell(row, column)):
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
