"""From one target's readings to outcomes: words, codes, Ct values and signals."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from poolkit.calling.matching import Placed
from poolkit.calling.plate_models import NO_NUMBER, NoScaleError, fit_plate
from poolkit.core.cts import COMMON_CTS, LATEST_CT, USUAL_CUTOFF, are_ct_cutoffs, is_common_ct
from poolkit.core.errors import PoolkitError, require
from poolkit.core.models import QuantitativeModel, reads_controls
from poolkit.core.routine import value_text
from poolkit.core.run import CONTROL_LABELS, Well
from poolkit.core.text.words import count, distinct, listing, once_or_by_name, same_word
from poolkit.registry.assay import Assay
from poolkit.settings.resolver import Settings
from poolkit.tables.outcomes import CellRule, has_own_word_for_negative, naming_the_cell, require_ct_cutoffs

SPAN_SHARES = (0.15, 0.75)
"""Cut-offs from the controls, as shares of the way from the negative control to the positive one."""


@dataclass
class Scale:
    """How one target's readings are understood."""

    rule: CellRule
    cutoffs: dict[int, tuple[float, ...] | None] = field(default_factory=dict)
    """By plate. None where the controls give none: they are too close together, or one is lost."""
    description: str = ""
    is_from_controls: bool = False
    for_controls: dict[int, tuple[float, ...] | None] = field(default_factory=dict)
    """By plate, where the model takes its scale from the plate: the cut-offs that the controls are checked with."""

    lost_control: frozenset[int] = frozenset()
    """The plates that have no cut-off because they lost a control that they needed for it."""

    warnings: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        """The scale of its numbers; empty for words and codes."""
        return self.rule.scale

    def cutoffs_for(self, well: Well) -> tuple[float, ...]:
        """Those that a well is held to, from the one that ends "negative"."""
        by_plate = self.for_controls if well.control and self.for_controls else self.cutoffs
        return by_plate.get(well.plate) or ()

    def outcome(self, placed: Placed) -> int | None:
        """The outcome's index, or None for no result."""
        well = placed.well
        with naming_the_cell(placed.file, placed.reading.entry, well.label if well.pool or well.control else well.well):
            return replace(self.rule, cutoffs=self.cutoffs_for(well) or self.rule.cutoffs).outcome(placed.reading)


def _codes(numbers: list[Placed], rule: CellRule, given: Sequence[str] | None) -> Scale:
    outcomes = rule.outcomes
    require(
        given or len(outcomes) == 2,
        f"{numbers[0].origin}: the results are bare numbers, which are ambiguous with {len(outcomes)} outcomes (the "
        f"paper's 2 is the middle one). Write the words, or say what 0, 1, ... mean: --codes {','.join(outcomes)}.",
        "codes",
    )
    codes = tuple(i for word in given or outcomes for i, outcome in enumerate(outcomes) if same_word(word, outcome))
    require(
        sorted(codes) == list(range(len(outcomes))), f"--codes must name each of {listing(outcomes)} once.", "codes"
    )
    return Scale(replace(rule, codes=codes), description=", ".join(f"{i} = {outcomes[c]}" for i, c in enumerate(codes)))


def _controls(placed: Sequence[Placed], control: str) -> list[float]:
    return [p.reading.value for p in placed if p.well.control == control and isinstance(p.reading.value, float)]


def numbers_among(placed: Sequence[Placed], assay: Assay) -> list[Placed]:
    """The readings that are numbers, unless the model has them as the names of outcomes."""
    numbers = [each for each in placed if isinstance(each.reading.value, float)]
    return [each for each in numbers if each.reading.entry.text not in assay.outcomes]


def _are_bare_codes(numbers: list[Placed], assay: Assay) -> bool:
    codes = range(max(len(assay.outcomes), 3))
    return all(each.reading.value in codes and not each.reading.entry.scale for each in numbers)


def _has_undetected(placed: Sequence[Placed]) -> bool:
    return any(each.reading.status == "undetected" or each.reading.value == "negative" for each in placed)


