"""The internal control: a well in which it is missing or late was inhibited, and clears nobody."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from poolkit.calling.background import level_and_scatter
from poolkit.calling.checks.findings import Effect, Finding, check_of, span_text
from poolkit.calling.reads import TargetWells
from poolkit.core.round_log import Check
from poolkit.core.run import Well
from poolkit.core.text.words import distinct, listing

_NAME = "internal control"
_FEWEST_TO_COMPARE = 3
_LATE_CYCLES, _LATE_SPREADS = 4, 4
"""An internal control is late when it is both so many cycles and so many standard deviations behind the median."""

_LATE_BY_ANY_SCATTER = 8
"""So many cycles behind the earliest quarter of the wells, it is late even if most of the plate is."""

_COMPETES_BEFORE = 30
"""A target with an earlier Ct, or one before the internal control's usual Ct, may use up the reagents of both."""


def _latest(cts: Sequence[float]) -> float:
    level, scatter = level_and_scatter(cts)
    by_scatter = level + max(_LATE_CYCLES, _LATE_SPREADS * scatter)
    return round(min(by_scatter, float(np.quantile(cts, 0.25, method="higher")) + _LATE_BY_ANY_SCATTER), 1)


def _allowed(internal: TargetWells, quiet_cts: Sequence[float]) -> tuple[tuple[float, ...] | None, str]:
    """The range on one plate, if there is one beside the cut-off, and what is expected in words."""
    if span := internal.settings["internal_control"]:
        return span, span_text(span)
    if len(quiet_cts) < _FEWEST_TO_COMPARE:
        return None, "detected"
    latest = _latest(quiet_cts)
    return (0, latest), f"Ct up to {latest:g}, by the other wells"


def _works(internal: TargetWells, well: Well, span: tuple[float, ...] | None) -> bool:
    read = internal.reads.get(well)
    if read and span and read.value is not None:
        return span[0] <= read.value <= span[1] and bool(read.outcome or internal.settings["internal_control"])
    return bool(read and read.outcome)


def _has_strong_target(targets: Sequence[TargetWells], well: Well, before: float) -> bool:
    reads = [target.reads[well] for target in targets if well in target.reads]
    return any(read.shows and (read.scale != "ct" or (read.value or 0) < before) for read in reads)


def _passed(internal: TargetWells, wells: Sequence[Well], expected: str) -> Finding:
    """One line for all the wells of a plate in which it worked."""
    values = [value for well in wells if (value := internal.reads[well].value) is not None]
    read = span_text((min(values), max(values))) if values else "detected"
    check = Check(
        _NAME, wells[0].plate, "", "", internal.name, f"{read} in {len(wells)} of the wells", expected, "passed"
    )
    return Finding(check, Well(wells[0].plate, ""))


def internal_control(internal: TargetWells, targets: Sequence[TargetWells]) -> Iterator[Finding]:
    """Each plate's wells are compared with those in which no target showed, since a target can delay the control."""
    plates: dict[int, list[Well]] = {}
    for well in distinct(well for target in targets for well in target.reads if well.control != "positive"):
        plates.setdefault(well.plate, []).append(well)
    inhibited = []
    for wells in plates.values():
        quiet = [well for well in wells if not _has_strong_target(targets, well, np.inf)]
        cts = [read.value for well in quiet if (read := internal.reads.get(well)) and read.scale == "ct" and read.value]
        span, expected = _allowed(internal, cts)
        working = {well: _works(internal, well, span) for well in wells if well.pool}
        if any(working.values()):
            yield _passed(internal, [well for well, works in working.items() if works], expected)
        before = max(_COMPETES_BEFORE, level_and_scatter(cts or [0])[0])
        for well in (well for well, works in working.items() if not works):
            could_clear = any(well in each.reads and not each.reads[well].shows for each in targets)
            if could_clear and not _has_strong_target(targets, well, before):
                check = check_of(_NAME, internal, well, expected, "failed")
                inhibited.append(Finding(replace(check, read=check.read or "nothing"), well, Effect.NO_RESULT))
    warning = f"The internal control failed for {listing(each.well.pool for each in inhibited)}: no result."
    yield from (replace(each, text=warning) for each in inhibited)
