"""Reading a round in which samples were closed."""

from collections.abc import Sequence
from dataclasses import replace

from poolkit.calling.interpretation import Interpretation, interpret
from poolkit.core.errors import PoolkitError
from poolkit.core.readings import Readings
from poolkit.core.round_log import NO_RESULT
from poolkit.core.run import Round, Run, earlier_panel, needs_results, pools_of_closed_samples
from poolkit.registry.assay import Assay
from poolkit.settings.resolver import Settings, for_next_round


def _without_results(run: Run, settings: Settings, warnings: tuple[str, ...]) -> Interpretation:
    return Interpretation(
        round=Round(run.design, (), earlier_panel(run) or ("",), run.deviations, untested=run.design.pools),
        controls=(),
        checks=(),
        void=frozenset(),
        used=settings,
        carried=for_next_round(settings, run.settings),
        cutoffs="",
        has_ct=False,
        warnings=warnings,
    )


def interpret_around_closed(run: Run, files: Sequence[Readings], assay: Assay, settings: Settings) -> Interpretation:
    """A closed sample's own well may be empty: it needs no result, and says nothing if it is quiet."""
    try:
        reading = interpret(run, files, assay, settings)
    except PoolkitError as error:
        if needs_results(run):
            raise
        unread = f"Every sample of this round was closed, so no results were needed. {error}"
        reading = _without_results(run, settings, (unread,) if any(files) else ())
    if not run.closed:
        return reading
    unmade, quiet, log = pools_of_closed_samples(run), assay.outcomes[0], reading.round.log
    heard = tuple(seen for seen in reading.round.observations if seen.pool not in unmade or seen.outcome != quiet)
    reads = tuple(
        replace(read, outcome=NO_RESULT) if read.pool in unmade and read.outcome == quiet else read
        for read in log.reads
    )
    finished = replace(reading.round, observations=heard, closed=run.closed, log=replace(log, reads=reads))
    return replace(reading, round=finished)
