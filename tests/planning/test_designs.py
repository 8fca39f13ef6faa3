"""Constructions and the choice between them."""

import csv
from itertools import combinations

import numpy as np
import pytest

import poolkit
from helpers import meets, shared
from poolkit import PoolkitError, theory
from poolkit_codes import blocks, seeds
from poolkit_codes.common import orbit
from poolkit_codes.fields import field
from poolkit_codes.union_free import words_of


def matrix_of(samples, **request):
    matrix = poolkit.make_design(samples, **request).to_frame().to_numpy()
    assert len(matrix) == samples
    assert matrix.any(axis=0).all()
    assert matrix.any(axis=1).all()
    return matrix


def largest_overlap(matrix):
    shared_pools = matrix.astype(np.float32) @ matrix.T.astype(np.float32)
    np.fill_diagonal(shared_pools, 0)
    return shared_pools.max()


@pytest.mark.slow
@pytest.mark.parametrize("positives", [1, 2, 3, 4])
def test_every_reference_target_is_met(positives):
    for row in csv.DictReader(shared("reference/pool_counts.csv").open()):
        for kind in ("disjunct", "separable") if int(row["positives"]) == positives else ():
            design = poolkit.make_design(int(row["samples"]), positives=positives, guarantee=kind)
            assert len(design.pools) <= min(int(row[f"{kind}_target"]), int(row["disjunct_best_found"])), row
            assert (design.guarantee.kind, design.guarantee.positives) == (kind, positives)


@pytest.mark.parametrize(
    ("samples", "positives", "pools"),
    [
        (384, 2, 30),
        (480, 2, 33),
        (1000, 2, 39),
        (63, 3, 28),
        (96, 3, 35),
        (384, 3, 51),
        (48, 4, 34),
        (116, 4, 50),
        (96, 5, 57),
    ],
)
def test_the_best_designs_are_disjunct_by_their_overlaps(samples, positives, pools):
    matrix = matrix_of(samples, positives=positives)
    assert matrix.shape[1] <= pools
    assert matrix.sum(axis=1).min() > positives * largest_overlap(matrix)


@pytest.mark.parametrize(
    ("model", "kind", "samples", "positives", "pools"),
    [
        ("sgt", "separable", 96, 2, 12),
        ("sgt", "separable", 384, 2, 16),
        ("sgt", "disjunct", 96, 2, 15),
        ("ggt", "separable", 96, 3, 20),
    ],
)
def test_richer_outcomes_pay(model, kind, samples, positives, pools):
    matrix = matrix_of(samples, positives=positives, model=model, guarantee=kind).astype(np.int8)
    assert matrix.shape[1] <= pools
    readouts = [np.zeros((1, matrix.shape[1]), np.int8)]
    for size in range(1, positives + 1):
        counts = matrix[np.array(list(combinations(range(samples), size)))].sum(axis=1, dtype=np.int8)
        readouts.append(np.minimum(counts, 2) if model == "ggt" else np.sign(counts) + (counts == size))
        if kind == "disjunct":  # no other sample agrees with a set wherever its members agree
            agreeing = (counts == size) @ matrix.T.astype(int) + (counts == 0) @ (1 - matrix.T.astype(int))
            assert ((agreeing == (counts % size == 0).sum(axis=1, keepdims=True)).sum(axis=1) == size).all()
    codes = np.concatenate(readouts) @ 3 ** np.arange(matrix.shape[1])
    assert len(np.unique(codes)) == len(codes)


@pytest.mark.parametrize(
    ("construction", "model", "positives", "kind"),
    [
        ("array", "agt", 1, "disjunct"),
        ("array", "agt", 2, "disjunct"),
        ("hypercube", "agt", 1, "disjunct"),
        ("sperner", "agt", 1, "disjunct"),
        ("binary", "agt", 1, "separable"),
        ("base3", "agt", 2, "separable"),
        ("union-free", "agt", 2, "separable"),
        ("steiner", "agt", 3, "disjunct"),
        ("inversive", "agt", 2, "disjunct"),
        ("golay", "agt", 2, "disjunct"),
        ("packing", "agt", 2, "disjunct"),
        ("reed-solomon", "agt", 2, "disjunct"),
        ("reed-solomon:q=4", "ggt:eta1=0,eta2=1", 2, "disjunct"),
        ("shifted-transversal", "agt", 2, "disjunct"),
        ("bch", "sgt", 2, "separable"),
        ("bch", "agt", 2, "separable"),
        ("separating", "sgt", 2, "disjunct"),
        ("search", "agt", 2, "disjunct"),
        ("search", "ggt:eta1=1,eta2=2", 2, "disjunct"),
        ("random", "sgt", 2, "disjunct"),
        ("random", "ggt:eta1=1,eta2=2", 2, "separable"),
        ("lovasz", "sgt", 2, "disjunct"),
        ("lovasz", "sgt", 2, "separable"),
        ("lovasz", "agt", 2, "disjunct"),
    ],
)
def test_each_named_construction_meets_its_guarantee(construction, model, positives, kind):
    samples = 18 if positives > 2 else 26
    matrix = matrix_of(samples, positives=positives, model=model, guarantee=kind, construction=construction)
    assert meets(matrix, model, positives, kind)


