"""The designs that a plan compares, each with its forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poolkit.core.arrays import Matrix, pool_sizes, splits
from poolkit.core.design import Design
from poolkit.core.plugin_names import TYPICAL_QPCR
from poolkit.core.progress import report, watched_by
from poolkit.decoding.decoder import Decoder
from poolkit.planning.designing import make_design
from poolkit.planning.forecast.classical import Performance
from poolkit.planning.forecast.estimate import forecast
from poolkit.planning.forecast.playing import RunPlayer, Tally, by_field, draw_loads
from poolkit.planning.forecast.rehearsal import Rehearsed, rehearsed_of_each, rounds_taken
from poolkit.planning.search.by_prevalence import FINE, USUAL_ROUNDS, Search
from poolkit.planning.search.offers import plain_pools
from poolkit.registry.assay import Assay, make_assay

_PLAYED_SAMPLES = 40_000
_FEWEST_RUNS = 40
_ENOUGH_POSITIVES = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheme:
    """One design of a plan."""

    name: str
    matrix: Matrix
    stages: tuple[str, ...]
    planned_rounds: int
    usual_rounds: int
    most_rounds: int
    performance: Performance
    typical_sensitivity: float | None
    options: dict[str, Any]
    strokes: int

    @property
    def is_alone(self) -> bool:
        return bool(pool_sizes(self.matrix).max() == 1)

    @property
    def is_dorfman(self) -> bool:
        return bool((splits(self.matrix) == 1).all()) and not self.stages and not self.is_alone

    @property
    def is_multichannel(self) -> bool:
        return bool(self.strokes < self.matrix.nnz)


def leaves_dilution_out(assay: Assay) -> bool:
    """Whether a positive shows as often in a large pool as in a small one."""
    return not assay.quantitative and assay.silence(2)[0] == assay.silence(32)[0]


def _typical_sensitivity(matrix: Matrix, stages: tuple[str, ...], assay: Assay, prevalence: float) -> float | None:
    """What a typical qPCR with the same noise would find, where the model is a plain yes or no."""
    if not leaves_dilution_out(assay) or len(assay.outcomes) > 2 or assay.clean.least > 1 or assay.clean.has_errors:
        return None
    return forecast(matrix, stages, make_assay(TYPICAL_QPCR, assay.noise), prevalence, FINE).sensitivity


def _nothing_lost(tallies: list[Tally]) -> bool:
    """Whether so many positives were all found that more runs would add little."""
    positives = sum(each.positives for each in tallies)
    return positives >= _ENOUGH_POSITIVES and sum(each.found for each in tallies) == positives


def _play_with_exactly(player: RunPlayer, positives: int) -> tuple[Performance, tuple[int, int]]:
    samples = len(player.design.samples)
    runs = max(10, min(200, _PLAYED_SAMPLES // samples))
    tallies = []
    for run in range(runs):
        report("Playing designs through the decoder", run, runs)
        rng = np.random.default_rng(run)
        load = draw_loads(rng.permutation(samples) < positives, player.decoder.assay, rng)
        with watched_by(None):
            tallies.append(player.play(load, rng)[0])
        if len(tallies) >= _FEWEST_RUNS and _nothing_lost(tallies):
            break
    runs = len(tallies)
    column = by_field(tallies)
    negatives = runs * (samples - positives)
    figures = Performance(
        tests=float(column["tests"].mean()),
        sensitivity=float(column["found"].sum() / (runs * positives)),
        specificity=float(column["cleared"].sum() / negatives) if negatives else 1.0,
    )
    return figures, rounds_taken(column["rounds"], planned=1)


def one_round_scheme(design: Design, rate: float, options: dict[str, Any], strokes: int) -> Scheme:
    """A design with a guarantee, played with as many positives as that allows."""
    decoder = Decoder.for_design(design)
    positives = options["positives"]
    figures, (usual, most) = _play_with_exactly(RunPlayer(design, replace(decoder, hurried=True)), positives)
    return Scheme(
        name=f"{positives}-{options.get('guarantee', 'disjunct')}: {design.construction}",
        matrix=design.matrix,
        stages=design.stages,
        planned_rounds=1,
        usual_rounds=usual,
        most_rounds=most,
        performance=figures,
        typical_sensitivity=_typical_sensitivity(design.matrix, design.stages, decoder.assay, rate),
        options=options,
        strokes=strokes,
    )


def one_round_schemes(samples: int, positives: int, rate: float, shared: dict[str, Any]) -> list[Scheme]:
    """The disjunct design, and the separable one if it has fewer pools."""
    schemes: list[Scheme] = []
    for kind in ({}, {"guarantee": "separable"}):
        options = {"positives": positives, **kind, **shared}
        design = make_design(samples, **options)
        if not schemes or len(design.pools) < schemes[0].matrix.shape[1]:
            schemes.append(one_round_scheme(design, rate, options, design.matrix.nnz))
    return schemes


def retest_scheme(played: Rehearsed, search: Search, chosen_by: dict[str, Any], strokes: int) -> Scheme:
    """A design at the prevalence. `chosen_by` are the keywords that make `make_design` come to this one."""
    request = search.request
    options = {"prevalence": request.prevalence, **chosen_by}
    if played.rounds > USUAL_ROUNDS:
        options["max_rounds"] = search.most_rounds
    if request.min_sensitivity:
        options["min_sensitivity"] = request.min_sensitivity
    matrix, stages = played.fitting.matrix, played.fitting.code.stages
    return Scheme(
        name=played.fitting.name,
        matrix=matrix,
        stages=stages,
        planned_rounds=played.rounds,
        usual_rounds=played.usual_rounds,
        most_rounds=played.most_rounds,
        performance=played.performance,
        typical_sensitivity=_typical_sensitivity(matrix, stages, search.assay, request.prevalence or 0),
        options=options,
        strokes=strokes,
    )


def retest_schemes(search: Search, shared: dict[str, Any]) -> list[Scheme]:
    """Each construction's cheapest design at the prevalence, and individual tests. The one to use comes first."""
    alone = plain_pools(1)
    return [
        retest_scheme(each, search, {"construction": each.construction or alone, **shared}, each.fitting.matrix.nnz)
        for each in rehearsed_of_each(search)
    ]
