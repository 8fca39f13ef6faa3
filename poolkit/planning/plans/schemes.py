"""A design of a plan, with its forecast."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poolkit.core.arrays import pool_sizes, splits
from poolkit.core.design import Design
from poolkit.core.plugin_names import TYPICAL_QPCR
from poolkit.core.progress import watched_by
from poolkit.planning.forecast.classical import Performance
from poolkit.planning.forecast.estimate import forecast
from poolkit.planning.forecast.playing import Tally, by_field, draw_loads
from poolkit.planning.forecast.rehearsal import (
    Rehearsed,
    conditions_of,
    final_after_round_1,
    hurried_player,
    planned_rounds,
    rehearse,
    rounds_taken,
)
from poolkit.planning.plans.alternatives import Offer
from poolkit.planning.search.by_prevalence import FINE
from poolkit.registry.assay import Assay, make_assay
from poolkit.theory.information import entropy_limit

_PLAYED_SAMPLES = 40_000
_FEWEST_RUNS = 40
_ENOUGH_POSITIVES = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheme:
    """One design of a plan."""

    name: str
    design: Design
    """With the plan's prevalence, even if it was made for some positives."""
    options: dict[str, Any]
    strokes: int
    usual_rounds: int
    most_rounds: int
    performance: Performance
    typical_sensitivity: float | None
    final_after_round_1: float

    @property
    def planned_rounds(self) -> int:
        return planned_rounds(self.design)

    @property
    def is_alone(self) -> bool:
        return bool(pool_sizes(self.design.matrix).max() == 1)

    @property
    def is_dorfman(self) -> bool:
        return bool((splits(self.design.matrix) == 1).all()) and not self.design.stages and not self.is_alone

    @property
    def is_multichannel(self) -> bool:
        return bool(self.strokes < self.design.matrix.nnz)


def leaves_dilution_out(assay: Assay) -> bool:
    """Whether a positive shows as often in a large pool as in a small one."""
    return not assay.quantitative and assay.silence(2)[0] == assay.silence(32)[0]


def _nothing_lost(tallies: list[Tally]) -> bool:
    """Whether so many positives were all found that more runs would add little."""
    positives = sum(each.positives for each in tallies)
    return positives >= _ENOUGH_POSITIVES and sum(each.found for each in tallies) == positives


def _play_with_exactly(design: Design, positives: int) -> tuple[Rehearsed, float]:
    """The figures of runs with this many positives, and the share of their samples that were final after round 1."""
    player, samples = hurried_player(design), len(design.samples)
    runs = max(10, min(200, _PLAYED_SAMPLES // samples))
    tallies = []
    for run in range(runs):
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
    played = Rehearsed(figures, *rounds_taken(column["rounds"], planned=1))
    return played, float(column["final_at_once"].mean() / samples)


def quick_forecast(design: Design, assay: Assay, effort: int = FINE, times: float = 1) -> Performance:
    """A design's quick forecast, with positives `times` as common as it was made for."""
    priors = np.minimum(times * conditions_of(design, assay).priors, 1)
    return forecast(design.matrix, design.stages, assay, priors, effort, design.protocol)


def fewest_tests(design: Design, assay: Assay, times: float = 1) -> float:
    """The entropy limit for a design's samples, each at `times` its own prior."""
    priors = np.broadcast_to(np.minimum(times * conditions_of(design, assay).priors, 1), len(design.samples))
    rates, counts = np.unique(priors, return_counts=True)
    return sum(entropy_limit(int(n), float(rate), len(assay.outcomes)) for rate, n in zip(rates, counts, strict=True))


def _typical_sensitivity(design: Design, assay: Assay) -> float | None:
    """What a typical qPCR with the same noise would find, where the model is a plain yes or no."""
    model = assay.clean
    if not leaves_dilution_out(assay) or len(model.outcomes) > 2 or model.least > 1 or model.has_errors:
        return None
    return quick_forecast(design, make_assay(TYPICAL_QPCR, assay.noise)).sensitivity


def scheme_of(offer: Offer, assay: Assay, rate: float) -> Scheme:
    """Play a design: at its prevalence, or with as many positives as its guarantee allows."""
    design, name = offer.design, offer.design.construction
    at_rate = replace(design, prevalence=design.prevalence or rate)
    if guarantee := design.guarantee:
        name = f"{guarantee.positives}-{guarantee.kind}: {name}"
        played, final = _play_with_exactly(design, guarantee.positives)
    else:
        played, final = rehearse(at_rate, assay, quick_forecast(at_rate, assay)), final_after_round_1(at_rate, assay)
        if design.matrix.nnz == len(design.pools) and not design.multichannel:
            name = "individual tests"
    return Scheme(
        name=name,
        design=at_rate,
        options=offer.options,
        strokes=offer.strokes,
        usual_rounds=played.usual_rounds,
        most_rounds=played.most_rounds,
        performance=played.performance,
        typical_sensitivity=_typical_sensitivity(at_rate, assay),
        final_after_round_1=final,
    )
