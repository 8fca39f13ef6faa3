"""The multichannel designs that a plan compares."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from poolkit.core.constructions import Request
from poolkit.core.errors import PoolkitError
from poolkit.planning.designing import constructions_for, make_design
from poolkit.planning.forecast.rehearsal import best_design, rehearse
from poolkit.planning.multichannel.by_strokes import MultichannelSet
from poolkit.planning.multichannel.sample_lines import Deck, strokes_of
from poolkit.planning.plans.schemes import Scheme, one_round_scheme, retest_scheme
from poolkit.planning.samples import Samples
from poolkit.planning.search.by_prevalence import USUAL_ROUNDS, Search
from poolkit.planning.search.offers import plain_pools
from poolkit.registry.assay import Assay


@dataclass(frozen=True)
class StrokePlanner:
    """Makes a plan's multichannel designs. `shared` are the keywords of `make_design` that all of them have."""

    samples: Samples
    deck: Deck
    request: Request
    assay: Assay
    rate: float
    shared: dict[str, Any]

    @property
    def _options(self) -> dict[str, Any]:
        return {**self.shared, "channels": ",".join(str(lines.channels) for lines in self.deck.kinds)}

    def in_one_round(self) -> Scheme:
        """The disjunct design."""
        options = {"positives": self.request.positives, **self._options}
        design = make_design(self.samples, **options)
        assert design.multichannel
        return one_round_scheme(design, self.rate, options, strokes_of(self.deck, design.matrix, design.multichannel))

    def with_retests(self, construction: str | None = None) -> Scheme:
        """The cheapest design at the prevalence, of any construction or of this one."""
        plain = constructions_for(construction)
        constructions = MultichannelSet(plain.named, plain.sized_by_user, deck=self.deck, model=self.assay.clean)
        request = replace(self.request, positives=None, prevalence=self.rate)
        played = rehearse(best_design(constructions, request, self.assay, USUAL_ROUNDS), self.assay, self.rate)
        chosen_by = {"construction": construction} if construction else {}
        strokes = strokes_of(self.deck, played.fitting.matrix, constructions.multichannel(played.fitting))
        return retest_scheme(
            played, Search(constructions, request, self.assay, USUAL_ROUNDS), chosen_by | self._options, strokes
        )

    def best(self) -> Scheme:
        """The one that `make_design` makes for this request."""
        return self.in_one_round() if self.request.positives else self.with_retests()

    def others(self) -> Iterator[Scheme]:
        """The designs to compare the best one with: plain pools and testing alone, where these meet the request."""
        if self.assay.clean.least > 1:
            return
        for construction in (*([None] if self.request.positives else []), plain_pools(), plain_pools(1)):
            try:
                yield self.with_retests(construction)
            except PoolkitError:
                continue
