"""Following a round's deviations one after the other, to know which wells each sample is in."""

from dataclasses import replace

from poolkit.bench.renaming import Renaming
from poolkit.bench.spills import Spill, SpillNames
from poolkit.bench.well_names import WellNames
from poolkit.core.arrays import rows_of
from poolkit.core.deviations import CLOSED, DROPPED, MISSED, RENAMED, SPILLED, Deviation
from poolkit.core.errors import require
from poolkit.core.run import CALLS_BY_LETTER, Run, Well, first_design, wells_of_pools
from poolkit.core.text.words import distinct, listing, shorten


class Bench:
    """A plan, and what the deviations so far made of it. Samples are indices into the first round's list."""

    def __init__(self, planned: Run) -> None:
        self.planned = planned
        self.ids = Renaming(first_design(planned))
        self.wells = WellNames(planned)
        self._listed = {sample: row for row, sample in enumerate(first_design(planned).samples)}
        self.rows = [self._listed[sample] for sample in planned.design.samples]
        self.homes = wells_of_pools(planned)
        self.planned_pools = dict(zip(self.rows, rows_of(planned.design.matrix), strict=True))
        self.changed: dict[int, list[Well]] = {}
        self.closed: set[int] = set()
        self._spilled: set[Well] = set()

    def planned_wells(self, sample: int) -> list[Well]:
        """The wells that a sample was to go into."""
        pools = self.planned.design.pools
        return [well for pool in self.planned_pools.get(sample, ()) for well in self.homes[pools[pool]]]

    def wells_now(self, sample: int) -> list[Well]:
        """The wells that it is in."""
        return self.changed.get(sample, self.planned_wells(sample))

    def follow(self, deviation: Deviation) -> Deviation:
        """Take it into account, and give it back with its well or its spill in standard form."""
        if deviation.kind == SPILLED:
            return self._spill(deviation)
        if deviation.kind == RENAMED:
            self.ids.rename(deviation.sample, deviation.detail)
            return deviation
        sample, name = self.ids.find(deviation.sample), shorten(deviation.sample)
        if deviation.kind == CLOSED:
            require(not deviation.detail, "a sample is closed as a whole, with no well. Give the reason as a note.")
            self._close(sample, name)
            return deviation
        now = self.changed.setdefault(sample, self.planned_wells(sample))
        if deviation.kind == DROPPED:
            require(not deviation.detail, f'a dropped sample goes into no well. For one well, write "{MISSED}".')
            require(now, f"{name} is in no pool of this round, so it cannot be dropped.")
            now.clear()
            return deviation
        well = self.wells.find(deviation.detail, among=now if deviation.kind == MISSED else ())
        require(
            well not in self._spilled,
            f"{self.wells.name(well)} was spilled, and counts as empty. If it was made again, take the spill back.",
        )
        if deviation.kind == MISSED:
            own = listing(map(self.wells.name, now)) or "none"
            require(well in now, f"{name} does not go into {self.wells.name(well)}. Its wells are: {own}.")
            now.remove(well)
        else:
            require(well not in now, f"{name} goes into {self.wells.name(well)} already.")
            now.append(well)
        return replace(deviation, detail=self.wells.name(well))

    def _close(self, sample: int, name: str) -> None:
        by_round = [*(each.closed for each in self.planned.earlier), self.closed]
        for number, closed in enumerate(by_round, start=1):
            require(sample not in closed, f"{name} was closed already, in round {number}.")
        letters = [own[sample] for last in self.planned.earlier[-1:] for own in last.calls.values()]
        calls = listing(distinct(CALLS_BY_LETTER[letter.lower()] for letter in letters))
        is_final = letters and all(map(str.isupper, letters))
        require(not is_final, f"{name} has its final call already ({calls}), so there is nothing to close.")
        self.closed.add(sample)

    def _spill(self, deviation: Deviation) -> Deviation:
        """On the sheet, what was spilled may stand in either column."""
        require(
            not (deviation.sample and deviation.detail),
            f'a spill names no sample. For one that did not reach a well, write "{MISSED}".',
        )
        text = deviation.detail or deviation.sample
        spill = SpillNames(self.planned).find(text, is_a_sample=self.ids.knows(text))
        lost = self._lost_in(spill)
        is_news = lost or not self._spilled.issuperset(spill.wells)
        require(is_news, f"all of {spill.name} is recorded as lost already.")
        for sample, well in lost:
            self.changed.setdefault(sample, self.planned_wells(sample)).remove(well)
        self._spilled.update(spill.wells)
        return replace(deviation, sample="", detail=spill.name)

    def _lost_in(self, spill: Spill) -> list[tuple[int, Well]]:
        """Each sample with each well that it is in now, and is not after the spill."""
        wells, samples = set(spill.wells), {self._listed[sample] for sample in spill.samples}
        moves = {(self._listed[t.sample], Well(t.plate, t.well, t.pool)) for t in spill.transfers}
        standing = [(sample, well) for sample in {*self.rows, *self.changed} for well in self.wells_now(sample)]
        vacated = {well for _, well in moves.difference(standing)}
        foreign = [well for sample, well in standing if well in vacated and well not in self.planned_wells(sample)]
        require(
            not foreign,
            f"another tube is recorded in {listing(map(self.wells.name, distinct(foreign)))}, and {spill.name} may "
            "have carried it. Take that back, record the spill, and then record the wrong tube again.",
        )
        return [
            (sample, well) for sample, well in standing if well in wells or sample in samples or (sample, well) in moves
        ]
