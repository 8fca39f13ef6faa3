"""From a round's readings to one observation for each well, by way of the targets, the cut-offs and the checks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from poolkit.bench.spills import spilled_wells
from poolkit.calling.checks import controls, inhibition, members, plausibility, weak_signals
from poolkit.calling.checks.findings import Effect, Finding
from poolkit.calling.matching import Placed, place
from poolkit.calling.reads import Read, Reads, TargetWells, combined
from poolkit.calling.round_warnings import empty_well_warnings, faint_warnings, result_warnings
from poolkit.calling.scales import apparent_scale, numbers_among
from poolkit.calling.targets import Targets, assay_of, choose_targets
from poolkit.calling.usual_settings import return_warnings, suited_to_numbers
from poolkit.core.arrays import pool_sizes
from poolkit.core.errors import require
from poolkit.core.models import reads_controls
from poolkit.core.readings import Readings
from poolkit.core.result import ControlCheck
from poolkit.core.round_log import NO_RESULT, VOID, Check, RoundLog, WellRead
from poolkit.core.run import FAINT, Observation, Round, Run, Well, wells_of_pools, where
from poolkit.core.text.words import distinct, listing, once_or_by_name
from poolkit.registry.assay import Assay, make_assay
from poolkit.settings.resolver import OF_A_SCALE, Settings, Source, for_next_round
from poolkit.tables.cells import with_own_words
from poolkit.tables.outcomes import checked_words

_SEVERAL_SCALES = (
    "Each target's controls give it a scale of its own, so a call for all targets uses their numbers as yes or no, "
    "unless the model is given one scale. --target NAME or --rule each uses their size."
)


@dataclass(frozen=True)
class Interpretation:
    """A round's usable evidence, and what was noticed on the way."""

    round: Round
    controls: tuple[ControlCheck, ...]
    checks: tuple[Check, ...]
    void: frozenset[int]
    """The plates on which no call may rest."""

    used: Settings
    """What this round was read with. Where it has one target, these are that target's."""

    carried: dict[str, Any]
    """What the next one starts from."""

    cutoffs: str
    has_ct: bool
    warnings: tuple[str, ...]
    other_model: str = ""
    """What the record adds to the run's model, if that is an earlier assay's and so did not read this round."""


