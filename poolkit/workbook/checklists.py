"""The pipetting lists of a run workbook, with a box to tick for each step."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from poolkit.bench.closed_samples import transfers_to_make
from poolkit.core.arrays import rows_of
from poolkit.core.design import Design
from poolkit.core.deviations import Entered
from poolkit.core.multichannel import line_in_words
from poolkit.core.progress import report
from poolkit.core.run import Run, Stroke, Transfer, Well, wells_of_pools
from poolkit.reports.bench_maps import lone_samples
from poolkit.reports.strokes import stroke_picture, tips_in_words
from poolkit.reports.xlsx import Book, Page
from poolkit.workbook.entries import PIPETTING_SHEET, UNTICKED
from poolkit.workbook.seals import Seal, Seals, seal

_MEMBERS_A_ROW = 64
_POINTS_A_PICTURE_LINE = 7.5
_PLACE = {"Plate": ("cell", 32), "Well": ("cell", 8), "µL each": ("cell", 10)}


@dataclass(frozen=True)
class _Checklist:
    name: str
    note: str
    columns: Mapping[str, tuple[str, int]]
    """By title: a style and the greatest width."""
    rows: list[list[Any]]
    deviating: Collection[int] = ()


def _destinations(wells: list[Well], several_plates: bool) -> str:
    if not several_plates:
        return ", ".join(well.well for well in wells)
    plates: dict[int, list[str]] = {}
    for well in wells:
        plates.setdefault(well.plate, []).append(well.well)
    return "; ".join(f"plate {plate}: " + ", ".join(names) for plate, names in plates.items())


def _pool_names(design: Design) -> dict[str, str]:
    """What the lists call each pool: one of a single sample is "S013 (P01)"."""
    alone = lone_samples(design)
    return {pool: f"{alone[pool]} ({pool})" if pool in alone else pool for pool in design.pools}


def _by_sample(run: Run) -> Iterator[list[Any]]:
    design = run.design
    homes, called = wells_of_pools(run), _pool_names(design)
    several = run.plates > 1
    sources = zip(design.samples, design.columns["plate"], design.columns["well"], strict=True)
    for source, members in zip(sources, rows_of(design.matrix), strict=True):
        pools = [design.pools[pool] for pool in members]
        wells = [well for pool in pools for well in homes[pool]]
        yield [*source, run.volume, _destinations(wells, several), ", ".join(called[pool] for pool in pools)]


def _by_pool(run: Run) -> Iterator[list[Any]]:
    design = run.design
    members = dict(zip(design.pools, rows_of(design.matrix.T), strict=True))
    called = _pool_names(design)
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
            total = round(len(part) * run.volume, 6)
            yield [called[well.pool], well.plate, well.well, run.volume, total, ",  ".join(part)]


def _by_stroke(run: Run, strokes: list[Stroke]) -> Iterator[list[Any]]:
    for number, stroke in enumerate(strokes, start=1):
        first = stroke.transfers[0]
        yield [
            number,
            tips_in_words(stroke),
            f"Sample plate {first.source_plate}\n{line_in_words(stroke.source_wells)}",
            stroke_picture([each.source_well for each in stroke.transfers], run.sample_plate),
            run.volume,
            f"Pool plate {first.plate}\n{line_in_words(stroke.wells)}",
            stroke_picture([each.well for each in stroke.transfers], run.plate),
        ]


def _deviating_transfers(run: Run) -> set[Transfer]:
    """The planned transfers that were not made so, and all those of a sample that also went elsewhere."""
    if run.planned is None:
        return set()

    def move(each: Transfer) -> tuple[str, str, str, int, str]:
        return each.sample, each.source_plate, each.source_well, each.plate, each.well

    planned = {move(each): each for each in run.planned.transfers()}
    made = set(map(move, transfers_to_make(run)))
    elsewhere = {sample for sample, *_ in made - planned.keys()}
    return {each for key, each in planned.items() if key not in made or each.sample in elsewhere}


def _main_list(run: Run) -> _Checklist:
    planned, deviating = run.planned or run, _deviating_transfers(run)
    if planned.design.multichannel:
        end = {"From": ("strong", 24), "Source": ("picture", 40), "µL": ("cell", 6), "Into": ("strong", 24)}
        columns = {"Stroke": ("strong", 8), "Tips": ("cell", 16), **end, "Destination": ("picture", 40)}
        strokes = list(planned.strokes())
        marked = {step for step, stroke in enumerate(strokes) if not deviating.isdisjoint(stroke.transfers)}
        note = "Stroke by stroke, with fresh tips for each. Keep A1 at the top left."
        rows = list(_by_stroke(planned, strokes))
    else:
        columns = {"Sample": ("strong", 30), **_PLACE, "Into wells": ("strong", 44), "Pools": ("left", 44)}
        samples = {each.sample for each in deviating}
        marked = {step for step, sample in enumerate(planned.design.samples) if sample in samples}
        note, rows = "Sample by sample. Use a fresh tip for every well.", list(_by_sample(planned))
    return _Checklist(PIPETTING_SHEET, f"{note} Yellow: see Deviations." if marked else note, columns, rows, marked)


def _pool_list(run: Run) -> _Checklist:
    note = "The same steps, pool by pool. Follow one list or the other, not both."
    columns = {"Pool": ("strong", 36), **_PLACE, "µL in all": ("cell", 10), "Samples (and their wells)": ("left", 90)}
    if run.deviations:
        note += " See Deviations too."
    return _Checklist("Pipetting by pool", note, columns, list(_by_pool(run.planned or run)))


def _width(title: str, style: str, most: int, cells: list[Any]) -> float:
    longest = max(len(line) for cell in cells for line in str(cell).split("\n"))
    if style == "picture":
        longest = round(0.6 * longest)
    return min(1.15 * max(longest, len(title)) + 3, most)


def _write(book: Book, checklist: _Checklist, entered: Mapping[int, tuple[str, ...]]) -> Seal:
    rows, columns = checklist.rows, checklist.columns
    widths = [_width(title, *columns[title], [row[i] for row in rows]) for i, title in enumerate(columns)]
    page = Page(book, checklist.name, [7, *widths], landscape=sum(widths) > 125, frozen=3)
    page.add_title(checklist.name, checklist.note)
    page.add_header(["Done", *columns])
    plain = ["cell", *(style for style, _ in columns.values())]
    pictures = [index for index, style in enumerate(plain[1:]) if style == "picture"]
    banded = plain if pictures else [f"{style} band" for style in plain]
    yellow = [style if style == "picture" else "retest" for style in plain]
    written = []
    for step, row in enumerate(rows):
        if step % 1000 == 0:
            report(f"Writing {checklist.name}", step, len(rows))
        tick, *notes = entered.get(step, (UNTICKED,))
        styles = yellow if step in checklist.deviating else banded if step % 2 else plain
        cells = list(zip([tick, *row], styles, strict=True))
        written.append((page.rows, cells))
        with_notes = [*cells, *((note, "note") for note in notes)]
        if pictures:
            page.add(with_notes, 10 + _POINTS_A_PICTURE_LINE * max(row[i].count("\n") + 1 for i in pictures))
        else:
            page.add_wrapped(with_notes, 20)
    return seal(written, 1)


def write_checklists(book: Book, run: Run, entered: Entered) -> Seals:
    """Write the planned steps by sample or by stroke, and then by pool. Returns the sheets' seals."""
    checklists = _main_list(run), _pool_list(run)
    return {each.name: _write(book, each, entered.checklists.get(each.name, {})) for each in checklists}
