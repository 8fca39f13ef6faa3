"""What happened at the bench, where that was not what the workbook said."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

DROPPED, RENAMED, MISSED, ADDED, CLOSED = KINDS = ("dropped", "renamed", "missed", "added", "closed")
WRONG_TUBE = "Wrong tube:"
"""How the note begins that the missed and added wells of a wrongly pulled tube share."""
_SENTENCES = {
    DROPPED: "{sample} was dropped: it went into none of its pools.",
    RENAMED: "The sample listed as {sample} is {detail}.",
    MISSED: "{sample} did not go into {detail}.",
    ADDED: "{sample} also went into {detail}.",
    CLOSED: "{sample} was closed: it gets no further test.",
}


@dataclass(frozen=True)
class Deviation:
    """One thing that went otherwise. Its kind is "dropped", "renamed", "missed", "added" or "closed"."""

    kind: str
    sample: str
    detail: str = ""
    """The new id, or the well."""
    note: str = ""

    def __str__(self) -> str:
        sentence = _SENTENCES[self.kind].format(sample=self.sample, detail=self.detail)
        return f"{sentence} Note: {self.note}" if self.note else sentence


@dataclass(frozen=True)
class Entered:
    """What people entered in a run's workbook. An amended copy keeps it."""

    results: Sequence[Sequence[str]] = ()
    """The cells of the Results sheet."""
    checklists: Mapping[str, Mapping[int, tuple[str, ...]]] = field(default_factory=dict)
    """By sheet and step, counted from 0 in the order written: its tick, and then the notes beside it."""
    other_sheets: tuple[str, ...] = ()
    """The names of sheets that they added. These are not kept."""
    noticed: tuple[str, ...] = ()
    """Warnings of entries that poolkit does not use."""
