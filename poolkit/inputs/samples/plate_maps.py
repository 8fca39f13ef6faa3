"""Plate maps of ids: a grid with column numbers along one edge and row letters along the other."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from poolkit.core.design import Origin
from poolkit.core.errors import PoolkitError
from poolkit.core.text.words import count, heading_key, listing, shorten
from poolkit.core.wells import well_name
from poolkit.inputs.samples.headings import is_heading, plate_label
from poolkit.inputs.samples.list_rows import Found, hidden_note
from poolkit.inputs.samples.sample_ids import check_undamaged, is_placeholder, is_unread, unread_note
from poolkit.tables.appearance import ShownSheet
from poolkit.tables.contents import are_codes, filled_rows, has_digit, mostly
from poolkit.tables.grids import Grid, find_grids, row_index

_DECIMAL = re.compile(r"-?[0-9]+[.,][0-9]+")


@dataclass(frozen=True)
class IdMap:
    """One plate's grid, by the sheet's own rows and columns, however it is turned."""

    sheet: ShownSheet
    top: int
    left: int
    across: Mapping[int, int]
    down: Mapping[int, int]
    turned: bool

    def wells(self) -> dict[tuple[int, int], str]:
        """The well of each filled cell, in the order A1, B1, ..., A2."""
        found = [
            ((down, across) if self.turned else (across, down), row, column)
            for row, down in self.down.items()
            for column, across in self.across.items()
            if self.sheet.cell(row, column)
        ]
        return {(row, column): well_name(r, c) for (c, r), row, column in sorted(found)}


def _as_map(sheet: ShownSheet, grid: Grid) -> IdMap | None:
    """A grid as a map, down to where its labels stop rising or a line intrudes. None if it may be a part of a list."""
    top, left, across, rows = grid.header, grid.left, grid.columns, grid.rows
    if grid.turned:
        top, left, across, rows = left, top, rows, across
    first, fewest = min(across.values()), 4 if grid.turned else 2
    if list(across.values())[:fewest] != list(range(first, first + fewest)):
        return None
    down: dict[int, int] = {}
    for row in range(top + 1, max(rows) + 1):
        if sheet.cell(row, left) and rows.get(row, -1) > max(down.values(), default=-1):
            down[row] = rows[row]
        elif any(sheet.rows[row]):
            break
    starts_at_a1 = first == 0 and 0 in down.values()
    is_map = starts_at_a1 or (len(down) > 1 and len(across) > 2)
    return IdMap(sheet, top, left, across, down, grid.turned) if is_map else None


def find_maps(sheet: ShownSheet) -> list[IdMap]:
    """The plate maps on a sheet, from the top left."""
    maps = (_as_map(sheet, grid) for grid in find_grids([sheet]))
    return sorted(filter(None, maps), key=lambda each: (each.top, each.left))


def without_maps(sheet: ShownSheet, maps: Sequence[IdMap]) -> ShownSheet:
    """What else is on the sheet."""
    if not maps:
        return sheet
    used = {cell for each in maps for cell in product((each.top, *each.down), (each.left, *each.across))}
    rows = [["" if (r, c) in used else text for c, text in enumerate(row)] for r, row in enumerate(sheet.rows)]
    return replace(sheet, rows=rows)


def _label(plate: IdMap, rest: ShownSheet, start: int, alone: bool) -> tuple[str, int]:
    """The plate's name and the row that gives it: in its corner, or in the lines from `start` down to it."""
    corner = plate.sheet.cell(plate.top, plate.left)
    lines = {row: rest.rows[row][: max(plate.across) + 1] for row in range(plate.top - 1, start - 1, -1)}
    lines = {row: cells[plate.left :] for row, cells in lines.items() if any(cells[plate.left :])}
    for row, cells in {plate.top: [corner], **lines}.items():
        if name := plate_label(cells):
            return name, row
    if heading_key(corner) and not is_heading(corner) and not heading_key(corner).startswith("row"):
        return corner, plate.top
    for row, cells in list(lines.items())[:1]:
        if not alone and not is_heading(title := " ".join(filter(None, cells))):
            return title, row
    return "", plate.top


