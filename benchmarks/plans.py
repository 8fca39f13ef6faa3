"""`plan` against `simulate`, over models, noises and prevalences: python benchmarks/plans.py [POSITIVES]

For each case, the recommended design and the plan's Dorfman design are played to their end by `simulate`, with other
seeds than the plan's own, until about POSITIVES positives have been drawn.
"""

import sys
from typing import Any

import poolkit

QPCR = "ct:one_copy=38"
CASES: list[tuple[int, float, dict[str, Any]]] = [
    (96, 0.02, {}),
    (384, 0.01, {}),
    (96, 0.05, {"noise": "none"}),
    (96, 0.02, {"noise": "errors:sensitivity=0.95,specificity=0.99"}),
    (96, 0.10, {"noise": "errors:sensitivity=0.9"}),
    (96, 0.02, {"noise": "pool-size:loss=0.1"}),
    (96, 0.05, {"noise": "dropout:u=0.1"}),
    (96, 0.02, {"noise": "dilution:q=0.05"}),
    (96, 0.03, {"model": "sgt"}),
    (96, 0.05, {"model": "ggt:eta1=0,eta2=1"}),
    (96, 0.05, {"model": "ct"}),
    (96, 0.03, {"model": "signal"}),
    (96, 0.02, {"model": QPCR, "min_sensitivity": 0.95}),
    (384, 0.01, {"model": QPCR, "min_sensitivity": 0.93}),
]


def hold(samples: int, prevalence: float, options: dict[str, Any], positives: int) -> None:
    plan = poolkit.plan(samples, prevalence=prevalence, **options)
    dorfman = [each for each in plan.candidates if each.name.startswith("Dorfman") and not each.recommended]
    print(f"{samples} samples at {prevalence:.0%}, {options}")
    for each in (plan.recommended, *dorfman):
        design = poolkit.make_design(samples, **each.options)
        runs = round(positives / (samples * prevalence))
        real = poolkit.simulate(design, runs=runs, rounds=12, seed=1, jobs=-1).figures
        tests, found = real["tests"], real["sensitivity"]
        print(
            f"   {each.name}, {each.pools} pools: "
            f"tests {each.expected_tests:.1f} / {tests.value:.1f} ± {tests.high - tests.value:.1f}, "
            f"found {each.sensitivity:.3f} / {found.value:.3f} ({found.low:.3f} to {found.high:.3f}), "
            f"rounds {each.rounds} to {each.most_rounds} / {real['rounds'].value:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    for case in CASES:
        hold(*case, int(sys.argv[1]) if sys.argv[1:] else 500)
