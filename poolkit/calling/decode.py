"""`decode`: from a run and its results to a call for every sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from poolkit.bench.deviation_notes import (
    GUARANTEE_LOST,
    deviations_in_words,
    guarantee_in_words,
    lost_guarantee,
    renaming_warnings,
)
from poolkit.calling.arguments import Results, as_readings
from poolkit.calling.changes import as_letters, changed_calls
from poolkit.calling.filled_sheet import held_against_sheet
from poolkit.calling.interpretation import Interpretation, interpret
from poolkit.calling.target_calls import TargetCalls, Unexplained, call_target, calls_table
from poolkit.calling.usual_settings import named_reader, routine_in_words, routine_warnings, suited_to_files
from poolkit.calling.wrong_files import refuse_earlier_rounds, without_marks, without_repeats
from poolkit.core import VERSION
from poolkit.core.design import Design
from poolkit.core.errors import PoolkitError
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.readings import Readings
from poolkit.core.result import Handover, Result
from poolkit.core.routine import Routine
from poolkit.core.run import Round, Run, earlier_panel, first_design, needs_results, pools_of_closed_samples
from poolkit.core.text.words import count, distinct, listing, once_or_by_name
from poolkit.decoding.calls import Finding, Thresholds, is_open
from poolkit.decoding.decoder import Decoder
from poolkit.registry.assay import Assay
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import Settings, Source, for_next_round, settings_for

_WITHDRAWN = "The guarantee that this workbook states does not hold, so no call rests on it."


@documents_options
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
    pool_cutoff: float | None = None,
    positive_control: Sequence[float] | None = None,
    negative_control: Sequence[float] | None = None,
    internal_control: Sequence[float] | None = None,
    require_controls: bool | None = None,
    ignore_check: str | Sequence[str] | None = None,
    word: str | Sequence[str] | Mapping[str, str] | None = None,
    confirm: bool | None = None,
    max_repeats: int | None = None,
) -> Result:
    """Call every sample positive, negative or retest; or inconclusive, after `max_repeats` or `amend(close=...)`.

    What is not given comes from `assay`, then from the rounds before, and last from the design and its assay file.

    Parameters:
        design: The run, or a bare design.
        results: What `read_results` gave for one file or several; or a mapping from each pool to its word or number,
            or to a list of its replicates'.
        {options}

    Returns:
        The Result, with the `calls`, those that are `final`, the `warnings` and the `record` of how they were reached.

    Example:
        >>> import poolkit
        >>> design = poolkit.make_design(8, prevalence=0.05, construction="dorfman:size=4")
        >>> poolkit.decode(design, {"P01": 31.2, "P02": "Undetermined"}).retests
        ('S001', 'S002', 'S003', 'S004')
    """
    run = design if isinstance(design, Run) else Run(design=design)
    settings = settings_for(locals(), run)
    files = [without_marks(run, file) for file in as_readings(results)]
    settings = suited_to_files(run, files, settings)
    decoder = _decoder(run, settings)
    reading = _read(run, files, decoder.assay, settings)
    if reading.used["model"] != settings["model"]:  # its one target has a model of its own
        decoder = _decoder(run, reading.used)
    targets = _call_panel(decoder, run, reading)
    table = calls_table(first_design(run), targets)
    handover = _handover(decoder, reading, targets, table["probability"])
    record = _record(run, files, decoder, reading, targets)
    record["model"] += reading.other_model
    changes = changed_calls(run, handover.round.calls)
    record["changed"] = [each.in_words(samples) for each, samples in changes.items() if each.was_final]
    revised = [each.in_words(samples) for each, samples in changes.items() if not each.was_final]
    record["routine"] = routine_in_words(settings.files, files, reading.used, numeric=bool(reading.cutoffs))
    if reader := named_reader(files):
        settings = settings.changed(Source.GIVEN, reader=reader)
    return Result(
        run=_with_routine(run, settings.routine),
        method=record["method"],
        converged=record["converged"],
        disagreeing=tuple(pool for calls in targets.values() for pool in calls.disagreeing),
        controls=reading.controls,
        checks=(*reading.checks, *(check for calls in targets.values() for check in calls.checks)),
        failed_plates=tuple(sorted(reading.void)),
        final=tuple(compress(table["sample"], handover.final)),
        warnings=(*record["changed"], *record["unexplained"], *revised, *_warnings(decoder, reading, targets, record)),
        record=record,
        table=table,
        handover=handover,
    )


def _with_routine(run: Run, routine: Routine) -> Run:
    """The run as `retest` carries it on."""
    if routine == run.design.routine:
        return run
    return replace(run, design=replace(run.design, routine=routine))


def _decoder(run: Run, settings: Settings) -> Decoder:
    """For the first round's design, with the model and noise of the latest."""
    stated = settings.source("negative_below") is not None
    thresholds = Thresholds(settings["positive_above"], settings["negative_below"], stated)
    assay = settings["model"], settings["noise"]
    protocol = settings.protocol(run.design)
    return Decoder.for_design(first_design(run), *assay, settings["prevalence"], thresholds, protocol)


