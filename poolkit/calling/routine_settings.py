"""What a routine adds to the options of `decode`.

A flag is an order, but a routine describes the lab's usual export. Its targets, scale and cut-offs are therefore used
only for results that they can be meant for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from poolkit.calling.matching import Placed
from poolkit.calling.scales import choose_scale, numbers_among
from poolkit.calling.targets import choose_targets
from poolkit.core.errors import PoolkitError, require
from poolkit.core.readings import Readings
from poolkit.core.routine import Routine, value_text
from poolkit.core.run import Run, Settings
from poolkit.core.text.words import distinct, listing, shorten
from poolkit.registry.assay import Assay
from poolkit.settings.assay_files import CT_CUTOFFS, suit_ct

_FIELDS = {
    "scale": "scale",
    "cutoff": "cutoffs",
    "codes": "codes",
    "target": "targets",
    "rule": "rule",
    "control_target": "control_target",
    "positive_above": "positive_above",
    "negative_below": "negative_below",
}
"""The field of Settings for each key of a routine."""


@dataclass(frozen=True)
class Sources:
    """Where an option of `decode` may come from, strongest first."""

    flags: Settings
    given: Routine
    earlier: Settings
    stored: Routine

    @property
    def routine(self) -> Routine:
        """Both routines as one."""
        return self.given.over(self.stored)

    def of_routine(self, key: str) -> Any:
        """A routine's value, unless a stronger source has one."""
        if getattr(self.flags, _FIELDS[key]):
            return None
        if getattr(self.earlier, _FIELDS[key]):
            return self.given.options.get(key)
        return self.routine.options.get(key)

    def value(self, key: str) -> Any:
        """That of the strongest source that has one."""
        return getattr(self.flags, _FIELDS[key]) or self.of_routine(key) or getattr(self.earlier, _FIELDS[key])

    def threshold(self, key: str) -> float | None:
        """As `value`, but a flag of 0 is one too, and is refused later."""
        flag: float | None = getattr(self.flags, key)
        return self.value(key) if flag is None else flag


def _with_targets(given: Settings, sources: Sources, run: Run, present: list[str]) -> Settings:
    """Add the routine's targets, rule and internal control, as far as the stronger sources leave room for them."""
    targets, rule, control = (sources.of_routine(key) for key in ("target", "rule", "control_target"))
    panels = [each.panel for each in run.earlier if each.observations]
    if targets and any(map(any, panels)):  # a later round may run any part of a panel
        names = {name.casefold() for name in present}
        targets = tuple(name for name in targets if name.casefold() in names)
    chosen = {name.casefold() for name in sources.value("target")}
    if rule and rule.isdecimal() and 0 < len(chosen) < int(rule):
        rule = "all"
    if rule == "each" and ("",) in panels:
        rule = "any"
    if given.control_target == "" or (control and control.casefold() in chosen):
        control = None
    return replace(
        given,
        targets=given.targets or targets or (),
        rule=given.rule or rule,
        control_target=given.control_target or control,
    )


def _value(placed: Placed) -> float:
    return float(placed.reading.value or 0)


def _may_be_codes(numbers: list[Placed], assay: Assay) -> bool:
    return all(_value(each) in range(len(assay.outcomes)) and not each.reading.entry.scale for each in numbers)


def _as_codes(given: Settings, sources: Sources, numbers: list[Placed], assay: Assay) -> Settings:
    """Bare 0 and 1 are codes, unless they may as well be the routine's signals and would then mean something else."""
    codes, scale, cutoffs = (sources.value(key) for key in ("codes", "scale", "cutoff"))
    positive_control = any(each.well.control == "positive" and _value(each) > 0 for each in numbers)
    alike = scale == "signal" and all((_value(each) >= min(cutoffs or [1])) == (_value(each) > 0) for each in numbers)
    require(
        codes or scale in (None, "ct") or positive_control or alike,
        f"{numbers[0].origin}: these numbers may be signals, as {sources.routine.name} says, or codes for the "
        f"outcomes. Say which with --scale {scale} or --codes {','.join(assay.outcomes)}.",
        "scale",
    )
    return replace(given, codes=codes or (assay.outcomes if len(assay.outcomes) == 2 else ()))


def _evident_scale(numbers: list[Placed], assay: Assay) -> str | None:
    """Whether the numbers are Ct values or signals, where the file, the model or their size leaves no doubt."""
    stated = distinct(each.reading.entry.scale for each in numbers if each.reading.entry.scale)
    if stated:
        return stated[0]
    if assay.quantitative:
        return assay.quantitative.scale
    values = set(map(_value, numbers))
    if len(values) > 1 and not any(CT_CUTOFFS[0] <= value <= CT_CUTOFFS[1] for value in values):
        return "signal"
    return None


def _check_cutoffs(settings: Settings, readings: list[Placed], assay: Assay, name: str, has_scale: bool) -> None:
    """A cut-off that is meant for other numbers would clear every sample."""
    numbers = numbers_among(readings, assay)
    if not numbers:
        return
    cutoffs = settings.cutoffs
    if choose_scale(readings, assay, settings).kind == "ct":
        suits, kind = suit_ct(cutoffs), "Ct values"
    else:
        suits, kind = has_scale or not suit_ct(cutoffs) or max(map(_value, numbers)) >= CT_CUTOFFS[0], "signals"
    require(
        suits,
        f"{numbers[0].file}: these numbers are {kind}, and the cutoff {value_text(cutoffs)} of {name} cannot be meant "
        "for them. Check that they are the right results, and give --cutoff.",
        "cutoff",
    )


