"""Checking a lab's own matrix against a request."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from poolkit.core.arrays import Array, pool_sizes, row_keys, rows_of, splits
from poolkit.core.constructions import Request
from poolkit.core.design import Design, Guarantee
from poolkit.core.errors import PoolkitError, require
from poolkit.core.text.words import count, listing, shorten
from poolkit.planning.constraints.units import Grouping, Rules, group_numbers, two_lots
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


def _require_together(design: Design, together: Grouping) -> None:
    keys = row_keys(design.matrix)
    for name, (first, *others) in together.groups.items():
        if strays := [design.samples[other] for other in others if keys[other] != keys[first]]:
            raise PoolkitError(
                f'In the matrix, {design.samples[first]} and {strays[0]} ({together.heading} "{shorten(name)}") are '
                "not in the same pools. A matrix is used as it is: correct it, or leave out --keep-together.",
                "keep_together",
            )


def _require_apart(design: Design, apart: Grouping) -> None:
    for name, members in apart.groups.items():
        rows = design.matrix[list(members)]
        pools, counts = np.unique(rows.indices, return_counts=True)
        if counts.max() > 1:
            pool = int(pools[counts.argmax()])
            met = listing(design.samples[members[row]] for row in rows[:, [pool]].nonzero()[0])
            raise PoolkitError(
                f'In the matrix, pool {design.pools[pool]} holds {met} ({apart.heading} "{shorten(name)}"). '
                "A matrix is used as it is: correct it, or leave out --keep-apart.",
                "keep_apart",
            )


def _require_unmixed(design: Design, within: Grouping) -> None:
    lot = group_numbers(within)
    for pool, members in zip(design.pools, rows_of(design.matrix.T), strict=True):
        if strays := [member for member in members if lot[member] != lot[members[0]]]:
            raise PoolkitError(
                f"In the matrix, pool {pool} holds {two_lots(design.samples, within, members[0], strays[0])}. "
                "A matrix is used as it is: correct it, or leave out --within.",
                "within",
            )


def checked_design(design: Design, request: Request, assay: Assay, rules: Rules) -> Design:
    """The same matrix under this assay, with the requested guarantee if it can be proven."""
    if rules.together:
        _require_together(design, rules.together)
    if rules.apart:
        _require_apart(design, rules.apart)
    if rules.within:
        _require_unmixed(design, rules.within)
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
