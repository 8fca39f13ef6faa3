"""A round's controls, checks, cut-offs and files in words."""

from collections import Counter
from collections.abc import Iterable

from poolkit.core.result import Result
from poolkit.core.round_log import VOID, Check, RoundLog
from poolkit.core.text.words import count, distinct, listing

_WORST_FIRST = ("failed", "missing", "warning", "followed up", "ignored", "passed")
_NOT_KEPT = "Its workbook is from before version 1.2, and kept no controls, checks or files."


def _of_a_control(check: Check) -> bool:
    return check.name in ("positive control", "negative control")


def control_verdicts(log: RoundLog) -> dict[tuple[int, str], str]:
    """Each control's worst verdict over all targets, by its plate and well."""
    verdicts: dict[tuple[int, str], list[str]] = {(read.plate, read.well): [] for read in log.reads if read.control}
    for check in filter(_of_a_control, log.checks):
        verdicts.setdefault((check.plate, check.well), []).append(check.verdict)
    return {place: min(own, key=_WORST_FIRST.index, default="missing") for place, own in verdicts.items()}


def _tally(verdicts: Iterable[str]) -> str:
    counts = Counter(verdicts)
    return listing(
        count(counts[each], each) if each == "warning" else f"{counts[each]:,} {each}"
        for each in _WORST_FIRST
        if counts[each]
    )


def all_passed(log: RoundLog) -> bool:
    """Whether the round had controls, and they and every other check passed."""
    verdicts = control_verdicts(log).values()
    return bool(verdicts) and {*verdicts, *(check.verdict for check in log.checks)} == {"passed"}


def controls_in_words(log: RoundLog) -> str:
    """How a round's controls and other checks came out."""
    if not log.is_complete:
        return _NOT_KEPT
    verdicts = control_verdicts(log).values()
    if set(verdicts) == {"passed"}:
        sentences = [f"Every control passed ({count(len(verdicts), 'well')})."]
    else:
        sentences = [f"Control wells: {_tally(verdicts)}." if verdicts else "It had no control wells."]
    if void := distinct(read.plate for read in log.reads if read.outcome == VOID):
        sentences.append(f"Plates {listing(void)} are void." if len(void) > 1 else f"Plate {void[0]} is void.")
    if others := [check.verdict for check in log.checks if not _of_a_control(check) and check.verdict != "passed"]:
        sentences.append(f"Other checks: {_tally(others)}.")
    return " ".join(sentences)


def round_lines(result: Result, number: int) -> list[tuple[str, str]]:
    """What is known of the round with this number, as labelled sentences."""
    log = result.rounds[number - 1].log
    lines = [
        ("Controls", controls_in_words(log)),
        ("Cut-offs", log.cutoffs),
        *(("Read", text) for text in result.record["read"] if number == result.run.round),
        *(("Input", f"{name}, SHA-256 {digest}") for name, digest in log.inputs),
    ]
    return [(label, text) for label, text in lines if text]
