"""A tube that was taken in another's place, as the wells that each missed and was added to."""

from collections.abc import Sequence

from poolkit.bench.following import Bench
from poolkit.core.deviations import ADDED, MISSED, WRONG_TUBE, Deviation
from poolkit.core.errors import require
from poolkit.core.run import Run
from poolkit.core.text.words import distinct, listing, shorten


def wrong_tubes(run: Run, pairs: Sequence[tuple[str, str]], note: str) -> list[Deviation]:
    """The missed and added wells, where each pair's second tube was taken for its first, all at the same time."""
    bench = Bench(run.planned or run)
    for each in run.deviations:
        bench.follow(each)
    taken_for: dict[int, int] = {}
    for name, other in pairs:
        sample, tube = bench.ids.find(name), bench.ids.find(other)
        require(tube != sample, f"{shorten(name)} is given as its own wrong tube. Give the id of the other one.")
        require(sample not in taken_for, f"{shorten(name)} is given twice. Only one tube was taken in its place.")
        require(bench.wells_now(sample), f"{shorten(name)} is in no pool of this round, so no tube was taken for it.")
        foreign = [
            bench.wells.name(well) for well in bench.wells_now(sample) if well not in bench.planned_wells(sample)
        ]
        require(
            not foreign,
            f"{shorten(name)} is recorded in {listing(foreign)}, where it does not belong. If two tubes changed "
            "places, take that back and record both at once. Otherwise record each missed and added well.",
        )
        taken_for[sample] = tube
    note = f"{WRONG_TUBE} {listing(f'{other} for {name}' for name, other in pairs)}. {note}".strip()
    found = []
    for sample, name in {bench.ids.find(name): name for pair in pairs for name in pair}.items():
        before = bench.wells_now(sample)
        instead = [well for listed, tube in taken_for.items() if tube == sample for well in bench.wells_now(listed)]
        after = distinct(instead if sample in taken_for else [*before, *instead])
        found += [Deviation(MISSED, name, bench.wells.name(well), note) for well in before if well not in after]
        found += [Deviation(ADDED, name, bench.wells.name(well), note) for well in after if well not in before]
    require(found, "these tubes go into the same wells, so the pools are as planned. There is nothing to record.")
    return found
