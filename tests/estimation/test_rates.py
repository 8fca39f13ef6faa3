"""Rates by group, their differences, and the pools that a season needs."""

import csv
import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from rates import coverages

import poolkit
from helpers import NOISES, chance, shared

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
        expected[3, 3] = 1 - 0.05 ** (1 / found["individuals"][3])  # with no positive pool, it is the exact limit

        assert found[["estimate", "firth", "low", "high"]].to_numpy() == pytest.approx(expected, abs=1e-7)


def test_groups_at_either_end_get_one_limit_and_a_note():
    table = counts(("a", 10, 20, 0), ("b", 10, 8, 8), ("c", 10, 3, None), ("d", 10, 10, 1), ("d", 10, 10, 3))
    found = poolkit.estimate_rates(table, by="site", per=1000)
    assert " ".join(found) == "site pools positive_pools individuals estimate firth low high mir note no_result"
    none, every, untested, plain = found.itertuples()
    # At each limit, such pools come up one time in twenty.
    assert (none.estimate, none.low, (1 - none.high / 1000) ** 200) == pytest.approx((0, 0, 0.05))
    assert (every.estimate, every.high, (1 - (1 - every.low / 1000) ** 10) ** 8) == pytest.approx((1000, 1000, 0.05))
    assert none.note == "no positive pool: exact one-sided 95 % upper limit only"
    assert every.note == "every pool positive: exact one-sided 95 % lower limit only"
    assert (untested.pools, untested.no_result, untested.note) == (0, 3, "no pool has a result")
    assert np.isnan([untested.estimate, untested.high, untested.mir]).all()
    assert (plain.individuals, plain.mir, plain.estimate, plain.note) == (
        200,
        20,
        pytest.approx(1000 * (1 - 0.8**0.1)),
        "",
    )


@pytest.mark.parametrize("interval", ["skew-score", "score", "likelihood"])
@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.999])
def test_the_one_limit_holds_at_any_level_and_for_any_sizes(interval, confidence):
    rng = np.random.default_rng(1)
    rows = [(site, rng.choice([1, 7, 50, 3000]), rng.integers(1, 30)) for site in rng.integers(0, 25, 50)]
    table = pd.DataFrame(rows, columns=["site", "size", "pools"]).sort_values("site")
    options = {"by": "site", "interval": interval, "confidence": confidence}
    high = poolkit.estimate_rates(table.assign(positive=0), **options)["high"]
    low = poolkit.estimate_rates(table.assign(positive=table["pools"]), **options)["low"]
    for (_, own), most, least in zip(table.groupby("site"), high, low, strict=True):
        assert np.prod((1 - most) ** (own["size"] * own["pools"])) == pytest.approx(1 - confidence, rel=1e-3)
        assert np.prod((1 - (1 - least) ** own["size"]) ** own["pools"]) == pytest.approx(1 - confidence, rel=1e-3)


def test_the_level_reaches_the_interval_the_difference_and_the_plans():
    """Wilson's 90 % limits for 30 of 100, on paper."""
    table = counts(("a", 1, 100, 30), ("b", 1, 100, 30))
    rates = poolkit.estimate_rates(table, by="site", interval="score", confidence=0.9)
    assert rates[["low", "high"]].iloc[0].tolist() == pytest.approx([0.2307, 0.3798], abs=1e-4)
    assert poolkit.compare_rates(rates, "a", "b")["high"][0] == pytest.approx(math.hypot(0.0693, 0.0798), abs=1e-4)
    assert poolkit.plan_surveillance(detect=0.01, size=1, confidence=0.99)["pools"].tolist() == [459]
    plan = poolkit.plan_surveillance(prevalence=0.1, precision=0.01, size=1, confidence=0.9)
    assert plan["pools"][0] == pytest.approx(1.645**2 * 0.09 / 0.01**2, rel=0.01)


def test_noise_is_corrected_for_and_leaves_useful_limits_at_the_ends():
    table = counts(("a", 10, 100, 30), ("b", 10, 500, 0), ("c", 10, 500, 500), ("d", 10, 100, 1))
    found = poolkit.estimate_rates(table, by="site", noise="errors:sensitivity=0.9,specificity=0.98")
    assert found["estimate"].tolist() == pytest.approx([1 - (0.6 / 0.88) ** 0.1, 0, 1, 0])
    quiet_at_the_limit = 0.98 * 0.05 ** (1 / 500)
    assert found["high"][1] == pytest.approx(1 - ((quiet_at_the_limit - 0.1) / 0.88) ** 0.1, abs=1e-8)
    positive_at_the_limit = 0.9 * 0.05 ** (1 / 500)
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


@pytest.mark.parametrize(("herd", "animals"), [(100, 78), (200, 105), (1000, 138), (10**9, 149), (10, 10)])
def test_a_small_herd_needs_fewer_animals(herd, animals):
    plans = poolkit.plan_surveillance(detect=0.02, population=herd, size=[1, 10])
    assert plans["individuals"].tolist() == [animals, animals]
    assert plans["pools"].tolist() == [animals, math.ceil(animals / 10)]


@pytest.mark.parametrize("noise", NOISES[1:])
@pytest.mark.parametrize("size", [1, 4])
def test_a_herds_plan_under_noise_agrees_with_trying_every_set_of_positives(noise, size):
    def missed(tested):
        pools = [set(range(start, min(start + size, tested))) for start in range(0, tested, size)]
        held = [[(len(pool & set(each)), len(pool)) for pool in pools] for each in combinations(range(14), 3)]
        return np.mean([math.prod(chance("agt", noise, "negative", k, m, 3) for k, m in each if k) for each in held])

    plans = poolkit.plan_surveillance(detect=0.2, population=14, size=size, noise=noise)
    assert plans["individuals"][0] == next(tested for tested in range(1, 15) if missed(tested) <= 0.05)


def test_a_herd_in_which_the_assay_cannot_be_sure_is_refused():
    with pytest.raises(poolkit.PoolkitError, match="Even with all 40 tested, this assay finds 1 positive only 90 %"):
        poolkit.plan_surveillance(detect=0.02, population=40, noise="errors:sensitivity=0.9")
