"""The checks of a plate. Most tests have 48 samples in 8 pools of 6, in A1 to H1; controls in A2 and B2."""

import io
import json
from pathlib import Path

import numpy as np
import pytest

import poolkit
from helpers import ROOT, abi, calls_of, clean_results, design_of, members_of, named, shared
from poolkit import PoolkitError

NO_CT = "Undetermined"
DESIGN = poolkit.make_design(48, prevalence=0.02, construction="dorfman:size=6")
RUN = poolkit.lay_out(DESIGN)
P01, P02 = (tuple(sorted(members_of(DESIGN, pool))) for pool in ("P01", "P02"))
ALL = DESIGN.samples


def plate(run=RUN, quiet=NO_CT, positive=25, **wells):
    return {well.well: positive if well.control == "positive" else quiet for well in run.wells} | wells


def export(**targets):
    rows = [(well, "", target, ct) for target, wells in targets.items() for well, ct in wells.items() if ct is not None]
    return poolkit.read_results(named(abi(rows)))


def signals(wells):
    return poolkit.read_results(
        named("well,od\n" + "".join(f"{well},{od}\n" for well, od in wells.items() if od is not None))
    )


def densities(run=RUN, **wells):
    return signals(plate(run, 0.08, 2.0, **wells))


def stored(run):
    poolkit.write_workbook(run, stream := io.BytesIO())
    return poolkit.read_workbook(named(stream.getvalue(), "run.xlsx"))


def next_round(result):
    return stored(poolkit.retest(result, strategy="individual"))


def alone(run, readings, quiet=NO_CT, positive=25):
    """A retest plate, from what its samples read."""
    homes = {well.pool: well.well for well in run.wells}
    pools = run.design.to_frame().idxmax(axis=1)
    return plate(run, quiet, positive, **{homes[pools[sample]]: value for sample, value in readings.items()})


def found(result, name):
    return [(each.well, each.read, each.verdict) for each in result.checks if each.name == name]


@pytest.mark.parametrize("rule", ["any", "all", "each", 1])
def test_c1_a_target_that_is_dead_in_the_positive_control_voids_the_plate(rule):
    result = poolkit.decode(RUN, export(FluA=plate(), FluB=plate(positive=NO_CT)), rule=rule)
    assert (result.failed_plates, result.retests, result.controls[1].verdict) == ((1,), ALL, "failed")
    assert "read no Ct for FluB" in result.warnings[0].replace(NO_CT, "no Ct")


def test_a_target_that_the_controls_lack_is_named_or_voids_the_plate():
    results = export(FluA=plate(), FluB=plate(B2=None))
    assert "controls in plate 1 B2 for FluB" in poolkit.decode(RUN, results, rule="any").warnings[0]
    assert poolkit.decode(RUN, results, rule="any", require_controls=True).retests == ALL


@pytest.mark.parametrize("cutoff", [35, None])
@pytest.mark.parametrize(("late", "retests"), [(38.9, P01), (29.5, P01), (28.5, ())])
def test_c2_a_late_internal_control_is_inhibition(cutoff, late, retests):
    results = export(N1=plate(), IC=plate(quiet=25, A1=late))
    result = poolkit.decode(RUN, results, control_target="IC", cutoff=cutoff)
    assert result.retests == retests
    assert (("A1", str(late), "failed") in found(result, "internal control")) == bool(retests)


def test_one_early_internal_control_makes_no_other_late_and_most_of_a_plate_can_be():
    def retests(**wells):
        return poolkit.decode(RUN, export(N1=plate(), IC=plate(quiet=25, **wells)), control_target="IC").retests

    assert retests(A1=12) == ()
    assert len(retests(**dict.fromkeys(["A1", "B1", "C1", "D1", "E1"], 38.9))) == 30


def test_an_internal_control_that_scatters_by_nature_is_not_inhibition():
    host = dict(zip([f"{row}1" for row in "ABCDEFGH"], [22.1, 24.0, 25.2, 26.0, 27.1, 28.4, 29.9, 31.5], strict=True))
    results = export(N1=plate(), RP=plate(**host))
    assert poolkit.decode(RUN, results, control_target="RP").retests == ()
    assert len(poolkit.decode(RUN, results, control_target="RP", internal_control=(20, 30)).retests) == 6


@pytest.mark.parametrize(("flu_a", "flu_b"), [(18, "negative"), (36, "retest")])
def test_only_a_strong_target_excuses_a_missing_internal_control(flu_a, flu_b):
    results = export(FluA=plate(A1=flu_a), FluB=plate(), IC=plate(quiet=25, A1=NO_CT))
    calls = poolkit.decode(RUN, results, control_target="IC", rule="each").calls.iloc[0]
    assert (calls["call_FluA"], calls["call_FluB"]) == ("retest", flu_b)


