"""The errors for a request that no design meets, which say what would make it possible."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from poolkit.core.constructions import Request
from poolkit.core.errors import PoolkitError
from poolkit.core.words import count, listing, percent, shorten
from poolkit.planning.by_guarantee import fewest_pools
from poolkit.planning.offers import Panel, name_of
from poolkit.registry.assay import Assay


def _who_has_none(panel: Panel) -> str:
    return f'The construction "{name_of(panel.named)}" has no' if panel.named else "There is no"


def _conditions(request: Request, assay: Assay) -> str:
    limits = []
    if request.max_pool_size:
        limits.append(f"--max-pool-size {request.max_pool_size}")
    if request.max_splits:
        limits.append(f"--max-splits {request.max_splits}")
    within = f" with {listing(limits)}" if limits else ""
    return f"{count(request.samples, 'sample')} under {shorten(assay.model_text)}{within}"


def _single_changes(panel: Panel, request: Request, assay: Assay) -> Iterator[tuple[str, Panel, Request]]:
    """Each way to ask for less: in words, whom to ask, and for what."""
    if panel.named:
        yield "without --construction", Panel(), request
    if request.max_splits:
        yield "without --max-splits", panel, replace(request, max_splits=None)
    if request.max_pool_size:
        yield "without --max-pool-size", panel, replace(request, max_pool_size=None)
    if request.errors:
        yield "without --errors", panel, replace(request, errors=0)
    if request.guarantee == "disjunct":
        yield "with --guarantee separable", panel, replace(request, guarantee="separable")
    if request.positives and request.positives > assay.clean.least:
        fewer = request.positives - 1
        yield f"with --positives {fewer}", panel, replace(request, positives=fewer)


def no_design_for_positives(panel: Panel, request: Request, assay: Assay) -> PoolkitError:
    """An error that says which single change would make the request possible."""
    possible = []
    for change, asked, easier in _single_changes(panel, request, assay):
        if proven := fewest_pools(asked, easier, assay.clean):
            possible.append(f"{change} ({count(proven.pools, 'pool')})")
    wrong = f" that survives {count(request.errors, 'wrong pool')}" if request.errors else ""
    way_out = listing(possible, last="or") or "with fewer samples in a run"
    return PoolkitError(
        f"{_who_has_none(panel)} proven {request.positives}-{request.guarantee} design{wrong} for "
        f"{_conditions(request, assay)}. It is possible {way_out}.",
        "construction" if panel.named else "positives",
    )


def no_design_for_prevalence(panel: Panel, request: Request, assay: Assay) -> PoolkitError:
    """An error that names the limits to loosen."""
    return PoolkitError(
        f"{_who_has_none(panel)} design for a prevalence of {percent(request.prevalence or 0)} and "
        f"{_conditions(request, assay)}. It is possible with looser limits (pools hold 32 at most unless "
        "--max-pool-size says more), or without --construction.",
        "construction",
    )


def no_guarantee_together(heading: str) -> PoolkitError:
    """Why groups and a one-round guarantee exclude each other."""
    return PoolkitError(
        f'--keep-together cannot go with a one-round guarantee: samples of one "{heading}" are in the same pools, so '
        "only a retest can tell which of them is positive. Give --prevalence P, or a prior for every sample, and leave "
        "out --positives, --guarantee and --errors.",
        "keep_together",
    )


def no_guarantee_apart(panel: Panel, request: Request, assay: Assay) -> PoolkitError:
    """An error for a guarantee that was proven only for designs in which two of a kind meet."""
    without = "without --construction, " if panel.named else ""
    return PoolkitError(
        f"{_who_has_none(panel)} proven {request.positives}-{request.guarantee} design that keeps these samples apart, "
        f"for {_conditions(request, assay)}. Try it {without}without --keep-apart, or with the samples of a kind "
        "spread over several runs.",
        "keep_apart",
    )


def rules_miss_sensitivity(panel: Panel, request: Request, reached: float) -> PoolkitError:
    """An error for a sensitivity that only a design without --keep-together and --keep-apart reaches."""
    without = ", or leave out --construction" if panel.named else ""
    return PoolkitError(
        f"With samples kept together or apart, the best design finds {percent(reached)} of the positives: less than "
        f"--min-sensitivity {request.min_sensitivity:g}. Lower that, or split large groups with "
        f"--max-pool-size{without}.",
        "min_sensitivity",
    )
