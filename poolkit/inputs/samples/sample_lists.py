"""Reading a lab's sample list."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from poolkit.core.design import checked_ids
from poolkit.core.errors import require
from poolkit.core.formats import Sheet
from poolkit.core.text.words import count, listing
from poolkit.inputs.run_sheets import stored_checksum
from poolkit.inputs.samples.controls import find_controls
from poolkit.inputs.samples.headings import id_kind
from poolkit.inputs.samples.list_rows import Found, samples_in_rows
from poolkit.inputs.samples.list_tables import headed_table, unknown_table
from poolkit.inputs.samples.plate_maps import find_maps, samples_in_maps, without_maps
from poolkit.inputs.samples.sample_ids import doubtful_ids
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import settings_for
from poolkit.tables.appearance import ShownSheet, shown_sheets
from poolkit.tables.documents import Source, open_as_set
from poolkit.tables.sample_columns import checked_columns
from poolkit.tables.table import Table


def _heads_a_list(table: Table, id_column: str | None) -> bool:
    """Whether a heading beside plate maps has ids under it, and so is no mere title."""
    columns = [column for column, title in table.titles.items() if id_column or id_kind(title)]
    return any(all(table.sheet.cell(table.header + below, column) for below in (1, 2, 3)) for column in columns)


def _other_sheets(file: str, read: Sequence[Sheet], others: int) -> list[str]:
    names = listing(f'"{sheet.name}"' for sheet in read)
    return [f"{file} has several sheets; the samples were read from {names} alone."] if others else []


def _find_samples(file: str, sheets: Sequence[ShownSheet], id_column: str | None, notes: list[str]) -> Found:
    """The first table with a heading for its ids; or else all plate maps; or else the first sheet as it is."""
    maps = [find_maps(sheet) for sheet in sheets]
    rests = [without_maps(sheet, found) for sheet, found in zip(sheets, maps, strict=True)]
    # A column's number may stand in any cell, so it does not show where the heading is.
    for name in [id_column, None] if id_column and not id_column.isdecimal() else [None]:
        tables = [
            table
            for rest, found in zip(rests, maps, strict=True)
            if (table := headed_table(file, rest, name)) and (not found or _heads_a_list(table, name))
        ]
        if tables:
            table = next((table for table in tables if table.rows), tables[0])
            notes += _other_sheets(file, [table.sheet], len(tables) - 1)
            if any(maps):
                notes.append(f"{table.top()}: the samples were read from this list, not from the plate map.")
            return samples_in_rows(table, (), id_column)
    if mapped := [found for found in maps if found]:
        message = f"{file}: a plate map has no column of ids. Leave out --id-column."
        require(not id_column, message, "id_column")
        notes += _other_sheets(file, [found[0].sheet for found in mapped], len(sheets) - len(mapped))
        return samples_in_maps(file, mapped)
    notes += _other_sheets(file, sheets[:1], len(sheets) - 1)
    return samples_in_rows(*unknown_table(file, sheets[0]), id_column)


def _without_controls(file: str, found: Found, notes: list[str]) -> Found:
    controls = find_controls(file, found.ids, found.columns, found.place, notes)
    kept = [index for index in range(len(found.ids)) if index not in controls]
    columns = {name: [cells[index] for index in kept] for name, cells in found.columns.items()}
    ids = [found.ids[index] for index in kept]
    return replace(found, ids=ids, columns=columns, place=lambda index: found.place(kept[index]))


@documents_options
def read_samples(
    source: Source, *, encoding: str | None = None, id_column: str | None = None, assay: AssayFile | None = None
) -> pd.DataFrame:
    """Read a sample list: a table, a rack scan, plate maps or one id a line, as text or a workbook.

    Controls, blanks and a template's unused rows are left out, and named in `attrs["warnings"]`.

    Parameters:
        source: A path or a binary file. One with two equally likely columns of ids is refused without `id_column`.
        {options}

    Returns:
        A DataFrame of text, with `sample` and the list's other columns.

    Example:
        >>> import poolkit
        >>> import io
        >>> list(poolkit.read_samples(io.BytesIO(b"Sample ID,Ward\\n007,A\\n008,B"))["sample"])
        ['007', '008']
    """
    settings = settings_for(locals())
    document = open_as_set(source, settings)
    file = document.name
    message = f"{file} is a run workbook, not a sample list. Give the list that it was made from."
    require(not stored_checksum(document), message, "samples")
    notes = list(document.warnings)
    sheets = [sheet for sheet in shown_sheets(document, notes) if any(map(any, sheet.rows))]
    require(sheets, f"{file}: there are no samples in it.", "samples")
    visible = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if hidden := [f'"{sheet.name}"' for sheet in sheets if sheet.hidden and not visible[0].hidden]:
        notes.append(f"{file}: hidden sheets are not read: {listing(hidden)}.")
    found = _without_controls(file, _find_samples(file, visible, settings["id_column"], notes), notes)
    ids = checked_ids(found.ids, "sample", found.place, file)
    table = pd.DataFrame({"sample": ids, **checked_columns(found.columns, file, found.place)})
    origin = found.origin.copy()
    if found.empty_positions:
        origin["ids"] += f"; {count(found.empty_positions, 'empty position')} left out"
    table.attrs["warnings"] = (*notes, *found.notes, *doubtful_ids(file, ids, found.place, found.headed))
    table.attrs["origin"] = origin
    return table