@pytest.mark.parametrize("options", [{}, {"model": "signal"}, {"cutoff": 1.0}])
def test_c3_a_negative_control_far_above_the_quiet_pools_has_failed(options):
    result = poolkit.decode(RUN, densities(A2=0.9, A1=0.95), **options)
    assert (result.controls[0].verdict, result.retests) == ("failed", ALL)


def test_a_negative_control_that_is_a_little_high_hides_no_signal():
    result = poolkit.decode(RUN, densities(A2=0.3, A1=0.35))
    assert (result.failed_plates, result.retests) == ((), P01)


def test_a_falling_signals_negative_control_is_judged_the_other_way_round():
    results = signals(plate(quiet=2.0, positive=0.1, A2=0.8))
    assert poolkit.decode(RUN, results, scale="falling").failed_plates == (1,)


def test_c4_a_late_positive_control_is_a_warning_and_outside_a_range_voids_the_plate():
    results = export(N1=plate(positive=39.6))
    result = poolkit.decode(RUN, results)
    assert (result.retests, found(result, "positive control")) == ((), [("B2", "39.6", "warning")])
    assert "read 39.6 for N1, which is late" in result.warnings[0]
    assert poolkit.decode(RUN, results, positive_control=(20, 28)).retests == ALL
    assert poolkit.decode(RUN, results, positive_control="35,40").warnings == ()


@pytest.mark.parametrize(("read", "void"), [(NO_CT, ()), (39, ()), (36, (1,))])
def test_a_negative_control_is_held_to_the_labs_range(read, void):
    assert poolkit.decode(RUN, export(N1=plate(A2=read)), negative_control=[38, 45]).failed_plates == void


@pytest.mark.parametrize("model", ["agt", "ct"])
@pytest.mark.parametrize(("ct", "retests"), [(38.5, P01), (40.5, P01), (40.7, ())])  # 38 + log2(6) is 40.58
def test_c5_a_pool_just_past_the_cut_off_is_followed_up(model, ct, retests):
    assert poolkit.decode(RUN, export(N1=plate(A1=ct)), cutoff=38, model=model).retests == retests


@pytest.mark.parametrize(("member", "positives"), [(35.9, ("S002",)), (38.4, ())])
def test_a_faint_pool_is_settled_by_one_round_of_its_members(member, positives):
    second = next_round(poolkit.decode(RUN, export(N1=plate(A1=38.5)), cutoff=38))
    result = poolkit.decode(second, export(N1=alone(second, {"S002": member})))
    assert (result.positives, result.retests, result.warnings) == (positives, (), ())


def test_the_default_pool_cut_off_can_be_overruled_and_takes_no_cycle_count_for_a_ct():
    assert poolkit.decode(RUN, export(N1=plate(A1=38.5)), cutoff=38, pool_cutoff=38).retests == ()
    assert poolkit.decode(RUN, export(N1=plate(quiet=40, A1=30))).retests == P01
    assert poolkit.decode(RUN, export(N1=plate(A1=40))).retests == P01
    assert poolkit.decode(RUN, export(N1=plate(quiet=34.2, A1=32.5)), cutoff=32).retests == P01


@pytest.mark.parametrize("pool_cutoff", [35, 3.9, 390])
def test_a_pool_cut_off_that_would_clear_positive_pools_is_refused(pool_cutoff):
    with pytest.raises(PoolkitError) as raised:
        poolkit.decode(RUN, export(N1=plate(A1=36)), cutoff=38, pool_cutoff=pool_cutoff)
    assert raised.value.field == "pool_cutoff"


@pytest.mark.parametrize("model", ["agt", "signal"])
@pytest.mark.parametrize("low", [0.002, -0.01, 0.04, 0.08])
def test_c6_one_low_well_changes_no_others_outcome(model, low):
    result = poolkit.decode(RUN, densities(A1=low, B1=0.165), model=model)
    assert result.retests == P02
    assert any("P01 read" in note for note in result.warnings) == (low < 0.02)


BARE = poolkit.lay_out(DESIGN, controls=0)


@pytest.mark.parametrize(
    ("wells", "void"),
    [({"H12": 24}, (1,)), ({"H12": 24, "C1": 30}, ()), ({"H6": 24}, ()), ({"H12": NO_CT}, ()), ({"H12": 44}, ())],
)
def test_c7_a_signal_where_a_turned_plate_would_put_it_voids_the_plate(wells, void):
    result = poolkit.decode(BARE, export(N1=plate(BARE, **wells)))
    assert (result.failed_plates, result.retests == ALL) == (void, bool(void))


