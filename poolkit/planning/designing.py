"""`make_design`: from a lab's request to a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Construction, Request
from poolkit.core.design import Design, Guarantee, numbered
from poolkit.core.errors import require, require_share, require_whole
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.multichannel import Channels, checked_channels
from poolkit.core.text.words import count
from poolkit.planning.constraints.by_rules import finished
from poolkit.planning.constraints.by_sample_list import informed_fitting, mean_prior, priors_of
from poolkit.planning.constraints.guarantee_apart import fewest_pools_apart
from poolkit.planning.constraints.units import Rules, read_rules
from poolkit.planning.forecast.rehearsal import best_design
from poolkit.planning.multichannel.by_strokes import MultichannelSet, no_design_of_lines
from poolkit.planning.multichannel.sample_lines import deck_of
from poolkit.planning.samples import Samples, sample_list
from poolkit.planning.search.by_guarantee import Proven, fewest_pools
from poolkit.planning.search.by_prevalence import USUAL_ROUNDS
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import ConstructionSet, within_dilution_limit
from poolkit.planning.search.own_matrix import checked_design
from poolkit.planning.search.refusals import (
    no_design_for_positives,
    no_guarantee_apart,
    no_guarantee_together,
)
from poolkit.registry.assay import Assay, make_assay
from poolkit.registry.specs import resolve
from poolkit.settings.routines import AssayFile, as_routine, with_routine
from poolkit.theory.verification import examine, require_guarantee

USUAL_POSITIVES = 2
_NOT_HELD = '--min-sensitivity shapes designs by prevalence only. "poolkit simulate" shows what this one finds.'
_RULES_AND_LINES = (
    "A multichannel pipette moves whole lines, so it cannot keep single samples together or apart. Leave out "
    "--keep-together and --keep-apart, or give --channels 1."
)


@with_routine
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
    min_sensitivity: float | None = None,
    keep_together: str | None = None,
    keep_apart: str | None = None,
    assay: AssayFile | None = None,
    channels: Channels | None = None,
    sample_plate: int | str | None = None,
) -> Design:
    """Design pools for a count of samples, a list of ids or a table of them.

    With `positives`, the fewest pools that provably identify that many in one round (disjunct unless `guarantee` says
    otherwise). With `prevalence`, the fewest expected tests, retests included, among designs that find
    `min_sensitivity` of the positives. With neither, two positives.
    A table's `prior` column shapes a design by prevalence, and makes `prevalence` needless if no cell is empty.
    `keep_together` and `keep_apart` name a column: samples that agree in it get the same pools, or never share one.
    `channels`, 8 or 12 or both, asks for whole columns and rows of the sample plates, which have `sample_plate` wells.
    Given a Design, its matrix is kept and checked against the request.
    """
    routine = as_routine(assay)
    method = make_assay(model, noise)
    if isinstance(samples, Design):
        ids, columns = samples.samples, samples.columns
    else:
        ids, columns = sample_list(samples)
    request = Request(
        samples=len(ids),
        model=method.clean,
        positives=positives,
        guarantee=guarantee or "disjunct",
        errors=errors,
        prevalence=prevalence,
        max_pool_size=max_pool_size,
        max_splits=max_splits,
        seed=seed,
        min_sensitivity=min_sensitivity,
    )
    strict = guarantee is not None or errors != 0
    if positives is None and prevalence is None and not strict:
        request = _at_mean_prior(request, columns, method)
    check_request(request, method, strict, max_rounds)
    notes: list[str] = []
    rules = read_rules(ids, columns, keep_together, keep_apart, notes)
    kept_apart = rules.apart.heading if rules.apart else ""
    pipettes = checked_channels(channels)
    if isinstance(samples, Design):
        if pipettes:
            notes.append("A matrix is used as it is, well by well: --channels does not apply to it.")
        require(construction is None, "A matrix is used as it is: leave out --construction.", "construction")
        checked = checked_design(samples, request, method, rules)
        if min_sensitivity is not None:
            notes.append(_NOT_HELD)
        return replace(checked, routine=routine, kept_apart=kept_apart, warnings=(*checked.warnings, *notes))

    panel = panel_for(construction)
    if pipettes:
        require(not rules.bind, _RULES_AND_LINES, "channels")
        deck = deck_of(dict(columns), len(ids), sample_plate, pipettes)
        panel = MultichannelSet(panel.named, panel.sized_by_user, deck=deck, model=method.clean)
    panel.warnings += getattr(samples, "attrs", {}).get("warnings", ())
    panel.warnings += notes
    rounds = max_rounds or (99 if construction else USUAL_ROUNDS)
    proven = None
    if request.prevalence is None:
        fitting, proven = _by_positives(panel, request, method, strict, rounds, rules)
        if "prior" in columns and positives is None and not strict and not all(columns["prior"]):
            panel.warnings.append(
                "The priors did not shape this design: give --prevalence for the samples without one."
            )
        if min_sensitivity is not None:
            panel.warnings.append(_NOT_HELD)
    elif pipettes:
        fitting = best_design(panel, request, method, rounds).fitting
        if "prior" in columns:
            panel.warnings.append("Whole lines leave no choice of pool mates, so the priors shape the calls alone.")
    elif "prior" in columns or rules.bind:
        fitting = informed_fitting(columns, request, method, rounds, panel, rules)
    else:
        fitting = best_design(panel, request, method, rounds).fitting
    largest = int(pool_sizes(fitting.matrix).max())
    if largest < len(ids) and method.largest_pool(largest + 1) == largest:
        panel.warnings.append(f"Pools hold {largest} at most: in a larger one, this assay would not see a positive.")
    return Design(
        samples=ids,
        pools=numbered("P", fitting.matrix.shape[1], 2),
        matrix=fitting.matrix,
        columns=columns,
        construction=fitting.name,
        guarantee=proven,
        model=method.model,
        noise=method.noise,
        prevalence=request.prevalence,
        stages=fitting.code.stages,
        seed=seed,
        warnings=tuple(panel.warnings),
        origin=getattr(samples, "attrs", {}).get("origin", {}),
        routine=routine,
        kept_apart=kept_apart,
        multichannel=panel.multichannel(fitting) if isinstance(panel, MultichannelSet) else None,
    )


def check_request(request: Request, assay: Assay, strict: bool, max_rounds: int | None) -> None:
    """Check the options, one by one and against each other. `strict` says that a guarantee was spelled out."""
    require_whole(request.seed, "seed", 0)
    if request.max_pool_size is not None:
        require_whole(request.max_pool_size, "max_pool_size", 1)
    if request.max_splits is not None:
        require_whole(request.max_splits, "max_splits", 1)
    if max_rounds is not None:
        require_whole(max_rounds, "max_rounds", 2)
    if request.min_sensitivity is not None:
        require_share(request.min_sensitivity, "min_sensitivity")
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


def _at_mean_prior(request: Request, columns: Mapping[str, Sequence[str]], assay: Assay) -> Request:
    """The request by prevalence, if every sample has a prior and the assay can retest one alone."""
    if "prior" in columns and all(columns["prior"]) and assay.clean.least == 1:
        return replace(request, prevalence=mean_prior(priors_of(columns, request)))
    return request


def panel_for(construction: str | Construction | None) -> ConstructionSet:
    """The named construction, or all of them."""
    if not construction:
        return ConstructionSet()
    has_parameters = not isinstance(construction, str) or ":" in construction
    return ConstructionSet(resolve("construction", construction), sized_by_user=has_parameters)


def _by_positives(
    panel: ConstructionSet, request: Request, assay: Assay, strict: bool, rounds: int, rules: Rules
) -> tuple[Fitting, Guarantee | None]:
    """The request as it stands; failing that, what a named construction does instead, unless the request is strict."""
    stated = request.positives is not None
    model = assay.clean
    positives = request.positives or max(model.least, min(USUAL_POSITIVES, request.samples))
    request = within_dilution_limit(replace(request, positives=positives), assay)
    may_retest = bool(panel.named and panel.named.needs_retests and not strict)
    if rules.together and rules.together.groups:
        if not may_retest:
            raise no_guarantee_together(rules.together.heading)
        return _with_retests(panel, request, assay, rounds, rules)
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
            if rules.bind:
                return _kept_apart(panel, proven, assay, rules)
            return proven.fitting, proven.guarantee
    if not may_retest and isinstance(panel, MultichannelSet):
        raise no_design_of_lines(request)
    if not may_retest:
        raise no_design_for_positives(panel, request, assay)
    return _with_retests(panel, request, assay, rounds, rules)


def _kept_apart(panel: ConstructionSet, free: Proven, assay: Assay, rules: Rules) -> tuple[Fitting, Guarantee]:
    request = free.fitting.request
    proven = fewest_pools_apart(panel, free, rules, assay)
    if proven is None:
        raise no_guarantee_apart(panel, request, assay)
    name = "; ".join([proven.fitting.name, *rules.phrases])
    return finished(proven.fitting.matrix, name, request), proven.guarantee


def _with_retests(
    panel: ConstructionSet, request: Request, assay: Assay, rounds: int, rules: Rules
) -> tuple[Fitting, Guarantee | None]:
    """A scheme of several rounds, sized for the positives. It has a guarantee only if it happens to meet one."""
    positives = request.positives or 0
    rate = min(positives / request.samples, 0.5)
    largest = request.max_pool_size or request.samples
    sized = replace(request, positives=None, prevalence=rate, max_pool_size=largest)
    if isinstance(panel, MultichannelSet):
        fitting = best_design(panel, sized, assay, rounds).fitting
    else:
        fitting = informed_fitting({}, sized, assay, rounds, panel, rules)
    found = examine(fitting.matrix, assay.clean, positives, "disjunct", errors=0, effort=0.1)
    if found.holds:
        return fitting, Guarantee("disjunct", positives, 0, assay.clean.least, found.method)
    panel.warnings.append(f"This design is sized for {count(positives, 'positive')}. It has no one-round guarantee.")
    return fitting, None
