"""The rules for calls."""

import csv
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import poolkit
from helpers import TABLE, calls_of, clean_results, design_of, members_of
from poolkit import PoolkitError

PBEST = "reed-solomon:q=8,k=3,length=6"


@pytest.mark.parametrize(
    "nothing", [None, "", float("nan"), "OVRFLW", "Invalid", "inconclusive", "N/A", "-", "omitted"]
)
def test_no_result_is_not_a_negative_result(nothing):
    result = poolkit.decode(design_of(np.eye(2)), {"P01": "negative", "P02": nothing}, prevalence=0.001)
    assert calls_of(result) == {"S01": "negative", "S02": "retest"}
    assert "P02" in result.warnings[0]


def test_a_low_prevalence_alone_never_clears_a_hidden_sample():
    design = design_of([[1, 1, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
    result = poolkit.decode(design, clean_results(design, ["S01"]), prevalence=0.001)
    assert result.calls["probability"][1] < 0.01
    assert list(result.calls["call"]) == ["positive", "retest", "negative"]


@pytest.mark.parametrize(("model", "outcome"), [("agt", "positive"), ("ggt", "intermediate")])
def test_samples_that_cannot_be_told_apart_are_all_retested(model, outcome):
    result = poolkit.decode(design_of(np.ones((300, 1))), {"P01": outcome}, model=model, noise="none", prevalence=0.009)
    assert set(result.calls["call"]) == {"retest"}


def test_a_prior_does_not_pick_between_twins():
    table = pd.DataFrame({"sample": ["likely", "unlikely"], "prior": [0.6, 0.0001]})
    design = poolkit.make_design(table, prevalence=0.01, construction="dorfman:size=2")
    assert poolkit.decode(design, {"P01": "positive"}).retests == ("likely", "unlikely")


def test_the_thresholds_are_options():
    design, results = design_of(np.eye(2)), {"P01": "positive", "P02": "negative"}
    options = {"prevalence": 0.1, "noise": "errors:sensitivity=0.85,specificity=0.99"}  # 0.904 and 0.0166
    assert list(poolkit.decode(design, results, negative_below=0.01, **options).calls["call"]) == ["retest", "retest"]
    relaxed = poolkit.decode(design, results, positive_above=0.9, negative_below=0.02, **options)
    assert list(relaxed.calls["call"]) == ["positive", "negative"]


@pytest.mark.parametrize("guarantee", ["disjunct", "separable"])
@pytest.mark.parametrize("model", ["agt", "sgt", "sgt:scope=pool", "ggt:eta1=0,eta2=1"])
@pytest.mark.parametrize(("samples", "most"), [(5, 1), (24, 2), (384, 1), (384, 2), (60, 3)])
def test_clean_readouts_give_exactly_the_positives(samples, most, model, guarantee):
    design, rng = (
        poolkit.make_design(samples, positives=most, model=model, guarantee=guarantee),
        np.random.default_rng(0),
    )
    for number in [*range(most), *[most] * 5]:
        positives = tuple(design.samples[i] for i in sorted(rng.choice(samples, number, replace=False)))
        result = poolkit.decode(design, clean_results(design, positives, model))
        assert (result.positives, result.retests, result.disagreeing) == (positives, (), ())
        assert result.calls["probability"][result.calls["call"] == "positive"].ge(0.95).all()


def test_a_disjunct_design_notices_more_positives_than_it_was_made_for():
    design, rng = poolkit.make_design(96, positives=2), np.random.default_rng(1)
    retests = 0
    for _ in range(15):
        positives = set(rng.choice(design.samples, 5, replace=False))
        result = poolkit.decode(design, clean_results(design, positives))
        assert set(result.positives) <= positives <= {*result.positives, *result.retests}
        retests += bool(result.retests)
    assert retests == 15


def test_a_separable_design_states_its_assumption_unless_told_otherwise():
    design = poolkit.make_design(63, positives=1, guarantee="separable")
    heaviest = design.to_frame().sum(axis=1).idxmax()
    results = clean_results(design, [heaviest])
    assumed = poolkit.decode(design, results)
    assert assumed.positives == (heaviest,)
    assert "at most 1 positive, no pool errors" in assumed.record["assumptions"][0]
    assert len(poolkit.decode(design, results, prevalence=0.02).retests) == 63
    assert len(poolkit.decode(design, results, noise="errors").retests) == 63


@pytest.mark.parametrize("guarantee", ["disjunct", "separable"])
def test_a_design_for_one_error_survives_any_one_and_names_it(guarantee):
    design = poolkit.make_design(40, positives=2, errors=1, guarantee=guarantee)
    clean = clean_results(design, ["S003", "S017"])
    for pool, word in clean.items():
        result = poolkit.decode(design, clean | {pool: "negative" if word == "positive" else "positive"})
        assert (result.positives, result.retests) == (("S003", "S017"), ())
        assert [each.pool for each in result.disagreeing] == [pool]


@pytest.mark.parametrize("guarantee", ["disjunct", "separable"])
def test_a_guarantee_keeps_a_tables_own_error_rates(guarantee):
    design = poolkit.make_design(96, positives=1, model=TABLE, guarantee=guarantee)
    for sample, row in design.to_frame().iloc[8::24].iterrows():
        for missed in row.index[row == 1] if row.sum() > 1 else ():
            results = {pool: "low" if held and pool != missed else "negative" for pool, held in row.items()}
            result = poolkit.decode(design, results)
            assert result.calls.set_index("sample")["probability"][sample] > 0.005, (sample, missed)
            while result.retests:
                run = poolkit.retest(result, strategy="individual")
                result = poolkit.decode(
                    run, {p: "low" if sample in members_of(run.design, p) else "negative" for p in run.design.pools}
                )
            assert result.positives == (sample,), missed


def test_under_a_separable_guarantee_a_tables_probabilities_are_those_of_at_most_d_positives():
    design = poolkit.make_design(design_of([[1, 0], [0, 1], [1, 1]]), positives=1, guarantee="separable", model=TABLE)
    odds = 0.25 / 0.75
    weights = np.array([0.02 * 0.98, odds * 0.92 * 0.98, odds * 0.02 * 0.03, odds * 0.92 * 0.03])
    result = poolkit.decode(design, {"P01": "low", "P02": "negative"})
    assert result.calls["probability"].to_numpy() == pytest.approx(weights[1:] / weights.sum())


def test_an_assay_that_is_blind_to_one_positive_clears_nobody_on_an_all_negative_run():
    model = "ggt:eta1=1,eta2=2"
    design = poolkit.make_design(16, positives=3, model=model)
    assert "any 2 to 3 positives" in str(design.guarantee)
    for prevalence in (None, 0.001, 0.3):
        assert len(poolkit.decode(design, clean_results(design, [], model), prevalence=prevalence).retests) == 16
    for positives in list(combinations(design.samples, 2))[::9]:
        result = poolkit.decode(design, clean_results(design, positives, model))
        assert (result.positives, result.retests) == (positives, ())


@pytest.mark.parametrize(("model", "word"), [("agt", "positive"), ("sgt", "positive"), ("ggt", "intermediate")])
def test_without_noise_unexplained_readouts_name_their_pools(model, word):
    design = poolkit.make_design(96, positives=2)
    with pytest.raises(PoolkitError, match=r"conflict is at P07 \("):
        poolkit.decode(design, clean_results(design, []) | {"P07": word}, model=model, noise="none")


def test_bare_codes_need_their_order_with_three_outcomes():
    design, results = design_of([[1, 1, 0], [0, 1, 1]]), {"P01": 2, "P02": 1, "P03": 2}
    with pytest.raises(PoolkitError, match="codes="):
        poolkit.decode(design, results, model="sgt")
    result = poolkit.decode(design, results, model="sgt", codes=["negative", "positive", "intermediate"])
    assert result.positives == ("S01", "S02")
    assert poolkit.decode(design, {"P01": 1, "P02": True, "P03": 0}).positives == ("S01",)


def test_late_cts_in_every_pool_point_to_the_cut_off():
    design = poolkit.make_design(96, positives=2)
    cts = {pool: 30.1 if word == "positive" else 34.2 for pool, word in clean_results(design, ["S010"]).items()}
    swamped = poolkit.decode(design, cts, scale="ct")
    assert any("cut-off is a likely cause (Ct below 40" in note for note in swamped.warnings)
    assert any("--model ct" in note for note in swamped.warnings)
    assert "negative" not in set(swamped.calls["call"])
    assert poolkit.decode(design, cts, scale="ct", cutoff=32).positives == ("S010",)


@pytest.mark.parametrize("stated", [0.004, 0.1])
@pytest.mark.slow
def test_a_prevalence_five_times_off_gives_no_confident_wrong_calls(stated):
    design, rng = poolkit.make_design(384, prevalence=0.02), np.random.default_rng(3)
    wrong = right = 0
    for _ in range(10):
        positives = {sample for sample in design.samples if rng.random() < 0.02}
        result = poolkit.decode(design, clean_results(design, positives), prevalence=stated)
        assert positives <= {*result.positives, *result.retests}
        wrong, right = wrong + len(set(result.positives) - positives), right + len(result.positives)
    assert right > 0
    assert wrong == 0


def test_doubtful_samples_are_retests_when_the_sampler_does_not_converge(monkeypatch):
    monkeypatch.setattr("poolkit.decoding.sampling._DISPUTED", 1e-4)
    design = poolkit.make_design(384, positives=2, construction=PBEST)
    result = poolkit.decode(design, clean_results(design, design.samples[::47]), noise="errors:sensitivity=0.9")
    unsure = result.calls[result.calls["reason"].str.contains("did not converge")]
    assert not result.converged
    assert set(unsure["call"]) == {"retest"}


def test_a_large_run_under_a_noise_too_mild_for_tempering_is_decoded(monkeypatch):
    monkeypatch.setattr("poolkit.decoding.sampling._MOST_TEMPERED_WELLS", 0)
    monkeypatch.setattr("poolkit.decoding.exact._BUDGETS", (0, 0, 0))
    design = poolkit.make_design(96, positives=2)
    result = poolkit.decode(design, clean_results(design, ["S007"]), noise="errors:sensitivity=0.95,specificity=0.98")
    assert (result.positives, result.method) == (("S007",), "Markov chain sampling")


def test_the_same_inputs_give_the_same_output():
    design = poolkit.make_design(384, positives=2, construction=PBEST)
    once, again = (poolkit.decode(design, clean_results(design, design.samples[::47])) for _ in range(2))
    assert "sampling" in once.method
    assert once.calls.equals(again.calls)


def test_bch_decodes_two_positives_among_65535():
    design = poolkit.make_design(65535, positives=2, model="sgt", guarantee="separable", construction="bch")
    positives = ("S00007", "S54321")
    result = poolkit.decode(design, clean_results(design, positives, "sgt"))
    assert (len(design.pools), result.positives, result.retests) == (32, positives, ())


def test_columns_come_in_order_and_the_samples_own_are_kept(cli, tmp_path):
    (tmp_path / "s.csv").write_text(
        "Barcode,Rack,Well,call,site\nx,R1,B02,phone,north\ny,R1,c3,mail,south\n", encoding="utf-8"
    )
    (tmp_path / "r.csv").write_text("pool,result\nP01,negative\nP02,positive\n", encoding="utf-8")
    cli("design s.csv --positives 1 -o run.xlsx")
    cli("decode run.xlsx r.csv -o calls.csv")
    rows = list(csv.reader((tmp_path / "calls.csv").open()))
    assert rows[0] == ["sample", "call", "probability", "reason", "plate", "well", "call (sample list)", "site"]
    assert rows[1][4:] == ["R1", "B2", "phone", "north"]
