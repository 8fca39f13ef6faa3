"""Proving that a design is separable or disjunct under a model, or finding a counter-example.

D-separable: no two sets of at most D positives read alike. D-disjunct: moreover, no larger set reads like one of those.
For Boolean and ternary sums these are the paper's definitions. Under other models, larger sets are compared for D + 1
and as many more as is cheap. With E errors, readouts must differ in more than 2E pools.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Matrix, as_matrix, pool_sizes, splits
from poolkit.core.design import Design, pooled_part
from poolkit.core.errors import PluginError, require, require_whole
from poolkit.core.models import ModelSpec
from poolkit.core.plugin_names import DEFAULT_MODEL
from poolkit.core.text.words import count, listing
from poolkit.registry.assay import Likelihood, assay_without_noise
from poolkit.settings.docstrings import documents_options
from poolkit.settings.options import GUARANTEES
from poolkit.settings.resolver import settings_for
from poolkit.theory.budget import affordable, is_limited, is_spent, spend
from poolkit.theory.collisions import Pair, Readouts
from poolkit.theory.covering import doubtful_samples, find_cover

MOST_POSITIVES = 60
_COVER_BUDGET = 1e10
_MOST_SETS = 4e7
_MOST_SETS_WITH_ERRORS = 8e4
_MOST_EXTRAS = 1e9
_MOST_EXTRAS_WITH_ERRORS = 6e9
_MOST_FURTHER_SETS = 2e5
_MOST_DENSE = 2e7
_STEPS_FOR_A_TRANSFER = 200
_SPOT_CHECK = 1e8
"""The steps of a check that cannot end in a proof, while a design is being chosen."""
_FIRST_LOOK = 1e7
"""Above this many steps, half of the samples are compared first: most faulty designs fail there, at little cost."""
_BY_OVERLAP = "a bound on the pools that two samples share"
_ALL_SETS = "a comparison of all "
_AND_LARGER = ", with each other and with every larger set of up to "


@dataclass(frozen=True)
class Finding:
    """Proven (True), refuted by a pair of sets (False) or out of reach (None), and how."""

    holds: bool | None
    method: str
    pair: Pair | None = None


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. `holds` is True if proven, False with a counter-example, and None if not proven."""

    holds: bool | None
    claim: str
    method: str
    counter_example: tuple[tuple[str, ...], tuple[str, ...]] | None = None

    def __str__(self) -> str:
        if self.counter_example:
            one, other = (listing(names, most=MOST_POSITIVES + 1) or "no sample" for names in self.counter_example)
            return f"Counter-example: the design is not {self.claim}.\n  Positive: {one}\n  Or: {other}\n{self.method}."
        if self.holds:
            return f"Proven: the design is {self.claim}.\nMethod: {self.method}."
        return f"The design is not proven to be {self.claim}.\nA proof is out of reach; {self.method}."


def require_guarantee(model: Likelihood, positives: int, guarantee: str, errors: int) -> None:
    """Check that a guarantee can be asked for at all."""
    require_whole(positives, "positives", 1, MOST_POSITIVES)
    require_whole(errors, "errors", 0, 20)
    require(guarantee in GUARANTEES, f'--guarantee is disjunct or separable, not "{guarantee}".', "guarantee")
    require(
        positives >= model.least,
        f"Under this model a pool needs {model.least} positives to show anything, so no design finds "
        f"{count(positives, 'positive')}. A guarantee is possible with --positives {model.least} or more.",
        "positives",
    )


def _outcomes_by_share(matrix: Matrix, model: Likelihood, positives: int) -> tuple[set[int], set[int], set[int]]:
    """The outcomes of pools that hold none, some and every one of the positives."""
    none, some, every = set(), set(), set()
    for size in np.unique(pool_sizes(matrix)).tolist():
        for total in range(positives + 2):
            usual = model.usual(size, total, min(size, total)).tolist()
            none.add(usual[0])
            some.update(usual[1:total])
            every.update(usual[max(total, 1) :])
    return none, some, every


def _as_union(matrix: Matrix, model: Likelihood, positives: int) -> tuple[Matrix, bool] | None:
    """A matrix whose disjunctness under OR proves the design's, and whether the converse holds too."""
    none, some, every = _outcomes_by_share(matrix, model, positives)
    if not none.isdisjoint(some | every):
        return None
    if some.isdisjoint(every) and matrix.shape[0] * matrix.shape[1] <= _MOST_DENSE:
        # A ternary sum is the OR of each bit beside its complement; only the empty set escapes this picture.
        complement = as_matrix(matrix.toarray() == 0)
        return as_matrix(sparse.hstack([matrix, complement])), len(none) + len(some) + len(every) == 3
    return matrix, len(none) == len(some | every) == 1


