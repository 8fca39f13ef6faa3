"""`amend`: the run as it was really pipetted, from the plan and its deviations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from poolkit.bench.deviation_notes import renaming_warnings
from poolkit.bench.layout import on_plates
from poolkit.bench.renaming import Renaming
from poolkit.bench.well_names import WellNames
from poolkit.core.arrays import from_rows, rows_of, splits
from poolkit.core.design import Design, pooled_part
from poolkit.core.deviations import ADDED, CLOSED, DROPPED, MISSED, RENAMED, WRONG_TUBE, Deviation
from poolkit.core.errors import PluginError, PoolkitError, require
from poolkit.core.run import Run, Well, first_design, wells_of_pools
from poolkit.core.text.words import distinct, listing, shorten
from poolkit.registry.assay import assay_without_noise
from poolkit.theory.verification import examine

Pairs = Mapping[str, str] | Iterable[tuple[str, str]]
_FLAGS = {DROPPED: "drop", RENAMED: "rename", MISSED: "missed", ADDED: "added", CLOSED: "close"}


class _Bench:
    """Follows the deviations one after the other. Samples are indices into the first round's list."""

    def __init__(self, planned: Run) -> None:
        self.planned = planned
        self.ids = Renaming(first_design(planned))
        self.wells = WellNames(planned)
        index = {sample: row for row, sample in enumerate(first_design(planned).samples)}
        self.rows = [index[sample] for sample in planned.design.samples]
        self.homes = wells_of_pools(planned)
        self.planned_pools = dict(zip(self.rows, rows_of(planned.design.matrix), strict=True))
        self.changed: dict[int, list[Well]] = {}
        self.closed = set(planned.closed)

    def planned_wells(self, sample: int) -> list[Well]:
        pools = self.planned.design.pools
        return [well for pool in self.planned_pools.get(sample, ()) for well in self.homes[pools[pool]]]

    def wells_now(self, sample: int) -> list[Well]:
        return self.changed.get(sample, self.planned_wells(sample))

    def follow(self, deviation: Deviation) -> Deviation:
        """Take it into account, and give it back with its well in standard form."""
        if deviation.kind == RENAMED:
            self.ids.rename(deviation.sample, deviation.detail)
            return deviation
        sample, name = self.ids.find(deviation.sample), shorten(deviation.sample)
        if deviation.kind == CLOSED:
            self.closed.add(sample)
            return deviation
        now = self.changed.setdefault(sample, self.planned_wells(sample))
        if deviation.kind == DROPPED:
            require(not deviation.detail, f'a dropped sample goes into no well. For one well, write "{MISSED}".')
            require(now, f"{name} is in no pool of this round, so it cannot be dropped.")
            now.clear()
            return deviation
        well = self.wells.find(deviation.detail, among=now if deviation.kind == MISSED else ())
        if deviation.kind == MISSED:
            own = listing(map(self.wells.name, now)) or "none"
            require(well in now, f"{name} does not go into {self.wells.name(well)}. Its wells are: {own}.")
            now.remove(well)
        else:
            require(well not in now, f"{name} goes into {self.wells.name(well)} already.")
            now.append(well)
        return replace(deviation, detail=self.wells.name(well))

    def _changes_by_well(self) -> dict[Well, frozenset[int]]:
        """The samples that each pool well gained or lost."""
        changes: dict[Well, frozenset[int]] = {}
        for sample, now in self.changed.items():
            for well in set(now) ^ set(self.planned_wells(sample)):
                changes[well] = changes.get(well, frozenset()) | {sample}
        return changes

    def as_pipetted(self) -> tuple[Design, tuple[Well, ...]]:
        """The design under the planned ids, and its wells. A replicate that now differs is a pool of its own."""
        design, changes = self.planned.design, self._changes_by_well()
        strays = [sample for sample, now in self.changed.items() if now and sample not in self.planned_pools]
        row_of = {sample: row for row, sample in enumerate([*self.rows, *strays])}
        members, pools, origins = rows_of(design.matrix.T), list(design.pools), list(range(len(design.pools)))
        renamed = {}
        for index, pool in enumerate(design.pools):
            by_well = {well: changes.get(well, frozenset()) for well in self.homes[pool]}
            planned, usual = set(members[index]), min(by_well.values(), key=len)
            members[index] = sorted(planned ^ {row_of[sample] for sample in usual})
            for well, change in by_well.items():
                if change != usual:
                    renamed[well] = replace(well, pool=f"{pool} in {self.wells.name(well)}")
                    pools.append(renamed[well].pool)
                    members.append(sorted(planned ^ {row_of[sample] for sample in change}))
                    origins.append(index)
        real = replace(
            _with_samples(design, first_design(self.planned), strays),
            pools=tuple(pools),
            matrix=from_rows(members, len(row_of)).T.tocsr(),
        )
        if design.multichannel:
            tips = tuple(design.multichannel.tips[index] for index in origins)
            real = replace(real, multichannel=replace(design.multichannel, tips=tips))
        return real, tuple(renamed.get(well, well) for well in self.planned.wells)


def _with_samples(design: Design, first: Design, rows: Sequence[int]) -> Design:
    """A retest's design with more of the first round's samples, which went into it by mistake."""
    blank = ("",) * len(first.samples)
    columns = {
        name: (*cells, *(first.columns.get(name, blank)[row] for row in rows)) for name, cells in design.columns.items()
    }
    return replace(design, samples=(*design.samples, *(first.samples[row] for row in rows)), columns=columns)


