"""Instruments that export a table with a row for each well and target. A family is a few Layouts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from poolkit.plugin import Document, Entry, Reader, is_result, tidy_well
from poolkit_readers.headings import CT, SAMPLE_NAME
from poolkit_readers.tables import Table, find_tables, mentions, several_results

NO_CT = "Undetermined"
NO_RESULT = "invalid"


@dataclass(frozen=True, kw_only=True)
class Layout:
    """One way in which a family heads its results. Headings are given as keys, the best first."""

    marks: tuple[tuple[str, ...], ...]
    """Headings that tell it from other formats: one from each group."""
    well: tuple[str, ...] = ("wellposition", "well", "position", "pos")
    value: tuple[str, ...] = CT
    scale: str = "ct"
    empty: str = ""
    """What an empty value means in a used well: NO_RESULT, or by default no Ct."""
    used_if: tuple[str, ...] = ()
    """A row with no value, and nothing under any of these, is an unused well."""
    target: tuple[str, ...] = ("targetname", "target", "detectorname", "detector", "genename", "assayname")
    dye: tuple[str, ...] = ("reporter", "fluor", "dye")
    name: tuple[str, ...] = SAMPLE_NAME
    plate: tuple[str, ...] = ()
    """Where a cell is empty, the plate is that of the row above."""

    def tables(self, document: Document) -> list[Table]:
        """The tables of this layout."""
        wells = () if "" in self.well else (self.well,)  # that column may have no heading
        return list(find_tables(document, *wells, self.value, *self.marks))


def _targets(table: Table, layout: Layout, wells: dict[int, str], plates: dict[int, str]) -> dict[int, str]:
    """By row. Where a target has no name, or two dyes, the dye tells a well's rows apart."""
    names = {row: table.cell(row, *layout.target) for row in wells}
    names = {row: "" if name == "None" else name for row, name in names.items()}
    dyes = {row: table.cell(row, *layout.dye) for row in wells}
    if len({(plates[row], well, names[row]) for row, well in wells.items()}) < len(wells):
        return {row: f"{names[row]} {dyes[row]}".strip() for row in wells}
    usual_dye = Counter(dyes.values()).most_common(1)[0][0] if dyes else ""
    return {row: names[row] or usual_dye for row in wells}


def _plates(table: Table, layout: Layout, wells: dict[int, str]) -> dict[int, str]:
    plates, plate = {}, ""
    for row in wells:
        plates[row] = plate = table.cell(row, *layout.plate) or plate
    return plates


class TableReader(Reader):
    """Reads the tables of its `layouts`. A family overrides a method only for a quirk that data cannot state."""

    layouts: ClassVar[tuple[Layout, ...]]
    announced_by: ClassVar[str] = ""
    """A pattern in the file's first lines that gives it away even where it has no table of results."""

    def recognises(self, document: Document) -> bool:
        if self.announced_by and mentions(document, self.announced_by):
            return True
        return any(layout.tables(document) for layout in self.layouts)

    def read(self, document: Document) -> Iterator[Entry | str]:
        layout, tables = self.results(document)
        if len({table.keys for table in tables}) > 1:
            raise several_results(tables[0].place, "tables", [f"the one at {table.place}" for table in tables[:6]])
        for table in tables:
            yield from self._read_table(document, table, layout)

    def results(self, document: Document) -> tuple[Layout, list[Table]]:
        """The first layout that the file has, with its tables."""
        for layout in self.layouts:
            if tables := layout.tables(document):
                return layout, tables
        return self.layouts[0], []

    def locate(self, document: Document, table: Table, layout: Layout) -> tuple[dict[int, str], str]:
        """The well of each row that has one, and a warning if they had to be worked out."""
        named = {row: tidy_well(table.cell(row, *layout.well)) for row in table.rows()}
        return {row: well for row, well in named.items() if well}, ""

    def amended(self, entry: Entry, table: Table, row: int) -> Entry:
        """An entry, with whatever else the family says about its row."""
        return entry

    def _read_table(self, document: Document, table: Table, layout: Layout) -> Iterator[Entry | str]:
        sheet, column = table.sheet, table.only_column(layout.value)
        wells, warning = self.locate(document, table, layout)
        if warning:
            yield warning
        plates = _plates(table, layout, wells)
        targets, judging = _targets(table, layout, wells, plates), table.judging_columns([column])
        strays = [row for row in table.rows() if row not in wells and is_result(sheet.cell(row, column))]
        if strays:
            yield f"rows that name no well were not read: {len(strays)}, from {sheet.place(strays[0])} on."
        for row, well in wells.items():
            # A row that stops short of the value was cut off; it does not say "no Ct".
            text = sheet.cell(row, column) if column < len(sheet.rows[row]) else NO_RESULT
            omitted = table.is_left_out(row)
            if (
                not text
                and not omitted
                and layout.used_if
                and not any(table.cell(row, each) for each in layout.used_if)
            ):
                continue
            entry = Entry(
                text or layout.empty,
                well,
                plate=plates[row],
                target=targets[row],
                name=table.cell(row, *layout.name),
                scale=layout.scale,
                omitted=omitted,
                place=sheet.place(row),
                verdict=table.verdict(row, judging),
                source=f"column {table.title(column)}",
            )
            yield self.amended(entry, table, row)
