"""qPCR instruments that export a table with a row for each well and target."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from poolkit.plugin import Document, Entry, PoolkitError, Reader, plate_shape, tidy_well, well_name
from poolkit_readers.tables import CT, SAMPLE_NAME, Table, find_tables, first_text, mentions, whole_number

_TARGET = ("targetname", "target", "detectorname", "detector", "genename")
_DYE = ("reporter", "fluor", "dye")
_WELL = ("wellposition", "well", "position", "pos")
_YES = ("true", "yes", "checked", "1", "wahr", "vrai")


def _target_name(table: Table, row: int) -> str:
    name = table.cell(row, *_TARGET)
    return "" if name == "None" else name


def _entries(
    table: Table, values: tuple[str, ...], well_of: Callable[[int], str], scale: str = "ct"
) -> dict[int, Entry]:
    """The entries by row. Where a target has no name, or two dyes, the dye tells a well's rows apart."""
    column = table.column(values) or 0
    wells = {row: well for row in table.rows() if (well := well_of(row))}
    targets = {row: _target_name(table, row) for row in wells}
    dyes = {row: table.cell(row, *_DYE) for row in wells}
    repeated = len({(well, targets[row]) for row, well in wells.items()}) < len(wells)
    usual_dye = Counter(dyes.values()).most_common(1)[0][0] if dyes else ""
    entries = {}
    for row, well in wells.items():
        target = f"{targets[row]} {dyes[row]}".strip() if repeated else targets[row] or usual_dye
        left_out = table.cell(row, "omit", "excluded").casefold() in _YES
        left_out |= table.cell(row, "include").casefold() not in (*_YES, "")
        # A row that stops short of the value was cut off; it does not say "no Ct".
        text = table.sheet.cell(row, column) if column < len(table.sheet.rows[row]) else "invalid"
        name = table.cell(row, *SAMPLE_NAME)
        place = table.sheet.place(row)
        entries[row] = Entry(text, well, target=target, name=name, scale=scale, omitted=left_out, place=place)
    return entries


def _named_well(table: Table) -> Callable[[int], str]:
    return lambda row: tidy_well(table.cell(row, *_WELL))


def _numbered_tube(table: Table) -> Callable[[int], str]:
    return lambda row: str(whole_number(table.cell(row, "no")) or "")


@dataclass
class AppliedBiosystems(Reader):
    """QuantStudio, ViiA 7, 7500, StepOne, Design & Analysis and Diomni results: text, csv, xls or xlsx."""

    def recognises(self, document: Document) -> bool:
        own = ("reporter", "task", "targetname", "quencher", "detector", "detectorname", "omit", "ampstatus")
        stated = mentions(document, r"^[*#]? ?(Block|Instrument) Type\b|^\[Results\]")
        return bool(stated) or any(find_tables(document, _WELL[:2], own, CT))

    def read(self, document: Document) -> Iterator[Entry]:
        def is_results(table: Table) -> bool:
            over = [first_text(cells) for cells in table.sheet.rows[max(0, table.header - 2) : table.header]]
            return any(
                name.casefold() in ("results", "[results]", "primary_result") for name in (table.sheet.name, *over)
            )

        tables = list(find_tables(document, _WELL[:2], CT))
        if not tables:
            return
        table = next(filter(is_results, tables), tables[0])
        for row, entry in _entries(table, CT, self._wells(document, table)).items():
            # These instruments write Undetermined for no Ct, so an empty cell is an unused or unanalysed well.
            if entry.text or entry.omitted:
                yield entry
            elif table.cell(row, *_TARGET):
                yield replace(entry, text="invalid")

    def _wells(self, document: Document, table: Table) -> Callable[[int], str]:
        """Wells by name, or by their number along the rows, which needs the size of the block."""
        numbers = {row: number for row in table.rows() if (number := whole_number(table.cell(row, *_WELL)))}
        if not numbers or any(map(_named_well(table), table.rows())):
            return _named_well(table)
        block = mentions(document, r"Block Type\D*(384|96|48)")
        highest = max(numbers.values())
        if block:
            size = int(block[1])
        elif highest > 96:
            size = 384
        else:
            size = 0
        if highest > size:
            raise PoolkitError(
                f"{document.name}, {table.sheet.place(table.header)}: wells are numbered, and the plate's size is not "
                "stated. Export it again with the Well Position column."
            )
        return lambda row: well_name(*divmod(numbers[row] - 1, plate_shape(size)[1])) if row in numbers else ""


@dataclass
class Cfx(Reader):
    """Bio-Rad CFX Cq results and end-point results: csv or xlsx."""

    def recognises(self, document: Document) -> bool:
        return any(find_tables(document, ["well"], ["fluor"], ("content", "endrfu", "cqmean")))

    def read(self, document: Document) -> Iterator[Entry]:
        for table in find_tables(document, ["well"], ["fluor"], (*CT, "endrfu")):
            if table.column(CT) is not None:
                yield from _entries(table, CT, _named_well(table), "ct").values()
            else:
                yield from _entries(table, ("endrfu",), _named_well(table), "signal").values()


@dataclass
class LightCycler(Reader):
    """Roche LightCycler 480 and 96 result tables."""

    def _tables(self, document: Document) -> list[Table]:
        older = find_tables(document, ["pos"], ["cp"], ("include", "color", "standard"))
        return [*older, *find_tables(document, ["position"], ["cq"], ("genename", "dye", "excluded"))]

    def recognises(self, document: Document) -> bool:
        return bool(self._tables(document) or mentions(document, "^Experiment: .*Selected Filter:"))

    def read(self, document: Document) -> Iterator[Entry]:
        for table in self._tables(document):
            over = " ".join(
                cell for cells in table.sheet.rows[max(0, table.header - 2) : table.header] for cell in cells
            )
            channel = over.partition("Selected Filter:")[2].strip()
            for row, entry in _entries(table, CT, _named_well(table)).items():
                call = (table.cell(row, "editedcall") or table.cell(row, "call")).casefold()
                no_number = not re.search(r"\d", entry.text)
                doubtful = no_number and (call == "positive" or table.cell(row, "status").startswith(("?", "<")))
                if call == "negative":
                    text = "Undetermined"
                elif doubtful or call in ("invalid", "inconclusive"):
                    text = "invalid"
                else:
                    text = entry.text
                yield replace(entry, text=text, target=entry.target or channel)


@dataclass
class RotorGene(Reader):
    """Qiagen Rotor-Gene quantitation exports. Tubes have no wells, so they are matched to pools by name."""

    def _tables(self, document: Document) -> list[Table]:
        return list(find_tables(document, ["no"], ["name"], ["ct"], ("ctcomment", "type", "color", "colour")))

    def recognises(self, document: Document) -> bool:
        return bool(self._tables(document) or mentions(document, "^Excel (Analysed|Raw) Data Export"))

    def read(self, document: Document) -> Iterator[Entry]:
        for table in self._tables(document):
            channel = ""
            for cells in table.sheet.rows[: table.header]:
                if title := re.search(r"analysis of (?:Cycling \w+\.)?(.+)", first_text(cells)):
                    channel = title[1]
            for row, entry in _entries(table, CT, _numbered_tube(table)).items():
                unclear = not entry.text and "multi" in table.cell(row, "ctcomment").casefold()
                yield replace(entry, text="invalid" if unclear else entry.text, target=channel)
