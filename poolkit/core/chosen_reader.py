"""Readings that remember how their reader was chosen."""

from dataclasses import dataclass

from poolkit.core.readings import Readings


@dataclass(frozen=True, repr=False)
class ChosenReadings(Readings):
    """The readings of a file for which a reader was named, by the caller or by a routine."""

    spec: str = ""
    """The named reader, if that is what read the file."""
