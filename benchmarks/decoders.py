"""Accuracy and speed of the decoder beside its peers: python benchmarks/decoders.py [a] [b] [c] [--share 0.1]

Readings are drawn here, apart from poolkit's own simulator. A sample counts as called when its probability is over 0.5.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from peers import comp, integer_program

import poolkit


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(*args, **options), time.perf_counter() - start


def ours(design: poolkit.Design, readings: list[Any], **options: Any) -> Any:
    result = poolkit.decode(design, dict(zip(design.pools, readings, strict=True)), **options)
    return result.calls["probability"].to_numpy() > 0.5


def reed_solomon() -> poolkit.Design:
    return poolkit.make_design(384, positives=2, construction="reed-solomon:q=8,k=3,length=6")


def case_a(runs: int) -> None:
    design, rng = reed_solomon(), np.random.default_rng(1)
    matrix, options = (
        design.to_frame().to_numpy(),
        {"noise": "errors:sensitivity=0.95,specificity=0.99", "prevalence": 0.01},
    )
    poolkit.simulate(design, runs=20, **options)  # load the compiled code
    wrong, seconds = np.zeros(3), np.zeros(3)
    for _ in range(runs):
        truth = rng.random(384) < 0.01
        positive = rng.random(48) < np.where(truth @ matrix > 0, 0.95, 0.01)
        words = np.where(positive, "positive", "negative").tolist()
        found = (
            timed(comp, matrix, positive),
            timed(integer_program, matrix, positive),
            timed(ours, design, words, **options),
        )
        wrong += [(called != truth).sum() for called, _ in found]
        seconds += [time for _, time in found]
    print(f"A, {runs} runs. Wrong samples a run: COMP %.2f, integer program %.2f, poolkit %.2f" % tuple(wrong / runs))
    print(
        f"   poolkit over integer program: wrong samples {wrong[2] / wrong[1]:.2f}, time {seconds[2] / seconds[1]:.2f}"
    )


def ct_run(design: poolkit.Design, truth: Any, read: Any, options: dict[str, Any]) -> Any:
    """For each decoder: exactly right, true positives, samples called, and seconds."""
    matrix = design.to_frame().to_numpy()
    readings = [round(ct, 2) if ct < 40 else "Undetermined" for ct in read.tolist()]
    found = [timed(peer, matrix, read < 40) for peer in (comp, integer_program)]
    found.append(timed(ours, design, readings, scale="ct", **options))
    return [((called == truth).all(), (called & truth).sum(), called.sum(), seconds) for called, seconds in found]


def ct_runs(design: poolkit.Design, positives: int, runs: int, cts: Callable[..., Any], sd: float) -> None:
    matrix, rng, cases = design.to_frame().to_numpy(), np.random.default_rng(positives), []
    options = {"model": f"ct:sd={sd},lod=40", "prevalence": positives / len(matrix)}
    for _ in range(runs):
        truth = rng.permutation(len(matrix)) < positives
        load = truth * 2.0 ** -cts(rng, len(matrix)) @ matrix / matrix.sum(axis=0)
        cases.append((truth, np.where(load > 0, rng.normal(-np.log2(np.maximum(load, 1e-300)), sd), np.inf)))
    played = np.array(Parallel(-1)(delayed(ct_run)(design, *case, options) for case in cases))
    tallies, seconds = played[:, :, :3].sum(axis=0), played[:, :, 3]
    print(f"   {positives} positives, {runs} runs")
    for name, (exact, hits, called), median in zip(
        ("COMP", "integer program", "poolkit"), tallies, np.median(seconds, axis=0), strict=True
    ):
        figures = (
            f"exactly right {exact / runs:.3f}, precision {hits / called:.3f}, recall {hits / runs / positives:.3f}"
        )
        print(f"      {name:16} {figures}, median {median:.3f} s")


def case_b(runs: int) -> None:
    print("B")
    for positives in (5, 8):
        ct_runs(reed_solomon(), positives, runs, lambda rng, n: rng.uniform(16, 32, n), 0.3)


def case_c(runs: int) -> None:
    """Three pools a sample, seven samples a pool and no two samples sharing two pools, as in Tapestry's matrix."""
    print("C")
    design = poolkit.make_design(105, prevalence=0.1, construction="balanced:splits=3,pools=45")
    for positives in (8, 12):
        ct_runs(design, positives, runs, lambda rng, n: 35 - np.log2(rng.uniform(1, 32768, n)), 0.1)


if __name__ == "__main__":
    cases = {"a": (case_a, 1000), "b": (case_b, 600), "c": (case_c, 200)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(cases))
    parser.add_argument("--share", type=float, default=1, help="share of the full number of runs")
    arguments = parser.parse_args()
    for case, runs in map(cases.__getitem__, arguments.cases):
        case(max(1, round(runs * arguments.share)))
