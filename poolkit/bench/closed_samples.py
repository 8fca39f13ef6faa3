"""What is still to be pipetted of the samples that are closed."""

from poolkit.core.run import Run, Transfer, first_design, pools_of_closed_samples


def closed_ids(run: Run) -> set[str]:
    """The samples that this round's deviations close."""
    return {first_design(run).samples[index] for index in run.closed}


def transfers_to_make(run: Run) -> list[Transfer]:
    """Without the retests of closed samples alone. In a shared pool decoding counts on one, until it is dropped."""
    needless = pools_of_closed_samples(run) if run.earlier else set()
    return [each for each in run.transfers() if each.pool not in needless]
