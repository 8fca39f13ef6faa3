"""`make_design`: from a lab's request to a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Construction, Request
from poolkit.core.design import Design, Guarantee, numbered
from poolkit.core.errors import require
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.multichannel import Channels, multichannel_pipettes
from poolkit.core.plugin_names import DEFAULT_MODEL
from poolkit.core.text.words import count
from poolkit.planning.constraints.by_rules import finished
from poolkit.planning.constraints.by_sample_list import informed_fitting, mean_prior, priors_of
from poolkit.planning.constraints.guarantee_apart import fewest_pools_apart
from poolkit.planning.constraints.units import Rules, read_rules
from poolkit.planning.forecast.rehearsal import best_design
from poolkit.planning.multichannel.by_strokes import MultichannelSet, no_design_of_lines
from poolkit.planning.multichannel.sample_lines import deck_of
from poolkit.planning.samples import Samples, sample_list
from poolkit.planning.search.by_guarantee import fewest_pools
from poolkit.planning.search.by_prevalence import USUAL_ROUNDS
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import ConstructionSet, within_dilution_limit
from poolkit.planning.search.own_matrix import checked_design
from poolkit.planning.search.refusals import no_design_for_positives, no_guarantee_apart
from poolkit.registry.assay import Assay, make_assay
from poolkit.registry.specs import resolve
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.options import OPTIONS
from poolkit.settings.resolver import DefaultText, Settings, settings_for
from poolkit.theory.verification import examine, require_guarantee

USUAL_POSITIVES = 2
USUAL_MODEL = DefaultText(DEFAULT_MODEL)
_NOT_HELD = '--min-sensitivity shapes designs by prevalence only. "poolkit simulate" shows what this one finds.'
_RULES_AND_LINES = (
    "A multichannel pipette moves whole lines, so it cannot keep single samples together or apart. Leave out "
    "--keep-together and --keep-apart, or give --channels 1."
)


@documents_options
def make_design(
    samples: Samples | Design,
    *,
    positives: int | None = None,
    prevalence: float | None = None,
    guarantee: str | None = None,
    errors: int = 0,
    model: ModelSpec = USUAL_MODEL,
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
    pool_size: int | None = None,
    within: str | None = None,
    confirm: bool | None = None,
    strategy: str | None = None,
    max_repeats: int | None = None,
) -> Design:
    """Design the pools for some samples.

    With `positives`, the fewest pools that provably identify that many in one round. With `prevalence`, the fewest
    expected tests, retests included. With neither, two positives.

    Parameters:
        samples: A count, a list of ids, or a table such as `read_samples` gives. Its column `prior` shapes a design by
            prevalence, and replaces `prevalence` if no cell is empty. Or a Design, whose matrix is kept and checked.
        {options}

    Returns:
        The Design, with the assay file's routine.

    Example:
        >>> import poolkit
        >>> poolkit.make_design(96, positives=2)
        <Design: 96 samples in 21 pools>
    """
    settings = settings_for(locals())
    method = make_assay(settings["model"] or USUAL_MODEL, settings["noise"])
    if isinstance(samples, Design):
        ids, columns = samples.samples, samples.columns
    else:
        ids, columns = sample_list(samples)
    request = request_of(settings, len(ids), method)
    positives, construction = request.positives, settings["construction"]
    strict = bool(settings["guarantee"] or request.errors)
    if positives is None and request.prevalence is None and not strict:
        request = _at_mean_prior(request, columns, method)
    check_request(request, method, strict)
    notes: list[str] = []
    rules = read_rules(ids, columns, settings["keep_together"], settings["keep_apart"], notes)
    kept_apart = rules.apart.heading if rules.apart else ""
    pipettes = multichannel_pipettes(settings["channels"])
    if isinstance(samples, Design):
        if pipettes:
            notes.append("A matrix is used as it is, well by well: --channels does not apply to it.")
        require(construction is None, "A matrix is used as it is: leave out --construction.", "construction")
        checked = checked_design(samples, request, method, rules)
        if request.min_sensitivity is not None:
            notes.append(_NOT_HELD)
        checked = replace(checked, routine=settings.routine, protocol=settings.protocol())
        return replace(checked, kept_apart=kept_apart, warnings=(*checked.warnings, *notes))

    constructions = constructions_for(construction)
    if pipettes:
        require(not rules.bind, _RULES_AND_LINES, "channels")
        deck = deck_of(dict(columns), len(ids), settings["sample_plate"], pipettes)
        constructions = MultichannelSet(constructions.named, constructions.sized_by_user, deck=deck, model=method.clean)
    warnings = constructions.warnings
    warnings += [*getattr(samples, "attrs", {}).get("warnings", ()), *notes]
    rounds = settings["max_rounds"] or (99 if construction else USUAL_ROUNDS)
    proven = None
    if request.prevalence is None:
        fitting, proven = _by_positives(constructions, request, method, strict, rounds, rules)
        if "prior" in columns and positives is None and not strict and not all(columns["prior"]):
            warnings.append("The priors did not shape this design: give --prevalence for the samples without one.")
        if request.min_sensitivity is not None:
            warnings.append(_NOT_HELD)
    elif not pipettes and ("prior" in columns or rules.bind):
        fitting = informed_fitting(columns, request, method, rounds, constructions, rules)
    else:
        fitting = best_design(constructions, request, method, rounds).fitting
        if "prior" in columns:
            warnings.append("Whole lines leave no choice of pool mates, so the priors shape the calls alone.")
    largest = int(pool_sizes(fitting.matrix).max())
    if largest < len(ids) and method.largest_pool(largest + 1) == largest:
        warnings.append(f"Pools hold {largest} at most: in a larger one, this assay would not see a positive.")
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
        seed=request.seed,
        warnings=tuple(warnings),
        origin=getattr(samples, "attrs", {}).get("origin", {}),
        routine=settings.routine,
        protocol=settings.protocol(),
        kept_apart=kept_apart,
        multichannel=constructions.multichannel(fitting) if isinstance(constructions, MultichannelSet) else None,
    )


def request_of(settings: Settings, samples: int, assay: Assay) -> Request:
    """What the constructions are asked for: each option that a Request has a field for."""
    names = [field.name for field in fields(Request) if field.name in OPTIONS and field.name != "model"]
    return Request(samples=samples, model=assay.clean, **settings.stated(*names))


def check_request(request: Request, assay: Assay, strict: bool) -> None:
    """Check the options against each other. `strict` says that a guarantee was spelled out."""
    if request.prevalence is not None:
        require(request.positives is None, "Give --positives or --prevalence, not both.", "prevalence")
        require(not strict, "--guarantee and --errors go with --positives, not with --prevalence.", "guarantee")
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


def constructions_for(construction: str | Construction | None) -> ConstructionSet:
    """The named construction, or all of them."""
    if not construction:
        return ConstructionSet()
    has_parameters = not isinstance(construction, str) or ":" in construction
    return ConstructionSet(resolve("construction", construction), sized_by_user=has_parameters)


def _by_positives(
    constructions: ConstructionSet, request: Request, assay: Assay, strict: bool, rounds: int, rules: Rules
) -> tuple[Fitting, Guarantee | None]:
    """The request as it stands; failing that, what a named construction does instead, unless the request is strict."""
    stated = request.positives is not None
    model = assay.clean
    positives = request.positives or max(model.least, min(USUAL_POSITIVES, request.samples))
    request = within_dilution_limit(replace(request, positives=positives), assay)
    may_retest = bool(constructions.named and constructions.named.needs_retests and not strict)
    if rules.together and rules.together.groups:
        require(
            may_retest,
            f'--keep-together cannot go with a one-round guarantee: samples of one "{rules.together.heading}" are in '
            "the same pools, so only a retest can tell which of them is positive. Give --prevalence P, or a prior for "
            "every sample, and leave out --positives, --guarantee and --errors.",
            "keep_together",
        )
        return _with_retests(constructions, request, assay, rounds, rules)
    tries = [request]
    if constructions.named and not strict:
        tries.append(replace(request, guarantee="separable"))
    if constructions.named and not stated and positives > model.least and not constructions.named.needs_retests:
        tries += [replace(each, positives=positives - 1) for each in tries]
    for each in tries:
        if proven := fewest_pools(constructions, each, model):
            if not stated:
                note = f"Neither --positives nor --prevalence was given: designed for up to {each.positives}."
                constructions.warnings.append(note)
            if each.guarantee != request.guarantee:
                note = f"This construction is separable, not disjunct: more than {each.positives} may go unnoticed."
                constructions.warnings.append(note)
            if not rules.bind:
                return proven.fitting, proven.guarantee
            apart = fewest_pools_apart(constructions, proven, rules, assay)
            if apart is None:
                raise no_guarantee_apart(constructions, proven.fitting.request, assay)
            name = "; ".join([apart.fitting.name, *rules.phrases])
            return finished(apart.fitting.matrix, name, proven.fitting.request), apart.guarantee
    if may_retest:
        return _with_retests(constructions, request, assay, rounds, rules)
    if isinstance(constructions, MultichannelSet):
        raise no_design_of_lines(request)
    raise no_design_for_positives(constructions, request, assay)


def _with_retests(
    constructions: ConstructionSet, request: Request, assay: Assay, rounds: int, rules: Rules
) -> tuple[Fitting, Guarantee | None]:
    """A scheme of several rounds, sized for the positives. It has a guarantee only if it happens to meet one."""
    positives = request.positives or 0
    rate = min(positives / request.samples, 0.5)
    largest = request.max_pool_size or request.samples
    sized = replace(request, positives=None, prevalence=rate, max_pool_size=largest)
    if isinstance(constructions, MultichannelSet):
        fitting = best_design(constructions, sized, assay, rounds).fitting
    else:
        fitting = informed_fitting({}, sized, assay, rounds, constructions, rules)
    found = examine(fitting.matrix, assay.clean, positives, "disjunct", errors=0, effort=0.1)
    if found.holds:
        return fitting, Guarantee("disjunct", positives, 0, assay.clean.least, found.method)
    constructions.warnings.append(
        f"This design is sized for {count(positives, 'positive')}. It has no one-round guarantee."
    )
    return fitting, None
