"""Three real pooled experiments, through the command line."""

import json
from pathlib import Path

import pandas as pd
import pytest

import poolkit
from helpers import results_csv, shared


def samples_by_call(cli, line):
    """No check may raise an alarm on the way."""
    found = json.loads(cli(f"{line} --json").stdout)
    assert [check for check in found["checks"] if check["verdict"] not in ("passed", "missing")] == []
    calls = pd.DataFrame(found["calls"]).groupby("call")["sample"].agg(set)
    return calls.get("positive", set()), calls.get("retest", set()), found


@pytest.mark.parametrize("model", ["agt", "ct"])
def test_pbest_has_two_positives_and_a_pool_to_follow_up(cli, model):
    folder = shared("data/experiments/pbest_384x48")
    cli(f"design --matrix {folder}/matrix.csv -o run.xlsx")
    positive, retest, found = samples_by_call(cli, f"decode run.xlsx {folder}/readouts.csv --model {model}")
    matrix = pd.read_csv(folder / "matrix.csv", index_col=0)
    assert positive == {"S072", "S142"}
    assert set() < retest <= set(matrix.index[matrix["P31"] == 1])
    assert found["warnings"][0].startswith("P31 (G4) showed a signal")
    assert "P31" in [each["pool"] for each in found["disagreeing"]]


def test_cleary_has_two_samples_that_cannot_be_told_apart(cli):
    folder = shared("data/experiments/cleary_48x6")
    cli(f"design --matrix {folder}/matrix.csv -o run.xlsx")
    assert samples_by_call(cli, f"decode run.xlsx {folder}/readouts.csv")[:2] == (set(), {"S032", "S048"})


@pytest.mark.parametrize("model", ["agt", "ct"])
@pytest.mark.slow
def test_kemri_runs_to_its_end(cli, model):
    folder = shared("data/experiments/kemri_1500x250")
    pools, alone = pd.read_csv(folder / "pools.csv"), pd.read_csv(folder / "individual.csv", index_col=0)["ct"]
    pd.crosstab(pools["sample"], pools["pool"]).to_csv("matrix.csv")
    cli(f"design --matrix matrix.csv --model {model} -o round1.xlsx")
    results, tests, number = folder / "readouts.csv", 250, 1
    while "nothing to retest" not in cli(f"retest round{number}.xlsx {results} -o round{number + 1}.xlsx").stdout:
        number += 1
        frame = poolkit.read_workbook(f"round{number}.xlsx").design.to_frame()
        tests += frame.shape[1]
        assert (frame.sum().max(), tests <= 760) == (1, True)
        results = Path(f"round{number}.csv")
        results.write_text(results_csv(alone[frame.idxmax()].set_axis(frame.columns), "pool,ct"), encoding="utf-8")
    positive, retest, _ = samples_by_call(cli, f"decode round{number}.xlsx {results}")
    assert (len(positive), retest) == (128, set())
    assert positive == set(alone.index[alone != "Undetermined"])
