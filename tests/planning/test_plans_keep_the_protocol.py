"""A plan recommends what `design` makes, and plans and simulations play the lab's own protocol."""

import json
from pathlib import Path

import pandas as pd
import pytest

import poolkit
from helpers import named
from poolkit.core.protocol import LabProtocol
from poolkit.planning.forecast.estimate import forecast
from poolkit.registry.assay import make_assay
from poolkit.web.server import create_app

POOR = "errors:sensitivity=0.9"
SMALL = {"max_splits": 1, "max_rounds": 2}
"""Limits that leave a plan few designs to play."""


def herd():
    """Three owners with 12 animals each. Every sixth is likely positive, and the first three share a pen."""
    return pd.DataFrame(
        {
            "sample": [f"A{n}" for n in range(36)],
            "owner": ["abc"[n // 12] for n in range(36)],
            "pen": ["x" if n < 3 else "" for n in range(36)],
            "prior": [0.01 if n % 6 else 0.3 for n in range(36)],
        }
    )


def is_same_run(one, other):
    return one.to_frame().equals(other.to_frame()) and (one.protocol, one.stages) == (other.protocol, other.stages)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (96, {"prevalence": 0.1, "noise": POOR, "max_rounds": 2}),
        (96, {"prevalence": 0.1}),
        (96, {"prevalence": 0.02}),
        (24, {"prevalence": 0.25}),
        (24, {"prevalence": 0.3}),
        (48, {"prevalence": 0.02, "max_rounds": 3}),
        (48, {"prevalence": 0.03, "confirm": True, "strategy": "individual", "max_repeats": 2}),
        (48, {"prevalence": 0.03, "channels": 8}),
        (herd(), {"keep_apart": "pen"}),
    ],
)
@pytest.mark.usefixtures("brief_plans")
def test_a_plan_recommends_what_design_makes_and_nothing_listed_is_clearly_better(samples, options):
    plan = poolkit.plan(samples, **options)
    best = plan.recommended
    assert is_same_run(poolkit.make_design(samples, **best.options), poolkit.make_design(samples, **options))
    for each in plan.candidates:
        made = poolkit.make_design(samples, **each.options)
        assert (len(made.pools), made.matrix.nnz) == (each.pools, each.tips)
        if 2 + len(made.stages) <= options.get("max_rounds", 2) and each.sensitivity > best.sensitivity - 0.02:
            assert best.expected_tests <= 1.05 * each.expected_tests, each.name


def test_a_poor_assay_is_not_pooled_at_ten_percent_and_its_negatives_are_not_repeated():
    design = poolkit.make_design(96, prevalence=0.1, noise=POOR)
    assert design.matrix.nnz == len(design.pools) == 96
    figures = forecast(design.matrix, (), make_assay("agt", POOR), 0.1, 1_000_000)
    assert (figures.tests, figures.sensitivity) == pytest.approx((96, 0.9), rel=0.01)


def test_a_forecast_counts_the_confirming_tests():
    """An array tells a positive in one round if the 81 samples outside its row and column are negative."""
    matrix = poolkit.make_design(100, prevalence=0.01, construction="array:rows=10").matrix
    plain, confirmed = (
        forecast(matrix, (), make_assay("agt", "none"), 0.001, 2_000_000, LabProtocol(confirm=confirm)).tests
        for confirm in (False, True)
    )
    assert confirmed - plain == pytest.approx(100 * 0.001 * 0.999**81, rel=0.05)


def test_the_labs_own_pools_are_recommended_beside_what_would_save_tests():
    plan = poolkit.plan(60, prevalence=0.01, pool_size=3, noise="none", **SMALL)
    best = plan.recommended
    assert (best.options["pool_size"], best.pools) == (3, 20)
    assert best.expected_tests == pytest.approx(20 + 60 * (1 - 0.99**3), rel=0.01)
    assert best.final_after_round_1 == pytest.approx(0.99**3, abs=0.02)
    assert "With Dorfman pools of 10, you would save about 10 tests" in plan.advice  # 6 + 60 * (1 - 0.99**10) is 11.7


def test_each_command_overrules_the_files_pool_size_or_keeps_it_and_has_the_whole_protocol(cli):
    herd().to_csv("herd.csv", index=False)
    Path("lab.toml").write_text("pool_size = 4\nconfirm = true\nmax_splits = 1", encoding="utf-8")
    stated = "--assay lab.toml --no-confirm --max-rounds 2 --max-repeats 3 --within owner"
    plan = json.loads(cli(f"plan herd.csv {stated} --json").stdout)
    assert len(plan["candidates"]) >= 3
    for each in plan["candidates"]:
        cli(each["command"].removeprefix("poolkit ") + " --force")
        made = poolkit.read_workbook("run.xlsx").design
        assert len(made.pools) == each["pools"]
        assert made.protocol == LabProtocol(
            pool_size=4 if each["recommended"] else None, within="owner", confirm=False, max_repeats=3, **SMALL
        )


