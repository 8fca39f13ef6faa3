"""The designs that a plan compares, each with its forecast."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poolkit.core.arrays import Matrix, pool_sizes, splits
from poolkit.core.constructions import Request
from poolkit.core.design import Design
from poolkit.core.errors import PoolkitError
from poolkit.core.plugin_names import TYPICAL_QPCR
from poolkit.core.progress import report, watched_by
from poolkit.decoding.decoder import Decoder
from poolkit.planning.designing import constructions_for, make_design
from poolkit.planning.forecast.classical import Performance
from poolkit.planning.forecast.estimate import forecast
from poolkit.planning.forecast.playing import RunPlayer, Tally, by_field, draw_loads
from poolkit.planning.forecast.rehearsal import Rehearsed, best_design, rehearse, rehearsed_of_each, rounds_taken
from poolkit.planning.multichannel.by_strokes import MultichannelSet
from poolkit.planning.multichannel.sample_lines import Deck, strokes_of
from poolkit.planning.samples import Samples
from poolkit.planning.search.by_prevalence import FINE, USUAL_ROUNDS, Search
from poolkit.planning.search.offers import ConstructionSet, plain_pools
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


@dataclass(frozen=True)
class Planner:
    """Makes a plan's schemes. `shared` are the keywords of `make_design` that all of them have."""

    samples: Samples
    request: Request
    assay: Assay
    rate: float
    shared: dict[str, Any]

    @property
    def _at_rate(self) -> Request:
        return replace(self.request, positives=None, prevalence=self.rate)

    def _typical_sensitivity(self, matrix: Matrix, stages: tuple[str, ...]) -> float | None:
        """What a typical qPCR with the same noise would find, where the model is a plain yes or no."""
        model = self.assay.clean
        if not leaves_dilution_out(self.assay) or len(model.outcomes) > 2 or model.least > 1 or model.has_errors:
            return None
        return forecast(matrix, stages, make_assay(TYPICAL_QPCR, self.assay.noise), self.rate, FINE).sensitivity

    def _in_one_round(self, design: Design, options: dict[str, Any], strokes: int) -> Scheme:
        """A design with a guarantee, played with as many positives as that allows."""
        player = RunPlayer(design, replace(Decoder.for_design(design), hurried=True))
        figures, (usual, most) = _play_with_exactly(player, options["positives"])
        return Scheme(
            name=f"{options['positives']}-{options.get('guarantee', 'disjunct')}: {design.construction}",
            matrix=design.matrix,
            stages=design.stages,
            planned_rounds=1,
            usual_rounds=usual,
            most_rounds=most,
            performance=figures,
            typical_sensitivity=self._typical_sensitivity(design.matrix, design.stages),
            options=options,
            strokes=strokes,
        )

    def _with_retests(self, played: Rehearsed, most_rounds: int, chosen_by: dict[str, Any], strokes: int) -> Scheme:
        """A design at the prevalence. `chosen_by` are the keywords that make `make_design` come to this one."""
        options = {"prevalence": self.rate, **chosen_by}
        if played.rounds > USUAL_ROUNDS:
            options["max_rounds"] = most_rounds
        if self.request.min_sensitivity:
            options["min_sensitivity"] = self.request.min_sensitivity
        matrix, stages = played.fitting.matrix, played.fitting.code.stages
        return Scheme(
            name=played.fitting.name,
            matrix=matrix,
            stages=stages,
            planned_rounds=played.rounds,
            usual_rounds=played.usual_rounds,
            most_rounds=played.most_rounds,
            performance=played.performance,
            typical_sensitivity=self._typical_sensitivity(matrix, stages),
            options=options,
            strokes=strokes,
        )

    def one_round_schemes(self) -> list[Scheme]:
        """The disjunct design, and the separable one if it has fewer pools."""
        schemes: list[Scheme] = []
        for kind in ({}, {"guarantee": "separable"}):
            options = {"positives": self.request.positives, **kind, **self.shared}
            design = make_design(self.request.samples, **options)
            if not schemes or len(design.pools) < schemes[0].matrix.shape[1]:
                schemes.append(self._in_one_round(design, options, design.matrix.nnz))
        return schemes

    def retest_schemes(self, constructions: ConstructionSet, most_rounds: int) -> Iterator[Scheme]:
        """Each construction's cheapest design at the prevalence, and individual tests. The one to use comes first."""
        for played in rehearsed_of_each(Search(constructions, self._at_rate, self.assay, most_rounds)):
            chosen_by = {"construction": played.construction or plain_pools(1), **self.shared}
            yield self._with_retests(played, most_rounds, chosen_by, played.fitting.matrix.nnz)

    def _options_for(self, deck: Deck) -> dict[str, Any]:
        return {**self.shared, "channels": ",".join(str(lines.channels) for lines in deck.kinds)}

    def _cheapest_by_strokes(self, deck: Deck, construction: str | None = None) -> Scheme:
        """The cheapest multichannel design at the prevalence, of any construction or of this one."""
        plain = constructions_for(construction)
        constructions = MultichannelSet(plain.named, plain.sized_by_user, deck=deck, model=self.assay.clean)
        played = rehearse(best_design(constructions, self._at_rate, self.assay, USUAL_ROUNDS), self.assay, self.rate)
        chosen_by = {"construction": construction} if construction else {}
        strokes = strokes_of(deck, played.fitting.matrix, constructions.multichannel(played.fitting))
        return self._with_retests(played, USUAL_ROUNDS, chosen_by | self._options_for(deck), strokes)

    def best_by_strokes(self, deck: Deck) -> Scheme:
        """The multichannel design that `make_design` makes for this request."""
        if not self.request.positives:
            return self._cheapest_by_strokes(deck)
        options = {"positives": self.request.positives, **self._options_for(deck)}
        design = make_design(self.samples, **options)
        assert design.multichannel
        return self._in_one_round(design, options, strokes_of(deck, design.matrix, design.multichannel))

    def others_by_strokes(self, deck: Deck) -> Iterator[Scheme]:
        """The designs to compare the best one with: plain pools and testing alone, where these meet the request."""
        if self.assay.clean.least == 1:
            for construction in (*([None] if self.request.positives else []), plain_pools(), plain_pools(1)):
                with suppress(PoolkitError):
                    yield self._cheapest_by_strokes(deck, construction)