def _proven_again(real: Design, planned: Design) -> Design:
    """The design with its guarantee, if that holds for the samples that are still pooled."""
    own = planned.guarantee
    if own is None or (real.matrix.shape == planned.matrix.shape and not (real.matrix != planned.matrix).nnz):
        return real
    pooled = np.flatnonzero(splits(real.matrix))
    try:
        model = assay_without_noise(real.model).clean
    except PluginError:  # without its model, nothing can be proven
        return replace(real, guarantee=None)
    only_dropped = real.pools == planned.pools and not (real.matrix[pooled] != planned.matrix[pooled]).nnz
    if len(pooled) < own.positives:
        return replace(real, guarantee=None)
    if only_dropped and not model.uses_size:  # to such a model, a dropped sample is a negative one
        return real
    found = examine(pooled_part(real).matrix, model, own.positives, own.kind, own.errors)
    return replace(real, guarantee=replace(own, proof=found.method) if found.holds else None)


def deviated(planned: Run, deviations: Sequence[Deviation], places: Sequence[str]) -> Run:
    """The run that these deviations make of a plan. `places` say where each was given, for errors."""
    bench = _Bench(planned)
    followed = []
    for index, (deviation, place) in enumerate(zip(deviations, places, strict=True)):
        try:
            followed.append(bench.follow(deviation))
            if index + 1 == len(deviations) or deviations[index + 1].kind != RENAMED:
                bench.ids.require_distinct()
        except PoolkitError as error:
            raise PoolkitError(f"{place}: {error}", _FLAGS[deviation.kind]) from None
    real, wells = bench.as_pipetted()
    require(real.matrix.nnz, f"{listing(places[-1:])}: no sample is left in any pool.", "drop")
    return replace(
        planned,
        warnings=(*planned.warnings, *renaming_warnings(planned, followed)),
        design=bench.ids.applied_to(_proven_again(real, planned.design)),
        wells=wells,
        earlier=tuple(replace(each, design=bench.ids.applied_to(each.design)) for each in planned.earlier),
        deviations=tuple(followed),
        planned=planned,
        closed=frozenset(bench.closed),
    )


def wrong_tubes(run: Run, pairs: Sequence[tuple[str, str]], note: str) -> list[Deviation]:
    """The missed and added wells, where each pair's second tube was taken for its first, all at the same time."""
    bench = _Bench(run.planned or run)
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


def _pairs(given: Pairs, flag: str, second: str) -> list[tuple[str, str]]:
    pairs = list(given.items() if isinstance(given, Mapping) else given)
    are_pairs = all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs)
    require(are_pairs, f"{flag} takes a list of (id, {second}) pairs, or a mapping.", flag)
    return [(str(sample).strip(), str(detail).strip()) for sample, detail in pairs]


def _with_more(run: Run, new: Sequence[Deviation]) -> Run:
    deviations = [*run.deviations, *new]
    places = [shorten(f"--{_FLAGS[each.kind]} {each.sample} {each.detail}".strip(), 100) for each in deviations]
    planned = replace(run.planned, entered=run.entered, filled=run.filled) if run.planned else run
    return deviated(planned, deviations, places)


def amend(
    run: Run | Design,
    *,
    drop: str | Iterable[str] = (),
    rename: Pairs = (),
    pulled: Pairs = (),
    missed: Pairs = (),
    added: Pairs = (),
    note: str = "",
    close: str | Iterable[str] = (),
) -> Run:
    """Record what really happened at the bench, after any deviations that the run has already.

    Parameters:
        run: The run as it was planned or last amended.
        drop: The ids of samples that went into none of their pools. They are called retest.
        rename: Pairs of a listed id and the true one, or a mapping. This alone changes the earlier rounds too.
        pulled: Pairs of an id and that of the tube that was taken in its place, in this round only. For two tubes that
            changed places, give both pairs in one call. They are recorded as missed and added wells.
        missed: Pairs of an id and a well that it did not go into: "B3", "plate 2 B3" or a pool's id.
        added: Pairs of an id and a well that it also went into.
        note: Why, for the report.
        close: The ids of samples that can have no further test. Unless found positive, they are inconclusive.

    Returns:
        The Run as it was pipetted. Its guarantee is proven again or withdrawn.

    Example:
        >>> import poolkit
        >>> print(poolkit.amend(poolkit.make_design(6, positives=1), drop="S002").deviations[0])
        S002 was dropped: it went into none of its pools.
    """
    run, note = on_plates(run), " ".join(note.split())
    new = [Deviation(RENAMED, *pair, note) for pair in _pairs(rename, "rename", "new id")]
    if pairs := _pairs(pulled, "pulled", "other id"):
        renamed = _with_more(run, new) if new else run
        try:
            new += wrong_tubes(renamed, pairs, note)
        except PoolkitError as error:
            raise PoolkitError(f"--pulled: {error}", "pulled") from None
    new += [Deviation(MISSED, *pair, note) for pair in _pairs(missed, "missed", "well")]
    new += [Deviation(ADDED, *pair, note) for pair in _pairs(added, "added", "well")]
    new += [Deviation(DROPPED, str(each).strip(), note=note) for each in ([drop] if isinstance(drop, str) else drop)]
    new += [Deviation(CLOSED, str(each).strip(), note=note) for each in ([close] if isinstance(close, str) else close)]
    return _with_more(run, new)
