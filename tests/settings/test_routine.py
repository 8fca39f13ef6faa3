"""A routine goes from the assay file to the design, the workbook, the calls and the next round."""

import io
import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

import poolkit
from helpers import abi, design_of, named, results_csv
from poolkit import PoolkitError

NO_CT = "Undetermined"
PCR = 'reader = "abi"\nscale = "ct"\ncutoff = 35\ntarget = ["N1", "N2"]\nrule = "all"\ncontrol_target = "RP"\n'
ODD = 'reader = "list:well=Cup,value=Onset"\nscale = "ct"\ncutoff = 35\n'
ELISA = 'reader = "grid:title=450"\nscale = "signal"\ncutoff = 0.3\n'
COMPETITIVE = 'scale = "falling"\ncutoff = 0.8\n'
SPOTS = 'scale = "signal"\ncutoff = 6\n'


ROUTINES = {"pcr": PCR, "odd": ODD, "elisa": ELISA, "competitive": COMPETITIVE, "spots": SPOTS}
ROUTINES["by position"] = 'reader = "list:well=#1,value=#2"'


def toml(text, name="lab.toml"):
    return named(text, name)


def stored(run):
    poolkit.write_workbook(run, stream := io.BytesIO())
    return poolkit.read_workbook(named(stream.getvalue(), "run.xlsx"))


def run_with(text, **layout):
    """S01 and S02 are in P01 (well A1), S03 and S04 in P02 (B1); C1 and D1 are the controls."""
    design = poolkit.make_design(design_of([[1, 0], [1, 0], [0, 1], [0, 1]]), prevalence=0.1, assay=toml(text))
    return poolkit.lay_out(design, **layout)


def decoded(run, text, reader=None, assay=None, **flags):
    given = {"assay": toml(assay, "new.toml")} if assay else {}
    readings = poolkit.read_results(named(text), run=run, reader=reader)
    return poolkit.decode(run, readings, **given, **flags)


def pcr(a1, b1, control=25):
    rows = [(well, "", target, ct) for well, ct in (("A1", a1), ("B1", b1)) for target in ("N1", "N2")]
    return abi([*rows, ("A1", "", "RP", 25), ("B1", "", "RP", control)])


def test_a_workbook_decodes_its_export_with_no_flags(cli):
    Path("lab.toml").write_text(ODD + "max_pool_size = 4\nplate = 24\nvolume = 7.5\n", encoding="utf-8")
    cli("design --samples 16 --prevalence 0.02 --construction dorfman --assay lab.toml -o run.xlsx")
    Path("lab.toml").unlink()
    Path("export.csv").write_text("Cup,Gain,Onset\nA1,30,No Ct\nB1,30,29\nC1,30,37\nD1,30,No Ct\n", encoding="utf-8")
    assert "Error" in cli("read export.csv", code=1).stderr
    assert "S005, S006, S007 and S008" in cli("decode run.xlsx export.csv").stdout
    assert "lab.toml: reader = list:well=Cup,value=Onset; scale = ct" in cli("decode run.xlsx export.csv").stdout
    # One pool of four in four is positive: 1 - 0.75 ** 0.25, moved a little by the default pool errors.
    assert json.loads(cli("prevalence run.xlsx export.csv --json").stdout)["estimate"] == pytest.approx(
        0.0694, abs=1e-3
    )

    cli("retest run.xlsx export.csv -o round2.xlsx")
    second = poolkit.read_workbook("round2.xlsx")
    assert (second.plate, second.volume) == (24, 7.5)
    Path("second.csv").write_text("Cup,Gain,Onset\nA1,30,No Ct\nB1,30,27\nC1,30,38\nD1,30,No Ct\n", encoding="utf-8")
    assert "1 positive, 0 retest, 15 negative" in cli("decode round2.xlsx second.csv").stdout
    summary = dict(row[:2] for row in load_workbook("round2.xlsx")["Summary"].values if len(row) > 1)
    assert (summary["Assay file"], summary["Cut-off"], summary["Pool limit"]) == ("lab.toml", "35", "4")


def test_read_and_counted_pools_take_an_assay_file(cli):
    Path("lab.toml").write_text(ODD + 'noise = "errors:sensitivity=0.8,specificity=1"', encoding="utf-8")
    Path("export.csv").write_text("Cup,Gain,Onset\nA1,30,29\n", encoding="utf-8")
    assert ",A1,,29.0,ok" in cli("read export.csv --assay lab.toml").stdout
    found = json.loads(cli("prevalence --size 1 --pools 100 --positive 40 --assay lab.toml --json").stdout)
    assert found["estimate"] == pytest.approx(0.4 / 0.8)


