"""An empty Ct in a list: an instrument's way to say "no Ct", and a person's way to say nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from poolkit.plugin import Entry, Table, parse_number, result_word
from poolkit_readers.common import titles_of
from poolkit_readers.headings import WELL
from poolkit_readers.lists import GAPS, is_key

OF_INSTRUMENTS = "<instrument's own>"
_HIGHEST_CODE = 2
_CHOICE = (
    "which counts as no result. If it means that nothing was detected, give the reader blank=undetected, as in "
    "--reader list:blank=undetected."
)


def is_instruments(table: Table) -> bool:
    """Whether it has wells, Cts, and two columns such as Efficiency and Well Type, which people do not type."""
    has_cts_by_well = table.column(*WELL) is not None and table.column("<mentions ct>") is not None
    return has_cts_by_well and len(table.columns(OF_INSTRUMENTS)) > 1


def _is_keyed(entry: Entry) -> bool:
    return bool(entry.well) or is_key(entry.pool)


def _is_gap(entry: Entry) -> bool:
    return entry.text.casefold() in ("", *GAPS) and not result_word(entry.verdict) and not entry.omitted


def _has_word_for_no_ct(entries: Sequence[Entry]) -> bool:
    return any(result_word(text) in ("undetected", "negative") for text in {entry.text for entry in entries})


def of_an_instrument(table: Table, entries: Sequence[Entry], columns: Sequence[int]) -> Iterator[Entry | str]:
    """Its entries. An empty Ct stays no Ct only in a whole row of a well in use, where no word says that instead."""
    sheet = table.sheet
    cut_short = {sheet.place(row) for row in table.rows if len(sheet.rows[row]) <= max(columns)}
    has_names, has_word = any(entry.name or entry.pool for entry in entries), _has_word_for_no_ct(entries)
    empty, unused = [], []
    for entry in entries:
        if entry.text or result_word(entry.verdict):
            yield entry
        elif not _is_keyed(entry):
            continue
        elif not (entry.name or entry.pool or (entry.target and not has_names)):
            unused.append(entry)
        elif has_word or entry.place in cut_short or entry.scale != "ct":
            yield replace(entry, text="invalid")
        else:
            empty.append(entry)
            yield entry
    if empty:
        marks = " and ".join(titles_of(table, table.columns(OF_INSTRUMENTS)[:2]))
        yield (
            f"{_subject(empty)} an empty Ct, which counts as undetected, since {marks} head an instrument's table. If "
            "a person filled it in, give the reader blank=missing, as in --reader list:blank=missing."
        )
    if unused and not has_word:
        yield f"{_subject(unused)} no name and no Ct, {_CHOICE}"


def of_a_person(entries: Sequence[Entry]) -> Iterator[str]:
    """A warning of the empty cells among Cts, if nothing else in the list says "no Ct"."""
    cts = [entry for entry in entries if entry.scale != "signal" and _is_keyed(entry)]
    gaps = list(filter(_is_gap, cts))
    may_be_cts = any(entry.scale or (parse_number(entry.text, small=True) or 0) > _HIGHEST_CODE for entry in cts)
    if gaps and may_be_cts and not _has_word_for_no_ct(cts):
        yield f"{_subject(gaps)} an empty or N/A cell, {_CHOICE}"


def _subject(gaps: Sequence[Entry]) -> str:
    number = len({(entry.plate, entry.well or entry.pool) for entry in gaps})
    noun, first = "well" if gaps[0].well else "pool", gaps[0].well or gaps[0].pool
    return f"{noun} {first} has" if number == 1 else f"{number} {noun}s, from {first} on, have"
