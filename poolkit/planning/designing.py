"""`make_design`: from a lab's request to a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

from poolkit.core.arrays import pool_sizes
from poolkit.core.constructions import Construction, Request
from poolkit.core.design import Design, Origin, numbered
from poolkit.core.errors import require
from poolkit.core.flags import flag_of
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.multichannel import Channels, multichannel_pipettes
from poolkit.core.plugin_names import DEFAULT_MODEL
from poolkit.core.protocol import INDIVIDUAL
from poolkit.core.text.words import count, distinct, listing
from poolkit.planning.constraints.by_positives import USUAL_POSITIVES, Chosen, design_for_positives
from poolkit.planning.constraints.by_sample_list import informed_fitting, mean_prior, priors_of
from poolkit.planning.constraints.plain_pools import plain_fitting
from poolkit.planning.constraints.units import Rules, read_rules
from poolkit.planning.forecast.rehearsal import best_design
from poolkit.planning.multichannel.by_strokes import MultichannelSet
from poolkit.planning.multichannel.sample_lines import deck_of
from poolkit.planning.samples import Samples, sample_list
from poolkit.planning.search.by_prevalence import USUAL_ROUNDS
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import ConstructionSet, plain_pools
from poolkit.planning.search.own_matrix import checked_design
from poolkit.registry.assay import Assay, make_assay
from poolkit.registry.specs import resolve
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.options import OPTIONS
from poolkit.settings.resolver import DefaultText, Settings, settings_for
from poolkit.theory.verification import require_guarantee

_ANY_ROUNDS = 99
USUAL_MODEL = DefaultText(DEFAULT_MODEL)
_NOT_HELD = '--min-sensitivity shapes designs by prevalence only. "poolkit simulate" shows what this one finds.'
_RULES_AND_LINES = (
    "A multichannel pipette moves whole lines, so it cannot keep single samples together or apart. Leave out "
    "--keep-together and --keep-apart, or give --channels 1."
)
_NEED_A_LONE_POSITIVE = {
    "pool_size": "retests the members of a positive pool alone",
    "confirm": "tests each positive alone",
    "within": "can leave a positive alone in the pools of its group",
}
_LOTS_AND_LINES = (
    "A multichannel pipette moves whole lines, so it would mix the groups that --within keeps separate. Give "
    "--channels 1, or make a run for each group."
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

    With `pool_size`, plain pools in the order of the list. With `positives`, the fewest pools that provably identify
    that many in one round. With `prevalence` alone, the fewest expected tests, retests included. With none of them, two
    positives.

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
        >>> poolkit.make_design(96, pool_size=10)
        <Design: 96 samples in 10 pools>
    """
    settings = with_one_aim(settings_for(locals()), own_matrix=isinstance(samples, Design))
    if isinstance(samples, Design):
        order = _order_for(settings, samples.samples, samples.columns)
        design = _own_matrix(samples, order)
    else:
        attrs = getattr(samples, "attrs", {})
        order = _order_for(settings, *sample_list(samples))
        design = _new_design(order, attrs.get("warnings", ()), attrs.get("origin", {}))
    apart, lots = order.rules.apart, order.rules.within
    protocol = replace(settings.protocol(), within=lots.column if lots else None)
    return replace(design, routine=settings.routine, protocol=protocol, kept_apart=apart.column if apart else "")


@dataclass(frozen=True)
class _Order:
    """What a design is wanted for, once the options have been checked against each other and against the list."""

    settings: Settings
    ids: tuple[str, ...]
    columns: Mapping[str, tuple[str, ...]]
    assay: Assay
    request: Request
    strict: bool
    """A guarantee was spelled out."""
    rules: Rules
    notes: list[str]

    @property
    def pipettes(self) -> tuple[int, ...]:
        return multichannel_pipettes(self.settings["channels"])

    @property
    def rounds(self) -> int:
        """The most rounds that the design may plan for."""
        if self.settings["construction"]:
            return self.settings["max_rounds"] or _ANY_ROUNDS
        return USUAL_ROUNDS if self.settings["strategy"] == INDIVIDUAL else self.settings["max_rounds"] or USUAL_ROUNDS


def with_one_aim(settings: Settings, *, own_matrix: bool = False) -> Settings:
    """The settings without an assay file's pool_size, where other pools are asked for. A given one is then refused."""
    size, limit = settings["pool_size"], settings["max_pool_size"]
    if size is None:
        return settings
    rivals = [flag_of(name) for name in ("guarantee", "errors", "construction") if settings[name]]
    rivals += ["--positives"] * (settings["positives"] is not None) + ["a matrix of your own"] * own_matrix
    if rivals:
        require(
            not settings.is_given("pool_size"),
            f"--pool-size makes plain pools by itself, so it cannot go with {listing(rivals, last='or')}. Leave one "
            "of them out. To limit the pools of another design, give --max-pool-size.",
            "pool_size",
        )
        return settings.without("pool_size")
    require(
        size <= (limit or size),
        f"{_as_stated(settings, 'pool_size')} is more than {_as_stated(settings, 'max_pool_size')}. Change one.",
        "pool_size",
    )
    return settings


