"""Several targets share one pool, so the strictest of their calibrations sets the limit."""

from collections import defaultdict
from dataclasses import replace

from poolkit.core.errors import require
from poolkit.core.text.words import listing, shorten
from poolkit.estimation.calibration import FEWEST_CTS, Calibration, calibrate_from
from poolkit.estimation.past import PastTable


def _named_warnings(targets: dict[str, Calibration]) -> list[str]:
    """Each warning once, after the targets that it is about."""
    about = defaultdict(list)
    for name, found in targets.items():
        for note in found.warnings:
            about[note].append(shorten(name))
    return [f"{listing(names)}: {note}" for note, names in about.items()]


def _strictness(found: Calibration) -> tuple[int, float]:
    size = found.max_pool_size or 1
    return size, found.kept[max(size, 2)].value


def _without_limit(found: Calibration) -> Calibration:
    """Only the fit, for positives that pools found: whatever pools lose, they keep nearly all of those."""
    return replace(found, max_pool_size=None, cautious_pool_size=None, limited_by="selection", kept={}, validations=())


def calibrate_targets(table: PastTable, min_sensitivity: float, cutoff: float | None) -> Calibration:
    """Fit each target. Of those with the lowest limit, the one whose pools keep least stands for all."""
    thin = [f'"{shorten(past.target)}" has {len(past.cts)}' for past in table.targets if len(past.cts) < FEWEST_CTS]
    require(
        not (thin and table.has_several),
        f"{table.targets[0].name}: too few positives to fit anything: {listing(thin)}. It takes {FEWEST_CTS} at "
        "least. Add some, or name the other targets, each with --target NAME.",
        "target",
    )
    targets = {
        past.target: replace(
            calibrate_from(past, min_sensitivity, cutoff), target=past.target if table.has_several else ""
        )
        for past in table.targets
    }
    strictest = min(targets, key=lambda name: _strictness(targets[name]))
    if any(past.found_by_pools for past in table.targets):
        targets = {name: _without_limit(each) for name, each in targets.items()}
    found = targets[strictest]
    several = len(targets) > 1
    return replace(
        found,
        cautious_pool_size=min(filter(None, (each.cautious_pool_size for each in targets.values())), default=None),
        warnings=(*table.warnings, *(_named_warnings(targets) if several else found.warnings)),
        control_target=table.control_target,
        targets=targets if several else {},
    )
