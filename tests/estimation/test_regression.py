"""Intervals by cluster, and rate ratios."""

import math
import sys

import numpy as np
import pandas as pd
import pytest
from rates import cluster_coverages

import poolkit
from helpers import shared

Z, T_35 = 1.959964, 2.030108
R_ESTIMATES = [-0.184666, -0.980616, 0.067657]
R_ERRORS = {None: [0.262646, 0.338573, 0.030542], "trap": [0.485888, 0.421133, 0.026966]}
"""R's glm, and sandwich's vcovCL."""


def counts(*rows):
    return pd.DataFrame(rows, columns=["site", "week", "size", "pools", "positive"])


def ratios(table, **options):
    return pd.DataFrame(poolkit.estimate_rates(table, **options).attrs["ratios"]).set_index("level")


def test_the_interval_by_trap_is_rs():
    found = poolkit.estimate_rates(shared("reference/clustered_pools.csv"), cluster="trap")
    assert found[["estimate", "low", "high"]].iloc[0].tolist() == pytest.approx([0.004783, 0.00314, 0.007282], abs=1e-6)
    assert (found["note"][0], found.attrs["warnings"]) == ("", [])


@pytest.mark.parametrize(("cluster", "reach"), [(None, Z), ("trap", T_35)])
def test_rate_ratios_are_rs(cluster, reach):
    found = ratios(shared("reference/clustered_pools.csv"), regress=["habitat", "week"], cluster=cluster)
    assert list(zip(found.index, found["against"], strict=True)) == [("park", "marsh"), ("town", "marsh"), ("", "")]
    for column, sign in (("ratio", 0), ("low", -1), ("high", 1)):
        expected = np.array(R_ESTIMATES) + sign * reach * np.array(R_ERRORS[cluster])
        assert np.log(found[column].to_numpy()) == pytest.approx(expected, abs=2e-5)


def test_intervals_by_cluster_cover_where_plain_ones_do_not():
    plain_rate, plain_ratio, rate, ratio = cluster_coverages(np.random.default_rng(1), 60, 36, 1.3)
    assert plain_rate + 0.1 < rate
    assert plain_ratio + 0.05 < ratio
    assert ratio > 0.88


def test_clusters_never_narrow_an_interval_and_each_doubt_is_noted():
    alike = [("alike", trap, 10, 20, 4) for trap in range(3)]
    table = counts(*alike, ("alone", 1, 10, 20, 4), ("quiet", 1, 10, 20, 0), ("quiet", 2, 10, 20, 0))
    plain, found = (poolkit.estimate_rates(table, by="site", cluster=each) for each in (None, "week"))
    assert found[["low", "high"]].equals(plain[["low", "high"]])
    assert [note.partition(":")[0] for note in found["note"]] == [
        "fewer than 30 clusters",
        "one cluster",
        "no positive pool",
    ]
    assert "takes the pools as independent" in found["note"][2]
    assert 'few clusters: 3 by "week"' in found.attrs["warnings"][0]


def test_a_level_without_a_positive_pool_is_named_and_is_not_the_reference():
    table = counts(("a", 1, 10, 50, 0), ("b", 1, 10, 50, 10), ("c", 1, 5, 50, 20), ("d", 1, 5, 4, 4), ("", 1, 5, 4, 1))
    found = ratios(table, regress="site")
    assert set(found["against"]) == {"b"}
    assert found["note"].tolist() == ["no positive pool: no interval", "", "every pool positive: no ratio"]
    expected = (math.log(0.6) / 5) / (math.log(0.8) / 10)
    assert found["ratio"].tolist() == pytest.approx([0, expected, np.nan], nan_ok=True)
    assert found["high"].notna().tolist() == [False, True, False]
    assert ratios(table, regress="site=c")["ratio"]["b"] == pytest.approx(1 / expected)
    assert "left out of the rate ratios" in poolkit.estimate_rates(table, regress="site").attrs["warnings"][0]


def test_a_level_that_is_one_cluster_gets_no_interval():
    found = ratios(counts(("a", 1, 1, 50, 5), ("b", 2, 1, 50, 9), ("b", 3, 1, 50, 1)), regress="site", cluster="week")
    assert found.loc["b", ["ratio", "low", "note"]].tolist() == [pytest.approx(1), None, "a has 1 cluster: no interval"]


def test_numbers_are_a_scale_unless_a_level_is_named():
    table = counts(*(("a", week, 1, 256, 256 - 256 // 2**doubled) for week, doubled in ((10, 1), (20, 2), (30, 4))))
    assert ratios(table, regress="week")["ratio"].tolist() == pytest.approx([2**0.1])
    assert ratios(table, regress="week=20")["ratio"].to_dict() == pytest.approx({"10": 0.5, "30": 2})
    with pytest.raises(poolkit.PoolkitError, match='"about 40" stands among the numbers of "week"'):
        ratios(pd.concat([table, counts(("a", "about 40", 1, 9, 1))]), regress="week")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regress": "site=a"}, '"a" does not have both positive and negative pools'),
        ({"regress": "site=x"}, "its levels are a, b and c"),
        ({"regress": ["site", "site"]}, "follows from the columns before it"),
        ({"regress": "size"}, "it has 1 level"),
        ({"regress": "site", "cluster": "size"}, "two clusters or more"),
        ({"regress": "site", "noise": "errors"}, "finds every positive pool"),
        ({"cluster": "site", "noise": "pool-size"}, "finds every positive pool"),
        ({"cluster": "site", "model": "ggt:eta1=1,eta2=2"}, "finds every positive pool"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, message):
    table = counts(("a", 1, 10, 50, 0), ("b", 2, 10, 50, 10), ("c", 3, 10, 50, 20))
    with pytest.raises(poolkit.PoolkitError, match=message):
        poolkit.estimate_rates(table, **options)


@pytest.mark.parametrize("positive", [(0, 0, 50), (0, 0, 7), (0, 7, 50)])
def test_a_scale_that_parts_the_positive_pools_from_the_others_is_refused(positive):
    table = counts(*(("a", week, 10, 50, each) for week, each in enumerate(positive)))
    with pytest.raises(poolkit.PoolkitError, match="a ratio has no limit"):
        poolkit.estimate_rates(table, regress="week")


def test_without_statsmodels_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels.genmod.families", None)
    with pytest.raises(poolkit.PoolkitError, match='pip install "statsmodels"'):
        poolkit.estimate_rates(counts(("a", 1, 10, 50, 5), ("b", 2, 10, 50, 10)), cluster="site")
