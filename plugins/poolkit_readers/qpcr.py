"""qPCR instruments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

from poolkit.plugin import Document, Entry, Layout, Table, TableReader, plate_shape, result_word, tidy_well
from poolkit_readers.common import first_text, lines_above, mentions, numbered_wells, well_numbers, whole_number
from poolkit_readers.headings import key, keys
from poolkit_readers.plate_view import plate_views, view_entries

_ABI_WELLS = ("wellposition", "pos", "well")
_ABI_TARGETS = ("targetname", "target", "detectorname", "detector")
# These instruments write Undetermined for no Ct, so an empty cell is an unused or unanalysed well. They head it with a
# Cyrillic т, which code pages turn into ò, ? or _.
_ABI = Layout(
    marks=(("reporter", "task", "targetname", "quencher", "detector", "detectorname", "omit", "ampstatus"),),
    well=_ABI_WELLS,
    value=("<ct>", "cò", "c"),
    empty="invalid",
    used_if=_ABI_TARGETS,
    plate=("plate", "plateid"),
    amplified="ampstatus",
)
_NOT_A_NUMBER = {"ndef", "nonnumérique", "neun", "nannãoéumnúmero", "nonunnumeroreale"}
"""CFX writes NaN in the language of Windows: German, French, Spanish, Portuguese and Italian."""


class _Announced(TableReader):
    """A family whose first lines give a file away, even one that has no table of results."""

    announced_by: ClassVar[str]

    def recognises(self, document: Document) -> bool:
        return bool(mentions(document, self.announced_by)) or super().recognises(document)


def _is_titled_results(table: Table) -> bool:
    over = [first_text(cells) for cells in table.sheet.rows[max(0, table.header - 2) : table.header]]
    return any(name.casefold() in ("results", "[results]", "primary_result") for name in (table.sheet.name, *over))


@dataclass
class AppliedBiosystems(_Announced):
    """Applied Biosystems QuantStudio, ViiA 7, 7500, 7900HT, StepOne, Design & Analysis and Diomni results."""

    wells: Annotated[int | None, "for numbered wells: the plate's size, if not the file's or the run's"] = None
    layouts = (_ABI,)
    announced_by = r"^[*#]? ?(Block|Instrument) Type\b|^\[Results\]|^SDS 2\.\d"

    def __post_init__(self) -> None:
        if self.wells is not None:
            plate_shape(self.wells)

    def read(self, document: Document) -> Iterator[Entry | str]:
        """A call on a sheet of its own is heard if it is positive, or invalid where nothing else was found."""
        calls = {
            (tidy_well(table.cell(row, *_ABI_WELLS)), table.cell(row, *_ABI_TARGETS)): table.cell(row, "call")
            for table in replace(_ABI, marks=(), value="call").tables(document)
            if key(table.sheet.name) == "targetcall"
            for row in table.rows
        }
        for each in super().read(document):
            if isinstance(each, str) or not (call := calls.get((each.well, each.target))):
                yield each
                continue
            is_void = result_word(call) == "invalid" and not (result_word(each.verdict) or re.search(r"\d", each.text))
            yield replace(each, verdict=call) if is_void or result_word(call) == "positive" else each

    def results(self, document: Document) -> tuple[Layout, list[Table]]:
        """Other sections and sheets repeat the Ct. A 7900HT repeats the heading for each detector."""
        tables = replace(_ABI, marks=()).tables(document)
        titled = [table for table in tables if _is_titled_results(table)]
        if titled:
            first = titled[0]
            tables = [
                table
                for table in tables
                if table.sheet is first.sheet and table.header >= first.header and keys(table) == keys(first)
            ]
        return _ABI, tables

    def locate(self, document: Document, table: Table, layout: Layout) -> tuple[dict[int, str], str]:
        """Wells by name, or by their number along the rows, which needs the size of the block."""
        named, _ = super().locate(document, table, layout)
        numbers = well_numbers(table, *_ABI_WELLS)
        if named or not numbers:
            return named, ""
        block = mentions(document, r"Block Type\D*(384|96|48)")
        size = self.wells or (int(block[1]) if block else None)
        if size is None and self._highest_number(document) > 96:
            size = 384
        if size is not None:
            return numbered_wells(table, numbers, size), ""
        warning = f"its wells are numbered, and were counted along the rows of the run's plate of {document.plate}."
        return numbered_wells(table, numbers, document.plate), warning

    def _highest_number(self, document: Document) -> int:
        _, tables = self.results(document)
        return max(number for table in tables for number in well_numbers(table, *_ABI_WELLS).values())


@dataclass
class Cfx(_Announced):
    """Bio-Rad CFX Cq results, plate views and end-point results."""

    layouts = (
        Layout(marks=("fluor", ("content", "cqmean"))),
        Layout(marks=("fluor",), value="endrfu", scale="signal"),
    )

    announced_by = r"^A (Content\b|.* Content (Unkn|Std|NTC|Pos Ctrl|Neg Ctrl)\b)"

    def recognises(self, document: Document) -> bool:
        without_results = replace(self.layouts[0], value="content").tables(document)
        return super().recognises(document) or any(plate_views(document)) or bool(without_results)

    def read(self, document: Document) -> Iterator[Entry | str]:
        in_views = (entry for view in plate_views(document) for entry in view_entries(view))
        for each in super().read(document) if self.results(document)[1] else in_views:
            yield replace(each, text="NaN") if isinstance(each, Entry) and key(each.text) in _NOT_A_NUMBER else each


@dataclass
class Iq5(TableReader):
    """Bio-Rad iQ5 and MyiQ results."""

    layouts = (Layout(marks=("identifier", "fluor"), name="identifier"),)


@dataclass
class Eco(TableReader):
    """Illumina Eco results."""

    layouts = (Layout(marks=("assayname", "assayrole"), used_if=("assayname", "samplename")),)


@dataclass
class LightCycler(_Announced):
    """Roche LightCycler 480 and 96 result tables."""

    layouts = (
        Layout(marks=(("include", "color", "standard"),), well="pos"),
        Layout(marks=(("included", "cpstate", "analysisname"),), well="position"),
        Layout(marks=(("genename", "excluded", "editedcall"),), well="position"),
    )
    announced_by = "^Experiment: .*Selected Filter:"

    def amended(self, entry: Entry, table: Table, row: int) -> Entry:
        """The instrument's call counts for more than the number, and the channel is named over the table."""
        call = (table.cell(row, "editedcall") or table.cell(row, "call")).casefold().removeprefix("pdc")
        text = entry.text
        # The status marks an uncertain, early or late Cp. A late one is capped five cycles before the end.
        flagged = call == "positive" or re.search("[?<>]", table.cell(row, "status", "statuscodes"))
        is_void = call == "uncertain" or result_word(call) == "invalid"
        if result_word(text) != "invalid":  # no call mends a spreadsheet's error
            if is_void or (flagged and not re.search(r"\d", text)):
                text = "invalid"
            if call == "negative":
                text = "Undetermined"
        verdict = "Positive" if flagged and call != "negative" else ""
        channel = " ".join(lines_above(table.sheet, table.header, 2)).partition("Selected Filter:")[2].strip()
        return replace(entry, text=text, verdict=verdict, target=entry.target or channel)


