"""Forecasts count dilution and every retest, and no design is chosen for its tests alone."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import truncnorm

import poolkit
from poolkit.planning.forecast.estimate import forecast
from poolkit.planning.forecast.rehearsal import rehearse
from poolkit.registry.assay import make_assay

QPCR = "ct:one_copy=38"


def kept_in_a_pool_of(size):
    """The share of the reference's positives that bring a copy to such a pool."""
    cts = truncnorm.ppf(np.linspace(0.0005, 0.9995, 1000), (12 - 27.3) / 6.2, (37 - 27.3) / 6.2, 27.3, 6.2)
    return (1 - np.exp(-(2.0 ** (38 - cts)) / size)).mean()


@pytest.mark.parametrize("size", [4, 32])
def test_the_forecast_loses_what_poisson_copies_lose(size):
    design = poolkit.make_design(96, prevalence=0.002, construction=f"dorfman:size={size}")
    figures = forecast(design.matrix, (), make_assay(QPCR, "none"), 0.002, 4_000_000)
    assert figures.sensitivity == pytest.approx(kept_in_a_pool_of(size), abs=0.012)


def test_a_noisy_assay_is_forecast_with_all_its_repeats_and_rounds():
    """A negative pool leaves 1.1 %, so all 96 are retested after the 24 pools. One negative of its own clears each."""
    noise = "errors:sensitivity=0.9"
    design = poolkit.make_design(96, prevalence=0.1, construction="dorfman:size=4", noise=noise, strategy="individual")
    assay = make_assay("agt", noise)
    quick = forecast(design.matrix, (), assay, 0.1, 1_000_000)
    played = rehearse(design, assay, quick)
    assert (quick.tests, played.performance.tests) == pytest.approx((24 + 96, 24 + 96), rel=0.06)
    assert played.most_rounds >= 3


@pytest.mark.slow
@pytest.mark.usefixtures("brief_plans")
def test_a_plan_for_a_qpcr_reaches_its_sensitivity_cheaply_and_its_command_keeps_the_assay_file(cli):
    Path("my lab.toml").write_text(f'model = "{QPCR}"\nmax_splits = 2\nmin_sensitivity = 0.95', encoding="utf-8")
    plan = json.loads(cli('plan --samples 96 --prevalence 2% --assay "my lab.toml" --json').stdout)
    (best,) = [each for each in plan["candidates"] if each["recommended"]]
    assert best["expected_tests"] <= 0.24 * 96
    assert min(each["sensitivity"] for each in plan["candidates"]) >= 0.95
    assert "than Dorfman pools" in plan["advice"] and "than testing alone" in plan["advice"]
    assert "dilution" not in plan["advice"]
    assert plan["command"].endswith('--construction balanced --assay "my lab.toml" -o run.xlsx')
    assert json.loads(cli(plan["command"].removeprefix("poolkit ") + " --json").stdout)["pools"] == best["pools"]


def test_a_plan_that_knows_nothing_of_dilution_says_so_and_shows_a_typical_qpcr():
    plan = poolkit.plan(32, prevalence=0.03, max_splits=1, max_rounds=2)
    assert "leave it out" in plan.advice
    best = plan.recommended
    assert best.typical_sensitivity == pytest.approx(0.99 * kept_in_a_pool_of(best.largest_pool), abs=0.01)
    assert plan.plot().axes[0].get_xlabel() == "positives found, %"


def test_pools_that_are_cheap_because_they_miss_positives_are_not_chosen():
    design = poolkit.make_design(96, prevalence=0.01, noise="pool-size:loss=0.05", construction="dorfman")
    assert design.matrix.sum(axis=0).max() == 3  # 0.95 ** log2(3) is 0.922, and pools of 4 keep 0.903


def test_a_sensitivity_that_is_out_of_reach_is_refused_with_what_can_be_had():
    with pytest.raises(poolkit.PoolkitError, match=r"No design finds 99 %.* alone finds (79|80)\.\d %"):
        poolkit.make_design(48, prevalence=0.02, noise="errors:sensitivity=0.8", max_splits=1, min_sensitivity=0.99)


def test_a_design_for_some_positives_says_that_it_was_not_held_to_a_sensitivity():
    assert "by prevalence only" in poolkit.make_design(12, positives=1, min_sensitivity=0.9).warnings[0]


def test_a_plan_does_not_blame_the_prevalence_where_pools_lose_too_much():
    plan = poolkit.plan(24, prevalence=0.02, noise="pool-size:loss=0.4")
    assert (plan.recommended.largest_pool, "keeps enough positives" in plan.advice) == (1, True)