def interpret(run: Run, files: Sequence[Readings], assay: Assay, settings: Settings) -> Interpretation:
    """Turn readings into observations. Wells with no result, and plates that failed a check, give none."""
    notes, assay = return_warnings(run, settings), assay_of("", settings, assay)
    words = checked_words(settings["word"], assay.outcomes)
    placed, unused = place(run, [with_own_words(file, words) for file in files], settings["plates"] or (), notes)
    _require_a_pool(placed, files)
    spilled = spilled_wells(run)
    notes += controls.spilled_warnings([well for well in run.wells if well.control and well in spilled], placed)
    placed = [each for each in placed if each.well.pool or each.well not in spilled]
    wells = distinct([*run.wells, *(each.well for each in placed)])
    chosen = choose_targets(run, placed, settings)
    of_targets = [each for readings in chosen.readings.values() for each in readings]
    used = suited_to_numbers(chosen.settings, of_targets, placed, assay, notes)
    targets = [
        TargetWells.read(
            name, readings, assay_of(chosen.stands_for or name, used, assay), used.for_target(chosen.stands_for or name)
        )
        for name, readings in chosen.readings.items()
    ]
    sizes = dict(zip(run.design.pools, pool_sizes(run.design.matrix).tolist(), strict=True))
    findings = list(_findings(run, targets, wells, sizes, unused))
    if chosen.control is not None:
        findings += inhibition.internal_control(_internal_control(chosen.control, targets, used), targets)

    by_target = [_after(findings, target) for target in targets]
    reads = _reads_by_call(chosen, by_target, wells)
    void = frozenset(each.well.plate for each in findings if each.effect == Effect.VOID)
    empty = [well for well in wells if well.pool and not sizes[well.pool]]
    usable = [well for well in wells if well.plate not in void and (well.control or sizes[well.pool])]
    observations: list[Observation] = []
    for index, name in enumerate(chosen.panel):
        own = targets[index].assay if len(targets) == len(reads) else assay
        takes_scale = bool(own.quantitative and reads_controls(own.quantitative))
        if takes_scale and len(targets) > len(reads):
            notes.append(_SEVERAL_SCALES)
        keeps_controls = takes_scale and len(targets) == len(reads)
        observations += _observations(run, own, name, reads[index], [w for w in usable if w.pool or keeps_controls])

    ran = {each.well.plate for each in placed} - void
    untested = tuple(pool for pool, own in wells_of_pools(run).items() if own and ran.isdisjoint(w.plate for w in own))
    names = chosen.panel if any(chosen.panel) else [target.name for target in targets]
    log = RoundLog(reads=_logged(run, wells, dict(zip(names, by_target, strict=True)), assay, void), plate=run.plate)
    finished = Round(run.design, tuple(observations), chosen.panel, run.deviations, untested=untested, log=log)
    cutoffs = _cutoffs_in_words(targets)
    control_wells, unchecked = controls.by_well(findings, wells, spilled)
    inhibited = [each.well for each in findings if each.effect == Effect.NO_RESULT]
    discarded = {well.pool for well in (*inhibited, *empty, *(well for well in wells if well.plate in void))}
    notes += [
        *chosen.warnings,
        *(note for target in targets for note in target.scale.warnings),
        *distinct(each.text for each in findings if each.text and each.effect != Effect.FAINT),
        *unchecked,
        *empty_well_warnings(empty, reads),
        *faint_warnings(chosen.panel, reads, usable),
        *result_warnings(run, finished, assay, cutoffs, discarded),
    ]
    return Interpretation(
        round=finished,
        controls=control_wells,
        checks=tuple(distinct(each.check for each in findings)),
        void=void,
        used=targets[0].settings if chosen.panel == ("",) and len(targets) == 1 else used,
        carried=for_next_round(_spelled_out(used, targets, chosen.stands_for), settings.layer(Source.EARLIER).options),
        other_model=_other_model_in_words(settings, targets),
        cutoffs=cutoffs,
        has_ct=any(target.scale.kind == "ct" for target in targets),
        warnings=tuple(notes),
    )


def _require_a_pool(placed: Sequence[Placed], files: Sequence[Readings]) -> None:
    message = f"{listing(file.name for file in files)}: there is no result for any pool of this run."
    if any(reading.entry.well.isdecimal() for file in files for reading in file):
        message += " Tubes are matched by name: name each after its pool."
    require(any(each.well.pool for each in placed), message, "results")


def _findings(
    run: Run, targets: Sequence[TargetWells], wells: Sequence[Well], sizes: Mapping[str, int], unused: Sequence[Placed]
) -> Iterator[Finding]:
    """Every check that is of one target in one round."""
    repeats = members.repeats_of_own_tests(run)
    for target in targets:
        yield from controls.control_wells(target, wells)
        yield from controls.absent_controls(target, wells)
        yield from plausibility.turned_plate(target, run, unused)
        yield from weak_signals.contradicting_word(target)
        yield from weak_signals.bounds(target, sizes)
        yield from weak_signals.pool_cutoff(target, sizes)
        yield from weak_signals.background(target, sizes)
        yield from plausibility.carry_over(target, repeats)


def _internal_control(placed: Sequence[Placed], targets: Sequence[TargetWells], used: Settings) -> TargetWells:
    """It is detected or not, whatever the model. The targets' cut-off holds for its signals, but not for its Cts."""
    assay = make_assay()
    numbers = numbers_among(placed, assay)
    kinds = {used["scale"], *(target.scale.kind for target in targets)}
    is_ct = "ct" in kinds or (numbers and kinds <= {None, ""} and apparent_scale(placed, numbers, assay) == "ct")
    own = used.changed(Source.GIVEN, cutoff=None if is_ct else (used["cutoff"] or ())[:1], codes=None)
    return TargetWells.read(placed[0].reading.entry.target, placed, assay, own)


