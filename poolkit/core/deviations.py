"""What happened at the bench, where that was not what the workbook said."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from poolkit.core.text.words import capital

KINDS = ("dropped", "renamed", "missed", "added", "closed", "spilled")
DROPPED, RENAMED, MISSED, ADDED, CLOSED, SPILLED = KINDS
SAMPLE_PLATE, STROKE = "sample plate", "stroke"
"""How the detail of a spill begins that is not on a pool plate."""
WRONG_TUBE = "Wrong tube:"
"""How the note begins that the missed and added wells of a wrongly pulled tube share."""
_SENTENCES = {
    DROPPED: "{sample} was dropped: it went into none of its pools.",
    RENAMED: "The sample listed as {sample} is {detail}.",
    MISSED: "{sample} did not go into {detail}.",
    ADDED: "{sample} also went into {detail}.",
    CLOSED: "{sample} was closed: it gets no further test.",
}
_EFFECTS_OF_A_SPILL = {
    SAMPLE_PLATE: "what stood there went into no pool",
    STROKE: "its samples did not reach its wells",
    "": "no call rests on what is read there",
}


@dataclass(frozen=True)
class Deviation:
    """One thing that went otherwise: "dropped", "renamed", "missed", "added", "closed" or "spilled"."""

    kind: str
    sample: str
    """Empty for a spill."""
    detail: str = ""
    """The new id, the well, or what was spilled."""
    note: str = ""

    def __str__(self) -> str:
        if self.kind == SPILLED:
            effect = next(text for start, text in _EFFECTS_OF_A_SPILL.items() if self.detail.startswith(start))
            sentence = f"{capital(self.detail)} was spilled: {effect}."
        else:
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