def _by_covering(matrix: Matrix, model: Likelihood, positives: int, spare: int, budget: float) -> Finding | None:
    """The verdict on disjunctness, where covering can give one."""
    as_union = _as_union(matrix, model, positives)
    if as_union is None:
        return None
    union, can_refute = as_union
    weights = splits(matrix)
    if weights.min() <= spare:
        return Finding(False, "", ((), (int(weights.argmin()),))) if can_refute else None
    budget = min(budget, max(affordable(), _SPOT_CHECK))
    if union is not matrix and not len(doubtful_samples(matrix, positives, spare, budget)):
        return Finding(True, _BY_OVERLAP)  # it holds even where only negative pools are told from the others
    doubtful = doubtful_samples(union, positives, spare, budget)
    if not len(doubtful):
        return Finding(True, _BY_OVERLAP)
    cleared, cover = find_cover(union, doubtful, positives, spare, budget)
    if cover:
        if not can_refute:
            return None
        sample, others = cover
        others = others or ((sample + 1) % matrix.shape[0],)
        return Finding(False, "", (tuple(sorted(others)), tuple(sorted((*others, sample)))))
    if cleared < matrix.shape[0]:
        return Finding(None, f"{cleared:,} of {matrix.shape[0]:,} samples were sampled, each against all sets")
    return Finding(True, "a full cover search")


