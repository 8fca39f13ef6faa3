"""The design for a number of positives: a guarantee under the list's rules, or what a named construction can do."""

from collections.abc import Sequence
from dataclasses import replace

from poolkit.core.constructions import Request
from poolkit.core.design import Guarantee
from poolkit.core.errors import require
from poolkit.core.text.words import count
from poolkit.planning.constraints.by_rules import finished
from poolkit.planning.constraints.by_sample_list import informed_fitting
from poolkit.planning.constraints.guarantee_apart import GuaranteeSearch
from poolkit.planning.constraints.lots import LARGE_LOT, NOT_AS_NAMED, for_each_lot, lots_in_words
from poolkit.planning.constraints.units import Rules, Unit, in_lots, make_units, side_by_side
from poolkit.planning.forecast.rehearsal import best_design
from poolkit.planning.multichannel.by_strokes import MultichannelSet, no_design_of_lines
from poolkit.planning.search.by_guarantee import Proven, fewest_pools, prove
from poolkit.planning.search.fitting import Fitting
from poolkit.planning.search.offers import ConstructionSet, within_dilution_limit
from poolkit.planning.search.refusals import no_design_for_positives, no_guarantee_apart
from poolkit.planning.search.size_limits import within_size_limit
from poolkit.registry.assay import Assay, Likelihood, assay_without_noise
from poolkit.theory.budget import budget
from poolkit.theory.verification import examine

USUAL_POSITIVES = 2
_BUDGET_FOR_ALL_LOTS = 1e10
"""The steps for proving the lots' designs as one."""

Chosen = tuple[Fitting, Guarantee | None]


def _for_lot(request: Request, samples: int) -> Request:
    """All of the run's positives may be in one lot."""
    return replace(request, samples=samples, positives=min(request.positives or 0, samples))


def _proven_lots(
    constructions: ConstructionSet, request: Request, lots: Sequence[Sequence[Unit]], assay: Assay, model: Likelihood
) -> list[Proven] | None:
    """A design for each lot that has the guarantee under `model`, and keeps the kinds apart."""
    request = replace(request, model=model)
    asked = GuaranteeSearch(constructions, model)
    of_any = GuaranteeSearch(ConstructionSet(warnings=constructions.warnings), model)

    def kept_apart(search: GuaranteeSearch, lot: Sequence[Unit]) -> Proven | None:
        free = search.free(_for_lot(request, len(lot)))
        if free is None or not any(unit.kinds for unit in lot):
            return free
        return search.apart(free, lot, thorough=len(lot) >= LARGE_LOT * request.samples)

    def required(found: Proven | None, lot: Sequence[Unit]) -> Proven:
        if found is None:
            raise no_guarantee_apart(constructions, _for_lot(request, len(lot)), assay)
        return found

    def for_a_smaller(lot: Sequence[Unit]) -> Proven:
        found = kept_apart(asked, lot)
        if constructions.named and (found is None or found.pools > len(lot) * (2 * request.errors + 1)):
            constructions.warnings.append(NOT_AS_NAMED)
            found = kept_apart(of_any, lot)
        return required(found, lot)

    largest = max(lots, key=len)
    if asked.free(_for_lot(request, len(largest))) is None:
        return None
    return for_each_lot(lots, required(kept_apart(asked, largest), largest), for_a_smaller)


def _under_rules(constructions: ConstructionSet, request: Request, assay: Assay, rules: Rules) -> Chosen | None:
    """The fewest pools that keep the rules. The guarantee is that of the whole run, or None if that is not proven.

    Where an outcome depends on the run's total, positives of other lots can spoil a lot's own guarantee. The lots then
    get designs that need only yes or no.
    """
    limited = within_size_limit(request)
    if limited is None:
        return None
    model = assay.clean
    lots = in_lots(make_units(request.samples, rules, 1, []), rules)
    unproven: Chosen | None = None
    for model_of_lots in [model, assay_without_noise().clean] if model.uses_total and rules.divide else [model]:
        parts = _proven_lots(constructions, limited, lots, assay, model_of_lots)
        if parts is None:
            continue
        matrix = side_by_side([part.fitting.matrix for part in parts], lots)
        fitting = finished(matrix, lots_in_words([part.fitting.name for part in parts], lots, rules), request)
        if len(parts) == 1:
            return fitting, parts[0].guarantee
        theorem = "" if model.uses_total else "a proof for each group of samples, which shares no pool with the others"
        with budget(_BUDGET_FOR_ALL_LOTS):
            if whole := prove(fitting, model, theorem):
                return fitting, whole.guarantee
        unproven = fitting, None
    if unproven:
        constructions.warnings.append(
            f"Each group of --within has a design for {count(request.positives or 0, 'positive')}, but under this "
            "model that is not proven for the run as a whole, so no guarantee is stated."
        )
    return unproven


def _in_one_round(constructions: ConstructionSet, request: Request, assay: Assay, rules: Rules) -> Chosen | None:
    if rules.bind or rules.divide:
        return _under_rules(constructions, request, assay, rules)
    proven = fewest_pools(constructions, request, assay.clean)
    return (proven.fitting, proven.guarantee) if proven else None


def _with_retests(constructions: ConstructionSet, request: Request, assay: Assay, rounds: int, rules: Rules) -> Chosen:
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


def design_for_positives(
    constructions: ConstructionSet, request: Request, assay: Assay, strict: bool, rounds: int, rules: Rules
) -> Chosen:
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
        if chosen := _in_one_round(constructions, each, assay, rules):
            if not stated:
                note = f"Neither --positives nor --prevalence was given: designed for up to {each.positives}."
                constructions.warnings.append(note)
            if each.guarantee != request.guarantee:
                note = f"This construction is separable, not disjunct: more than {each.positives} may go unnoticed."
                constructions.warnings.append(note)
            return chosen
    if may_retest:
        return _with_retests(constructions, request, assay, rounds, rules)
    if isinstance(constructions, MultichannelSet):
        raise no_design_of_lines(request)
    if rules.within and within_size_limit(request):
        request = _for_lot(request, max(map(len, rules.within.groups.values())))
    raise no_design_for_positives(constructions, request, assay)