def _stated_scale(numbers: list[Placed], assay: Assay) -> str | None:
    """That of the file, or else that of the model."""
    stated = {each.reading.entry.scale for each in numbers} - {""}
    files = listing(distinct(each.file for each in numbers))
    targets = (each.reading.entry.target for each in numbers)
    require(len(stated) < 2, f"{files}: Ct values and signals are mixed. Choose one with --target.", "target", targets)
    if stated:
        return stated.pop()
    return assay.quantitative.scale if assay.quantitative else None


def evident_scale(numbers: list[Placed], assay: Assay) -> str | None:
    """Whether numbers are Ct values or signals, where the file, the model or their size leaves no doubt."""
    values = {each.number for each in numbers}
    are_no_cts = len(values) > 1 and not any(COMMON_CTS[0] <= value <= LATEST_CT for value in values)
    return _stated_scale(numbers, assay) or ("signal" if are_no_cts else None)


def apparent_scale(placed: Sequence[Placed], numbers: list[Placed], assay: Assay) -> str | None:
    """Whether numbers are Ct values or signals. Getting it wrong would swap positive and negative, so doubt is None."""
    if stated := _stated_scale(numbers, assay):
        return stated
    values = [each.number for each in numbers]
    if np.mean([is_common_ct(value) or value == 0 for value in values]) < 0.9 or max(values) > 100:
        return "signal"
    if _has_undetected(placed):
        return "ct"
    high, low = _controls(placed, "positive"), _controls(placed, "negative")
    return "signal" if high and low and min(high) > max(low) > 0 else None


def _kind(placed: Sequence[Placed], numbers: list[Placed], assay: Assay, given: str | None) -> str:
    kind = given or apparent_scale(placed, numbers, assay)
    if kind is None:
        raise PoolkitError(
            f"{numbers[0].origin}: these numbers may be Ct values (low is positive) or signals (high is positive). Say "
            'which with --scale ct or --scale signal, or head the column "ct".',
            "scale",
        )
    if assay.quantitative:
        wanted = assay.quantitative.scale
        require(kind == wanted, f"{numbers[0].file}: this model reads {wanted} values, and these are {kind}.", "model")
    return kind


def _no_cutoff_message(file: str, plate: int, steps: int) -> str:
    example = ",".join("XYZW"[:steps]) if steps <= 4 else f"with {steps} numbers"
    message = f"{file}: these readings are signals, and a cut-off is never guessed. Give --cutoff {example}"
    if steps <= len(SPAN_SHARES):
        message += f", or include the control wells of plate {plate}"
    return message + "."


def _from_controls(placed: Sequence[Placed], plate: int, steps: int, rising: bool) -> tuple[float, ...] | None:
    here = [each for each in placed if each.well.plate == plate]
    positive, negative = _controls(here, "positive"), _controls(here, "negative")
    if not (positive and negative and steps <= len(SPAN_SHARES)):
        raise PoolkitError(_no_cutoff_message(here[0].file, plate, steps), "cutoff")
    start, end = float(np.median(negative)), float(np.median(positive))
    strong, weak = (end, start) if rising else (start, end)
    if strong <= weak + abs(weak):  # the controls must differ at least twofold
        return None
    return tuple(float(f"{start + share * (end - start):.4g}") for share in SPAN_SHARES[:steps])


def _control_readings(placed: Sequence[Placed], control: str) -> list[float]:
    """The numbers of a plate's controls, with a stand-in for each that read as it should without one."""
    words = Scale(CellRule(scale="signal"))
    wordy = [each for each in placed if each.well.control == control and not isinstance(each.reading.value, float)]
    right = [each for each in wordy if words.outcome(each) == int(control == "positive")]
    return _controls(placed, control) + [NO_NUMBER[control]] * len(right)