def _as_stated(settings: Settings, name: str) -> str:
    if settings.is_given(name):
        return f"{flag_of(name)} {settings[name]}"
    return f"{name} = {settings[name]} in {settings.layer_of(name).name or 'the assay file'}"


def check_protocol(settings: Settings, assay: Assay) -> None:
    """Refuse what needs the assay to see a lone positive, if it cannot."""
    least = assay.clean.least
    for name, need in _NEED_A_LONE_POSITIVE.items():
        require(
            least == 1 or not settings[name],
            f"{flag_of(name)} {need}, but under this model fewer than {least} positives read as none. Leave it out "
            "and design with --positives D, or use another model.",
            name,
        )


def _order_for(settings: Settings, ids: tuple[str, ...], columns: Mapping[str, tuple[str, ...]]) -> _Order:
    assay = make_assay(settings["model"] or USUAL_MODEL, settings["noise"])
    request = request_of(settings, len(ids), assay)
    strict = bool(settings["guarantee"] or request.errors)
    check_protocol(settings, assay)
    if not settings["pool_size"]:
        if request.positives is None and request.prevalence is None and not strict:
            request = _at_mean_prior(request, columns, assay)
        check_request(request, assay, strict)
    notes: list[str] = []
    rules = read_rules(ids, columns, settings["keep_together"], settings["keep_apart"], notes, settings["within"])
    return _Order(settings, ids, columns, assay, request, strict, rules, notes)


def _own_matrix(design: Design, order: _Order) -> Design:
    """The lab's own pools, checked and not changed."""
    named = order.settings["construction"]
    require(named is None, "A matrix is used as it is: leave out --construction.", "construction")
    checked = checked_design(design, order.request, order.assay, order.rules)
    warnings = [*checked.warnings, *order.notes]
    if order.pipettes:
        warnings.append("A matrix is used as it is, well by well: --channels does not apply to it.")
    if order.request.min_sensitivity is not None:
        warnings.append(_NOT_HELD)
    return replace(checked, warnings=tuple(warnings))


def _constructions(order: _Order, construction: str | Construction | None) -> ConstructionSet:
    """The constructions to ask; with a multichannel pipette, for whole lines."""
    constructions = constructions_for(construction)
    if not order.pipettes:
        return constructions
    require(not order.rules.bind, _RULES_AND_LINES, "channels")
    require(not order.rules.divide, _LOTS_AND_LINES, "channels")
    deck = deck_of(dict(order.columns), len(order.ids), order.settings["sample_plate"], order.pipettes)
    return MultichannelSet(constructions.named, constructions.sized_by_user, deck=deck, model=order.assay.clean)


def _by_positives(order: _Order, constructions: ConstructionSet) -> Chosen:
    chosen = design_for_positives(constructions, order.request, order.assay, order.strict, order.rounds, order.rules)
    priors = order.columns.get("prior")
    if priors and not all(priors) and order.request.positives is None and not order.strict:
        note = "The priors did not shape this design: give --prevalence for the samples without one."
        constructions.warnings.append(note)
    return chosen


def _by_prevalence(order: _Order, constructions: ConstructionSet) -> Fitting:
    has_priors = "prior" in order.columns
    if not order.pipettes and (has_priors or order.rules.bind or order.rules.divide):
        return informed_fitting(order.columns, order.request, order.assay, order.rounds, constructions, order.rules)
    if has_priors:
        constructions.warnings.append("Whole lines leave no choice of pool mates, so the priors shape the calls alone.")
    return best_design(constructions, order.request, order.assay, order.rounds, order.settings.protocol()).fitting


def _new_design(order: _Order, of_the_list: Sequence[str], origin: Origin) -> Design:
    """Plain pools, a design by prevalence or one by positives. `of_the_list` are the sample list's warnings."""
    request, assay, samples = order.request, order.assay, len(order.ids)
    size = order.settings["pool_size"] and assay.largest_pool(order.settings["pool_size"])
    constructions = _constructions(order, plain_pools(size) if size else order.settings["construction"])
    guarantee = None
    if size:
        fitting = plain_fitting(constructions, request, size, order.rules)
    elif request.prevalence is None:
        fitting, guarantee = _by_positives(order, constructions)
    else:
        fitting = _by_prevalence(order, constructions)
    warnings = [*of_the_list, *order.notes, *distinct(constructions.warnings)]
    if request.min_sensitivity is not None and (size or request.prevalence is None):
        warnings.append(_NOT_HELD)
    largest = size or int(pool_sizes(fitting.matrix).max())
    if largest < samples and largest != order.settings["pool_size"] and assay.largest_pool(largest + 1) == largest:
        warnings.append(f"Pools hold {largest} at most: in a larger one, this assay would not see a positive.")
    return Design(
        samples=order.ids,
        pools=numbered("P", fitting.matrix.shape[1], 2),
        matrix=fitting.matrix,
        columns=order.columns,
        construction=fitting.name,
        guarantee=guarantee,
        model=assay.model,
        noise=assay.noise,
        prevalence=request.prevalence,
        stages=fitting.code.stages,
        seed=request.seed,
        warnings=tuple(warnings),
        origin=origin,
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
