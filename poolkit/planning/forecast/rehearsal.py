"""Correcting a quick forecast by simulating some runs with the real decoder and the real retests.

The same made-up runs go both ways. Most of what differs from run to run is luck that both share, so their difference
is known well after a few dozen runs. Runs are seeded and counted, never timed.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from poolkit.core.arrays import Array, Matrix, splits
from poolkit.core.constructions import Request
from poolkit.core.design import Design, numbered
from poolkit.core.progress import report, watched_by
from poolkit.decoding.decoder import Decoder
from poolkit.decoding.exact import separate_parts
from poolkit.planning.forecast.classical import Performance
from poolkit.planning.forecast.estimate import Conditions, Guess, draw_runs, guess
from poolkit.planning.forecast.playing import RunPlayer, Tally, by_field, draw_loads
from poolkit.planning.search.by_prevalence import FINE, Costed, Search, cost
from poolkit.planning.search.offers import ConstructionSet
from poolkit.planning.search.refusals import no_design_for_prevalence
from poolkit.registry.assay import Assay

_MOST_SAMPLES = 1500
"""Of a larger design, only some of the parts that share no pool are played."""
_FEWEST_RUNS = 5
_MOST_RUNS = 100
_MOST_POSITIVES_IN_DISPUTE = 300
"""Where the runs find clearly more or fewer positives than the quick forecast does."""
_GOOD_ENOUGH = 0.035
"""The standard error of the tests, as a share of them."""
_SAME = 0.01
_TRIES = 3
"""Designs of one construction that may fall short of their quick forecast before it is given up."""


@dataclass(frozen=True)
class Rehearsed(Costed):
    """A design whose forecast was checked against simulated runs, with the rounds that those took."""

    usual_rounds: int
    most_rounds: int


@dataclass(frozen=True)
class _Need:
    """The quick forecast's usual error in tests, and the fewest and most positives to simulate to correct it."""

    quick_error: float
    fewest: int
    most: int


def _need(setting: Conditions) -> _Need:
    assay = setting.assay
    if assay.quantitative:  # the quick forecast takes numbers as yes or no, and they are slow to decode
        return _Need(0.15, 24, 60)
    misread_often = bool(assay.noise) and assay.noisy.has_errors
    if misread_often and splits(setting.matrix).max() > 1:  # a few costly runs carry much of the mean
        return _Need(0.1, 90, 190)
    return _Need(0.05, 24, 60)


def rounds_taken(rounds: Array, planned: int) -> tuple[int, int]:
    """The rounds in which half of these runs were done, and 19 in 20 of them; no fewer than the design plans for."""
    usual, most = np.quantile(rounds, [0.5, 0.95], method="inverted_cdf")
    return max(int(usual), planned), max(int(most), planned)


def _part(matrix: Matrix, assay: Assay) -> Matrix:
    if matrix.shape[0] <= _MOST_SAMPLES or assay.noisy.uses_total:
        return matrix
    sample_part, pool_part = separate_parts(matrix)
    last = np.searchsorted(np.cumsum(np.bincount(sample_part)), _MOST_SAMPLES)
    return matrix[np.flatnonzero(sample_part <= last)][:, np.flatnonzero(pool_part <= last)]


def _player(setting: Conditions, stages: tuple[str, ...]) -> RunPlayer:
    samples, pools = setting.matrix.shape
    design = Design(
        samples=numbered("S", samples, 3),
        pools=numbered("P", pools, 2),
        matrix=setting.matrix,
        model=setting.assay.model,
        noise=setting.assay.noise,
        prevalence=setting.prevalence,
        stages=stages,
    )
    return RunPlayer(design, replace(Decoder.for_design(design), hurried=True))


@dataclass(frozen=True)
class _Compared:
    """Some runs, as they really went and as the quick forecast has them."""

    real: dict[str, Array]
    quick: Guess

    @property
    def positives(self) -> int:
        return int(self.quick.positives.sum())

    def times_the_tests(self) -> tuple[float, float]:
        """The real tests over the quick ones, and the standard error of that as a share of it."""
        real, quick = self.real["tests"], self.quick.tests
        ratio = float(real.sum() / quick.sum())
        return ratio, float((real - ratio * quick).std(ddof=1) / real.mean()) / math.sqrt(len(real))

    def more_found(self) -> tuple[float, float]:
        """What the real sensitivity has over the quick one, and its standard error."""
        more = self.real["found"] - self.quick.found
        positives = max(self.positives, 1)
        return float(more.sum()) / positives, math.sqrt(float(more @ more)) / positives

    def is_enough(self, need: _Need) -> bool:
        if len(self.quick.tests) >= _MOST_RUNS or self.positives >= _MOST_POSITIVES_IN_DISPUTE:
            return True
        more_found, error = self.more_found()
        if self.positives < need.fewest or abs(more_found) > max(1.5 * error, _SAME):
            return False
        return self.times_the_tests()[1] <= _GOOD_ENOUGH or self.positives >= need.most