@dataclass
class RotorGene(_Announced):
    """Qiagen Rotor-Gene quantitation exports. Tubes have no wells, so they are matched to pools by name."""

    layouts = (Layout(marks=("name", ("ctcomment", "type", "color", "colour")), well="no"),)
    announced_by = "^Excel (Analysed|Raw) Data Export"

    def locate(self, document: Document, table: Table, layout: Layout) -> tuple[dict[int, str], str]:
        """Some rotors letter their tubes in rings of eight, A1 to I8."""
        tubes = {}
        for row in table.rows:
            text = table.cell(row, "no")
            lettered = re.fullmatch("([A-I])([1-8])", text)
            number = 8 * (ord(lettered[1]) - ord("A")) + int(lettered[2]) if lettered else whole_number(text)
            if number and table.cell(row, "name", "type"):
                tubes[row] = str(number)
        return tubes, ""

    def amended(self, entry: Entry, table: Table, row: int) -> Entry:
        titles = (
            re.search(r"analysis of (?:Cycling \w+\.)?(.+)", line) for line in lines_above(table.sheet, table.header)
        )
        unclear = not entry.text and "multi" in table.cell(row, "ctcomment").casefold()
        channel = next((match[1] for match in titles if match), "")
        return replace(entry, text="invalid" if unclear else entry.text, target=channel)
