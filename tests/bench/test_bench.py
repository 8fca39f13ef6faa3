"""Layout, targets, controls, cut-offs and plates."""

import numpy as np
import pandas as pd
import pytest

import poolkit
from helpers import abi, calls_of, clean_results, design_of, named, results_csv
from poolkit import PoolkitError


def alone(samples=4, **layout):
    return poolkit.lay_out(design_of(np.eye(samples)), **layout)


def decode(run, *texts, **options):
    files = [poolkit.read_results(named(text, f"file{'abc'[i]}.csv")) for i, text in enumerate(texts)]
    return poolkit.decode(run, files, **{"prevalence": 0.3, **options})


@pytest.mark.parametrize(("plate", "plates"), [(6, 12), (12, 5), (24, 3), (48, 2), (96, 1), (384, 1), (1536, 1)])
def test_every_plate_has_its_controls_and_every_pool_its_own_wells(plate, plates):
    run = alone(24, plate=plate, replicates=2)
    assert run.plates == plates
    assert len({(well.plate, well.well) for well in run.wells}) == len(run.wells) == 48 + 2 * plates
    assert sorted(w.plate for w in run.wells if w.control == "positive") == list(range(1, plates + 1))


def test_pools_named_after_wells_stay_there_but_p01_is_a_name():
    frame = pd.DataFrame(np.eye(2, dtype=int), ["x", "y"], ["C07", "P01"])
    run = poolkit.lay_out(poolkit.Design.from_matrix(frame))
    assert (run.plate, [well.well for well in run.wells]) == (384, ["C7", "P1"])
    assert [well.well for well in alone(2).wells] == ["A1", "B1", "C1", "D1"]


@pytest.mark.parametrize(
    ("layout", "warning"),
    [
        ({"volume": 10, "sample_volume": 15}, "S01 (needs 20 µL, has 15)"),
        ({"volume": 10, "plate": 384}, "33 × 10 µL = 330 µL, and a well holds 80"),
        ({}, "holds 33 samples, more than 32"),
        ({"replicates": 17}, "saves nothing here: 34 tests for 33 samples"),
    ],
)
def test_layout_warnings_give_the_arithmetic(layout, warning):
    assert warning in " ".join(poolkit.lay_out(design_of(np.ones((33, 2))), **layout).warnings)


TWO_TARGETS = abi(
    (well, "", target, ct)
    for well, cts in {
        "A1": (25, 26),
        "B1": (30, "Undetermined"),
        "C1": ("Undetermined",) * 2,
        "D1": ("Undetermined", "Invalid"),
    }.items()
    for target, ct in zip(("N1", "N2"), cts, strict=True)
)


@pytest.mark.parametrize(
    ("rule", "second"),
    [(None, "positive"), ("any", "positive"), ("all", "retest"), (2, "retest"), ("each", "positive")],
)
def test_several_targets_follow_the_rule(rule, second):
    result = decode(alone(), TWO_TARGETS, target=["N1", "n2"], rule=rule)
    assert list(result.calls["call"]) == ["positive", second, "negative", "retest"]


def test_a_panel_gets_a_call_for_each_target_through_a_retest():
    run = alone()
    result = decode(run, TWO_TARGETS, rule="each")
    assert list(result.calls["call_N2"]) == ["positive", "negative", "negative", "retest"]
    again = abi([("A1", "", "N1", "Undetermined"), ("A1", "", "N2", 22)])
    final = decode(poolkit.retest(result), again, rule="each").calls
    assert (list(final["call_N1"])[3], list(final["call_N2"])[3]) == ("negative", "positive")


def test_several_targets_are_listed_when_none_is_chosen():
    with pytest.raises(PoolkitError, match=r'"N1" and "N2"\. Choose with target='):
        decode(alone(), TWO_TARGETS)


