"""Tests and strokes of multichannel designs: python benchmarks/strokes.py"""

import numpy as np

import poolkit

CASES = [
    (96, 0.02, 16, "8,12"),
    (384, 0.01, 32, "8,12"),
    (384, 0.02, 32, "8,12"),
    (384, 0.01, 32, "8"),
    (384, 0.05, 16, "8"),
]


def in_two_rounds(design: poolkit.Design, prevalence: float, runs: int) -> float:
    """Tests a sample: the pools, and one for each sample that is neither cleared nor a pool's only candidate."""
    matrix = design.to_frame().to_numpy(np.float32)
    truth = np.random.default_rng(1).random((runs, len(matrix))) < prevalence
    positive = truth @ matrix > 0
    candidates = ~positive @ matrix.T == 0
    sure = (positive & (candidates @ matrix == 1)) @ matrix.T > 0
    return (matrix.shape[1] + (candidates & ~sure).sum(axis=1).mean()) / len(matrix)


if __name__ == "__main__":
    for samples, prevalence, largest, channels in CASES:
        design = poolkit.make_design(samples, prevalence=prevalence, max_pool_size=largest, channels=channels)
        strokes = len(list(poolkit.lay_out(design).strokes()))
        tests = in_two_rounds(design, prevalence, 20_000)
        print(f"{samples} samples at {prevalence:.0%}, {channels} channels: {tests:.3f} tests, {strokes} strokes")
