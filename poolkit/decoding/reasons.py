"""A plain reason for each call."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from poolkit.core.arrays import Array, row_keys
from poolkit.core.run import FAINT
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
    Finding.UNSETTLED: "",
}
_NEVER_ALONE = "It was never tested alone."
_REPEATS_ENOUGH = 2
_WITHOUT_READINGS: dict[int, str] = {
    Finding.NO_RESULT: "None of its pools has a usable result.",
    Finding.DROPPED: "It was dropped or spilled: it is in no pool of this round.",
    Finding.CLOSED: "It was closed before it had an answer: ask for a new specimen.",
}
_MOST_NAMED_TWINS = 5


@lru_cache(4096)
def _readings(tally: tuple[int, ...], unread: int, words: tuple[str, ...], noun: str) -> str:
    """What a sample's wells read, from the strongest outcome down."""
    parts = [f"{n} read {word}" for n, word in zip(tally, words, strict=True) if n][::-1]
    if unread:
        parts.append(f"{unread} had no result")
    total = sum(tally) + unread
    if len(parts) > 1:
        return f"Of its {total} {noun}s, {listing(parts)}."
    subject = {1: f"Its {noun}", 2: f"Both of its {noun}s"}.get(total, f"All {total} of its {noun}s")
    return f"{subject} read {words[tally.index(total)]}."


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


def explain(evidence: Evidence, outcomes: tuple[str, ...], samples: Sequence[str], found: Array) -> list[str]:
    """The reasons, in the order of the samples."""
    noun = "pool" if len(np.unique(evidence.pool)) == len(evidence.pool) else "well"
    words = (outcomes[0], FAINT, *outcomes[1:])
    word_of_well = np.where(evidence.outcome > 0, evidence.outcome + 1, 0)
    word_of_well[evidence.faint] = 1
    tallies = (evidence.matrix @ np.eye(len(words), dtype=np.int32)[word_of_well]).tolist()
    unread, own_tests = evidence.unread_pools.tolist(), evidence.own_tests.tolist()
    twin_endings = _twin_endings(evidence, samples, found)
    reasons = []
    for sample, (finding, tally) in enumerate(zip(found.tolist(), tallies, strict=True)):
        own = _on_own_tests(finding, own_tests[sample])
        if finding in _WITHOUT_READINGS or not any(tally):
            reasons.append(f"{_WITHOUT_READINGS.get(finding, _WITHOUT_READINGS[Finding.NO_RESULT])} {own}".strip())
            continue
        if finding == Finding.NEGATIVE:
            ending = "" if tally[0] else "Other samples explain that, and leave no room for this one."
        elif finding in (Finding.IN_DOUBT, Finding.NOT_CLEARED) and 0 < tally[0] < sum(tally):
            ending = "A positive that a pool missed would read so too."
        else:
            ending = twin_endings.get(sample) or _ENDINGS[finding]
        reasons.append(" ".join(filter(None, (_readings(tuple(tally), unread[sample], words, noun), ending, own))))
    return reasons
