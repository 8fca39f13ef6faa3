"""A later round adds evidence and loses none."""

import io

import numpy as np
import pytest

import poolkit
from helpers import ROOT, abi, clean_results, design_of, named
from poolkit import PoolkitError

NO_CT = "Undetermined"


def through_a_workbook(run):
    poolkit.write_workbook(run, stream := io.BytesIO())
    return poolkit.read_workbook(named(stream.getvalue(), "round.xlsx"))


def export(run, cts):
    """`cts` has, for each target, the Ct of the samples that have one. A pool reads its earliest member's."""
    frame, rows = run.design.to_frame(), []
    for well in (well for well in run.wells if well.pool):
        for target, own in cts.items():
            held = [ct for sample, ct in own.items() if sample in frame.index and frame.loc[sample, well.pool]]
            rows.append((well.well, "", target, min(held, default=NO_CT)))
    return poolkit.read_results(named(abi(rows)))


def next_round(result):
    return through_a_workbook(poolkit.retest(result))


@pytest.fixture
def run():
    """Two pools of two, and a third that holds S01 alone."""
    matrix = [[1, 0, 1], [1, 0, 0], [0, 1, 0], [0, 1, 0]]
    return poolkit.lay_out(poolkit.make_design(design_of(matrix), prevalence=0.1))


@pytest.mark.parametrize("options", [{}, {"target": "FluA"}, {"rule": "each"}, {"rule": "each", "target": "flua"}])
def test_a_positive_for_one_target_outlasts_a_round_that_runs_another(options):
    run = poolkit.lay_out(poolkit.make_design(16, prevalence=0.05, construction="array:rows=4"))
    flu = {"FluA": {"S001": 25, "S006": 26}, "FluB": {"S002": 24}}
    second = next_round(poolkit.decode(run, export(run, flu), rule="each"))
    assert "S002" in second.design.samples
    result = poolkit.decode(second, export(second, {"FluA": flu["FluA"]}), **options)
    assert (result.positives, result.retests) == (("S001", "S002", "S006"), ())
    assert list(result.calls["sample"][result.calls["call_FluB"] == "positive"]) == ["S002"]


def test_a_sample_that_is_open_for_a_target_stays_open_until_a_round_runs_it(run):
    second = next_round(poolkit.decode(run, export(run, {"FluA": {}, "FluB": {"S03": 25}}), rule="each"))
    result = poolkit.decode(second, export(second, {"FluA": {}}))
    assert (result.retests, "did not run FluB" in " ".join(result.warnings)) == (("S03", "S04"), True)
    third = next_round(result)
    assert poolkit.decode(third, export(third, {"FluB": {"S03": 23}})).positives == ("S03",)
    with pytest.raises(PoolkitError, match="rule=each on FluA and FluB"):
        poolkit.decode(third, clean_results(third.design, []))


def test_a_guaranteed_call_for_one_target_outlasts_a_retest_for_another():
    run = poolkit.lay_out(poolkit.make_design(31, positives=1, guarantee="separable"))
    heaviest = run.design.to_frame().sum(axis=1).idxmax()
    first = export(run, {"A": {heaviest: 25}, "B": {}})
    gap = poolkit.Readings(first.name, first.readings[:-1], first.reader, first.typed)
    second = next_round(poolkit.decode(run, gap, rule="each"))
    result = poolkit.decode(second, export(second, {"A": {heaviest: 22}, "B": {}}))
    assert (result.positives, result.retests) == ((heaviest,), ())


def test_the_cut_off_carries_over_until_it_is_overruled(run):
    second = next_round(poolkit.decode(run, export(run, {"N1": {"S03": 30}}), cutoff=35))
    late = export(second, {"N1": {"S03": 28, "S04": 38.5}})
    result = poolkit.decode(second, late)
    assert (result.positives, result.record["cutoffs"]) == (
        ("S03",),
        "Ct below 35 is positive (as in the round before)",
    )
    assert poolkit.decode(second, late, cutoff=40).positives == ("S03", "S04")


