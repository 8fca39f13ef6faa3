"""Rates by group, their differences, and the pools that a season needs."""

import csv
import math

import numpy as np
import pandas as pd
import pytest
from rates import coverages

import poolkit
from helpers import shared

Z = 1.959964


def counts(*rows):
    return pd.DataFrame(rows, columns=["site", "size", "pools", "positive"])


def test_a_row_for_each_pool_gives_the_reference_figures():
    reference = list(csv.DictReader(shared("reference/prevalence_estimates.csv").open()))
    rows = []
    for case, row in enumerate(reference):
        for size, pools, positive in zip(*(map(int, row[name].split(";")) for name in "mnx"), strict=True):
            rows += [(case, size, int(pool < positive)) for pool in range(pools)]
    table = pd.DataFrame(rows, columns=["case", "size", "result"]).sample(frac=1, random_state=1)
    for interval, column in (("skew-score", "skew"), ("score", "score"), ("likelihood", "lrt")):
        found = poolkit.estimate_rates(table, by="case", interval=interval)
        names = ("mle", "firth", f"{column}_lo", f"{column}_hi")
        expected = np.array([[float(row[f"PIR_{name}"]) for name in names] for row in reference])
        expected[3, 3] = float(reference[3]["BG2_skew_hi"])  # with no positive pool, the two sources differ

        assert found[["estimate", "firth", "low", "high"]].to_numpy() == pytest.approx(expected, abs=1e-7)


def test_groups_at_either_end_get_one_limit_and_a_note():
    table = counts(("a", 10, 20, 0), ("b", 10, 8, 8), ("c", 10, 3, None), ("d", 10, 10, 1), ("d", 10, 10, 3))
    found = poolkit.estimate_rates(table, by="site", per=1000)
    assert " ".join(found) == "site pools positive_pools individuals estimate firth low high mir note no_result"
    none, every, untested, plain = found.itertuples()
    # Wilson's limit for the pools, taken back to individuals.
    assert (none.estimate, none.low, none.high) == pytest.approx((0, 0, 1000 * (1 - (20 / (20 + Z**2)) ** 0.1)))
    assert (every.estimate, every.high, every.low) == pytest.approx(
        (1000, 1000, 1000 * (1 - (Z**2 / (8 + Z**2)) ** 0.1))
    )
    assert (none.note, every.note) == ("no positive pool: upper limit only", "every pool positive: lower limit only")
    assert (untested.pools, untested.no_result, untested.note) == (0, 3, "no pool has a result")
    assert np.isnan([untested.estimate, untested.high, untested.mir]).all()
    assert (plain.individuals, plain.mir, plain.estimate, plain.note) == (
        200,
        20,
        pytest.approx(1000 * (1 - 0.8**0.1)),
        "",
    )


def test_noise_is_corrected_for_and_leaves_useful_limits_at_the_ends():
    table = counts(("a", 10, 100, 30), ("b", 10, 500, 0), ("c", 10, 500, 500), ("d", 10, 100, 1))
    found = poolkit.estimate_rates(table, by="site", noise="errors:sensitivity=0.9,specificity=0.98")
    assert found["estimate"].tolist() == pytest.approx([1 - (0.6 / 0.88) ** 0.1, 0, 1, 0])
    quiet_at_the_limit = 0.98 * math.exp(-(Z**2) / 2 / 500)
    assert found["high"][1] == pytest.approx(1 - ((quiet_at_the_limit - 0.1) / 0.88) ** 0.1, abs=1e-8)
    positive_at_the_limit = 0.9 * math.exp(-(Z**2) / 2 / 500)
    assert found["low"][2] == pytest.approx(1 - ((0.9 - positive_at_the_limit) / 0.88) ** 0.1)
    assert "false alarms" in found["note"][3]


@pytest.mark.parametrize("noise", ["none", "errors:sensitivity=0.9,specificity=0.99", "dropout:u=0.2"])
def test_intervals_cover_the_rates_and_their_difference(noise):
    assert coverages(np.random.default_rng(1), 600, 40, (0.02, 0.01), noise) == pytest.approx([0.95] * 3, abs=0.025)


def test_the_difference_of_single_tests_is_newcombes():
    """Wilson's limits for 56/70 and 48/80, squared and added on paper."""
    rates = poolkit.estimate_rates(counts(("a", 1, 70, 56), ("b", 1, 80, 48)), by="site", interval="score")
    found = poolkit.compare_rates(rates, "a", "b")
    assert found[["difference", "low", "high"]].iloc[0].tolist() == pytest.approx([0.2, 0.0524, 0.3339], abs=5e-5)


@pytest.fixture(scope="module")
def weekly():
    rows = [(2, "1", 10), (2, "2", 20), (10, "1", 30), (10, "2", 70), (10, "N, E", 5), (11, "2", 50)]
    table = pd.DataFrame(rows, columns=["week", "site", "positive"]).assign(pools=100, size=1)
    return poolkit.estimate_rates(table, by=["week", "site"], per=100)


@pytest.mark.parametrize(
    ("first", "second", "differences"),
    [
        ("site=2", "1", [10, 40, np.nan]),
        ("10,2", "2,1", [60]),
        ({"week": 10}, {"week": 2}, [20, 50, np.nan]),
        ("1", "n, e", [np.nan, 25]),
        ('10,"N, E"', "site=1,week=2", [-5]),
    ],
)
def test_groups_are_compared_within_the_columns_left_open(weekly, first, second, differences):
    found = poolkit.compare_rates(weekly, first, second)
    assert found["difference"].tolist() == pytest.approx(differences, nan_ok=True)
    assert ["has no pools" in note for note in found["note"]] == np.isnan(differences).tolist()


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("1", "2", 'could be "week=2" or "site=2"'),
        ("1", "South", 'no group "South": week has 2, 10 and 11'),
        ("1", "10", "by the same columns"),
        ("1", "site=1", "two different groups"),
        ("11,1", "10,1", 'no pool is in the group "11, 1"'),
    ],
)
def test_an_unclear_comparison_is_refused(weekly, first, second, message):
    with pytest.raises(poolkit.PoolkitError, match=message):
        poolkit.compare_rates(weekly, first, second)


def test_the_pools_to_detect_a_rate_count_no_false_alarm():
    assert poolkit.plan_surveillance(detect=0.01, size=[1, 10])["pools"].tolist() == [299, 30]
    noisy = poolkit.plan_surveillance(detect=0.01, size=10, noise="errors:sensitivity=0.8,specificity=0.9")
    assert noisy["pools"].tolist() == [math.ceil(math.log(0.05) / math.log(1 - 0.8 * (1 - 0.99**10)))]


def test_the_pools_for_a_precision_agree_with_the_variance_of_the_estimate():
    plans = poolkit.plan_surveillance(prevalence=0.02, precision=0.004, size=[1, 25, 50, 5000])
    by_variance = [Z**2 * (1 - 0.98**size) / (size**2 * 0.98 ** (size - 2) * 0.004**2) for size in (1, 25, 50)]
    assert plans["pools"].tolist() == pytest.approx(by_variance, rel=0.03)
    assert plans["recommended"].tolist() == [False, True, False]  # 64 % of the pools of 50 would be positive