def test_random_starts_from_the_best_p_and_the_sufficient_number_of_tests():
    design = poolkit.make_design(500, positives=3, construction="random:extend=false")
    assert len(design.pools) == np.ceil(theory.sufficient_tests(500, 3))
    assert design.to_frame().to_numpy().mean() == pytest.approx(1 - 2 ** (-1 / 3), abs=0.02)
    assert design.guarantee is None


@pytest.mark.parametrize("degree", range(3, 17))
def test_bch_has_distance_five_in_every_field(degree):
    design = poolkit.make_design(2**degree - 1, positives=2, model="sgt", guarantee="separable", construction="bch")
    words = design.matrix @ (1 << np.arange(len(design.pools)))
    assert len(design.pools) <= 2 * degree
    if len(design.pools) == 2 * degree:
        some = np.append(np.random.default_rng(0).permutation(words)[:700], 0)
        sums = (some[:, None] ^ some)[np.triu_indices(len(some), 1)]
        assert len(np.unique(sums)) == len(sums)


@pytest.mark.parametrize("q", [2, 4, 7, 8, 9, 25, 27])
def test_fields_obey_the_field_laws(q):
    gf, (a, b, c) = field(q), np.indices((q, q, q))
    assert np.array_equal(gf.multiply(a, gf.add(b, c)), gf.add(gf.multiply(a, b), gf.multiply(a, c)))
    assert (np.sort(gf.multiply(a, b)[1:, :, 0]) == np.arange(q)).all()


def stored_designs():
    for shape, base in seeds.DIFFERENCE_FAMILIES.items():
        v, k = np.prod(shape), len(base[0])
        yield blocks.difference_family(shape), v * (v - 1) // (k * (k - 1)), 1
    yield from ((blocks.triple_system(v), v * (v - 1) // 6, 1) for v in (7, 9, 13, 15, 49, 51))
    yield from ((orbit(seed.blocks, seed.generators), seed.words, seed.overlap) for seed in seeds.PACKINGS)
    yield from (
        (blocks.punctured_words(23), 253, 3),
        (blocks.punctured_words(47), 4324, 5),
        (blocks.circles(7, 2), 350, 2),
        (blocks.unital(3), 63, 1),
    )


def test_every_stored_seed_grows_into_its_design():
    for found, words, overlap in stored_designs():
        matrix = np.eye(found.max() + 1, dtype=np.int8)[found].sum(axis=1)
        assert (len(matrix), matrix.max(), largest_overlap(matrix)) == (words, 1, overlap)


def all_unions_differ(matrix):
    """Of no, one and two rows."""
    words = np.append(0, matrix.astype(np.int64) @ (1 << np.arange(matrix.shape[1])))
    unions = np.sort(np.concatenate([[0], *(words[:index] | word for index, word in enumerate(words))]))
    return bool(np.diff(unions).all())


def test_every_stored_separable_code_has_a_union_of_its_own_for_each_pair():
    for seed in seeds.SEPARABLE_CODES:
        words = words_of(seed)
        assert (words.shape, words.max()) == ((seed.words, seed.points), 1)
        assert all_unions_differ(words)
    assert not all_unions_differ(np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]]))


def test_each_further_pool_has_a_larger_stored_separable_code():
    assert [seed.points for seed in seeds.SEPARABLE_CODES] == list(range(6, 32))
    assert (np.diff([seed.words for seed in seeds.SEPARABLE_CODES]) > 0).all()


@pytest.mark.parametrize(("samples", "record"), [(45, 12), (96, 17), (384, 23), (1000, 27), (2000, 31)])
def test_separable_designs_for_two_positives_reach_the_records(samples, record):
    """The records that docs/benchmarks.md lists; for 2,000 samples, what a random greedy search reaches."""
    matrix = matrix_of(samples, positives=2, guarantee="separable")
    assert matrix.shape[1] <= record
    assert all_unions_differ(matrix)


def test_separable_pools_do_not_fall_where_one_stored_code_takes_over_from_another():
    sizes = [seed.words + more for seed in seeds.SEPARABLE_CODES if 40 < seed.words < 300 for more in (0, 1)]
    pools = [len(poolkit.make_design(size, positives=2, guarantee="separable").pools) for size in sizes]
    assert pools == sorted(pools)


