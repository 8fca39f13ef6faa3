"""A spilled well, line or stroke is one entry."""

import json

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import poolkit
from deviating import NEGATIVE, dorfman, enter, saved
from helpers import calls_of, clean_results, design_of, meets, named, random_matrix, results_csv
from poolkit import PoolkitError


def by_strokes():
    """192 samples on two plates. Columns go onto pool plate 1, and rows onto pool plate 2."""
    return poolkit.lay_out(poolkit.make_design(192, prevalence=0.01, channels="8,12"))


def on_two_plates():
    """Ten pools a plate, in A1 to A4, and then the controls in B4 and C4."""
    return poolkit.lay_out(design_of(random_matrix(np.random.default_rng(1), 30, 14)), plate=12)


def moves(run):
    return {(each.sample, each.plate, each.well) for each in run.transfers()}


def missed(transfers):
    return [(each.sample, f"{each.plate}:{each.well}") for each in transfers]


@pytest.mark.parametrize(
    ("text", "name", "plate", "wells"),
    [
        ("P07", "plate 1 A3 (P07)", 1, "A3"),
        ("pool p07", "plate 1 A3 (P07)", 1, "A3"),
        ("well b3", "plate 1 B3 (P08)", 1, "B3"),
        ("2:B1", "plate 2 B1 (P12)", 2, "B1"),
        ("B1 of plate 2", "plate 2 B1 (P12)", 2, "B1"),
        ("column 3", "pool plate 1 column 3", 1, "A3 B3 C3"),
        ("Col. 03", "pool plate 1 column 3", 1, "A3 B3 C3"),
        ("plate 2 row b", "pool plate 2 row B", 2, "B1"),
        ("Plate 1,  row A", "pool plate 1 row A", 1, "A1 A2 A3 A4"),
        ("column 1 of pool plate 2", "pool plate 2 column 1", 2, "A1 B1 C1"),
    ],
)
def test_a_spill_on_a_pool_plate_is_a_miss_of_each_sample_in_it(text, name, plate, wells):
    run = on_two_plates()
    lost = [each for each in run.transfers() if each.plate == plate and each.well in wells.split()]
    spilled = poolkit.read_workbook(saved(poolkit.amend(run, spilled=text)))
    assert [each.detail for each in spilled.deviations] == [name]
    assert spilled.design.to_frame().equals(poolkit.amend(run, missed=missed(lost)).design.to_frame())


@pytest.mark.parametrize(
    ("text", "first", "step", "count"),
    [("sample plate 2 column 3", 113, 1, 8), ("row B of sample plate 1", 2, 8, 12), ("sample plate 1 B3", 18, 1, 1)],
)
def test_a_spill_on_a_sample_plate_drops_its_samples(text, first, step, count):
    run, ids = by_strokes(), [f"S{first + step * index:03}" for index in range(count)]
    spilled = poolkit.read_workbook(saved(poolkit.amend(run, spilled=text)))
    assert moves(spilled) == moves(poolkit.amend(run, drop=ids))
    assert poolkit.decode(spilled, clean_results(run.design, [])).retests == tuple(ids)


def test_a_stroke_has_the_number_of_the_pipetting_sheet_even_after_other_spills():
    run = poolkit.lay_out(poolkit.make_design(24, prevalence=0.02, channels=8, construction="dorfman:size=3"))
    spilled = poolkit.amend(run, spilled=["stroke 1", "Stroke #3"], drop="S020")
    assert moves(spilled) == {(f"S{9 + row:03}", 1, f"{'ABCDEFGH'[row]}1") for row in range(8)}
    assert str(spilled.deviations[-1]) == "Stroke 3 was spilled: its samples did not reach its wells."


def test_only_the_spilled_stroke_is_yellow_and_the_others_of_its_samples_stand():
    run = by_strokes()
    spilled = poolkit.amend(run, spilled="stroke 12")
    rows = list(load_workbook(saved(spilled))["Pipetting"].iter_rows(min_row=4))
    assert [row[1].value for row in rows if row[1].fill.fgColor.rgb != rows[0][1].fill.fgColor.rgb] == [12]
    assert rows[11][3].value == "Sample plate 1\ncolumn 12"
    assert sorted(sample for sample, *_ in moves(run) - moves(spilled)) == [f"S{n:03}" for n in range(89, 97)]