def test_a_well_with_no_target_and_no_internal_control_has_no_result():
    cts = {"A1": (20, "Undetermined"), "B1": ("Undetermined", 30), "C1": ("Undetermined",) * 2, "D1": ("Undetermined",)}
    cts |= {"E1": ("Undetermined",) * 2, "F1": (25, 30)}
    text = abi((well, "", target, ct) for well in cts for target, ct in zip(("N1", "RP"), cts[well], strict=False))
    result = decode(alone(), text, control_target="RP")
    assert list(result.calls["call"]) == ["positive", "negative", "retest", "retest"]
    assert [check.verdict for check in result.controls] == ["passed", "passed"]


@pytest.mark.parametrize("controls", ["NEG CTRL,positive\nPOS CTRL,positive", "NC,negative\nPC,negative", "PC,invalid"])
def test_a_failed_control_voids_its_plate_and_exits_3(cli, tmp_path, controls):
    poolkit.write_workbook(run := alone(), "run.xlsx")
    (tmp_path / "r.csv").write_text(results_csv(clean_results(run.design, ["S01"])) + controls, encoding="utf-8")
    assert "void" in cli("decode run.xlsx r.csv -o calls.csv", code=3).stderr
    assert set(pd.read_csv("calls.csv")["call"]) == {"retest"}


def test_only_the_plate_of_the_failed_control_is_void():
    run = alone(8, plate=6)
    rows = [
        f"{w.plate},{w.well},{'positive' if (w.control, w.plate) in {('positive', 1), ('negative', 2)} else 'negative'}"
        for w in run.wells
    ]
    result = decode(run, "\n".join(["plate,well,result", *rows]))
    assert (result.failed_plates, list(result.calls["call"])) == ((2,), ["negative"] * 4 + ["retest"] * 4)


def test_controls_that_are_not_mentioned_are_a_warning():
    result = decode(alone(1), "pool,result\nP01,negative")
    assert result.failed_plates == ()
    assert "do not mention the controls" in result.warnings[0]


def test_a_signal_cut_off_is_given_or_comes_from_the_controls_and_is_never_guessed():
    pools = "well,od\nA1,0.07\nB1,0.9\nC1,OVRFLW\nD1,0.2\n"
    with pytest.raises(PoolkitError, match="never guessed"):
        decode(alone(), pools)
    assert decode(alone(), pools, cutoff=0.15).positives == ("S02", "S03", "S04")
    result = decode(alone(), pools + "E1,0.05\nF1,2.05")
    assert (result.positives, result.record["cutoffs"]) == (
        ("S02", "S03"),
        "signal from 0.35 is positive (from the controls)",
    )
    assert decode(alone(), pools + "E1,2.05\nF1,0.05").failed_plates == (1,)
    assert decode(alone(), pools + "E1,2.05\nF1,0.05", scale="falling").positives == ("S01", "S02", "S04")


@pytest.mark.parametrize("positive_control", [21, 2100])
def test_a_strong_positive_control_does_not_turn_real_signals_negative(positive_control):
    run = poolkit.lay_out(poolkit.make_design(96, positives=1))
    row = run.design.to_frame().loc["S040"]
    signals = dict(zip(row.index, np.linspace(0.17, 0.23, len(row)).round(3), strict=True))
    signals |= dict(zip(row.index[row == 1], (1.3, 1.6, 1.8, 2.1), strict=True))
    result = decode(run, results_csv(signals | {"NC": 0.4, "PC": positive_control}, "pool,signal"), prevalence=None)
    assert (result.positives, result.retests) == ((), ("S040",))
    assert "4 pools read faint, clearly above the negative controls" in result.warnings[0]
    second = poolkit.retest(result)
    assert decode(second, "pool,signal\nR2P01,9\nNC,0.4\nPC,21").positives == ("S040",)


