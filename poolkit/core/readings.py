"""What a results file said, before it is matched to a design."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from poolkit.core.text.words import distinct, listing

if TYPE_CHECKING:
    import pandas as pd

READING_COLUMNS = ("plate", "well", "target", "value", "status")


@dataclass(frozen=True)
class Entry:
    """One cell that a reader found, as written. poolkit parses the text, so that every format shares one vocabulary."""

    text: str
    well: str = ""
    """A well, or on a rotor the tube's number."""
    pool: str = ""
    plate: str = ""
    target: str = ""
    name: str = ""
    """The sample name that the instrument had for the well."""
    scale: str = ""
    """"ct" or "signal", where the file says which."""
    omitted: bool = False
    place: str = ""
    """Where it stands, for messages."""
    verdict: str = ""
    """A word that stands beside the value and judges it, such as Invalid or Positive."""
    source: str = ""
    """The part of the file that was read, for the record: 'column "Ct"'."""


@dataclass(frozen=True)
class Reading:
    """An entry, parsed. With the status "ok" the value is a number or an outcome's word; otherwise it is None."""

    entry: Entry
    value: float | str | None
    status: str
    judged: str = ""
    """"positive" or "negative", where a word beside the value says so. A suspect result is judged positive."""

    typed: bool = True
    """It is from a format that people write."""

    limit: float | None = None
    """The number in a bound such as <20."""

    def row(self) -> tuple[str, str, str, float | str | None, str]:
        """The reading under READING_COLUMNS. A list keyed by pool has the pool in place of the well."""
        return self.entry.plate, self.entry.well or self.entry.pool, self.entry.target, self.value, self.status


@dataclass(frozen=True, repr=False)
class Readings:
    """The readings of one file. Made by `read_results`."""

    name: str
    readings: tuple[Reading, ...]
    reader: str = ""
    typed: bool = True
    sha256: str = ""
    checksum: str = ""
    """For a run workbook's own Results sheet: the checksum of its stored design."""
    pasted: bool = False
    """As `Reader.pasted`."""
    lists_replicates: bool = False
    """A pool's further results are replicates, even where the run has no layout to say that it has any."""
    warnings: tuple[str, ...] = ()
    named_reader: str | None = None
    """The spec that the caller or a routine named; empty if something else read the file. None if none was named."""
    deviations: int = 0
    """For a run workbook's own Results sheet: how many deviations that workbook has."""

    @property
    def description(self) -> str:
        """Which format it was read as, and which parts of it."""
        sources = listing(distinct(reading.entry.source for reading in self if reading.entry.source), 6)
        return f'{self.name}: format "{self.reader}", {sources}' if sources else f'{self.name}: format "{self.reader}"'

    def __iter__(self) -> Iterator[Reading]:
        return iter(self.readings)

    def __len__(self) -> int:
        return len(self.readings)

    def __repr__(self) -> str:
        return f"<Readings: {len(self)} from {self.name}>"

    def to_frame(self) -> pd.DataFrame:
        """A table with the columns plate, well, target, value and status."""
        import pandas as pd

        return pd.DataFrame([reading.row() for reading in self], columns=list(READING_COLUMNS))


def origin(file: str, entry: Entry) -> str:
    """The file and place that open a message about an entry."""
    return f"{file}, {entry.place}" if entry.place else file
