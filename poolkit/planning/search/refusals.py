"""The errors for a request that no design meets, which say what would make it possible."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from poolkit.core.constructions import Request
from poolkit.core.errors import PoolkitError
from poolkit.core.text.words import count, listing, percent, shorten
from poolkit.planning.search.by_guarantee import fewest_pools
from poolkit.planning.search.offers import ConstructionSet, name_of
from poolkit.planning.search.size_limits import fewest_splits, most_samples, most_splits, within_size_limit
from poolkit.registry.assay import Assay
from poolkit.theory.budget import budget

_BUDGET_FOR_A_CHANGE = 3e9
"""The steps for finding out whether one change would help. One that cannot be shown to help in these is not named."""
_BUDGET_FOR_ALL_CHANGES = 8e9
_SMALLER_RUNS = (384, 96, 24)

Change = tuple[str, ConstructionSet, Request]
"""A way to ask for less: in words, whom to ask, and for what."""


def _who_has_none(constructions: ConstructionSet) -> str:
    return f'The construction "{name_of(constructions.named)}" has no' if constructions.named else "There is no"


def _conditions(request: Request, assay: Assay) -> str:
    limits = []
    if request.max_pool_size:
        limits.append(f"--max-pool-size {request.max_pool_size}")
    if request.max_splits:
        limits.append(f"--max-splits {request.max_splits}")
    within = f" with {listing(limits)}" if limits else ""
    return f"{count(request.samples, 'sample')} under {shorten(assay.model_text)}{within}"


def _single_changes(constructions: ConstructionSet, request: Request, assay: Assay) -> Iterator[Change]:
    """Each option left out, or eased by a step."""
    if constructions.named:
        yield "without --construction", ConstructionSet(), request
    if request.max_splits:
        yield "without --max-splits", constructions, replace(request, max_splits=None)
    if request.max_pool_size:
        yield "without --max-pool-size", constructions, replace(request, max_pool_size=None)
    if request.errors:
        yield "without --errors", constructions, replace(request, errors=0)
    if request.guarantee == "disjunct":
        yield "with --guarantee separable", constructions, replace(request, guarantee="separable")
    if request.positives and request.positives > assay.clean.least:
        fewer = request.positives - 1
        yield f"with --positives {fewer}", constructions, replace(request, positives=fewer)


def _large_changes(constructions: ConstructionSet, request: Request, assay: Assay) -> Iterator[Change]:
    """What is left to try when no small change helps."""
    positives, least = request.positives or 0, assay.clean.least
    for samples in _SMALLER_RUNS:
        if positives < samples < request.samples:
            yield f"with {samples} samples in a run", constructions, replace(request, samples=samples)
    if positives > least + 1:
        yield f"with --positives {least}", constructions, replace(request, positives=least)


def _that_help(changes: Iterable[Change], assay: Assay) -> Iterator[str]:
    """The changes that lead to a proven design, each with its pools."""
    for words, asked, easier in changes:
        with budget(_BUDGET_FOR_A_CHANGE):
            proven = fewest_pools(asked, easier, assay.clean)
        if proven:
            yield f"{words} ({count(proven.pools, 'pool')})"


def _too_many_transfers(request: Request, assay: Assay) -> PoolkitError:
    """An error for a guarantee that needs more transfers than fit into memory or into a workbook."""
    needed, most = fewest_splits(request), most_splits(request.samples)
    ways = [f"at most {most_samples(needed):,} samples in a run"]
    fewer = most - 1 - 2 * request.errors
    if fewer >= assay.clean.least:
        ways.append(f"--positives {fewer}")
    if assay.clean.least == 1:
        ways.append(f"--prevalence {(request.positives or 0) / request.samples:.2g} in place of a guarantee")
    wrong = f" with {count(request.errors, 'wrong pool')}" if request.errors else ""
    return PoolkitError(
        f"A guarantee for {count(request.positives or 0, 'positive')}{wrong} puts each sample in {needed} pools or "
        f"more. For {request.samples:,} samples that is {needed * request.samples:,} transfers, and there is "
        f"room for {most * request.samples:,}. Try {listing(ways, last='or')}.",
        "positives",
    )


def no_design_for_positives(constructions: ConstructionSet, request: Request, assay: Assay) -> PoolkitError:
    """An error that says which single change would make the request possible."""
    if within_size_limit(request) is None:
        return _too_many_transfers(request, assay)
    with budget(_BUDGET_FOR_ALL_CHANGES):
        possible = list(_that_help(_single_changes(constructions, request, assay), assay))
        possible = possible or list(islice(_that_help(_large_changes(constructions, request, assay), assay), 1))
    wrong = f" that survives {count(request.errors, 'wrong pool')}" if request.errors else ""
    way_out = f"It is possible {listing(possible, last='or')}" if possible else "Try fewer samples and fewer positives"
    return PoolkitError(
        f"{_who_has_none(constructions)} proven {request.positives}-{request.guarantee} design{wrong} for "
        f"{_conditions(request, assay)}. {way_out}.",
        "construction" if constructions.named else "positives",
    )


def no_design_for_prevalence(constructions: ConstructionSet, request: Request, assay: Assay) -> PoolkitError:
    """An error that names the limits to loosen."""
    return PoolkitError(
        f"{_who_has_none(constructions)} design for a prevalence of {percent(request.prevalence or 0)} and "
        f"{_conditions(request, assay)}. It is possible with looser limits (pools hold 32 at most unless "
        "--max-pool-size says more), or without --construction.",
        "construction",
    )


def no_guarantee_apart(constructions: ConstructionSet, request: Request, assay: Assay) -> PoolkitError:
    """An error for a guarantee that was proven only for designs in which two of a kind meet."""
    without = "without --construction, " if constructions.named else ""
    return PoolkitError(
        f"{_who_has_none(constructions)} proven {request.positives}-{request.guarantee} design that keeps these "
        f"samples apart, for {_conditions(request, assay)}. Try it {without}without --keep-apart, or with the "
        "samples of a kind spread over several runs.",
        "keep_apart",
    )
