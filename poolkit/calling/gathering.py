"""All rounds' observations as one body of evidence about the original samples."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from poolkit.calling.plate_models import models_of_wells
from poolkit.core.arrays import Array, Matrix, as_matrix
from poolkit.core.design import Design
from poolkit.core.errors import PoolkitError, require
from poolkit.core.models import QuantitativeModel, reads_controls
from poolkit.core.run import HELPER, ROLE, Observation, Round
from poolkit.core.text.words import listing
from poolkit.decoding.conflicts import conflicting_wells
from poolkit.decoding.evidence import Evidence, ReadRound, join_rounds
from poolkit.registry.assay import Assay


def over_all_samples(design: Design, first: Design) -> Matrix:
    """A later round's matrix with a row for each of the first round's samples."""
    if design.samples == first.samples:
        return design.matrix
    index = {sample: row for row, sample in enumerate(first.samples)}
    rows = np.array([index[sample] for sample in design.samples])
    entries = design.matrix.tocoo()
    return as_matrix(
        sparse.coo_array((entries.data, (rows[entries.row], entries.col)), (len(index), len(design.pools)))
    )


def _read_round(number: int, each: Round, first: Design, own: list[Observation], assay: Assay) -> ReadRound:
    """Numbers of another scale than the model's count as yes or no."""
    outcomes = {word: index for index, word in enumerate(assay.outcomes)}
    foreign = sorted({observation.outcome for observation in own} - set(outcomes))
    require(not foreign, f"Round {number} has the outcome {listing(foreign)}, which this model lacks.", "model")
    column = {pool: index for index, pool in enumerate(each.design.pools)}
    roles = each.design.columns.get(ROLE, ()) if number > 1 else ()
    helpers = [first.samples.index(each.design.samples[row]) for row, role in enumerate(roles) if role == HELPER]
    scale = assay.quantitative.scale if assay.quantitative else None
    values = [seen.value if seen.scale == scale and not seen.faint else None for seen in own]
    return ReadRound(
        pools=over_all_samples(each.design, first),
        pool=np.array([column[observation.pool] for observation in own], np.int64),
        outcome=np.array([outcomes[observation.outcome] for observation in own], np.int64),
        value=np.array(values, float),
        faint=np.array([observation.faint for observation in own], bool),
        helpers=np.array(helpers, np.int64),
        untested=[column[pool] for pool in each.untested],
    )


def _on_plates(evidence: Evidence, fitted: Sequence[QuantitativeModel | None], model: QuantitativeModel) -> Evidence:
    """Give each well its plate's model. One whose plate has no scale says only detected or not."""
    first = next((each for each in fitted if each), model)
    has_scale = np.array([each is not None for each in fitted], bool)
    models = np.array([each or first for each in fitted], object)
    return replace(evidence, value=np.where(has_scale, evidence.value, np.nan), models=models)


def gather(rounds: Sequence[Round], target: str, assay: Assay) -> tuple[Evidence, list[Observation]]:
    """One target's evidence, from the rounds that ran it, and the observation behind each of its wells."""
    kept: list[Observation] = []
    read = []
    model = assay.quantitative
    fitted: list[QuantitativeModel | None] = []
    for number, each in enumerate(rounds, start=1):
        if number == 1 or target in each.panel:
            own = [seen for seen in each.observations if seen.pool and seen.target == target]
            read.append(_read_round(number, each, rounds[0].design, own, assay))
            kept += own
            if model and reads_controls(model):
                fitted += models_of_wells(model, rounds, number - 1, target)
    evidence = join_rounds(read)
    return _on_plates(evidence, fitted, model) if model and fitted else evidence, kept


def impossible_readings(
    evidence: Evidence, observations: Sequence[Observation], assay: Assay, samples: Array
) -> PoolkitError:
    """The error for readings that no set of positives gives. It names the pools that the nearest set gets wrong."""
    wells = conflicting_wells(evidence, assay.noisy, samples)
    named = []
    for well in wells:
        seen = observations[well]
        named.append(f"{seen.pool} ({seen.where}, {seen.word})" if seen.where else f"{seen.pool} ({seen.word})")
    return PoolkitError(
        f"No set of positive samples explains the readings under the noise {assay.noise_text}. The conflict is at "
        f"{listing(named, 12)}. Check these pools, or allow for pool errors with --noise errors.",
        "noise",
    )
