"""From a round's readings to one observation for each well: targets, internal controls and control wells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from poolkit.calling.matching import Placed, place
from poolkit.calling.scales import Scale, choose_scale
from poolkit.calling.targets import Targets, choose_targets
from poolkit.calling.usual_settings import suited_to_numbers
from poolkit.core.arrays import pool_sizes
from poolkit.core.errors import PoolkitError, require
from poolkit.core.models import reads_controls
from poolkit.core.readings import Readings
from poolkit.core.result import ControlCheck
from poolkit.core.run import Observation, Round, Run, Well, where
from poolkit.core.text.words import count, distinct, listing
from poolkit.registry.assay import Assay, make_assay
from poolkit.settings.resolver import Settings, Source, for_next_round

_NEARLY_ALL = 0.9
_UNDER_CUTOFF = "clearly above the negative controls and under the cut-off (--cutoff sets your own)"
_TOO_FEW_TARGETS = "with too few of the targets"
_CONTRADICTED = "since the word beside the value says the opposite of it (check --cutoff)"
_SEVERAL_SCALES = (
    "Each target's controls give it a scale of its own, so a call for all targets uses their numbers as yes or no, "
    "unless the model is given one scale. --target NAME or --rule each uses their size."
)


@dataclass(frozen=True)
class _Read:
    """One well's result for one target, or for all of them together."""

    outcome: int | None
    """None for no result, and for a faint one."""
    value: float | None
    text: str
    faint: str = ""
    """Why it showed too little to count, if it did."""


_Reads = dict[Well, _Read]


@dataclass(frozen=True)
class Interpretation:
    """A round's usable evidence, and what was noticed on the way."""

    round: Round
    controls: tuple[ControlCheck, ...]
    used: Settings
    """What this round was read with."""
    carried: dict[str, Any]
    """What the next one starts from."""
    cutoffs: str
    has_ct: bool
    warnings: tuple[str, ...]


def interpret(run: Run, files: Sequence[Readings], assay: Assay, settings: Settings) -> Interpretation:
    """Turn readings into observations. Wells with no result, and plates with a failed control, give none."""
    notes: list[str] = []
    placed = place(run, files, settings["plates"] or (), notes)
    _require_a_pool(placed, files)
    wells = distinct([*run.wells, *(each.well for each in placed)])

    targets = choose_targets(run, placed, settings)
    of_targets = [each for readings in targets.readings.values() for each in readings]
    used = suited_to_numbers(targets.settings, of_targets, placed, assay, notes)
    scales = {name: choose_scale(readings, assay, used) for name, readings in targets.readings.items()}
    has_ct = any(scale.rule.scale == "ct" for scale in scales.values())
    reads = _reads_by_call(targets, scales, wells, has_ct)

    controls = tuple(_check_control(well, [each.get(well) for each in reads]) for well in wells if well.control)
    void = {check.plate for check in controls if check.verdict == "failed"}
    inhibited = _inhibited(targets, reads, wells, used, has_ct)
    empty = _empty_wells(run)
    discarded = {*inhibited, *empty, *(well for well in wells if well.plate in void)}
    usable = [well for well in wells if well.pool and well not in discarded]
    observations = _observations(run, assay, targets.panel, reads, usable)
    if assay.quantitative and reads_controls(assay.quantitative):
        if len(scales) == len(reads):
            passed = [well for well in wells if well.control and well.plate not in void]
            observations += _observations(run, assay, targets.panel, reads, passed)
        else:
            notes.append(_SEVERAL_SCALES)
    finished = Round(run.design, observations, targets.panel, run.deviations)

    cutoffs = _cutoffs_in_words(scales, inherited=used.source("cutoff") == Source.EARLIER)
    notes += [
        *targets.warnings,
        *(note for scale in scales.values() for note in scale.warnings),
        *_control_warnings(controls, inhibited),
        *_empty_warnings(empty, reads),
        *_faint_warnings(targets.panel, reads, usable),
    ]
    notes += _result_warnings(run, finished, assay, cutoffs, {well.pool for well in discarded})
    carried = for_next_round(_spelled_out(used, targets, scales), run.settings)
    return Interpretation(finished, controls, used, carried, cutoffs, has_ct, tuple(notes))


