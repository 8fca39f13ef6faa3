"""Agilent's qPCR instruments. Each heading ends in the curve that it was read from, as in "Ct (dRn)"."""

import re
from dataclasses import dataclass, replace

from poolkit.plugin import Document, Entry, Layout, Table, TableReader, result_word

_CURVES = ("dR", "dRn", "∆R", "∆Rn", "ΔR", "ΔRn")


def _layout(ct: str) -> Layout:
    return Layout(
        marks=(),
        value=tuple(f"{ct} ({curve})" for curve in _CURVES),
        amplified=tuple(f"Final Call ({curve})" for curve in _CURVES),
        target=("Target", "Assay"),
        name=("Well Name", "<well content>"),
    )


class _Agilent(TableReader):
    def locate(self, document: Document, table: Table, layout: Layout) -> tuple[dict[int, str], str]:
        """The passive reference dye has a row in each well, and is no target."""
        wells, warning = super().locate(document, table, layout)
        return {row: well for row, well in wells.items() if table.cell(row, *layout.value) != "Reference"}, warning

    def amended(self, entry: Entry, table: Table, row: int) -> Entry:
        """They spell out "No Ct", so a dash or an empty cell is a well that was not analysed."""
        return entry if re.search(r"\d", entry.text) or result_word(entry.text) else replace(entry, text="invalid")


@dataclass
class AriaMx(_Agilent):
    """Agilent AriaMx and AriaDx tabular results."""

    layouts = (_layout("Cq"),)


@dataclass
class MxPro(_Agilent):
    """Stratagene Mx3000P and Mx3005P text reports from MxPro."""

    layouts = (_layout("Ct"),)
