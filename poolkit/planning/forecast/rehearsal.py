"""Correcting a quick forecast by simulating some runs with the real decoder and the real retests.

The same made-up runs go both ways. Most of what differs from run to run is luck that both share, so their difference
is known well after a few dozen runs. Runs are seeded and counted, never timed.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count, islice

import numpy as np

from poolkit.core.arrays import Array, as_matrix, pool_sizes, splits
from poolkit.core.constructions import Request
from poolkit.core.design import Design, number_column, numbered, pooled_part
from poolkit.core.progress import watched_by
from poolkit.core.protocol import LabProtocol
from poolkit.decoding.decoder import Decoder
from poolkit.decoding.exact import separate_parts
from poolkit.planning.forecast.classical import Performance, stages_followed
from poolkit.planning.forecast.estimate import NO_PROTOCOL, Conditions, Guess, draw_runs, guess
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
_FIRST_ROUNDS = (20, 300)
"""The fewest and the most that are played for the share of final calls."""
_FINAL_ERROR = 0.015


@dataclass(frozen=True)
class Rehearsed:
    """A forecast that was checked against simulated runs, with the rounds that those took."""

    performance: Performance
    usual_rounds: int
    most_rounds: int


@dataclass(frozen=True)
class _Need:
    """The quick forecast's usual error in tests, and the fewest and most positives to simulate to correct it."""

    quick_error: float
    fewest: int
    most: int
    in_first_rounds: int
    """The most positives to simulate for the share of final calls. It is lower where decoding is slow."""


def _need(setting: Conditions) -> _Need:
    assay = setting.assay
    if assay.quantitative:  # the quick forecast takes numbers as yes or no, and they are slow to decode
        return _Need(0.15, 24, 60, 100)
    misread_often = bool(assay.noise) and assay.noisy.has_errors
    if misread_often and splits(setting.matrix).max() > 1:  # a few costly runs carry much of the mean
        return _Need(0.1, 90, 190, 150)
    return _Need(0.05, 24, 60, 600)


def rounds_taken(rounds: Array, planned: int) -> tuple[int, int]:
    """The rounds in which half of these runs were done, and 19 in 20 of them; no fewer than the design plans for."""
    usual, most = np.quantile(rounds, [0.5, 0.95], method="inverted_cdf")
    return max(int(usual), planned), max(int(most), planned)


def planned_rounds(design: Design) -> int:
    """The rounds that a design takes by its own scheme."""
    if design.guarantee:
        return 2 if design.protocol.confirms else 1
    return 1 if pool_sizes(design.matrix).max() == 1 else 2 + len(stages_followed(design.stages, design.protocol))


def conditions_of(design: Design, assay: Assay) -> Conditions:
    """A design at its prevalence, or at its samples' own priors, under its protocol."""
    priors: Array | float = design.prevalence or 0
    if "prior" in design.columns:
        priors = np.nan_to_num(number_column(design, "prior"), nan=design.prevalence or 0)
    return Conditions(design.matrix, assay, priors, design.protocol)


def _part(design: Design, assay: Assay) -> Design:
    samples = len(design.samples)
    if samples <= _MOST_SAMPLES or assay.noisy.uses_total:
        return design
    part = separate_parts(design.matrix)[0]
    order = np.random.default_rng(0).permutation(part.max() + 1)  # a list may be sorted by its priors
    chosen = order[: 1 + np.searchsorted(np.cumsum(np.bincount(part)[order]), _MOST_SAMPLES)]
    return pooled_part(replace(design, matrix=as_matrix(design.matrix.multiply(np.isin(part, chosen)[:, None]))))


def hurried_player(design: Design) -> RunPlayer:
    """A player for forecasts, which average over runs."""
    return RunPlayer(design, replace(Decoder.for_design(design), hurried=True))


def _runs(player: RunPlayer, setting: Conditions) -> Iterator[tuple[Array, Tally, Array]]:
    """Seeded runs without end: the samples' loads, the tally and the first round's outcomes."""
    for seed in count():
        rng = np.random.default_rng(seed)
        load = draw_loads(rng.random(setting.matrix.shape[0]) < setting.priors, setting.assay, rng)
        with watched_by(None):
            tally, outcome = player.play(load, rng)
        yield load, tally, outcome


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


def _compare(design: Design, assay: Assay) -> _Compared:
    setting = conditions_of(design, assay)
    runs = _runs(hurried_player(design), setting)
    tallies: list[Tally] = []
    loads, outcomes = [], []
    while True:
        load, tally, outcome = next(runs)
        loads.append(load)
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


def rehearse(design: Design, assay: Assay, quick: Performance) -> Rehearsed:
    """Simulate runs of a design by prevalence until its quick forecast can be corrected well enough."""
    whole = conditions_of(design, assay)
    by_deduction = float(guess(whole, *draw_runs(whole, FINE)).tests.mean())
    compared = _compare(_part(design, assay), assay)
    figures = _corrected(quick, by_deduction, compared, _need(whole))
    return Rehearsed(figures, *rounds_taken(compared.real["rounds"], planned_rounds(design)))


def final_after_round_1(design: Design, assay: Assay) -> float:
    """The share of the samples whose calls are final after the first round, from playing that round alone."""
    design = _part(design, assay)
    setting = conditions_of(design, assay)
    fewest, most = _FIRST_ROUNDS
    affordable = _need(setting).in_first_rounds
    shares, positives = [], 0
    for _, tally, _ in islice(_runs(replace(hurried_player(design), most_rounds=1), setting), most):
        shares.append(tally.final_at_once / len(design.samples))
        positives += tally.positives
        known_well = len(shares) >= fewest and np.std(shares) <= _FINAL_ERROR * math.sqrt(len(shares))
        if len(shares) >= _FEWEST_RUNS and (known_well or positives >= affordable):
            break
    return float(np.mean(shares))


def _played(search: Search, found: Costed) -> Costed:
    """One of a search's designs, with its forecast corrected."""
    samples, pools = found.fitting.matrix.shape
    design = Design(
        samples=numbered("S", samples, 3),
        pools=numbered("P", pools, 2),
        matrix=found.fitting.matrix,
        model=search.assay.model,
        noise=search.assay.noise,
        prevalence=search.request.prevalence,
        stages=found.fitting.code.stages,
        protocol=search.protocol,
    )
    return replace(found, performance=rehearse(design, search.assay, found.performance).performance)


def _confirmed(search: Search, designs: Iterable[Costed]) -> Iterator[Costed]:
    """The first of one construction's designs that also reaches a stated sensitivity when it is played, if any."""
    for design in islice(designs, _TRIES):
        played = _played(search, design)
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


def best_design(
    constructions: ConstructionSet, request: Request, assay: Assay, rounds: int, protocol: LabProtocol = NO_PROTOCOL
) -> Costed:
    """The design to use at a prevalence. Runs are simulated only if a sensitivity was asked for."""
    search = Search(constructions, request, assay, rounds, protocol=protocol)
    if request.min_sensitivity is None:
        found = search.cheapest_of_each()
    else:
        confirmed = (design for designs in _offers(search) for design in _confirmed(search, designs))
        found = search.in_order(list(islice(confirmed, 1)))
    if not found:
        raise no_design_for_prevalence(constructions, request, assay)
    return found[0]
