"""A lab's protocol holds in every round, final calls stay, and every run ends."""

import io
import json
import runpy

import numpy as np
import pandas as pd
import pytest

import poolkit
from helpers import ROOT, abi, calls_of, clean_results, design_of, members_of, named, results_csv


def reopened(run):
    """The run after a trip through its workbook."""
    stream = io.BytesIO()
    poolkit.write_workbook(run, stream)
    return poolkit.read_workbook(named(stream.getvalue(), "run.xlsx"))


def play(design, read, **options):
    """The result of each round. `read` gives a design's results."""
    results = [poolkit.decode(poolkit.lay_out(design), read(design), **options)]
    while results[-1].retests:
        assert len(results) < 8, "the retests never ended"
        run = poolkit.retest(results[-1])
        results.append(poolkit.decode(run, read(run.design)))
    return results


def cts(design, positives, last=38):
    """What a noiseless qPCR reads, for positives with these Cts."""
    frame = design.to_frame()
    loads = pd.Series({sample: 2.0**-ct for sample, ct in positives.items()}).reindex(frame.index, fill_value=0)
    means = (loads @ frame) / frame.sum()
    return {pool: round(-np.log2(mean), 2) if mean > 2.0**-last else "Undetermined" for pool, mean in means.items()}


def sizes(run):
    return run.design.to_frame().sum().tolist()


THREE_OPEN_POOLS = {f"P{number:02}": "negative" for number in range(4, 24)} | {"P01": "positive", "P02": "positive"}


@pytest.mark.parametrize(
    "protocol",
    [
        "--prevalence 0.005 --construction dorfman:size=10 --max-splits 1 --max-rounds 2",
        "--prevalence 0.005 --construction dorfman:size=10 --strategy individual",
        "--pool-size 10",
        "--assay lab.toml",
    ],
)
def test_thirty_open_samples_get_thirty_single_tests(cli, tmp_path, protocol):
    (tmp_path / "lab.toml").write_text("pool_size = 10", encoding="utf-8")
    (tmp_path / "results.csv").write_text(results_csv(THREE_OPEN_POOLS), encoding="utf-8")
    cli(f"design --samples 230 {protocol} -o run.xlsx")
    cli("retest run.xlsx results.csv -o round2.xlsx")
    assert sizes(poolkit.read_workbook("round2.xlsx")) == [1] * 30


@pytest.mark.parametrize("strategy", ["auto", "pooled"])
def test_pooling_again_keeps_the_limits(strategy):
    design = poolkit.make_design(320, prevalence=0.005, construction="dorfman:size=32", max_splits=1)
    result = poolkit.decode(reopened(poolkit.lay_out(design)), clean_results(design, ["S005", "S200"]))
    frame = poolkit.retest(result, strategy=strategy).design.to_frame()
    assert (frame.sum(axis=1).max(), frame.sum().max() > 1) == (1, True)


def test_the_last_allowed_round_tests_alone_whatever_the_strategy():
    design = poolkit.make_design(320, prevalence=0.005, construction="dorfman:size=32", max_rounds=2)
    result = poolkit.decode(design, clean_results(design, ["S005", "S200"]))
    assert sizes(poolkit.retest(result, strategy="pooled")) == [1] * 64


def test_a_retest_never_mixes_owners():
    table = pd.DataFrame({"sample": [f"A{n}" for n in range(128)], "owner": np.repeat(list("abcd"), 32)})
    design = poolkit.make_design(table, prevalence=0.005, construction="dorfman:size=32", within="owner")
    result = poolkit.decode(reopened(poolkit.lay_out(design)), clean_results(design, ["A1", "A40"]))
    frame = poolkit.retest(result, strategy="pooled").design.to_frame()
    owners = table.set_index("sample")["owner"]
    assert all(owners[frame.index[frame[pool] == 1]].nunique() == 1 for pool in frame)


def test_plain_pools_clear_and_retest_as_the_lab_would_however_many_are_positive():
    design = poolkit.make_design(60, pool_size=5, noise="errors:sensitivity=0.9,specificity=0.9999", prevalence=0.2)
    positives = design.samples[:40:5]
    first, second = play(design, lambda each: clean_results(each, positives))
    assert (first.retests, first.final) == (design.samples[:40], design.samples[40:])
    assert (second.positives, second.final) == (positives, design.samples)