def test_a_plate_is_not_turned_if_its_control_or_the_lab_says_so():
    assert poolkit.decode(RUN, export(N1=plate(H12=24))).retests == ()
    result = poolkit.decode(BARE, export(N1=plate(BARE, H12=24)), ignore_check="turned-plate")
    assert (result.retests, found(result, "turned-plate")) == ((), [("H12", "24", "ignored")])
    for name, void in (("Our control", ()), ("Sample 96", (1,))):
        rows = [*((well, "", "N1", ct) for well, ct in plate(BARE).items()), ("H12", name, "N1", 24)]
        assert poolkit.decode(BARE, poolkit.read_results(named(abi(rows)))).failed_plates == void


def test_a_check_that_a_flag_turned_off_holds_again_in_the_next_round():
    first = poolkit.decode(BARE, export(N1=plate(BARE, A1=24, H12=24)), ignore_check="turned-plate")
    second = next_round(first)
    assert poolkit.decode(second, export(N1=plate(second, positive=None, H12=24))).failed_plates == (1,)


def test_c8_absent_controls_are_a_warning_or_void_the_plate_where_they_are_required(cli):
    poolkit.write_workbook(RUN, "run.xlsx")
    Path("second.txt").write_text(abi([(f"{row}1", "", "N1", NO_CT) for row in "ABCDEFGH"]), encoding="utf-8")
    said = cli("decode run.xlsx second.txt")
    assert ("48 negative" in said.stdout, "do not mention the controls" in said.stderr) == (True, True)
    assert "48 retest, 0 negative" in cli("decode run.xlsx second.txt --require-controls", code=3).stdout
    Path("lab.toml").write_text("require_controls = true", encoding="utf-8")
    cli("decode run.xlsx second.txt --assay lab.toml", code=3)
    cli("decode run.xlsx second.txt --assay lab.toml --no-require-controls")
    assert poolkit.decode(BARE, export(N1=plate(BARE)), require_controls=True).retests == ALL


@pytest.mark.parametrize("model", ["agt", "ct"])
def test_c9_a_pool_far_stronger_than_its_member_has_the_others_tested_again(model):
    second = next_round(poolkit.decode(RUN, export(N1=plate(A1=19.6)), model=model))
    results = export(N1=alone(second, {"S001": 36}))
    result = poolkit.decode(second, results)
    assert set(P01[1:]) <= set(result.retests)
    assert ("P01 (A1) read Ct 19.6" in " ".join(result.warnings), result.disagreeing[0].pool) == (True, "P01")
    third = next_round(result)
    again = {"S001": 36} if "S001" in result.retests else {}
    solved = poolkit.decode(third, export(N1=alone(third, again | {"S004": 17.2})))
    assert ({*solved.positives, *solved.retests}, found(solved, "strong-pool")) == ({"S001", "S004"}, [])
    unsolved = poolkit.decode(third, export(N1=alone(third, again)))
    assert (unsolved.retests, found(unsolved, "strong-pool")) == ((), [("A1", "19.6", "warning")])


def test_a_member_that_fits_its_pool_or_an_ignored_check_clears_the_others():
    second = next_round(poolkit.decode(RUN, export(N1=plate(A1=19.6))))
    assert poolkit.decode(second, export(N1=alone(second, {"S001": 24}))).retests == ()
    assert poolkit.decode(second, export(N1=alone(second, {"S001": 36})), ignore_check=["strong-pool"]).retests == ()


@pytest.mark.parametrize("model", ["agt", "ct"])
def test_c10_a_late_well_beside_a_very_strong_one_is_repeated(model):
    second = next_round(poolkit.decode(RUN, export(N1=plate(A1=16.6)), model=model))
    results = export(N1=plate(second, C1=14, D1=38.7))
    result = poolkit.decode(second, results)
    assert (result.positives, result.retests) == (("S003",), ("S004",))
    assert "may be carry-over from C1 (Ct 14)" in " ".join(result.warnings)
    third = next_round(result)
    assert poolkit.decode(third, export(N1=plate(third, A1=38.2))).positives == ("S003", "S004")
    assert poolkit.decode(third, export(N1=plate(third))).retests == ()
    assert poolkit.decode(second, results, ignore_check="carry-over").positives == ("S003", "S004")
    assert poolkit.decode(second, export(N1=plate(second, C1=14, E1=38.7))).positives == ("S003", "S005")


