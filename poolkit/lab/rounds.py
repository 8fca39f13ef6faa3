"""`retest`: the next round for the samples that are still open."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, as_matrix, pool_sizes, pools_among, splits
from poolkit.core.constructions import Request
from poolkit.core.design import Design, numbered
from poolkit.core.errors import require
from poolkit.core.result import Result
from poolkit.core.run import HELPER, ROLE, Run, first_design, wells_of_pools
from poolkit.core.words import distinct, listing
from poolkit.lab.history import gather, over_all_samples
from poolkit.lab.layout import NO_SAVING, lay_out
from poolkit.planning.by_prevalence import USUAL_LARGEST_POOL, cheapest_of_each
from poolkit.planning.designing import USUAL_ROUNDS
from poolkit.planning.offers import Panel
from poolkit.planning.stages import follow_up, known_helpers
from poolkit.registry.assay import Assay, make_assay
from poolkit.theory.information import entropy

STRATEGIES = ("auto", "individual", "pooled")
_LIKELY = 0.3
"""A sample this likely to be positive is always tested alone."""
_WORTH_A_ROUND = (0.5, 8)
"""Re-pooling may need yet another round, so by default it has to halve the tests and save this many."""
_LAST_POOLED_ROUND = 3
"""By default, later rounds test samples alone, so that a run ends."""
_CARE = 0.05
"""A retest is small, so a rough comparison of its designs is right to within a test."""


@dataclass(frozen=True)
class _Repooling:
    """New pools, over all samples, for some of the open ones."""

    matrix: Matrix
    samples: Array
    name: str


def _poolable(result: Result, assay: Assay, strategy: str) -> Array:
    """The open samples that new pools might settle: the unlikely ones, unless a retest has missed them already."""
    last = result.handover
    rounds = (*result.run.earlier, last.round)
    if assay.clean.least > 1 or (strategy == "auto" and len(rounds) >= _LAST_POOLED_ROUND):
        return last.open[:0]
    missed = np.zeros(len(last.chances), bool)
    for target in distinct(name for each in rounds for name in each.panel):
        evidence, _ = gather(rounds, target, assay)
        missed |= pools_among(evidence.matrix, evidence.later & (evidence.outcome == 0)) > 0
    return np.asarray(last.open[(last.chances[last.open] < _LIKELY) & ~missed[last.open]])


def _repooled(result: Result, assay: Assay, strategy: str) -> _Repooling | None:
    """None where new pools would be no cheaper than testing alone, or for "auto" not much cheaper."""
    unlikely = _poolable(result, assay, strategy)
    chances = result.handover.chances
    share, saving = _WORTH_A_ROUND
    affordable = len(unlikely) if strategy == "pooled" else min(share * len(unlikely), len(unlikely) - saving)
    if len(unlikely) < 3 or affordable < 1:
        return None
    rate = float(max(chances[unlikely].mean(), 0.2 / len(unlikely)))
    if len(unlikely) * entropy(np.array([rate, 1 - rate])) > affordable * np.log2(len(assay.outcomes)):
        return None  # no design at all needs so few tests
    largest = min(USUAL_LARGEST_POOL, max(int(pool_sizes(first_design(result.run).matrix).max()), 2))
    request = Request(samples=len(unlikely), model=assay.clean, prevalence=rate, max_pool_size=largest)
    best = cheapest_of_each(Panel(), request, assay, USUAL_ROUNDS, _CARE)[0]
    if best.rounds == 1 or best.performance.tests > affordable:
        return None
    entries = best.fitting.matrix.tocoo()
    matrix = sparse.coo_array((entries.data, (unlikely[entries.row], entries.col)), (len(chances), entries.shape[1]))
    return _Repooling(matrix, unlikely, f"re-pooled: {best.fitting.name}")


def _next_design(result: Result, first: Design, strategy: str) -> Design:
    run = result.run
    last = result.handover
    assay = make_assay(last.model, last.noise)
    helpers = known_helpers(last.known, assay.clean)
    stages = run.design.stages if strategy != "individual" else ()
    parts = []
    left = last.open
    name = "the next stage of the design" if stages else "individual tests"
    if strategy != "individual" and not stages and (pooled := _repooled(result, assay, strategy)):
        parts.append(pooled.matrix)
        left = np.setdiff1d(left, pooled.samples)
        name = pooled.name
    if len(left):
        parts.append(follow_up(over_all_samples(run.design, first), left, helpers, stages, assay.clean))
    matrix = as_matrix(sparse.hstack(parts))
    rows = np.flatnonzero(splits(matrix)).tolist()
    columns = {key: tuple(first.columns[key][row] for row in rows) for key in ("plate", "well")}
    if len(helpers):
        columns[ROLE] = tuple(HELPER if row in helpers else "" for row in rows)
    return Design(
        samples=tuple(first.samples[row] for row in rows),
        pools=numbered(f"R{len(run.earlier) + 2}P", matrix.shape[1], 2),
        matrix=matrix[rows],
        columns=columns,
        construction=name,
        model=last.model,
        noise=last.noise,
        prevalence=last.prevalence,
        stages=stages[1:],
        seed=first.seed,
        routine=run.design.routine,
    )


def retest(result: Result, *, strategy: str = "auto", plate: int | None = None, replicates: int | None = None) -> Run:
    """Lay out the next round for the open samples, carrying all evidence and settings so far.

    "auto" follows the design's own stages, and otherwise re-pools where that is much cheaper than testing alone.
    "pooled" re-pools wherever it is cheaper at all, and "individual" never does.
    """
    require(strategy in STRATEGIES, f'--strategy is {listing(STRATEGIES, last="or")}, not "{strategy}".', "strategy")
    require(result.retests, "Every sample has its call, so there is nothing to retest.")
    run = result.run
    first = first_design(run)
    last = result.handover
    if "well" not in first.columns:
        first = lay_out(first).design
    pairs = sum(well.control == "positive" and well.plate == 1 for well in run.wells)
    routine = run.design.routine.options
    copies = routine.get("replicates") or max(1, *map(len, wells_of_pools(run).values()))
    laid_out = lay_out(
        _next_design(result, first, strategy),
        plate=plate or routine.get("plate", run.plate),
        replicates=copies if replicates is None else replicates,
        controls=routine.get("controls", pairs or None),
        sample_plate=run.sample_plate,
    )
    finished = last.round if run.earlier else replace(last.round, design=first)
    warnings = tuple(note for note in laid_out.warnings if not note.startswith(NO_SAVING))
    return replace(laid_out, earlier=(*run.earlier, finished), settings=last.settings, warnings=warnings)
