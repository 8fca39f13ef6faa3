"""What people did to a workbook since it was written: deviations, ticks, notes and added rows."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from poolkit.bench.amending import amend, deviated
from poolkit.core.deviations import Deviation, Entered
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.run import Run
from poolkit.inputs.run_sheets import DEVIATIONS_SHEET, RECORD_SHEET, RESULTS_SHEET, find_deviations, only_results_sheet
from poolkit.tables.table import Table
from poolkit.workbook.deviation_sheet import read_deviations
from poolkit.workbook.seals import Seal, Seals, added_rows, find_rows

PIPETTING_SHEET = "Pipetting"
UNTICKED, TICKED = "☐", "☑"
_NOT_A_TICK = ("", UNTICKED, "no", "false", "0", "-")


def _beside_steps(sheet: Sheet, seal: Seal, found: Sequence[int]) -> dict[int, tuple[str, ...]]:
    last = seal["columns"][1]
    entered = {step: (sheet.cell(row, 0), *sheet.rows[row][last:]) for step, row in enumerate(found)}
    return {step: cells for step, cells in entered.items() if cells[0] != UNTICKED or any(cells[1:])}


def _results(document: Document) -> Sheet | None:
    try:
        return only_results_sheet(document).sheets[0]
    except PoolkitError:
        return None


def _deviations(
    document: Document, table: Table | None, written: Sequence[Deviation], noticed: list[str]
) -> dict[str, Deviation]:
    """Read the Deviations sheet. `written` are those that it had at first; one that is gone is noted."""
    file = document.name
    require(
        table or not written,
        f'{file}: its sheet "{DEVIATIONS_SHEET}" or the headings on it were removed, and with them what happened at '
        "the bench. Use an unedited copy of the workbook.",
    )
    if table is None:
        if any(sheet.name == DEVIATIONS_SHEET for sheet in document.sheets):
            noticed.append(
                f'{file}: the sheet "{DEVIATIONS_SHEET}" lacks poolkit\'s headings, and was not read. Record what it '
                'says with "poolkit amend".'
            )
        return {}
    found = read_deviations(file, table)
    standing = {replace(each, note="") for each in found.values()}
    noticed += [
        f"{file}: this deviation is no longer on the sheet, so it does not count: {each}"
        for each in written
        if replace(each, note="") not in standing
    ]
    return found


def with_entries(run: Run, document: Document, seals: Seals, written: Sequence[Deviation]) -> Run:
    """The stored run as the workbook has it now, once its visible design is known to be unchanged."""
    noticed: list[str] = []
    checklists = {}
    for sheet in document.sheets:
        if seal := seals.get(sheet.name):
            found = find_rows(document.name, sheet, seal)
            noticed += added_rows(document.name, sheet, seal, found)
            if seal["columns"][0] == 1:  # the first column is for ticks
                checklists[sheet.name] = _beside_steps(sheet, seal, found)
    results, table = _results(document), find_deviations(document)
    deviations = _deviations(document, table, written, noticed)
    own = {"Summary", RECORD_SHEET, *seals, results.name if results else RESULTS_SHEET}
    own.add(table.sheet.name if table else "")
    others = tuple(sheet.name for sheet in document.sheets if sheet.name not in own and any(map(any, sheet.rows)))
    run = replace(run, entered=Entered(results.rows if results else (), checklists, others, tuple(noticed[:12])))
    return deviated(run, list(deviations.values()), list(deviations)) if deviations else run


def steps_done(run: Run) -> list[int]:
    """The steps that are ticked on the Pipetting sheet, counted from 0."""
    steps = run.entered.checklists.get(PIPETTING_SHEET, {})
    return sorted(step for step, (tick, *_) in steps.items() if tick.casefold() not in _NOT_A_TICK)


def with_steps_done(run: Run, done: Collection[int]) -> Run:
    """The run with just these steps ticked. A tick that is there stays as it was written."""
    steps = dict(run.entered.checklists.get(PIPETTING_SHEET, {}))
    for step in set(done) ^ set(steps_done(run)):
        steps[step] = (TICKED if step in done else UNTICKED, *steps.get(step, ())[1:])
    checklists = {**run.entered.checklists, PIPETTING_SHEET: steps}
    return amend(replace(run, entered=replace(run.entered, checklists=checklists)))