@dataclass(frozen=True)
class _Enumeration:
    """Going through every set of positives among some of a design's samples."""

    matrix: Matrix
    model: Likelihood
    positives: int
    disjunct: bool
    spare: int
    effort: float

    def _sets(self, samples: int) -> int:
        """How many sets of at most `positives` samples there are."""
        return sum(math.comb(samples, size) for size in range(self.positives + 1))

    def _within_reach(self, samples: int) -> bool:
        pools = self.matrix.shape[1]
        sets = self._sets(samples)
        most = _MOST_SETS_WITH_ERRORS * self.effort**0.5 if self.spare else _MOST_SETS * self.effort
        if sets > most / max(1, pools / 100) or samples * pools > _MOST_DENSE:
            return False
        if self.disjunct and self.spare:
            return sets * math.comb(samples, self.positives + 1) <= _MOST_EXTRAS_WITH_ERRORS * self.effort
        return not self.disjunct or sets * samples <= _MOST_EXTRAS * self.effort

    def _steps_to_hash(self, samples: int, total: int) -> float:
        pools = self.matrix.shape[1]
        smaller = math.comb(samples, total - 1) * (50 * total + (6 + total) * pools)
        return float(smaller + math.comb(samples, total) * (20 + pools / 12))

    def _steps(self, samples: int) -> tuple[float, float]:
        """The work of comparing the covered sets with each other, and then with those of one more positive."""
        pools = self.matrix.shape[1]
        larger = self.positives + 1
        if not self.spare:
            covered = sum(self._steps_to_hash(samples, total) for total in range(1, larger))
            return covered + 20 * samples * pools, self._steps_to_hash(samples, larger) if self.disjunct else 0
        sets = self._sets(samples)
        one_against_all = sets * (1 + pools * len(self.model.outcomes) / 40) + 30 * pools
        return sets * one_against_all / 2, math.comb(samples, larger) * one_against_all if self.disjunct else 0

    def _work(self, samples: int) -> float:
        return sum(self._steps(samples))

    def _reach(self) -> int:
        """How many samples to take. Under a budget, a selection can prove nothing and so is only a spot check."""
        samples = int(self.matrix.shape[0])
        if self._within_reach(samples) and self._work(samples) <= max(affordable(), _SPOT_CHECK):
            return samples
        most_work = _SPOT_CHECK if is_limited() else math.inf
        while samples > 1 and not (self._within_reach(samples) and self._work(samples) <= most_work):
            samples = samples * 9 // 10
        return samples

    def _larger_totals(self, samples: int) -> range:
        """The sizes of the larger sets to compare: D + 1, which the guarantee needs, and as many more as are cheap."""
        covered = self._sets(samples)
        last = self.positives + 1
        work = 0.0
        while last < samples:
            work += math.comb(samples, last + 1) * (1 + covered / 100) if self.spare else math.comb(samples, last)
            if work > _MOST_FURTHER_SETS * self.effort:
                break
            last += 1
        return range(self.positives + 1, last + 1)

    def _pair_among(self, samples: int, larger: range) -> Pair | None:
        """Two sets that read alike, among so many samples picked at random."""
        is_long = samples > 1 and self._work(samples) > _FIRST_LOOK
        if is_long and (pair := self._pair_among(samples // 2, larger[:1])):
            return pair
        chosen = np.sort(np.random.default_rng(0).permutation(self.matrix.shape[0])[:samples])
        readouts = Readouts(self.matrix[chosen].toarray(), pool_sizes(self.matrix), self.model, self.positives)
        among_covered, with_larger = self._steps(samples)
        spend(among_covered)
        pair = readouts.close_pair(self.spare) if self.spare else readouts.equal_pair()
        if pair is None:
            spend(with_larger)
        for total in larger:
            if pair:
                break
            pair = readouts.close_larger(total, self.spare) if self.spare else readouts.equal_larger(total)
        if pair is None:
            return None
        one, other = (tuple(chosen[list(members)].tolist()) for members in pair)
        return one, other

    def finding(self) -> Finding:
        """Go through every set: of all samples where that is within reach, else of a random selection of them."""
        samples, reach = self.matrix.shape[0], self._reach()
        larger = self._larger_totals(reach) if self.disjunct else range(0)
        if pair := self._pair_among(reach, larger):
            return Finding(False, "", pair)
        sets = self._sets(reach)
        if reach < samples:
            return Finding(None, f"{reach:,} of {samples:,} samples were sampled, with all their {sets:,} sets")
        method = f"{_ALL_SETS}{sets:,} sets of positives"
        return Finding(True, f"{method}{_AND_LARGER}{larger[-1]}" if self.disjunct else method)


def examine(matrix: Matrix, model: Likelihood, positives: int, kind: str, errors: int, effort: float = 1) -> Finding:
    """Try the certificates, then the searches. `effort` scales the work allowed."""
    disjunct = kind == "disjunct"
    spare = 2 * errors
    spend(_STEPS_FOR_A_TRANSFER * matrix.nnz)
    covering = _by_covering(matrix, model, positives, spare, _COVER_BUDGET * effort * (1 if disjunct else 0.1))
    if covering and (disjunct or covering.holds or (covering.pair and len(covering.pair[1]) <= positives)):
        return covering
    found = _Enumeration(matrix, model, positives, disjunct, spare, effort).finding()
    if found.holds is None and not disjunct and positives > 1:
        weaker = _by_covering(matrix, model, positives - 1, spare, _COVER_BUDGET * effort * 0.1)
        if weaker and weaker.pair:
            return weaker
    return found


def still_stands(design: Design) -> bool:
    """Whether a design's stored guarantee may be relied on.

    Workbooks of release 1.0.0 can call a design disjunct after comparing each set only with itself plus one sample.
    That is too little for a model that counts, so such a claim is proven again.
    """
    own = design.guarantee
    if own is None:
        return False
    if own.kind != "disjunct" or not own.proof.startswith(_ALL_SETS) or _AND_LARGER in own.proof:
        return True
    try:
        return bool(verify(design).holds)
    except PluginError:  # without its model, nothing can be proven
        return False


def counter_example(
    matrix: Any, positives: int, *, model: ModelSpec = DEFAULT_MODEL, guarantee: str = "disjunct", errors: int = 0
) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """Look for two sets of positives that break a guarantee.

    Parameters:
        matrix: A table of 0 and 1, samples by pools.
        positives: The most positives.
        model: The outcome model.
        guarantee: "disjunct" or "separable".
        errors: The wrong pools to survive.

    Returns:
        The two sets of rows, or None if none was found.

    Example:
        >>> from poolkit import theory
        >>> theory.counter_example([[1, 0], [0, 1]], 1) is None
        True
    """
    clean = assay_without_noise(model).clean
    require_guarantee(clean, positives, guarantee, errors)
    if is_spent():
        return None
    return examine(as_matrix(matrix), clean, positives, guarantee, errors).pair


@documents_options
def verify(
    design: Design,
    *,
    positives: int | None = None,
    guarantee: str | None = None,
    errors: int | None = None,
    model: ModelSpec | None = None,
) -> Verdict:
    """Prove a design's guarantee afresh, or another one.

    Parameters:
        design: The design. What is not given comes from it.
        {options}

    Returns:
        A verdict: `holds` (True, False, or None where a proof is out of reach), `method` and `counter_example`.

    Example:
        >>> import poolkit
        >>> poolkit.verify(poolkit.make_design(12, positives=1), positives=2).holds
        False
    """
    settings = settings_for(locals(), design)
    design, assay = pooled_part(design), assay_without_noise(settings["model"])
    own = design.guarantee
    require(positives is not None or own, "This design states no guarantee. Say which with --positives D.", "positives")
    usual = {"positives": own.positives, "guarantee": own.kind, "errors": own.errors} if own else {}
    claimed: dict[str, Any] = {"guarantee": "disjunct", "errors": 0} | usual | settings.stated()
    positives, guarantee, errors = int(claimed["positives"]), str(claimed["guarantee"]), int(claimed["errors"])
    require_guarantee(assay.clean, positives, guarantee, errors)
    model_name = assay.model_text if len(assay.model_text) < 60 else "its model"
    claim = f"{positives}-{guarantee} under {model_name}"
    if errors:
        claim += f" with {count(errors, 'wrong pool')}"
    if assay.clean.least > 1:
        claim += f" (for {assay.clean.least} or more positives)"
    found = examine(design.matrix, assay.clean, positives, guarantee, errors)
    if found.pair is None:
        return Verdict(found.holds, claim, found.method)
    one, other = (tuple(design.samples[index] for index in members) for members in found.pair)
    how = f"differ in {count(2 * errors, 'pool')} or fewer" if errors else "are the same"
    return Verdict(False, claim, f"The readings of these two cases {how}", (one, other))
