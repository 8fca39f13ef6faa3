"""Coverage of the rates' intervals, and a large table's time: python benchmarks/rates.py [coverage|clusters|time]

Seasons are simulated from individuals, with none of poolkit's own arithmetic.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scale import process, warm

import poolkit

RUNS = 2000
ASSAYS = {
    "none": lambda positives: positives > 0,
    "errors:sensitivity=0.9,specificity=0.99": lambda positives: np.where(positives > 0, 0.9, 0.01),
    "dropout:u=0.2": lambda positives: 1 - 0.2**positives,
}
"""For each noise, the chance that a pool with so many positives reads positive."""


def simulate(rng: np.random.Generator, runs: int, pools: int, rate: float, noise: str = "none") -> pd.DataFrame:
    """Counts for groups of pools of 5, 10, 25 and 50, each group as `run`."""
    sizes = rng.choice([5, 10, 25, 50], (runs, pools))
    positive = rng.random(sizes.shape) < ASSAYS[noise](rng.binomial(sizes, rate))
    table = pd.DataFrame({"run": np.repeat(range(runs), pools), "size": sizes.ravel(), "positive": positive.ravel()})
    return table.groupby(["run", "size"])["positive"].agg(pools="size", positive="sum").reset_index()


def covered(found: pd.DataFrame, truth: float) -> float:
    """The share of intervals that hold the truth."""
    return float(((found["low"] <= truth) & (truth <= found["high"])).mean())


def coverages(rng: np.random.Generator, runs: int, pools: int, rates: tuple[float, float], noise: str) -> list[float]:
    """Of the intervals for two rates, and of that for their difference."""
    sides = [simulate(rng, runs, pools, rate, noise).assign(side=side) for side, rate in zip("AB", rates, strict=True)]
    found = poolkit.estimate_rates(pd.concat(sides), by=["run", "side"], noise=noise)
    each = [covered(found[found["side"] == side], rate) for side, rate in zip("AB", rates, strict=True)]
    return [*each, covered(poolkit.compare_rates(found, "A", "B"), rates[0] - rates[1])]


def show_coverage() -> None:
    print(f"Coverage in %, of {RUNS:,} runs each: the first rate, the second, and their difference")
    rng = np.random.default_rng(1)
    for noise in ASSAYS:
        for pools in (10, 40, 200):
            for rates in ((0.005, 0.001), (0.01, 0.01), (0.05, 0.02)):
                shares = "".join(f"{100 * share:7.1f}" for share in coverages(rng, RUNS, pools, rates, noise))
                print(f"{noise:40} {pools:4} pools at {rates[0]:5} and {rates[1]:5} {shares}", flush=True)


def trapped(rng: np.random.Generator, traps: int, spread: float) -> pd.DataFrame:
    """14 weekly pools from each trap. The mean rate is 0.4 % in half of the traps, and twice that in the others.

    A trap's own rate is gamma distributed around that, with the coefficient of variation `spread`.
    """
    own = rng.gamma(spread**-2, spread**2, traps) if spread else np.ones(traps)
    trap = np.repeat(range(traps), 14)
    sizes = rng.choice([5, 10, 25, 50], len(trap))
    positives = rng.binomial(sizes, 0.004 * (1 + trap % 2) * own[trap])
    habitat = np.where(trap % 2, "wet", "dry")
    return pd.DataFrame({"trap": trap, "habitat": habitat, "size": sizes, "result": (positives > 0).astype(int)})


def cluster_coverages(rng: np.random.Generator, runs: int, traps: int, spread: float) -> list[float]:
    """Of the intervals for the rate and for the rate ratio: without clusters, and then with them.

    A season in which a habitat has no positive pool has no interval for the ratio, and is not counted for that.
    """
    seasons = [trapped(rng, traps, spread) for _ in range(runs)]
    comparable = [each for each in seasons if each.groupby("habitat")["result"].any().all()]
    every = pd.concat(seasons, keys=range(runs), names=["run", None]).reset_index("run")
    shares = []
    for cluster in (None, "trap"):
        shares.append(covered(poolkit.estimate_rates(every, by="run", cluster=cluster), 0.006))
        fits = (poolkit.estimate_rates(each, cluster=cluster, regress="habitat") for each in comparable)
        shares.append(covered(pd.DataFrame([each.attrs["ratios"][0] for each in fits]), 2))
    return shares


def show_clusters() -> None:
    print(f"Coverage in %, of {RUNS // 2:,} runs each: the rate and the ratio, and then both with --cluster")
    rng = np.random.default_rng(1)
    for traps, spread in ((36, 0), (10, 1), (20, 1), (36, 1), (70, 1)):
        shares = "".join(f"{100 * share:7.1f}" for share in cluster_coverages(rng, RUNS // 2, traps, spread))
        print(f"{traps:3} traps, spread {spread} {shares}", flush=True)


def large_table(path: Path) -> None:
    """100,000 pools of 1 to 50, in 20 weeks at 100 sites."""
    rng = np.random.default_rng(1)
    sizes = rng.integers(1, 51, 100_000)
    table = {
        "pool": np.arange(len(sizes)),
        "date": np.datetime64("2025-05-05") + rng.integers(0, 140, len(sizes)),
        "site": [f"Site {number}" for number in rng.integers(1, 101, len(sizes))],
        "size": sizes,
        "result": np.where(rng.binomial(sizes, 0.005) > 0, "positive", "negative"),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def cpu_seconds() -> float:
    """Of all child processes so far."""
    usage = os.times()
    return usage.children_user + usage.children_system


def show_time(folder: Path) -> None:
    base_seconds, base_megabytes = warm("-c", "import pandas, openpyxl")
    base_cpu = cpu_seconds() / 6  # `warm` runs it six times
    print(f"Baseline: {base_seconds:.2f} s, {base_cpu:.2f} s of CPU, {base_megabytes:.0f} MB")
    large_table(folder / "pools.csv")
    common = ("-m", "poolkit", "prevalence", folder / "pools.csv", "--by", "date:week", "--by", "site", "--force")
    for options in ("-o rates.csv", "-o rates.csv --noise dropout", "-o rates.xlsx", "-o rates.csv --plot rates.png"):
        before = cpu_seconds()
        seconds, megabytes, _ = process(*common, *(folder / word if "." in word else word for word in options.split()))
        ratios = f"{seconds / base_seconds:4.1f} x, by CPU {(cpu_seconds() - before) / base_cpu:4.1f} x"
        print(f"100,000 pools in 2,000 groups, {options:30} {seconds:5.2f} s ({ratios}) {megabytes:4.0f} MB")


if __name__ == "__main__":
    parts = sys.argv[1:] or ["coverage", "clusters", "time"]
    if "time" in parts:
        with tempfile.TemporaryDirectory() as name:
            show_time(Path(name))
    if "coverage" in parts:
        show_coverage()
    if "clusters" in parts:
        show_clusters()
