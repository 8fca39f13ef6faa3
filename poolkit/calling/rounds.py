"""`retest`: the next round for the samples that are still open."""

from dataclasses import replace
from typing import Any

import numpy as np

from poolkit.bench.layout import NO_SAVING, lay_out
from poolkit.calling.gathering import gather, over_all_samples
from poolkit.core.arrays import splits
from poolkit.core.design import Design, numbered
from poolkit.core.errors import require
from poolkit.core.protocol import AUTO, INDIVIDUAL
from poolkit.core.result import Result
from poolkit.core.run import HELPER, ROLE, Run, first_design, wells_of_pools
from poolkit.core.text.words import distinct
from poolkit.planning.next_round import Standing, kept_apart, missed_by_a_retest, next_round
from poolkit.registry.assay import Assay, make_assay
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import DefaultText, settings_for

_AS_STATED = DefaultText(AUTO)


def _standing(result: Result, first: Design, assay: Assay, strategy: str | None) -> Standing:
    last = result.handover
    protocol = replace(last.protocol, strategy=strategy) if strategy else last.protocol
    untested = () if strategy == INDIVIDUAL else last.round.untested
    rounds = result.rounds
    targets = distinct(name for each in rounds for name in each.panel)
    evidence = [gather(rounds, target, assay)[0] for target in targets]
    missed = list(map(missed_by_a_retest, evidence))
    design = result.run.design
    dropped = [design.samples[row] for row in np.flatnonzero(splits(design.matrix) == 0)]
    return Standing(
        first=first.matrix,
        last=over_all_samples(design, first),
        stages=design.stages,
        rounds=sum(len(each.untested) < len(each.design.pools) for each in rounds),
        untested=np.flatnonzero(np.isin(design.pools, untested)).tolist(),
        open=last.open,
        known=last.known,
        secure=last.final | np.any([each.own_tests > 0 for each in evidence], axis=0),
        chances=last.chances,
        alone=np.any(missed, axis=0) | kept_apart(first, protocol) | np.isin(first.samples, dropped),
        protocol=protocol,
    )


def _first_on_plates(result: Result) -> Design:
    first = first_design(result.run)
    return first if "well" in first.columns else lay_out(first).design


def _read_as_before(result: Result, design: Design) -> Design:
    """A retest's design with the assay and the protocol of the round before."""
    last, before = result.handover, result.run.design
    return replace(
        design,
        model=last.model,
        noise=last.noise,
        prevalence=last.prevalence,
        seed=before.seed,
        routine=before.routine,
        protocol=last.protocol,
    )


def carried_on(result: Result, run: Run) -> Run:
    """A retest round with all evidence and settings so far."""
    last, earlier = result.handover, result.run.earlier
    finished = last.round if earlier else replace(last.round, design=_first_on_plates(result))
    design = _read_as_before(result, run.design)
    return replace(run, design=design, earlier=(*earlier, finished), settings=last.settings, name=result.run.name)


def retest_design(result: Result, strategy: str | None = None) -> Design:
    """The next round's pools. `strategy` overrules the protocol's."""
    run, last, first = result.run, result.handover, _first_on_plates(result)
    assay = make_assay(last.model, last.noise)
    coming = next_round(_standing(result, first, assay, strategy), assay)
    matrix, helpers, name = coming.matrix, coming.helpers, coming.name
    rows = np.flatnonzero(splits(matrix)).tolist()
    columns = {key: tuple(first.columns[key][row] for row in rows) for key in ("plate", "well")}
    if len(helpers):
        columns[ROLE] = tuple(HELPER if row in helpers else "" for row in rows)
    design = Design(
        samples=tuple(first.samples[row] for row in rows),
        pools=numbered(f"R{len(run.earlier) + 2}P", matrix.shape[1], 2),
        matrix=matrix[rows],
        columns=columns,
        construction=name,
        stages=coming.stages,
    )
    return _read_as_before(result, design)


@documents_options
def retest(
    result: Result, *, strategy: str = _AS_STATED, plate: int | str | None = None, replicates: int | None = None
) -> Run:
    """Lay out the next round for the samples that are still open, with all evidence and settings so far.

    Parameters:
        result: What `decode` gave for the latest round.
        strategy: For this round only: "auto", "individual" or "pooled". Default: the design's, or else "auto".
        plate: The pool plates' wells, or a rack such as "3x5". Default: as before.
        replicates: The wells for each pool. Default: as before.
        {options}

    Returns:
        The Run of the next round. Decoding it gives the calls for all the original samples.

    Example:
        >>> import poolkit
        >>> design = poolkit.make_design(8, prevalence=0.05, construction="dorfman:size=4")
        >>> poolkit.retest(poolkit.decode(design, {"P01": "positive", "P02": "negative"}))
        <Run: round 2, 4 samples, 6 wells>
    """
    settings = settings_for(locals(), result.run)
    require(result.retests, "Every sample has its call, so there is nothing to retest.")
    run = result.run
    pairs = sum(well.control == "positive" and well.plate == 1 for well in run.wells)
    copies = max(1, *map(len, wells_of_pools(run.planned or run).values()))
    same_plate = not settings.is_given("plate") or settings["plate"] == run.plate
    as_before: dict[str, Any] = {"plate": run.plate, "replicates": copies, "controls": pairs or None}
    laid_out = lay_out(
        retest_design(result, settings["strategy"] if settings.is_given("strategy") else None),
        **(as_before | settings.stated(*as_before)),
        sample_plate=run.sample_plate,
        sample_volume=run.sample_volume,
        well_volume=run.well_volume if same_plate else None,
        name=run.name,
    )
    warnings = tuple(note for note in laid_out.warnings if not note.startswith(NO_SAVING))
    return carried_on(result, replace(laid_out, warnings=warnings))
