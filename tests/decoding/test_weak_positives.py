"""Positives that show in only some of their pools, and wells that no call explains."""

import json

import numpy as np
import pytest
import weak_positives
from openpyxl import load_workbook

import poolkit
from helpers import TABLE, TWELFTH, clean_results, design_of, members_of, results_csv


@pytest.fixture(scope="module")
def three_pools():
    return poolkit.make_design(384, prevalence=0.01)


@pytest.fixture(scope="module")
def seven_pools():
    return poolkit.make_design(384, positives=2)


def only(design, shown, nothing="Undetermined"):
    return dict.fromkeys(design.pools, nothing) | shown


@pytest.mark.parametrize(
    ("model", "reading"),
    [("agt", 22.0), ("ct", 22.0), ("ct", 37.5), ("sgt", "positive"), ("ggt", "intermediate"), (TABLE, "low")],
)
@pytest.mark.parametrize("design", ["three_pools", "seven_pools"])
def test_one_amplified_pool_is_followed_up(request, design, model, reading):
    design = request.getfixturevalue(design)
    result = poolkit.decode(design, only(design, {"P05": reading}), model=model)
    members = members_of(design, "P05")
    assert result.positives == ()
    assert len(members) / 2 < len(result.retests) and set(result.retests) <= members
    assert result.warnings[0].startswith("P05 showed a signal that no positive sample explains. Retest")
    assert result.calls.set_index("sample")["probability"][list(result.retests)].min() > 1e-4


def test_a_pool_too_large_for_any_member_to_be_likely_is_followed_up():
    design = poolkit.make_design(3000, positives=1)
    result = poolkit.decode(design, only(design, {"P05": 30.0}))
    assert result.calls["probability"].max() < 0.01
    assert len(members_of(design, "P05")) / 2 < len(result.retests)


def test_stated_noise_may_excuse_a_well_unless_it_allows_no_false_alarm(seven_pools):
    results = only(seven_pools, {"P05": "positive"}, "negative")
    excused = poolkit.decode(seven_pools, results, noise="errors")
    assert (excused.retests, [each.pool for each in excused.disagreeing]) == ((), ["P05"])
    design = design_of(np.kron(np.eye(2), np.ones((150, 1))))
    grid = design_of(np.hstack([design.to_frame(), np.kron(np.ones((2, 1)), np.eye(150))]))
    followed = poolkit.decode(grid, only(grid, {"P01": "positive"}, "negative"), noise="dropout", prevalence=0.001)
    assert len(followed.retests) > 0.8 * 150
    assert set(followed.retests) <= members_of(grid, "P01")


def test_a_member_that_was_also_tested_alone_does_not_excuse_a_well(seven_pools):
    frame = seven_pools.to_frame()
    frame["alone"] = (frame.index == min(members_of(seven_pools, "P05"))).astype(int)
    design = poolkit.Design.from_matrix(frame)
    assert poolkit.decode(design, only(design, {"P05": 15.0}), model="ct", prevalence=0.0005).retests


@pytest.mark.parametrize("model", ["agt", "ct"])
def test_a_sample_that_shows_in_two_of_its_seven_pools_is_a_likely_retest(seven_pools, model):
    row = seven_pools.to_frame().loc["S100"]
    assert row.sum() == 7
    result = poolkit.decode(seven_pools, only(seven_pools, dict.fromkeys(row.index[row == 1][:2], 36.5)), model=model)
    call = result.calls.set_index("sample").loc["S100"]
    assert (call["call"], call["probability"] > 0.01) == ("retest", True)


def test_a_quiet_pool_leaves_the_probability_that_the_manual_gives():
    result = poolkit.decode(design_of(np.ones((25, 2))), {"P01": "negative", "P02": "negative"}, prevalence=0.02)
    ordinary = 0.01 / 0.999
    weak = 0.5 + 0.5 * ordinary
    odds = 0.02 / 0.98 * (0.8 * ordinary**2 + 0.2 * weak**2)
    assert result.calls["probability"].to_numpy() == pytest.approx(odds / (1 + odds))