@pytest.mark.slow
@pytest.mark.parametrize(
    "request_", [{"positives": 1}, {"positives": 2}, {"positives": 3}, {"positives": 2, "max_pool_size": 8}]
)
def test_one_more_sample_never_needs_fewer_pools(request_):
    pools = [len(poolkit.make_design(n, **request_).pools) for n in (*range(3, 75), *range(250, 258))]
    assert pools == sorted(pools)


@pytest.mark.parametrize("seed", range(24))
def test_constraints_hold_together_with_the_guarantee(seed):
    rng = np.random.default_rng(seed)
    samples, positives, errors, largest = (int(rng.integers(*span)) for span in ((8, 26), (1, 3), (0, 2), (2, 9)))
    splits, kind = positives + 2 * errors + int(rng.integers(0, 4)), ("disjunct", "separable")[seed % 2]
    model = ("agt", "sgt", "ggt:eta1=0,eta2=1")[seed % 3]
    matrix = matrix_of(
        samples,
        positives=positives,
        errors=errors,
        max_pool_size=largest,
        max_splits=splits,
        guarantee=kind,
        model=model,
    )
    assert matrix.sum(axis=0).max() <= largest
    assert matrix.sum(axis=1).max() <= splits
    assert meets(matrix, model, positives, kind, errors)


@pytest.mark.slow
@pytest.mark.parametrize("info", poolkit.list_plugins("construction"), ids=lambda info: info.name)
def test_every_construction_keeps_the_limits_or_refuses(info):
    for request in ({"positives": 1}, {"positives": 2}, {"prevalence": 0.03}):
        try:
            matrix = matrix_of(40, construction=info.name, max_pool_size=7, max_splits=4, **request)
        except PoolkitError as error:
            assert "It is possible" in str(error)
        else:
            assert (matrix.sum(axis=0).max() <= 7, matrix.sum(axis=1).max() <= 4) == (True, True)


def test_384_samples_in_pools_of_32_need_at_most_49_even_pools():
    sizes = matrix_of(384, positives=2, max_pool_size=32).sum(axis=0)
    assert len(sizes) <= 49
    assert sizes.max() - sizes.min() <= 1


@pytest.mark.parametrize(
    ("samples", "prevalence", "largest", "target"),
    [
        (96, 0.01, 32, 0.145),
        (96, 0.02, 16, 0.215),
        (384, 0.005, 48, 0.085),
        (384, 0.01, 32, 0.126),
        (384, 0.02, 32, 0.191),
        (384, 0.05, 16, 0.365),
    ],
)
def test_designs_by_prevalence_reach_the_two_round_targets(samples, prevalence, largest, target):
    matrix = matrix_of(samples, prevalence=prevalence, max_pool_size=largest, noise="none").astype(np.float32)
    truth = np.random.default_rng(9).random((20_000, samples)) < prevalence
    suspect = (truth @ matrix == 0) @ matrix.T == 0
    settled = (suspect @ matrix == 1) @ matrix.T > 0
    assert matrix.sum(axis=0).max() <= largest
    assert (matrix.shape[1] + (suspect & ~settled).sum(axis=1).mean()) / samples <= 1.03 * target


def test_a_large_design_by_prevalence_is_sparse_with_pools_of_32():
    design = poolkit.make_design(100_000, prevalence=0.01)
    assert (design.samples[0], design.matrix.sum(axis=0).max()) == ("S000001", 32)
    assert design.matrix.nnz <= 400_000


def test_the_seed_decides_the_design():
    once, again, other = (matrix_of(96, prevalence=0.02, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(once, again)
    assert not np.array_equal(once, other)


@pytest.mark.parametrize(
    ("request_", "way_out"),
    [
        ({"positives": 3, "construction": "bch", "model": "sgt"}, r"without `construction` \(35 pools\)"),
        ({"positives": 1, "errors": 2, "max_splits": 3}, "without `max_splits`"),
        ({"positives": 1, "model": "ggt:eta1=1,eta2=2"}, "positives=2 or more"),
        ({"positives": 2, "construction": "dorfman", "guarantee": "disjunct"}, "without `construction`"),
    ],
)
def test_an_impossible_request_says_what_would_be_possible(request_, way_out):
    with pytest.raises(PoolkitError, match=way_out):
        poolkit.make_design(96, **request_)


def test_a_named_scheme_without_a_guarantee_says_so():
    design = poolkit.make_design(96, positives=2, construction="dorfman")
    assert (design.guarantee, len(design.pools)) == (None, 12)
    assert "no one-round guarantee" in design.warnings[0]