def test_flags_overrule_the_file_even_with_poolkits_own_defaults():
    text = 'model = "ct"\nreplicates = 2\nplate = 384\nvolume = 4\ncontrols = 0\nmax_pool_size = 3'
    design = poolkit.make_design(12, prevalence=0.02, construction="dorfman", assay=toml(text), model="agt")
    assert (design.model, design.to_frame().sum().max()) == ("agt", 3)
    run = poolkit.lay_out(design)
    assert (run.plate, run.volume, len(run.wells)) == (384, 4, 8)
    run = stored(poolkit.lay_out(design, replicates=1, plate=96, volume=2))
    second = poolkit.retest(poolkit.decode(run, {"P01": "positive"} | dict.fromkeys(design.pools[1:], "negative")))
    assert [(each.plate, each.volume, len(each.wells)) for each in (run, second)] == [(96, 2, 4), (96, 2, 3)]


def test_a_model_that_does_not_suit_the_cut_off_is_warned_of_before_the_bench():
    assert "lab.toml: the model has 2 outcomes" in run_with("cutoff = [0.3, 1.1]").warnings[0]


@pytest.mark.parametrize(
    ("before", "assay", "flag", "used"),
    [(None, None, None, 35), (33, None, None, 33), (33, "cutoff = 37", None, 37), (33, "cutoff = 37", 39, 39)],
)
def test_flags_come_before_a_given_file_then_the_round_before_then_what_is_stored(before, assay, flag, used):
    second = stored(poolkit.retest(decoded(run_with(PCR), pcr(30, NO_CT), cutoff=before)))
    assert decoded(second, pcr(30, NO_CT), assay=assay, cutoff=flag).record["cutoffs"].startswith(f"Ct below {used} ")


def test_thresholds_and_the_model_follow_the_same_order():
    run = run_with("positive_above = 0.99\nnegative_below = 0.002")
    words = "pool,result\nP01,positive\nP02,negative"
    record = decoded(run, words, assay='negative_below = 0.02\nnoise = "none"').record
    assert (record["thresholds"], record["noise"]) == ({"positive": 0.99, "negative": 0.02}, "none")
    assert decoded(run, words, assay='noise = "none"', noise="dropout").record["noise"].startswith("dropout")


def test_a_file_given_at_decode_goes_on_to_the_retest():
    result = decoded(run_with("volume = 5"), pcr(30, NO_CT), assay=PCR + "plate = 24\nreplicates = 2")
    second = stored(poolkit.retest(result))
    assert (second.plate, second.volume, len(second.wells)) == (24, 5, 6)
    assert (second.design.routine.name, second.design.routine.options["reader"]) == ("new.toml over lab.toml", "abi")


def test_a_reader_that_overruled_the_stored_one_reads_the_next_round_too():
    export = "Cup,Onset,Late\nA1,No Ct,30\nB1,No Ct,No Ct"
    second = stored(poolkit.retest(decoded(run_with(ODD), export, reader="list:well=Cup,value=Late")))
    assert decoded(second, export).positives == ("S01",)


def test_the_stored_internal_control_is_checked_unless_it_is_turned_off():
    run = stored(run_with(PCR))
    assert decoded(run, pcr(NO_CT, NO_CT, control=NO_CT)).retests == ("S03", "S04")
    without = abi([(well, "", target, NO_CT) for well in ("A1", "B1") for target in ("N1", "N2")])
    with pytest.raises(PoolkitError, match=r'no target "RP".*That is the control_target of lab\.toml'):
        decoded(run, without)
    assert decoded(run, without, control_target="").retests == ()


@pytest.mark.parametrize("routine", ROUTINES.values(), ids=ROUTINES)
@pytest.mark.parametrize(("yes", "no"), [("positive", "negative"), ("Detected", "Not detected"), ("+", "-"), (1, 0)])
def test_typed_results_are_read_whatever_the_routine_says_of_exports(routine, yes, no):
    run = run_with(routine)
    controls = {"POS CTRL": yes, "NEG CTRL": no}
    result = decoded(run, results_csv({"P01": yes, "P02": no} | controls))
    assert (result.retests, result.warnings) == (("S01", "S02"), ())
    result = decoded(poolkit.retest(result), results_csv({"R2P01": no, "R2P02": yes} | controls))
    assert (result.positives, result.retests) == (("S02",), ())


@pytest.mark.parametrize(("routine", "yes", "no"), [(PCR, "positive", "negative"), (PCR, 30, 37), (ELISA, 0.4, 0.2)])
def test_the_results_sheet_is_read_without_the_reader_and_with_the_cut_off(cli, routine, yes, no):
    poolkit.write_workbook(run_with(routine), "run.xlsx")
    book = load_workbook("run.xlsx")
    book["Results"]["B4"], book["Results"]["B5"] = yes, no
    book.save("run.xlsx")
    said = cli("decode run.xlsx").stdout
    assert "0 positive, 2 retest, 2 negative" in said
    assert "(not used here: reader" in said


