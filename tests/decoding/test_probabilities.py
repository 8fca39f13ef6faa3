"""The decoder's probabilities against brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.stats import norm

import poolkit
from helpers import NOISES, RULES, TERNARY, brute_force, chance, design_of, random_matrix
from poolkit.decoding import exact


def simulated(rng, matrix, model, noise, prevalence):
    truth = rng.random(len(matrix)) < prevalence
    words = ("negative", "positive") if model == "agt" else TERNARY
    cases = zip(truth @ matrix, matrix.sum(axis=0), strict=True)
    return [rng.choice(words, p=[chance(model, noise, w, k, size, truth.sum()) for w in words]) for k, size in cases]


def compare(model, noise, seeds, tolerance):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        matrix, prevalence = random_matrix(rng, 11, 7), rng.choice([0.05, 0.2, 0.6])
        matrix[1] = matrix[0] | (matrix[2:].sum(axis=0) == 0)
        matrix[0] = matrix[1]
        design, words = design_of(matrix), simulated(rng, matrix, model, noise, max(prevalence, 0.2))
        read = list(enumerate(words))[seed % 2 :]
        results = {design.pools[pool]: word for pool, word in read}
        result = poolkit.decode(design, results, model=model, noise=noise, prevalence=prevalence)
        expected = brute_force(matrix, read, model, noise, prevalence)
        assert result.calls["probability"].to_numpy() == pytest.approx(expected, abs=tolerance), seed
    return result


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("model", RULES)
def test_enumeration_matches_brute_force(model, noise):
    assert compare(model, noise, range(12), 1e-8).method == "exact enumeration"


@pytest.mark.parametrize("noise", NOISES[:3])
@pytest.mark.parametrize("model", RULES)
def test_the_sampler_matches_brute_force(model, noise, monkeypatch):
    monkeypatch.setattr(exact, "_BUDGETS", (0, 0, 0))
    monkeypatch.setattr("poolkit.decoding.sampling._AGREED", 0)
    assert "sampling" in compare(model, noise, range(3), 0.03).method


def test_chunks_that_are_sampled_apart_match_brute_force(monkeypatch):
    monkeypatch.setattr(exact, "_BUDGETS", (0, 0, 0))
    monkeypatch.setattr("poolkit.decoding.sampling._AGREED", 0)
    monkeypatch.setattr("poolkit.decoding.sampling._CHUNK", 9)
    rng = np.random.default_rng(2)
    blocks = [random_matrix(rng, 9, 6) for _ in range(5)]
    words = [simulated(rng, block, "agt", NOISES[1], 0.2) for block in blocks]
    design = design_of(block_diag(*blocks))
    results = dict(zip(design.pools, np.concatenate(words), strict=True))
    result = poolkit.decode(design, results, noise=NOISES[1], prevalence=0.2)
    assert "sampling" in result.method
    cases = zip(blocks, words, strict=True)
    expected = [brute_force(block, list(enumerate(read)), "agt", NOISES[1], 0.2) for block, read in cases]
    assert result.calls["probability"].tolist() == pytest.approx(np.concatenate(expected), abs=0.05)


def test_a_larger_dense_design_matches_brute_force():
    rng = np.random.default_rng(4)
    matrix = random_matrix(rng, 17, 9, 0.3)
    words = simulated(rng, matrix, "agt", NOISES[1], 0.2)
    design = design_of(matrix)
    result = poolkit.decode(design, dict(zip(design.pools, words, strict=True)), noise=NOISES[1], prevalence=0.15)
    expected = brute_force(matrix, list(enumerate(words)), "agt", NOISES[1], 0.15)
    assert result.calls["probability"].to_numpy() == pytest.approx(expected, abs=1e-8)


def test_many_separate_pools_are_solved_exactly():
    design = poolkit.make_design(3000, prevalence=0.05, construction="dorfman:size=30")
    results = dict.fromkeys(design.pools, "negative") | {"P001": "positive"}
    result = poolkit.decode(design, results)
    clean = 0.95**30
    assert result.method == "exact enumeration"
    assert result.calls["probability"][0] == pytest.approx(0.05 * 0.99 / (0.99 * (1 - clean) + 0.001 * clean))


def test_samples_have_their_own_priors_and_replicates_are_separate_evidence():
    rng = np.random.default_rng(2)
    priors = rng.uniform(0.02, 0.7, 9).round(3)
    table = pd.DataFrame({"sample": list("abcdefghi"), "prior": [*priors[:-1], None]})
    design = poolkit.make_design(table, prevalence=priors[-1], construction="array:rows=3")
    words = [["positive", "negative"], ["positive", "positive"], ["negative"], ["positive"], ["negative"] * 2, []]
    result = poolkit.decode(design, dict(zip(design.pools, words, strict=True)), noise=NOISES[1])
    read = [(pool, word) for pool, each in enumerate(words) for word in each]
    expected = brute_force(design.to_frame().to_numpy(), read, "agt", NOISES[1], priors)
    assert result.calls["probability"].to_numpy() == pytest.approx(expected, abs=1e-8)


def test_noises_apply_in_the_order_given():
    def probability(*noise):
        result = poolkit.decode(design_of([[1]]), {"P01": "positive"}, noise=noise, prevalence=0.5)
        return result.calls["probability"][0]

    errors = "errors:sensitivity=0.8,specificity=1"
    assert probability("dilution:q=0.5", errors) == pytest.approx(0.8 / (0.8 + 0.4))
    assert probability(errors, "dilution:q=0.5") == pytest.approx(0.9 / (0.9 + 0.5))


def test_the_ct_posterior_matches_numerical_integration():
    matrix, read, sd = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]]), [25.0, 24.6, 25.9], 0.6
    cts = np.arange(16, 32, 0.1)
    loads, prior = np.append(0, 2.0**-cts), norm.pdf(cts, 24, 2) * np.where(cts > 24 + 1.6 * 2, 0.1, 1)
    prior = np.append(0.8, 0.2 * prior / prior.sum())
    grids = np.meshgrid(loads, loads, loads, indexing="ij", sparse=True)
    weight = np.einsum("i,j,k->ijk", prior, prior, prior)
    for pool, value in enumerate(read):
        mean = sum(grid * held for grid, held in zip(grids, matrix[:, pool], strict=True)) / 2
        weight = weight * norm.pdf(value, -np.log2(mean + 1e-300), sd)
    expected = [1 - weight.take(0, axis).sum() / weight.sum() for axis in range(3)]
    design, model = design_of(matrix), f"ct:sd={sd},outliers=0,mean=24,spread=2"
    result = poolkit.decode(
        design, dict(zip(design.pools, read, strict=True)), model=model, noise="none", prevalence=0.2
    )
    assert 0.05 < min(expected) < 0.9
    assert result.calls["probability"].to_numpy() == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("model", ["agt", "sgt", "ggt", "ct"])
@pytest.mark.slow
def test_probabilities_are_calibrated(model):
    design = poolkit.make_design(48, prevalence=0.05, construction="balanced:splits=3,pools=14")
    given, truth = [], []
    for seed in range(60):
        results, positives = poolkit.simulate_results(design, model=model, noise=NOISES[1], seed=seed)
        calls = poolkit.decode(design, results, model=model, noise=NOISES[1]).calls
        given, truth = [*given, *calls["probability"]], [*truth, *calls["sample"].isin(positives)]
    given, truth = np.array(given), np.array(truth)
    for band in (given < 0.05, (given >= 0.05) & (given < 0.5), given >= 0.5):
        assert abs(truth[band].sum() - given[band].sum()) < 3.5 * np.sqrt((given * (1 - given))[band].sum())
