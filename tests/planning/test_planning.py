"""plan and simulate."""

import csv
import json

import numpy as np
import pytest

import poolkit
from helpers import shared


def bingroup2():
    for row in csv.DictReader(shared("reference/bingroup2_operating_characteristics.csv").open()):
        if "x" in row["config"]:
            side = int(row["config"].split("x")[0])
            samples, spec = side * side, f"array:rows={side},master={row['algorithm'] == 'A2M'}"
        else:
            sizes = [stage.split("+")[0] for stage in row["config"].split(">")]
            samples, spec = int(sizes[0]), f"hierarchical:sizes={'/'.join(sizes)}"
        noise = f"errors:sensitivity={row['Se']},specificity={row['Sp']}"
        yield row, {"prevalence": float(row["p"]), "construction": spec, "noise": noise, "max_pool_size": 144}, samples


def test_the_textbook_figures_equal_bingroup2s():
    for row, request, samples in bingroup2():
        exact = poolkit.simulate(poolkit.make_design(samples, **request), runs=1).textbook
        assert (exact.sensitivity, exact.specificity) == pytest.approx((float(row["PSe"]), float(row["PSp"])), rel=1e-9)
        if row["algorithm"] != "A2M":  # there the table's tests are not the protocol's, which is played out below
            assert exact.tests == pytest.approx(float(row["ET"]), rel=1e-9), row


@pytest.mark.parametrize("index", [1, 2])
def test_the_real_decoder_on_dorfman_pools_matches_bingroup2(index):
    row, request, samples = list(bingroup2())[index]
    figures = poolkit.simulate(poolkit.make_design(samples * 40, **request), runs=200).figures
    for name, column in (("tests_per_sample", "tests_per_individual"), ("sensitivity", "PSe"), ("specificity", "PSp")):
        assert abs(figures[name].value - float(row[column])) < figures[name].high - figures[name].low, name


def test_the_real_decoder_on_three_stages_costs_what_the_formula_says():
    design = poolkit.make_design(360, prevalence=0.05, construction="hierarchical:sizes=9/3", noise="none")
    tests = poolkit.simulate(design, runs=100).figures["tests"]
    assert abs(tests.value - 40 * (1 + 3 * (1 - 0.95**9) + 9 * (1 - 0.95**3))) < tests.high - tests.low


def test_a_master_pool_costs_what_playing_the_protocol_costs():
    rng, (runs, side) = np.random.default_rng(0), (100_000, 10)
    truth = rng.random((runs, side, side)) < 0.01
    master, rows, columns = (
        rng.random(held.shape) < np.where(held, 0.99, 0.01) for held in (truth.any((1, 2)), truth.any(2), truth.any(1))
    )
    r, c = rows.sum(axis=1), columns.sum(axis=1)
    played = 1 + master * (2 * side + np.where((r > 0) & (c > 0), r * c, side * (r + c)))
    noise = "errors:sensitivity=0.99,specificity=0.99"
    design = poolkit.make_design(100, prevalence=0.01, construction="array:rows=10,master=true", noise=noise)
    assert poolkit.simulate(design, runs=1).textbook.tests == pytest.approx(played.mean(), rel=0.01)


def test_a_simulation_depends_on_its_seed_and_not_on_its_processes():
    design = poolkit.make_design(48, prevalence=0.04)
    one, two, other = (
        poolkit.simulate(design, runs=40, seed=seed, jobs=jobs) for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert one == two != other


@pytest.mark.parametrize("model", ["agt", "sgt", "ct:mean=22,spread=2"])
def test_a_practice_file_decodes_to_the_positives_that_were_drawn(cli, model):
    cli(f"design --samples 96 --positives 2 --model {model} --replicates 2 --plate 24 -o run.xlsx")
    truth = json.loads(cli("simulate run.xlsx --noise none --seed 4 -o practice.csv --json").stdout)["positives"]
    found = json.loads(cli("decode run.xlsx practice.csv --json").stdout)
    assert [call["sample"] for call in found["calls"] if call["call"] != "negative"] == truth
    assert {check["verdict"] for check in found["controls"]} == {"passed"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "request_", ["--samples 96 --prevalence 0.02 --max-pool-size 20", "--samples 24 --positives 2 --model sgt"]
)
@pytest.mark.usefixtures("brief_plans")
def test_every_command_of_a_plan_makes_the_design_that_was_shown(cli, tmp_path, request_):
    plan = json.loads(cli(f"plan {request_} --plot plan.svg --json").stdout)
    assert sum(each["recommended"] for each in plan["candidates"]) == 1
    for each in plan["candidates"]:
        made = json.loads(cli(each["command"].removeprefix("poolkit ") + " --json --force").stdout)
        assert (made["pools"], made["largest_pool"]) == (each["pools"], each["largest_pool"])
    assert "<svg" in (tmp_path / "plan.svg").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.usefixtures("brief_plans")
def test_a_plans_figures_agree_with_dorfmans_formula_and_with_simulation():
    plan = poolkit.plan(110, prevalence=0.01, noise="none")
    dorfman = next(each for each in plan.candidates if "Dorfman" in each.name)
    assert dorfman.expected_tests == pytest.approx(10 + 110 * (1 - 0.99**11))
    assert plan.entropy_limit == pytest.approx(110 * 0.0808, abs=0.01)
    best = poolkit.plan(96, prevalence=0.02).recommended
    tests = poolkit.simulate(poolkit.make_design(96, **best.options), runs=100, rounds=12).figures["tests"]
    assert abs(best.expected_tests - tests.value) < tests.high - tests.low


def test_a_plan_says_when_pooling_does_not_pay():
    plan = poolkit.plan(24, prevalence=0.35)
    assert ("does not pay" in plan.advice, plan.recommended.largest_pool) == (True, 1)
