"""`make_design`: from a lab's request to a design."""

from __future__ import annotations

from dataclasses import replace

from poolkit.core.arrays import pool_sizes, splits
from poolkit.core.constructions import Construction, Request
from poolkit.core.design import Design, Guarantee, numbered
from poolkit.core.errors import PoolkitError, require, require_share, require_whole
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.words import count, listing, percent, shorten
from poolkit.planning.by_guarantee import fewest_pools
from poolkit.planning.by_prevalence import cheapest_of_each
from poolkit.planning.fitting import Fitting
from poolkit.planning.offers import Panel, name_of, within_sight
from poolkit.planning.samples import Samples, sample_list
from poolkit.registry.assay import Assay, make_assay
from poolkit.registry.specs import resolve
from poolkit.theory.verification import examine, require_guarantee, verify

USUAL_POSITIVES = 2
USUAL_ROUNDS = 2


def make_design(
    samples: Samples | Design,
    *,
    positives: int | None = None,
    prevalence: float | None = None,
    guarantee: str | None = None,
    errors: int = 0,
    model: ModelSpec = "agt",
    noise: NoiseSpec | None = None,
    construction: str | Construction | None = None,
    max_pool_size: int | None = None,
    max_splits: int | None = None,
    max_rounds: int | None = None,
    seed: int = 0,
) -> Design:
    """Design pools for a count of samples, a list of ids or a table of them.

    With `positives`, the fewest pools that provably identify that many in one round (disjunct unless `guarantee` says
    otherwise). With `prevalence`, the fewest expected tests, retests included. With neither, two positives.
    Given a Design, its matrix is kept and checked against the request.
    """
    assay = make_assay(model, noise)
    ids, columns = (samples.samples, samples.columns) if isinstance(samples, Design) else sample_list(samples)
    request = Request(
        samples=len(ids),
        model=assay.clean,
        positives=positives,
        guarantee=guarantee or "disjunct",
        errors=errors,
        prevalence=prevalence,
        max_pool_size=max_pool_size,
        max_splits=max_splits,
        seed=seed,
    )
    strict = guarantee is not None or errors != 0
    check_request(request, assay, strict, max_rounds)
    if isinstance(samples, Design):
        require(construction is None, "A matrix is used as it is: leave out --construction.", "construction")
        own = replace(samples, model=assay.model, noise=assay.noise, prevalence=prevalence)
        return _own_matrix(replace(own, warnings=(*own.warnings, *_blind_pools(own, assay))), request)

    named = resolve("construction", construction) if construction else None
    panel = Panel(named, sized_by_user=bool(named) and (not isinstance(construction, str) or ":" in construction))
    panel.warnings += getattr(samples, "attrs", {}).get("warnings", ())
    rounds = max_rounds or (99 if construction else USUAL_ROUNDS)
    if prevalence is not None:
        fitting, proven = _by_prevalence(panel, request, assay, rounds), None
    else:
        fitting, proven = _by_positives(panel, request, assay, strict, rounds)
    largest = int(pool_sizes(fitting.matrix).max())
    if largest < len(ids) and assay.largest_pool(largest + 1) == largest:
        panel.warnings.append(f"Pools hold {largest} at most: in a larger one, this assay would not see a positive.")
    return Design(
        samples=ids,
        pools=numbered("P", fitting.matrix.shape[1], 2),
        matrix=fitting.matrix,
        columns=columns,
        construction=fitting.name,
        guarantee=proven,
        model=assay.model,
        noise=assay.noise,
        prevalence=prevalence,
        stages=fitting.code.stages,
        seed=seed,
        warnings=tuple(panel.warnings),
        origin=getattr(samples, "attrs", {}).get("origin", {}),
    )


def check_request(request: Request, assay: Assay, strict: bool, max_rounds: int | None) -> None:
    """Check the options, one by one and against each other. `strict` says that a guarantee was spelled out."""
    require_whole(request.seed, "seed", 0)
    limits = ("max_pool_size", request.max_pool_size, 1), ("max_splits", request.max_splits, 1)
    for name, value, least in (*limits, ("max_rounds", max_rounds, 2)):
        if value is not None:
            require_whole(value, name, least)
    if request.prevalence is not None:
        require(request.positives is None, "Give --positives or --prevalence, not both.", "prevalence")
        require(not strict, "--guarantee and --errors go with --positives, not with --prevalence.", "guarantee")
        require_share(request.prevalence, "prevalence")
        return
    positives = max(USUAL_POSITIVES, assay.clean.least) if request.positives is None else request.positives
    require_guarantee(assay.clean, positives, request.guarantee, request.errors)
    require(
        (request.positives or 0) <= request.samples,
        f"{count(request.samples, 'sample')} cannot hold {positives} positives. "
        f"--positives {request.samples} is the most possible.",
        "positives",
    )


def _blind_pools(design: Design, assay: Assay) -> list[str]:
    """A warning, if a lab's own matrix has pools too large for its assay."""
    sizes = pool_sizes(design.matrix)
    largest = assay.largest_pool(int(sizes.max()))
    blind = [pool for pool, size in zip(design.pools, sizes, strict=True) if size > largest]
    if not blind:
        return []
    return [f"This assay does not see a positive in a pool of more than {largest}, so {listing(blind)} clear nobody."]


