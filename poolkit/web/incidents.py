"""Recording and taking back deviations. An incident is one deviation, or all those of swapped or wrong tubes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from poolkit.bench.amending import deviated
from poolkit.bench.deviation_notes import with_rounds
from poolkit.bench.renaming import Renaming
from poolkit.core.deviations import RENAMED, WRONG_TUBE, Deviation
from poolkit.core.errors import PoolkitError, require
from poolkit.core.run import Run, first_design
from poolkit.core.text.words import shorten


def incidents(run: Run) -> list[list[Deviation]]:
    """This round's deviations. An incident ends where no two samples share an id, or with a wrong tube's last well."""
    if not run.deviations:
        return []
    ids = Renaming(first_design(run.planned or run))
    found: list[list[Deviation]] = [[]]
    for deviation, following in zip(run.deviations, [*run.deviations[1:], None], strict=True):
        found[-1].append(deviation)
        if deviation.kind == RENAMED:
            ids.rename(deviation.sample, deviation.detail)
        elif following and following.note == deviation.note and deviation.note.startswith(WRONG_TUBE):
            continue
        with suppress(PoolkitError):
            ids.require_distinct()
            found.append([])
    return found[:-1]


def incident_in_words(incident: Sequence[Deviation], run: Run) -> str:
    """The rounds that it changes are named once, and so is a note that its deviations share."""
    *others, last = incident
    first, *rest = [*(replace(each, note="") if each.note == last.note else each for each in others), last]
    return " ".join([with_rounds(first, run.round, run), *map(str, rest)])


def with_incident(run: Run, incident: Sequence[Deviation]) -> Run:
    """The run with one more."""
    deviations = [*run.deviations, *incident]
    return deviated(run.planned or run, deviations, ["Not recorded"] * len(deviations))


def _ids_in(deviation: Deviation) -> set[str]:
    return {deviation.sample, deviation.detail} if deviation.kind == RENAMED else {deviation.sample}


def without_incident(run: Run, index: int) -> Run:
    """A renaming stays while later deviations use its ids: without it they could mean another tube."""
    found = incidents(run)
    require(0 <= index < len(found), "The workbook has no such deviation.", "take_back")
    renamed = {name for each in found[index] if each.kind == RENAMED for name in _ids_in(each)}
    for later, *_ in reversed(found[index + 1 :]):
        require(renamed.isdisjoint(_ids_in(later)), f"First take back this later one: {later}", "take_back")
    kept = [each for number, incident in enumerate(found) if number != index for each in incident]
    return deviated(run.planned or run, kept, [f'First take back "{shorten(str(each), 100)}"' for each in kept])