def negatives(result):
    return {sample for sample, call in calls_of(result).items() if call == "negative"}


@pytest.mark.parametrize("seed", range(24))
def test_no_sample_is_negative_on_the_strength_of_a_spilled_well(seed):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(rng, 14, 9, density=0.2)
    run = poolkit.lay_out(design_of(matrix), plate=24, replicates=1 + seed % 2, controls=0)
    where = ["A1", "column 2", "row B"][seed % 3]
    lost = {well.well for well in run.wells if well.well == where or (where[-1] in well.well and " " in where)}
    positive = rng.random(14) < 0.15
    shows = dict(zip(run.design.pools, matrix[positive].any(axis=0), strict=True))
    model = ["agt", "ct"][seed // 12]
    intact = {well.well: 28 if shows[well.pool] else "Undetermined" for well in run.wells if well.well not in lost}

    def decoded(run, cts):
        results = poolkit.read_results(named(results_csv(intact | cts, "well,ct")))
        return poolkit.decode(run, results, model=model, prevalence=0.02)

    amended = poolkit.amend(run, spilled=where)
    quiet, loud = (decoded(amended, dict.fromkeys(lost, read)) for read in ("Undetermined", 24))
    assert quiet.calls[["call", "probability"]].equals(loud.calls[["call", "probability"]])
    assert negatives(quiet) <= negatives(decoded(run, {}))  # the plan, with those wells never read
    unseen = set(run.design.samples) - {each.sample for each in run.transfers() if each.well in intact}
    assert unseen <= set(quiet.retests)
    named_pool = next(well.pool for well in run.wells if well.well in lost)
    assert any(named_pool in note and "showed a signal" in note for note in loud.warnings)


def test_a_spilled_well_stays_empty_whatever_else_went_into_it():
    amended = poolkit.amend(dorfman(), spilled="P02", added={"S01": "B1"}, missed={"S01": "A1"})
    assert poolkit.decode(amended, NEGATIVE).retests == ("S01", "S04", "S05", "S06")
    with pytest.raises(PoolkitError, match="B1 was spilled"):
        poolkit.amend(amended, added={"S09": "B1"})


@pytest.mark.parametrize(
    ("where", "replicates", "holds"), [("A1", 1, False), ("A1", 2, True), ("sample plate 1 column 1", 1, True)]
)
def test_the_guarantee_is_proven_again_or_withdrawn(where, replicates, holds):
    run = poolkit.lay_out(poolkit.make_design(20, positives=1), replicates=replicates)
    real = poolkit.amend(run, spilled=where).design
    matrix = real.matrix.toarray()
    assert (real.guarantee is not None) == meets(matrix[matrix.any(axis=1)], "agt", 1, "disjunct") == holds


def with_controls(negative, positive):
    wells = {"A1": "Undetermined", "B1": "Undetermined", "C1": "Undetermined", "D1": negative, "E1": positive}
    return poolkit.read_results(named(results_csv(wells, "well,ct")))


def test_a_spilled_control_does_not_pass():
    amended, results = poolkit.amend(dorfman(), spilled="NEG CTRL"), with_controls("Undetermined", 25)
    result = poolkit.decode(amended, results)
    assert [(each.well, each.verdict) for each in result.controls] == [("D1", "missing"), ("E1", "passed")]
    assert any("control in plate 1 D1 was spilled" in note for note in result.warnings)
    assert len(poolkit.decode(amended, results, require_controls=True).retests) == 9
    assert any(
        "D1 was spilled" in note and "31" in note for note in poolkit.decode(amended, with_controls(31, 25)).warnings
    )


def test_a_spilled_control_neither_voids_its_plate_nor_sets_a_cut_off():
    amended = poolkit.amend(dorfman(), spilled="E1")
    assert poolkit.decode(amended, with_controls("Undetermined", "Undetermined"), scale="ct").retests == ()
    signals = named(results_csv({"A1": 0.1, "B1": 0.1, "C1": 0.9, "D1": 0.1, "E1": 3.9}, "well,od"))
    with pytest.raises(PoolkitError, match="never guessed"):
        poolkit.decode(amended, poolkit.read_results(signals))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("row B", 'could be "pool plate 1 row B" or "pool plate 2 row B"'),
        ("A1", 'could be "plate 1 A1 (P01)" or "plate 2 A1 (P11)"'),
        ("plate 1 A1 (P02)", "has nothing in"),
        ("plate 1 row H", 'Did you mean "sample plate 1 row H"?'),
        ("sample plate 7 column 2", 'Did you mean "sample plate 1 column 2"?'),
        ("column 9", '"sample plate 1 column 3" or "stroke 12"'),
        ("the left half", '"sample plate 1 column 3" or "stroke 12"'),
        ("", "is missing"),
        ("S07", 'is a sample. If it was lost, record it as "dropped"'),
        ("stroke 2", "has no strokes"),
        (["column 3", "P07"], "recorded as lost already"),
    ],
)
def test_what_names_no_one_spill_is_refused_with_the_spellings(text, cause):
    with pytest.raises(PoolkitError) as error:
        poolkit.amend(on_two_plates(), spilled=text)
    assert (cause in str(error.value), error.value.field) == (True, "spilled")


