"""What a refused file holds, with the specs that would read each part of it."""

import re
from collections.abc import Iterator
from itertools import islice

from poolkit.plugin import Document, Offer, Sheet, Table, heading_key, heading_means, result_word, tidy_well
from poolkit_readers.common import table_at, whole_number
from poolkit_readers.empty_cts import is_instruments
from poolkit_readers.grids import TitledGrid, rows_of_grids, titled_grids
from poolkit_readers.headings import DESCRIBING, NAME, POOL, TARGET, WELL, key, keys, scale_of_column
from poolkit_readers.lists import GAPS, POOL_LIKE, could_be_results, headed_lists, is_key

_PREVIEW_ROWS = 5
_PREVIEW_COLUMNS = 26
_MOST_CHOICES = 12
_MOST_WORDS = 4
_FIT_FOR_A_SPEC = re.compile(r"[^,=+#\"'`$\\!\n]{1,60}")
_TARGETS = (*TARGET, "Reporter")


def checked_scale(scale: str | None) -> None:
    """Check a reader's `scale` parameter."""
    if scale not in (None, "ct", "signal"):
        raise ValueError("scale must be ct or signal")


def _preview(sheet: Sheet, start: int) -> tuple[tuple[str, ...], ...]:
    filled = (cells for cells in islice(sheet.rows, max(start, 0), None) if any(cells))
    return tuple(tuple(cell[:40] for cell in cells[:_PREVIEW_COLUMNS]) for cells in islice(filled, _PREVIEW_ROWS))


def grid_offers(grids: list[TitledGrid]) -> Iterator[Offer]:
    """Each grid that holds numbers or result words."""
    for number, grid in enumerate(grids, start=1):
        if not grid.holds_results or grid.fault:
            continue
        alike = [each for each in grids if heading_key(each.title) == heading_key(grid.title)]
        by_title = heading_key(grid.title) and _FIT_FOR_A_SPEC.fullmatch(grid.title)
        one_a_plate = len({each.plate for each in alike}) == len(alike)
        spec = f"grid:title={grid.title}" if by_title and one_a_plate else f"grid:number={number}"
        yield Offer(f"{grid.place}: a grid", _preview(grid.sheet, grid.header), {grid.title or "this grid": spec})


def _unheaded_tables(sheet: Sheet, known: set[int]) -> Iterator[Table]:
    """Tables that show only by a column of wells or pools, whatever stands over it."""
    filled = [row for row, cells in enumerate(sheet.rows) if any(cells)]
    before: set[int] = set()
    for position, row in enumerate(filled[:-1]):
        here = {column for column, text in enumerate(sheet.rows[row]) if len(text) < 9 and is_key(text)}
        header = filled[position - 1] if position else row - 1
        goes_on = any(is_key(sheet.cell(filled[position + 1], column)) for column in here)
        if goes_on and not before and header not in known:
            yield table_at(sheet, header)
        before = here


def _name(table: Table, column: int) -> str:
    """A column as a spec names it."""
    title = table.titles[column]
    is_unique = keys(table).count(key(title)) == 1
    return title if key(title) and is_unique and _FIT_FOR_A_SPEC.fullmatch(title) else f"#{column + 1}"


def _key_parameters(table: Table, document: Document) -> tuple[int | None, dict[str, str]]:
    """The column that says whose each row is, and the parameters that point at it."""
    first_rows = table.rows[:3]
    columns, headed_wells = list(table.titles), table.columns(*WELL)
    cells = {column: [table.sheet.cell(row, column) for row in first_rows] for column in columns}
    pools = [column for column in columns if any(map(POOL_LIKE.fullmatch, cells[column]))]
    # Targets such as N1 look like wells.
    possible = [column for column in columns if column not in pools and column not in table.columns(*_TARGETS, "Name")]
    wells = [column for column in possible if any(map(tidy_well, cells[column]))]
    wells.sort(key=lambda column: (column not in headed_wells, len(set(cells[column])) == 1))
    numbered = [column for column in columns if column in headed_wells and any(map(whole_number, cells[column]))]
    if wells or (numbered and len({key(table.titles[column]) for column in headed_wells}) == 1):
        column = (wells or numbered)[0]
        size = {} if wells or document.plate else {"wells": "96"}
        return column, {"well": _name(table, column), **size}
    if table.column("<row>") is not None and table.column("<column>") is not None:
        return None, {}
    column = pools[0] if pools else table.column(*POOL, *NAME, *WELL) or 0
    return column, {"pool": _name(table, column)}


