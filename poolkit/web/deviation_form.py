"""The bench view's form "What happened?", as deviations and as the keywords of `amend`."""

from dataclasses import dataclass
from typing import Any

from poolkit.bench.wrong_tubes import wrong_tubes
from poolkit.core.deviations import CLOSED, DROPPED, KINDS, RENAMED, SPILLED, Deviation
from poolkit.core.errors import PoolkitError, require
from poolkit.core.run import Run, first_design
from poolkit.core.text.words import UNPRINTABLE, listing, shorten
from poolkit.web import forms

_SWAPPED, _PULLED, _EXCHANGED = _OF_TWO_TUBES = ("swapped", "pulled", "exchanged")
"""Swapped tubes are renamed, in all rounds. Exchanged ones were pulled for each other, in this round only."""
_KEYWORDS = {DROPPED: "drop", CLOSED: "close", RENAMED: "rename", _SWAPPED: "rename", _EXCHANGED: _PULLED}
"""Where a kind's keyword is not its own name."""
_LONGEST_NOTE = 500


@dataclass(frozen=True)
class Happened:
    """The form's fields, without those that it hides for this kind."""

    kind: str
    sample: str
    detail: str
    note: str

    @property
    def _pairs(self) -> list[tuple[str, str]]:
        both_ways = self.kind in (_SWAPPED, _EXCHANGED)
        return [(self.sample, self.detail), *([(self.detail, self.sample)] if both_ways else [])]

    def incident(self, run: Run) -> list[Deviation]:
        """Its deviations, in the run as it is now."""
        if self.kind in KINDS:
            return [Deviation(self.kind, self.sample, self.detail, self.note)]
        for field, name in (("sample", self.sample), ("detail", self.detail)):
            require(name in first_design(run).samples, f'The run has no sample "{shorten(name)}".', field)
        if self.kind == _SWAPPED:
            there, back = self._pairs
            return [Deviation(RENAMED, *there), Deviation(RENAMED, *back, self.note)]
        try:
            return wrong_tubes(run, self._pairs, self.note)
        except PoolkitError as error:
            raise PoolkitError(f"Not recorded: {error}") from None

    def keywords(self) -> dict[str, Any]:
        """What makes `amend` record the same."""
        alone = {DROPPED: self.sample, CLOSED: self.sample, SPILLED: self.detail}
        return {_KEYWORDS.get(self.kind, self.kind): alone.get(self.kind, self._pairs), "note": self.note}


def _note() -> str:
    note = " ".join(forms.texts("note").get("note", "").split())
    fits = len(note) <= _LONGEST_NOTE and not UNPRINTABLE.search(note)
    require(fits, f"A note has at most {_LONGEST_NOTE} characters, and no control character.", "note")
    return note


def what_happened() -> Happened:
    """The form that the request holds."""
    fields = forms.texts("kind", "sample", "detail")
    kind, sample, detail = (fields.get(name, "") for name in ("kind", "sample", "detail"))
    kinds = (*KINDS, *_OF_TWO_TUBES)
    require(kind in kinds, f"Say what happened: {listing(kinds, last='or')}.", "kind")
    require(kind in KINDS or detail not in ("", sample), "Give the id of the other tube.", "detail")
    return Happened(kind, "" if kind == SPILLED else sample, "" if kind in (DROPPED, CLOSED) else detail, _note())