def test_the_scatter_of_blanked_wells_around_zero_is_not_faint():
    signals = dict(zip(alone(8).design.pools, (-0.02, 0.01, -0.01, 0.02, 0.0, -0.015, 0.015, 0.3), strict=True))
    result = decode(alone(8), results_csv(signals | {"NC": 0.001, "PC": 3}, "pool,od"))
    assert list(result.calls["call"]) == ["negative"] * 7 + ["retest"]


def test_three_outcomes_take_two_cut_offs():
    run, text = poolkit.lay_out(design_of([[1, 1, 0], [0, 1, 0], [0, 0, 1]])), "well,rfu\nA1,900\nB1,2100\nC1,80"
    assert decode(run, text, model="ggt", cutoff=(400, 1500)).positives == ("S01", "S02")
    assert decode(run, text + "\nD1,100\nE1,2200", model="ggt").positives == ("S01", "S02")
    with pytest.raises(PoolkitError, match="needs 2 numbers"):
        decode(run, text, model="ggt", cutoff=400)


def test_numbers_that_could_be_cts_or_signals_are_not_guessed():
    with pytest.raises(PoolkitError, match="scale=ct"):
        decode(alone(2), "well,value\nA1,25\nB1,38", cutoff=35)


def test_a_pool_name_in_the_wrong_well_is_an_error():
    with pytest.raises(
        PoolkitError, match=r"filea.csv, row 3: well H12 is named P01, but the run has P01 in A1.*rotated"
    ):
        decode(alone(), abi([("H12", "P01", "N1", 25)]))


def test_several_files_make_one_run_by_names_by_file_name_or_by_order():
    run = alone(8, plate=6)

    def export(plate, names):
        return abi(
            (w.well, w.pool * names, "N1", 25 if w.pool == "P06" else "Undetermined")
            for w in run.wells
            if w.plate == plate and w.pool
        )

    assert decode(run, export(2, True), export(1, True)).positives == ("S06",)
    by_order = decode(run, export(1, False), export(2, False))
    assert (by_order.positives, "1 = filea.csv" in by_order.warnings[0]) == (("S06",), True)
    files = [poolkit.read_results(named(export(plate, False), f"run_plate{plate}.txt")) for plate in (2, 1)]
    assert poolkit.decode(run, files, prevalence=0.3).positives == ("S06",)
    with pytest.raises(PoolkitError, match="plates=NAME"):
        decode(run, export(2, False))
    assert calls_of(decode(run, export(1, False), plates=["filea.csv"]))["S06"] == "retest"


def test_replicates_that_differ_are_evidence_and_not_an_error():
    result = decode(alone(1, replicates=2), "pool,result\nP01,positive\nP01,negative", prevalence=0.1)
    assert result.calls["probability"][0] == pytest.approx(
        0.1 * 0.99 * 0.01 / (0.1 * 0.99 * 0.01 + 0.9 * 0.001 * 0.999)
    )


def test_a_whole_plate_may_be_given_though_the_run_uses_only_part_of_it():
    text = "well,od\nA1,0.05\nB1,1.9\nA2,0.05\nB2,2.0\nA3,0.04"
    with pytest.raises(PoolkitError, match="well A3 has a result"):
        decode(alone(2, plate=6), text)
    result = decode(alone(2, plate=6), text + "\nB3,0.04")
    assert (result.positives, "ignored: A3 and B3" in result.warnings[0]) == (("S02",), True)


def test_a_plates_own_label_counts_for_more_than_the_files_name():
    run, typed = alone(8, plate=6), "Plate 2\n,1,2\nA,negative,negative\nB,positive,negative"
    assert poolkit.decode(run, poolkit.read_results(named(typed, "plate1.csv")), prevalence=0.3).positives == ("S06",)
    gen5 = (
        "Software Version\t3\nPlate Number\tPlate {}\nReader Type:\tx\n\t1\t2\nA\t0.1\t0.1\tod:450\nB\t{}\t0.1\tod:450"
    )
    assert decode(run, gen5.format(2, 1.9), gen5.format(1, 0.1), cutoff=1).positives == ("S06",)
