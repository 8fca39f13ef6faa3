"""The visible sheets of a run workbook, in the order a technician needs them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from poolkit.core.arrays import rows_of
from poolkit.core.progress import report
from poolkit.core.run import Run, Well, wells_of_pools
from poolkit.core.words import listing
from poolkit.inputs.run_sheets import RESULTS_SHEET, RESULTS_TITLE
from poolkit.inputs.spreadsheets import cell_text
from poolkit.registry.assay import make_assay
from poolkit.reports.plate_maps import PlateMap, Spot, pool_plates, sample_plates
from poolkit.reports.plate_pages import plate_page
from poolkit.reports.run_summary import design_facts, stored_routine_facts
from poolkit.reports.xlsx import Cell, Page
from poolkit.workbook.record import Seals, fingerprint

_MEMBERS_A_ROW = 64
_TICK = "☐"
_LONGEST_LIST = 255
"""Excel's limit on a drop-down's text."""


def _seal(rows: Sequence[tuple[int, Sequence[Cell]]], first: int) -> dict[str, Any]:
    """The fingerprint of each row from the column `first` on, as it will be read back."""
    sealed = [[row, fingerprint(cell_text(value) for value, _ in cells[first:])] for row, cells in rows]
    return {"columns": [first, len(rows[0][1])], "rows": sealed}


def _has_controls(run: Run) -> bool:
    return any(well.control for well in run.wells)


def _steps(run: Run, name: str) -> list[str]:
    mix = "Add the controls, mix" if _has_controls(run) else "Mix"
    quoted = f'"{name}"' if " " in name else name
    return [
        "Set out the samples as Sample plates shows, and label the plates of Pool plates.",
        f"Follow Pipetting: move {run.volume:g} µL of each sample into each of its wells, with a fresh tip every time. "
        "Pipetting by pool has the same steps, pool by pool.",
        f"{mix} the pools and run the assay.",
        "Type or paste the results into the Results sheet and save, or keep the instrument's export.",
        f"Get the calls:  poolkit decode {quoted} -o report.html\nWith an export, put its name after the workbook's.",
    ]


def _summary(book: Any, run: Run, name: str) -> None:
    page = Page(book, "Summary", [16, 84], landscape=False)
    title = f"Retest, round {len(run.earlier) + 1}" if run.earlier else "Pooled run"
    page.add_title(title, "Operator: ______________________     Date: ______________")
    steps = _steps(run, name)
    sections = [
        ("Check first", [("Warning", note) for note in run.warnings], "warning"),
        ("What to do", [(f"Step {number}", step) for number, step in enumerate(steps, start=1)], "text"),
        ("This run", design_facts(run), "text"),
        ("Routine", stored_routine_facts(run), "text"),
    ]
    for heading, lines, style in sections:
        if lines:
            page.add(height=10)
            page.add([(heading, "heading")], 24)
        for label, text in lines:
            page.add_wrapped([(label, "label"), (text, style)], 19 + 15 * text.count("\n"))
    page.add(height=10)
    page.add([("Leave the plate maps and pipetting lists as they are: an edited design cannot be decoded.", "note")])


def _destinations(wells: list[Well], several_plates: bool) -> str:
    if not several_plates:
        return ", ".join(well.well for well in wells)
    plates: dict[int, list[str]] = {}
    for well in wells:
        plates.setdefault(well.plate, []).append(well.well)
    return "; ".join(f"plate {plate}: " + ", ".join(names) for plate, names in plates.items())


def _by_sample(run: Run) -> Iterator[list[Any]]:
    design = run.design
    homes = wells_of_pools(run)
    several = run.plates > 1
    sources = zip(design.samples, design.columns["plate"], design.columns["well"], strict=True)
    for source, members in zip(sources, rows_of(design.matrix), strict=True):
        pools = [design.pools[pool] for pool in members]
        wells = [well for pool in pools for well in homes[pool]]
        yield [*source, run.volume, _destinations(wells, several), ", ".join(pools)]


def _by_pool(run: Run) -> Iterator[list[Any]]:
    design = run.design
    members = dict(zip(design.pools, rows_of(design.matrix.T), strict=True))
    plates, positions = design.columns["plate"], design.columns["well"]
    if len(set(plates)) > 1:
        positions = tuple(f"{plate}: {well}" for plate, well in zip(plates, positions, strict=True))
    for well in run.wells:
        if well.control:
            yield [well.label, well.plate, well.well, None, None, f"The assay's {well.control} control"]
            continue
        names = [f"{design.samples[i]} ({positions[i]})" for i in members[well.pool]]
        for start in range(0, len(names), _MEMBERS_A_ROW):
            part = names[start : start + _MEMBERS_A_ROW]
            yield [well.pool, well.plate, well.well, run.volume, round(len(part) * run.volume, 6), ",  ".join(part)]


def _checklist(book: Any, name: str, note: str, columns: dict[str, tuple[str, int]], rows: list[list[Any]]) -> Any:
    """A table with a box to tick in each row. A column is given by its style and its greatest width."""
    longest = [max(len(title), *(len(str(row[i])) for row in rows)) for i, title in enumerate(columns)]
    widths = [min(1.15 * length + 3, most) for length, (_, most) in zip(longest, columns.values(), strict=True)]
    page = Page(book, name, [7, *widths], landscape=sum(widths) > 125, freeze="A4")
    page.add_title(name, note)
    page.add_header(["Done", *columns])
    plain = ["cell", *(style for style, _ in columns.values())]
    banded = [f"{style} band" for style in plain]
    written = []
    for index, row in enumerate(rows):
        if index % 1000 == 0:
            report(f"Writing {name}", index, len(rows))
        cells = list(zip([_TICK, *row], banded if index % 2 else plain, strict=True))
        written.append((page.rows, cells))
        page.add_wrapped(cells, 20)
    return _seal(written, 1)


def _add_menu(page: Page, words: list[str], rows: Sequence[tuple[int, Sequence[Cell]]], plates: int) -> None:
    """Give every well a drop-down of the words, if they fit in one."""
    choices = ",".join(words)
    if len(choices) > _LONGEST_LIST:
        return
    escaped = choices.replace('"', '""')
    menu = DataValidation(type="list", formula1=f'"{escaped}"', allow_blank=True)
    last_column = get_column_letter(len(rows[0][1]))
    height = len(rows) // plates
    menu.sqref = " ".join(f"B{row + 1}:{last_column}{row + height}" for row, _ in rows[::height])
    page.sheet.data_validations.append(menu)


def _results(book: Any, run: Run) -> None:
    assay = make_assay(run.design.model, "none")
    words = ["Undetermined"] if assay.quantitative else list(assay.outcomes)
    blank = {"pool": "empty", "positive control": "positive control", "negative control": "negative control"}
    plates = [
        PlateMap(
            f"{RESULTS_TITLE} {plate.title.lower()}",
            plate.size,
            {well: Spot("", blank[spot.style]) for well, spot in plate.spots.items()},
        )
        for plate in pool_plates(run)
    ]
    note = f"Enter {listing([*words, 'a number'], last='or')} in each white well. An empty well has no result."
    if _has_controls(run):
        note += " Red: positive control. Green: negative control."
    page, rows = plate_page(book, RESULTS_SHEET, plates, note, "unused")
    _add_menu(page, words, rows, len(plates))


def write_bench_sheets(book: Any, run: Run, name: str) -> Seals:
    """Write the sheets. Returns the seals of those that show the design."""
    _summary(book, run, name)
    _, pool_rows = plate_page(book, "Pool plates", pool_plates(run), f"{run.volume:g} µL of each member in each well.")
    _, sample_rows = plate_page(book, "Sample plates", sample_plates(run), "Where each sample stands before pooling.")
    seals = {"Pool plates": _seal(pool_rows, 0), "Sample plates": _seal(sample_rows, 0)}
    place = {"Plate": ("cell", 22), "Well": ("cell", 8), "µL each": ("cell", 10)}
    seals["Pipetting"] = _checklist(
        book,
        "Pipetting",
        "Sample by sample. Use a fresh tip for every well.",
        {"Sample": ("strong", 30), **place, "Into wells": ("strong", 44), "Pools": ("left", 44)},
        list(_by_sample(run)),
    )
    seals["Pipetting by pool"] = _checklist(
        book,
        "Pipetting by pool",
        "The same steps, pool by pool. Follow one list or the other, not both.",
        {"Pool": ("strong", 22), **place, "µL in all": ("cell", 10), "Samples (and their wells)": ("left", 90)},
        list(_by_pool(run)),
    )
    _results(book, run)
    return seals
