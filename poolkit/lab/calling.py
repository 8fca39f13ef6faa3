"""`decode`: from a run and its results to a call for every sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from poolkit.core import VERSION
from poolkit.core.design import Design
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.result import Disagreement, Result
from poolkit.core.run import Round, Run, first_design
from poolkit.core.words import listing
from poolkit.decoding.calls import Finding, Thresholds, disagreeing
from poolkit.decoding.decoder import Decoded, Decoder
from poolkit.decoding.loads import outliers
from poolkit.decoding.posterior import UnexplainedError
from poolkit.decoding.reasons import explain
from poolkit.lab.history import gather, unexplained
from poolkit.lab.inputs import Results, as_readings, as_tuple
from poolkit.lab.interpretation import interpret
from poolkit.lab.options import ReadingOptions

_CALLS = np.array(["negative", "positive", "retest"], object)


@dataclass(frozen=True)
class _TargetCalls:
    decoded: Decoded
    columns: dict[str, list[Any]]
    disagreeing: list[Disagreement]


def _decode_target(decoder: Decoder, rounds: Sequence[Round], target: str) -> _TargetCalls:
    assay = decoder.assay
    evidence, observations = gather(rounds, target, assay)
    try:
        decoded = decoder.decode(evidence)
    except UnexplainedError as error:
        raise unexplained(evidence, observations, assay, error.samples) from None
    found, posterior = decoded.found, decoded.posterior
    columns = {
        "call": _CALLS[np.minimum(found, 2)].tolist(),
        "probability": posterior.probability.tolist(),
        "reason": explain(evidence, assay.outcomes, rounds[0].design.samples, found),
    }
    wrong = disagreeing(evidence, assay.clean, found, posterior.probability)
    implied = {well: assay.outcomes[outcome] for well, outcome in wrong.items()}
    if assay.quantitative and posterior.load is not None:
        positive = (found == Finding.POSITIVE) & ~np.isnan(posterior.load)
        estimates = assay.quantitative.expected(np.where(positive, posterior.load, 1.0)).round(2)
        columns[f"estimated_{assay.quantitative.scale}"] = np.where(positive, estimates, None).tolist()  # type: ignore[call-overload]
        settled = (found > Finding.POSITIVE).astype(np.int32) @ evidence.matrix == 0
        far = outliers(evidence, assay.quantitative, posterior.load, positive)
        implied |= {well: f"about {value:.1f}" for well, value in far.items() if settled[well]}
    named = []
    for well in sorted(implied):
        seen = observations[well]
        read = seen.outcome if seen.value is None else f"{seen.outcome} ({seen.value:.4g})"
        named.append(Disagreement(seen.pool, seen.where, read, implied[well], target))
    return _TargetCalls(decoded, columns, named)


def _panel_columns(targets: dict[str, _TargetCalls]) -> dict[str, list[Any]]:
    """One call for each target, behind an overall one: positive for any target, and negative only for all."""
    calls = list(zip(*(each.columns["call"] for each in targets.values()), strict=True))
    chances = np.array([each.columns["probability"] for each in targets.values()])
    return {
        "call": [next(call for call in ("positive", "retest", "negative") if call in row) for row in calls],
        "probability": (1 - np.prod(1 - chances, axis=0)).tolist(),
        "reason": ["; ".join(map(": ".join, zip(targets, row, strict=True))) + "." for row in calls],
        **{f"{name}_{target}": cells for target, each in targets.items() for name, cells in each.columns.items()},
    }


def _table(design: Design, columns: dict[str, list[Any]]) -> dict[str, Sequence[Any]]:
    """The calls' columns in their order. A column of the sample list never replaces one of poolkit's."""
    blank = ("",) * len(design.samples)
    table: dict[str, Sequence[Any]] = {"sample": design.samples}
    table |= {name: columns[name] for name in ("call", "probability", "reason")}
    table |= {name: design.columns.get(name, blank) for name in ("plate", "well")}
    for name, cells in design.columns.items():
        if name not in ("plate", "well"):
            table[f"{name} (sample list)" if name in columns or name in table else name] = cells
    return table | columns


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
    positive_above: float = 0.95,
    negative_below: float = 0.01,
) -> Result:
    """Call every sample positive, negative or retest.

    `results` maps pools to words or numbers (a list for replicates), or is what `read_results` gave for one or more
    files. The model, noise and prevalence are the design's unless given. `cutoff` and `scale` ("ct", "signal" or
    "falling") turn numbers into outcomes, and `codes` names the outcomes meant by 0, 1, 2. Of several targets, `rule`
    asks for "any", "all", a least number, or a call for "each". `plates` names the results' plates in the run's order.
    """
    run = design if isinstance(design, Run) else Run(design=design)
    first, files = first_design(run), as_readings(results)
    thresholds = Thresholds(positive_above, negative_below)
    if run.earlier:
        model, noise = model or run.design.model, noise or run.design.noise
        prevalence = run.design.prevalence if prevalence is None else prevalence
    decoder = Decoder.for_design(first, model, noise, prevalence, thresholds)
    assay = decoder.assay
    options = ReadingOptions(
        as_tuple(cutoff),
        scale,
        as_tuple(codes),
        as_tuple(target),
        (rule and str(rule)) or None,
        control_target,
        as_tuple(plates),
    )
    reading = interpret(run, files, assay, options)
    rounds = (*run.earlier, Round(run.design, tuple(reading.observations)))
    targets = {name: _decode_target(decoder, rounds, name) for name in reading.panel}
    each = [calls.decoded for calls in targets.values()]
    columns = targets[""].columns if "" in targets else _panel_columns(targets)
    still_open = np.flatnonzero(np.any([decoded.found > Finding.POSITIVE for decoded in each], axis=0))

    converged = not any(decoded.posterior.doubtful.any() for decoded in each)
    warnings = [*reading.warnings, *(note for decoded in each for note in decoded.warnings)]
    if not converged:
        warnings.append("The decoder did not converge for some samples; they are retests.")
    if len(still_open) and reading.has_ct and not assay.quantitative and reading.observations:
        warnings.append("The Ct values were used as yes or no. --model ct uses their size and may settle retests.")
    method = listing({decoded.posterior.method: 0 for decoded in each})
    inputs = [run.source, *((file.name, file.sha256) for file in files)]
    record = {
        "version": VERSION,
        "round": len(rounds),
        "design": first.construction,
        "guarantee": str(first.guarantee or "None."),
        "model": assay.model_text,
        "noise": "none" if all(decoded.prevalence is None for decoded in each) else assay.noise_text,
        "prevalence": each[0].prevalence if len({decoded.prevalence for decoded in each}) == 1 else None,
        "cutoffs": reading.cutoffs or "none: the results were outcomes",
        "targets": list(options.targets),
        "rule": options.rule or "any",
        "control_target": control_target,
        "thresholds": {"positive": thresholds.positive, "negative": thresholds.negative},
        "method": method,
        "converged": converged,
        "assumptions": list({note: 0 for decoded in each for note in decoded.assumptions}),
        "inputs": [{"name": pair[0], "sha256": pair[1]} for pair in dict.fromkeys(inputs) if pair and pair[1]],
    }
    return Result(
        run=run,
        method=method,
        converged=converged,
        disagreeing=tuple(pool for calls in targets.values() for pool in calls.disagreeing),
        controls=tuple(reading.controls),
        warnings=tuple(dict.fromkeys(warnings)),
        record=record,
        _table=_table(first, columns),
        _open=tuple(still_open.tolist()),
        _observations=rounds[-1].observations,
        _outcomes=assay.outcomes,
        _settings=(assay.model, assay.noise, decoder.prevalence),
    )