def test_a_plain_pools_last_member_is_not_cleared_or_called_by_its_neighbours():
    design = poolkit.make_design(20, pool_size=10)
    run = poolkit.retest(poolkit.decode(design, {"P01": "positive", "P02": "negative"}))
    for positives in (["S001"], []):
        result = poolkit.decode(run, clean_results(run.design, positives) | {"R2P10": "invalid"})
        assert result.retests == ("S010",)
        assert ("S002" in result.final) == bool(positives), "only a pool with its positive found is settled"


def swapped_pools():
    """A design, a positive, and readings in which one of its pools changed places with the next."""
    design = poolkit.make_design(96, prevalence=0.02, construction="array:rows=8,columns=12")
    results = clean_results(design, ["S014"])
    shown = next(pool for pool, word in results.items() if word == "positive")
    neighbour = design.pools[design.pools.index(shown) + 1]
    return design, results | {shown: "negative", neighbour: "positive"}


def test_a_positive_by_deduction_says_that_it_was_never_tested_alone():
    result = poolkit.decode(*swapped_pools())
    assert len(result.positives) == 1
    assert "S014" not in result.positives
    assert "never tested alone" in result.calls.set_index("sample")["reason"][result.positives[0]]


def test_confirming_finds_the_true_positive_after_two_pools_were_swapped():
    design, first = swapped_pools()
    results = play(design, lambda each: first if each is design else clean_results(each, ["S014"]), confirm=True)
    assert [each.positives for each in results] == [()] * (len(results) - 1) + [("S014",)]
    assert "S014" not in results[0].final


@pytest.mark.parametrize("model", ["agt", "sgt", "ggt:eta1=0,eta2=1"])
def test_confirm_holds_the_positives_of_a_guarantee_too(model):
    design = poolkit.make_design(30, positives=2, model=model, confirm=True)
    first, second = play(design, lambda each: clean_results(each, ["S003", "S020"], model))
    assert (first.positives, first.retests, second.positives) == ((), ("S003", "S020"), ("S003", "S020"))


def test_a_negative_in_an_unsettled_pool_is_not_final_and_its_change_is_named():
    design = poolkit.make_design(96, prevalence=0.02, construction="array:rows=8,columns=12")
    row, column = (pool for pool in design.pools if "S001" in members_of(design, pool))
    other_column = next(pool for pool in design.pools[8:] if pool not in (row, column))
    other_row = design.pools[1]
    hidden = sorted(members_of(design, row) - members_of(design, column) - members_of(design, other_column))[0]
    (strong,) = members_of(design, other_row) & members_of(design, column)
    (second_strong,) = members_of(design, other_row) & members_of(design, other_column)
    first = clean_results(design, [strong, second_strong]) | {row: "positive"}  # its column missed the weak one
    truth = [hidden, strong, second_strong]
    results = play(design, lambda each: first if each is design else clean_results(each, truth))
    assert [calls_of(each)[hidden] for each in results] == ["negative", "retest", "positive"]
    assert hidden not in results[0].final
    for result in results[1:]:
        assert any(hidden in note and "negative after round 1" in note for note in result.warnings)
        assert not result.record["changed"]


def test_a_weak_positive_beside_a_strong_one_is_not_final_in_round_one():
    design = poolkit.make_design(96, prevalence=0.02, channels="8,12")
    positives = {"S018": 36.9, "S011": 20.3, "S013": 35.1}
    results = play(design, lambda each: cts(each, positives, last=40.5), cutoff=41)
    assert "S018" not in results[0].final
    assert set(results[-1].positives) == set(positives)


def test_a_final_call_that_a_renaming_changes_is_named_first():
    design = poolkit.make_design(20, pool_size=10)
    run = reopened(poolkit.retest(poolkit.decode(poolkit.lay_out(design), {"P01": "positive", "P02": "negative"})))
    amended = reopened(poolkit.amend(run, rename={"S001": "S015", "S015": "S001"}))
    result = poolkit.decode(amended, clean_results(amended.design, ["S015"]))
    assert result.warnings[0].startswith(
        "A final call has changed: S015 was negative after round 1, and is now positive"
    )


