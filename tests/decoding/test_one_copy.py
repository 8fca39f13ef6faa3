"""The Ct model with Poisson copies."""

import numpy as np
import pytest
from scipy.stats import norm, poisson, truncnorm

import poolkit
from helpers import design_of
from poolkit_models.ct import Ct


def load_of(copies, base=2.0):
    return np.atleast_1d(copies * base**-38)


@pytest.mark.parametrize("efficiency", [1.0, 0.8])
@pytest.mark.parametrize("copies", [0.003, 0.04, 0.5, 3, 40, 190, 210, 5000])
def test_a_cts_density_is_the_sum_over_the_copies_that_a_well_may_get(copies, efficiency):
    base = 1 + efficiency
    model = Ct(one_copy=38, outliers=0, efficiency=efficiency, lod=38.5)
    counts = np.arange(1, 7000)
    chances, cts = poisson.pmf(counts, copies), 38 - np.log(counts) / np.log(base)
    nothing = poisson.pmf(0, copies) + chances @ norm.sf(38.5, cts, 0.3)
    assert model.density(None, load_of(copies, base))[0] == pytest.approx(nothing, abs=0.002)
    tolerance = 0.08 if copies > 200 else 0.02  # the scatter of so many copies is left out
    for reading in 38 - np.log(max(copies, 1)) / np.log(base) + np.array([-0.4, 0, 0.3]):
        density = chances @ norm.pdf(reading, cts, 0.3)
        assert model.density(reading, load_of(copies, base))[0] == pytest.approx(density, rel=tolerance)


@pytest.mark.parametrize("copies", [0.2, 2, 30, 1000])
def test_drawn_cts_follow_the_density(copies):
    model = Ct(one_copy=38)
    drawn = model.draw(np.repeat(load_of(copies), 40_000), np.random.default_rng(0))
    assert np.isnan(drawn).mean() == pytest.approx(model.density(None, load_of(copies))[0], abs=0.008)
    edges = np.linspace(24, 40, 321)
    densities = [model.density(ct, load_of(copies))[0] for ct in edges[:-1] + 0.025]
    shares = np.histogram(drawn[~np.isnan(drawn)], edges)[0] / len(drawn)
    assert shares.cumsum() == pytest.approx(0.05 * np.cumsum(densities), abs=0.01)


def test_the_cts_of_positives_are_normal_and_end_a_cycle_before_one_copy():
    loads, prior = Ct(one_copy=38, mean=30, spread=5).loads()
    cts = -np.log2(loads)
    assert cts.max() == pytest.approx(37)
    for ct in (20, 30, 35):
        assert prior[cts < ct].sum() == pytest.approx(truncnorm.cdf(ct, -27 / 5, 7 / 5, 30, 5), abs=0.005)


def test_a_pool_that_got_no_copy_does_not_clear_a_sample_whose_other_pools_got_one():
    design = design_of(np.vstack([np.ones((1, 3)), np.repeat(np.eye(3), 7, axis=0)]))
    options = {"noise": "errors:sensitivity=0.9999,specificity=0.9999", "prevalence": 0.02}
    results = {"P01": 37.0, "P02": 36.9, "P03": "Undetermined"}
    counted, smooth = (poolkit.decode(design, results, model=each, **options) for each in ("ct:one_copy=38", "ct"))
    assert counted.table["probability"][0] > 0.5 > smooth.table["probability"][0]


@pytest.mark.parametrize("spec", ["ct:one_copy=38", "ct:one_copy=38,mean=36,spread=1", "ct:one_copy=42,lod=38"])
def test_it_conforms(spec):
    assert "probabilities sum to 1" in poolkit.check_plugin(spec)


def test_one_copy_must_be_a_ct():
    with pytest.raises(poolkit.PoolkitError, match="one_copy must be from 10 to 60"):
        poolkit.check_plugin("ct:one_copy=1")
