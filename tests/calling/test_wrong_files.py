"""Results that contradict themselves, and files that are not the ones meant."""

import json
import shutil

import pytest

import poolkit
from helpers import CASES, abi, design_of, named
from poolkit import PoolkitError

IN_P03 = ["S009", "S010", "S011", "S012"]


@pytest.fixture
def decode(cli, tmp_path):
    shutil.copytree(CASES / "results", tmp_path, dirs_exist_ok=True)

    def run(arguments, code=0):
        done = cli(f"decode {arguments} --json", code)
        if code:
            return done.stderr
        found = json.loads(done.stdout)
        return [call["sample"] for call in found["calls"] if call["call"] != "negative"], found

    return run


@pytest.mark.parametrize("file", ["ok", "both_agree", "de_results", "fr_words", "YN"])
def test_one_positive_pool_gives_four_retests_however_it_is_said(decode, file):
    open_, found = decode(f"run.xlsx {file}.csv")
    assert (open_, found["counts"]["retest"]) == (IN_P03, 4)


def test_the_column_that_is_read_may_be_named_as_the_target(decode):
    assert decode("run.xlsx both_agree.csv --target ct")[0] == IN_P03


@pytest.mark.parametrize(
    ("file", "warning"), [("status_invalid", "1 pool with no result: P03"), ("interp_positive", "says the opposite")]
)
def test_a_word_beside_a_number_is_heard(decode, file, warning):
    open_, found = decode(f"run.xlsx {file}.csv")
    assert open_ == IN_P03
    assert any(warning in note and "P03" in note for note in found["warnings"])


def test_the_word_negative_does_not_clear_a_ct_under_the_cut_off():
    readings = poolkit.read_results(named("pool,ct,result\nP01,38.2,negative"))
    assert poolkit.decode(design_of([[1]]), readings, prevalence=0.3).retests == ("S01",)
    assert poolkit.decode(design_of([[1]]), readings, prevalence=0.3, cutoff=37).retests == ()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("round2.xlsx round1_export.txt", "round1_export.txt: these are the readings of round 1"),
        ("two_plates.xlsx plate1.txt plate2.txt", "one export was given for two plates"),
        ("two_plates.xlsx plate1.txt plate1.txt", "one export was given for two plates"),
        ("shifted_no_controls.xlsx", 'sheet "Results", row 12: these results have no row letter'),
    ],
)
def test_the_wrong_file_is_refused(decode, arguments, message):
    assert message in decode(arguments, code=1)


def test_an_earlier_rounds_export_is_known_by_its_names_or_its_numbers_and_this_rounds_is_not():
    run = poolkit.lay_out(poolkit.make_design(12, prevalence=0.1, construction="dorfman:size=3"))

    def export(names, first):
        cts = [first, *["Undetermined"] * 3]
        return poolkit.read_results(
            named(abi((f"{r}1", n, "N1", ct) for r, n, ct in zip("ABCD", names, cts, strict=True)))
        )

    second = poolkit.retest(poolkit.decode(run, export([""] * 4, 28.37)))
    for again in (export([""] * 4, 28.37), export(run.design.pools, 30)):
        with pytest.raises(PoolkitError, match="readings of round 1"):
            poolkit.decode(second, again)
    assert poolkit.decode(second, export([""] * 4, 26.81)).positives == ("S001",)
    assert poolkit.decode(second, export([*second.design.pools, ""], 28.37)).positives == ("S001",)


def test_the_same_file_counts_once(decode):
    (_, once), (_, twice) = decode("replicates2.xlsx ok.csv"), decode("replicates2.xlsx ok.csv ok.csv")
    assert (twice["calls"], "counted once" in twice["warnings"][0]) == (once["calls"], True)


def test_a_file_that_contradicts_the_results_sheet_is_named_and_clears_nobody_there(decode):
    open_, found = decode("filled.xlsx allneg.csv")
    assert (open_, "contradicts allneg.csv for P03 (C1)" in found["warnings"][0]) == (IN_P03, True)
    assert not any("Results sheet" in note for note in decode("filled.xlsx ok.csv")[1]["warnings"])


def test_a_renamed_results_sheet_is_read(decode):
    open_, found = decode("ren_results.xlsx")
    assert (open_, '"Results 20 Dec" was read' in found["warnings"][0]) == (IN_P03, True)


def test_an_earlier_rounds_export_is_known_though_one_of_its_wells_overflowed():
    run = poolkit.lay_out(poolkit.make_design(12, prevalence=0.1, construction="dorfman:size=3"), controls=0)
    export = poolkit.read_results(named("well,OD\nA1,OVRFLW\nB1,1.234\nC1,0.051\nD1,0.062"))
    second = poolkit.retest(poolkit.decode(run, export, cutoff=0.3))
    with pytest.raises(PoolkitError, match="readings of round 1"):
        poolkit.decode(second, export)
