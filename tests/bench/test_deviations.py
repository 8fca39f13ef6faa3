"""What really happened at the bench: `amend`, the Deviations sheet, and decoding with them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import poolkit
from deviating import NEGATIVE, dorfman, enter, saved
from helpers import ROOT, brute_force, calls_of, clean_results, design_of, meets, named, results_csv
from poolkit import PoolkitError

NOISE = "errors:sensitivity=0.9,specificity=0.95"


@pytest.mark.parametrize("kind", ["disjunct", "separable"])
@pytest.mark.parametrize("positives", [(), ("S003",), ("S003", "S020")])
def test_a_dropped_sample_is_a_retest_and_the_guarantee_still_calls_the_others(kind, positives):
    design = poolkit.make_design(30, positives=2, guarantee=kind)
    result = poolkit.decode(poolkit.amend(design, drop="S007"), clean_results(design, positives))
    assert (result.positives, result.retests) == (positives, ("S007",))
    assert "dropped" in result.calls.set_index("sample").loc["S007", "reason"]

    second = poolkit.read_workbook(saved(poolkit.retest(result)))
    for read, found in (("positive", {*positives, "S007"}), ("negative", set(positives))):
        final = poolkit.decode(second, {"R2P01": read})
        assert (set(final.positives), final.retests) == (found, ())
        assert final.record["deviations"] == ["Round 1 only: S007 was dropped: it went into none of its pools."]


@pytest.mark.parametrize(("model", "shown", "quiet"), [("ct", 28.0, "Undetermined"), ("agt", "positive", "negative")])
def test_a_sample_that_is_dropped_from_its_retest_stays_open(model, shown, quiet):
    first = poolkit.decode(dorfman(), dict.fromkeys(NEGATIVE, quiet) | {"P01": shown}, model=model, prevalence=0.01)
    second = poolkit.amend(poolkit.retest(first), drop="S03")
    result = poolkit.decode(second, {"R2P01": shown, "R2P02": quiet, "R2P03": quiet})
    assert (result.positives, result.retests) == (("S01",), ("S03",))
    assert poolkit.read_workbook(saved(poolkit.retest(result))).design.samples == ("S03",)
    odd = poolkit.decode(second, {"R2P01": shown, "R2P02": quiet, "R2P03": shown})
    assert any("R2P03 showed a signal, but no sample went in" in note for note in odd.warnings)


def test_probabilities_are_those_of_what_each_replicate_really_held():
    run = dorfman(replicates=2, controls=0)  # P01 is in A1 and B1, P02 in C1 and D1, P03 in E1 and F1
    amended = poolkit.amend(run, missed=[("S01", "b1")], added=[("S01", "C1"), ("S09", "A1"), ("S09", "B1")])
    really = np.repeat(np.kron(np.eye(3, dtype=int), np.ones((3, 1), int)), 2, axis=1)
    really[0, 1], really[0, 2], really[8, :2] = 0, 1, 1
    reads = ["positive", "negative", "positive", "negative", "negative", "negative"]
    expected = brute_force(really, list(enumerate(reads)), "agt", NOISE, [0.1] * 9)
    by_pool = {"P01": reads[:2], "P02": reads[2:4], "P03": reads[4:]}
    by_well = named(results_csv({f"{row}1": read for row, read in zip("ABCDEF", reads, strict=True)}, "well,result"))
    for results in (by_pool, poolkit.read_results(by_well)):
        result = poolkit.decode(poolkit.read_workbook(saved(amended)), results, noise=NOISE, prevalence=0.1)
        assert result.calls["probability"].tolist() == pytest.approx(expected, abs=1e-6)
    assert len(poolkit.retest(result).wells) == 2 * len(poolkit.retest(result).design.pools) + 2


def test_a_sample_that_missed_its_only_well_is_not_cleared_by_it():
    assert poolkit.decode(poolkit.amend(dorfman(), missed={"S05": "P02"}), NEGATIVE).retests == ("S05",)


def test_the_wrong_tube_in_a_retest():
    second = poolkit.retest(poolkit.decode(dorfman(), NEGATIVE | {"P01": "positive"}, prevalence=0.01))
    amended = poolkit.read_workbook(saved(poolkit.amend(second, missed={"S03": "C1"}, added={"S04": "C1"})))
    result = poolkit.decode(amended, {"R2P01": "positive", "R2P02": "negative", "R2P03": "negative"})
    assert (result.positives, result.retests) == (("S01",), ("S03",))


def retest_of_the_first_pool():
    """48 samples in pools of 6. P01 was positive, so S001 to S006 are tested alone, in A1 to F1."""
    run = poolkit.lay_out(poolkit.make_design(48, prevalence=0.02, construction="dorfman:size=6"))
    return poolkit.retest(poolkit.decode(run, clean_results(run.design, ["S003"])))


@pytest.mark.parametrize("also_positive", [(), ("S005",)])
def test_a_tube_pulled_in_round_2_does_not_clear_the_sample_that_it_stood_for(also_positive):
    """C1 held the negative S013. So nothing has tested S003 since its pool was positive."""
    second = retest_of_the_first_pool()
    amended = poolkit.read_workbook(saved(poolkit.amend(second, pulled={"S003": "S013"})))
    result = poolkit.decode(amended, clean_results(second.design, also_positive))
    assert (result.positives, result.retests, amended.warnings) == (also_positive, ("S003",), second.warnings)
    assert result.record["deviations"] == [
        "Round 2 only: S003 did not go into C1. Note: Wrong tube: S013 for S003.",
        "Round 2 only: S013 also went into C1. Note: Wrong tube: S013 for S003.",
    ]
    third = poolkit.retest(result)
    final = poolkit.decode(third, clean_results(third.design, ["S003"]))
    assert (final.positives, final.retests) == (("S003", *also_positive), ())


def test_a_renaming_in_round_2_rewrites_round_1_and_says_so(cli):
    """Renamed, S003 is the tube that was in the quiet P03 of round 1."""
    second = retest_of_the_first_pool()
    amended = poolkit.amend(second, rename={"S003": "S013", "S013": "S003"})
    result = poolkit.decode(amended, clean_results(second.design, []))
    assert calls_of(result)["S003"] == "negative"
    assert result.record["deviations"][0] == "All rounds (recorded in round 2): The sample listed as S003 is S013."
    assert any("A renaming changes all rounds" in note for note in result.warnings)
    assert ["all rounds" in note and "pulled=" in note for note in poolkit.amend(amended, drop="S001").warnings] == [
        True
    ]
    assert poolkit.amend(dorfman(), rename={"S01": "X"}).warnings == ()

    poolkit.write_workbook(second, "round2.xlsx")
    done = cli("amend round2.xlsx --rename S003 X --pulled X S013 -o amended.xlsx")
    summary = " ".join(str(row[1]) for row in load_workbook("amended.xlsx")["Summary"].values)
    for said in (done.stdout + done.stderr, summary):
        assert all(text in " ".join(said.split()) for text in ("--pulled ID", "All rounds", "Round 2 only: X did not"))


@pytest.mark.parametrize(
    ("pulled", "rows"),
    [
        ({"S01": "S02"}, [[0, 0, 0], [1, 1, 1], [1, 0, 1]]),
        ({"S01": "S02", "S02": "S01"}, [[0, 1, 1], [1, 1, 0], [1, 0, 1]]),
        ({"S01": "S02", "S02": "S03"}, [[0, 0, 0], [1, 1, 0], [1, 1, 1]]),
    ],
)
def test_wrong_tubes_take_the_wells_that_the_others_had_before_the_call(pulled, rows):
    run = poolkit.lay_out(design_of([[1, 1, 0], [0, 1, 1], [1, 0, 1]]), replicates=2)
    amended = poolkit.read_workbook(saved(poolkit.amend(run, pulled=pulled)))
    assert amended.design.to_frame().to_numpy().tolist() == rows


def test_the_second_half_of_a_swap_is_not_taken_for_a_slip_of_its_own():
    with pytest.raises(PoolkitError, match=r"S04 is recorded in A1.*record both at once"):
        poolkit.amend(poolkit.amend(dorfman(), pulled={"S01": "S04"}), pulled={"S04": "S01"})


def test_a_guarantee_stands_after_a_slip_exactly_when_brute_force_says_so():
    own = design_of(
        [[1, 1, 0, 0, 0], [1, 0, 1, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 1, 1], [0, 0, 1, 1, 0], [1, 0, 0, 0, 1]]
    )
    run = poolkit.lay_out(poolkit.make_design(own, positives=1))
    seen = set()
    for well in run.wells[:-2]:
        for sample in ("S01", "S04"):
            frame = run.design.to_frame()
            slip = "missed" if frame.loc[sample, well.pool] else "added"
            frame.loc[sample, well.pool] ^= 1
            amended = poolkit.amend(run, **{slip: {sample: well.well}})
            assert amended.design.to_frame().equals(frame)
            holds = meets(frame[frame.any(axis=1)], "agt", 1, "disjunct")
            assert bool(amended.design.guarantee) == bool(poolkit.verify(amended.design, positives=1).holds) == holds
            result = poolkit.decode(amended, dict.fromkeys(run.design.pools, "negative"))
            assert result.record["guarantee"].startswith("Withdrawn") != holds
            seen.add(holds)
    assert seen == {True, False}


def test_swapped_tubes_take_their_own_columns_along_in_every_round():
    table = pd.DataFrame({"sample": list("abcd"), "patient": ["Ann", "Ben", "Cy", "Di"]})
    run = poolkit.lay_out(poolkit.make_design(table, prevalence=0.1, construction="dorfman:size=2"))
    second = poolkit.retest(poolkit.decode(run, {"P01": "positive", "P02": "negative"}))
    amended = poolkit.read_workbook(saved(poolkit.amend(second, rename={"a": "d", "d": "a", "c": "=c"})))
    calls = poolkit.decode(amended, {"R2P01": "positive", "R2P02": "negative"}).calls
    assert calls[["sample", "call", "well", "patient"]].to_numpy().tolist() == [
        ["d", "positive", "A1", "Di"],
        ["b", "negative", "B1", "Ben"],
        ["=c", "negative", "C1", "Cy"],
        ["a", "negative", "D1", "Ann"],
    ]


def test_a_renamed_sample_answers_to_both_ids():
    renamed = poolkit.amend(dorfman(), rename={"S01": "X"})
    for name in ("S01", "X"):
        assert poolkit.decode(poolkit.amend(renamed, drop=[name]), NEGATIVE).retests == ("X",)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"drop": "S99"}, 'drop=S99: the run has no sample "S99"'),
        ({"drop": ["S01", "S01"]}, "S01 is in no pool"),
        ({"drop": [f"S0{n}" for n in range(1, 10)]}, "no sample is left"),
        ({"rename": {"S01": "S02"}}, 'two samples would be called "S02"'),
        ({"rename": {"S01": "S2", "S2": "S01"}}, 'no sample "S2" to swap with'),
        ({"rename": {"S01": "a\nb"}}, "must be one line"),
        ({"rename": ["S01", "S02"]}, "pairs"),
        ({"pulled": {"S01": "S99"}}, 'pulled: the run has no sample "S99"'),
        ({"pulled": {"S01": "S01"}}, "its own wrong tube"),
        ({"pulled": [("S01", "S04"), ("S01", "S07")]}, "given twice"),
        ({"pulled": {"S01": "S02", "S02": "S01"}}, "same wells"),
        ({"missed": {"S01": "plate 1 B1"}}, "does not go into plate 1 B1. Its wells are: plate 1 A1"),
        ({"added": {"S01": "1:A1"}}, "goes into plate 1 A1 already"),
        ({"added": {"S01": "A1"}}, 'could be "plate 1 A1" or "plate 2 A1"'),
        ({"added": {"S01": "H12"}}, 'no pool or control in "H12"'),
        ({"added": {"S01": "P02@Other.r1"}}, "no pool or control"),
    ],
)
def test_a_deviation_that_cannot_be_is_refused(change, said):
    with pytest.raises(PoolkitError, match=said):
        poolkit.amend(dorfman(plate="4x1"), **change)


def test_the_sheet_is_read_as_it_was_typed():
    rows = [(), (" Rename ", "S04", 12345), ("added", "S09", "a01")]
    result = poolkit.decode(poolkit.read_workbook(saved(dorfman(), lambda book: enter(book, *rows))), NEGATIVE)
    assert result.record["deviations"] == ["The sample listed as S04 is 12345.", "S09 also went into A1."]
    with pytest.raises(
        PoolkitError, match=r'run.xlsx, sheet "Deviations", row 11: under "What happened" write dropped'
    ):
        poolkit.read_workbook(saved(dorfman(), lambda book: enter(book, (None, "S02", None, "leaked"))))
    with pytest.raises(PoolkitError, match=r'"Deviations", row 12: the run has no sample "S2"'):
        poolkit.read_workbook(saved(dorfman(), lambda book: enter(book, rows[1], ("dropped", "S2"))))


def test_a_deviation_is_not_lost_without_a_word():
    amended = poolkit.amend(dorfman(), drop="S02")
    with pytest.raises(PoolkitError, match="removed"):
        poolkit.read_workbook(saved(amended, lambda book: book.remove(book["Deviations"])))
    result = poolkit.decode(poolkit.read_workbook(saved(amended, lambda b: b["Deviations"].delete_rows(11))), NEGATIVE)
    assert "no longer on the sheet" in result.warnings[0]
    renamed = saved(amended, lambda book: setattr(book["Deviations"], "title", "Abweichungen"))
    assert poolkit.decode(poolkit.read_workbook(renamed), NEGATIVE).retests == ("S02",)


@pytest.mark.parametrize("sheet", ["Pipetting", "Pipetting by pool", "Sample plates", "Pool plates"])
def test_a_row_under_a_table_is_noticed(sheet):
    with pytest.raises(PoolkitError, match=rf'"{sheet}", row \d+: a row was added .*poolkit amend'):
        poolkit.read_workbook(saved(dorfman(), lambda book: book[sheet].append(["☑", "S10", 1, "B2", 20, "A1"])))
    noted = poolkit.read_workbook(saved(dorfman(), lambda book: book[sheet].append([None, "checked twice"])))
    assert 'a row was added ("checked twice")' in poolkit.decode(noted, NEGATIVE).warnings[0]


def test_the_error_for_an_edited_design_points_to_deviations():
    with pytest.raises(PoolkitError, match=r"row 4: the design's cells were edited.*Deviations.*poolkit amend"):
        poolkit.read_workbook(saved(dorfman(), lambda book: book["Pipetting"].cell(4, 2, "other")))


def test_amend_keeps_what_was_entered_and_every_report_lists_the_deviations(cli, tmp_path):
    def fill(book):
        for cell, value in {"B4": 31.5, "B5": "Undetermined", "B6": "Undetermined", "P20": "lot 7"}.items():
            book["Results"][cell] = value
        book["Pipetting"]["A5"], book["Pipetting"]["I5"] = "AB", "cloudy"
        book.create_sheet("Mine")["A1"] = "x"
        enter(book, ("dropped", "S08"))

    (tmp_path / "run.xlsx").write_bytes(saved(dorfman(controls=0), fill).getvalue())
    done = cli("amend run.xlsx --rename S01 =X --drop S05 --note '<b>leak</b>' -o amended.xlsx")
    assert 'The sheet "Mine" was not copied' in done.stderr
    book = load_workbook("amended.xlsx")
    assert [book["Results"][cell].value for cell in ("B4", "B5", "P20")] == [31.5, "Undetermined", "lot 7"]
    assert [book["Pipetting"][cell].value for cell in ("A4", "A5", "I5")] == ["☐", "AB", "cloudy"]
    assert (book["Deviations"]["C12"].value, book["Deviations"]["C12"].data_type) == ("=X", "s")

    for results in ("", "run.xlsx"):
        calls = json.loads(cli(f"decode amended.xlsx {results} --scale ct --json").stdout)["calls"]
        assert [row["sample"] for row in calls if row["call"] == "retest"] == ["=X", "S02", "S03", "S05", "S08"]
    assert "has other deviations" in cli("decode run.xlsx amended.xlsx --scale ct", 1).stderr
    shown = cli("decode amended.xlsx --scale ct -o report.html").stdout
    cli("decode amended.xlsx --scale ct -o report.xlsx")
    summary = " ".join(str(row[1]) for row in load_workbook("report.xlsx")["Summary"].values)
    page = (tmp_path / "report.html").read_text("utf-8")
    for report in (shown, summary, page):
        assert all(text in report for text in ("S08 was dropped", "S05 was dropped", "listed as S01 is =X"))
    assert "<b>leak" not in page
    cli("amend run.xlsx -o nothing.xlsx", 2)


def test_a_workbook_of_format_1_can_be_amended(cli):
    shutil.copy(ROOT / "tests/frozen/format1.xlsx", "old.xlsx")
    old = poolkit.read_workbook("old.xlsx")
    sample = old.design.samples[-1]
    cli(f"amend old.xlsx --drop '{sample}' -o new.xlsx")
    new = poolkit.read_workbook("new.xlsx")
    assert (new.name, new.wells, new.design.samples) == (old.name, old.wells, old.design.samples)
    assert calls_of(poolkit.decode(new, dict.fromkeys(old.design.pools, "negative")))[sample] == "retest"


def test_results_from_a_copy_with_more_deviations_are_refused():
    def fill(book):
        book["Results"]["B4"] = "negative"
        enter(book, ("dropped", "S01"))

    with pytest.raises(PoolkitError, match="has other deviations"):
        poolkit.decode(poolkit.read_workbook(saved(dorfman())), poolkit.read_results(saved(dorfman(), fill)))


def test_an_amended_run_is_simulated_as_it_was_pipetted():
    amended = poolkit.amend(dorfman(replicates=2), drop=["S07", "S08", "S09"], missed={"S01": "B1"})
    results, positives = poolkit.simulate_results(amended, positives=6, noise="none")
    assert results == {"P01": ["positive"], "P01 in B1": ["positive"], "P02": ["positive"] * 2}
    assert positives == ("S01", "S02", "S03", "S04", "S05", "S06")
    assert len(poolkit.decode(amended, results).retests) == 9
