"""Holding the usual settings against one round's readings.

An option that was given is an order. An assay file or an earlier round only describes the lab's usual export, so its
targets, scale and cut-offs are set aside for results that they cannot be meant for.
"""

from collections.abc import Sequence

from poolkit.calling.matching import Placed
from poolkit.calling.scales import apparent_scale, evident_scale, numbers_among
from poolkit.core.errors import PoolkitError, require
from poolkit.core.readings import Readings
from poolkit.core.routine import Routine, split_key, value_text
from poolkit.core.run import Run, earlier_panel
from poolkit.core.text.words import listing, shorten
from poolkit.registry.assay import Assay
from poolkit.settings.assay_scales import (
    NO_CT,
    differ,
    has_ct_limits,
    has_small_limits,
    implied_scale,
    scale_of_files,
    scale_of_rounds,
    scale_so_far,
)
from poolkit.settings.options import OPTIONS
from poolkit.settings.resolver import OF_A_SCALE, OF_TARGETS, Settings, Source
from poolkit.tables.cells import is_measured

_OF_NUMBERS = (*OF_A_SCALE, "codes")


def _other_scale(file: str, expected: str, found: str) -> PoolkitError:
    return PoolkitError(
        f"{file}: {expected}, and these numbers look like --scale {found}. Check that they are this round's results. "
        "If it used another assay, give that one's file with --assay, or say which scale it has with --scale.",
        "scale",
    )


def _is_meant_for(scale: str, files: Sequence[Readings], settings: Settings) -> bool:
    """Whether a flag or a new assay file, without naming a scale, has the limits or the reader for these results."""
    stated = {**settings.new_in_file, **settings.layer(Source.GIVEN).options}
    if has_ct_limits(stated) or has_small_limits(stated):
        return has_ct_limits(stated) == (scale == "ct")
    reader = named_reader(files)
    return reader is not None and reader == stated.get("reader") != settings.layer(Source.STORED).options.get("reader")


def suited_to_files(run: Run, files: Sequence[Readings], settings: Settings) -> Settings:
    """A later round's numbers of another scale are another assay's if the caller says so, and else the wrong file."""
    if not run.earlier or settings.is_given("scale") or settings.is_given("codes"):
        return settings
    found, before, of_file = scale_of_files(files), scale_so_far(run), implied_scale(settings.new_in_file)
    kind = "ct" if found == "ct" else "signal"
    if differ(of_file, before):
        if differ(of_file, found):
            raise _other_scale(files[0].name, f"{settings.layer(Source.FILE).name} is for the scale {of_file}", kind)
        is_unsaid = of_file == NO_CT and not any(map(_has_numbers, files))  # no number will tell the next round
        return settings.on_scale("signal", before) if is_unsaid else settings
    if not differ(found, before):
        return settings
    if _is_meant_for(found, files, settings):
        return settings.on_scale(kind, before)
    usual = settings.layer(Source.EARLIER).options.get("scale", "")
    if differ(usual, found) and not settings.is_given("cutoff"):
        raise _other_scale(files[0].name, f"the round before was read with --scale {usual}", kind)
    return settings


def target_stood_for(run: Run, present: Sequence[str], settings: Settings) -> str | None:
    """The target of the panel that results count for although they do not name it, if that is beyond doubt.

    They name none, or are another assay's and name only such things as a wavelength. The panel then has just one
    target, or one was chosen: now, or for this other assay.
    """
    panel = {name.casefold(): name for name in earlier_panel(run) or () if name}
    scale = implied_scale(settings.without("model").in_force())  # the model may be the first assay's
    is_other_assay = differ(scale, scale_of_rounds(run.earlier))
    if any(name.casefold() in panel for name in present) or (any(present) and not is_other_assay):
        return None
    stated = settings if is_other_assay else settings.only(Source.GIVEN, Source.FILE)
    chosen = {name.casefold() for name in stated["target"] or ()} & panel.keys() or set(panel)
    return panel[chosen.pop()] if len(chosen) == 1 else None


def suited_to_targets(settings: Settings, present: Sequence[str], panel: tuple[str, ...] | None) -> Settings:
    """Results that name no target are the verdict over all of them. Others may hold any part of an earlier panel."""
    if not any(present):
        settings = settings.setting_aside(*OF_TARGETS)
    if panel and any(panel):
        settings = settings.changed(Source.EARLIER, rule="each", target=panel)
        if not settings.is_given("target"):
            names = {name.casefold() for name in present}
            settings = settings.changed(target=tuple(name for name in settings["target"] if name.casefold() in names))
    chosen = {name.casefold() for name in settings["target"] or ()}
    rule = "" if settings.is_given("rule") else settings["rule"] or ""
    if rule.isdecimal() and 0 < len(chosen) < int(rule):
        settings = settings.changed(rule="all")
    if rule == "each" and panel == ("",):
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
    if is_retest and not settings.is_given("cutoff"):
        raise _other_scale(numbers[0].file, f"the round before was read with --scale {usual}", found)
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


def return_warnings(run: Run, settings: Settings) -> list[str]:
    """For a round that goes back to an earlier assay without its file, and so without the lab's limits for it."""
    scale = settings["scale"] or ""
    if settings.layer(Source.FILE).options or not differ(scale, scale_so_far(run)):
        return []
    same = [str(number) for number, each in enumerate(run.earlier, start=1) if scale_of_rounds([each]) == scale]
    note = (
        f"Round {listing(same[-1:])} was on this scale too, but its cut-offs, ranges, targets and internal control "
        "ended with the change of assay. Give them again, or their file with --assay."
    )
    return [note] if same else []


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
