"""Reading a results file with whichever reader recognises it. A file is understood or it is refused."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import PurePath

from poolkit.core.errors import PluginError, PoolkitError, require
from poolkit.core.formats import Document, Offer, Reader
from poolkit.core.readings import Entry, Readings
from poolkit.core.run import Run
from poolkit.core.text.words import distinct, shorten
from poolkit.core.wells import tidy_well
from poolkit.inputs.refusals import MOST_OFFERS, RefusedError, run_file_refusal
from poolkit.inputs.run_sheets import find_deviations, only_results_sheet, stored_checksum
from poolkit.registry.catalogue import OWN_PACKAGE, blaming, catalogue, info_of, list_plugins
from poolkit.registry.specs import resolve
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.assay_scales import differ, scale_of_files
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import Settings, settings_for
from poolkit.tables import limits
from poolkit.tables.cells import parse_entries
from poolkit.tables.documents import Source, open_as_set
from poolkit.tables.headings import heading_means
from poolkit.tables.spreadsheets import with_empty_formulas_as

_MOST_NOTES = 12
_MOST_ROWS_TO_TRY = 5000
"""Offers are tried before they are made, unless that would make a refusal slow."""
_EMPTY_FORMULA = "#EMPTY!"
_OWN_HEADINGS = ("result", "ct", "signal")
"""Those of the lists by pool that poolkit itself writes."""


def _automatic_readers() -> list[str]:
    """Those that need no parameter: instruments' formats before typed ones, and within each a lab's own first."""
    infos = [info for info in list_plugins("reader") if not any(each.required for each in info.parameters)]
    infos.sort(key=lambda info: (issubclass(info.factory, Reader) and info.factory.typed, info.package == OWN_PACKAGE))
    return [info.name for info in infos]


def _note_problem(error: PluginError) -> None:
    if str(error) not in catalogue().problems:
        catalogue().problems.append(str(error))


def _recognising(document: Document) -> Reader:
    for name in _automatic_readers():
        try:
            reader: Reader = resolve("reader", name)
            with blaming(reader):
                if reader.recognises(document):
                    return reader
        except PluginError as error:
            _note_problem(error)
    raise PoolkitError(
        "no results were found. Expected an instrument's export with end-point values, a plate-shaped grid, or a list "
        'headed like "pool,result", "pool,ct" or "well,value".'
    )


def _reads(document: Document, spec: str) -> bool:
    try:
        return bool(results_in(document, spec, with_offers=False))
    except PoolkitError:
        return False


def _that_work(offer: Offer, document: Document) -> Offer:
    return replace(offer, choices={label: spec for label, spec in offer.choices.items() if _reads(document, spec)})


def _offers(document: Document) -> list[Offer]:
    """What the readers can read in a refused file. What is headed as a result comes first."""
    offers: list[Offer] = []
    for name in _automatic_readers():
        try:
            reader = resolve("reader", name)
            with blaming(reader):
                offers += reader.offers(document)
        except PluginError as error:
            _note_problem(error)
        except PoolkitError:
            continue  # it can make nothing of this file either
    offers.sort(key=lambda offer: not any(heading_means(label, "<any result>") for label in offer.choices))
    if sum(len(sheet.rows) for sheet in document.sheets) <= _MOST_ROWS_TO_TRY:
        offers = [_that_work(offer, document) for offer in offers[:MOST_OFFERS]]
    return [offer for offer in offers if offer.choices]


def _with_name(name: str, text: str) -> str:
    """A reader's message, behind the file's name."""
    if text.startswith(name):
        return text
    return f"{name}, {text}" if text.startswith(("row ", 'sheet "')) else f"{name}: {text}"


def _tidied(entry: Entry) -> Entry:
    well, text = entry.well and (tidy_well(entry.well) or entry.well), entry.text.strip()
    return entry if (well, text) == (entry.well, entry.text) else replace(entry, well=well, text=text)


def _found(reader: Reader, document: Document) -> tuple[list[Entry], list[str]]:
    """A reader's entries, tidied, and its warnings. It is stopped at the first entry past the limit."""
    entries: list[Entry] = []
    said: list[str] = []
    with blaming(reader):
        for each in reader.read(document):
            if isinstance(each, str):
                said.append(each)
                limits.within(len(said), limits.READINGS, document.name, "it gives more than {} warnings")
            else:
                entries.append(_tidied(each))
            if len(entries) > limits.READINGS:
                break
    notes = distinct(_with_name(document.name, note) for note in said)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{document.name}: there are {len(notes) - _MOST_NOTES:,} more such warnings."]
    return entries, notes


def _with_empty_formulas_marked(entries: list[Entry], reader: Reader, document: Document) -> list[Entry]:
    """An instrument's empty cell can mean no Ct. One that a person's formula leaves empty is no result."""
    sheets = tuple(with_empty_formulas_as(_EMPTY_FORMULA, sheet) for sheet in document.sheets)
    if sheets == document.sheets:
        return entries
    shown, _ = _found(reader, replace(document, sheets=sheets))
    marked = {(entry.place, entry.well, entry.source) for entry in shown if entry.text == _EMPTY_FORMULA}
    return [
        replace(each, text=_EMPTY_FORMULA) if (each.place, each.well, each.source) in marked else each
        for each in entries
    ]


