"""The control wells, for each target: against the lab's ranges, or else against the cut-off and the quiet pools."""

from collections.abc import Collection, Iterator, Sequence
from statistics import median

from poolkit.calling.checks.findings import Effect, Finding, check_of, span_text
from poolkit.calling.matching import Placed
from poolkit.calling.reads import Read, TargetWells
from poolkit.calling.scales import SPAN_SHARES
from poolkit.core.result import ControlCheck
from poolkit.core.round_log import Check
from poolkit.core.run import CONTROL_LABELS, Well
from poolkit.core.text.words import listing

_LATE_CT = 35
_NEAR_CUTOFF = 2
"""A positive control later than _LATE_CT, or within so many cycles of the cut-off, hardly shows that a plate works."""

_FEWEST_QUIET_POOLS = 2
_VOID = "Its plate is void: no call rests on it."


def _is_known(read: Read | None) -> bool:
    return read is not None and read.text != "omitted" and bool(read.text or read.outcome is not None)


def _by_cutoff(target: TargetWells, well: Well) -> str:
    """What the cut-off asks of a control, in words."""
    cutoffs, kind = target.scale.cutoffs_for(well), target.scale.kind
    if not cutoffs:
        too_close = well.plate in target.scale.cutoffs.keys() - target.scale.lost_control
        return "twofold apart from the other control" if too_close else well.control
    if kind == "ct":
        return f"Ct below {cutoffs[0]:g}" if well.control == "positive" else f"no Ct below {cutoffs[0]:g}"
    return f"{'from' if (kind == 'signal') == (well.control == 'positive') else 'below'} {cutoffs[0]:g}"


def _limit_by_quiet_pools(target: TargetWells, well: Well, value: float) -> float | None:
    """How far towards positive a negative control may read: twofold, or to the cut-off that the quiet pools give."""
    rising = target.scale.kind == "signal"
    quiet = [each for each in target.numbers(well.plate, "") if (each <= value if rising else each >= value)]
    positive = target.numbers(well.plate, "positive")
    if len(quiet) < _FEWEST_QUIET_POOLS or not positive:
        return None
    level = median(quiet)
    cutoff = level + SPAN_SHARES[0] * (median(positive) - level)
    return max(cutoff, 2 * level) if rising else min(cutoff, level / 2)


def _judged(target: TargetWells, well: Well) -> tuple[str, str]:
    """What a control that has a result should read, and its verdict."""
    read, kind = target.reads[well], target.scale.kind
    is_positive, span = well.control == "positive", target.settings[f"{well.control}_control"]
    is_right = read.outcome is not None and (read.outcome > 0) == is_positive
    if well.plate in target.scale.lost_control and read.value is not None:  # there is no cut-off to hold it to
        is_outside = span and not span[0] <= read.value <= span[1]
        return span_text(span) if span else "a number", "failed" if is_outside else "passed"
    if span and read.value is not None:
        is_usable = is_right or (not is_positive and read.outcome is not None)
        return span_text(span), "passed" if is_usable and span[0] <= read.value <= span[1] else "failed"
    if span and is_positive and read.overflows:
        return span_text(span), "failed"
    if not is_right or read.value is None:
        expected = span_text(span) if span and is_positive and not is_right else _by_cutoff(target, well)
        return expected, "passed" if is_right else "failed"
    if is_positive and kind == "ct":
        latest = min(_LATE_CT, target.scale.cutoffs_for(well)[0] - _NEAR_CUTOFF)
        return f"Ct up to {latest:g}", "passed" if read.value <= latest else "warning"
    limit = None if is_positive or kind == "ct" else _limit_by_quiet_pools(target, well, read.value)
    if limit is not None and (read.value > limit if kind == "signal" else read.value < limit):
        return f"{'below' if kind == 'signal' else 'from'} {limit:.3g}, by the quiet pools", "failed"
    return _by_cutoff(target, well), "passed"


def control_wells(target: TargetWells, wells: Sequence[Well]) -> Iterator[Finding]:
    """A control that reads wrong for this target voids its plate. A weak positive one is a warning."""
    for well in wells:
        if well.control and _is_known(target.reads.get(well)):
            check = check_of(f"{well.control} control", target, well, *_judged(target, well))
            said = f"The {check.name} in plate {well.plate} {well.well} read {check.read}{target.about}"
            if check.verdict == "failed":
                yield Finding(check, well, Effect.VOID, f"{said}. {_VOID} Expected: {check.expected}.")
            elif check.verdict == "warning":
                advice = "Weak positives may have been missed. --positive-control states what is usual for it."
                yield Finding(check, well, text=f"{said}, which is late. {advice}")
            else:
                yield Finding(check, well)


def absent_controls(target: TargetWells, wells: Sequence[Well]) -> Iterator[Finding]:
    """A plate without a result for each kind of control is void, if the lab requires them or its cut-off needs them."""
    required = target.settings["require_controls"]
    absent = [well for well in wells if well.control and not _is_known(target.reads.get(well))]
    for well in absent:
        yield Finding(check_of(f"{well.control} control", target, well, "a result", "missing"), well)
    present = {(well.plate, well.control) for well, read in target.reads.items() if _is_known(read)}
    for plate in sorted({well.plate for well in target.reads}) if required else sorted(target.scale.lost_control):
        if lacking := [kind for kind in CONTROL_LABELS if (plate, kind) not in present]:
            check = Check("controls required", plate, "", "", target.name, "", "a result for each kind", "failed")
            said = f"Plate {plate} has no result for a {listing(lacking, last='or a')} control{target.about}"
            cause = "controls are required" if required else "its cut-off is taken from the controls"
            yield Finding(check, Well(plate, ""), Effect.VOID, f"{said}, and {cause}. It is void.")


def spilled_warnings(spilled: Sequence[Well], placed: Sequence[Placed]) -> Iterator[str]:
    """A spilled control counts as absent, whatever it read."""
    for well in spilled:
        texts = listing(each.reading.entry.text for each in placed if each.well == well and each.reading.entry.text)
        read = f" It read {texts}." if texts else ""
        yield f"The {well.control} control in plate {well.plate} {well.well} was spilled, so it checks nothing.{read}"


def by_well(
    findings: Sequence[Finding], wells: Sequence[Well], spilled: Collection[Well]
) -> tuple[tuple[ControlCheck, ...], list[str]]:
    """Each control well's verdict over all targets, and the warnings of what was not checked."""
    own: dict[Well, list[Check]] = {well: [] for well in wells if well.control}
    for finding in findings:
        if finding.check.name == f"{finding.well.control} control":
            own[finding.well].append(finding.check)
    controls = []
    unchecked: dict[str, list[str]] = {}
    for well, checks in own.items():
        known = [check for check in checks if check.verdict != "missing"]
        verdict = "failed" if any(check.verdict == "failed" for check in known) else "passed" if known else "missing"
        controls.append(ControlCheck(well.plate, well.well, well.control, " / ".join(c.read for c in known), verdict))
        missing = [check.target for check in checks if check.verdict == "missing"]
        if missing and well not in spilled:
            unchecked.setdefault(f" for {listing(missing)}" if known else "", []).append(
                f"plate {well.plate} {well.well}"
            )
    notes = [
        f"The results do not mention the controls in {listing(places, 4)}{about}, so they were not checked."
        for about, places in unchecked.items()
    ]
    return tuple(controls), notes
