"""Signals that stand where an accident would put them: beside a very strong well, or across a turned plate."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from poolkit.calling.checks.findings import Effect, Finding, check_of
from poolkit.calling.matching import Placed
from poolkit.calling.reads import TargetWells
from poolkit.calling.scales import choose_scale
from poolkit.core.errors import PoolkitError
from poolkit.core.run import Run, Well
from poolkit.core.text.words import listing
from poolkit.core.wells import plate_shape, tidy_well, well_name, well_position
from poolkit.settings.options import CARRY_OVER, TURNED_PLATE
from poolkit.tables.headings import heading_means

_LATE_CT = 35
_CARRIED_OVER_CYCLES = 12
"""A late well is suspect beside one that is so many cycles earlier: a 4,000th of that well would account for it."""


def unless_ignored(finding: Finding, target: TargetWells) -> Finding:
    """A check that the lab has turned off is still shown, and changes nothing."""
    if finding.check.name not in (target.settings["ignore_check"] or ()):
        return finding
    return Finding(replace(finding.check, verdict="ignored"), finding.well)


def carry_over(target: TargetWells, seen_alone: Collection[str]) -> Iterator[Finding]:
    """A late Ct next to a very strong well is faint, unless it repeats its sample's own test: a pool `seen_alone`.

    Results that name only their pools do not say where those stood.
    """
    by_well = {each.well for each in target.placed if tidy_well(each.reading.entry.well)}
    cts = {
        (well.plate, *position): (read.value, well)
        for well, read in target.reads.items()
        if well in by_well
        and read.scale == "ct"
        and read.outcome
        and read.value
        and (position := well_position(well.well))
    }
    for (plate, row, column), (ct, well) in cts.items():
        if ct < _LATE_CT or not well.pool or well.pool in seen_alone:
            continue
        beside = [(plate, row + down, column + across) for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1))]
        strongest, source = min(
            (cts[each] for each in beside if each in cts), key=lambda pair: pair[0], default=(ct, well)
        )
        if ct - strongest >= _CARRIED_OVER_CYCLES:
            neighbour = f"{source.well} (Ct {strongest:g})"
            expected = f"Ct below {max(_LATE_CT, strongest + _CARRIED_OVER_CYCLES):g} beside {neighbour}"
            cause = f"since its late Ct in {well.well} may be carry-over from {neighbour}"
            check = check_of(CARRY_OVER, target, well, expected, "followed up")
            yield unless_ignored(Finding(check, well, Effect.FAINT, cause), target)


def _turned(well: Well, plate: int) -> tuple[int, str]:
    """Where a well's content is read when its plate lies the wrong way round."""
    rows, columns = plate_shape(plate)
    row, column = well_position(well.well) or (0, 0)
    return well.plate, well_name(rows - 1 - row, columns - 1 - column)


def _is_someones(placed: Placed) -> bool:
    """Whether the export gives a well a name of its own, and not one such as "Sample 96" that instruments make up."""
    name = placed.reading.entry.name
    bare = name.rstrip("0123456789 _-")
    return (
        bool(bare) and name != placed.well.well and not heading_means(bare, "Sample", "Unknown", "Unk", "Unkn", "Well")
    )


def _unused_with_a_signal(target: TargetWells, unused: Sequence[Placed]) -> list[Placed]:
    names = {each.reading.entry.target for each in target.placed}
    own = [each for each in unused if each.reading.entry.target in names and not _is_someones(each)]
    try:
        scale = choose_scale([*target.placed, *own], target.assay, target.settings) if own else target.scale
        return [each for each in own if scale.kind != "falling" and scale.outcome(each)]
    except PoolkitError:  # nothing says what those numbers are, and they are not the run's
        return []


def turned_plate(target: TargetWells, run: Run, unused: Sequence[Placed]) -> Iterator[Finding]:
    """A plate is void if every stray signal lies opposite a used well, and none is where a turned plate is empty."""
    used = {(well.plate, well.well) for well in run.wells}
    shown = [well for well, read in target.reads.items() if read.outcome]
    upright = {well.plate for well in shown if well.control == "positive" or _turned(well, run.plate) not in used}
    strays: dict[int, list[Placed]] = {}
    for each in _unused_with_a_signal(target, [each for each in unused if each.well.plate not in upright]):
        strays.setdefault(each.well.plate, []).append(each)
    for plate, own in strays.items():
        if all(_turned(each.well, run.plate) in used for each in own):
            well = own[0].well
            check = check_of(TURNED_PLATE, target, well, "no signal in an unused well", "failed")
            warning = (
                f"Plate {plate} has a signal in the unused {listing(each.well.well for each in own)}, where "
                f"{listing(_turned(each.well, run.plate)[1] for each in own)} would be if it was turned round. It is "
                f"void: no call rests on it. If it lay the right way, give --ignore-check {TURNED_PLATE}."
            )
            finding = Finding(replace(check, read=own[0].reading.entry.text), well, Effect.VOID, warning)
            yield unless_ignored(finding, target)
