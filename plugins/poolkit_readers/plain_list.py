"""Lists in a file of no known format: as they are found, or as the user describes them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Annotated

from poolkit.plugin import (
    Document,
    Entry,
    Offer,
    PoolkitError,
    Reader,
    Table,
    find_tables,
    heading_means,
    is_result,
    parse_number,
    plate_shape,
    result_word,
)
from poolkit_readers.common import lines_above, numbered_wells, require_alike, several_results, table_at, well_numbers
from poolkit_readers.empty_cts import OF_INSTRUMENTS, is_instruments, of_a_person, of_an_instrument
from poolkit_readers.grids import TitledGrid, left_out, rows_of_grids, titled_grids
from poolkit_readers.headings import NAME, PLATE, POOL, TARGET, WELL, key, keys
from poolkit_readers.lists import (
    GAPS,
    POOL_LIKE,
    could_be_results,
    ending_at,
    find_lists,
    headed_lists,
    list_entries,
    only_lists,
    result_columns,
    wells_of,
)
from poolkit_readers.offers import checked_scale, table_offers
from poolkit_readers.plain_grid import is_no_reading

_NOTHING = ("", "0", *GAPS)
_UNIT = re.compile(r"[\d.,]+ ?(°C|s|nm)|\[[\w/%°]+\]")


def _is_numbered(name: str) -> bool:
    return name.startswith("#") and name[1:].isdecimal()


def _column(table: Table, name: str) -> int | None:
    """The column with this heading, or with this number behind a #."""
    if _is_numbered(name):
        return int(name[1:]) - 1 if 0 < int(name[1:]) <= len(table.titles) else None
    found = table.named(name)
    if len(found) > 1:
        raise several_results(table.top(), "columns", [f"#{column + 1}" for column in found])
    return found[0] if found else None


def _columns(table: Table, names: str) -> list[int]:
    """The columns of a heading, or of several with + between them; none unless the table has them all."""
    whole = _column(table, names)
    found = [_column(table, name.strip()) for name in names.split("+")] if whole is None else [whole]
    return [] if None in found else [column for column in found if column is not None]


def _own_rows(table: Table, wells: dict[int, str], grids: list[TitledGrid]) -> list[int]:
    """A list's rows, without those of a grid that stands under it."""
    in_grids = rows_of_grids(grids, table.sheet)
    return [
        row
        for row in table.rows
        if row not in in_grids or wells.get(row) or POOL_LIKE.fullmatch(table.cell(row, *POOL, *WELL))
    ]


def _is_unit(entry: Entry) -> bool:
    """Whether a cell under the heading goes on with it, as "23.5 °C" and "[nm]" do."""
    return not (entry.well or entry.pool) and bool(_UNIT.fullmatch(entry.text))


def _with_results(entries: list[Entry]) -> list[Entry]:
    """The entries that say something. Each must say whose result it is."""
    found = [entry for entry in entries if entry.text or result_word(entry.verdict)]
    numbered = [entry for entry in found if not entry.well and parse_number(entry.pool, small=True) is not None]
    for entry in found:
        if not (entry.well or entry.pool):
            raise PoolkitError(f'{entry.place}: the result "{entry.text or entry.verdict}" has no pool or well.')
    if numbered and any(entry.well or POOL_LIKE.fullmatch(entry.pool) for entry in found):
        raise PoolkitError(f'{numbered[0].place}: "{numbered[0].pool}" is no pool or well, as the other rows have.')
    return found


def _names_a_channel(table: Table) -> bool:
    """Whether its sheet or the line over it does."""
    title = f"{table.sheet.name} {next(lines_above(table.sheet, table.header, 2), '')}"
    return any(heading_means(word, "<channel>") for word in title.split())


def _require_apart(read: list[tuple[Table, list[Entry]]]) -> None:
    """Refuse lists that give one well two results, as those of two channels do. A pool may have replicates."""
    seen: dict[tuple[str, ...], tuple[Table, str]] = {}
    for table, entries in read if len(read) > 1 else ():
        if table.column(*WELL, "<row>") is None and not _names_a_channel(table):
            continue
        for entry in entries:
            whose = entry.plate, entry.well or entry.pool, entry.target
            first, text = seen.setdefault(whose, (table, entry.text))
            if first is not table and text != entry.text and (entry.well or is_result(entry.text or text)):
                raise several_results(first.top(), "tables", ["this one", f"the one at {table.top()}"])


