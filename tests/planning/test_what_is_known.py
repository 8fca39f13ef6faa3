"""Priors, --keep-together and --keep-apart."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import poolkit
from poolkit import PoolkitError, make_design
from poolkit.planning.constraints import by_rules
from poolkit.planning.search import by_prevalence


@pytest.fixture(autouse=True)
def rough_forecasts(monkeypatch):
    monkeypatch.setattr(by_prevalence, "ROUGH", 10_000)
    monkeypatch.setattr(by_prevalence, "FINE", 60_000)
    monkeypatch.setattr(by_rules, "_EFFORT", 20_000)


def table(samples, **columns):
    return pd.DataFrame({"sample": [f"s{number}" for number in range(samples)], **columns})


def households(samples):
    return np.repeat(np.arange(samples), np.random.default_rng(0).integers(1, 7, samples))[:samples]


def two_round_tests(design, priors):
    """Without errors, if each sample that no negative pool clears is retested, unless it was alone."""
    matrix = design.to_frame().to_numpy(np.float32)
    truth = np.random.default_rng(1).random((5000, len(priors))) < priors
    uncleared = (truth @ matrix == 0) @ matrix.T == 0
    pooled = matrix[:, matrix.sum(axis=0) == 1].sum(axis=1) == 0
    return matrix.shape[1] + uncleared[:, pooled].sum(axis=1).mean()


def by_group(design, labels):
    return design.to_frame().groupby(np.asarray(labels))


def are_together(design, labels):
    return by_group(design, labels).max().equals(by_group(design, labels).min())


def are_apart(design, labels):
    return by_group(design, labels).sum().to_numpy().max() == 1


def test_a_few_likely_samples_among_many_unlikely_ones_take_68_tests_at_most():
    priors = np.random.default_rng(0).permutation([0.005] * 346 + [0.25] * 38)
    design = make_design(table(384, prior=priors))
    assert two_round_tests(design, priors) <= 68
    assert "346 samples at 0.5 %" in design.construction
    assert (design.guarantee, design.warnings) == (None, ())
    assert design.prevalence == pytest.approx((346 * 0.005 + 38 * 0.25) / 384)


def test_continuous_priors_beat_a_design_for_their_mean():
    priors = np.random.default_rng(0).lognormal(-4.5, 1.7, 200).clip(max=0.8)
    informed = make_design(table(200, prior=priors))
    assert two_round_tests(informed, priors) < 0.9 * two_round_tests(make_design(200, prevalence=priors.mean()), priors)


def test_priors_that_hardly_differ_give_the_design_for_their_mean():
    design = make_design(table(60, prior=[0.019, 0.021] * 30), prevalence=0.3)
    assert np.array_equal(design.to_frame(), make_design(60, prevalence=0.02).to_frame())


def test_the_prevalence_is_the_prior_of_empty_cells_and_is_asked_for():
    samples = table(60, prior=[0.6] * 6 + [None] * 54)
    frame = make_design(samples, prevalence=0.01).to_frame()
    assert (frame @ frame.sum()).tolist()[:6] == [1] * 6
    assert frame.iloc[6:].sum().max() >= 9  # the best Dorfman pool at 1 % holds 11
    assert "give --prevalence for the samples without one" in make_design(samples.head(9)).warnings[-1]


def test_a_list_with_priors_alone_goes_through_every_command(cli):
    table(40, prior=[0.3] * 4 + [0.01] * 36).to_csv("list.csv", index=False)
    assert "2 tiers by prior" in cli("design list.csv -o run.xlsx").output
    run = poolkit.read_workbook("run.xlsx")
    _, truth = poolkit.simulate_results(run, seed=3)
    assert truth
    while True:
        shown = run.design.to_frame().filter(truth, axis=0).any()
        result = poolkit.decode(run, shown.map({True: "positive", False: "negative"}).to_dict())
        if not result.retests:
            break
        run = poolkit.retest(result)
    assert tuple(result.calls.query("call == 'positive'")["sample"]) == truth
    assert not any("No prevalence" in text for text in result.record["assumptions"])


@pytest.mark.parametrize("construction", [None, "dorfman:size=12"])
def test_a_household_has_the_same_pools_and_the_limit_counts_samples(construction):
    homes = households(90)
    options = {"prevalence": 0.01, "max_pool_size": 12, "construction": construction}
    design = make_design(table(90, home=homes), keep_together="home", **options)
    assert are_together(design, homes)
    assert design.to_frame().sum().max() <= 12
    assert two_round_tests(design, np.full(90, 0.01)) < 26  # Dorfman pools of 10 take 17.6
    assert design.construction.endswith('samples of one "home" kept together')


def test_a_herd_over_the_limit_is_split_evenly_and_empty_cells_are_no_herd():
    samples = table(43, herd=["Hill"] * 20 + [" hill "] + ["", None] * 11)
    design = make_design(samples, prevalence=0.02, max_pool_size=8, keep_together="herd", construction="dorfman")
    assert design.to_frame().head(21).value_counts().tolist() == [7, 7, 7]
    assert [note.rpartition(": ")[2] for note in design.warnings] == ['"Hill" (21).']


def test_groups_that_cost_more_than_testing_alone_get_a_warning():
    design = make_design(table(20, herd=[1, 2] * 10), prevalence=0.4, keep_together="herd")
    assert "more than testing each sample alone" in design.warnings[0]


@pytest.mark.parametrize(("wards", "construction"), [(3, None), (30, None), (12, "balanced"), (20, "hierarchical")])
def test_two_of_a_ward_never_share_a_pool(wards, construction):
    labels = np.arange(60) * wards // 60
    design = make_design(table(60, ward=labels), prevalence=0.02, keep_apart="ward", construction=construction)
    assert are_apart(design, labels)
    assert two_round_tests(design, np.full(60, 0.02)) < 25  # pools of 3 take 23.5


@pytest.mark.parametrize("ward_size", [2, 10])
def test_a_guarantee_holds_with_wards_apart(ward_size):
    labels = np.arange(40) // ward_size
    design = make_design(table(40, ward=labels), positives=2, keep_apart="ward")
    assert are_apart(design, labels)
    assert design.guarantee.positives == 2
    assert len(design.pools) < 40
    rows = design.to_frame().to_numpy(bool)
    for one, other in combinations(rows, 2):
        assert (rows <= (one | other)).all(axis=1).sum() == 2


def test_both_rules_hold_with_priors_on_a_list_of_several_blocks_and_the_seed_fixes_the_design(monkeypatch):
    monkeypatch.setattr("poolkit.planning.constraints.balanced_pools._BLOCK", 10)
    homes, wards = households(64), np.arange(64) % 15
    samples = table(64, home=homes, ward=wards, prior=np.where(homes % 8, 0.005, 0.2))
    design, again = (make_design(samples, keep_together="home", keep_apart="ward", seed=4) for _ in range(2))
    assert are_together(design, homes)
    assert are_apart(design, wards)
    assert design.to_frame().equals(again.to_frame())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positives": 1, "keep_together": "home"}, "only a retest can tell"),
        ({"keep_together": "home"}, "Give prevalence="),
        ({"keep_together": "home", "keep_apart": "Ward No."}, r's0 and s1 .* \(home "a"\) and apart \(Ward No. "x"\)'),
        ({"keep_apart": "bed"}, 'no column "bed". Beside the ids it has "home", "Ward No." and "WARD NO"'),
        ({"keep_apart": "ward_no"}, 'could be "Ward No." or "WARD NO"'),
        ({"positives": 2, "model": "ggt:eta1=1,eta2=1", "keep_apart": "Ward No."}, "keeps these samples apart"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(options, message):
    with pytest.raises(PoolkitError, match=message):
        make_design(table(6, home=list("aabbcc"), **{"Ward No.": "x", "WARD NO": "y"}), **options)


def test_a_column_in_which_nothing_repeats_changes_nothing_and_says_so():
    design = make_design(table(6, home=list("abcdef")), positives=1, keep_together="HOME")
    assert design.warnings == ('No two samples have the same "home", so --keep-together changes nothing.',)


def test_a_labs_own_matrix_is_checked_against_the_rules(cli):
    Path("own.csv").write_text("sample,plate,P1,P2\na,R1,1,0\nb,R1,1,0\nc,R2,1,1\nd,R2,0,1\n", encoding="utf-8")
    design = "design --matrix own.csv --prevalence 0.01 -o run.xlsx"
    assert 'c and d (plate "R2") are not in the same pools' in cli(f"{design} --keep-together plate", 1).output
    assert 'pool P1 holds a and b (plate "R1")' in cli(f"{design} --keep-apart plate", 1).output
    Path("own.csv").write_text("sample,plate,P1,P2\na,R1,1,0\nb,R1,1,0\nc,R2,0,1\nd,R2,0,1\n", encoding="utf-8")
    assert "Wrote run.xlsx" in cli(f"{design} --keep-together plate").output


def test_a_retest_never_brings_two_of_a_kind_together(tmp_path):
    def pool_sizes_of_retest(**rule):
        wards = table(64, ward=[f"w{number % 32}" for number in range(64)])
        design = make_design(wards, prevalence=0.005, construction="dorfman:size=32", **rule)
        poolkit.write_workbook(poolkit.lay_out(design), tmp_path / "run.xlsx", force=True)
        result = poolkit.decode(poolkit.read_workbook(tmp_path / "run.xlsx"), dict.fromkeys(design.pools, "positive"))
        return poolkit.retest(result, strategy="pooled").design.matrix.sum(axis=0)

    assert pool_sizes_of_retest().max() > 1
    assert pool_sizes_of_retest(keep_apart="ward").max() == 1


def test_readings_that_match_uneven_priors_do_not_question_the_prevalence():
    """Ten small pools of likely samples are positive, and twenty large pools of unlikely ones are not."""
    priors = ["0.6"] * 40 + ["0.0001"] * 400
    matrix = np.zeros((440, 30), int)
    matrix[np.arange(440), [*np.arange(40) // 4, *(10 + np.arange(400) // 20)]] = 1
    design = poolkit.Design.from_matrix(pd.DataFrame(matrix))
    design = replace(design, columns={"prior": tuple(priors)})
    results = dict(zip(design.pools, ["positive"] * 10 + ["negative"] * 20, strict=True))
    assert not [note for note in poolkit.decode(design, results).warnings if "suggest" in note]
