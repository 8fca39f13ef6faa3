"""Every well that each sample was in, over all rounds."""

from collections.abc import Sequence
from typing import NamedTuple

from poolkit.core.arrays import rows_of
from poolkit.core.round_log import WellRead
from poolkit.core.run import Round


class HistoryRow(NamedTuple):
    """One sample in one well, for one target."""

    sample: str
    round: int
    pool: str
    pool_size: int
    plate: int
    well: str
    target: str
    value: float | None
    outcome: str


def histories(rounds: Sequence[Round]) -> dict[str, list[HistoryRow]]:
    """Each sample's rows, in the order of the rounds. The pools are as they were really pipetted."""
    rows: dict[str, list[HistoryRow]] = {sample: [] for sample in rounds[0].design.samples}
    for number, finished in enumerate(rounds, start=1):
        design = finished.design
        reads: dict[str, list[WellRead]] = {}
        for read in finished.log.reads:
            reads.setdefault(read.pool, []).append(read)
        for pool, members in zip(design.pools, rows_of(design.matrix.T), strict=True):
            for read in reads.get(pool, ()):
                cells = number, pool, len(members), read.plate, read.well, read.target, read.value, read.outcome
                for sample in map(design.samples.__getitem__, members):
                    rows[sample].append(HistoryRow(sample, *cells))
    return rows
