"""One target's calls, with the wells that do not fit them, and the table of all targets' calls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from poolkit.calling.checks.members import FAR_STRONGER, StrongPool, settled_faint_wells, strong_pools
from poolkit.calling.gathering import gather, impossible_readings
from poolkit.calling.reasons import explain
from poolkit.calling.unpooled import decode_as_pipetted
from poolkit.core.arrays import Array, members_among
from poolkit.core.design import Design
from poolkit.core.models import QuantitativeModel
from poolkit.core.result import CALLS, Disagreement
from poolkit.core.round_log import Check
from poolkit.core.run import Observation, Round
from poolkit.core.text.words import listing
from poolkit.decoding.calls import Finding, calls_of, is_open
from poolkit.decoding.decoder import Decoded, Decoder
from poolkit.decoding.disagreements import disagreeing, unexplained_wells
from poolkit.decoding.endings import ended
from poolkit.decoding.evidence import Evidence
from poolkit.decoding.finality import final_calls
from poolkit.decoding.loads import outliers
from poolkit.decoding.posterior import UnexplainedError
from poolkit.registry.assay import Assay
from poolkit.settings.options import STRONG_POOL
from poolkit.settings.resolver import Settings

Columns = dict[str, list[Any]]


@dataclass(frozen=True)
class Unexplained:
    """A well that showed something which no call accounts for."""

    observation: Observation
    retests: tuple[int, ...]
    """Its members that are open."""
    retested: bool
    """Some of its members were negative when tested alone."""


@dataclass(frozen=True)
class TargetCalls:
    """What was found for one target."""

    decoder: Decoder
    evidence: Evidence
    observations: list[Observation]
    decoded: Decoded
    columns: Columns
    disagreeing: list[Disagreement]
    unexplained: list[Unexplained]
    checks: list[Check]
    warnings: list[str]

    @property
    def assay(self) -> Assay:
        return self.decoder.assay

    def final(self, open_: Array) -> Array:
        """Whether each call is final, while these samples are tested again."""
        positive = self.decoded.found == Finding.POSITIVE
        strong = strong_pools(self.evidence, self.observations, positive) if open_.any() else []
        too_strong = np.isin(np.arange(len(self.observations)), [pool.well for pool in strong])
        return final_calls(self.decoder, self.evidence, self.decoded, open_, too_strong)


def _rounded(reading: float, scale: str, decimals: int) -> str:
    """A Ct to so many decimals. A signal may be in any unit, so it keeps two more significant digits than that."""
    if scale == "ct":
        return f"{reading:.{decimals}f}"
    return np.format_float_positional(reading, decimals + 2, fractional=False, trim="-")


def _estimates(model: QuantitativeModel, evidence: Evidence, decoded: Decoded) -> tuple[list[Any], dict[int, str]]:
    """What each positive would read alone, and what the positives imply for wells whose number is far from that."""
    load = decoded.posterior.load
    if load is None:
        return [None] * len(decoded.found), {}
    positive = (decoded.found == Finding.POSITIVE) & ~np.isnan(load)
    alone = model.expected(np.where(positive, load, 1.0))
    estimates: list[float | None] = [None] * len(alone)
    for sample in np.flatnonzero(positive):
        estimates[sample] = float(_rounded(alone[sample], model.scale, 2))
    settled = members_among(evidence.matrix, is_open(decoded.found)) == 0
    far = outliers(evidence, model, load, positive)
    return estimates, {well: f"about {_rounded(value, model.scale, 1)}" for well, value in far.items() if settled[well]}


def _disagreement(seen: Observation, expected: str) -> Disagreement:
    read = seen.word if seen.value is None else f"{seen.word} ({seen.value:.4g})"
    return Disagreement(seen.pool, seen.where, read, expected, seen.target)


def _unexplained(evidence: Evidence, decoded: Decoded, observations: Sequence[Observation]) -> list[Unexplained]:
    wells = unexplained_wells(evidence, decoded.signs, decoded.found)
    open_ = is_open(decoded.found)
    negative_alone = decoded.signs.own.negative
    columns = evidence.matrix.tocsc()
    found = []
    for well in wells:
        members = columns.indices[columns.indptr[well] : columns.indptr[well + 1]]
        retests = tuple(members[open_[members]].tolist())
        found.append(Unexplained(observations[well], retests, bool(negative_alone[members].any())))
    return found


def _strong_pool_check(seen: Observation, pool: StrongPool, verdict: str) -> Check:
    expected = f"Ct from {pool.expected - FAR_STRONGER:.1f}, as its members imply {pool.expected:.1f}"
    return Check(STRONG_POOL, *seen.place, seen.pool, seen.target, f"{seen.value:g}", expected, verdict)


def _held_for_strong_pools(
    decoded: Decoded, pools: Sequence[StrongPool], observations: Sequence[Observation], settings: Settings
) -> tuple[Decoded, list[Check], list[str]]:
    """The calls with the suspects of such pools as retests, and what is said of each pool."""
    if STRONG_POOL in (settings["ignore_check"] or ()):
        return decoded, [_strong_pool_check(observations[pool.well], pool, "ignored") for pool in pools], []
    found, checks, warnings = decoded.found.copy(), [], []
    for pool in pools:
        seen = observations[pool.well]
        found[pool.suspects[found[pool.suspects] == Finding.NEGATIVE]] = Finding.STRONG_POOL
        followed = is_open(found[pool.suspects]).any()
        checks.append(_strong_pool_check(seen, pool, "followed up" if followed else "warning"))
        ending = "Its other members are tested again." if followed else "No other member showed, in two rounds."
        warnings.append(
            f"{seen.name} read Ct {seen.value:g}, far stronger than the {pool.expected:.1f} that the member found in "
            f"it would give. A tube may have been mixed up. {ending}"
        )
    return replace(decoded, found=found), checks, warnings


def call_target(decoder: Decoder, rounds: Sequence[Round], target: str, settings: Settings) -> TargetCalls:
    """Decode one target from all rounds."""
    assay = decoder.assay
    evidence, observations = gather(rounds, target, assay)
    has_pool_cutoff = settings["pool_cutoff"] is not None or any(target in each.with_pool_cutoff for each in rounds)
    if (settled := settled_faint_wells(evidence, has_pool_cutoff)).any():
        evidence, observations = evidence.columns(~settled), list(compress(observations, ~settled))
    strong = strong_pools(evidence, observations)
    if evidence.models is not None:  # the first plate's scale is the run's
        assay = replace(assay, quantitative=evidence.models[0])
        decoder = replace(decoder, assay=assay)
    try:
        decoded = decode_as_pipetted(decoder, evidence, rounds)
    except UnexplainedError as error:
        raise impossible_readings(evidence, observations, assay, error.samples) from None
    decoded, checks, warnings = _held_for_strong_pools(decoded, strong, observations, settings)
    closed = np.isin(np.arange(len(decoded.found)), [row for each in rounds for row in each.closed])
    decoded = ended(decoded, evidence, decoder.protocol, closed)
    found = decoded.found
    probability = decoded.posterior.probability
    columns = {
        "call": calls_of(found),
        "probability": probability.tolist(),
        "reason": explain(rounds, target, evidence, found),
    }
    wrong = disagreeing(evidence, decoded.signs, assay.clean, found, probability)
    implied = {well: assay.outcomes[outcome] for well, outcome in wrong.items()}
    if assay.quantitative:
        estimates, far = _estimates(assay.quantitative, evidence, decoded)
        columns[f"estimated_{assay.quantitative.scale}"] = estimates
        implied |= far
    implied |= {pool.well: f"about {pool.expected:.1f}" for pool in strong}
    named = [_disagreement(observations[well], implied[well]) for well in sorted(implied)]
    unexplained = _unexplained(evidence, decoded, observations)
    return TargetCalls(decoder, evidence, observations, decoded, columns, named, unexplained, checks, warnings)


def _panel_reason(targets: Sequence[str], calls: Sequence[str], reasons: Sequence[str]) -> str:
    """Each call with its reason, the negative ones last. Targets for which both are the same share a sentence."""
    alike: dict[tuple[str, str], list[str]] = {}
    for target, call, reason in sorted(zip(targets, calls, reasons, strict=True), key=lambda own: CALLS.index(own[1])):
        alike.setdefault((call, reason), []).append(target)
    return " ".join(f"{listing(names, len(names))}: {call}. {reason}" for (call, reason), names in alike.items())


def _panel_columns(targets: dict[str, TargetCalls]) -> Columns:
    """One call for each target, behind an overall one: positive for any target, and negative only for all."""
    calls = list(zip(*(each.columns["call"] for each in targets.values()), strict=True))
    reasons = zip(*(each.columns["reason"] for each in targets.values()), strict=True)
    chances = np.array([each.columns["probability"] for each in targets.values()])
    return {
        "call": [next(call for call in CALLS if call in row) for row in calls],
        "probability": (1 - np.prod(1 - chances, axis=0)).tolist(),
        "reason": [_panel_reason(list(targets), *own) for own in zip(calls, reasons, strict=True)],
        **{f"{name}_{target}": cells for target, each in targets.items() for name, cells in each.columns.items()},
    }


def calls_table(design: Design, targets: dict[str, TargetCalls]) -> dict[str, Sequence[Any]]:
    """The calls' columns in their order. A column of the sample list never replaces one of poolkit's."""
    columns = targets[""].columns if "" in targets else _panel_columns(targets)
    blank = ("",) * len(design.samples)
    table: dict[str, Sequence[Any]] = {"sample": design.samples}
    table |= {name: columns[name] for name in ("call", "probability", "reason")}
    table |= {name: design.columns.get(name, blank) for name in ("plate", "well")}
    for name, cells in design.columns.items():
        if name not in ("plate", "well"):
            table[f"{name} (sample list)" if name in columns or name in table else name] = cells
    return table | columns
