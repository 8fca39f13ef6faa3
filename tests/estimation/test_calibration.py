"""Calibration, on a qPCR that is simulated here and owes nothing to the `ct` model."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import poolkit
from helpers import shared
from poolkit.estimation.past import Pair
from poolkit.estimation.validation import agreement, validate
from poolkit.registry.specs import resolve


def read(cts, one_copy, rng):
    """A well gets whole copies, and its Ct scatters by 0.3. NaN is nothing detected."""
    copies = rng.poisson(2.0 ** (one_copy - cts))
    return np.where(copies > 0, one_copy - np.log2(np.maximum(copies, 1)) + rng.normal(0, 0.3, len(cts)), np.nan)


def normal_cts(number, mean, spread, end, rng):
    return stats.truncnorm.rvs((12 - mean) / spread, (end - mean) / spread, mean, spread, number, random_state=rng)


def table(own, size, pooled):
    pool_cts = ["Undetermined" if np.isnan(ct) else ct for ct in pooled]
    return pd.DataFrame({"ct": own, "pool_size": size, "pool_ct": pool_cts}).dropna()


def kept_by_model(spec, size):
    model = resolve("model", spec)
    loads, chances = model.loads()
    return 1 - chances @ model.density(None, loads / size)


def mentions(notes, text):
    return any(text in note for note in notes)


@pytest.fixture(scope="module")
def lab():
    """One copy at Ct 35; pools of 16 read a cycle early, and their load drifts by 0.8 cycles."""
    rng = np.random.default_rng(0)

    def pool(cts, size):
        return read(cts + np.log2(size) - 1 + rng.normal(0, 0.8, len(cts)), 35, rng)

    cts = normal_cts(400, 27, 4, 34, rng)
    past = table(read(cts, 35, rng), 16, pool(cts, 16))
    truth = {size: np.mean(~np.isnan(pool(np.tile(cts, 100), size))) for size in (8, 16, 32)}
    return past, poolkit.calibrate(past, min_sensitivity=0.9), truth


def test_the_limit_shift_and_scatter_are_recovered(lab):
    _, found, _ = lab
    assert found.limit == "fitted"
    assert found.one_copy.value == pytest.approx(35, abs=0.3)
    assert found.shift.value == pytest.approx(-1, abs=0.2)
    assert found.scatter.value == pytest.approx(np.sqrt(0.8**2 + 2 * 0.3**2), abs=0.15)
    assert 0.3 < found.sd < found.scatter.value
    assert (found.mean, found.spread) == pytest.approx((27 - 1, 4), abs=0.7)


def test_the_shares_kept_are_those_of_real_pools(lab):
    _, found, truth = lab
    for size, share in truth.items():
        # A weak sample's own Ct is itself a count of few copies, which makes the estimate a little low.
        assert share - 0.02 < found.kept[size].value < share + 0.01
        assert share - 0.06 < found.kept[size].low < share
        assert kept_by_model(found.model, size) == pytest.approx(share, abs=0.025)
    assert found.max_pool_size == 16
    assert truth[16] >= 0.9
    assert found.kept[found.cautious_pool_size].low >= 0.9 > found.kept[found.cautious_pool_size + 1].low


def test_the_regression_is_scipys(lab):
    past, found, _ = lab
    detected = past[past["pool_ct"] != "Undetermined"].astype(float)
    line = stats.linregress(detected["ct"], detected["pool_ct"])
    t = stats.t.ppf(0.975, len(detected) - 2)
    (validation,) = found.validations
    for figure, value, error in (
        (validation.slope, line.slope, line.stderr),
        (validation.intercept, line.intercept, line.intercept_stderr),
    ):
        assert (figure.value, figure.low, figure.high) == pytest.approx((value, value - t * error, value + t * error))


def test_pairs_chosen_for_their_positive_pools_promise_no_more_than_was_assumed():
    rng = np.random.default_rng(1)
    cts = normal_cts(150, 31, 4, 37, rng)
    past = table(read(cts, 38, rng), 16, read(cts + 4, 38, rng))
    found = poolkit.calibrate(past[past["pool_ct"] != "Undetermined"])
    assert found.limit == "bounded"
    assert found.one_copy.value < 38.5
    assert mentions(found.warnings, "validates nothing")
    assert mentions(found.assumptions, "only bounded")


def test_pools_that_lose_strong_samples_lower_every_share():
    cts = np.linspace(18, 26, 40)
    found = poolkit.calibrate(table(cts, 8, np.where(np.arange(40) % 10 == 3, np.nan, cts + 3)))
    assert found.kept[2].value == pytest.approx(36 / 40, abs=0.01)
    assert found.max_pool_size == 1
    assert mentions(found.warnings, "4 of 40 pools with a strong sample read nothing (row 5, row 15")


def test_without_pairs_the_curve_is_fitted_as_cut_off_and_the_rest_is_assumed():
    cts = normal_cts(3000, 31, 6, 37, np.random.default_rng(2))
    found = poolkit.calibrate(pd.DataFrame({"ct": cts}))
    assert cts.mean() < 30
    assert (found.mean, found.spread) == pytest.approx((31, 6), abs=0.6)
    assert (found.limit, found.one_copy.value, found.sd, found.scatter, found.warnings) == (
        "assumed",
        38,
        0.3,
        None,
        (),
    )
    assert found.kept[8].value == pytest.approx(np.mean(1 - np.exp(-(2 ** (35 - cts)))), abs=0.003)


def test_a_cluster_of_weak_positives_is_not_smoothed_away():
    cts = np.concatenate([np.linspace(17, 23, 170), np.linspace(34, 36, 30)])
    found = poolkit.calibrate(pd.DataFrame({"ct": cts}))
    truth = np.mean(1 - np.exp(-(2 ** (35 - cts))))
    assert found.kept[8].value == pytest.approx(truth, abs=0.003)
    assert kept_by_model(f"ct:one_copy=38,mean={cts.mean()},spread={cts.std()}", 8) > truth + 0.03
    assert kept_by_model(found.model, 8) < truth + 0.008
    assert mentions(found.assumptions, "fewer weak positives than these Cts")


def test_a_cutoff_loses_the_pools_that_read_after_it():
    found = poolkit.calibrate(pd.DataFrame({"ct": [20] * 90 + [27.5] * 10 + [31] * 7}), cutoff=30)
    assert found.kept[5].value >= 0.95 > found.kept[6].value  # 27.5 + log2(size) passes 30 between 5 and 6
    assert (found.positives, found.max_pool_size) == (100, found.cautious_pool_size)
    assert found.kept[16].value == pytest.approx(0.9, abs=0.005)
    assert "lod=30," in found.model


@pytest.mark.parametrize(
    ("positives", "pairs", "limit", "limited_by"),
    [
        (100, {}, 32, "ceiling"),
        (100, {48: 20}, 32, "ceiling"),
        (100, {5: 30}, 5, "pairs"),
        (100, {5: 2}, 5, "pairs"),
        (100, {5: 30, 16: 2}, 5, "pairs"),
        (100, {5: 30, 16: 3}, 16, "pairs"),
        # Jeffreys' interval for 30 of 30 starts at 92 %, so it supports no pool.
        (30, {}, 1, "interval"),
        (30, {5: 19}, 1, "interval"),
        (30, {5: 20, 16: 10}, 5, "pairs"),
    ],
)
def test_the_limit_goes_no_further_than_the_data_even_where_no_pool_would_lose_anything(
    positives, pairs, limit, limited_by
):
    sizes = [size for size, number in pairs.items() for _ in range(number)]
    past = pd.DataFrame({"ct": np.linspace(15, 22, positives)}).assign(pool_size=pd.Series(sizes, dtype=float))
    found = poolkit.calibrate(past.assign(pool_ct=past["ct"] + np.log2(past["pool_size"])))
    assert found.kept[64].value > 0.99
    assert (found.max_pool_size, found.limited_by) == (limit, limited_by)
    assert found.cautious_pool_size == (limit if positives == 100 else 1)


def test_each_target_is_fitted_as_if_alone_and_the_strictest_stands_for_all():
    # With a cut-off of 30, 27.5 passes it between pools of 5 and 6, and 26.5 between 11 and 12. The control is weakest.
    past = pd.DataFrame({"A Ct": [20] * 180 + [26.5] * 20, "B Ct": [20] * 180 + [27.5] * 20, "RP Ct": 29.5})
    found = poolkit.calibrate(past, cutoff=30, control_target="RP")
    alone = poolkit.calibrate(past[["A Ct"]], cutoff=30)
    assert (list(found.targets), found.target, found.model) == (["A", "B"], "B", found.targets["B"].model)
    assert 4 <= found.max_pool_size == found.targets["B"].max_pool_size <= 5 < alone.max_pool_size <= 11
    assert (found.targets["A"].model, found.targets["A"].kept) == (alone.model, alone.kept)


def test_a_target_with_too_few_positives_is_named():
    past = pd.DataFrame({"FluA Ct": range(20, 30), "FluB Ct": [25, 26] + ["Undetermined"] * 8})
    with pytest.raises(poolkit.PoolkitError, match='"FluB" has 2'):
        poolkit.calibrate(past)


def test_a_few_strong_positives_promise_little():
    found = poolkit.calibrate(pd.DataFrame({"ct": range(18, 28)}))
    assert found.kept[2].low == pytest.approx(stats.beta.ppf(0.025, 10.5, 0.5), abs=0.04)
    assert found.cautious_pool_size == 1
    assert (found.mean, found.spread) == pytest.approx((22.5, 2.9), abs=0.1)
    assert mentions(found.warnings, "too few")
    assert mentions(found.warnings, "well before the assumed limit")


@pytest.mark.parametrize(
    ("agreeing", "pools", "low", "high"), [(81, 263, 0.2553, 0.3662), (15, 148, 0.0624, 0.1605), (0, 20, 0, 0.1611)]
)
def test_agreement_has_wilsons_interval(agreeing, pools, low, high):
    share = agreement([True] * agreeing + [False] * (pools - agreeing)).share
    peer = stats.binomtest(agreeing, pools).proportion_ci(method="wilson")
    assert (share.low, share.high) == pytest.approx((low, high), abs=5e-5)
    assert (share.low, share.high) == pytest.approx(tuple(peer))


def study(strong=15, near=5, missed=3, negative=20):
    cts = [(22 + index / 2, 25 + index / 2) for index in range(strong)]
    cts += [(37, None if index < missed else 39) for index in range(near)]
    return [Pair(own, 8, pooled) for own, pooled in [*cts, *[(None, None)] * negative]]


@pytest.mark.parametrize(
    ("change", "shortfalls"),
    [
        ({}, ()),
        ({"missed": 4}, ("positive agreement under 85 % (80 %)",)),
        ({"strong": 16, "near": 4}, ("under a quarter near the cut-off (4 of 20 positives)",)),
        ({"strong": 14, "missed": 1}, ("too few positive pools (19 of 20)",)),
        ({"negative": 19}, ("too few negative pools (19 of 20)",)),
    ],
)
def test_each_criterion_of_a_validation_is_held_at_its_edge(change, shortfalls):
    (found,) = validate(study(**change), 40, maybe_selected=False)
    assert (found.shortfalls, found.verdict) == (shortfalls, "not met" if shortfalls else "met")


def test_agreement_is_counted_by_size_and_band_and_a_perfect_one_stays_unconfirmed():
    small, large = validate([*study(), Pair(None, 8, 36), Pair(30, 4, 32)], 40, maybe_selected=False)
    bands = [(band.start, band.agreement.agreeing, band.agreement.pools) for band in large.bands]
    assert bands == [(37, 2, 5), (34, 0, 0), (30, 0, 0), (25, 9, 9), (0, 6, 6)]
    assert (large.negative.agreeing, large.negative.pools, small.pool_size, small.slope) == (20, 21, 4, None)
    assert validate(study(missed=0), 40, maybe_selected=True)[0].verdict == "unconfirmed"


def test_kemri_bounds_the_limit_and_validates_nothing():
    folder = shared("data/experiments/kemri_1500x250")
    pools = pd.read_csv(folder / "pools.csv").merge(pd.read_csv(folder / "readouts.csv"))
    past = pd.read_csv(folder / "individual.csv").merge(pools.rename(columns={"ct": "pool_ct"})).assign(pool_size=6)
    found = poolkit.calibrate(past)
    (validation,) = found.validations
    assert (found.positives, found.pairs, found.undetected_pools, found.limit) == (128, 27, 0, "bounded")
    assert (validation.negative.agreeing, validation.negative.pools, validation.verdict) == (0, 10, "not met")
    assert -2.4 < found.shift.value < 0
    assert 0.7 < found.scatter.value < 1.8
    assert kept_by_model(found.model, 6) < found.kept[6].value + 0.01
    assert mentions(found.warnings, "cannot follow these Cts")
    assert mentions(found.warnings, "validates nothing")
