"""What each well's outcome says about its members, before any probability is worked out."""

from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, members_among, pool_sizes, pools_among
from poolkit.decoding.evidence import Evidence
from poolkit.registry.assay import Assay, Likelihood

_PLAUSIBLE = 0.01
"""A count of positives accounts for a reading that it gives at least this often."""
_MOST_NEEDED = 64
_ROUNDS_OF_SEARCH = 2


@dataclass(frozen=True)
class OwnTests:
    """What the wells that test one sample alone have said, by sample."""

    negative: Array
    """One of them showed nothing."""
    confirms: Array
    """Most of those of its latest round clearly showed it."""
    objects: Array
    """It was tested alone, and that did not confirm it."""


@dataclass(frozen=True)
class Signs:
    """What each well's outcome implies. Every field is by well, except `own`, which is by sample."""

    sighted: Array
    """The model can see a lone positive in a pool of this size."""
    quiet: Array
    """It showed nothing, though a lone positive would usually have shown, noise included."""
    needs: Array
    """The fewest positives that account for its reading: 0 if it showed nothing."""
    own: OwnTests


def _fewest_positives(model: Likelihood, size: int, outcome: int) -> int:
    if outcome <= model.usual(size, 0, 0)[0]:
        return 0
    for positives in range(1, min(size, _MOST_NEEDED) + 1):
        if any(model.likelihood(positives, size, positives + more)[outcome] >= _PLAUSIBLE for more in (0, 1)):
            return positives
    return 1


def _own_tests(evidence: Evidence, shown: Array, telling: Array) -> OwnTests:
    samples = evidence.matrix.shape[0]
    own = (evidence.owner >= 0) & telling
    owner, rounds = evidence.owner[own], evidence.round[own]
    clear = (shown & ~evidence.faint)[own]
    latest = np.full(samples, -1)
    np.maximum.at(latest, owner, rounds)
    votes = np.where(clear, 1, -1) * (rounds == latest[owner])
    confirms = np.bincount(owner, votes, samples) > 0
    negative = np.bincount(owner, ~shown[own], samples) > 0
    return OwnTests(negative, confirms, ((latest >= 0) | evidence.unread_own) & ~confirms)


def read_signs(evidence: Evidence, assay: Assay) -> Signs:
    """Work out what each well's outcome implies under this assay."""
    distinct, kind = np.unique(pool_sizes(evidence.matrix), return_inverse=True)
    sizes = distinct.tolist()
    outcomes = range(len(assay.outcomes))
    sighted = np.array([assay.sees(size, noise=False) for size in sizes], bool)[kind]
    reliable = np.array([assay.sees(size) for size in sizes], bool)[kind]
    fewest = np.array([[_fewest_positives(assay.clean, size, each) for each in outcomes] for size in sizes], int)
    needs = fewest.reshape(len(sizes), len(outcomes))[kind, evidence.outcome]
    own = _own_tests(evidence, needs > 0, sighted | evidence.later)  # a retest adds what the assay needs to see one
    return Signs(sighted, reliable & (evidence.outcome == 0), needs, own)


def stray_wells(evidence: Evidence, signs: Signs) -> Array:
    """Pools that showed something whose source two rounds of single tests, of all their members, did not find.

    By the likelihood alone, each further negative test only passes the suspicion on to the next member.
    """
    matrix, own = evidence.matrix, evidence.owner >= 0
    negative_alone = (pools_among(matrix, own & signs.quiet) > 0) & (pools_among(matrix, own & ~signs.quiet) == 0)
    searches = np.zeros(len(own), int)
    for number in np.unique(evidence.round[own]):
        tested = pools_among(matrix, own & (evidence.round == number)) > 0
        searches += (members_among(matrix, tested) > 0) & (evidence.round < number)
    return np.asarray(
        (signs.needs > 0) & (members_among(matrix, ~negative_alone) == 0) & (searches >= _ROUNDS_OF_SEARCH)
    )
