"""`decode`: from a run and its results to a call for every sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poolkit.bench.deviation_notes import GUARANTEE_LOST, deviations_in_words, guarantee_in_words, lost_guarantee
from poolkit.calling.arguments import Results, as_readings, as_tuple
from poolkit.calling.filled_sheet import held_against_sheet
from poolkit.calling.interpretation import Interpretation, interpret
from poolkit.calling.matching import place
from poolkit.calling.options import checked
from poolkit.calling.routine_settings import (
    Sources,
    carried_on,
    routine_in_words,
    routine_warnings,
    with_routine_settings,
)
from poolkit.calling.target_calls import TargetCalls, Unexplained, call_target, calls_table
from poolkit.calling.wrong_files import refuse_earlier_rounds, without_marks, without_repeats
from poolkit.core import VERSION
from poolkit.core.design import Design
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.readings import Readings
from poolkit.core.result import Handover, Result
from poolkit.core.routine import Routine
from poolkit.core.run import Observation, Run, Settings, first_design
from poolkit.core.text.words import count, distinct, listing
from poolkit.decoding.calls import Finding, Thresholds, is_open
from poolkit.decoding.decoder import Decoder
from poolkit.registry.assay import Assay
from poolkit.settings.routines import AssayFile, as_routine

_WITHDRAWN = "The guarantee that this workbook states does not hold, so no call rests on it."


def decode(
    design: Design | Run,
    results: Results,
    *,
    model: ModelSpec | None = None,
    noise: NoiseSpec | None = None,
    prevalence: float | None = None,
    cutoff: float | Sequence[float] | None = None,
    scale: str | None = None,
    codes: Sequence[str] | None = None,
    target: str | Sequence[str] | None = None,
    rule: str | int | None = None,
    control_target: str | None = None,
    plates: Sequence[str] | None = None,
    positive_above: float | None = None,
    negative_below: float | None = None,
    assay: AssayFile | None = None,
) -> Result:
    """Call every sample positive, negative or retest.

    `results` maps pools to words or numbers (a list for replicates), or is what `read_results` gave for one or more
    files. The model, noise and prevalence are the design's unless given. `cutoff` and `scale` ("ct", "signal" or
    "falling") turn numbers into outcomes, and `codes` names the outcomes meant by 0, 1, 2. Of several targets, `rule`
    asks for "any", "all", a least number, or a call for "each". `plates` names the results' plates in the run's order.
    The thresholds are 0.95 and 0.01 unless given.

    What is not given comes from the assay file `assay`, then from the round before, and last from the assay file that
    the design was made with.
    """
    run = design if isinstance(design, Run) else Run(design=design)
    files = [without_marks(run, file) for file in as_readings(results)]
    flags = Settings(
        cutoffs=as_tuple(cutoff),
        scale=scale,
        codes=as_tuple(codes),
        targets=as_tuple(target),
        rule=str(rule) if rule else None,
        control_target=control_target,
        positive_above=positive_above,
        negative_below=negative_below,
    )
    sources = Sources(checked(flags), as_routine(assay), run.settings, run.design.routine)
    given = replace(
        flags, positive_above=sources.threshold("positive_above"), negative_below=sources.threshold("negative_below")
    )
    own = sources.given.options
    decoder = _decoder(run, model or own.get("model"), noise or own.get("noise"), prevalence, given)
    reading = _read(run, files, decoder.assay, given, as_tuple(plates), sources)
    targets = _call_panel(decoder, run, reading)
    table = calls_table(first_design(run), targets)
    handover = _handover(decoder, reading, targets, table["probability"])
    record = _record(run, files, decoder, reading, targets)
    record["routine"] = routine_in_words(sources.routine, files, reading.used, numeric=bool(reading.cutoffs))
    overruled = [key for key, value in (("model", model), ("noise", noise)) if value]
    return Result(
        run=_with_routine(run, carried_on(sources.routine, files, flags).without(*overruled)),
        method=record["method"],
        converged=record["converged"],
        disagreeing=tuple(pool for calls in targets.values() for pool in calls.disagreeing),
        controls=reading.controls,
        warnings=_warnings(decoder, reading, targets, record, anything_open=len(handover.open) > 0),
        record=record,
        table=table,
        handover=handover,
    )


def _with_routine(run: Run, routine: Routine) -> Run:
    """The run as `retest` carries it on."""
    if routine == run.design.routine:
        return run
    return replace(run, design=replace(run.design, routine=routine))


def _decoder(
    run: Run, model: ModelSpec | None, noise: NoiseSpec | None, prevalence: float | None, given: Settings
) -> Decoder:
    """For the first round's design, with the assay of the latest."""
    thresholds = Thresholds()
    if given.positive_above is not None:
        thresholds = replace(thresholds, positive=given.positive_above)
    if given.negative_below is not None:
        thresholds = replace(thresholds, negative=given.negative_below)
    prevalence = run.design.prevalence if prevalence is None else prevalence
    return Decoder.for_design(
        first_design(run), model or run.design.model, noise or run.design.noise, prevalence, thresholds
    )


