"""The pools of a retest round that follow from a design's own scheme."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Array, Matrix, as_matrix, from_rows, pool_sizes, row_keys, rows_of, splits
from poolkit.core.constructions import Request
from poolkit.core.errors import require
from poolkit.core.protocol import LabProtocol
from poolkit.core.text.words import count
from poolkit.planning.search.offers import ConstructionSet
from poolkit.registry.assay import Likelihood
from poolkit.registry.specs import resolve


def stage_matrix(size: int, stages: Sequence[str], model: Likelihood) -> Matrix:
    """How the next stage divides one pool's samples. With no stage left, or nothing to divide, each goes alone."""
    if stages:
        construction = resolve("construction", stages[0])
        offered = ConstructionSet(construction).ask(
            construction, Request(samples=size, model=model, prevalence=1 / (size + 1))
        )
        if offered and pool_sizes(offered[0].matrix).max() < size:
            return offered[0].matrix[:size]
    return as_matrix(sparse.eye_array(size))


def known_helpers(positives: Array, model: Likelihood) -> Array:
    """The known positives that each retest pool needs, for the assay to see one more."""
    require(
        len(positives) >= model.least - 1,
        f"Under this model a sample tested alone always reads {model.outcomes[0]}, so a retest needs "
        f"{count(model.least - 1, 'known positive')} in each pool, and this run has {len(positives)}. "
        "Retest the open samples with a more sensitive assay.",
    )
    return positives[: model.least - 1]


def _within_limits(stage: Matrix, protocol: LabProtocol) -> Matrix:
    """A stage's pools; or, if they break a limit of the lab's, each sample alone."""
    too_large = pool_sizes(stage).max() > (protocol.max_pool_size or np.inf)
    too_many = splits(stage).max() > (protocol.max_splits or np.inf)
    return as_matrix(sparse.eye_array(stage.shape[0])) if too_large or too_many else stage


def follow_up(
    last: Matrix, open_: Array, helpers: Array, stages: Sequence[str], model: Likelihood, protocol: LabProtocol
) -> Matrix:
    """The next round, as a matrix over all samples. `open_` and `helpers` are indices, and `last` the last round."""
    groups: dict[int, list[int]] = {}
    for sample, key in zip(open_.tolist(), row_keys(last[open_]).tolist(), strict=True):
        groups.setdefault(key if stages else 0, []).append(sample)
    sizes = {len(group) for group in groups.values()}
    plans = {size: rows_of(_within_limits(stage_matrix(size, stages, model), protocol).T) for size in sizes}
    pools = []
    for group in groups.values():
        for places in plans[len(group)]:
            members = [group[place] for place in places]
            pools.append(np.array([*helpers, *members]))
    return as_matrix(from_rows(pools, last.shape[0]).T)