def _require_a_pool(placed: Sequence[Placed], files: Sequence[Readings]) -> None:
    message = f"{listing(file.name for file in files)}: there is no result for any pool of this run."
    if any(reading.entry.well.isdecimal() for file in files for reading in file):
        message += " Tubes are matched by name: name each after its pool."
    require(any(each.well.pool for each in placed), message, "results")


def _empty_wells(run: Run) -> list[Well]:
    """Those that deviations left without a sample."""
    empty = {pool for pool, size in zip(run.design.pools, pool_sizes(run.design.matrix), strict=True) if not size}
    return [well for well in run.wells if well.pool in empty]


def _empty_warnings(empty: list[Well], reads: list[_Reads]) -> list[str]:
    shown = [
        well.pool for well in empty if any(well in each and (each[well].outcome or each[well].faint) for each in reads)
    ]
    if not shown:
        return []
    return [f"{listing(shown)} showed a signal, but no sample went in. Check the deviations, and for contamination."]


def _why_faint(placed: Placed, scale: Scale) -> str:
    if scale.is_contradicted(placed):
        return _CONTRADICTED
    return _UNDER_CUTOFF if scale.is_faint(placed) else ""


def _read_target(placed: Sequence[Placed], scale: Scale, is_target: bool = True) -> _Reads:
    reads: _Reads = {}
    for each in placed:
        value = each.reading.value if isinstance(each.reading.value, float) and scale.cutoffs else None
        text = "omitted" if each.reading.status == "omitted" else each.reading.entry.text
        faint = _why_faint(each, scale) if is_target else ""
        read = _Read(None if faint else scale.outcome(each), value, text, faint)
        first = reads.setdefault(each.well, read)
        if (first.outcome, first.value) != (read.outcome, read.value):
            subject = f"pool {each.well.pool}" if each.well.pool else f"the {each.well.control} control"
            raise PoolkitError(
                f'{each.origin}: {subject} has two different results ("{first.text}" and "{read.text}"). '
                "Remove one, or design the run with --replicates 2.",
                "results",
            )
    return reads


def _combine(reads: list[_Read | None], needed: int, is_ct: bool) -> _Read | None:
    """A well's result over several targets. Some targets but too few is faint; none, with one unread, is no result."""
    known = [read for read in reads if read]
    if len(reads) == 1 or not known:
        return known[0] if known else None

    def strongest_first(read: _Read) -> tuple[int, float]:
        return -(read.outcome or 0), (read.value or math.inf) if is_ct else 0.0

    text = " / ".join(read.text or "no Ct" for read in known)
    shown = sorted((read for read in known if read.outcome), key=strongest_first)
    if len(shown) >= needed:
        return replace(shown[needed - 1], text=text)
    faint = next((read.faint for read in known if read.faint), _TOO_FEW_TARGETS if shown else "")
    if faint:
        return _Read(None, None, text, faint)
    return _Read(0 if all(read and read.outcome == 0 for read in reads) else None, None, text)


def _reads_by_call(targets: Targets, scales: dict[str, Scale], wells: list[Well], has_ct: bool) -> list[_Reads]:
    """The wells' results for each target of the panel, or for all targets together."""
    by_target = [_read_target(readings, scales[name]) for name, readings in targets.readings.items()]
    if targets.panel != ("",):
        return by_target
    combined = {well: _combine([each.get(well) for each in by_target], targets.needed, has_ct) for well in wells}
    return [{well: read for well, read in combined.items() if read}]


def _check_control(well: Well, reads: list[_Read | None]) -> ControlCheck:
    known = [read for read in reads if read and read.text != "omitted" and (read.text or read.outcome is not None)]
    if not known:
        return ControlCheck(well.plate, well.well, well.control, "", "missing")
    right = all(read.outcome is not None and (read.outcome > 0) == (well.control == "positive") for read in known)
    text = " / ".join(read.text or "no Ct" for read in known)
    return ControlCheck(well.plate, well.well, well.control, text, "passed" if right else "failed")