def test_a_plan_plays_each_sample_at_its_own_prior():
    plan = poolkit.plan(herd(), pool_size=6, noise="none", **SMALL)
    assert plan.prevalence == pytest.approx((0.3 + 5 * 0.01) / 6)
    assert plan.recommended.expected_tests == pytest.approx(6 + 36 * (1 - 0.7 * 0.99**5), rel=0.02)
    assert plan.entropy_limit == pytest.approx(6 * 0.8813 + 30 * 0.0808, abs=0.01)
    assert plan.plot().axes
    assert "tiers by prior" in plan.candidates[0].name
    assert "SAMPLES_FILE" in plan.recommended.command and not plan.warnings


def test_a_list_with_an_empty_prior_needs_a_prevalence():
    with pytest.raises(poolkit.PoolkitError, match="a prior for every sample"):
        poolkit.plan(herd().assign(prior=["", *[0.01] * 35]))


@pytest.mark.usefixtures("brief_plans")
def test_the_page_makes_another_row_without_the_forms_pool_size():
    client = create_app([]).test_client()
    form = {"count": "24", "prevalence": "1%", "pool_size": "3", "confirm": "yes", "max_splits": "1", "max_rounds": "2"}
    plan = client.post("/_page/plan", json=form).json
    assert "final" in plan["columns"]
    for row in plan["rows"]:
        facts = dict(client.post("/_page/design", json=form | row["options"]).json["view"]["facts"])
        assert facts["Pools"].split()[0].rstrip(",") == row["cells"][1]


def test_a_later_stage_that_breaks_the_limit_on_splits_is_not_offered():
    request = {"prevalence": 0.005, "construction": "array:rows=5,master=true"}
    assert poolkit.make_design(25, max_splits=2, **request).stages
    with pytest.raises(poolkit.PoolkitError, match="no design"):
        poolkit.make_design(25, max_splits=1, **request)


@pytest.mark.parametrize("options", [{}, {"noise": "errors:sensitivity=0.95"}, {"model": "sgt"}])
@pytest.mark.usefixtures("brief_plans")
def test_the_advice_opens_with_dilution_and_never_has_pools_find_more_than_testing_alone(options):
    plan = poolkit.plan(24, prevalence=0.03, max_splits=2, max_rounds=2, **options)
    opening, best = plan.advice.split(". ")[0], plan.recommended
    assert "more than testing alone" not in plan.advice
    if best.typical_sensitivity is None:
        assert "if dilution loses none" in opening
    else:
        assert f"{100 * best.typical_sensitivity:.1f} % of the positives on a typical qPCR" in opening


def test_plain_pools_are_simulated_with_exactly_so_many_positives(cli):
    found = json.loads(cli("simulate --samples 50 --pool-size 10 --positives 1 --noise none --runs 10 --json").stdout)
    figures = {name: each["value"] for name, each in found["figures"].items()}
    assert (figures["tests"], figures["final_after_round_1"]) == (5 + 10, 0.8)


def test_a_simulation_takes_the_protocol_from_flags_the_workbook_or_an_assay_file(cli):
    def tests(arguments):
        answer = cli(f"simulate {arguments} --positives 1 --noise none --runs 10 --json")
        return json.loads(answer.stdout)["figures"]["tests"]["value"]

    Path("lab.toml").write_text("confirm = true", encoding="utf-8")
    cli("design --samples 20 --positives 1 -o plain.xlsx")
    cli("design --samples 20 --positives 1 --confirm -o confirmed.xlsx")
    assert tests("plain.xlsx") == 6  # 20 is 6 choose 3
    assert tests("confirmed.xlsx") == tests("plain.xlsx --assay lab.toml") == tests("--samples 20 --confirm") == 7


def test_the_textbook_figures_skip_stages_that_the_lab_does_not_follow():
    design = poolkit.make_design(18, prevalence=0.05, construction="hierarchical:sizes=9/3", noise="none")
    found = poolkit.simulate(design, runs=1, assay=named("max_rounds = 2", "lab.toml"))
    assert (found.rounds, found.textbook.tests) == (2, pytest.approx(2 + 18 * (1 - 0.95**9)))
