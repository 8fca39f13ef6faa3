"""What an auditor needs of a decoded round, and the warnings that go with it."""

from collections.abc import Sequence
from typing import Any

from poolkit.bench.deviation_notes import deviations_in_words, guarantee_in_words
from poolkit.calling.interpretation import Interpretation
from poolkit.calling.target_calls import TargetCalls, Unexplained
from poolkit.core import VERSION
from poolkit.core.readings import Readings
from poolkit.core.run import Run, first_design
from poolkit.core.text.words import count, distinct, listing, once_or_by_name
from poolkit.decoding.calls import is_open
from poolkit.decoding.decoder import Decoder

_WITHDRAWN = "The guarantee that this workbook states does not hold, so no call rests on it."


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


def record_of(
    run: Run, files: Sequence[Readings], decoder: Decoder, reading: Interpretation, targets: dict[str, TargetCalls]
) -> dict[str, Any]:
    """The record, but for what `decode` adds of the routine and of changed calls."""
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
        "model": once_or_by_name({name: calls.assay.model_text for name, calls in targets.items()})
        + reading.other_model,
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
        "caution": reading.used["caution"],
        "method": listing(distinct(each.posterior.method for each in decoded)),
        "converged": not any(each.posterior.doubtful.any() for each in decoded),
        "unexplained": _unexplained_in_words([well for each in targets.values() for well in each.unexplained]),
        "assumptions": distinct(note for each in decoded for note in each.assumptions),
        "inputs": [{"name": name, "sha256": digest} for name, digest in inputs if digest],
    }


def warnings_of(
    decoder: Decoder, reading: Interpretation, targets: dict[str, TargetCalls], record: dict[str, Any]
) -> tuple[str, ...]:
    """All but those of changed calls and unexplained wells, which come before them."""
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
