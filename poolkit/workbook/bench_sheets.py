"""The visible sheets of a run workbook, in the order a technician needs them."""

from poolkit.core.deviations import Entered
from poolkit.core.run import Run
from poolkit.core.text.words import listing
from poolkit.inputs.run_sheets import RESULTS_SHEET, RESULTS_TITLE
from poolkit.registry.assay import assay_without_noise
from poolkit.reports.bench_maps import lone_samples, pool_plates, sample_plates
from poolkit.reports.plate_maps import PlateMap, Spot
from poolkit.reports.plate_pages import plate_page
from poolkit.reports.run_summary import design_facts, stored_routine_facts
from poolkit.reports.xlsx import Book, Page
from poolkit.workbook.checklists import write_checklists
from poolkit.workbook.deviation_sheet import write_deviations
from poolkit.workbook.seals import Seals, seal


def _has_controls(run: Run) -> bool:
    return any(well.control for well in run.wells)


def _how(run: Run) -> str:
    if run.design.multichannel:
        return (
            f"each stroke moves {run.volume:g} µL from a whole column or row, with fresh tips. Keep A1 at the top left "
            "of every plate. Where a stroke names its tips, leave the others off."
        )
    return (
        f"move {run.volume:g} µL of each sample into each of its wells, with a fresh tip every time. Pipetting by pool "
        "has the same steps, pool by pool."
    )


def _steps(run: Run) -> list[str]:
    mix = "Add the controls, mix" if _has_controls(run) else "Mix"
    return [
        "Set out the samples as Sample plates shows, and label the plates of Pool plates.",
        f"Follow Pipetting: {_how(run)} If anything goes otherwise, write it under Deviations.",
        f"{mix} the pools and run the assay.",
        "Type or paste the results into the Results sheet and save, or keep the instrument's export.",
        "For the calls, hand in the saved workbook, with the export if there is one: under Results on poolkit's page, "
        "or to whoever runs poolkit.",
    ]


def _summary(book: Book, run: Run) -> None:
    page = Page(book, "Summary", [16, 84], landscape=False)
    page.add_title(run.title, "Operator: ______________________     Date: ______________")
    steps = _steps(run)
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
    page.add([("Leave the plate maps and pipetting lists as they are: changes go under Deviations.", "note")])


def _results(book: Book, run: Run, entered: Entered) -> None:
    assay = assay_without_noise(run.design.model)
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
    page, rows = plate_page(book, RESULTS_SHEET, plates, note, "unused", entered.results)
    height = len(rows) // len(plates)
    for top, _ in rows[::height]:
        page.add_menu(words, range(top, top + height), plates[0].columns)


def write_bench_sheets(book: Book, run: Run) -> Seals:
    """Write the sheets. Returns the seals of those that show the design, which is the one that was planned."""
    planned = run.planned or run
    entered = run.entered if run.planned else Entered()
    _summary(book, run)
    note = f"{run.volume:g} µL of each member in each well."
    if lone_samples(planned.design):
        note += " A well of one sample bears its id. Results and labels go by the name in brackets."
    _, pool_rows = plate_page(book, "Pool plates", pool_plates(planned, lone_style="sample"), note)
    samples, note = sample_plates(planned), "Where each sample stands before pooling."
    if any(spot.finding for plate in samples for spot in plate.spots.values()):
        note += " Under its id: its pool → that pool's " + ("plate:well." if planned.plates > 1 else "well.")
    _, sample_rows = plate_page(book, "Sample plates", samples, note)
    seals = {"Pool plates": seal(pool_rows, 0), "Sample plates": seal(sample_rows, 0)}
    seals |= write_checklists(book, run, entered)
    _results(book, planned, entered)
    write_deviations(book, run.deviations)
    return seals