@pytest.mark.parametrize(
    "request_",
    [
        {"prevalence": 0.03},
        {"prevalence": 0.03, "noise": "errors:sensitivity=0.9,specificity=0.99"},
        {"prevalence": 0.03, "model": "ggt:eta1=0,eta2=1"},
        {"positives": 2, "model": "sgt"},
        {"positives": 2},
        {"pool_size": 8, "max_repeats": 2},
    ],
    ids=str,
)
@pytest.mark.slow
def test_no_later_results_change_a_final_call(request_):
    design, model = poolkit.make_design(48, **request_), request_.get("model", "agt")
    words = ["negative", "positive", "invalid", *["intermediate"] * (model != "agt")]
    held_back = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        run, final = poolkit.lay_out(design), {}
        results = clean_results(design, rng.choice(design.samples, 3, replace=False), model)
        for _ in range(4):
            result = poolkit.decode(run, results)
            calls = calls_of(result)
            assert {sample: calls[sample] for sample in final} == final
            assert not set(result.final) & set(result.retests)
            final |= {sample: calls[sample] for sample in result.final}
            held_back += len(calls) - len(result.final) - len(result.retests)
            if not result.retests:
                assert result.final == design.samples
                break
            run = poolkit.retest(result)
            alone = set(result.history.query("pool_size == 1")["sample"])
            assert not alone & set(result.positives) & set(run.design.samples), "a positive is not repeated for others"
            results = {pool: rng.choice(words) if rng.random() < 0.4 else "negative" for pool in run.design.pools}
    assert held_back


def test_a_sample_that_is_retested_for_one_target_is_final_for_none():
    run = poolkit.lay_out(poolkit.make_design(8, pool_size=4), controls=0)
    rows = [("A1", "", "A", 25), ("A1", "", "B", "Undetermined"), *(("B1", "", each, "Undetermined") for each in "AB")]
    result = poolkit.decode(run, poolkit.read_results(named(abi(rows))), rule="each")
    assert result.final == run.design.samples[4:]


@pytest.mark.slow
def test_two_stray_wells_cost_four_rounds_at_most():
    design = poolkit.make_design(96, positives=2, model="ct")
    positives = {"S054": 18, "S030": 23}
    results = play(design, lambda each: cts(each, positives) | ({"P05": 37, "P08": 37} if each is design else {}))
    assert (len(results) <= 4, results[-1].positives) == (True, ("S030", "S054"))
    assert "P05" in results[-1].warnings[0]


def never_settled(kind, run):
    """An export in which every well reads in one way that settles nothing."""
    rows = []
    for index, well in enumerate(run.wells):
        first, second, control = {
            "one replicate of two": (*[30 + run.round if index % 2 else "Undetermined"] * 2, 25),
            "one target of two": (30 + run.round, "Undetermined", 25),
            "no internal control": ("Undetermined",) * 3,
        }[kind]
        if well.control:
            first = second = 25 if well.control == "positive" else "Undetermined"
        rows += [(well.well, "", "N1", first), (well.well, "", "N2", second), (well.well, "", "IC", control)]
    return poolkit.read_results(named(abi(rows)))


@pytest.mark.parametrize("kind", ["one replicate of two", "one target of two", "no internal control"])
@pytest.mark.parametrize("repeats", [None, 3])
def test_a_sample_that_its_own_tests_never_settle_needs_a_new_specimen(kind, repeats):
    run = poolkit.lay_out(poolkit.make_design(1, pool_size=1, max_repeats=repeats), replicates=2, controls=0)
    results = [poolkit.decode(run, never_settled(kind, run), rule="all", control_target="IC")]
    for _ in range(2):
        run = reopened(poolkit.retest(results[-1]))
        results.append(poolkit.decode(run, never_settled(kind, run)))
    assert [each.calls["call"][0] for each in results] == ["retest", "retest", "inconclusive" if repeats else "retest"]
    assert "new specimen" in results[-1].calls["reason"][0]
    assert (results[-1].final, results[-1].retests) == ((("S001",), ()) if repeats else ((), ("S001",)))


