"""The designs that a plan compares.

`make_design` makes each of them, so a plan chooses nothing itself, and each row's options give that row's design.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Request
from poolkit.core.design import Design
from poolkit.core.errors import PoolkitError
from poolkit.core.multichannel import COLUMN, ROW, multichannel_pipettes
from poolkit.core.progress import report, watched_by
from poolkit.planning.designing import make_design
from poolkit.planning.forecast.classical import stages_followed
from poolkit.planning.multichannel.sample_lines import deck_of, strokes_of
from poolkit.planning.samples import Samples
from poolkit.planning.search.by_prevalence import with_usual_limits
from poolkit.planning.search.offers import ConstructionSet, name_of, plain_pools
from poolkit.registry.assay import Assay
from poolkit.settings.resolver import settings_for

_ROUNDS_SHOWN = 3
_BOTH_PIPETTES = f"{COLUMN},{ROW}"


def _pipettes(options: dict[str, Any]) -> tuple[int, ...]:
    return multichannel_pipettes(settings_for(options)["channels"])


@dataclass(frozen=True, eq=False)
class Offer:
    """A design, and the keywords with which `make_design` made it."""

    design: Design
    options: dict[str, Any]

    @property
    def strokes(self) -> int:
        design = self.design
        if not design.multichannel:
            return int(design.matrix.nnz)
        pipettes = _pipettes(self.options)
        deck = deck_of(dict(design.columns), len(design.samples), self.options.get("sample_plate"), pipettes)
        return strokes_of(deck, design.matrix, design.multichannel)

    @property
    def shape(self) -> tuple[object, ...]:
        """What two designs have in common if a plan need not list both."""
        design = self.design
        sizes = sorted(pool_sizes(design.matrix).tolist())
        return bool(design.guarantee) and sizes[-1] > 1, bool(design.multichannel), design.stages, *sizes

    def is_same(self, other: "Offer") -> bool:
        """Whether the two make the same run."""
        own, theirs = self.design, other.design
        alike = self.shape == other.shape and (own.protocol, own.guarantee) == (theirs.protocol, theirs.guarantee)
        return alike and not (own.matrix != theirs.matrix).nnz


@dataclass(frozen=True)
class Alternatives:
    """What `make_design` makes of a request, and of requests like it."""

    samples: Samples
    request: Request
    assay: Assay
    rate: float
    aim: dict[str, Any]
    """The prevalence, the positives and the pool size, as far as they were stated."""
    shared: dict[str, Any]
    """The other keywords, which all the designs have."""
    file_has_pool_size: bool
    """Its commands name that assay file, so the other designs need an option that overrules it."""
    constructions: ConstructionSet = field(default_factory=ConstructionSet)

    @property
    def _at_rate(self) -> dict[str, Any]:
        """The keywords for a design by prevalence. The samples' own priors need none."""
        if "positives" in self.aim:
            return {"prevalence": self.rate}
        return {key: value for key, value in self.aim.items() if key == "prevalence"}

    def _made(self, options: dict[str, Any]) -> Offer:
        options = options | self.shared
        return Offer(make_design(self.samples, **options), options)

    def asked_for(self) -> Offer:
        """The design for the request as it stands."""
        return self._made(self._at_rate | {"pool_size": size} if (size := self.aim.get("pool_size")) else self.aim)

    def _each_construction(self) -> Iterator[dict[str, Any]]:
        """The keywords for each construction that has designs at a prevalence."""
        request = with_usual_limits(replace(self.request, positives=None, prevalence=self.rate), self.assay)
        for construction in self.constructions.members():
            codes = self.constructions.ask(construction, request)
            options: dict[str, Any] = {"construction": name_of(construction)}
            if any(code.stages for code in codes) and "max_rounds" not in self.shared:
                options["max_rounds"] = _ROUNDS_SHOWN
            if codes:
                yield options

    def _requests(self, asked: Design) -> Iterator[dict[str, Any]]:
        """The keywords of the other designs."""
        positives = self.aim.get("positives")
        at_rate = self._at_rate
        aim = {"positives": positives} if positives else at_rate
        by_lines = _pipettes(self.shared)
        if "pool_size" in self.aim:
            yield aim
        if positives and not by_lines:
            yield aim | {"guarantee": "separable"}
        if self.assay.clean.least == 1:
            if by_lines:
                yield from [at_rate] if positives else []
                yield at_rate | {"construction": plain_pools()}
            yield at_rate | {"construction": plain_pools(1)}
            if not by_lines:
                yield from (at_rate | options for options in self._each_construction())
        if "channels" not in self.shared and pool_sizes(asked.matrix).max() > 1:
            yield aim | {"channels": _BOTH_PIPETTES}

    def beside(self, asked: Offer) -> list[Offer]:
        """The design that was asked for, and then those to compare it with."""
        offers = {asked.shape: asked}
        requests = list(self._requests(asked.design))
        if self.file_has_pool_size:
            requests = [options for options in requests if options.keys() & {"construction", "positives"}]
        for done, options in enumerate(requests):
            report("Making designs to compare", done, len(requests))
            with suppress(PoolkitError), watched_by(None):  # there is no such design within the limits
                offer = self._made(options)
                if offer.is_same(asked) and offers[asked.shape] is asked:
                    offers[asked.shape] = Offer(asked.design, offer.options)  # its options name its construction
                elif _adds_something(offer, list(offers.values())):
                    offers.setdefault(offer.shape, offer)
        return list(offers.values())


def _adds_something(offer: Offer, listed: list[Offer]) -> bool:
    """Whether a design is what its row stands for."""
    design = offer.design
    if design.guarantee and design.guarantee.kind == "separable":
        return all(len(design.pools) < len(each.design.pools) for each in listed if each.design.guarantee)
    if design.multichannel and not listed[0].design.multichannel:
        return bool(pool_sizes(design.matrix).max() > 1)
    return stages_followed(design.stages, design.protocol) == design.stages
