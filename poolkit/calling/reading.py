"""One run's round, from the files of the plates that its wells stand on."""

from collections.abc import Sequence
from dataclasses import replace

from poolkit.bench.deviation_notes import GUARANTEE_LOST, lost_guarantee, renaming_warnings
from poolkit.calling.filled_sheet import held_against_sheet
from poolkit.calling.interpretation import Interpretation, interpret
from poolkit.calling.usual_settings import routine_warnings
from poolkit.calling.wrong_files import refuse_earlier_rounds, without_repeats
from poolkit.core.arrays import pool_sizes
from poolkit.core.design import Design
from poolkit.core.errors import PoolkitError
from poolkit.core.readings import Readings
from poolkit.core.round_log import NO_RESULT
from poolkit.core.run import FAINT, Round, Run, earlier_panel, needs_results, pools_of_closed_samples
from poolkit.registry.assay import Assay
from poolkit.settings.resolver import Settings, Source, for_next_round


def _without_results(run: Run, settings: Settings, warnings: tuple[str, ...] = ()) -> Interpretation:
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


def _sizes(design: Design) -> dict[str, int]:
    return dict(zip(design.pools, pool_sizes(design.matrix).tolist(), strict=True))


def _own_share(reading: Interpretation, run: Run, assay: Assay) -> Interpretation:
    """Without other runs' wells. One that also got another run's sample by mistake makes nobody positive."""
    whole, own, quiet = reading.round, _sizes(run.design), assay.outcomes[0]
    mixed = {pool for pool, size in _sizes(whole.design).items() if size > own.get(pool, size)}
    observations = tuple(
        replace(seen, outcome=assay.outcomes[1], faint=True) if seen.pool in mixed and seen.outcome != quiet else seen
        for seen in whole.observations
        if not seen.pool or own.get(seen.pool)
    )
    reads = tuple(
        replace(read, outcome=FAINT) if read.pool in mixed and read.outcome in assay.outcomes[1:] else read
        for read in whole.log.reads
        if read.control or read.pool in own
    )
    finished = replace(
        whole,
        design=run.design,
        observations=observations,
        deviations=run.deviations,
        untested=tuple(pool for pool in whole.untested if pool in own),
        log=replace(whole.log, reads=reads),
    )
    checks = tuple(check for check in reading.checks if not check.pool or check.pool in own)
    return replace(reading, round=finished, checks=checks)


def _around_closed(reading: Interpretation, run: Run, assay: Assay) -> Interpretation:
    """A closed sample's own well may be empty, so it says nothing if it is quiet."""
    unmade, quiet, finished = pools_of_closed_samples(run), assay.outcomes[0], reading.round
    heard = tuple(seen for seen in finished.observations if seen.pool not in unmade or seen.outcome != quiet)
    reads = tuple(
        replace(read, outcome=NO_RESULT) if read.pool in unmade and read.outcome == quiet else read
        for read in finished.log.reads
    )
    finished = replace(finished, observations=heard, closed=run.closed, log=replace(finished.log, reads=reads))
    return replace(reading, round=finished)


def _from_files(run: Run, plates: Run, files: Sequence[Readings], assay: Assay, settings: Settings) -> Interpretation:
    """The plates are checked as a whole, whoever else has wells on them."""
    different, repeats = without_repeats(plates, files)
    refuse_earlier_rounds(plates, different)
    whole = replace(plates, earlier=run.earlier, settings=run.settings)
    try:
        reading = interpret(whole, different, assay, settings)
    except PoolkitError as error:
        if needs_results(plates):
            raise
        unread = f"Every sample of this round was closed, so no results were needed. {error}"
        return _without_results(run, settings, (unread,) if any(files) else ())
    noticed = [*plates.entered.noticed, *settings.layer(Source.FILE).warnings]
    noticed += routine_warnings(settings.files, different, reading.used)
    if lost_guarantee(run):
        noticed.append(GUARANTEE_LOST)
    noticed += renaming_warnings(run, run.deviations)
    notes = (*(note for file in different for note in file.warnings), *repeats, *noticed, *reading.warnings)
    reading = held_against_sheet(whole, different, replace(reading, warnings=notes), assay)
    return reading if plates is run else _own_share(reading, run, assay)


def read_round(run: Run, plates: Run, files: Sequence[Readings], assay: Assay, settings: Settings) -> Interpretation:
    """This round's observations, once the files are known to be this round's. Without files it has none."""
    reading = _from_files(run, plates, files, assay, settings) if files else _without_results(run, settings)
    return _around_closed(reading, run, assay) if run.closed else reading
