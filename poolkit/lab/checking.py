"""`lab check`: every file of the journal, held against what was recorded of it."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from poolkit.core.errors import PoolkitError
from poolkit.core.progress import report
from poolkit.core.text.words import distinct
from poolkit.lab.index import Index
from poolkit.lab.journal import JOURNAL, RESTORE, Step, read_step, step_folders


def _was_filled_in(step: Step, name: str) -> bool:
    """Whether a file is a batch's workbook in which somebody entered results, ticks or deviations, as is meant."""
    from poolkit.workbook.file import read_workbook

    if name != step.entry.get("workbook"):
        return False
    try:
        run = read_workbook(step.folder / name)
    except PoolkitError:
        return False
    return run.name == step["batch"] and bool(run.filled or run.deviations or any(run.entered.checklists.values()))


def _faults_of(step: Step) -> Iterator[str]:
    for name in step["files"]:
        try:
            step.read(name)
        except PoolkitError as error:
            if not _was_filled_in(step, name):
                yield str(error)


def check(lab: Path) -> dict[str, Any]:
    """The problems of a lab folder. The caller holds the lock."""
    problems, steps = [], {}
    folders = step_folders(lab)
    for number in range(1, max(folders, default=0) + 1):
        report("Checking", number, len(folders))
        if number not in folders:
            problems.append(f"{lab / JOURNAL}: step {number} is missing.")
        for folder in folders.get(number, ()):
            try:
                steps[number] = step = read_step(folder)
            except PoolkitError as error:
                problems.append(str(error))
                continue
            problems += _faults_of(step)
            if number - 1 in steps and step["previous"] != steps[number - 1]["seal"]:
                problems.append(f"{folder}: it does not follow the step before it.")
    try:
        with closing(Index.open(lab)):  # only the index can know of a last step that is gone
            pass
    except PoolkitError as error:
        problems.append(str(error))
    problems = distinct(problem.replace(f" {RESTORE}", "") for problem in problems)
    return {"steps": len(folders), "files": sum(len(step["files"]) for step in steps.values()), "problems": problems}