def test_a_void_plate_uses_up_no_repeat():
    run = poolkit.lay_out(poolkit.make_design(1, pool_size=1, max_repeats=1))
    void = poolkit.read_results(named("well,ct\nA1,Undetermined\nB1,Undetermined\nC1,Undetermined\n"))
    result = poolkit.decode(run, void)
    assert (result.failed_plates, result.retests) == ((1,), ("S001",))
    assert calls_of(poolkit.decode(reopened(poolkit.retest(result)), {"R2P01": "invalid"})) == {"S001": "inconclusive"}


def test_inconclusive_is_counted_only_where_it_occurs_and_every_report_shows_it(cli, tmp_path):
    (tmp_path / "results.csv").write_text(results_csv({"P01": "invalid", "P02": "negative"}), encoding="utf-8")
    cli("design --samples 2 --pool-size 1 -o run.xlsx")
    assert "inconclusive" not in cli("decode run.xlsx results.csv --json").stdout
    answer = json.loads(cli("decode run.xlsx results.csv --max-repeats 1 --json").stdout)
    assert (answer["counts"]["inconclusive"], answer["final"]) == (1, ["S001", "S002"])
    for kind in ("xlsx", "html"):
        said = cli(f"decode run.xlsx results.csv --max-repeats 1 -o calls.{kind}").stdout
    assert ("1 inconclusive" in said, "Every call is final" in said) == (True, True)
    assert list(pd.read_excel("calls.xlsx", engine="openpyxl")["call"]) == ["inconclusive", "negative"]
    assert "new specimen" in (tmp_path / "calls.html").read_text(encoding="utf-8")


def test_testing_alone_asks_for_no_second_negative_unless_a_threshold_was_stated():
    design = poolkit.make_design(
        design_of(np.eye(96)), prevalence=0.1, noise="errors:sensitivity=0.9,specificity=0.999"
    )
    results = clean_results(design, design.samples[:10])
    assert poolkit.decode(design, results).retests == ()
    # By hand: 0.1 x 0.1 / (0.1 x 0.1 + 0.9 x 0.999) = 0.011.
    assert poolkit.decode(design, results, negative_below=0.01).retests == design.samples[10:]


def test_a_negative_test_of_its_own_does_not_clear_a_sample_with_a_well_against_it():
    design = poolkit.make_design(4, pool_size=2)
    run = poolkit.retest(poolkit.decode(design, {"P01": "positive", "P02": "negative"}))
    assert poolkit.decode(run, {"R2P01": "negative", "R2P02": "negative"}).retests == ("S001", "S002")


@pytest.mark.parametrize("request_", [{"pool_size": 10}, {"prevalence": 0.01, "max_rounds": 2}], ids=str)
def test_the_pools_of_a_void_plate_are_repeated_and_cost_no_round(request_):
    run = poolkit.lay_out(poolkit.make_design(100, **request_))
    dead = poolkit.read_results(named("well,ct\n" + "".join(f"{well.well},No Ct\n" for well in run.wells)))
    again = poolkit.retest(poolkit.decode(run, dead))
    assert (again.design.matrix != run.design.matrix).nnz == 0
    result = poolkit.decode(reopened(again), clean_results(again.design, ["S001", "S002", "S050"]))
    assert set(sizes(poolkit.retest(result))) == {1}
    assert sizes(poolkit.retest(poolkit.decode(run, dead), strategy="individual")) == [1] * 100


@pytest.mark.slow
def test_final_calls_stay_in_a_crowded_run_whose_readings_reject_the_prevalence():
    """Seven positives where two were expected. Some negatives are near the threshold only at the higher prevalence."""
    play = runpy.run_path(str(ROOT / "benchmarks/weak_positives.py"))["play"]
    design = poolkit.make_design(96, prevalence=0.02, model="ct:one_copy=38", min_sensitivity=0.95)
    played = play(design, 0.02, seed=869)
    assert (played.positives, played.found, played.finals_changed) == (7, 7, 0)
