"""Retest rounds."""

import numpy as np
import pandas as pd
import pytest

import poolkit
from helpers import NOISES, brute_force, clean_results, design_of, results_csv
from poolkit import PoolkitError


def play(design, positives, model="agt", **retest):
    """Decode and retest until every sample has its call. Returns the last result and each round's pool sizes."""
    run, sizes = poolkit.lay_out(design), []
    for _ in range(6):
        sizes.append(sorted(run.design.to_frame().sum()))
        result = poolkit.decode(run, clean_results(run.design, positives, model))
        if not result.retests:
            return result, sizes
        run = poolkit.retest(result, **retest)
    raise AssertionError("the retests never ended")


def test_dorfman_takes_two_rounds_through_the_command_line(cli, tmp_path):
    cli("design --samples 100 --prevalence 0.01 --construction dorfman:size=10 -o round1.xlsx")
    for number, command in ((1, "retest {0}.xlsx {0}.csv -o round2.xlsx"), (2, "decode {0}.xlsx {0}.csv -o calls.csv")):
        design = poolkit.read_workbook(f"round{number}.xlsx").design
        (tmp_path / f"round{number}.csv").write_text(
            results_csv(clean_results(design, ["S013", "S077"])), encoding="utf-8"
        )
        cli(command.format(f"round{number}"))
    calls = pd.read_csv("calls.csv").set_index("sample")["call"]
    assert (len(design.pools), len(calls)) == (20, 100)
    assert calls[calls != "negative"].to_dict() == {"S013": "positive", "S077": "positive"}
    assert "nothing to retest" in cli("retest round2.xlsx round2.csv -o round3.xlsx").stdout
    assert 'no pool "P01"' in cli("decode round2.xlsx round1.csv", code=1).stderr


@pytest.mark.parametrize(
    ("construction", "expected"),
    [
        ("hierarchical:sizes=24/8/4", [[24] * 4, [8] * 3, [4] * 2, [1] * 4]),
        ("array:rows=4,master=true", [[16] * 6, [4] * 8]),
    ],
)
def test_staged_schemes_follow_their_stages(construction, expected):
    result, sizes = play(poolkit.make_design(96, prevalence=0.01, construction=construction), ["S030"])
    assert (result.positives, sizes) == (("S030",), expected)


@pytest.mark.parametrize("model", ["agt", "sgt", "ggt:eta1=0,eta2=1"])
@pytest.mark.parametrize("request_", [{"positives": 1}, {"positives": 2}, {"prevalence": 0.002}])
def test_any_design_ends_with_the_right_calls(model, request_):
    design = poolkit.make_design(192, model=model, **request_)
    positives = design.samples[7::41]
    assert play(design, positives, model)[0].positives == positives


def test_unlikely_samples_are_pooled_again_where_that_is_much_cheaper():
    design = poolkit.make_design(320, prevalence=0.005, construction="dorfman:size=32")
    result, sizes = play(design, ["S005", "S200"])
    assert result.positives == ("S005", "S200")
    assert sum(map(len, sizes[1:])) < 32
    assert play(design, ["S005", "S200"], strategy="individual")[1][1] == [1] * 64


def test_earlier_evidence_is_carried_into_the_probabilities():
    matrix = np.array([[1, 0], [1, 0], [1, 1], [0, 1]])
    first = poolkit.decode(design_of(matrix), {"P01": "positive", "P02": "positive"}, noise=NOISES[1], prevalence=0.1)
    words = ["negative", "positive", "negative", "negative"]
    second = poolkit.retest(first)
    result = poolkit.decode(second, dict(zip(second.design.pools, words, strict=True)))
    expected = brute_force(
        np.hstack([matrix, np.eye(4, dtype=int)]), list(enumerate(["positive"] * 2 + words)), "agt", NOISES[1], 0.1
    )
    assert result.calls["probability"].to_numpy() == pytest.approx(expected)


def test_an_assay_blind_to_one_positive_retests_beside_a_known_one():
    model, design = "ggt:eta1=1,eta2=2", design_of([[1, 0], [1, 0], [0, 1]])
    first = poolkit.decode(design, {"P01": "intermediate", "P02": "negative"}, model=model, noise="none")
    assert poolkit.retest(first).design.samples == ("S01", "S03")
    blind = poolkit.decode(design, {"P01": "negative", "P02": "negative"}, model=model)
    with pytest.raises(PoolkitError, match="needs 1 known positive"):
        poolkit.retest(blind)
