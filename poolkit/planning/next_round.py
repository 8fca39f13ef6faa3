"""The pools of a retest round. `retest` lays them out, and simulations play them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, as_matrix, pool_sizes, pools_among, splits
from poolkit.core.constructions import Request
from poolkit.core.design import Design
from poolkit.core.protocol import AUTO, INDIVIDUAL, POOLED, LabProtocol
from poolkit.decoding.evidence import Evidence
from poolkit.planning.search.by_prevalence import USUAL_LARGEST_POOL, USUAL_ROUNDS, Search
from poolkit.planning.search.offers import ConstructionSet
from poolkit.planning.stages import follow_up, known_helpers
from poolkit.registry.assay import Assay
from poolkit.theory.information import entropy_limit

_LIKELY = 0.3
"""A sample this likely to be positive is always tested alone."""
_WORTH_A_ROUND = (0.5, 8)
"""Re-pooling may need yet another round, so by default it has to halve the tests and save this many."""
_LAST_POOLED_ROUND = 2
"""By default, later rounds test samples alone, so that a run ends with its third."""
_PINNED_DOWN = 0.99
_OVER_ENTROPY = 1.2
"""Two rounds that halve the tests need at least this many times the entropy limit."""
_CARE = 0.1
"""A retest is small, so a rough comparison of its designs is right to within a test."""


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Where a run stands after a round. Matrices and indices are over the first round's samples."""

    first: Matrix
    last: Matrix
    stages: tuple[str, ...]
    """Those that the design has left."""
    rounds: int
    """Those in which any pool was tested."""
    untested: Sequence[int] = ()
    """The last round's pools that were on a void plate, or on one that was not run."""
    open: Array
    known: Array
    """The positives."""
    secure: Array
    """By sample: its call is final, or it was tested alone."""
    chances: Array
    alone: Array
    """By sample: it must not be pooled again."""
    protocol: LabProtocol


@dataclass(frozen=True)
class NextRound:
    """A retest round's pools, over the first round's samples. `helpers` are known positives added to each pool."""

    matrix: Matrix
    helpers: Array
    name: str
    stages: tuple[str, ...]
    """Those that are left after it."""


def missed_by_a_retest(evidence: Evidence) -> Array:
    """The samples of retest wells that showed nothing. If one of them is positive, it is too weak to be pooled."""
    return np.asarray(pools_among(evidence.matrix, evidence.later & (evidence.outcome == 0)) > 0)


def kept_apart(design: Design, protocol: LabProtocol) -> Array:
    """Whether new pools could mix each sample with one that --keep-apart or --within keeps it from."""
    if protocol.within:
        return np.ones(len(design.samples), bool)
    kinds = design.columns.get(design.kept_apart) if design.kept_apart else None
    return np.array([bool(kind.strip()) for kind in kinds or [""] * len(design.samples)])


def _repooled(standing: Standing, assay: Assay, strategy: str) -> tuple[Matrix, str] | None:
    """Named pools for the unlikely open samples, if they beat testing alone; for "auto", by a wide margin."""
    if assay.clean.least > 1 or (strategy == AUTO and standing.rounds >= _LAST_POOLED_ROUND):
        return None
    open_, chances = standing.open, standing.chances
    unlikely = open_[(chances[open_] < _LIKELY) & ~standing.alone[open_]]
    share, saving = _WORTH_A_ROUND
    affordable = len(unlikely) if strategy == POOLED else min(share * len(unlikely), len(unlikely) - saving)
    if len(unlikely) < 3 or affordable < 1:
        return None
    rate = float(max(chances[unlikely].mean(), 0.2 / len(unlikely)))
    fewest = entropy_limit(len(unlikely), rate, len(assay.outcomes))
    if fewest * (_OVER_ENTROPY if strategy == AUTO else 1) > affordable:
        return None  # no design at all needs so few tests
    largest = min(USUAL_LARGEST_POOL, max(int(pool_sizes(standing.first).max()), 2))
    request = Request(
        samples=len(unlikely),
        model=assay.clean,
        prevalence=rate,
        max_pool_size=min(largest, standing.protocol.max_pool_size or largest),
        max_splits=standing.protocol.max_splits,
    )
    best = Search(ConstructionSet(), request, assay, USUAL_ROUNDS, _CARE, affordable).cheapest_of_each()[0]
    if best.rounds == 1 or best.performance.tests > affordable:
        return None
    entries = best.fitting.matrix.tocoo()
    matrix = sparse.coo_array((entries.data, (unlikely[entries.row], entries.col)), (len(chances), entries.shape[1]))
    return as_matrix(matrix), f"re-pooled: {best.fitting.name}"


def _repeated(standing: Standing) -> Matrix:
    """The pools that were never tested, once more, with those of their members that are still open."""
    last_allowed = standing.rounds + 1 >= (standing.protocol.max_rounds or np.inf)
    is_open = np.isin(np.arange(standing.last.shape[0]), () if last_allowed else standing.open)
    pools = as_matrix(standing.last[:, list(standing.untested)].multiply(is_open[:, None]))
    return pools[:, np.flatnonzero(pool_sizes(pools) > 1)]


def _may_fall(standing: Standing, assay: Assay) -> Array:
    """The positives that the retests could put in doubt. The round that is meant to end a run takes them too.

    They stand last, as a weak sample beside a strong one looks like carry-over. One that numbers pin down is left out.
    """
    open_to_doubt = standing.known[~standing.secure[standing.known]]
    return open_to_doubt[standing.chances[open_to_doubt] < _PINNED_DOWN] if assay.quantitative else open_to_doubt


def next_round(standing: Standing, assay: Assay) -> NextRound:
    """Repeat void pools, and follow the design's stages; past those, pool again where it pays, or test alone."""
    repeated = _repeated(standing)
    parts, left = [repeated], standing.open[splits(repeated)[standing.open] == 0]
    if not len(left):
        return NextRound(repeated, np.zeros(0, np.int64), "the untested pools again", standing.stages)
    helpers = known_helpers(standing.known, assay.clean)
    strategy = standing.protocol.strategy_in(standing.rounds + 1)
    stages = standing.stages if strategy != INDIVIDUAL else ()
    name = "the next stage of the design" if stages else "individual tests"
    if strategy != INDIVIDUAL and not stages and (pooled := _repooled(replace(standing, open=left), assay, strategy)):
        matrix, name = pooled
        parts.append(matrix)
        left = left[splits(matrix)[left] == 0]
    if standing.rounds >= _LAST_POOLED_ROUND and not stages and not len(helpers):
        left = np.concatenate([left, _may_fall(standing, assay)])
    if len(left):
        parts.append(follow_up(standing.last, left, helpers, stages, assay.clean, standing.protocol))
    if repeated.nnz:
        name += ", and the untested pools again"
    return NextRound(as_matrix(sparse.hstack(parts)), helpers, name, stages[1:])