def test_c11_pools_that_leak_into_the_wells_below_make_nobody_positive():
    run = poolkit.lay_out(poolkit.make_design(96, prevalence=0.02, model="ct"))
    frame, homes = run.design.to_frame(), {well.pool: well.well for well in run.wells if well.pool}
    for sample in run.design.samples[::6]:
        own = {homes[pool]: round(21 + np.log2(frame[pool].sum()), 2) for pool in frame.columns[frame.loc[sample] == 1]}
        below = {f"{chr(ord(well[0]) + 1)}{well[1:]}": round(ct + 13, 2) for well, ct in own.items()}
        leaks = {well: ct for well, ct in below.items() if well in homes.values()}
        result = poolkit.decode(run, export(N1=plate(run, **(leaks | own))))
        assert set(result.positives) <= {sample}
        assert calls_of(result)[sample] != "negative"


def test_c12_a_rounds_total_counts_only_the_samples_pooled_in_it():
    run = poolkit.amend(poolkit.make_design(32, positives=2, model="sgt"), drop="S028")
    first = poolkit.decode(run, clean_results(run.design, ["S025"], "sgt"), noise="errors")
    assert (first.positives, first.retests) == (("S025",), ("S028",))
    result = poolkit.decode(next_round(first), {"R2P01": "positive"})
    assert (calls_of(result)["S025"], calls_of(result)["S028"] != "negative") == ("positive", True)


@pytest.mark.parametrize("cutoff", [None, 0.3])
def test_c14_numbers_of_another_scale_count_as_yes_or_no(cutoff):
    def second_round(first, cutoff=None):
        second = next_round(poolkit.decode(RUN, first, cutoff=cutoff))
        return poolkit.decode(second, export(N1=alone(second, {"S002": 24})), model="ct")

    result, in_words = (
        second_round(densities(A1=1.4), cutoff),
        second_round(signals(plate(quiet="neg", positive="pos", A1="pos"))),
    )
    assert (result.positives, result.retests, result.disagreeing) == (("S002",), (), ())
    assert result.calls.drop(columns="reason").equals(in_words.calls.drop(columns="reason"))


def test_signals_that_look_like_cts_keep_their_scale_in_the_next_workbook():
    second = next_round(poolkit.decode(RUN, signals(plate(quiet="neg", positive=50, A1=20)), cutoff=10, scale="signal"))
    assert [seen.scale for seen in second.earlier[0].observations if seen.value] == ["signal"]


@pytest.mark.parametrize(("loads", "positives"), [((400, 300, 250, 350, 0), ()), ((1300, 0, 0, 0, 0), ("S001",))])
def test_c15_members_that_are_all_under_their_own_cut_off_end_the_matter(loads, positives):
    run = poolkit.lay_out(poolkit.make_design(20, prevalence=0.1, construction="dorfman:size=5"), controls=0)
    first = poolkit.decode(run, {"P01": 260, "P02": 0, "P03": 150, "P04": 0}, cutoff=1000, pool_cutoff=200)
    assert first.retests == run.design.samples[:5]
    second = next_round(first)
    result = poolkit.decode(second, dict(zip(second.design.pools, loads, strict=True)))
    assert (result.positives, result.retests, result.record["unexplained"]) == (positives, (), [])


def test_a_pool_cut_off_ends_in_a_design_of_rows_and_columns_too():
    run = poolkit.lay_out(poolkit.make_design(25, prevalence=0.04, construction="array:rows=5"), controls=0)
    pools = {pool: 220 * held for pool, held in run.design.to_frame().loc["S007"].items()}
    second = next_round(poolkit.decode(run, pools, cutoff=1000, pool_cutoff=200, scale="signal"))
    assert second.design.samples == ("S007",)
    assert set(poolkit.decode(second, {"R2P01": 950}).calls["call"]) == {"negative"}


PANEL = """
rule = "each"
cutoff = 38
positive_control = [20, 28]
[targets.flub]
model = "ct:sd=0.4"
cutoff = 33
pool_cutoff = 33
positive_control = [28, 32]
"""


def with_file(text):
    return stored(poolkit.lay_out(poolkit.make_design(DESIGN, prevalence=0.02, assay=named(text, "lab.toml"))))