def _inhibited(targets: Targets, reads: list[_Reads], wells: list[Well], used: Settings, has_ct: bool) -> list[Well]:
    """The pool wells in which neither a target nor the internal control showed."""
    if targets.control is None:
        return []
    own = used.changed(Source.GIVEN, cutoff=None if has_ct else (used["cutoff"] or ())[:1], codes=None)
    internal = _read_target(targets.control, choose_scale(targets.control, make_assay(), own), is_target=False)
    works = {well for well, read in internal.items() if read.outcome}
    works |= {well for each in reads for well, read in each.items() if read.outcome or read.faint}
    return [well for well in wells if well.pool and well not in works and any(well in each for each in reads)]


def _observations(
    run: Run, assay: Assay, panel: tuple[str, ...], reads: list[_Reads], usable: list[Well]
) -> tuple[Observation, ...]:
    observations = []
    several = run.plates > 1
    for target, results in zip(panel, reads, strict=True):
        for well in usable:
            read = results.get(well)
            if read and (read.faint or read.outcome is not None):
                outcome = assay.outcomes[1 if read.outcome is None else read.outcome]
                observations.append(
                    Observation(well.pool, outcome, read.value, where(well, several), target, bool(read.faint))
                )
    return tuple(observations)


def _cutoffs_in_words(scales: dict[str, Scale], inherited: bool) -> str:
    texts = {name: scale.description for name, scale in scales.items() if scale.description}
    different = distinct(texts.values())
    if not different:
        return ""
    text = different[0] if len(different) == 1 else "; ".join(f"{name}: {each}" for name, each in texts.items())
    return f"{text} (as in the round before)" if inherited else text


def _spelled_out(used: Settings, targets: Targets, scales: dict[str, Scale]) -> Settings:
    """With the scale that a stated cut-off was for, and the targets that a stated rule was for."""
    kinds = distinct(scale.rule.scale for scale in scales.values() if scale.cutoffs)
    if used["cutoff"] and len(kinds) == 1:
        used = used.changed(scale=kinds[0])
    named = tuple(name for name in targets.readings if name)
    return used.changed(target=named) if named and (used["rule"] or used["target"]) else used.without("target")


def _control_warnings(controls: Sequence[ControlCheck], inhibited: list[Well]) -> list[str]:
    notes = [f"{check}. Its plate is void: no call rests on it." for check in controls if check.verdict == "failed"]
    silent = [f"plate {check.plate} {check.well}" for check in controls if check.verdict == "missing"]
    if silent:
        notes.append(f"The results do not mention the controls in {listing(silent, 4)}, so they were not checked.")
    if inhibited:
        notes.append(f"The internal control failed for {listing([well.pool for well in inhibited])}: no result.")
    return notes


def _faint_warnings(panel: tuple[str, ...], reads: list[_Reads], usable: list[Well]) -> list[str]:
    notes = []
    for target, results in zip(panel, reads, strict=True):
        by_cause: dict[str, list[str]] = {}
        for well in usable:
            if well in results and results[well].faint:
                by_cause.setdefault(results[well].faint, []).append(well.pool)
        about = f" for {target}" if target else ""
        for cause, pools in by_cause.items():
            names = distinct(pools)
            notes.append(
                f"{count(len(names), 'pool')} read faint{about}, {cause}: {listing(names)}. These clear nobody."
            )
    return notes


def _result_warnings(run: Run, finished: Round, assay: Assay, cutoffs: str, discarded: set[str]) -> list[str]:
    notes = []
    for target in finished.panel:
        own = [each for each in finished.observations if each.pool and each.target == target]
        seen = {each.pool: each.outcome for each in own}
        about = f" for {target}" if target else ""
        missing = [pool for pool in run.design.pools if pool not in seen and pool not in discarded]
        if missing:
            notes.append(f"{count(len(missing), 'pool')} with no result{about}: {listing(missing)}.")
        shows = sum(outcome != assay.outcomes[0] for outcome in seen.values())
        if len(seen) >= 6 and shows >= _NEARLY_ALL * len(seen) and len(assay.outcomes) == 2 and not run.earlier:
            cause = "Check the cut-off that was used, and for contamination."
            if cutoffs:
                cause = f"The cut-off is a likely cause ({cutoffs}): see --cutoff."
            notes.append(f"Nearly every pool is positive{about} ({shows} of {len(seen)}). {cause}")
    return notes
