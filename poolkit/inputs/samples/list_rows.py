"""The samples in a table's rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from poolkit.core.design import Origin
from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.words import count, listing, shorten
from poolkit.core.wells import tidy_well
from poolkit.inputs.samples import headings
from poolkit.inputs.samples.id_columns import choose_id_column
from poolkit.inputs.samples.own_columns import own_columns
from poolkit.inputs.samples.positions import Positions, headed_positions, unused_positions, wells_at
from poolkit.inputs.samples.sample_ids import check_undamaged, is_empty_position, is_placeholder, is_unread, unread_note
from poolkit.tables.appearance import ShownSheet
from poolkit.tables.contents import counts_rows, filled_rows, mostly, width
from poolkit.tables.footers import footer_rows
from poolkit.tables.table import Table, filled_columns, rows_note, without_rows

_FEWEST_ALIKE = 3
"""So many rows that agree in a column show a template's default, whatever the rows in use have there."""


@dataclass(frozen=True)
class Found:
    """The samples of a file, before their ids and columns are checked."""

    ids: list[str]
    columns: dict[str, list[str]]
    place: Callable[[int], str]
    origin: Origin
    notes: list[str]
    empty_positions: int = 0
    headed: bool = True


def hidden_note(file: str, sheet: ShownSheet, rows: list[int]) -> list[str]:
    """A warning, if any of these samples' rows is hidden."""
    hidden = [row for row in rows if row in sheet.hidden_rows]
    if not hidden:
        return []
    numbers = listing(dict.fromkeys(row + 1 for row in hidden))
    return [
        f'{file}, sheet "{sheet.name}": {count(len(hidden), "sample")} in hidden rows ({numbers}) will be pooled like '
        "the others. To leave them out, delete those rows or copy the visible ones to a new file."
    ]


def _without_footers(table: Table, id_column: int, notes: list[str]) -> Table:
    footers = footer_rows(table, id_column)
    if footers:
        lines = [f'"{shorten(" ".join(filter(None, table.sheet.rows[row])), 40)}"' for row in footers]
        notes.append(f"{table.file}, {table.sheet.place(footers[0])}: left out as a footer: {listing(lines, 5)}.")
    return without_rows(table, footers)


def _check_one_heading(table: Table, id_column: int) -> None:
    title = table.titles[id_column]
    for row in table.rows if headings.id_kind(title) and len(table.titles) > 1 else ():
        cells = table.sheet.rows[row]
        if title in cells and sum(map(headings.is_heading, cells)) > 1:
            message = "a second table starts here, with other columns. Put all samples under one heading."
            raise PoolkitError(f"{table.file}, {table.sheet.place(row)}: {message}", "samples")


def _plates_by_label(table: Table, positions: Positions) -> tuple[Table, dict[int, str]]:
    """The table without lines such as "Rack ID: R1", and for each row the plate that the last such line names."""
    placed = {row for row, well in zip(table.rows, wells_at(table, positions), strict=True) if tidy_well(well)}
    labels = []
    plates = {}
    plate = ""
    for row in filled_rows(table.sheet):
        cells = table.sheet.rows[row]
        is_header = table.header >= 0 and cells == table.sheet.rows[table.header]
        if row not in placed and not is_header and (label := headings.plate_label(cells)):
            labels.append(row)
            plate = label
        plates[row] = plate
    return without_rows(table, labels), plates


def _vacancies(table: Table, id_column: int, positions: Positions) -> dict[int, str]:
    """The rows without a sample, each with the scanner's word for it, or "" where there is only a position."""
    ids = dict(zip(table.rows, table.cells(id_column), strict=True))
    vacant = {row: text for row, text in ids.items() if is_placeholder(text)}
    blank = [row for row, text in ids.items() if not text]
    if not positions or not blank:
        return vacant
    places = {*positions, *filled_columns(table, *headings.PLATES, *headings.ROWS, *headings.COLUMNS)}
    telling = [
        column
        for column in table.titles
        if column not in places and len(set(table.cells(column))) > 1 and not counts_rows(table.cells(column))
    ]
    for row in blank:
        words = [text for column in telling if (text := table.sheet.cell(row, column))]
        if not words or any(map(is_placeholder, words)):
            vacant[row] = next(filter(is_placeholder, words), "")
    return vacant