def test_each_target_has_its_own_model_cut_offs_and_range_in_every_round():
    results = export(FluA=plate(A1=35), FluB=plate(positive=30, A1=30, B1=35))
    first = poolkit.decode(with_file(PANEL), results)
    assert (first.retests, first.failed_plates) == (P01, ())
    assert first.record["model"].startswith("FluA: agt; FluB: ct:sd=0.4")
    second = next_round(first)
    late = {"S001": 34, "S002": 27.5}
    calls = poolkit.decode(second, export(FluA=alone(second, late), FluB=alone(second, late, positive=30))).calls
    assert calls[["call_FluA", "call_FluB"]][:2].to_numpy().tolist() == [["positive", "negative"], ["positive"] * 2]
    assert "estimated_ct_FluB" in calls
    assert poolkit.decode(with_file(PANEL), export(FluA=plate(), FluB=plate())).failed_plates == (1,)


def test_a_flag_overrules_a_targets_own_value_and_a_misspelled_target_is_named():
    results = export(FluA=plate(), FluB=plate(positive=30, B1=35))
    assert poolkit.decode(with_file(PANEL), results, cutoff=36, pool_cutoff=36).retests == P02
    typo = poolkit.decode(with_file(PANEL.replace("flub", '"Flu B"')), results)
    assert any('settings for "Flu B"' in note for note in typo.warnings)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("cutoff = 35\n[targets.A]\ncutoff = 36\n[targets.B]\ncutoff = 'x'", "line 5: cutoff must be a number"),
        ("[targets.A]\ncutoff = 36\nvolume = 5", "line 3: volume is the same for all targets"),
        ("scale = 'ct'\n[targets.A]\npool_cutoff = 4", "line 3: pool_cutoff 4 is no Ct"),
        ("[targets.RNase P]\ncutoff = 36", r'line 1: .*\[targets."RNase P"\]'),
        ("cutoff = 35\n[targets.A]\ncutoff: 36", "line 3: it cannot be read. Write: cutoff = 36"),
        ("positive_control = [28, 20]", "line 1: positive_control must be the lowest and the highest"),
        ("internal_control = [20, 28]", "line 1: internal_control is a range"),
    ],
)
def test_a_fault_in_a_targets_table_or_a_range_is_named_with_its_line(text, said):
    with pytest.raises(PoolkitError, match=f"lab.toml, {said}"):
        with_file(text)


def test_the_frozen_workbook_with_checks_opens_whole():
    run = poolkit.read_workbook(ROOT / "tests/frozen/format2-checks.xlsx")
    assert (run.settings["require_controls"], run.settings["cutoff[flub]"], run.design.samples) == (True, (33,), P01)
    late = alone(run, {"S001": 34, "S002": 27.5})
    result = poolkit.decode(run, export(FluA=late, FluB=late | {"H1": 30}))
    assert list(result.calls["call_FluB"][:2]) == ["negative", "positive"]


def test_every_face_shows_a_check_with_its_number_its_range_and_its_verdict(cli):
    from openpyxl import load_workbook

    poolkit.write_workbook(RUN, "run.xlsx")
    Path("r.txt").write_text(abi([(well, "", "N1", ct) for well, ct in plate(positive=29.5).items()]), encoding="utf-8")
    line = "positive control, plate 1 B2, N1: 29.5 (expected: 20 to 28): failed"
    for output in ("r.html", "r.xlsx", "r.json"):
        assert line in cli(f"decode run.xlsx r.txt --positive-control 20,28 -o {output}", code=3).stdout
    assert '<td>29.5</td><td>20 to 28</td><td class="positive">failed</td>' in Path("r.html").read_text("utf-8")
    assert ("Check", line) in load_workbook("r.xlsx")["Summary"].values
    check = json.loads(Path("r.json").read_text("utf-8"))["checks"][1]
    assert (check["read"], check["expected"], check["verdict"]) == ("29.5", "20 to 28", "failed")


@pytest.mark.parametrize(
    ("file", "control", "inhibited"),
    [
        ("abi/qs6_presence_absence_ipc.txt", "IPC", 4),  # the wells in which the control was blocked on purpose
        ("cfx/cq_results_fam_vic.csv", "VIC", 0),
        ("abi/qs7pro_diomni_duplex.xlsx", "T4", 3),
    ],
)
def test_real_exports_raise_no_alarm_but_where_the_internal_control_has_no_ct(file, control, inhibited):
    readings = poolkit.read_results(shared(f"data/exports/{file}"))
    wells = list(dict.fromkeys(readings.to_frame()["well"]))
    design = poolkit.Design.from_matrix(design_of(np.eye(len(wells))).to_frame().set_axis(wells, axis=1))
    result = poolkit.decode(poolkit.lay_out(design), readings, control_target=control, prevalence=0.2)
    alarms = [(each.name, each.read.lower()) for each in result.checks if each.verdict != "passed"]
    assert alarms == [("internal control", "undetermined")] * inhibited
