"""Reading a results file with whichever reader recognises it."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from itertools import islice

from poolkit.core.cells import parse_entries
from poolkit.core.errors import PluginError, PoolkitError, require
from poolkit.core.formats import Document, Entry, Reader
from poolkit.core.readings import Readings
from poolkit.core.wells import tidy_well
from poolkit.core.words import listing
from poolkit.inputs import limits
from poolkit.inputs.documents import Source, load_document
from poolkit.inputs.run_sheets import RECORD_SHEET, RESULTS_SHEET, stored_checksum
from poolkit.registry.catalogue import OWN_PACKAGE, PluginInfo, blaming, catalogue, info_of, list_plugins
from poolkit.registry.specs import resolve


def _precedence(info: PluginInfo) -> tuple[bool, bool]:
    """Instruments' formats before typed ones, and within each a lab's own reader before the built-in ones."""
    typed = issubclass(info.factory, Reader) and info.factory.typed
    return typed, info.package == OWN_PACKAGE


def _recognising(document: Document) -> Reader | None:
    """The first reader that needs no parameter and recognises the file."""
    automatic = [info for info in list_plugins("reader") if not any(each.required for each in info.parameters)]
    for info in sorted(automatic, key=_precedence):
        try:
            reader: Reader = resolve("reader", info.name)
            with blaming(reader):
                if reader.recognises(document):
                    return reader
        except PluginError as error:
            if str(error) not in catalogue().problems:
                catalogue().problems.append(str(error))
    return None


def _entries(reader: Reader, document: Document) -> list[Entry]:
    """What a reader finds, tidied and within the limit. Its errors name the file."""
    name = document.name
    with blaming(reader):
        try:
            found = list(islice(reader.read(document), limits.READINGS + 1))
        except PoolkitError as error:
            raise PoolkitError(str(error) if str(error).startswith(name) else f"{name}: {error}", "results") from None
        entries = [replace(entry, well=tidy_well(entry.well) or entry.well, text=entry.text.strip()) for entry in found]
    limits.within(len(entries), limits.READINGS, name, "it has more than {} readings")
    return entries


def read_results(source: Source, *, reader: str | Reader | None = None, encoding: str | None = None) -> Readings:
    """Read an instrument's export, a plate-shaped grid, a list by pool or well, or a run workbook's Results sheet."""
    return results_in(load_document(source, encoding, only=(RECORD_SHEET, RESULTS_SHEET)), reader)


def results_in(document: Document, reader: str | Reader | None = None) -> Readings:
    """The readings of a file that is already open."""
    name = document.name
    checksum = stored_checksum(document)
    if checksum:
        document = replace(document, sheets=tuple(sheet for sheet in document.sheets if sheet.name == RESULTS_SHEET))
    chosen = resolve("reader", reader) if reader else _recognising(document)
    if chosen is None:
        raise PoolkitError(
            f"{name}: no results were found. Expected an instrument's export with end-point values, a plate-shaped "
            'grid, or a list headed like "pool,result", "pool,ct" or "well,value". '
            f"Readers: {listing([info.name for info in list_plugins('reader')], 30)}.",
            "results",
        )
    entries = _entries(chosen, document)
    if checksum:
        nothing = "the Results sheet is empty. Fill it in and save, or give the instrument's export as well."
    else:
        nothing = "it has no end-point values (Ct, signal or outcome). Export the results table."
    require(any(entry.text for entry in entries), f"{name}: {nothing}", "results")
    info = info_of(chosen)
    return Readings(
        name,
        parse_entries(entries, name, chosen.typed),
        info.name if info else type(chosen).__name__,
        chosen.typed,
        hashlib.sha256(document.data).hexdigest(),
        checksum,
        pasted=chosen.pasted and not checksum,
    )
