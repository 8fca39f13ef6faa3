"""What is still to be pipetted of the samples that are closed."""

from poolkit.core.arrays import pool_sizes
from poolkit.core.run import Run, Transfer, first_design


def closed_ids(run: Run) -> set[str]:
    """The samples that this round's deviations close."""
    return {first_design(run).samples[index] for index in run.closed}


def transfers_to_make(run: Run) -> list[Transfer]:
    """Without a closed sample's retests of its own. In a shared pool decoding counts on it, until it is dropped."""
    closed = closed_ids(run) if run.earlier else set()
    sizes = dict(zip(run.design.pools, pool_sizes(run.design.matrix), strict=True))
    return [each for each in run.transfers() if each.sample not in closed or sizes[each.pool] > 1]
