"""Holding the usual settings against one round's readings.

An option that was given is an order. An assay file or an earlier round only describes the lab's usual export, so its
targets, scale and cut-offs are set aside for results that they cannot be meant for.
"""

from collections.abc import Sequence

from poolkit.calling.matching import Placed
from poolkit.calling.scales import apparent_scale, evident_scale, numbers_among
from poolkit.core.errors import require
from poolkit.core.readings import Readings
from poolkit.core.routine import Routine, split_key, value_text
from poolkit.core.text.words import listing, shorten
from poolkit.registry.assay import Assay
from poolkit.settings.options import OPTIONS
from poolkit.settings.resolver import Settings, Source
from poolkit.tables.cells import is_measured

_OF_TARGETS = ("target", "rule", "control_target")
OF_A_SCALE = ("scale", *(option.name for option in OPTIONS.values() if option.goes_with == "scale"))
_OF_NUMBERS = (*OF_A_SCALE, "codes")


def suited_to_targets(settings: Settings, present: Sequence[str], earlier_panel: tuple[str, ...] | None) -> Settings:
    """Results that name no target are the verdict over all of them. Others may hold any part of an earlier panel."""
    if not any(present):
        settings = settings.setting_aside(*_OF_TARGETS)
    if earlier_panel and any(earlier_panel):
        settings = settings.changed(Source.EARLIER, rule="each", target=earlier_panel)
        if not settings.is_given("target"):
            names = {name.casefold() for name in present}
            settings = settings.changed(target=tuple(name for name in settings["target"] if name.casefold() in names))
    chosen = {name.casefold() for name in settings["target"] or ()}
    rule = "" if settings.is_given("rule") else settings["rule"] or ""
    if rule.isdecimal() and 0 < len(chosen) < int(rule):
        settings = settings.changed(rule="all")
    if rule == "each" and earlier_panel == ("",):
        settings = settings.changed(rule="any")
    if (settings["control_target"] or "").casefold() in chosen:
        settings = settings.setting_aside("control_target")
    return settings


def _as_codes(settings: Settings, numbers: list[Placed], assay: Assay) -> Settings:
    """Bare 0 and 1 are codes, unless they may as well be the usual signals and would then mean something else."""
    scale, first_cutoff = settings["scale"], min(settings["cutoff"] or [1])
    positive_control = any(each.well.control == "positive" and each.number > 0 for each in numbers)
    alike = scale == "signal" and all((each.number >= first_cutoff) == (each.number > 0) for each in numbers)
    require(
        settings["codes"] or scale in (None, "ct") or positive_control or alike,
        f"{numbers[0].origin}: these numbers may be signals, as in {settings.layer_of('scale').name}, or codes for the "
        f"outcomes. Say which with --scale {scale} or --codes {','.join(assay.outcomes)}.",
        "scale",
    )
    return settings.setting_aside(*OF_A_SCALE)


def suited_to_numbers(
    settings: Settings, of_targets: Sequence[Placed], placed: Sequence[Placed], assay: Assay, notes: list[str]
) -> Settings:
    """With the usual scale and cut-offs, or the usual codes, or neither: whichever suit the targets' readings."""
    if settings.is_given("codes") or not any(is_measured(each.reading) for each in placed):
        return settings.setting_aside(*_OF_NUMBERS)
    numbers = numbers_among(of_targets, assay)
    may_be_codes = all(each.number in range(len(assay.outcomes)) and not each.reading.entry.scale for each in numbers)
    if numbers and may_be_codes and not (settings.is_given("scale") or settings.is_given("cutoff")):
        return _as_codes(settings, numbers, assay)
    settings = settings.setting_aside("codes")
    usual, source = settings["scale"], settings.source("scale")
    if not numbers or source in (None, Source.GIVEN):
        return settings
    # A lab may well run another kind of test one day, but a retest that looks different is likely the wrong file.
    is_retest = source == Source.EARLIER
    found = apparent_scale(of_targets, numbers, assay) if is_retest else evident_scale(numbers, assay)
    if found is None or (found == "ct") == (usual == "ct"):
        return settings
    has_new_model = assay.quantitative and settings.source("model") in (Source.GIVEN, Source.FILE)
    require(
        not is_retest or settings.is_given("cutoff") or has_new_model,
        f"{numbers[0].file}: the round before was read with --scale {usual}, and these numbers look like "
        f"--scale {found}. Check that they are this round's results, and say which with --scale.",
        "scale",
    )
    kind, name = "Ct values" if found == "ct" else "signals", settings.layer(source).name
    notes.append(f"{numbers[0].file} holds {kind}, so the scale and cut-off of {name} were not used.")
    return settings.setting_aside(*OF_A_SCALE)


def _has_numbers(file: Readings) -> bool:
    return any(isinstance(reading.value, float) for reading in file)


def named_reader(files: Sequence[Readings]) -> str | None:
    """The reader that the caller or an assay file named for an export."""
    return next((file.named_reader for file in files if file.named_reader and _has_numbers(file)), None)


def routine_warnings(routine: Routine, files: Sequence[Readings], used: Settings) -> list[str]:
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
    if control and from_instrument and used["control_target"] is None:
        notes.append(
            f"The internal control of {routine.name}, {control}, was not checked in {listing(from_instrument)}."
        )
    return notes


def routine_in_words(routine: Routine, files: Sequence[Readings], used: Settings, numeric: bool) -> str:
    """Which of a routine's options for reading and calling were used, and which were not."""
    in_force = (used if numeric else used.setting_aside(*_OF_NUMBERS)).in_force()
    in_force["reader"] = next((file.named_reader for file in files if file.named_reader), None)
    own = {
        key: value for key, value in routine.options.items() if OPTIONS[split_key(key)[0]].inherited or key == "reader"
    }
    taken = [f"{key} = {shorten(value_text(value))}" for key, value in own.items() if in_force.get(key) == value]
    left = [key for key, value in own.items() if in_force.get(key) != value]
    text = f"{routine.name}: {'; '.join(taken)}" if taken else routine.name
    return f"{text} (not used here: {listing(left, len(left))})" if left else text
