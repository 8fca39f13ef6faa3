"""Simulated ELISA plates, under `signal` and under cut-offs: python benchmarks/elisa.py [PLATES] [SEED]

The plates are drawn here, apart from poolkit's own models. A positive's titre is lognormal, and a pool has the mean of
its members'. Its optical density follows a four-parameter logistic curve, whose background, top and slope differ from
plate to plate. Each well has a pipetting error, one in fifty a large one, and multiplicative and additive noise on its
reading. The reader overflows at 3.5. A plate has one negative and one positive control. The first round is decoded.
"""

import sys
from collections import Counter
from typing import Any

import numpy as np

import poolkit

TITRE_SPREAD = 3.0
"""The factor of one standard deviation. A titre of 1 reads half the top."""
CONTROL_TITRE = 2.0
OVERFLOW = 3.5
GIVEN_CUTOFF = 0.15
"""Three standard deviations above the background, over all plates: what a validation of this assay would set."""
DECODERS: dict[str, dict[str, Any]] = {
    "signal": {"model": "signal"},
    "agt, cut-off from the controls": {"model": "agt"},
    f"agt, --cutoff {GIVEN_CUTOFF}": {"model": "agt", "cutoff": GIVEN_CUTOFF},
}
CASES = [
    (96, 0.02, 4, {"prevalence": 0.02}),
    (96, 0.05, 4, {"prevalence": 0.05}),
    (96, 0.05, 1, {"prevalence": 0.05}),
    (96, 0.03, 4, {"positives": 2}),
    (384, 0.01, 4, {"prevalence": 0.01}),
    (96, 0.02, 4, {"prevalence": 0.02, "construction": "dorfman:size=8"}),
]
"""Samples, prevalence, the positives' median titre, and what the design is asked for."""


def draw_titres(samples: int, prevalence: float, median: float, rng: np.random.Generator) -> Any:
    return np.where(rng.random(samples) < prevalence, rng.lognormal(np.log(median), np.log(TITRE_SPREAD), samples), 0)


def read_plate(design: poolkit.Design, titres: Any, rng: np.random.Generator) -> dict[str, float | str]:
    """The optical density of each pool, and of the controls."""
    matrix = design.matrix.toarray()
    in_wells = np.append(titres @ matrix / matrix.sum(axis=0), [0, CONTROL_TITRE])
    wells = len(in_wells)
    background, top, slope = rng.uniform(0.06, 0.11), rng.uniform(2.4, 3.6), rng.uniform(0.85, 1.15)
    pipetted = in_wells * rng.lognormal(0, np.where(rng.random(wells) < 0.02, 0.5, 0.05))
    bound = pipetted**slope / (1 + pipetted**slope)
    densities = (background + (top - background) * bound) * rng.lognormal(0, 0.07, wells) + rng.normal(0, 0.012, wells)
    readings = [each if each < OVERFLOW else "OVRFLW" for each in densities.round(3).tolist()]
    return dict(zip([*design.pools, "NEG CTRL", "POS CTRL"], readings, strict=True))


def compare(run: poolkit.Run, prevalence: float, titre: float, plates: int, seed: int) -> dict[str, Counter[str]]:
    """For each decoder, over the same plates: the positives, and the samples open, lost and wrongly positive."""
    totals: dict[str, Counter[str]] = {name: Counter() for name in DECODERS}
    for plate in range(plates):
        rng = np.random.default_rng([seed, plate])
        titres = draw_titres(len(run.design.samples), prevalence, titre, rng)
        readings = read_plate(run.design, titres, rng)
        for name, options in DECODERS.items():
            calls = np.array(poolkit.decode(run, readings, scale="signal", **options).table["call"])
            totals[name].update(
                positives=int((titres > 0).sum()),
                open=int((calls == "retest").sum()),
                lost=int((calls[titres > 0] == "negative").sum()),
                wrong=int((calls[titres == 0] == "positive").sum()),
            )
    return totals


def measure(
    samples: int, prevalence: float, titre: float, request: dict[str, Any], plates: int = 100, seed: int = 1
) -> None:
    run = poolkit.lay_out(poolkit.make_design(samples, **request))
    design = f"{len(run.design.pools)} pools, {run.design.construction}"
    print(f"{samples} samples at {prevalence:.0%}, titre {titre:g}, {design}")
    for name, total in compare(run, prevalence, titre, plates, seed).items():
        print(
            f"   {name:32} open a plate {total['open'] / plates:6.2f}; lost {total['lost']} of {total['positives']}; "
            f"wrongly positive {total['wrong']}",
            flush=True,
        )


if __name__ == "__main__":
    for case in CASES:
        measure(*case, *map(int, sys.argv[1:]))