def _has_gaps(table: Table, column: int) -> bool:
    """Whether a column has cells that an instrument may have left empty for want of a Ct, and no word for that."""
    texts = [table.sheet.cell(row, column) for row in table.rows if sum(map(bool, table.sheet.rows[row])) > 1]
    return any(text.casefold() in ("", *GAPS) for text in texts) and not any(map(result_word, texts))


def _may_be_own_words(texts: list[str]) -> bool:
    """Whether a column repeats a few words, as a lab's own verdicts do."""
    words = set(texts)
    return 0 < len(words) <= _MOST_WORDS and len(words) < len(texts) and not any(map(is_key, words))


def _unlikeliness(title: str) -> tuple[bool, ...]:
    """Sorts the headings of readings first, then those of quantities, and side figures last."""
    is_derived = heading_means(title, "<derived>")
    return not heading_means(title, "<any result>"), not heading_means(title, "<quantity>", "<mean ct>"), is_derived


def _choices(table: Table, document: Document, one_of_several: bool) -> dict[str, str]:
    keyed_by, shared = _key_parameters(table, document)
    target = table.column(*_TARGETS)
    if target is not None and target not in table.columns(*TARGET):
        shared["target"] = _name(table, target)
    describing = (keyed_by, *table.columns(*DESCRIBING, *_TARGETS))
    free = [column for column in table.titles if column not in describing]
    columns = [column for column in free if could_be_results(table.filled(column))]
    if not columns and keyed_by in table.columns(*POOL, *WELL):
        columns = [column for column in free if _may_be_own_words(table.filled(column))]
    columns.sort(key=lambda column: _unlikeliness(table.titles[column]))
    choices = {}
    for column in columns[:_MOST_CHOICES]:
        parameters = {**shared, "value": _name(table, column)}
        if scale := scale_of_column(table.titles[column]):
            parameters["scale"] = scale
        if one_of_several or any(name.startswith("#") for name in parameters.values()):
            parameters["row"] = str(table.header + 1)
            if len(document.sheets) > 1:
                parameters["sheet"] = table.sheet.name
        label = table.titles[column]
        if parameters["value"].startswith("#"):
            label = f"{label} (column {column + 1})".strip()
        choices[label] = "list:" + ",".join(f"{name}={value}" for name, value in parameters.items())
        may_be_cts = scale != "signal" and column not in table.columns("<derived>")
        if may_be_cts and _has_gaps(table, column) and not (scale and is_instruments(table)):
            choices[f"{label}, where an empty or N/A cell is no Ct"] = f"{choices[label]},blank=undetected"
    return choices


def table_offers(document: Document) -> Iterator[Offer]:
    """Each table that has a row for each well or pool."""
    tables = headed_lists(document)
    for sheet in document.sheets:
        known = {table.header for table in tables if table.sheet is sheet}
        tables += islice(_unheaded_tables(sheet, known), _MOST_CHOICES)
    grids = titled_grids(document)
    tables = [table for table in tables if table.header not in rows_of_grids(grids, table.sheet)]
    for table in tables[:_MOST_CHOICES]:
        choices = _choices(table, document, one_of_several=len(tables) > 1)
        titles = ", ".join(title[:40] for title in islice(table.titles.values(), _PREVIEW_COLUMNS) if title)
        if choices:
            place = f"{table.top()}: a table headed {titles}" if titles else f"{table.top()}: a table with no headings"
            yield Offer(place, _preview(table.sheet, table.header), choices)
