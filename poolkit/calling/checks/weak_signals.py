"""Wells on the negative side of the cut-off that say too much, or too little, to clear their samples."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from poolkit.calling.background import clearly_above, level_and_scatter, lowest_usual
from poolkit.calling.checks.findings import Effect, Finding, check_of
from poolkit.calling.reads import TargetWells
from poolkit.core.cts import CAPPED_CTS
from poolkit.core.errors import require
from poolkit.core.run import Well
from poolkit.tables.outcomes import require_ct_cutoffs

_BACKGROUND_WELLS, _BACKGROUND_CYCLES, _BACKGROUND_SPREADS = 5, 1, 3
"""Late Cts are a background if so many wells have them. It reaches so far before their median."""

_JUST_PAST = "just past the cut-off, so that a member alone could be within it (--pool-cutoff sets your own limit)"
_PAST_POOL_CUTOFF = "between the pool cut-off and the cut-off"
_UNDER_CUTOFF = "clearly above the negative controls and under the cut-off (--cutoff sets your own)"
_CONTRADICTED = "since the instrument's call or the word beside the value says the opposite of it (check --cutoff)"
_SUSPECT = "since the results speak for a positive without a clear reading"
_OPEN_BOUND = "with a bound that leaves room for a positive (check --cutoff)"


def _negative_numbers(target: TargetWells) -> dict[Well, float]:
    reads = target.reads.items()
    return {well: read.value for well, read in reads if well.pool and read.outcome == 0 and read.value is not None}


def _background_ct(target: TargetWells) -> float:
    """The Ct from which a number stands for "nothing", where no pool is without one; else infinity.

    Some tables write the number of cycles for no Ct, and some assays give every negative well a late one.
    """
    negative = [read.value for well, read in target.reads.items() if well.pool and read.outcome == 0]
    cts = [value for value in negative if value is not None]
    if not cts or len(cts) < len(negative):
        return math.inf
    if max(cts) in CAPPED_CTS:
        return max(cts)
    level, scatter = level_and_scatter(cts)
    return level - max(_BACKGROUND_CYCLES, _BACKGROUND_SPREADS * scatter) if len(cts) >= _BACKGROUND_WELLS else math.inf


def _require_milder(target: TargetWells, stated: float) -> None:
    kind, file = target.scale.kind, target.placed[0].file
    if kind == "ct":
        require_ct_cutoffs([stated], file, target.settings.layer_of("pool_cutoff").name, "pool_cutoff")
    for cutoff in {cutoffs[0] for cutoffs in target.scale.cutoffs.values() if cutoffs and target.settings["cutoff"]}:
        require(
            stated <= cutoff if kind == "signal" else stated >= cutoff,
            f"{file}: the pool cut-off {stated:g} asks more of a pool than the cut-off {cutoff:g}{target.about} asks "
            "of a sample alone, though pooling dilutes. Correct --pool-cutoff or --cutoff.",
            "pool_cutoff",
        )


def pool_cutoff(target: TargetWells, sizes: Mapping[str, int]) -> Iterator[Finding]:
    """A pool is followed up from the lab's pool cut-off; a Ct by default up to log2(size) cycles past the cut-off."""
    stated, kind = target.settings["pool_cutoff"], target.scale.kind
    if not target.scale.cutoffs or (stated is None and kind != "ct"):
        return
    if stated is not None:
        _require_milder(target, stated)
    no_ct = _background_ct(target) if stated is None else math.inf
    for well, value in _negative_numbers(target).items():
        if sizes[well.pool] < 2 or value >= no_ct:
            continue
        limit = target.scale.cutoffs_for(well)[0] + math.log2(sizes[well.pool]) if stated is None else stated
        if value >= limit if kind == "signal" else value < limit:
            expected = f"{'below' if kind == 'signal' else 'from'} {limit:.4g} to clear the pool"
            check = check_of("pool cut-off", target, well, expected, "followed up")
            yield Finding(check, well, Effect.FAINT, _JUST_PAST if stated is None else _PAST_POOL_CUTOFF)


def background(target: TargetWells, sizes: Mapping[str, int]) -> Iterator[Finding]:
    """A signal far below the background is a warning. One clearly above it is faint, where controls set the cut-off."""
    if target.scale.kind != "signal":  # a falling signal stops at 0, so no control can move its cut-off far
        return
    limits = {}
    for plate in target.scale.cutoffs:
        if negative := target.numbers(plate, "negative"):
            pools = target.numbers(plate, "")
            limits[plate] = lowest_usual(negative, pools), clearly_above(negative, pools)
    for well, value in _negative_numbers(target).items():
        low, high = limits.get(well.plate, (-math.inf, math.inf))
        has_own_limit = target.settings["pool_cutoff"] is not None and sizes[well.pool] > 1
        if value > high and target.scale.is_from_controls and not has_own_limit:
            check = check_of("background", target, well, f"up to {high:g}", "followed up")
            yield Finding(check, well, Effect.FAINT, _UNDER_CUTOFF)
        elif value < low / 2:
            check = check_of("background", target, well, f"from {low / 2:.2g}", "warning")
            warning = (
                f"{well.pool} read {check.read}{target.about}, far below the background. Check that it was filled."
            )
            yield Finding(check, well, text=warning)


def contradicting_word(target: TargetWells) -> Iterator[Finding]:
    """A pool is faint if its number and the word beside it disagree, or if only a word speaks for a positive."""
    for each in target.placed:
        entry, judged, outcome = each.reading.entry, each.reading.judged, target.reads[each.well].outcome
        if not (each.well.pool and judged):
            continue
        if outcome is None and judged == "positive":
            check = check_of("suspect result", target, each.well, "a clear result", "followed up")
            yield Finding(check, each.well, Effect.FAINT, _SUSPECT)
        elif outcome is not None and (outcome > 0) != (judged == "positive"):
            expected = f'{judged}, as "{entry.verdict}" beside it says'
            check = check_of("word beside the value", target, each.well, expected, "followed up")
            yield Finding(check, each.well, Effect.FAINT, _CONTRADICTED)


def bounds(target: TargetWells, sizes: Mapping[str, int]) -> Iterator[Finding]:
    """A pool with a bound such as <20 is faint if that leaves room for a value past the cut-off or the pool cut-off."""
    rule, of_pools = target.scale.rule, target.settings["pool_cutoff"]
    for each in target.placed if rule.scale or rule.bounds_are_unclear else ():
        if each.reading.limit is None or not each.well.pool:
            continue
        outcome = target.reads[each.well].outcome
        if outcome == 0 and of_pools is not None and sizes[each.well.pool] > 1:
            outcome = replace(rule, cutoffs=(of_pools,), bounds_are_unclear=True).outcome(each.reading)
        if outcome is None:
            check = check_of("bound", target, each.well, "a bound that rules a positive out", "followed up")
            yield Finding(check, each.well, Effect.FAINT, _OPEN_BOUND)
