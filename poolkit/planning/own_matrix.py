"""Checking a lab's own matrix against a request."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from poolkit.core.arrays import Array, pool_sizes, splits
from poolkit.core.constructions import Request
from poolkit.core.design import Design, Guarantee
from poolkit.core.errors import require
from poolkit.core.words import count, listing
from poolkit.registry.assay import Assay
from poolkit.theory.verification import verify


def _blind_pools(design: Design, assay: Assay) -> list[str]:
    """A warning, if the matrix has pools too large for the assay."""
    sizes = pool_sizes(design.matrix)
    largest = assay.largest_pool(int(sizes.max()))
    blind = [pool for pool, size in zip(design.pools, sizes, strict=True) if size > largest]
    if not blind:
        return []
    return [f"This assay does not see a positive in a pool of more than {largest}, so {listing(blind)} clear nobody."]


def _require_within(option: str, limit: int | None, ids: Sequence[str], counts: Array, noun: str) -> None:
    found = f"In the matrix, {ids[int(counts.argmax())]} has {count(counts.max(), noun)}"
    require(not limit or counts.max() <= limit, f"{found}: more than --{option.replace('_', '-')} {limit}.", option)


def checked_design(design: Design, request: Request, assay: Assay) -> Design:
    """The same matrix under this assay, with the requested guarantee if it can be proven."""
    design = replace(design, model=assay.model, noise=assay.noise, prevalence=request.prevalence)
    design = replace(design, warnings=(*design.warnings, *_blind_pools(design, assay)))
    _require_within("max_pool_size", request.max_pool_size, design.pools, pool_sizes(design.matrix), "sample")
    _require_within("max_splits", request.max_splits, design.samples, splits(design.matrix), "pool")
    if request.positives is None:
        return replace(design, guarantee=None)
    verdict = verify(design, positives=request.positives, guarantee=request.guarantee, errors=request.errors)
    if verdict.holds:
        proven = Guarantee(request.guarantee, request.positives, request.errors, assay.clean.least, verdict.method)
        return replace(design, guarantee=proven)
    falls_short = "is not proven to be" if verdict.holds is None else "is not"
    note = f"The matrix {falls_short} {verdict.claim}, so no guarantee is stated."
    return replace(design, guarantee=None, warnings=(*design.warnings, note))
