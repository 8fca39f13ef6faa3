"""Eppendorf's realplex, which has a row for each well in use and a set of columns for each dye."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from poolkit.plugin import Document, Entry, Layout, Reader, Table, TableReader, find_tables

_CT_OF_A_DYE = re.compile(r"Ct (?!Mean\b|Dev\b)(.+)", re.IGNORECASE)


def _dyes(table: Table) -> list[str]:
    return [match[1] for title in table.titles.values() if (match := _CT_OF_A_DYE.fullmatch(title))]


@dataclass
class _OneDye(TableReader):
    dye: str

    def results(self, document: Document) -> tuple[Layout, list[Table]]:
        layout = Layout(marks=("Name",), well="Pos", value=f"Ct {self.dye}", target=f"Target {self.dye}")
        return layout, layout.tables(document)

    def amended(self, entry: Entry, table: Table, row: int) -> Entry:
        return replace(entry, target=entry.target or self.dye)


@dataclass
class Realplex(Reader):
    """Eppendorf Mastercycler ep realplex results."""

    def recognises(self, document: Document) -> bool:
        """People type "Ct FAM" too, so the dye must head another column."""
        return any(
            table.columns(f"Target {dye}", f"Ct Dev. {dye}", f"Amount {dye}", f"Amount {dye} [Copies]")
            for table in find_tables(document.sheets, "Pos", "Name")
            for dye in _dyes(table)
        )

    def read(self, document: Document) -> Iterator[Entry | str]:
        for dye in dict.fromkeys(dye for table in find_tables(document.sheets, "Pos", "Name") for dye in _dyes(table)):
            yield from _OneDye(dye).read(document)
