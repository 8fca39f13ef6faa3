"""Designs of whole columns and rows, offered to the same searches as any construction's.

Each channel of a pipette pools its own samples, so a design for the lines is a design for the samples, once for each
channel. With a second pipette, pools across the channels tell one more positive.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Matrix, as_matrix, from_rows
from poolkit.core.constructions import Code, Construction, Request
from poolkit.core.errors import PoolkitError
from poolkit.core.multichannel import Multichannel
from poolkit.core.text.words import count
from poolkit.planning.multichannel.pairing import paired_codes
from poolkit.planning.multichannel.sample_lines import (
    NOUNS,
    Deck,
    LinePooling,
    Lines,
    StrokeCode,
    stroke_code,
    tips_for_testing_alone,
)
from poolkit.planning.search.by_guarantee import Proven, fewest_pools
from poolkit.planning.search.fitting import Fitting, fittings
from poolkit.planning.search.offers import ConstructionSet
from poolkit.registry.assay import Likelihood, assay_without_noise

_BLOCKS = (1, 2, 3, 4, 8, 16)
"""The numbers of grids that are tried as one block."""


@dataclass
class _ByStrokes(Construction):
    deck: Deck
    for_lines: ConstructionSet
    """The constructions that pool the lines."""
    model: Likelihood

    def codes(self, request: Request) -> Iterator[Code]:
        if request.positives is not None:
            yield from self._guaranteed(request)
        elif self.for_lines.named:
            yield from self._as_named(self.for_lines.named, request)
        else:
            yield from paired_codes(self.deck, request)

    def _code(self, request: Request, name: str, *poolings: LinePooling) -> StrokeCode:
        return replace(stroke_code(poolings, self.deck.samples, request.max_pool_size), name=f"multichannel, {name}")

    def _as_named(self, construction: Construction, request: Request) -> Iterator[Code]:
        for lines in self.deck.kinds:
            asked = replace(request, samples=len(lines), pools_to_beat=None)
            cut_to = replace(asked, max_pool_size=None) if self.for_lines.sized_by_user else asked
            for code in self.for_lines.ask(construction, asked):
                for each in fittings(code, cut_to):
                    is_alone = each.matrix.nnz == each.matrix.shape[1]
                    name = "individual tests" if is_alone else f"{NOUNS[lines.channels]}s in {each.name}"
                    yield replace(self._code(cut_to, name, LinePooling(lines, each.matrix)), stages=code.stages)

    def _proven(self, request: Request, lines: int, positives: int) -> Proven | None:
        """A guaranteed design for the lines. A model that depends on the run's total is taken as yes or no here."""
        model = assay_without_noise().clean if self.model.uses_total else self.model
        asked = replace(request, samples=lines, pools_to_beat=None, positives=min(positives, lines), model=model)
        return fewest_pools(self.for_lines, asked, model) if lines >= model.least else None

    def _guaranteed(self, request: Request) -> Iterator[Code]:
        is_plain = len(self.model.outcomes) == 2 and self.model.least == 1 and not self.model.uses_total
        for lines in self.deck.kinds:
            if proven := self._proven(request, len(lines), request.positives or 0):
                name = f"{NOUNS[lines.channels]}s in {proven.fitting.name}"
                proof = f"each channel has its own design: {proven.guarantee.proof}" if is_plain else ""
                yield replace(self._code(request, name, LinePooling(lines, proven.fitting.matrix)), proof=proof)
        if len(self.deck.kinds) == 1 or request.errors or request.max_splits == 1 or self.model.least > 1:
            return
        proof = "a sample's pool across the channels meets none of its others in a second sample" if is_plain else ""
        blocks = sorted({min(size, self.deck.grids) for size in _BLOCKS})
        for along, across in (self.deck.kinds, self.deck.kinds[::-1]):
            for block in blocks:
                if code := self._in_blocks(request, along, across, block):
                    yield replace(code, proof=proof)

    def _for_one_fewer(self, request: Request, lines: int) -> tuple[Matrix, str] | None:
        if request.positives == 1:
            return as_matrix(np.ones((lines, 1))), "one pool line"
        splits = request.max_splits and request.max_splits - 1
        asked = replace(request, guarantee="disjunct", max_splits=splits)
        proven = self._proven(asked, lines, (request.positives or 0) - 1)
        return (proven.fitting.matrix, proven.fitting.name) if proven else None

    def _in_blocks(self, request: Request, along: Lines, across: Lines, block: int) -> StrokeCode | None:
        """Each block of grids pools its lines `along` for one positive fewer.

        The lines `across` are pooled by their grid's place in its block. So a sample meets there only samples of other
        blocks, or of other channels, and none of those is in another of its pools.
        """
        sizes = np.bincount(along.grid // block)
        found = self._for_one_fewer(request, int(sizes.max()))
        if found is None:
            return None
        matrix, name = found
        poolings = (
            LinePooling(along, as_matrix(sparse.block_diag([matrix[:size] for size in sizes]))),
            LinePooling(across, from_rows((across.grid % block)[:, None], block)),
        )
        noun, other = NOUNS[along.channels], NOUNS[across.channels]
        along_name = f"each {noun} into 1 {noun}" if request.positives == 1 else f"{noun}s in {name}"
        return self._code(request, f"{along_name} and each {other} into 1 {other}", *poolings)


@dataclass
class MultichannelSet(ConstructionSet):
    """Constructions limited to designs of whole lines. A named one pools the lines as it would pool samples."""

    deck: Deck = field(kw_only=True)
    model: Likelihood = field(kw_only=True)

    def members(self) -> Iterator[Construction]:
        yield _ByStrokes(self.deck, ConstructionSet(self.named, self.sized_by_user, self.warnings), self.model)

    def ask(self, construction: Construction, request: Request) -> list[Code]:
        return list(construction.codes(request))

    def multichannel(self, fitting: Fitting) -> Multichannel:
        """The line and tip of each pool. A design that was not made of lines tests each sample alone."""
        if isinstance(fitting.code, StrokeCode):
            return Multichannel(self.deck.sample_plate, fitting.code.tips)
        copies = fitting.matrix.shape[1] // self.deck.samples
        return Multichannel(self.deck.sample_plate, tips_for_testing_alone(self.deck, copies))


def no_design_of_lines(request: Request) -> PoolkitError:
    """The error for a guarantee that whole lines do not give."""
    return PoolkitError(
        f"No design of whole columns or rows is proven {request.positives}-{request.guarantee} for "
        f"{count(request.samples, 'sample')} under this model and these limits. Leave out --channels, or loosen them.",
        "channels",
    )
