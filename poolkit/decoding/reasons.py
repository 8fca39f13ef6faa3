"""A plain reason for each call."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from poolkit.core.arrays import Array, row_keys
from poolkit.core.words import listing
from poolkit.decoding.calls import Finding
from poolkit.decoding.evidence import Evidence

_ENDINGS = {
    Finding.POSITIVE: "Other samples do not explain that.",
    Finding.IN_DOUBT: "That is too little to call it either way.",
    Finding.NOT_CLEARED: "It would read much the same if it were positive, so nothing clears it.",
    Finding.UNCONVERGED: "The decoder did not converge on it.",
    Finding.PREVALENCE: "Its call would rest on a prevalence that the readings contradict.",
}


@lru_cache(4096)
def _readings(tally: tuple[int, ...], outcomes: tuple[str, ...], noun: str) -> str:
    total, seen = sum(tally), [(n, word) for n, word in zip(tally, outcomes, strict=True) if n][::-1]
    if len(seen) > 1:
        return f"Of its {total} {noun}s, {listing([f'{n} read {word}' for n, word in seen])}."
    subject = f"Its {noun}" if total == 1 else f"Both of its {noun}s" if total == 2 else f"All {total} of its {noun}s"
    return f"{subject} read {seen[0][1]}."


def explain(evidence: Evidence, outcomes: tuple[str, ...], samples: Sequence[str], found: Array) -> list[str]:
    """The reasons, in the order of the samples."""
    noun = "pool" if len(np.unique(evidence.pool)) == len(evidence.pool) else "well"
    tallies = (evidence.matrix @ np.eye(len(outcomes), dtype=np.int32)[evidence.outcome]).tolist()
    keys, twins = row_keys(evidence.matrix).tolist(), dict[int, list[int]]()
    for sample in np.flatnonzero(found == Finding.TWIN).tolist():
        twins.setdefault(keys[sample], []).append(sample)
    reasons = []
    for sample, (finding, tally) in enumerate(zip(found.tolist(), tallies, strict=True)):
        if finding == Finding.NO_RESULT:
            reasons.append("None of its pools has a usable result.")
            continue
        if finding == Finding.TWIN:
            group = twins[keys[sample]]
            others = [samples[other] for other in group if other != sample] if len(group) <= 5 else []
            ending = f"The readings cannot tell it from {listing(others) or f'{len(group) - 1} other samples'}."
        elif finding == Finding.NEGATIVE:
            ending = "" if tally[0] else "Other samples explain that, and leave no room for this one."
        else:
            ending = _ENDINGS[finding]
        reasons.append(f"{_readings(tuple(tally), outcomes, noun)} {ending}".strip())
    return reasons