def _has_lost_a_control(placed: Sequence[Placed], plate: int, rule: CellRule, are_required: bool) -> bool:
    """Whether all of a plate's controls of one kind failed without a number, or were omitted.

    Ones that are absent or empty may only be missing from the export, so they are lost only where they are required.
    """
    for control in CONTROL_LABELS:
        own = [each for each in placed if (each.well.plate, each.well.control) == (plate, control)]
        said = [Scale(rule).outcome(each) for each in own]
        reads_right = any(outcome is not None and (outcome > 0) == (control == "positive") for outcome in said)
        is_listed = any(each.reading.entry.text or each.reading.status == "omitted" for each in own)
        if (is_listed or are_required) and not reads_right and not _controls(own, control):
            return True
    return False


def _limit_of_plate(placed: Sequence[Placed], plate: int, model: QuantitativeModel, lost: bool) -> float | None:
    """The model's detection limit on one plate. None if it has none because a control is `lost`."""
    here = [each for each in placed if each.well.plate == plate]
    negative, positive = (_control_readings(here, control) for control in ("negative", "positive"))
    try:
        return float(f"{fit_plate(model, negative, positive, _controls(here, '')).lod:.4g}")
    except NoScaleError as error:
        if lost:
            return None
        raise PoolkitError(f"{here[0].file}: the model cannot read plate {plate}: {error}.", "model") from None


def _control_cutoff(placed: Sequence[Placed], plate: int, limit: float) -> tuple[float, ...] | None:
    """Controls are checked as under any model, and the positive ones must reach the limit too.

    A negative control is often of another material than the samples, and may read above their limit.
    """
    here = [each for each in placed if each.well.plate == plate]
    negative, positive = _controls(here, "negative"), _controls(here, "positive")
    if not (negative and positive):
        return (limit,)
    usual = _from_controls(here, plate, 1, rising=True)
    return (max(limit, *usual),) if usual else None


def _scale_of_plates(placed: Sequence[Placed], assay: Assay, limits: dict[int, float | None]) -> Scale:
    """For a model that takes its scale from each plate. Its limit there is the cut-off."""
    known = {plate: limit for plate, limit in limits.items() if limit is not None}
    for_controls = {plate: _control_cutoff(placed, plate, limit) for plate, limit in known.items()}
    cutoffs: dict[int, tuple[float, ...] | None]
    cutoffs = {plate: (known[plate],) if for_controls.get(plate) else None for plate in limits}
    description = _describe("signal", cutoffs, assay.outcomes) + " (the model's limit above the background)"
    rule, lost = CellRule(assay.outcomes, "signal"), frozenset(limits.keys() - known.keys())
    return Scale(rule, cutoffs, description, for_controls=for_controls, lost_control=lost)


def _fixed_cutoffs(
    placed: Sequence[Placed], assay: Assay, kind: str, given: tuple[float, ...] | None
) -> tuple[tuple[float, ...], str]:
    """The cut-offs that hold for every plate, and where they are from; none if the controls have to give them."""
    model = assay.quantitative
    if given:
        return given, ""
    if model and model.lod is not None:
        return (model.lod,), " (the default)"
    if kind == "ct":
        return (USUAL_CUTOFF,), " (the default)"
    if model and kind == "signal" and _has_undetected(placed) and not _controls(placed, "negative"):
        return (0.0,), " (the results give no number where nothing was detected)"
    return (), ""


def _in_order(cutoffs: Sequence[float], kind: str) -> tuple[float, ...]:
    """Each cut-off once, from the one that ends "negative"."""
    return tuple(sorted(set(cutoffs), reverse=kind != "signal"))


def _describe(kind: str, cutoffs: dict[int, tuple[float, ...] | None], outcomes: tuple[str, ...]) -> str:
    relation = {"ct": "Ct below", "signal": "signal from", "falling": "signal below"}[kind]
    texts = {}
    for plate, values in cutoffs.items():
        pairs = zip(values or (), outcomes[1:], strict=False)
        texts[f"plate {plate}"] = (
            ", ".join(f"{relation} {value:g} is {word}" for value, word in pairs) or "none could be set"
        )
    return once_or_by_name(texts)