def _check_edges(file: str, rest: ShownSheet, plate: IdMap, labels: set[int]) -> None:
    """Refuse ids that go on where the map's numbers or letters stop."""
    are_words = not mostly([has_digit(plate.sheet.cell(*cell)) for cell in plate.wells()])
    columns = range(plate.left + 1, max(plate.across) + 2)
    below = max(plate.down) + 1
    cells = [(row, column) for row in plate.down for column in columns if not plate.sheet.cell(plate.top, column)]
    lacks = "row letter" if plate.turned else "column number"
    stray = [cell for cell in cells if (text := rest.cell(*cell)) and row_index(text) is None]
    stray = [cell for cell in stray if are_words or has_digit(rest.cell(*cell))]
    if not stray and below not in labels and not rest.cell(below, plate.left):
        line = [(below, column) for column in plate.across if rest.cell(below, column)]
        stray = line if are_codes([rest.cell(*cell).partition(" ")[0] for cell in line]) else []
        lacks = "column number" if plate.turned else "row letter"
    if stray:
        raise PoolkitError(
            f'{file}, {rest.place(stray[0][0])}: "{shorten(rest.cell(*stray[0]))}" has no {lacks}, so its well is not '
            f"known. Add the missing {lacks}s to the plate map, or move what is no sample away from it.",
            "samples",
        )


def _check_rest(file: str, rest: ShownSheet, maps: Sequence[IdMap], labels: set[int]) -> list[str]:
    """Refuse a row of a map that lies outside it, and warn of any other text beside or under the maps."""
    others = []
    edges = {each.left for each in maps}
    for row in filled_rows(rest):
        cells = enumerate(rest.rows[row])
        texts = [text for column, text in cells if text and not (column in edges and row_index(text) is not None)]
        if row < maps[0].top or not texts:
            continue
        if any(row_index(rest.cell(row, left)) is not None for left in edges):
            raise PoolkitError(
                f"{file}, {rest.place(row)}: this row does not follow on from the plate map above it. Give each map "
                "its column numbers, and one line for each row letter.",
                "samples",
            )
        if row not in labels:
            others += [(row, text) for text in texts]
    if not others:
        return []
    texts = [f'"{shorten(text, 40)}"' for _, text in others]
    return [f"{file}, {rest.place(others[0][0])}: outside the plate map, and so not read: {listing(texts, 5)}."]


def _plate_names(file: str, sheets: Sequence[Sequence[IdMap]], notes: list[str]) -> list[str]:
    """Each map's own label; failing that its sheet's name, or its number."""
    names: list[str] = []
    for maps in sheets:
        rest = without_maps(maps[0].sheet, maps)
        rows = set()
        for plate in maps:
            start = max((max(other.down) + 1 for other in maps if max(other.down) < plate.top), default=0)
            name, row = _label(plate, rest, start, alone=len(maps) == 1)
            if row != plate.top:
                rows.add(row)
            own_sheet = rest.name if len(maps) == 1 and len(sheets) > 1 else ""
            names.append(name or own_sheet or str(len(names) + 1))
        notes += _check_rest(file, rest, maps, rows)
        for plate in maps:
            _check_edges(file, rest, plate, rows)
    return names


def samples_in_maps(file: str, sheets: Sequence[Sequence[IdMap]]) -> Found:
    """The samples of the plate maps of one or more sheets."""
    notes: list[str] = []
    maps = [plate for each in sheets for plate in each]
    ids = []
    places = []
    unread = []
    empty = 0
    columns: dict[str, list[str]] = {"plate": [], "well": []}
    for plate, name in zip(maps, _plate_names(file, sheets, notes), strict=True):
        sheet = plate.sheet
        kept = []
        for (row, column), well in plate.wells().items():
            text = sheet.cell(row, column)
            place = f"{sheet.place(row)}, well {well}"
            if is_unread(text):
                unread.append(f'"{shorten(text)}" in {place}')
            elif is_placeholder(text):
                empty += 1
            else:
                kept.append((row, column))
                ids.append(text)
                places.append(place)
                columns["plate"].append(name)
                columns["well"].append(well)
        check_undamaged(file, sheet, kept)
        if mostly([_DECIMAL.fullmatch(sheet.cell(*cell)) for cell in kept]):
            message = "this plate map holds measurements, not ids. Give a file with only the maps of ids."
            raise PoolkitError(f"{file}, {sheet.place(plate.top)}: {message}", "samples")
        notes += hidden_note(file, sheet, sorted(row for row, _ in kept))
    if unread:
        notes.append(unread_note(file, unread))
    source = "the plate map" if len(maps) == 1 else count(len(maps), "plate map")
    origin = Origin(ids=f"From {source} in {shorten(file, 100)}", wells=f"From {source}")
    return Found(ids, columns, places.__getitem__, origin, notes, empty)