def _read(
    run: Run, files: Sequence[Readings], assay: Assay, given: Settings, plates: Sequence[str], sources: Sources
) -> Interpretation:
    """This round's observations, once the files are known to be this round's."""
    different, repeats = without_repeats(run, files)
    refuse_earlier_rounds(run, different)
    routine = sources.routine
    noticed = [*run.entered.noticed, *sources.given.warnings]
    if routine.options and (placed := place(run, different, plates, [])):
        given = with_routine_settings(given, sources, run, placed, assay, noticed)
    reading = interpret(run, different, assay, given, plates)
    noticed += routine_warnings(routine, different, reading.used, sources.flags)
    if lost_guarantee(run):
        noticed.append(GUARANTEE_LOST)
    notes = (*(note for file in different for note in file.warnings), *repeats, *noticed, *reading.warnings)
    return held_against_sheet(run, different, replace(reading, warnings=notes), assay)


def _call_panel(decoder: Decoder, run: Run, reading: Interpretation) -> dict[str, TargetCalls]:
    """Every target that any round has run, whether or not this one did."""
    rounds = (*run.earlier, reading.round)
    panel = distinct(name for each in rounds for name in each.panel if name) or [""]
    return {name: call_target(decoder, rounds, name) for name in panel}


def _handover(
    decoder: Decoder, reading: Interpretation, targets: dict[str, TargetCalls], chances: Sequence[float]
) -> Handover:
    found = np.array([each.decoded.found for each in targets.values()])
    open_ = is_open(found).any(axis=0)
    positive = (found == Finding.POSITIVE).any(axis=0)
    return Handover(
        round=reading.round,
        outcomes=decoder.assay.outcomes,
        model=decoder.assay.model,
        noise=decoder.assay.noise,
        prevalence=decoder.prevalence,
        settings=reading.carried,
        open=np.flatnonzero(open_),
        known=np.flatnonzero(positive & ~open_),
        chances=np.array(chances),
    )


def _well_in_words(seen: Observation) -> str:
    about = ", ".join(filter(None, (seen.where, seen.target)))
    return f"{seen.pool} ({about})" if about else seen.pool


def _unexplained_in_words(wells: Sequence[Unexplained]) -> list[str]:
    """A sentence for the wells that are being followed up, and one for each way in which others were closed."""
    followed = [well for well in wells if well.retests]
    closed = [well for well in wells if not well.retests]
    members = count(len({member for well in followed for member in well.retests}), "sample")
    groups = [
        (followed, f"Retest the likeliest source: {members}. A weak positive can show in some of its pools only."),
        ([well for well in closed if well.retested], "The likeliest members were negative when tested alone."),
        (
            [well for well in closed if not well.retested],
            "The noise or the tolerance of errors that you gave allows it.",
        ),
    ]
    sentences = []
    for group, ending in groups:
        if group:
            names = listing(distinct(_well_in_words(well.observation) for well in group))
            sentences.append(f"{names} showed a signal that no positive sample explains. {ending}")
    return sentences


def _record(
    run: Run, files: Sequence[Readings], decoder: Decoder, reading: Interpretation, targets: dict[str, TargetCalls]
) -> dict[str, Any]:
    first = first_design(run)
    decoded = [each.decoded for each in targets.values()]
    prevalences = distinct(each.prevalence for each in decoded)
    noises = distinct(each.noise for each in decoded)
    inputs = distinct([run.source or ("", ""), *((file.name, file.sha256) for file in files)])
    return {
        "version": VERSION,
        "run": run.name,
        "round": run.round,
        "deviations": deviations_in_words(run),
        "design": first.construction,
        "guarantee": _WITHDRAWN if decoder.withdrawn else guarantee_in_words(run) or "None.",
        "model": decoder.assay.model_text,
        "noise": noises[0] if len(noises) == 1 else decoder.assay.noise_text,
        "prevalence": prevalences[0] if len(prevalences) == 1 else None,
        "read": distinct(file.description for file in files if file.sha256),
        "cutoffs": reading.cutoffs or "none: the results were outcomes",
        "targets": list(reading.used.targets),
        "rule": reading.used.rule or "any",
        "control_target": reading.used.control_target,
        "thresholds": {"positive": decoder.thresholds.positive, "negative": decoder.thresholds.negative},
        "method": listing(distinct(each.posterior.method for each in decoded)),
        "converged": not any(each.posterior.doubtful.any() for each in decoded),
        "unexplained": _unexplained_in_words([well for each in targets.values() for well in each.unexplained]),
        "assumptions": distinct(note for each in decoded for note in each.assumptions),
        "inputs": [{"name": name, "sha256": digest} for name, digest in inputs if digest],
    }


def _warnings(
    decoder: Decoder,
    reading: Interpretation,
    targets: dict[str, TargetCalls],
    record: dict[str, Any],
    anything_open: bool,
) -> tuple[str, ...]:
    """Unexplained wells come first, so that they stand at the top wherever warnings are shown."""
    notes = [*record["unexplained"], *reading.warnings]
    for name, calls in targets.items():
        notes += calls.decoded.warnings
        if name not in reading.round.panel and is_open(calls.decoded.found).any():
            notes.append(f"This round did not run {name}, so the samples that were open for it still are.")
    if decoder.withdrawn:
        notes.append(f'{_WITHDRAWN} "poolkit verify" shows why; design again for one that does.')
    if not record["converged"]:
        notes.append("The decoder did not converge for some samples; they are retests.")
    if anything_open and reading.has_ct and reading.round.observations and not decoder.assay.quantitative:
        notes.append("The Ct values were used as yes or no. --model ct uses their size and may settle retests.")
    return tuple(distinct(notes))