def _loaded(source: Source, settings: Settings) -> Document:
    try:
        return open_as_set(source, settings)
    except PoolkitError as error:
        refusal = run_file_refusal(PurePath(str(getattr(source, "name", source))).name)
        raise RefusedError(refusal or str(error)) from None


def _beside_pools(document: Document) -> str:
    """For a list of pools and one more column, that column's heading; else empty."""
    heading = next(iter(document.sheets[0].rows), []) if document.sheets else []
    return heading[1].casefold() if len(heading) == 2 and heading[0].casefold() == "pool" else ""


def _by_routine(document: Document, spec: str, routine_name: str, scale_before: str) -> Readings:
    """Read with a routine's reader. A file that is not for that reader is recognised as usual.

    One on another scale than the round before is left to `decode`, which refuses it unless the assay has changed.
    """
    try:
        found = results_in(document, spec)
        if _beside_pools(document):
            _, *listed = [row[0] for row in document.sheets[0].rows if any(row)]
            require([reading.entry.pool for reading in found] == listed, f"{document.name}: it is a list of pools.")
        return replace(found, named_reader=spec)
    except PoolkitError as error:
        cause = error.cause if isinstance(error, RefusedError) else str(error)
    named = f'the reader of {routine_name}, "{shorten(spec)}"'
    try:
        found = results_in(document)
    except RefusedError as error:
        raise RefusedError(f"{cause} It was read with {named}.", error.offers) from None
    is_no_export = _beside_pools(document) in _OWN_HEADINGS or not any(isinstance(each.value, float) for each in found)
    if is_no_export or differ(scale_of_files([found]), scale_before):
        return replace(found, named_reader="")
    if spec.partition(":")[0].strip().lower() == found.reader:  # the part that the routine asks for is not there
        message = f"{cause} It was read with {named}; --reader {found.reader} reads what it has instead."
        raise RefusedError(message, _offers(document))
    note = f'{document.name} was read as format "{found.reader}", since {named}, cannot read it.'
    return replace(found, named_reader="", warnings=(note, *found.warnings))


@documents_options
def read_results(
    source: Source,
    *,
    reader: str | Reader | None = None,
    encoding: str | None = None,
    plate: int | None = None,
    run: Run | None = None,
    assay: AssayFile | None = None,
) -> Readings:
    """Read an instrument's export, a plate-shaped grid, a list by pool or well, or a run workbook's Results sheet.

    Parameters:
        source: A path or a binary file.
        run: The run that it is for. What neither a keyword nor `assay` gives comes from it and its assay file.
        plate: The wells of the run's plates, for a file that numbers its wells and does not say of how many.
        {options}

    Returns:
        The Readings, for `decode`. `to_frame()` shows them.

    Example:
        >>> import poolkit
        >>> import io
        >>> list(poolkit.read_results(io.BytesIO(b"pool,ct\\nP01,31.2\\nP02,No Ct")).to_frame()["status"])
        ['ok', 'undetected']
    """
    settings = settings_for(locals(), run)
    wells = run.plate if run and not settings.is_given("plate") else settings["plate"]
    document = replace(_loaded(source, settings), plate=wells)
    reader = settings["reader"]
    if settings.is_given("reader"):
        return replace(results_in(document, reader), named_reader=reader if isinstance(reader, str) else "")
    if reader and not stored_checksum(document):
        scale_before = run.settings.get("scale", "") if run and not settings.new_in_file else ""
        return _by_routine(document, settings["reader"], settings.layer_of("reader").name, scale_before)
    return results_in(document)


def results_in(document: Document, reader: str | Reader | None = None, *, with_offers: bool = True) -> Readings:
    """The readings of a file that is already open. A refusal that nobody will see needs no offers."""
    name, checksum = document.name, stored_checksum(document)
    nothing = "no end-point values (Ct, signal or outcome) were recognised in it. Export the results table."
    table = find_deviations(document) if checksum else None
    deviations = sum(map(any, table.sheet.rows[table.header + 1 :])) if table else 0
    if checksum:
        document = only_results_sheet(document)
        nothing = "the Results sheet is empty. Fill it in and save, or give the instrument's export as well."
    chosen = resolve("reader", reader) if reader else None
    try:
        chosen = chosen or _recognising(document)
        entries, notes = _found(chosen, document)
        require(any(entry.text or entry.verdict for entry in entries), nothing)
        with blaming(chosen):
            typed = chosen.is_typed(document)
        if not typed:
            entries = _with_empty_formulas_marked(entries, chosen, document)
    except PluginError:
        raise
    except PoolkitError as error:
        cause = run_file_refusal(name, document.data) or _with_name(name, str(error))
        raise RefusedError(cause, _offers(document) if with_offers else ()) from None
    limits.within(len(entries), limits.READINGS, name, "it has more than {} readings")
    info = info_of(chosen)
    return Readings(
        name,
        parse_entries(entries, name, typed),
        info.name if info else type(chosen).__name__,
        typed,
        hashlib.sha256(document.data).hexdigest(),
        checksum,
        deviations=deviations,
        pasted=chosen.pasted and not checksum,
        warnings=(*document.warnings, *notes),
    )