def _after(findings: Sequence[Finding], target: TargetWells) -> Reads:
    """A target's results, with the wells that the findings make faint or leave without one."""
    reads = dict(target.reads)
    for each in findings:
        read = reads.get(each.well)
        if read and each.effect == Effect.FAINT and each.check.target == target.name and not read.faint:
            reads[each.well] = replace(read, outcome=None, faint=each.text)
        elif read and each.effect == Effect.NO_RESULT and not read.shows:
            reads[each.well] = Read(None)
    return reads


def _reads_by_call(chosen: Targets, by_target: list[Reads], wells: Sequence[Well]) -> list[Reads]:
    """The wells' results for each target of the panel, or for all targets together."""
    if chosen.panel != ("",):
        return by_target
    together = {well: combined([each.get(well) for each in by_target], chosen.needed) for well in wells}
    return [{well: read for well, read in together.items() if read}]


def _observations(run: Run, assay: Assay, target: str, reads: Reads, wells: Sequence[Well]) -> Iterator[Observation]:
    several = run.plates > 1
    for well in wells:
        read = reads.get(well)
        if read and (read.faint or read.outcome is not None):
            index = 1 if read.outcome is None else read.outcome
            outcome = well.control or assay.outcomes[index]
            yield Observation(
                well.pool, outcome, read.value, where(well, several), target, bool(read.faint), read.scale
            )


def _logged(
    run: Run, wells: Sequence[Well], by_target: Mapping[str, Reads], assay: Assay, void: frozenset[int]
) -> tuple[WellRead, ...]:
    """What each well read for each target. A pool of a bare design that has no result has no well either."""
    placed = {well.pool for well in wells}
    logged = []
    for well in (*wells, *(Well(1, "", pool) for pool in run.design.pools if pool not in placed)):
        for target, reads in by_target.items():
            read = reads.get(well, Read(None))
            word = FAINT if read.faint else NO_RESULT if read.outcome is None else assay.outcomes[read.outcome]
            word = VOID if well.pool and well.plate in void else word
            logged.append(
                WellRead(well.plate, well.well, well.pool, well.control, target, read.value, read.scale, word)
            )
    return tuple(logged)


def _cutoffs_in_words(targets: Sequence[TargetWells]) -> str:
    texts = {}
    for target in (target for target in targets if target.scale.description):
        settings, text = target.settings, target.scale.description
        if settings["pool_cutoff"] is not None and target.scale.cutoffs:
            text += f", and a pool is followed up from {settings['pool_cutoff']:g}"
        texts[target.name] = f"{text} (as in the round before)" if settings.source("cutoff") == Source.EARLIER else text
    return once_or_by_name(texts)


def _other_model_in_words(settings: Settings, targets: Sequence[TargetWells]) -> str:
    if not settings.layer(Source.FIRST_ASSAY).options:
        return ""
    own = distinct(target.assay.model_text for target in targets if target.assay.quantitative)
    return f" for the earlier assay; this round counts as yes or no, by {listing(own) if own else 'its cut-off'}"


def _spelled_out(used: Settings, targets: Sequence[TargetWells], stands_for: str | None) -> Settings:
    """With the scale that stated cut-offs and ranges were for, and the targets that a stated rule was for."""
    kinds = distinct(target.scale.kind for target in targets if target.scale.cutoffs)
    if len(kinds) == 1 and any(target.settings.stated(*OF_A_SCALE) for target in targets):
        used = used.changed(scale=kinds[0])
    named = tuple(target.name for target in targets if target.name)
    if stands_for:
        return used.changed(target=(stands_for, *(used["target"] or ())))
    return used.changed(target=named) if named and (used["rule"] or used["target"]) else used.without("target")
