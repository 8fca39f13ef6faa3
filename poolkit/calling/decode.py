"""`decode`: from a run and its results to a call for every sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from poolkit.bench.deviation_notes import (
    GUARANTEE_LOST,
    lost_guarantee,
    renaming_warnings,
)
from poolkit.calling.arguments import Results, as_readings
from poolkit.calling.changes import as_letters, changed_calls
from poolkit.calling.closing import interpret_around_closed
from poolkit.calling.filled_sheet import held_against_sheet
from poolkit.calling.interpretation import Interpretation
from poolkit.calling.record import record_of, warnings_of
from poolkit.calling.target_calls import TargetCalls, call_target, calls_table
from poolkit.calling.usual_settings import named_reader, routine_in_words, routine_warnings, suited_to_files
from poolkit.calling.wrong_files import refuse_earlier_rounds, without_marks, without_repeats
from poolkit.core.design import Design
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.readings import Readings
from poolkit.core.result import Handover, Result
from poolkit.core.round_log import RoundLog
from poolkit.core.routine import Routine
from poolkit.core.run import Run, first_design
from poolkit.core.text.words import distinct
from poolkit.decoding.calls import Finding, Thresholds, is_open
from poolkit.decoding.decoder import Decoder
from poolkit.registry.assay import Assay
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import Settings, Source, settings_for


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
    caution: str | None = None,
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
    record = record_of(run, files, decoder, reading, targets)
    checks = (*reading.checks, *(check for calls in targets.values() for check in calls.checks))
    inputs = tuple((each["name"], each["sha256"]) for each in record["inputs"])
    log = replace(reading.round.log, checks=checks, cutoffs=record["cutoffs"], inputs=inputs)
    handover = _handover(decoder, reading, targets, table["probability"], log)
    changes = changed_calls(run, handover.round.calls)
    record["changed"] = [each.in_words(samples) for each, samples in changes.items() if each.was_final]
    corrected = (sample for each, samples in changes.items() if each.was_final for sample in samples)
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
        checks=checks,
        failed_plates=tuple(sorted(reading.void)),
        final=tuple(compress(table["sample"], handover.final)),
        warnings=(
            *record["changed"],
            *record["unexplained"],
            *revised,
            *warnings_of(decoder, reading, targets, record),
        ),
        record=record,
        table=table,
        handover=replace(handover, corrected=tuple(distinct(corrected))),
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


def _read(run: Run, files: Sequence[Readings], assay: Assay, settings: Settings) -> Interpretation:
    """This round's observations, once the files are known to be this round's."""
    different, repeats = without_repeats(run, files)
    refuse_earlier_rounds(run, different)
    reading = interpret_around_closed(run, different, assay, settings)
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
    decoder: Decoder, reading: Interpretation, targets: dict[str, TargetCalls], chances: Sequence[float], log: RoundLog
) -> Handover:
    found = np.array([each.decoded.found for each in targets.values()])
    open_ = np.asarray(is_open(found).any(axis=0))
    positive = (found == Finding.POSITIVE).any(axis=0)
    final = np.all([each.final(open_) for each in targets.values()], axis=0)
    calls = {name: as_letters(each.columns["call"], final.tolist()) for name, each in targets.items()}
    with_pool_cutoff = tuple(name for name in targets if reading.used.for_target(name)["pool_cutoff"] is not None)
    return Handover(
        round=replace(reading.round, calls=calls, with_pool_cutoff=with_pool_cutoff, log=log),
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
