"""`lab check`: every file of the journal, held against what was recorded of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from poolkit.core.errors import IN_USE, PoolkitError
from poolkit.core.progress import report
from poolkit.core.text.words import distinct
from poolkit.lab.delivery import doubtful_releases
from poolkit.lab.head import HEAD, Head, faults_of_order, read_head
from poolkit.lab.index import Index, remove_index
from poolkit.lab.journal import ENTRY, RESTORE, Step, as_json, read_step, step_folders


def _is_held_open(path: Path) -> bool:
    try:
        path.open("rb").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _faults_of(step: Step, warnings: list[str]) -> Iterator[str]:
    if (step.folder / ENTRY).read_bytes() != as_json(step.entry, indent=1):  # the seal takes no notice of spaces
        yield f"{step.folder / ENTRY}: it was changed after it was recorded."
    for name in step["files"]:
        try:
            step.read(name)
        except PoolkitError as error:
            from poolkit.lab.papers import was_filled_in

            if name != step.entry.get("workbook"):
                yield str(error)
            elif _is_held_open(step.folder / name):
                warnings.append(f"{step.folder / name} was not checked. {IN_USE}")
            elif not was_filled_in(step):
                yield str(error)


def check(lab: Path, may_write: bool) -> dict[str, Any]:
    """The problems of a lab folder. With none, the index is built again, so that no damage can hide in it."""
    head, folders = read_head(lab), step_folders(lab)
    problems = list(faults_of_order(lab, folders, head or Head()))
    if head is None:
        problems.append(f"{lab / HEAD}: it is missing or damaged, so a lost last step would not be noticed.")
    steps: dict[int, Step] = {}
    warnings: list[str] = []
    for done, (number, found) in enumerate(folders.items(), start=1):
        report("Checking", done, len(folders))
        for folder in found:
            try:
                steps[number] = step = read_step(folder)
            except PoolkitError as error:
                problems.append(str(error))
                continue
            problems += _faults_of(step, warnings)
            if number - 1 in steps and step["previous"] != steps[number - 1]["seal"]:
                problems.append(f"{folder}: it does not follow the step before it.")
    if may_write and not problems:
        remove_index(lab)
        Index(lab, [step.folder for step in steps.values()], may_write).close()
    return {
        "steps": len(folders),
        "files": sum(len(step["files"]) for step in steps.values()),
        "problems": distinct(problem.replace(f" {RESTORE}", "") for problem in problems),
        "warnings": [*warnings, *doubtful_releases(steps.values())],
    }
