"""The results of Emad, Shen and Milenkovic, *Symmetric Group Testing and Superimposed Codes*, for any model.

The paper's letters: N samples, n pools, m positives, and p, the chance that a sample joins a pool. Logarithms are to
base 2. docs/theory.md maps each result to its function.
"""

from poolkit.theory.existence import (
    disjunct_rate,
    gilbert_varshamov,
    lemma1,
    lemma2,
    sphere_packing,
    theorem1,
    theorem2,
)
from poolkit.theory.figures import plot_alpha
from poolkit.theory.information import (
    alpha,
    best_p,
    best_thresholds,
    mutual_information,
    necessary_tests,
    sufficient_tests,
)
from poolkit.theory.ternary import is_included, ternary_sum
from poolkit.theory.verification import counter_example

__all__ = [
    "alpha",
    "best_p",
    "best_thresholds",
    "counter_example",
    "disjunct_rate",
    "gilbert_varshamov",
    "is_included",
    "lemma1",
    "lemma2",
    "mutual_information",
    "necessary_tests",
    "plot_alpha",
    "sphere_packing",
    "sufficient_tests",
    "ternary_sum",
    "theorem1",
    "theorem2",
]