def _unread_channels(table: Table, columns: list[int], typed: bool) -> Iterator[str]:
    """A warning for each channel that would vanish: one beside the results, or an empty one among them."""
    for column in columns if columns[1:] and typed else ():
        if not table.filled(column):
            yield f"{table.top()}: {table.name(column)} is empty."
    for column in table.columns("<channel>"):
        if column not in columns and could_be_results(table.filled(column)):
            yield f"{table.top()}: {table.name(column)} was not read. To read it, name it in --reader list:value=."


@dataclass
class PlainList(Reader):
    """A list keyed by pool or well, such as pool,result or well,ct. Its parameters describe any other table."""

    value: Annotated[str | None, "the heading of the results, or #3 for a third column; N1+N2 for two targets"] = None
    well: Annotated[str | None, "the heading of the wells, by name or number"] = None
    pool: Annotated[str | None, "the heading of the pools' names"] = None
    target: Annotated[str | None, "the heading of the targets"] = None
    plate: Annotated[str | None, "the heading of the plates"] = None
    scale: Annotated[str | None, "what the numbers are: ct or signal"] = None
    blank: Annotated[str, "what an empty or N/A cell means: missing, undetected, or auto to tell by the table"] = "auto"
    wells: Annotated[int | None, "for numbered wells: the plate's size, if not the run's"] = None
    order: Annotated[str, "for numbered wells: whether they run along the rows or down the columns"] = "rows"
    sheet: Annotated[str | None, "read this sheet alone"] = None
    row: Annotated[int | None, "read the table whose heading is in this row; 0 if it starts in row 1"] = None
    typed = True

    def __post_init__(self) -> None:
        checked_scale(self.scale)
        if self.blank not in ("auto", "missing", "undetected"):
            raise ValueError("blank must be auto, missing or undetected")
        self.pasted = self.blank == "undetected"  # that is how instruments write, and they list unused wells too
        if self.order not in ("rows", "columns"):
            raise ValueError("order must be rows or columns")
        if self.wells is not None:
            plate_shape(self.wells)

    def recognises(self, document: Document) -> bool:
        """A list beside a grid of results is refused, unless the two say the same."""
        grids = titled_grids(document)
        tables = _lists_beside(grids, document)
        rivals = [grid for grid in grids if grid.filled and grid.holds_results and not is_no_reading(grid)]
        if not (tables and rivals):
            return bool(tables)
        tables = [table for table in tables if _has_results(table, grids)]
        if tables and not _same_results(tables, rivals):
            raise several_results(
                tables[0].top(), "blocks", ["this list", *(f"the {grid.name}" for grid in rivals[:6])]
            )
        return False

    def is_typed(self, document: Document) -> bool:
        if self.blank != "auto" or not any(find_tables(document.sheets, OF_INSTRUMENTS)):
            return True
        return not all(is_instruments(table) for table, _ in self._tables(document))

    def offers(self, document: Document) -> Iterator[Offer]:
        return table_offers(document)

    def read(self, document: Document) -> Iterator[Entry | str]:
        grids, typed, read = titled_grids(document), self.is_typed(document), []
        for table, columns in self._tables(document):
            wells = wells_of(table)
            # Instruments count wells in different ways, so the user has to point at numbered ones.
            numbers = well_numbers(table, *WELL) if self.well else {}
            if numbers:
                size = self.wells or document.plate
                wells = numbered_wells(table, numbers, size, by_rows=self.order == "rows")
                yield f"its wells are numbered, and were counted by {self.order} on a plate of {size}."
            rows = _own_rows(table, wells, grids)
            entries = list(map(self._as_described, dropwhile(_is_unit, list_entries(table, columns, wells, rows))))
            found = _with_results(entries)
            yield from found if typed else of_an_instrument(table, entries, columns)
            if typed and self.blank == "auto":
                yield from of_a_person(entries)
            if not self.value:
                yield from _unread_channels(table, columns, typed)
            read.append((table, entries))
        _require_apart(read)
        if not self.value:
            yield from left_out(grid for grid in grids if grid.holds_results)

    def _as_described(self, entry: Entry) -> Entry:
        if self.scale:
            entry = replace(entry, scale=self.scale)
        if self.blank == "undetected" and entry.text.casefold() in _NOTHING and (entry.well or entry.pool):
            return replace(entry, text="Undetermined")
        return entry

    def _tables(self, document: Document) -> list[tuple[Table, list[int]]]:
        if self.sheet is not None:
            document = replace(document, sheets=tuple(each for each in document.sheets if each.name == self.sheet))
        if not any((self.value, self.well, self.pool, self.target, self.plate, self.row is not None)):
            return only_lists(_lists_beside(titled_grids(document), document))
        found = list(filter(None, map(self._described, self._candidates(document))))
        if not found:
            raise PoolkitError("no table has the headings that the reader was given.")
        require_alike([table for table, _ in found], (keys(table) for table, _ in found))
        return [(table, values or result_columns(table)) for table, values in found]

    def _candidates(self, document: Document) -> Iterator[Table]:
        """The rows that may be the heading, each with a title for every column under it."""
        headings = [name for name in (self.well, self.pool) if name and not _is_numbered(name)]
        sought = headings[0] if headings else ""
        if self.row is None and not sought:
            yield from find_lists(document)
            return
        others = headed_lists(document)
        for sheet in document.sheets:
            if self.row is None:
                headers = [table.header for table in find_tables([sheet], key(sought), within=len(sheet.rows))]
            else:
                headers = [self.row - 1] if 0 <= self.row <= len(sheet.rows) else []
            for header in headers:
                below = [other.header for other in others if other.sheet is sheet and other.header > header]
                yield ending_at(table_at(sheet, header), min(below, default=None))

    def _described(self, table: Table) -> tuple[Table, list[int]] | None:
        """The table with the user's columns under their usual headings, and those of `value`; None if it lacks one."""
        titles = dict(table.titles)
        roles = (
            (self.well, "Well position", (*WELL, "<row>", "<column>")),
            (self.pool, "Pool", POOL),
            (self.target, "Target", TARGET),
            (self.plate, "Plate", PLATE),
        )
        named = [(_column(table, name), heading, usual) for name, heading, usual in roles if name is not None]
        values = _columns(table, self.value) if self.value else []
        titles |= {column: "" for _, _, usual in named for column in table.columns(*usual) if column not in values}
        for column, heading, _ in named:
            if column is None:
                return None
            titles[column] = heading
        return None if self.value and not values else (replace(table, titles=titles), values)