def _with_scale(
    given: Settings, sources: Sources, by_target: list[list[Placed]], assay: Assay, notes: list[str]
) -> Settings:
    """Add the routine's scale, cut-offs or codes, whichever suit these numbers."""
    routine = sources.routine
    numbers = numbers_among([each for readings in by_target for each in readings], assay)
    if given.codes or not routine.options.keys() & {"scale", "cutoff", "codes"}:
        return given
    if not numbers:
        return replace(given, scale=given.scale or sources.of_routine("scale"))
    if _may_be_codes(numbers, assay) and not (given.scale or given.cutoffs):
        return _as_codes(given, sources, numbers, assay)
    scale, cutoffs = sources.value("scale"), sources.of_routine("cutoff")
    own_scale = (sources.given if "cutoff" in sources.given.options else routine).options.get("scale")
    if own_scale not in (None, scale):
        return given
    evident = _evident_scale(numbers, assay)
    if scale and evident and not given.scale and (scale == "ct") != (evident == "ct"):
        kind = "Ct values" if evident == "ct" else "signals"
        notes.append(f"{numbers[0].file} holds {kind}, so the scale and cut-off of {routine.name} were not used.")
        return given
    if cutoffs:
        given = replace(given, scale=scale, cutoffs=cutoffs)
        for readings in by_target:
            _check_cutoffs(given, readings, assay, routine.name, has_scale=bool(own_scale))
    return replace(given, scale=scale) if "scale" in routine.options else given


def with_routine_settings(
    given: Settings, sources: Sources, run: Run, placed: Sequence[Placed], assay: Assay, notes: list[str]
) -> Settings:
    """The flags, with what the routine adds for these readings. Warnings are added to `notes`."""
    present = distinct(each.reading.entry.target for each in placed)
    name = sources.routine.name
    if any(present):
        given = _with_targets(given, sources, run, present)
    try:
        chosen = choose_targets(run, placed, given).readings
    except PoolkitError as error:
        if error.field in _FIELDS and sources.of_routine(error.field):
            message = f"{error} That is the {error.field} of {name}; --{error.field.replace('_', '-')} overrules it."
            raise PoolkitError(message, error.field) from None
        raise
    if not numbers_among(placed, assay) and all(each.reading.status != "overflow" for each in placed):
        return given
    return _with_scale(given, sources, list(chosen.values()), assay, notes)


def _has_numbers(file: Readings) -> bool:
    return any(isinstance(reading.value, float) for reading in file)


def routine_warnings(routine: Routine, files: Sequence[Readings], used: Settings, flags: Settings) -> list[str]:
    """For exports that were read with less care than the routine asks for."""
    notes = []
    reader, control = routine.options.get("reader"), routine.options.get("control_target")
    exports = [file for file in files if not file.checksum and _has_numbers(file)]
    for file in exports:
        by_well = any(reading.entry.well for reading in file)
        if reader and by_well and file.named_reader is None and reader.lower() != file.reader:
            notes.append(
                f'{file.name} was read without the reader of {routine.name}, "{shorten(reader)}". Give read_results '
                "the run or the assay file, as run= or assay=."
            )
    from_instrument = [file.name for file in exports if not file.typed]
    if control and from_instrument and not used.control_target and flags.control_target is None:
        notes.append(
            f"The internal control of {routine.name}, {control}, was not checked in {listing(from_instrument)}."
        )
    return notes


def routine_in_words(routine: Routine, files: Sequence[Readings], used: Settings, numeric: bool) -> str:
    """Which of a routine's options for reading and calling were used, and which were not."""
    in_force = {key: getattr(used, field) for key, field in _FIELDS.items()}
    if not numeric or used.codes:
        in_force |= {"scale": None, "cutoff": None}
    if not numeric:
        in_force["codes"] = None
    in_force["reader"] = next((file.named_reader for file in files if file.named_reader), None)
    own = {key: value for key, value in routine.options.items() if key in in_force}
    taken = [f"{key} = {shorten(value_text(value))}" for key, value in own.items() if in_force[key] == value]
    left = [key for key, value in own.items() if in_force[key] != value]
    text = f"{routine.name}: {'; '.join(taken)}" if taken else routine.name
    return f"{text} (not used here: {listing(left, len(left))})" if left else text


def overruled_by_earlier(routine: Routine, earlier: Settings) -> dict[str, Any]:
    """The earlier rounds' settings that differ from the routine's, by the routine's keys."""
    before = {key: getattr(earlier, field) for key, field in _FIELDS.items() if key in routine.options}
    return {key: value for key, value in before.items() if value and value != routine.options[key]}


def carried_on(routine: Routine, files: Sequence[Readings], flags: Settings) -> Routine:
    """The routine for the next round. What Settings cannot carry over is changed in the routine itself."""
    readers = [file.named_reader for file in files if file.named_reader and _has_numbers(file)]
    if readers:
        routine = routine.amended({"reader": readers[0]})
    return routine.without("control_target") if flags.control_target == "" else routine
