"""What a run takes from each sample and puts into each well."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from poolkit.plugin import Run
from poolkit_exporters.common import some


class Draw(NamedTuple):
    """A sample that is pipetted."""

    sample: str
    times: int
    holds: float | None
    """µL before the first round, where that is known."""
    earlier: int
    """How often earlier rounds drew from it, if they had as many replicates as this one."""


def draws(run: Run, holds: float | None = None) -> list[Draw]:
    """Each sample that has a transfer. `holds` is what every one of them has now, whatever the run says."""
    times = Counter(transfer.sample for transfer in run.transfers())
    if holds is not None:
        return [Draw(sample, number, holds, 0) for sample, number in times.items()]
    designs = [*(each.design for each in run.earlier), run.design]
    usual = run.sample_volume or run.design.routine.options.get("sample_volume")
    own = {
        sample: float(text)
        for design in designs
        for sample, text in zip(design.samples, design.columns.get("volume", ()), strict=False)
        if text
    }
    replicates = max(Counter(well.pool for well in run.wells if well.pool).values(), default=1)
    earlier: Counter[str] = Counter()
    for design in designs[:-1]:
        earlier.update(dict(zip(design.samples, design.matrix.sum(axis=1).tolist(), strict=True)))
    return [
        Draw(sample, number, own.get(sample, usual), replicates * int(earlier[sample]))
        for sample, number in times.items()
    ]


def lacking(drawn: Iterable[Draw], volume: float, dead: float = 0) -> str:
    """The samples that cannot give `volume` each time and keep `dead`, for a message. Empty if there are none."""
    cases = []
    for each in drawn:
        needs = each.times * volume + dead
        if each.holds is not None and needs > each.holds + 1e-9:
            cases.append(f"{each.sample} (needs {needs:g} µL, has {each.holds:g})")
    return some(cases)


def fullest_pool(run: Run) -> tuple[str, int]:
    """The pool whose well gets the most transfers, and how many."""
    wells = Counter((transfer.pool, transfer.plate, transfer.well) for transfer in run.transfers())
    return next(((pool, number) for (pool, _, _), number in wells.most_common(1)), ("", 0))
