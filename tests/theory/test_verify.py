"""The verifier against a comparison of all readouts."""

from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest

import poolkit
from helpers import ROOT, RULES, clean_results, design_of, meets, random_matrix


@pytest.mark.parametrize("errors", [0, 1])
@pytest.mark.parametrize("kind", ["disjunct", "separable"])
@pytest.mark.parametrize("model", RULES)
def test_verdicts_match_brute_force_and_counter_examples_are_real(model, kind, errors):
    rng, verdicts = np.random.default_rng(5), set()
    for trial in range(45):
        positives, density = rng.integers(2 if "eta1=1" in model else 1, 4), 0.6 if "eta1=1" in model else 0.35
        matrix = random_matrix(rng, 7, (4 + trial) * (1 + errors), density)
        design = design_of(matrix)
        verdict = poolkit.verify(design, positives=positives, guarantee=kind, errors=errors, model=model)
        assert verdict.holds == meets(matrix, model, positives, kind, errors), trial
        verdicts.add(verdict.holds)
        if not verdict.holds:
            one, other = (clean_results(design, each, model) for each in verdict.counter_example)
            assert verdict.counter_example[0] != verdict.counter_example[1]
            assert min(map(len, verdict.counter_example)) <= positives
            assert sum(one[pool] != other[pool] for pool in one) <= 2 * errors
    assert verdicts == {True, False}


@pytest.mark.parametrize("kind", ["disjunct", "separable"])
def test_verdicts_are_the_same_when_sets_come_in_many_blocks_and_half_the_samples_first(monkeypatch, kind):
    monkeypatch.setattr("poolkit.theory.collisions._BLOCK", 150)
    monkeypatch.setattr("poolkit.theory.verification._FIRST_LOOK", 2e4)
    rng, model, verdicts = np.random.default_rng(3), "ggt:eta1=1,eta2=2", set()
    for pools in range(12, 52, 2):
        matrix = random_matrix(rng, 10, pools, 0.6)
        design = design_of(matrix)
        verdict = poolkit.verify(design, positives=3, guarantee=kind, model=model)
        assert verdict.holds == meets(matrix, model, 3, kind)
        verdicts.add(verdict.holds)
        if not verdict.holds:
            one, other = verdict.counter_example
            assert one != other
            assert clean_results(design, one, model) == clean_results(design, other, model)
    assert verdicts == {True, False}


@pytest.mark.parametrize("model", RULES)
@pytest.mark.parametrize(("samples", "positives"), [(6, 1), (14, 1), (9, 2), (14, 2), (12, 3)])
def test_a_disjunct_design_reads_no_larger_set_as_one_that_it_covers(samples, positives, model):
    positives = max(positives, 2) if "eta1=1" in model else positives
    design = poolkit.make_design(samples, positives=positives, model=model)
    assert f"notices when there are more than {positives}" in str(design.guarantee)
    matrix, sets = design.to_frame().to_numpy(), np.array(list(product((0, 1), repeat=samples)))
    totals, read = sets.sum(axis=1), np.vectorize(RULES[model])
    readouts = [tuple(row) for row in read(sets @ matrix, matrix.sum(axis=0), totals[:, None]).tolist()]
    copies = Counter(readouts)
    covered = (totals <= positives) & (totals >= (2 if "eta1=1" in model else 0))
    assert {copies[readouts[index]] for index in np.flatnonzero(covered)} == {1}


def test_no_pair_of_96_samples_reads_like_one_other_sample_under_ggt():
    matrix = poolkit.make_design(96, positives=1, model="ggt").to_frame().to_numpy()
    singles = set(map(tuple, matrix))
    assert [pair for pair in combinations(matrix, 2) if tuple(sum(pair)) in singles] == []


def test_an_old_workbook_with_a_false_guarantee_opens_and_is_not_decoded_by_it(cli):
    frozen = ROOT / "tests/frozen/format1-false-guarantee.xlsx"
    run = poolkit.read_workbook(frozen)
    assert (run.design.guarantee.kind, len(run.design.pools)) == ("disjunct", 7)
    assert "Counter-example" in cli(f"verify {frozen}", code=1).stdout
    frame = run.design.to_frame()
    singles = set(map(tuple, frame.to_numpy()))
    pairs = [pair for pair in combinations(frame.index, 2) if tuple(frame.loc[list(pair)].sum()) in singles]
    assert len(pairs) == 357
    for pair in pairs[::30]:
        result = poolkit.decode(run, clean_results(run.design, pair, "ggt:eta1=0,eta2=1"))
        assert set(pair) <= {*result.positives, *result.retests}
        assert "does not hold" in result.record["guarantee"]


def test_a_planted_fault_in_a_large_design_is_found():
    matrix = poolkit.make_design(384, positives=3, construction="random").to_frame().to_numpy().copy()
    matrix[200] = (matrix[5] | matrix[77] | matrix[301]) & (np.arange(matrix.shape[1]) % 3 > 0)
    verdict = poolkit.verify(design_of(matrix), positives=3)
    assert verdict.holds is False
    assert "S201" in verdict.counter_example[0] + verdict.counter_example[1]


def test_out_of_reach_is_not_proven_and_says_how_much_was_sampled(monkeypatch):
    monkeypatch.setattr("poolkit.theory.verification._MOST_SETS", 1e4)
    design = poolkit.make_design(255, positives=2, model="sgt", guarantee="separable", construction="bch")
    verdict = poolkit.verify(design)
    assert verdict.holds is None
    assert "not proven" in str(verdict)
    assert "of 255 samples were sampled" in str(verdict)


def test_the_command_exits_1_with_a_counter_example(cli):
    cli("design --samples 48 --positives 1 -o run.xlsx")
    assert "Proven" in cli("verify run.xlsx").stdout
    assert "Counter-example" in cli("verify run.xlsx --positives 2", code=1).stdout


def test_a_labs_matrix_gets_only_a_guarantee_that_was_proven():
    assert poolkit.make_design(design_of(np.eye(4)), positives=2).guarantee.positives == 2
    twins = poolkit.make_design(design_of([[1, 0], [1, 0], [0, 1]]), positives=1)
    assert (twins.guarantee, "no guarantee" in twins.warnings[0]) == (None, True)
