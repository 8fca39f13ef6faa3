"""Readers and exporters, and the plain data that they work on."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from poolkit.core.readings import Entry
from poolkit.core.run import Run


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a text file split into cells. Cells are trimmed text; rows keep their place and may be ragged."""

    name: str
    rows: list[list[str]]
    dates: frozenset[tuple[int, int]] = frozenset()
    """The cells that a spreadsheet stored as dates."""

    def cell(self, row: int, column: int | None) -> str:
        """The text at a row and column counted from 0; empty outside the sheet."""
        if column is None or not 0 <= row < len(self.rows):
            return ""
        return self.rows[row][column] if 0 <= column < len(self.rows[row]) else ""

    def place(self, row: int) -> str:
        """A row as a message names it."""
        return f'sheet "{self.name}", row {row + 1}' if self.name else f"row {row + 1}"


@dataclass(frozen=True)
class Document:
    """A user's file, opened within the size limits."""

    name: str
    data: bytes
    sheets: tuple[Sheet, ...] = ()
    xml: Mapping[str, Element] = field(default_factory=dict)
    """For an XML file or a zip of them: each root by its name, with namespaces removed from the tags."""
    warnings: tuple[str, ...] = ()
    plate: int | None = None
    """The wells in the run's plates, where that is known."""


@dataclass(frozen=True)
class Offer:
    """A table or grid of a refused file, and the reader specs that would read it."""

    place: str
    preview: tuple[tuple[str, ...], ...]
    """Its heading and first rows."""
    choices: Mapping[str, str]
    """A spec for each thing in it that might be the results, by that thing's name."""


class Reader(ABC):
    """A format of results files. Write `recognises` and `read`; for a table, `TableReader` has both.

    Example:
        >>> import poolkit
        >>> from poolkit import plugin
        >>> import io
        >>> class Rows(plugin.Reader):
        ...     def recognises(self, document):
        ...         return document.data.startswith(b"ACME")
        ...     def read(self, document):
        ...         return [plugin.Entry(ct, well=well, scale="ct") for well, ct in document.sheets[0].rows[1:]]
        >>> len(poolkit.read_results(io.BytesIO(b"ACME,1\\nA1,31.2\\nB1,No Ct"), reader=Rows()))
        2
    """

    typed: bool = False
    """People write this format: it is tried last, and an empty or N/A cell is no result instead of no Ct."""
    pasted: bool = False
    """People paste an instrument's numbers into it, so a number in a well that the run does not use is no mistake."""

    @abstractmethod
    def recognises(self, document: Document) -> bool:
        """Tell this format from others.

        Parameters:
            document: The opened file.

        Returns:
            Whether its content is of this format.
        """

    @abstractmethod
    def read(self, document: Document) -> Iterable[Entry | str]:
        """Find the results. Where several things might be the result, raise PoolkitError.

        Parameters:
            document: The opened file.

        Returns:
            An entry for each used well and target, and a sentence for anything that the user should be warned of.
        """

    def is_typed(self, document: Document) -> bool:
        """Optional, for a format that both people and instruments write.

        Parameters:
            document: The opened file.

        Returns:
            Whether a person may have written this one. By default `typed`.
        """
        return self.typed

    def offers(self, document: Document) -> Iterable[Offer]:
        """Optional: help with a file that was refused.

        Parameters:
            document: The opened file.

        Returns:
            What this reader could read in it, given parameters.
        """
        return ()


class Exporter(ABC):
    """A file format for a robot, an instrument or another program. Set `suffix`, and write `export`.

    Example:
        >>> import poolkit
        >>> from poolkit import plugin
        >>> class Wells(plugin.Exporter):
        ...     def export(self, run):
        ...         return plugin.csv_text([(well.well, well.label) for well in run.wells])
        >>> poolkit.export(poolkit.make_design(12, positives=1), Wells(), "wells.csv")
        ()
    """

    suffix: str = ".csv"

    @abstractmethod
    def export(self, run: Run) -> str | bytes:
        """Make the file. For what the machine cannot do, raise PoolkitError.

        Parameters:
            run: The run, with its `wells`, `transfers()` and `strokes()`.

        Returns:
            The file's content. Text is written as UTF-8.
        """

    def warnings_for(self, run: Run) -> Iterable[str]:
        """Optional, and asked after `export`.

        Parameters:
            run: The run that was exported.

        Returns:
            A sentence for anything that the user should know before using the file.
        """
        return ()