def _compare(setting: Conditions, stages: tuple[str, ...]) -> _Compared:
    samples = setting.matrix.shape[0]
    player = _player(setting, stages)
    tallies: list[Tally] = []
    loads, outcomes = [], []
    while True:
        rng = np.random.default_rng(len(tallies))
        loads.append(draw_loads(rng.random(samples) < setting.prevalence, setting.assay, rng))
        tally, outcome = player.play(loads[-1], rng)
        tallies.append(tally)
        outcomes.append(outcome)
        if len(tallies) >= _FEWEST_RUNS:
            compared = _Compared(by_field(tallies), guess(setting, np.array(loads).T, np.array(outcomes).T))
            if compared.is_enough(_need(setting)):
                return compared


def _corrected(figures: Performance, by_deduction: float, compared: _Compared, need: _Need) -> Performance:
    """The tests are weighed by how well each side knows them. The sensitivity stands unless the runs refute it.

    `by_deduction` is the tests that the runs were compared with; `figures` may have the textbook's instead.
    """
    ratio, error = compared.times_the_tests()
    more_tests = ratio * by_deduction / figures.tests - 1
    quick_error = max(need.quick_error, abs(more_tests) - 2 * error)
    more_tests *= quick_error**2 / (quick_error**2 + error**2)
    if abs(more_tests) > _SAME:
        figures = replace(figures, tests=figures.tests * (1 + more_tests))
    more_found, error = compared.more_found()
    if abs(more_found) > max(2 * error, _SAME):
        figures = replace(figures, sensitivity=min(figures.sensitivity + more_found, 1))
    return figures


def rehearse(design: Costed, assay: Assay, prevalence: float) -> Rehearsed:
    """Simulate runs of a design until its forecast can be corrected well enough."""
    matrix, stages = design.fitting.matrix, design.fitting.code.stages
    whole = Conditions(matrix, assay, prevalence)
    by_deduction = float(guess(whole, *draw_runs(whole, FINE)).tests.mean())
    with watched_by(None):
        compared = _compare(replace(whole, matrix=_part(matrix, assay)), stages)
    figures = _corrected(design.performance, by_deduction, compared, _need(whole))
    usual, most = rounds_taken(compared.real["rounds"], design.rounds)
    return Rehearsed(design.construction, design.fitting, figures, usual, most)


def _confirmed(search: Search, designs: Iterable[Costed]) -> Iterator[Rehearsed]:
    """The first of one construction's designs that also reaches a stated sensitivity when it is played, if any."""
    for design in islice(designs, _TRIES):
        played = rehearse(design, search.assay, search.request.prevalence or 0)
        if played.performance.sensitivity >= (search.request.min_sensitivity or 0):
            yield played
            return


def _offers(search: Search) -> list[Iterator[Costed]]:
    """The designs of each construction that has any, the construction with the cheapest first."""
    offers = []
    for designs in search.each_construction():
        first = next(designs, None)
        alone_by_another_name = first and first.construction and first.rounds == 1 and not search.constructions.named
        if first and not alone_by_another_name:
            offers.append((cost(first), chain([first], designs)))
    return [designs for _, designs in sorted(offers, key=lambda offer: offer[0])]


def rehearsed_of_each(search: Search) -> list[Rehearsed]:
    """Each construction's cheapest design, played; the one to use comes first."""
    offers = _offers(search)
    found: list[Rehearsed] = []
    for done, designs in enumerate(offers):
        report("Playing designs through the decoder", done, len(offers))
        found += _confirmed(search, designs)
    return search.in_order(found)


def best_design(constructions: ConstructionSet, request: Request, assay: Assay, rounds: int) -> Costed:
    """The design to use at a prevalence. Runs are simulated only if a sensitivity was asked for."""
    search = Search(constructions, request, assay, rounds)
    if request.min_sensitivity is None:
        found = search.cheapest_of_each()
    else:
        confirmed = (design for designs in _offers(search) for design in _confirmed(search, designs))
        found = search.in_order(list(islice(confirmed, 1)))
    if not found:
        raise no_design_for_prevalence(constructions, request, assay)
    return found[0]
