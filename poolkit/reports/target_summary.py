"""What each sample was called for each target, and which negatives rest on pools."""

import datetime

from poolkit.calling.outgoing import all_calls
from poolkit.core.result import Result
from poolkit.core.text.words import distinct, listing
from poolkit.core.writers import POOLED

MARKS = {"positive": "+", "retest": "R", "inconclusive": "I", "negative": "\N{MINUS SIGN}"}
"""A call in a target's narrow column."""


def panel_of(result: Result) -> list[str]:
    """The targets that each have their own call; none if a sample has just one call."""
    return [name for name in result.handover.round.calls if name]


def _together(names: list[str], rule: str) -> str:
    if len(names) > 1 and rule.isdecimal():
        return f"{rule} of {listing(names, len(names))}"
    return listing(names, len(names), last="and" if rule == "all" else "or")


def target_in_words(result: Result) -> str:
    """What a sample's one call is for, such as "N1" or "N1 or N2". Empty for a panel, and where nothing names it."""
    if panel_of(result):
        return ""
    rounds = (distinct(read.target for read in each.log.reads if read.target) for each in result.rounds)
    return ", then ".join(distinct(_together(names, str(result.record["rule"])) for names in rounds if names))


def samples_called(result: Result, call: str) -> dict[str, list[str]]:
    """The samples that have this call for anything, in the order of the list, each with those targets of a panel."""
    table, panel = result.table, panel_of(result)
    if not panel:
        return {sample: [] for sample, own in zip(table["sample"], table["call"], strict=True) if own == call}
    return {
        sample: [name for name, own in zip(panel, calls, strict=True) if own == call]
        for sample, *calls in zip(table["sample"], *(table[f"call_{name}"] for name in panel), strict=True)
        if call in calls
    }


def called_lines(result: Result, most: int) -> list[tuple[str, str]]:
    """The positives, retests and inconclusives as labelled lists, in a panel one for each target."""
    panel, target = panel_of(result), target_in_words(result)
    lines = []
    for call in ("positive", "retest", "inconclusive"):
        called, label = samples_called(result, call), call.capitalize()
        for name in panel:
            if own := [sample for sample, targets in called.items() if name in targets]:
                lines.append((label, f"{name}: {listing(own, most)}"))
        if called and not panel:
            lines.append((label, listing(called, most) + (f", for {target}" if target else "")))
    return lines


def pooled_negatives(result: Result) -> dict[str, list[str]]:
    """The samples that are negative without a test of their own, final or not, each with those targets of a panel."""
    found = {}
    for call in all_calls(result, datetime.datetime.now(datetime.UTC)):
        targets = [name for name, own in call.targets.items() if (own.call, own.tested) == ("negative", POOLED)]
        if targets or (call.call, call.tested) == ("negative", POOLED):
            found[call.sample] = targets
    return found