def test_a_labs_own_names_are_not_taken_for_places():
    run = poolkit.lay_out(poolkit.read_matrix(named("sample,pool\nB1,Row B\nann,Row B\nbob,Row A\ncy,Other")))
    with pytest.raises(PoolkitError, match=r'"A1 \(Row B\)" or "pool plate 1 row B"'):
        poolkit.amend(run, spilled="row B")
    with pytest.raises(PoolkitError, match=r'is a sample.*write "B1 \(Row A\)"'):
        poolkit.amend(run, spilled="B1")
    amended = poolkit.read_workbook(saved(poolkit.amend(run, spilled="B1 (Row A)")))
    assert {sample for sample, *_ in moves(amended)} == {"B1", "ann", "cy"}


@pytest.mark.parametrize("name", ["Rack 7", "Herd  A:", "row 1", "01"])
def test_a_spill_is_read_back_whatever_its_sample_plate_is_called(name):
    table = pd.DataFrame({"sample": [f"s{n}" for n in range(12)], "plate": name})
    amended = poolkit.amend(poolkit.make_design(table, positives=1), spilled="sample plate column 1")
    assert {sample for sample, *_ in moves(poolkit.read_workbook(saved(amended)))} == {"s8", "s9", "s10", "s11"}


def test_a_stroke_is_refused_beyond_the_last_and_where_it_may_have_carried_a_wrong_tube():
    run = poolkit.lay_out(poolkit.make_design(24, prevalence=0.02, channels=8, construction="dorfman:size=3"))
    with pytest.raises(PoolkitError, match="from 1 to 3"):
        poolkit.amend(run, spilled="stroke 4")
    with pytest.raises(PoolkitError, match="another tube is recorded in A1"):
        poolkit.amend(run, pulled={"S001": "S010"}, spilled="stroke 1")


@pytest.mark.parametrize("row", [("spilled", None, "p02", "elbow"), ("Spilt", "B1", None, "elbow")])
def test_a_spill_is_one_row_of_the_sheet_and_one_sentence_of_the_record(row):
    result = poolkit.decode(poolkit.read_workbook(saved(dorfman(), lambda book: enter(book, row))), NEGATIVE)
    sentence = "B1 (P02) was spilled: no call rests on what is read there. Note: elbow"
    assert (result.retests, result.record["deviations"]) == (("S04", "S05", "S06"), [sentence])
    second = poolkit.read_workbook(saved(poolkit.retest(result)))
    final = poolkit.decode(second, clean_results(second.design, ["S05"]))
    assert (final.positives, final.record["deviations"]) == (("S05",), [f"Round 1 only: {sentence}"])


def test_a_spill_with_a_sample_beside_it_is_refused_by_its_row():
    with pytest.raises(PoolkitError, match=r"run.xlsx.*row \d+: a spill names no sample"):
        poolkit.read_workbook(saved(dorfman(), lambda book: enter(book, ("spilled", "S04", "B1"))))


def test_the_command_takes_several_spills(cli):
    poolkit.write_workbook(dorfman(), "run.xlsx")
    said = json.loads(cli('amend run.xlsx --spilled P01 --spilled "row B" -o amended.xlsx --json').stdout)
    assert [each["detail"] for each in said["deviations"]] == ["A1 (P01)", "pool plate 1 row B"]
    assert "--spilled column 1: no sample is left" in cli('amend run.xlsx --spilled "column 1" -o x.xlsx', 1).output