def _check_cutoffs(settings: Settings, kind: str, numbers: list[Placed]) -> tuple[str, ...]:
    """A cut-off that is meant for other numbers would clear every sample. Returns the warnings."""
    cutoffs, source, file = settings["cutoff"], settings.layer_of("cutoff"), numbers[0].file
    if not cutoffs:
        return ()
    if kind == "ct":
        require_ct_cutoffs(cutoffs, file, source.name)
        return ()
    if (
        "scale" in source.options
        or not are_ct_cutoffs(cutoffs)
        or max(each.number for each in numbers) >= COMMON_CTS[0]
    ):
        return ()
    doubt = f"{file}: these numbers are small signals, and the cut-off {value_text(cutoffs)} looks like a Ct."
    message = f"{doubt} It is that of {source.name}. Check that they are the right results, and give --cutoff."
    require(settings.is_given("cutoff"), message, "cutoff")
    return (f"{doubt} Check it before you report any negative. --scale {kind} says that it is meant.",)


def choose_scale(placed: Sequence[Placed], assay: Assay, settings: Settings) -> Scale:
    """Work out what one target's readings are, and the cut-offs for them."""
    scale = _scale_of_numbers(placed, assay, settings)
    bounds = [each for each in placed if each.reading.limit is not None]
    if not bounds:
        return scale
    kind = scale.kind if scale.kind or numbers_among(placed, assay) else bounds[0].reading.entry.scale
    stated = _in_order(settings["cutoff"] or (), kind)
    rule = replace(scale.rule, scale=kind, cutoffs=stated)
    return replace(scale, rule=rule.among((each.reading for each in placed), cutoff_is_stated=bool(stated)))


def _scale_of_numbers(placed: Sequence[Placed], assay: Assay, settings: Settings) -> Scale:
    numbers = numbers_among(placed, assay)
    steps = len(assay.outcomes) - 1
    scale, stated = settings["scale"], settings["cutoff"]
    if not numbers or settings["codes"] or (_are_bare_codes(numbers, assay) and not stated and not scale):
        has_scale = scale or stated or assay.quantitative or any(each.reading.entry.scale for each in placed)
        is_unclear = not has_scale and has_own_word_for_negative(each.reading for each in placed if each.well.pool)
        rule = CellRule(assay.outcomes, undetermined_is_unclear=is_unclear)
        return _codes(numbers, rule, settings["codes"]) if numbers else Scale(replace(rule, scale=scale or ""))
    kind = _kind(placed, numbers, assay, scale)
    warnings = _check_cutoffs(settings, kind, numbers)
    plates = sorted({each.well.plate for each in numbers})
    rule = CellRule(assay.outcomes, kind)
    lost = frozenset(each for each in plates if _has_lost_a_control(placed, each, rule, settings["require_controls"]))
    if assay.quantitative and reads_controls(assay.quantitative):
        limits = {plate: _limit_of_plate(placed, plate, assay.quantitative, plate in lost) for plate in plates}
        if not stated:
            return _scale_of_plates(placed, assay, limits)
    fixed, source = _fixed_cutoffs(placed, assay, kind, stated)
    cutoffs: dict[int, tuple[float, ...] | None]
    if fixed:
        fixed = _in_order(fixed, kind)
        message = f"This model has {steps + 1} outcomes, so --cutoff needs {count(steps, 'number')}, not {len(fixed)}."
        require(len(fixed) == steps, f"{numbers[0].file}: {message}", "cutoff")
        cutoffs, lost = dict.fromkeys(plates, fixed), frozenset()
    else:
        cutoffs = {
            each: None if each in lost else _from_controls(placed, each, steps, kind == "signal") for each in plates
        }
        source = " (from the controls)"
    description = _describe(kind, cutoffs, assay.outcomes) + source
    return Scale(rule, cutoffs, description, is_from_controls=not fixed, lost_control=lost, warnings=warnings)
