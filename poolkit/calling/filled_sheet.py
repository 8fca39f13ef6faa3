"""A workbook's own Results sheet, held against the files that were given in its place."""

from collections.abc import Sequence
from dataclasses import replace

from poolkit.calling.interpretation import Interpretation, interpret
from poolkit.core.errors import PoolkitError
from poolkit.core.readings import Readings
from poolkit.core.run import FAINT, Observation, Run
from poolkit.core.text.words import distinct, listing
from poolkit.registry.assay import Assay


def _by_well(observations: Sequence[Observation], assay: Assay) -> dict[str, int]:
    """Each well's strongest outcome."""
    strongest: dict[str, int] = {}
    for seen in observations:
        strongest[seen.where] = max(strongest.get(seen.where, 0), assay.outcomes.index(seen.outcome))
    return strongest


def held_against_sheet(run: Run, files: Sequence[Readings], reading: Interpretation, assay: Assay) -> Interpretation:
    """The files count. Where only the sheet shows something, the well is faint, so that it clears nobody."""
    if run.filled is None or any(file.checksum for file in files):
        return reading
    names, sheet = listing(file.name for file in files), f"The Results sheet of {run.filled.name}"
    try:
        settings = reading.used.without(
            "plates", "target", "rule", "control_target", "internal_control", "require_controls"
        )
        typed = _by_well(interpret(run, [run.filled], assay, settings).round.observations, assay)
    except PoolkitError:
        note = f"{sheet} is filled in too. It could not be compared with {names}, and was not used."
        return replace(reading, warnings=(note, *reading.warnings))
    observations = reading.round.observations
    read = _by_well(observations, assay)
    differing = distinct(
        f"{seen.pool} ({seen.where})"
        for seen in observations
        if typed.get(seen.where, read[seen.where]) != read[seen.where]
    )
    if not differing:
        return reading
    only_typed = {well for well, outcome in read.items() if outcome == 0 and typed.get(well, 0) > 0}
    amended = tuple(
        replace(seen, outcome=assay.outcomes[1], faint=True) if seen.where in only_typed else seen
        for seen in observations
    )
    note = (
        f"{sheet} contradicts {names} for {listing(differing)}. The calls rest on {names}, but a pool that is positive "
        "in either clears nobody. Check which is right, and correct or empty the sheet."
    )
    places, log = {seen.place for seen in observations if seen.where in only_typed}, reading.round.log
    reads = tuple(replace(each, outcome=FAINT) if (each.plate, each.well) in places else each for each in log.reads)
    return replace(
        reading,
        round=replace(reading.round, observations=amended, log=replace(log, reads=reads)),
        warnings=(note, *reading.warnings),
    )
