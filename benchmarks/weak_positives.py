"""Whole runs on a qPCR near its limit: python benchmarks/weak_positives.py [RUNS [CASE...]]

The bench is drawn here, apart from poolkit's own models. A positive's Ct is normal (27.3, 6.2), cut to 12 to 37. One
copy reads at Ct 38. A well gets a Poisson number of copies, with the mean of its members' loads, and reads nothing with
none. Cts scatter by 0.3 cycles. Each run is decoded and retested until every sample has its call. Results go by
well, so the check for carry-over applies, though nothing is carried over here. A CASE is a number from 0.
"""

import io
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import truncnorm

import poolkit

ONE_COPY = 38
QPCR = f"ct:one_copy={ONE_COPY}"
MOST_ROUNDS = 10
CASES = [
    (96, 0.02, {"prevalence": 0.02}),
    (96, 0.02, {"prevalence": 0.02, "construction": "dorfman:size=8"}),
    (96, 0.02, {"prevalence": 0.02, "model": QPCR, "min_sensitivity": 0.95}),
    (96, 0.01, {"positives": 2}),
    (96, 0.01, {"prevalence": 0.01, "construction": "dorfman:size=11"}),
    (384, 0.01, {"prevalence": 0.01}),
    (384, 0.01, {"prevalence": 0.01, "construction": "dorfman:size=11"}),
    (384, 0.01, {"prevalence": 0.01, "channels": "8,12"}),
    (384, 0.01, {"prevalence": 0.01, "channels": "8,12", "model": QPCR}),
]


@dataclass(frozen=True)
class Played:
    """One run, from its first round to its last."""

    tests: int
    rounds: int
    positives: int
    found: int
    wrongly_positive: int
    lost_after_showing: int
    """Positives called negative, though a first-round pool had a copy of them."""
    written_off: int
    """First-round pools that amplified, and whose members were then all called negative."""
    never_seen: int
    """Positives of which no pool had a copy."""
    final_at_once: int
    finals_changed: int
    """Samples whose call was final after some round, and different after a later one."""
    first_called_negative: int
    """Positives that were negative, though not final, before they were found."""


def draw_copies(samples: int, prevalence: float, rng: np.random.Generator) -> Any:
    """The copies that each sample would bring to a test of its own."""
    cts = truncnorm.rvs((12 - 27.3) / 6.2, (37 - 27.3) / 6.2, 27.3, 6.2, samples, random_state=rng)
    return np.where(rng.random(samples) < prevalence, 2.0 ** (ONE_COPY - cts), 0)


def run_plate(design: poolkit.Design, copies: dict[str, float], rng: np.random.Generator) -> tuple[dict[str, Any], Any]:
    """Each pool's Ct, and the copies that came from each sample."""
    matrix = design.matrix.toarray()
    brought = rng.poisson(np.array([[copies[sample]] for sample in design.samples]) * matrix / matrix.sum(axis=0))
    in_well = brought.sum(axis=0)
    cts = rng.normal(ONE_COPY - np.log2(np.maximum(in_well, 1)), 0.3).round(2)
    readings = [ct if any_copy else "Undetermined" for ct, any_copy in zip(cts.tolist(), in_well, strict=True)]
    return dict(zip(design.pools, readings, strict=True)), brought


def by_well(run: poolkit.Run, cts: dict[str, Any]) -> poolkit.Readings:
    """The pools' Cts as an export, with controls that work."""
    cts = cts | {"positive": 25, "negative": "Undetermined"}
    rows = "".join(f"{well.plate},{well.well},{cts[well.pool or well.control]}\n" for well in run.wells)
    return poolkit.read_results(io.BytesIO(f"plate,well,ct\n{rows}".encode()))


def play(design: poolkit.Design, prevalence: float, seed: int, **options: Any) -> Played:
    rng = np.random.default_rng(seed)
    loads = draw_copies(len(design.samples), prevalence, rng)
    copies = dict(zip(design.samples, loads, strict=True))
    readings, brought = run_plate(design, copies, rng)
    run = poolkit.lay_out(design)
    result, tests = poolkit.decode(run, by_well(run, readings), scale="ct", **options), len(readings)
    not_negative = (result.calls["call"] != "negative").to_numpy(int) @ design.matrix
    written_off = int((brought.any(axis=0) & (not_negative == 0)).sum())
    results = [result]
    while result.retests and result.record["round"] < MOST_ROUNDS:
        run = poolkit.retest(result)
        result = poolkit.decode(run, by_well(run, run_plate(run.design, copies, rng)[0]))
        tests += len(run.design.pools)
        results.append(result)
    calls = np.array([each.calls["call"] for each in results])
    was_final = np.logical_or.accumulate([np.isin(design.samples, each.final) for each in results])
    truth, called, seen = loads > 0, calls[-1] == "positive", brought.any(axis=1)
    return Played(
        tests=tests,
        rounds=len(results),
        positives=int(truth.sum()),
        found=int((truth & called).sum()),
        wrongly_positive=int((~truth & called).sum()),
        lost_after_showing=int((seen & ~called).sum()),
        written_off=written_off,
        never_seen=int((truth & ~seen & ~called).sum()),
        final_at_once=len(results[0].final),
        finals_changed=int((was_final[:-1] & (calls[:-1] != calls[1:])).any(axis=0).sum()),
        first_called_negative=int((truth & called & (calls == "negative").any(axis=0)).sum()),
    )


def measure(samples: int, prevalence: float, request: dict[str, Any], runs: int) -> None:
    design = poolkit.make_design(samples, **request)
    played = Parallel(-1)(delayed(play)(design, prevalence, seed) for seed in range(runs))
    total = {name: sum(getattr(each, name) for each in played) for name in vars(played[0])}
    found = total["found"] / total["positives"]
    strokes = sum(1 for _ in poolkit.lay_out(design).strokes())
    rounds = np.bincount([each.rounds for each in played])[1:].tolist()
    print(f"{samples} samples at {prevalence:.0%}, {design.construction}, {strokes} strokes, {runs} runs")
    print(f"   tests a sample {total['tests'] / runs / samples:.3f}; runs by their rounds {rounds}")
    print(f"   found {found:.3f} (standard error {np.sqrt(found * (1 - found) / total['positives']):.3f})", end="; ")
    print(f"final after round 1 {total['final_at_once'] / runs / samples:.3f}")
    counted = (
        "positives never_seen lost_after_showing wrongly_positive written_off first_called_negative finals_changed"
    )
    print("   " + ", ".join(f"{name} {total[name]}" for name in counted.split()), flush=True)


if __name__ == "__main__":
    for index in map(int, sys.argv[2:] or range(len(CASES))):
        measure(*CASES[index], int(sys.argv[1]) if sys.argv[1:] else 2000)