@pytest.mark.parametrize("strategy", ["auto", "pooled", "individual"])
@pytest.mark.parametrize("source", [True, False])
def test_a_follow_up_finds_the_source_or_tests_the_members_alone(three_pools, strategy, source):
    members = members_of(three_pools, "P05")
    positives = [min(members)] if source else []
    result, rounds = poolkit.decode(three_pools, only(three_pools, {"P05": 36.0})), []
    while result.retests and len(rounds) < 4:
        run = poolkit.retest(result, strategy=strategy)
        rounds.append(run.design.to_frame())
        result = poolkit.decode(run, clean_results(run.design, positives))
    assert (list(result.positives), result.retests) == (positives, ())
    assert (rounds[0].shape[1] <= len(members) / 2) == (strategy != "individual")
    if not source:
        alone = {sample for frame in rounds for sample in frame.index[frame.loc[:, frame.sum() == 1].any(axis=1)]}
        assert alone == members
        assert "negative when tested alone" in result.warnings[0]


def test_the_summary_and_the_reports_open_with_an_unexplained_well(cli, tmp_path, three_pools):
    poolkit.write_workbook(three_pools, "run.xlsx")
    (tmp_path / "r.csv").write_text(results_csv(only(three_pools, {"P05": 22}), "pool,ct"), encoding="utf-8")
    sentence = "P05 (E1) showed a signal that no positive sample explains."
    assert sentence in cli("decode run.xlsx r.csv -o report.html").stdout.splitlines()[1]
    assert sentence in (tmp_path / "report.html").read_text("utf-8").partition("<h2>")[0]
    assert sentence in json.loads(cli("decode run.xlsx r.csv -o calls.xlsx --json").stdout)["warnings"][0]
    assert sentence in load_workbook("calls.xlsx")["Summary"]["B3"].value


@pytest.mark.parametrize(
    ("prevalence", "request_"), [(0.02, {"prevalence": 0.02}), (0.01, {"positives": 2})], ids=["rate", "guarantee"]
)
@pytest.mark.slow
def test_whole_runs_near_the_limit_of_a_qpcr_write_no_amplified_pool_off(prevalence, request_):
    design = poolkit.make_design(96, **request_)
    played = [weak_positives.play(design, prevalence, seed) for seed in range(60)]
    assert sum(each.written_off + each.wrongly_positive for each in played) == 0
    assert 3 <= max(each.rounds for each in played) <= 5
    assert sum(each.found for each in played) > 0.87 * sum(each.positives for each in played)


@pytest.mark.parametrize(
    "request_", [{"prevalence": 0.005}, {"prevalence": 0.005, "max_pool_size": 24}, {"positives": 1}]
)
def test_a_design_keeps_to_pools_in_which_the_assay_sees_a_positive(request_):
    design = poolkit.make_design(96, model=TWELFTH, **request_)
    assert design.to_frame().sum().max() == 12
    assert len(design.pools) < 30
    assert "Pools hold 12 at most" in design.warnings[0]


def test_a_noise_or_a_detection_limit_can_make_large_pools_blind():
    halved = poolkit.make_design(96, prevalence=0.005, noise="pool-size:sensitivity=1,loss=0.2")
    assert halved.to_frame().sum().max() <= 8  # 0.8 ** log2(9) is under a half
    late = poolkit.make_design(96, prevalence=0.005, model="ct:mean=36.5,spread=0.2")
    assert late.to_frame().sum().max() <= 11  # 2 ** (40 - 36.5) is 11.3


def test_pools_that_are_too_large_for_the_assay_clear_nobody():
    matrix = np.zeros((36, 2))
    matrix[:24, 0] = matrix[24:, 1] = 1
    design = poolkit.make_design(design_of(matrix), prevalence=0.001, model=TWELFTH)
    assert "more than 12, so P01 clear nobody" in design.warnings[0]
    result = poolkit.decode(design, {"P01": "negative", "P02": "negative"})
    assert list(result.calls["call"]) == ["retest"] * 24 + ["negative"] * 12
    assert poolkit.retest(result, strategy="pooled").design.to_frame().sum().max() <= 12
