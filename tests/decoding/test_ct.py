"""The Ct model."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm

import poolkit
from helpers import design_of


@pytest.fixture(scope="module")
def design():
    return poolkit.make_design(384, positives=2, construction="reed-solomon:q=8,k=3,length=6")


def pool_cts(design, cts, base=2):
    frame = design.to_frame()
    load = sum(frame.loc[sample] * base**-ct for sample, ct in cts.items()) / frame.sum()
    return {pool: -np.log(mean) / np.log(base) if mean else "Undetermined" for pool, mean in load.items()}


@pytest.mark.parametrize("efficiency", [1.0, 0.8])
def test_numbers_settle_what_outcomes_cannot_and_give_each_positive_its_ct(design, efficiency):
    cts = {"S011": 18.0, "S064": 20.5, "S150": 22.0, "S203": 24.0, "S290": 25.5, "S377": 27.0}
    results = pool_cts(design, cts, 1 + efficiency)
    assert len(poolkit.decode(design, results).positives) < 6
    result = poolkit.decode(design, results, model=f"ct:efficiency={efficiency}")
    assert result.positives == tuple(cts)
    assert result.calls.set_index("sample")["estimated_ct"].dropna().to_dict() == pytest.approx(cts, abs=0.4)


def test_an_outlier_and_a_dropout_are_tolerated_and_named(design):
    results = pool_cts(design, {"S011": 22.0, "S203": 26.0})
    first, second = (
        next(pool for pool, ct in results.items() if ct == pytest.approx(own + np.log2(48), abs=0.01))
        for own in (26, 22)
    )
    result = poolkit.decode(design, results | {first: "Undetermined", second: 31.5}, model="ct")
    assert result.positives == ("S011", "S203")
    assert {each.pool for each in result.disagreeing} == {first, second}


def test_a_weak_positive_that_rests_on_one_late_ct_is_not_called_negative(design):
    frame = design.to_frame()
    shared_pools = frame @ frame.loc["S001"]
    strong, masked = {}, frame.loc["S001"] * 0
    for sample in shared_pools[shared_pools.between(1, 2)].sort_values(ascending=False, kind="stable").index:
        more = masked | (frame.loc[sample] & frame.loc["S001"])
        if masked.sum() + shared_pools[sample] == more.sum() <= 5:
            strong[sample], masked = 20.0 + len(strong), more
    results = pool_cts(design, strong | {"S001": 37.5 - np.log2(48)})
    assert masked.sum() == 5
    for model in ("agt", "ct"):
        result = poolkit.decode(design, results, model=model)
        assert "S001" in (*result.positives, *result.retests)


@pytest.mark.parametrize("drift", [-3, 0, 3])
def test_a_retest_may_read_cycles_away_from_what_its_pool_implied(drift):
    design = poolkit.make_design(12, prevalence=0.05, construction="dorfman:size=6", model="ct")
    run = poolkit.retest(poolkit.decode(design, {"P01": 28.0, "P02": "Undetermined"}))
    results = dict.fromkeys(run.design.pools, "Undetermined") | {"R2P03": 28 - np.log2(6) + drift}
    result = poolkit.decode(run, results)
    assert (result.positives, result.retests, result.disagreeing) == (("S003",), (), ())


@dataclass
class Glow(poolkit.plugin.QuantitativeModel):
    """A signal that is the mean load, within a tenth."""

    scale = "signal"

    def loads(self):
        return np.geomspace(1, 100, 200), np.full(200, 1 / 200)

    def expected(self, load):
        return load

    def density(self, reading, load):
        return norm.cdf(0.2, load, load / 10) if reading is None else norm.pdf(reading, load, load / 10)

    def draw(self, load, rng):
        return rng.normal(load, load / 10)


@dataclass
class GlowWithLimit(Glow):
    lod: float
    note: str


def test_a_signal_models_cut_off_is_its_detection_limit_and_is_never_guessed():
    run, results = poolkit.lay_out(design_of(np.eye(2))), {"P01": 0.05, "P02": 8.0}

    def decoded(model, results, **options):
        result = poolkit.decode(run, results, model=model, prevalence=0.1, **options)
        assert (result.positives, result.retests) == (("S02",), ())
        return result.record["cutoffs"]

    with pytest.raises(poolkit.PoolkitError, match="never guessed"):
        decoded(Glow(), results)
    assert decoded(GlowWithLimit(0.2, ""), results) == "signal from 0.2 is positive (the default)"
    assert decoded(Glow(), results, cutoff=0.3) == "signal from 0.3 is positive"
    assert decoded(Glow(), results | {"NC": 0.05, "PC": 10.05}) == "signal from 1.55 is positive (from the controls)"
    assert "no number where nothing was detected" in decoded(Glow(), {"P01": "Undetermined", "P02": 8.0})
