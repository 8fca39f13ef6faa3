"""Finding a positive in a herd or lot of known size, from which individuals are drawn without putting them back."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array
from poolkit.estimation.counts import quiet_chances
from poolkit.registry.assay import Likelihood

_MOST_DRAWN = 1000
"""A draw with more positives than this counts as missed, which errs on the safe side."""


def positives_in(population: int, rate: float) -> int:
    """The fewest positives that give a herd at least this rate."""
    return max(math.ceil(population * rate - 1e-9), 1)


@dataclass(frozen=True)
class Herd:
    """A herd, and the assay that tests its pools. The last pool takes those that are left over."""

    population: int
    positives: int
    model: Likelihood

    def _quiet(self, size: int) -> Array:
        """The chance of a quiet pool, for each count of positives that it can hold."""
        by_count = quiet_chances(self.model, size)
        return np.asarray(by_count[np.minimum(np.arange(min(size, self.positives) + 1), len(by_count) - 1)])

    def _pools(self, individuals: int, size: int) -> list[tuple[int, int]]:
        """Each size of pool, and their number."""
        full, rest = divmod(individuals, size)
        return [each for each in ((size, full), (rest, 1)) if all(each)]

    def miss_chance(self, individuals: int, size: int) -> float:
        """That no pool which holds a positive shows it.

        If individuals were positive independently, pools would be independent too, and their chances would multiply.
        The herd is such a population, given its total.
        """
        from scipy.stats import binom, hypergeom

        rate, most = self.positives / self.population, min(self.positives, _MOST_DRAWN)
        missed = np.ones(1)  # the chance that so many positives are drawn, and none is seen
        for members, pools in self._pools(individuals, size):
            quiet = np.r_[1, self._quiet(members)[1 : most + 1]]
            doubled = binom.pmf(np.arange(len(quiet)), members, rate) * quiet
            for digit in reversed(f"{pools:b}"):
                if digit == "1":
                    missed = np.convolve(missed, doubled)[: most + 1]
                doubled = np.convolve(doubled, doubled)[: most + 1]
        others = binom.pmf(self.positives - np.arange(len(missed)), self.population - individuals, rate)
        beyond = hypergeom.sf(most, self.population, self.positives, individuals)
        return float(missed @ others / binom.pmf(self.positives, self.population, rate) + beyond)

    def individuals_to_test(self, size: int, confidence: float) -> float:
        """The fewest that find a positive with this confidence. Infinite if the whole herd would not."""

        def are_enough(individuals: int) -> bool:
            return self.miss_chance(individuals, size) <= 1 - confidence + 1e-12

        enough = 1
        while not are_enough(enough):
            if enough == self.population:
                return math.inf
            enough = min(2 * enough, self.population)
        return bisect_left(range(enough), True, lo=enough // 2 + 1, key=are_enough)

    def positive_pools(self, individuals: int, size: int) -> float:
        """How many are expected."""
        from scipy.stats import hypergeom

        expected = 0.0
        for members, pools in self._pools(individuals, size):
            quiet = self._quiet(members)
            expected += pools * hypergeom.pmf(range(len(quiet)), self.population, self.positives, members) @ (1 - quiet)
        return expected
