"""A plain reason for each call: what the sample's wells read, and what follows from that."""

from collections.abc import Sequence

import numpy as np

from poolkit.calling.gathering import over_all_samples
from poolkit.core.arrays import Array, pool_sizes, pools_among, row_keys, rows_of
from poolkit.core.run import Observation, Round
from poolkit.core.text.numbers import reading_text
from poolkit.core.text.words import count, listing
from poolkit.decoding.calls import Finding
from poolkit.decoding.evidence import Evidence

_ENDINGS = {
    Finding.POSITIVE: "Other samples do not explain that.",
    Finding.IN_DOUBT: "That is too little to call it either way.",
    Finding.NOT_CLEARED: "It would read much the same if it were positive, so nothing clears it.",
    Finding.UNCONVERGED: "The decoder did not converge on it.",
    Finding.PREVALENCE: "Its call would rest on a prevalence that the readings contradict.",
    Finding.FOLLOW_UP: "It is among the likeliest sources of a well that no positive sample explains.",
    Finding.STRONG_POOL: "A pool that it was in is far stronger than the positive that was found there.",
    Finding.UNCONFIRMED: "The other readings point to it, but its own test did not confirm that.",
    Finding.FAINT: "It is probably positive, but a faint well needs a test of its own to confirm it.",
    Finding.TO_CONFIRM: "It is probably positive, and waits for a test of its own.",
    Finding.POOL_SHOWED: "Each member of a pool that showed something is tested alone.",
    Finding.NO_RESULT: "",
    Finding.UNSETTLED: "",
    Finding.DROPPED: "It was dropped or spilled: it is in no pool of this round.",
    Finding.CLOSED: "It was closed before it had an answer: ask for a new specimen.",
}
_NEVER_ALONE = "It was never tested alone."
_REPEATS_ENOUGH = 2
_MOST_NAMED_TWINS = 5
_MOST_NAMED_POOLS = 12


def _said(seen: Observation) -> str:
    if seen.value is None:
        return seen.word
    if seen.scale != "ct":
        return f"{seen.word} ({reading_text(seen.value)})"
    return f"Ct {reading_text(seen.value)}" + ("" if seen.word == "positive" else f" ({seen.word})")


def _pools_in_words(finished: Round, target: str) -> list[str]:
    """What each pool read, in all its wells."""
    said: dict[str, list[str]] = {pool: [] for pool in finished.design.pools}
    for seen in finished.observations:
        if seen.pool and seen.target == target:
            said[seen.pool].append(_said(seen))
    return [f"read {listing(own)}" if own else "had no result" for own in said.values()]


def _round_in_words(finished: Round, number: int, target: str, first: Round) -> list[str]:
    """What each sample's wells read in one round, such as "P07 read Ct 31.2, P02 and P09 read negative"."""
    design, said = finished.design, _pools_in_words(finished, target)
    is_alone = (pool_sizes(design.matrix) == 1).tolist()
    known: dict[tuple[int, ...], str] = {(): ""}

    def in_words(pools: tuple[int, ...]) -> str:
        alike: dict[str, list[str]] = {}
        for pool in pools:
            if not is_alone[pool]:
                alike.setdefault(said[pool], []).append(design.pools[pool])
        parts = [f"{listing(names, _MOST_NAMED_POOLS)} {text}" for text, names in alike.items()]
        parts += [f"alone in round {number} it {said[pool]}" for pool in pools if is_alone[pool]]
        return ", ".join(parts)

    by_sample = list(map(tuple, rows_of(over_all_samples(design, first.design))))
    return [known.get(pools) or known.setdefault(pools, in_words(pools)) for pools in by_sample]


def _readings(rounds: Sequence[Round], target: str) -> list[str]:
    """A sentence for each sample on all its wells."""
    by_round = [
        _round_in_words(each, number, target, rounds[0])
        for number, each in enumerate(rounds, start=1)
        if number == 1 or target in each.panel
    ]
    texts = ("; ".join(filter(None, own)) for own in zip(*by_round, strict=True))
    return [f"{'A' + text[1:] if text.startswith('alone in') else text}." if text else "" for text in texts]


def _twin_endings(evidence: Evidence, samples: Sequence[str], found: Array) -> dict[int, str]:
    keys = row_keys(evidence.matrix).tolist()
    groups: dict[int, list[int]] = {}
    for sample in np.flatnonzero(found == Finding.TWIN).tolist():
        groups.setdefault(keys[sample], []).append(sample)
    endings = {}
    for group in groups.values():
        for sample in group:
            others = f"{len(group) - 1} other samples"
            if 1 < len(group) <= _MOST_NAMED_TWINS:
                others = listing(samples[other] for other in group if other != sample)
            endings[sample] = f"The readings cannot tell it from {others}."
    return endings


def _on_own_tests(finding: int, tests: int) -> str:
    if finding == Finding.UNSETTLED or (finding > Finding.POSITIVE and tests >= _REPEATS_ENOUGH):
        return f"{count(tests, 'test')} of its own did not settle it: ask for a new specimen."
    return _NEVER_ALONE if finding == Finding.POSITIVE and not tests else ""


def _ending(finding: int, in_quiet_well: bool, in_other_well: bool, alone: bool) -> str:
    if finding == Finding.NEGATIVE:
        return "" if in_quiet_well else "Other samples explain that, and leave no room for this one."
    if finding in (Finding.IN_DOUBT, Finding.NOT_CLEARED) and in_quiet_well and in_other_well:
        return "A positive that a well missed would read so too."
    return "" if finding == Finding.POSITIVE and alone else _ENDINGS[Finding(finding)]


def explain(rounds: Sequence[Round], target: str, evidence: Evidence, found: Array) -> list[str]:
    """The reasons, in the order of the samples."""
    quiet, other = ((pools_among(evidence.matrix, (evidence.outcome == 0) == each) > 0).tolist() for each in (1, 0))
    own_tests = evidence.own_tests.tolist()
    twin_endings = _twin_endings(evidence, rounds[0].design.samples, found)
    reasons = []
    for sample, (finding, readings) in enumerate(zip(found.tolist(), _readings(rounds, target), strict=True)):
        ending = twin_endings.get(sample) or _ending(finding, quiet[sample], other[sample], own_tests[sample] > 0)
        reasons.append(" ".join(filter(None, (readings, ending, _on_own_tests(finding, own_tests[sample])))))
    return reasons