def _vacancy_notes(table: Table, vacant: dict[int, str], positions: Positions) -> list[str]:
    rows = sorted(vacant)
    wells = wells_at(replace(table, span=rows), positions) if positions else [""] * len(rows)
    names = {
        row: f"{well} ({table.sheet.place(row)})" if (well := tidy_well(text)) else table.sheet.place(row)
        for row, text in zip(rows, wells, strict=True)
    }
    notes = []
    if unread := [f'"{shorten(vacant[row])}" in {names[row]}' for row in rows if is_unread(vacant[row])]:
        notes.append(unread_note(table.file, unread))
    if blank := [names[row] for row in rows if not vacant[row]]:
        notes.append(f"{table.file}: there is no id for {listing(blank, 5)}. Such a position is taken as empty.")
    return notes


def without_unused_rows(table: Table, id_column: int, preset: Sequence[int], notes: list[str]) -> Table:
    """The table without a template's last rows: no id, and only what was filled in beforehand, as in `preset`."""
    used = max((index + 1 for index, text in enumerate(table.cells(id_column)) if text), default=len(table.rows))
    unused = table.rows[used:]

    def is_preset(column: int) -> bool:
        cells = table.cells(column)
        same = set(cells[used:] if len(unused) >= _FEWEST_ALIKE else cells)
        return column in preset or not any(cells[used:]) or len(same) == 1 or counts_rows(cells)

    if not unused or not all(map(is_preset, table.titles)):
        return table
    notes.append(rows_note(table, unused, "left out as a template's unused rows, since they have no id"))
    return without_rows(table, unused)


def samples_in_rows(table: Table, positions: Positions, id_name: str | None) -> Found:
    """The samples of a table. `positions` are given for a rack scan with no heading."""
    no_samples = f"{table.file}: there are no samples."
    require(table.rows, no_samples, "samples")
    notes: list[str] = []
    is_bare = table.header < 0 and not positions and mostly([width(table.sheet.rows[r]) == 1 for r in table.rows])
    if is_bare:  # its footer may be wider than its ids
        table = _without_footers(table, min(table.titles), notes)
    id_column = choose_id_column(table, id_name, positions)
    if not is_bare:
        table = _without_footers(table, id_column, notes)
    require(table.rows and id_column in table.titles, no_samples, "samples")
    _check_one_heading(table, id_column)
    positions = positions or headed_positions(table, id_column)
    if id_column in positions:
        positions = ()
    plates: dict[int, str] = {}
    if positions:
        table, plates = _plates_by_label(table, positions)
    vacant = _vacancies(table, id_column, positions)
    notes += _vacancy_notes(table, vacant, positions)
    table = without_unused_rows(without_rows(table, list(vacant)), id_column, positions, notes)
    require(table.rows and id_column in table.titles, no_samples, "samples")
    if not positions:
        notes += unused_positions(table, id_column)
    if isinstance(table.sheet, ShownSheet):
        notes += hidden_note(table.file, table.sheet, list(table.rows))
    check_undamaged(table.file, table.sheet, [(row, id_column) for row in table.rows])
    columns, origin = own_columns(table, id_column, positions)
    if "plate" not in columns and any(labels := [plates.get(row, "") for row in table.rows]):
        columns = {"plate": labels, **columns}
    named = columns.get("plate", [])
    if not positions and any(named) and not all(named):
        where = table.place(named.index(""))
        notes.append(f"{table.file}, {where}: the plate is empty. Samples without one are put on plate 1.")
    empty = sum(map(is_empty_position, vacant.values()))
    headed = table.header >= 0 or bool(positions)
    return Found(table.cells(id_column), columns, table.place, origin, notes, empty, headed)
