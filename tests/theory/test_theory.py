"""The general computation against the paper's closed forms and the reference values."""

import csv
import json
import math
from itertools import combinations, product
from math import comb, log2

import pytest

from helpers import shared
from poolkit import theory

CASES = [(m, i, p) for m in (2, 3, 6) for i in range(1, m + 1) for p in (0.1, 0.5, 0.83)]


def h(*shares):
    return -sum(x * log2(x) for x in (*shares, 1 - sum(shares)) if x > 1e-15)


def proposition_2(m, i, p, q):
    loss = ((1 - p) ** m + p**m) * h(q)
    if i == m:
        return h(p**m * q, (1 - p) ** m * (1 - q)) - loss
    return (1 - p) ** (m - i) * h((1 - p) ** i * (1 - q)) + p ** (m - i) * h(p**i * q) - loss


def proposition_3(m, i, p, eta1, eta2):
    def up_to(most):
        return sum(comb(i, j) * p**j * (1 - p) ** (i - j) for j in range(min(i, most) + 1))

    weights = [comb(m - i, k) * p**k * (1 - p) ** (m - i - k) for k in range(min(eta2, m - i) + 1)]
    return sum(w * h(up_to(eta1 - k), 1 - up_to(eta2 - k)) for k, w in enumerate(weights))


@pytest.mark.parametrize(("m", "i", "p"), CASES)
def test_mutual_information_equals_the_closed_forms(m, i, p):
    def general(model, noise="none"):
        return pytest.approx(theory.mutual_information(m, i, p, model=model, noise=noise), abs=1e-12)

    agt, q = (1 - p) ** (m - i) * h((1 - p) ** i), 0.75
    assert general("agt") == agt
    assert general("sgt") == (h(p**m, (1 - p) ** m) if i == m else agt + p ** (m - i) * h(p**i))
    assert general("agt", "dilution:q=0.75") == (1 - p) ** (m - i) * h((1 - p) ** i * (1 - q)) - (1 - p) ** m * h(q)
    assert general("sgt", "dilution:q=0.75") == proposition_2(m, i, p, q)
    assert general("sgt", "dilution:q=0") == agt
    for eta1, eta2 in ((0, 1), (1, 1), (1, m - 1)):
        assert general(f"ggt:eta1={eta1},eta2={eta2}") == proposition_3(m, i, p, eta1, eta2)


def test_alpha_and_table_1_match_the_reference():
    for row in csv.DictReader(shared("reference/alpha.csv").open()):
        m, (best, solutions) = int(row["m"]), theory.best_thresholds(int(row["m"]))
        found = theory.alpha(m, model="agt"), theory.alpha(m, model="sgt"), best
        assert found == pytest.approx([float(row[f"alpha_{name}"]) for name in ("agt", "sgt", "ggt")], abs=1.5e-6)
        p, eta1, eta2 = float(row["paper_p"]), int(row["paper_eta1"]), int(row["paper_eta2"])
        mirror = [] if p == 0.5 else [1 - p, m - 1 - eta2, m - 1 - eta1]
        assert [x for each in solutions for x in each] == pytest.approx([p, eta1, eta2, *mirror], abs=1e-3)


@pytest.mark.parametrize(("m", "sgt", "agt"), [(2, 0.32186, 0.07233), (3, 0.19393, 0.04822)])
def test_noisy_alpha_matches_the_checked_values(m, sgt, agt):
    found = [theory.alpha(m, model=model, noise="dilution:q=0.75") for model in ("sgt", "agt")]
    assert found == pytest.approx([sgt, agt], abs=1e-5)


@pytest.mark.parametrize("samples", [50, 10**9])
def test_the_numbers_of_tests_follow_equations_2_and_3(samples):
    information = {i: 0.8 ** (3 - i) * h(0.8**i) for i in (1, 2, 3)}
    sufficient = max(log2(comb(samples - 3, i) * comb(3, i)) / bits for i, bits in information.items())
    necessary = max(log2(comb(samples - 3 + i, i)) / bits for i, bits in information.items())
    assert theory.sufficient_tests(samples, 3, 0.2) == pytest.approx(sufficient)
    assert theory.necessary_tests(samples, 3, 0.2) == pytest.approx(necessary)


def test_ternary_addition_and_inclusion():
    assert theory.ternary_sum((0, 0, 0, 1, 1, 2), (0, 1, 2, 1, 2, 2)) == (0, 2, 2, 1, 2, 2)
    assert theory.is_included((0, 1, 1), (0, 2, 1))
    assert not theory.is_included((0, 2, 1), (0, 1, 1))


def test_the_lemmas_against_a_full_count():
    words = list(product((0, 1), repeat=4))

    def add(a, b):
        return tuple(x if x == y else 2 for x, y in zip(a, b, strict=True))

    fours = [any(add(a, x) == add(*[y for y in rest if y != x]) for x in rest) for a, *rest in combinations(words, 4)]
    threes = [
        any(add(add(a, b), c) == add(a, b) for a, b, c in ((x, y, z), (y, z, x), (z, x, y)))
        for x, y, z in combinations(words, 3)
    ]
    assert theory.lemma2(4) == pytest.approx(sum(fours) / len(fours))
    assert theory.lemma2(3) == pytest.approx(0.171429, abs=1e-6)
    assert sum(threes) / len(threes) < theory.lemma1(4, 2) == pytest.approx(1 - (4096 - 3 * 1296) / (16 * 15 * 14))
    assert theory.lemma1(90, 3) == pytest.approx(theory.lemma1(90, 3, exact=False))


def test_the_theorems_are_the_largest_sizes_that_the_local_lemma_allows():
    for size, group, chance in (
        (theory.theorem1(40, 2), 3, theory.lemma1(40, 2)),
        (theory.theorem2(20), 4, theory.lemma2(20)),
    ):
        allowed = [math.e * chance * (comb(n, group) - comb(n - group, group)) < 1 for n in (size, size + 1)]
        assert allowed == [True, False]
    assert theory.theorem1(200, 2) == pytest.approx(theory.theorem1(200, 2, exact=False), rel=1e-3)
    assert theory.theorem2(20, exact=False) == pytest.approx(0.569 * 1.387**20, rel=0.01)


def test_the_ratio_of_rates_tends_to_two():
    ratios = [theory.disjunct_rate(m) / theory.disjunct_rate(m, symmetric=False) for m in (2, 3, 5, 10)]
    assert ratios == pytest.approx([2.154, 2.069, 2.016, 2.0005], abs=1e-3)


def test_the_coding_bounds_on_paper():
    assert theory.gilbert_varshamov(8) == 12  # 12 * 116 / 6 = 232, and 13 gives 299
    assert theory.sphere_packing(8) == 22  # 1 + 22 + 231 = 254, and 23 gives 277


@pytest.mark.slow
def test_bounds_prints_figures_and_draws_the_plot(cli, tmp_path):
    found = json.loads(cli("bounds --positives 2 --model sgt --pools 30 --plot figure.png --json").stdout)
    assert (found["alpha"], found["p"]) == pytest.approx((0.75, 0.5), abs=1e-5)
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert [len(axes.lines) for axes in theory.plot_alpha(4).axes] == [4, 3]
