"""Whether a kernel runs compiled never changes a result, and an ordinary run needs no compiler."""

import math
import subprocess
import sys

import numpy as np
import pytest

import poolkit
from helpers import clean_results, design_of, random_matrix
from poolkit.decoding import count_kernel, exact, search_kernel
from poolkit.decoding.random_kernel import uniform

pytestmark = pytest.mark.filterwarnings("error")
NOISE = "errors:sensitivity=0.9,specificity=0.95"
ORDINARY_RUNS = """
import sys, poolkit
for samples, request in ((96, {"positives": 2}), (384, {"prevalence": 0.01, "construction": "balanced"})):
    design = poolkit.make_design(samples, **request)
    result = poolkit.decode(design, poolkit.simulate_results(design)[0])
    print(result.method)
retest = poolkit.retest(result)
print(poolkit.decode(retest, dict.fromkeys(retest.design.pools, "negative")).method, "numba" in sys.modules)
"""


@pytest.fixture
def probabilities(monkeypatch):
    """Decode a small run, with so many steps of each kernel allowed to run uncompiled."""

    def decode(allowance, model, **options):
        for kernel in (search_kernel.KERNEL, count_kernel.KERNEL):
            monkeypatch.setattr(kernel, "allowance", allowance)
        design = design_of(random_matrix(np.random.default_rng(1), 9, 6))
        readings, _ = poolkit.simulate_results(design, positives=2, model=model, noise=NOISE)
        return poolkit.decode(design, readings, model=model, prevalence=0.1, **options).calls["probability"].tolist()

    return decode


@pytest.mark.parametrize("model", ["sgt", "ggt"])
def test_the_search_gives_the_same_bits_compiled_uncompiled_and_cut_short(probabilities, model):
    compiled = probabilities(0, model, noise=NOISE)
    assert probabilities(500, model, noise=NOISE) == compiled
    assert probabilities(1e9, model, noise=NOISE) == compiled
    assert 1e8 < search_kernel.KERNEL.allowance < 1e9 - 500
    assert 0.01 < max(compiled) < 1


@pytest.mark.parametrize("model", ["agt", "sgt"])
def test_the_sampler_gives_the_same_bits_compiled_uncompiled_and_changing_over(probabilities, model, monkeypatch):
    monkeypatch.setattr(exact, "_BUDGETS", (0, 0, 0))
    monkeypatch.setattr("poolkit.decoding.sampling._AGREED", math.inf)
    uncompiled = probabilities(1e9, model, noise=NOISE)
    steps = 1e9 - count_kernel.KERNEL.allowance
    assert 0 < steps < 1e8
    assert probabilities(0.7 * steps, model, noise=NOISE) == uncompiled
    assert probabilities(0, model, noise=NOISE) == uncompiled


def test_a_guarantee_is_decoded_uncompiled(monkeypatch):
    monkeypatch.setattr(search_kernel.KERNEL, "allowance", 1e9)
    design = poolkit.make_design(24, positives=2, guarantee="separable")
    assert poolkit.decode(design, clean_results(design, ["S003", "S017"])).positives == ("S003", "S017")
    assert 1e8 < search_kernel.KERNEL.allowance < 1e9


def test_a_simulation_leaves_later_decoding_free_to_run_uncompiled(monkeypatch):
    poolkit.simulate(poolkit.make_design(12, prevalence=0.05, construction="dorfman"), runs=1)
    monkeypatch.setattr(search_kernel.KERNEL, "allowance", 1e9)
    assert search_kernel.KERNEL.affords(1000)


def test_uncompiled_random_numbers_wrap_at_64_bits():
    first_of_splitmix64 = 0xE220A8397B1DCDAF
    assert uniform(1) == pytest.approx(first_of_splitmix64 / 2**64, abs=1e-9)
    assert uniform(1 + 2**64) == uniform(1)


@pytest.mark.slow
def test_ordinary_runs_and_a_retest_do_not_import_numba():
    said = subprocess.run(
        [sys.executable, "-c", ORDINARY_RUNS], capture_output=True, encoding="utf-8", check=True
    ).stdout
    assert said.splitlines() == ["exact enumeration", "exact enumeration", "exact enumeration False"]