def _own_matrix(design: Design, request: Request) -> Design:
    for name, limit, values, ids, has in (
        ("max_pool_size", request.max_pool_size, pool_sizes(design.matrix), design.pools, "sample"),
        ("max_splits", request.max_splits, splits(design.matrix), design.samples, "pool"),
    ):
        found = f"In the matrix, {ids[values.argmax()]} has {count(values.max(), has)}"
        require(not limit or values.max() <= limit, f"{found}: more than --{name.replace('_', '-')} {limit}.", name)
    if request.positives is None:
        return replace(design, guarantee=None)
    verdict = verify(design, positives=request.positives, guarantee=request.guarantee, errors=request.errors)
    if verdict.holds:
        least = make_assay(design.model).clean.least
        proven = Guarantee(request.guarantee, request.positives, request.errors, least, verdict.method)
        return replace(design, guarantee=proven)
    note = f"The matrix is not {'proven to be ' * (verdict.holds is None)}{verdict.claim}, so no guarantee is stated."
    return replace(design, guarantee=None, warnings=(*design.warnings, note))


def _subject(panel: Panel, request: Request, assay: Assay) -> tuple[str, str]:
    """Who could not do it, and under which conditions."""
    limits = [f"--max-pool-size {request.max_pool_size}"] * bool(request.max_pool_size)
    limits += [f"--max-splits {request.max_splits}"] * bool(request.max_splits)
    who = f'The construction "{name_of(panel.named)}" has no' if panel.named else "There is no"
    within = f" with {listing(limits)}" if limits else ""
    return who, f"{count(request.samples, 'sample')} under {shorten(assay.model_text)}{within}"


def _by_prevalence(panel: Panel, request: Request, assay: Assay, rounds: int) -> Fitting:
    if found := cheapest_of_each(panel, request, assay, rounds):
        return found[0].fitting
    who, conditions = _subject(panel, request, assay)
    raise PoolkitError(
        f"{who} design for a prevalence of {percent(request.prevalence or 0)} and {conditions}. It is possible with "
        "looser limits (pools hold 32 at most unless --max-pool-size says more), or without --construction.",
        "construction",
    )


def _by_positives(
    panel: Panel, request: Request, assay: Assay, strict: bool, rounds: int
) -> tuple[Fitting, Guarantee | None]:
    """The request as it stands; failing that, what a named construction does instead, unless the request is strict."""
    stated, model = request.positives is not None, assay.clean
    positives = request.positives or max(model.least, min(USUAL_POSITIVES, request.samples))
    request = within_sight(replace(request, positives=positives), assay)
    tries = [request]
    if panel.named and not strict:
        tries.append(replace(request, guarantee="separable"))
    if panel.named and not stated and positives > model.least and not panel.named.needs_retests:
        tries += [replace(each, positives=positives - 1) for each in tries]
    for each in tries:
        if proven := fewest_pools(panel, each, model):
            if not stated:
                note = f"Neither --positives nor --prevalence was given: designed for up to {each.positives}."
                panel.warnings.append(note)
            if each.guarantee != request.guarantee:
                note = f"This construction is separable, not disjunct: more than {each.positives} may go unnoticed."
                panel.warnings.append(note)
            return proven.fitting, proven.guarantee
    if not (panel.named and panel.named.needs_retests) or strict:
        raise _impossible(panel, request, assay)
    rate = min(positives / request.samples, 0.5)
    largest = request.max_pool_size or request.samples
    sized = replace(request, positives=None, prevalence=rate, max_pool_size=largest)
    fitting = _by_prevalence(panel, sized, assay, rounds)
    if (found := examine(fitting.matrix, model, positives, "disjunct", 0, 0.1)).holds:
        return fitting, Guarantee("disjunct", positives, 0, model.least, found.method)
    panel.warnings.append(f"This design is sized for {count(positives, 'positive')}. It has no one-round guarantee.")
    return fitting, None


def _impossible(panel: Panel, request: Request, assay: Assay) -> PoolkitError:
    """An error that says which single change would make the request possible."""
    positives, anyone = request.positives or 0, Panel()
    changes = [
        ("without --construction", anyone, request, panel.named),
        ("without --max-splits", panel, replace(request, max_splits=None), request.max_splits),
        ("without --max-pool-size", panel, replace(request, max_pool_size=None), request.max_pool_size),
        ("without --errors", panel, replace(request, errors=0), request.errors),
        ("with --guarantee separable", panel, replace(request, guarantee="separable"), request.guarantee == "disjunct"),
        (
            f"with --positives {positives - 1}",
            panel,
            replace(request, positives=positives - 1),
            positives > assay.clean.least,
        ),
    ]
    possible = [
        f"{change} ({count(proven.pools, 'pool')})"
        for change, asked, other, applies in changes
        if applies and (proven := fewest_pools(asked, other, assay.clean))
    ]
    who, conditions = _subject(panel, request, assay)
    wrong = f" that survives {count(request.errors, 'wrong pool')}" if request.errors else ""
    way_out = listing(possible, last="or") or "with fewer samples in a run"
    return PoolkitError(
        f"{who} proven {positives}-{request.guarantee} design{wrong} for {conditions}. It is possible {way_out}.",
        "construction" if panel.named else "positives",
    )