def test_settings_outlast_a_round_that_was_typed_in_words(run):
    cts = {"N1": {"S03": 30}, "N2": {"S03": 31}, "RP": dict.fromkeys(run.design.samples, 25)}
    options = {"target": ["N1", "N2"], "rule": "all", "control_target": "RP", "cutoff": 35}
    second = next_round(poolkit.decode(run, export(run, cts), positive_above=0.99, negative_below=0.002, **options))
    third = next_round(poolkit.decode(second, {"R2P01": 1, "R2P02": "invalid"}))
    result = poolkit.decode(third, export(third, {"N1": {"S04": 38.5}, "N2": {"S04": 38.5}, "RP": cts["RP"]}))
    record = result.record
    assert (result.positives, result.retests) == (("S03",), ())
    assert (record["targets"], record["rule"], record["control_target"]) == (["N1", "N2"], "all", "RP")
    assert record["thresholds"] == {"positive": 0.99, "negative": 0.002}
    with pytest.raises(PoolkitError, match=r'no target "N2".*The round before used it'):
        poolkit.decode(third, export(third, {"N1": {}, "RP": cts["RP"]}))


def test_a_falling_scale_carries_over(run):
    second = next_round(poolkit.decode(run, {"P01": 1.9, "P02": 0.3, "P03": 2.1}, scale="falling", cutoff=0.8))
    assert poolkit.decode(second, {"R2P01": 1.8, "R2P02": 0.2}).positives == ("S04",)


def test_the_order_of_codes_carries_over():
    design, codes = design_of([[1, 0], [1, 0], [0, 1]]), ["positive", "negative"]
    second = next_round(poolkit.decode(design, {"P01": 0, "P02": 1}, codes=codes, prevalence=0.1))
    assert poolkit.decode(second, {"R2P01": 1, "R2P02": 0}).positives == ("S02",)


def test_a_cut_off_is_never_carried_to_numbers_of_another_kind(run):
    after_ct = next_round(poolkit.decode(run, export(run, {"N1": {"S03": 30}}), cutoff=35))
    densities = {"R2P01": 0.05, "R2P02": 1.9}
    with pytest.raises(PoolkitError, match="look like scale=signal"):
        poolkit.decode(after_ct, densities)
    assert poolkit.decode(after_ct, densities, cutoff=0.3).positives == ("S04",)
    after_counts = next_round(poolkit.decode(run, {"P01": 1, "P02": 140, "P03": 0}, cutoff=5))
    with pytest.raises(PoolkitError, match="scale=signal or codes="):
        poolkit.decode(after_counts, {"R2P01": 1, "R2P02": 0})
    assert poolkit.decode(after_counts, {"R2P01": 1, "R2P02": 200}).positives == ("S04",)


def test_one_target_of_two_in_a_samples_pools_is_never_negative():
    run = poolkit.lay_out(poolkit.make_design(96, prevalence=0.02, construction="balanced:splits=3,pools=18"))
    row = run.design.to_frame().loc["S010"]
    partly = set(row.index[row == 1][:2])
    rows = [(w.well, "", t, 34 if w.pool in partly and t == "N1" else NO_CT) for w in run.wells for t in ("N1", "N2")]
    result = poolkit.decode(run, poolkit.read_results(named(abi(rows[: 2 * 18]))), rule="all")
    call = result.calls.set_index("sample").loc["S010"]
    assert (call["call"], call["reason"].count("faint")) == ("retest", 1)
    second = through_a_workbook(poolkit.retest(result, strategy="individual"))
    assert "S010" in poolkit.decode(second, export(second, {"N1": {"S010": 30}, "N2": {}})).retests
    both = export(second, {"N1": {"S010": 30}, "N2": {"S010": 31}})
    assert poolkit.decode(second, both).positives == ("S010",)


def test_a_panel_from_a_workbook_without_stored_settings_carries_over():
    run = poolkit.read_workbook(ROOT / "tests/frozen/format1-panel.xlsx")
    result = poolkit.decode(run, export(run, {"FluA": {"S001": 25, "S006": 26}}))
    assert (result.positives, result.retests) == (("S001", "S002", "S006"), ())


def test_the_frozen_workbook_with_settings_opens_whole():
    run = poolkit.read_workbook(ROOT / "tests/frozen/format1-settings.xlsx")
    assert [each.pool for each in run.earlier[0].observations if each.faint] == ["P02"]
    rp = dict.fromkeys(run.design.samples, 25)
    result = poolkit.decode(run, export(run, {"N1": {"S03": 30, "S04": 38}, "N2": {"S03": 30, "S04": 38}, "RP": rp}))
    assert (result.positives, result.retests, result.record["thresholds"]["positive"]) == (("S03",), (), 0.99)
    assert np.isclose(result.record["prevalence"], 0.1)
