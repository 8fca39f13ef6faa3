"""Readers for instruments that export a table with a row for each well and target."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Document, Reader
from poolkit.core.readings import Entry
from poolkit.core.wells import tidy_well
from poolkit.tables.cells import is_result, result_word
from poolkit.tables.headings import english_key
from poolkit.tables.table import Names, Table, as_names, find_tables


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How an instrument heads its table of results.

    A column is given by its heading or by a meaning, as for `heading_means`, or by a tuple of them with the best first.

    Attributes:
        marks: The columns that tell this format from all others. The table must have every one.
        well, value: The columns of the wells and of their results. A table with two columns of results is refused.
        scale: What the numbers are: "ct" or "signal".
        empty: The word that an empty result stands for. By default an empty Ct is "no Ct", which can clear a sample;
            give "invalid" unless that is what the instrument means.
        used_if: A row with no result, and nothing in any of these columns, is an unused well.
        target, dye: The columns that tell a well's rows apart. The dye serves where the target does not.
        name: The column of the names that the wells were given on the instrument.
        plate: The column of the plates. An empty cell has the plate of the row above.
        amplified: A column that says whether the curve rose. It is heard only where it speaks for a positive, so it
            never voids a Ct, as a column headed Call or Result can.

    Example:
        >>> from poolkit.plugin import Document, Layout, Sheet
        >>> export = Document("run.csv", b"", (Sheet("", [["Cavity", "Lamp", "Cq"], ["A1", "on", "28.5"]]),))
        >>> [table.top() for table in Layout(marks=("Lamp",), well="Cavity").tables(export)]
        ['row 1']
    """

    marks: tuple[Names, ...]
    well: Names = ("Well Position", "Well", "<position>")
    value: Names = "<ct>"
    scale: str = "ct"
    empty: str = ""
    used_if: Names = ()
    target: Names = ("Target Name", "Target", "<detector>")
    dye: Names = ("Reporter", "Fluor", "Dye")
    name: Names = "<well content>"
    plate: Names = ()
    amplified: Names = ()

    def __post_init__(self) -> None:
        if isinstance(self.marks, str):
            raise TypeError(f'marks must be a tuple, such as ("{self.marks}",)')
        if self.scale not in ("ct", "signal"):
            raise ValueError("scale must be ct or signal")

    def tables(self, document: Document) -> list[Table]:
        """The file's tables of this layout."""
        wells = () if "" in as_names(self.well) else (self.well,)  # that column may have no heading
        return list(find_tables(document.sheets, *self.marks, *wells, self.value))


def _targets(table: Table, layout: Layout, wells: dict[int, str], plates: dict[int, str]) -> dict[int, str]:
    """By row. Where a target has no name, or two dyes, the dye tells a well's rows apart."""
    names = {row: table.cell(row, *as_names(layout.target)) for row in wells}
    names = {row: "" if name == "None" else name for row, name in names.items()}
    dyes = {row: table.cell(row, *as_names(layout.dye)) for row in wells}
    if len({(plates[row], well, names[row]) for row, well in wells.items()}) < len(wells):
        return {row: f"{names[row]} {dyes[row]}".strip() for row in wells}
    usual_dye = Counter(dyes.values()).most_common(1)[0][0] if dyes else ""
    return {row: names[row] or usual_dye for row in wells}


def _heard(entry: Entry, amplified: str) -> Entry:
    """A word on the curve yields to a verdict that voids the well, and to one that judges a number."""
    said, has_number = result_word(entry.verdict), any(map(str.isdigit, entry.text))
    is_settled = said in ("invalid", "omitted") or (said and has_number)
    return replace(entry, verdict=amplified) if result_word(amplified) == "positive" and not is_settled else entry


class TableReader(Reader):
    r"""A reader that is declared by its layouts. Override a method only for a quirk that a `Layout` cannot state.

    Attributes:
        layouts: The instrument's ways to head its results. The first that a file has is read.

    Example:
        >>> from poolkit.plugin import Layout, TableReader
        >>> import io, poolkit
        >>> class Cycler(TableReader):
        ...     layouts = (Layout(marks=("Lamp",), well="Cavity", value="Takeoff"),)
        >>> export = io.BytesIO(b"Cavity,Lamp,Takeoff\nA1,on,28.5\nB1,on,Undetermined\n")
        >>> [(each.entry.well, each.value) for each in poolkit.read_results(export, reader=Cycler())]
        [('A1', 28.5), ('B1', None)]
    """

    layouts: ClassVar[tuple[Layout, ...]]

    def recognises(self, document: Document) -> bool:
        return any(layout.tables(document) for layout in self.layouts)

    def read(self, document: Document) -> Iterator[Entry | str]:
        layout, tables = self.results(document)
        if len({tuple(map(english_key, table.titles.values())) for table in tables}) > 1:
            places = ", ".join(f"the one at {table.top()}" for table in tables[:6])
            raise PoolkitError(f"{tables[0].top()}: several tables could be the result: {places}.")
        for table in tables:
            yield from self._read_table(document, table, layout)

    def results(self, document: Document) -> tuple[Layout, list[Table]]:
        """Choose among the tables of a `document`, and return the first layout that it has, with its tables."""
        for layout in self.layouts:
            if tables := layout.tables(document):
                return layout, tables
        return self.layouts[0], []

    def locate(self, document: Document, table: Table, layout: Layout) -> tuple[dict[int, str], str]:
        """For a `table` of a `layout` in a `document`: each row's well, and a warning if they had to be worked out."""
        named = {row: tidy_well(table.cell(row, *as_names(layout.well))) for row in table.rows}
        return {row: well for row, well in named.items() if well}, ""

    def amended(self, entry: Entry, table: Table, row: int) -> Entry:
        """An `entry`, with whatever else its `row` of the `table` says."""
        return entry

    def _read_table(self, document: Document, table: Table, layout: Layout) -> Iterator[Entry | str]:
        sheet, columns = table.sheet, sorted(table.columns(*as_names(layout.value)))
        if len(columns) > 1:
            names = ", ".join(table.name(column).removeprefix("column ") for column in columns)
            raise PoolkitError(f"{table.top()}: several columns could be the result: {names}.")
        column, in_use = columns[0], as_names(layout.used_if)
        wells, warning = self.locate(document, table, layout)
        if warning:
            yield warning
        plates, plate = {}, ""
        for row in wells:
            plates[row] = plate = table.cell(row, *as_names(layout.plate)) or plate
        targets = _targets(table, layout, wells, plates)
        strays = [row for row in table.rows if row not in wells and is_result(sheet.cell(row, column))]
        if strays:
            yield f"rows that name no well were not read: {len(strays)}, from {sheet.place(strays[0])} on."
        for row, well in wells.items():
            [entry] = table.entries(row, columns)
            # A row that stops short of the value was cut off; it does not say "no Ct".
            text = entry.text if column < len(sheet.rows[row]) else "invalid"
            if text or entry.omitted or not in_use or any(table.cell(row, each) for each in in_use):
                name, text = table.cell(row, *as_names(layout.name)), text or layout.empty
                entry = replace(
                    entry, text=text, scale=layout.scale, well=well, plate=plates[row], target=targets[row], name=name
                )
                yield self.amended(_heard(entry, table.cell(row, *as_names(layout.amplified))), table, row)
