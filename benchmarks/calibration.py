"""Whether probabilities mean what they say, for every built-in model: python benchmarks/calibration.py [RUNS]

Runs are drawn from the model itself. Then the same is done with a prevalence that is five times too low or too high.
"""

import sys
from itertools import pairwise
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import poolkit

NOISE = "errors:sensitivity=0.95,specificity=0.99"
TABLE = "table:rows=negative/weak/strong|0.97/0.03/0|0.05/0.75/0.2|0.01/0.29/0.7"
MODELS = ("agt", "sgt", "sgt:scope=pool", "ggt:eta1=0,eta2=1", "ggt:eta1=1,eta2=2", "ct", TABLE)
BANDS = (0, 0.01, 0.1, 0.3, 0.7, 0.95, 1.001)
PREVALENCE = 0.03


def one_run(design: poolkit.Design, model: str, stated: float, seed: int) -> Any:
    readings, positives = poolkit.simulate_results(design, prevalence=PREVALENCE, model=model, noise=NOISE, seed=seed)
    calls = poolkit.decode(design, readings, model=model, noise=NOISE, prevalence=stated).calls
    return np.array(
        [
            calls["probability"],
            calls["sample"].isin(positives),
            calls["call"] == "positive",
            calls["call"] == "negative",
        ],
        float,
    )


def measure(design: poolkit.Design, model: str, stated: float, runs: int) -> None:
    played = Parallel(-1)(delayed(one_run)(design, model, stated, seed) for seed in range(runs))
    given, truth, positive, negative = np.hstack(played)
    wrong = f"wrong positives {(positive * (1 - truth)).sum():.0f} of {positive.sum():.0f}"
    missed = f"wrong negatives {(negative * truth).sum():.0f} of {negative.sum():.0f}"
    print(f"{model.partition('=negative')[0]}, stated prevalence {stated:g}: {wrong}, {missed}")
    if stated == PREVALENCE:
        bands = [(low <= given) & (given < high) for low, high in pairwise(BANDS)]
        print("    given / positive:", *(f"{given[b].mean():.4f}/{truth[b].mean():.4f}" for b in bands if b.any()))


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 1000
    design = poolkit.make_design(96, prevalence=PREVALENCE, construction="balanced:splits=4,pools=24")
    for model in MODELS:
        measure(design, model, PREVALENCE, runs)
    for stated in (PREVALENCE / 5, PREVALENCE * 5):
        measure(design, "agt", stated, runs)