def _interpreted(run: Run, files: Sequence[Readings], assay: Assay, settings: Settings) -> Interpretation:
    """A closed sample's own well may be empty: it needs no result, and says nothing if it is quiet."""
    try:
        reading = interpret(run, files, assay, settings)
    except PoolkitError as error:
        if needs_results(run):
            raise
        nothing = Round(run.design, (), earlier_panel(run) or ("",), run.deviations, untested=run.design.pools)
        unread = (f"Every sample of this round was closed, so no results were needed. {error}",)
        carried = for_next_round(settings, run.settings)
        reading = Interpretation(
            nothing, (), (), frozenset(), settings, carried, "", False, unread if any(files) else ()
        )
    unmade = pools_of_closed_samples(run)
    heard = (
        seen for seen in reading.round.observations if seen.pool not in unmade or seen.outcome != assay.outcomes[0]
    )
    return replace(reading, round=replace(reading.round, observations=tuple(heard), closed=run.closed))


def _read(run: Run, files: Sequence[Readings], assay: Assay, settings: Settings) -> Interpretation:
    """This round's observations, once the files are known to be this round's."""
    different, repeats = without_repeats(run, files)
    refuse_earlier_rounds(run, different)
    reading = _interpreted(run, different, assay, settings)
    noticed = [*run.entered.noticed, *settings.layer(Source.FILE).warnings]
    noticed += routine_warnings(settings.files, different, reading.used)
    if lost_guarantee(run):
        noticed.append(GUARANTEE_LOST)
    noticed += renaming_warnings(run, run.deviations)
    notes = (*(note for file in different for note in file.warnings), *repeats, *noticed, *reading.warnings)
    return held_against_sheet(run, different, replace(reading, warnings=notes), assay)


def _call_panel(decoder: Decoder, run: Run, reading: Interpretation) -> dict[str, TargetCalls]:
    """Every target that any round has run, whether or not this one did."""
    rounds = (*run.earlier, reading.round)
    panel = distinct(name for each in rounds for name in each.panel if name) or [""]
    with_set_aside = reading.used.changed(Source.EARLIER, **reading.carried)  # earlier rounds' pools still need them
    calls = {}
    for name in panel:
        settings = with_set_aside.for_target(name)
        own = decoder if settings["model"] == reading.used["model"] else _decoder(run, settings)
        calls[name] = call_target(own, rounds, name, settings)
    return calls


def _handover(
    decoder: Decoder, reading: Interpretation, targets: dict[str, TargetCalls], chances: Sequence[float]
) -> Handover:
    found = np.array([each.decoded.found for each in targets.values()])
    open_ = np.asarray(is_open(found).any(axis=0))
    positive = (found == Finding.POSITIVE).any(axis=0)
    final = np.all([each.final(open_) for each in targets.values()], axis=0)
    calls = {name: as_letters(each.columns["call"], final.tolist()) for name, each in targets.items()}
    with_pool_cutoff = tuple(name for name in targets if reading.used.for_target(name)["pool_cutoff"] is not None)
    return Handover(
        round=replace(reading.round, calls=calls, with_pool_cutoff=with_pool_cutoff),
        outcomes=decoder.assay.outcomes,
        model=decoder.assay.model,
        noise=decoder.assay.noise,
        prevalence=decoder.prevalence,
        protocol=decoder.protocol,
        settings=reading.carried,
        open=np.flatnonzero(open_),
        known=np.flatnonzero(positive & ~open_),
        final=final,
        chances=np.array(chances),
    )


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
            names = listing(distinct(well.observation.name for well in group))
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
        "model": once_or_by_name({name: calls.assay.model_text for name, calls in targets.items()}),
        "noise": noises[0] if len(noises) == 1 else decoder.assay.noise_text,
        "prevalence": prevalences[0] if len(prevalences) == 1 else None,
        "read": distinct(file.description for file in files if file.sha256),
        "cutoffs": reading.cutoffs or "none: the results were outcomes",
        "words": list(reading.used["word"] or ()),
        "targets": list(reading.used["target"] or ()),
        "rule": reading.used["rule"] or "any",
        "control_target": reading.used["control_target"] or None,
        "thresholds": {"positive": decoder.thresholds.positive, "negative": decoder.thresholds.negative},
        "protocol": decoder.protocol.stated,
        "method": listing(distinct(each.posterior.method for each in decoded)),
        "converged": not any(each.posterior.doubtful.any() for each in decoded),
        "unexplained": _unexplained_in_words([well for each in targets.values() for well in each.unexplained]),
        "assumptions": distinct(note for each in decoded for note in each.assumptions),
        "inputs": [{"name": name, "sha256": digest} for name, digest in inputs if digest],
    }


def _warnings(
    decoder: Decoder, reading: Interpretation, targets: dict[str, TargetCalls], record: dict[str, Any]
) -> tuple[str, ...]:
    notes = [*(note for calls in targets.values() for note in calls.warnings), *reading.warnings]
    for name, calls in targets.items():
        notes += calls.decoded.warnings
        if name not in reading.round.panel and is_open(calls.decoded.found).any():
            notes.append(f"This round did not run {name}, so the samples that were open for it still are.")
    if decoder.withdrawn:
        notes.append(f'{_WITHDRAWN} "poolkit verify" shows why; design again for one that does.')
    if not record["converged"]:
        notes.append("The decoder did not converge for some samples; they are retests.")
    if (
        any(is_open(calls.decoded.found).any() for calls in targets.values())
        and not decoder.protocol.pool_size
        and reading.has_ct
        and reading.round.observations
        and not any(calls.assay.quantitative for calls in targets.values())
    ):
        notes.append("The Ct values were used as yes or no. --model ct uses their size and may settle retests.")
    return tuple(distinct(notes))
