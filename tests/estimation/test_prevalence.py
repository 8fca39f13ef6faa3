"""Estimates of the prevalence."""

import csv

import numpy as np
import pytest

import poolkit
from helpers import NOISES, chance, clean_results, design_of, random_matrix, shared


def test_prevalence_estimates_match_the_reference():
    for row in csv.DictReader(shared("reference/prevalence_estimates.csv").open()):
        counts = list(zip(*(map(int, row[name].split(";")) for name in "mnx"), strict=True))
        for interval, column in (("skew-score", "skew"), ("score", "score"), ("likelihood", "lrt")):
            found = poolkit.prevalence_from_counts(counts, interval=interval)
            expected = [float(row[f"PIR_{name}"]) for name in ("mle", "firth", f"{column}_lo", f"{column}_hi")]
            if not found.estimate:  # the exact limit
                expected[3] = 1 - 0.05 ** (1 / sum(size * pools for size, pools, _ in counts))
            assert [found.estimate, found.firth, found.low, found.high] == pytest.approx(expected, abs=1e-7), row


def test_an_imperfect_assay_is_corrected_for():
    found = poolkit.prevalence_from_counts([(10, 100, 30)], noise="errors:sensitivity=0.9,specificity=0.98")
    assert found.estimate == pytest.approx(1 - ((0.9 - 0.3) / 0.88) ** 0.1)


def test_all_positive_pools_leave_the_upper_limit_open():
    found = poolkit.prevalence_from_counts([(10, 8, 8)])
    assert (found.estimate, found.high, len(found.warnings)) == (1, 1, 1)
    assert 0 < found.low < found.firth < 1


def test_a_dorfman_run_gives_the_estimate_of_its_counts():
    design = poolkit.make_design(168, prevalence=0.02, construction="dorfman:size=7", noise="none")
    found = poolkit.estimate_prevalence(poolkit.decode(design, clean_results(design, ["S001", "S050", "S099"])))
    assert (found.estimate, found.firth) == pytest.approx((1 - (21 / 24) ** (1 / 7), 0.018544223))


def test_overlapping_pools_use_the_likelihood_of_the_whole_run():
    matrix = random_matrix(np.random.default_rng(1), 12, 9, 0.25)
    design = design_of(matrix)
    results = clean_results(design, ["S02", "S09"])
    states = (np.arange(2**12)[:, None] >> np.arange(12)) & 1
    fits = np.prod(
        [
            [chance("agt", NOISES[1], word, k, 9, 9) for k in states @ matrix[:, j]]
            for j, word in enumerate(results.values())
        ],
        axis=0,
    )
    rates, totals = np.linspace(0.001, 0.95, 2000)[:, None], states.sum(axis=1)
    curve = np.log(rates**totals * (1 - rates) ** (12 - totals) @ fits)
    inside = rates[curve > curve.max() - 1.92]
    found = poolkit.estimate_prevalence(poolkit.decode(design, results, noise=NOISES[1]))
    assert (found.estimate, found.low, found.high) == pytest.approx(
        (rates[curve.argmax(), 0], inside.min(), inside.max()), abs=0.003
    )
    assert found.firth is None


def test_fewer_positive_pools_than_false_alarms_still_bound_the_rate():
    found = poolkit.prevalence_from_counts([(10, 500, 0)], noise="errors:sensitivity=1,specificity=0.98")
    # The likelihood is (1 - p) ** 5000 times a constant, and falls to a twentieth at the limit.
    assert (found.low, found.high) == pytest.approx((0, 1 - 0.05 ** (1 / 5000)), rel=1e-3)


@pytest.mark.parametrize("confidence", [0.95, 0.99])
def test_overlapping_pools_that_are_all_negative_get_the_exact_limit(confidence):
    design = poolkit.make_design(60, positives=2)
    result = poolkit.decode(design, clean_results(design, []), noise="none")
    found = poolkit.estimate_prevalence(result, confidence=confidence)
    assert (found.estimate, (1 - found.high) ** 60) == pytest.approx((0, 1 - confidence), rel=0.02)