def _lists_beside(grids: list[TitledGrid], document: Document) -> list[Table]:
    """A file's lists. One with no heading is known only by filling its sheet, once the grids are taken away."""
    if (tables := find_lists(document)) or not grids:
        return tables
    sheets = []
    for sheet in document.sheets:
        taken = rows_of_grids(grids, sheet)
        taken |= {row - 1 for row in taken if row and not any(map(POOL_LIKE.match, sheet.rows[row - 1]))}  # titles
        sheets.append(replace(sheet, rows=[[] if row in taken else cells for row, cells in enumerate(sheet.rows)]))
    return find_lists(replace(document, sheets=tuple(sheets)))


def _has_results(table: Table, grids: list[TitledGrid]) -> bool:
    """Whether it has rows of its own, and is not just a line of text over a grid."""
    wells = wells_of(table)
    names = (table.cell(row, *POOL, *WELL, *NAME) for row in _own_rows(table, wells, grids))
    return any(wells.values()) or any(map(POOL_LIKE.fullmatch, names)) or table.column(*POOL) is not None


def _same_results(tables: list[Table], grids: list[TitledGrid]) -> bool:
    """Whether the lists' rows hold every result of the grids, each beside its well."""
    listed = {
        (well, text) for table in tables for row, well in wells_of(table).items() for text in table.sheet.rows[row]
    }
    return all((entry.well, entry.text) in listed for grid in grids for entry in grid.filled)
