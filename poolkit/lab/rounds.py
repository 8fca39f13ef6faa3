"""`retest`: the next round for the samples that are still open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, as_matrix, pool_sizes, splits
from poolkit.core.constructions import Request
from poolkit.core.design import Design, numbered
from poolkit.core.errors import require
from poolkit.core.result import Result
from poolkit.core.run import Round, Run, first_design, wells_of_pools
from poolkit.core.words import listing
from poolkit.lab.history import over_all_samples
from poolkit.lab.layout import NO_SAVING, lay_out
from poolkit.planning.by_prevalence import USUAL_LARGEST_POOL, cheapest_of_each
from poolkit.planning.designing import USUAL_ROUNDS
from poolkit.planning.offers import Panel
from poolkit.planning.stages import follow_up
from poolkit.registry.assay import Assay, make_assay

STRATEGIES = ("auto", "individual", "pooled")
_LIKELY = 0.3
"""A sample this likely to be positive is always tested alone."""
_WORTH_A_ROUND = (0.5, 8)
"""Re-pooling may need yet another round, so by default it has to halve the tests and save this many."""


def _repooled(
    chances: Array, open_: Array, assay: Assay, largest: int, insist: bool
) -> tuple[Matrix, Array, str] | None:
    """Pools for the unlikely open samples, over all samples, with the samples that they cover; None if no cheaper."""
    unlikely = open_[chances[open_] < _LIKELY]
    if len(unlikely) < 3 or assay.clean.least > 1:
        return None
    rate = float(max(chances[unlikely].mean(), 0.2 / len(unlikely)))
    request = Request(samples=len(unlikely), model=assay.clean, prevalence=rate, max_pool_size=largest)
    best = cheapest_of_each(Panel(), request, assay, USUAL_ROUNDS)[0]
    tests, (share, saving) = best.performance.tests, _WORTH_A_ROUND
    if best.rounds == 1 or not (insist or tests <= min(share * len(unlikely), len(unlikely) - saving)):
        return None
    entries = best.fitting.matrix.tocoo()
    matrix = sparse.coo_array((entries.data, (unlikely[entries.row], entries.col)), (len(chances), entries.shape[1]))
    return matrix, unlikely, best.fitting.name


def retest(result: Result, *, strategy: str = "auto", plate: int | None = None, replicates: int | None = None) -> Run:
    """Lay out the next round for the open samples, carrying all evidence so far.

    "auto" follows the design's own stages, and otherwise re-pools where that is much cheaper than testing alone.
    "pooled" re-pools wherever it is cheaper at all, and "individual" never does.
    """
    require(strategy in STRATEGIES, f'--strategy is {listing(STRATEGIES, last="or")}, not "{strategy}".', "strategy")
    require(result.retests, "Every sample has its call, so there is nothing to retest.")
    run, first = result.run, first_design(result.run)
    model, noise, prevalence = result._settings
    assay, open_ = make_assay(model, noise), np.array(result._open)
    last = over_all_samples(run.design, first)
    positives = np.setdiff1d(np.flatnonzero(np.array(result._table["call"]) == "positive"), open_)
    stages = run.design.stages if strategy != "individual" else ()

    parts, name = [], "the next stage of the design" if stages else "individual tests"
    if strategy != "individual" and not stages:
        largest = min(USUAL_LARGEST_POOL, max(int(pool_sizes(first.matrix).max()), 2))
        if pooled := _repooled(np.array(result._table["probability"]), open_, assay, largest, strategy == "pooled"):
            parts, open_, name = [pooled[0]], np.setdiff1d(open_, pooled[1]), f"re-pooled: {pooled[2]}"
    if len(open_):
        parts.append(follow_up(last, open_, positives, stages, assay.clean))
    matrix = as_matrix(sparse.hstack(parts))
    rows, number = np.flatnonzero(splits(matrix)).tolist(), len(run.earlier) + 2
    if "well" not in first.columns:
        first = lay_out(first).design
    design = Design(
        samples=tuple(first.samples[row] for row in rows),
        pools=numbered(f"R{number}P", matrix.shape[1], 2),
        matrix=matrix[rows],
        columns={key: tuple(first.columns[key][row] for row in rows) for key in ("plate", "well")},
        construction=name,
        model=model,
        noise=noise,
        prevalence=prevalence,
        stages=stages[1:],
        seed=first.seed,
    )
    pairs = sum(well.control == "positive" and well.plate == 1 for well in run.wells)
    copies = max(1, *map(len, wells_of_pools(run).values())) if replicates is None else replicates
    laid_out = lay_out(
        design, plate=plate or run.plate, replicates=copies, controls=pairs or None, sample_plate=run.sample_plate
    )
    earlier = (*run.earlier, Round(run.design if run.earlier else first, result._observations))
    warnings = tuple(note for note in laid_out.warnings if not note.startswith(NO_SAVING))
    return replace(laid_out, earlier=earlier, warnings=warnings)