@pytest.mark.parametrize("routine", [PCR, PCR + 'model = "ct"', ODD + 'model = "ct"', ELISA, COMPETITIVE])
def test_a_practice_file_decodes(cli, routine):
    poolkit.write_workbook(run_with(routine), "run.xlsx")
    truth = json.loads(cli("simulate run.xlsx --positives 1 --seed 2 -o practice.csv --json").stdout)["positives"]
    found = json.loads(cli("decode run.xlsx practice.csv --json").stdout)
    open_ = [call["sample"] for call in found["calls"] if call["call"] == "retest"]
    assert (len(open_), truth[0] in open_, found["warnings"]) == (2, True, [])


def test_the_scale_is_known_for_an_internal_control_where_no_target_has_a_number():
    rows = [f"{well},{target},{ct}" for well in ("A1", "B1") for target, ct in (("N1", NO_CT), ("RP", 25))]
    run = run_with('scale = "ct"\ncontrol_target = "RP"')
    assert decoded(run, "\n".join(["well,target,value", *rows])).retests == ()


def test_bare_numbers_that_may_be_counts_are_asked_about():
    with pytest.raises(PoolkitError, match="scale=signal or codes="):
        poolkit.decode(run_with(SPOTS), {"P01": 1, "P02": 0})
    assert poolkit.decode(run_with(SPOTS), {"P01": 2, "P02": 0}).retests == ()


@pytest.mark.parametrize("after_words", [False, True])
@pytest.mark.parametrize(
    ("routine", "values"),
    [("cutoff = 35", (1.9, 0.05)), ('scale = "ct"\ncutoff = 35', (1.9, 0.05)), ("cutoff = 0.3", (28, NO_CT))],
)
def test_a_cut_off_for_other_numbers_clears_nobody(routine, values, after_words):
    run = run_with(routine)
    if after_words:
        run = poolkit.retest(poolkit.decode(run, {"P01": "positive", "P02": "negative"}))
    with pytest.raises(PoolkitError, match=r"cutoff|scale"):
        poolkit.decode(run, dict(zip(run.design.pools, values, strict=True)))


def test_a_file_that_states_another_scale_sets_the_routines_aside_and_says_so():
    result = decoded(run_with(ELISA), "pool,ct\nP01,28\nP02,Undetermined")
    assert (result.retests, result.record["cutoffs"]) == (("S01", "S02"), "Ct below 40 is positive (the default)")
    assert "holds Ct values, so the scale and cut-off of lab.toml were not used" in result.warnings[0]


def test_another_format_is_read_with_a_warning_but_another_column_is_not():
    run = run_with(ODD)
    assert 'read as format "abi", since the reader of lab.toml' in decoded(run, pcr(30, 38), target="N1").warnings[0]
    with pytest.raises(PoolkitError, match=r"the reader of lab\.toml.*reader=list"):
        decoded(run, "Well,Ct\nA1,30\nB1,38")
    with pytest.raises(PoolkitError, match=r"the reader of lab\.toml"):
        decoded(run_with('reader = "list:value=OD450"'), "pool,OD620\nP01,0.04\nP02,0.05")


def test_an_export_read_without_the_run_is_warned_of():
    result = poolkit.decode(run_with(ODD), poolkit.read_results(named("Well,Ct\nA1,30\nB1,38")))
    assert "was read without the reader of lab.toml" in result.warnings[0]


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8"])
def test_the_code_page_is_for_exports_that_are_not_utf_8(encoding):
    export = abi([("A1", "", "Chřipka", 30), ("B1", "", "Chřipka", NO_CT)]).encode(encoding)
    assert decoded(run_with('encoding = "cp1250"\ntarget = "Chřipka"'), export).retests == ("S01", "S02")


def test_a_stored_rule_gives_way_to_a_chosen_target():
    panel = run_with(PCR.replace('"all"', '"each"'))
    one = poolkit.estimate_prevalence(decoded(panel, pcr(30, NO_CT), target="N1", noise="none"))
    assert one.estimate == pytest.approx(1 - 0.5**0.5)
    assert decoded(run_with(PCR.replace('"all"', "2")), pcr(30, NO_CT), target="N1").retests == ("S01", "S02")
    second = poolkit.retest(poolkit.decode(panel, {"P01": "positive", "P02": "negative"}))
    assert decoded(second, pcr(30, NO_CT)).positives == ("S01",)
