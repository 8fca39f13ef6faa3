"""Which of a round's targets are called, and by which rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from poolkit.calling.matching import Placed
from poolkit.calling.usual_settings import suited_to_targets, target_stood_for
from poolkit.core.errors import require
from poolkit.core.flags import flag_of
from poolkit.core.routine import plain_target
from poolkit.core.run import Run, earlier_panel
from poolkit.core.text.words import distinct, listing, same_word
from poolkit.registry.assay import Assay, make_assay
from poolkit.settings.assay_scales import scale_of_model, stated_scale
from poolkit.settings.resolver import Settings, Source

_UNNAMED = "result"
"""What a panel calls a target that has no name."""


@dataclass(frozen=True)
class Targets:
    """A round's readings by target, with the targets spelled as the files do, but for a set-up file's plain names."""

    readings: dict[str, list[Placed]]
    control: list[Placed] | None
    """The internal control's readings, if there is one."""
    needed: int
    """How many targets make a well positive."""
    panel: tuple[str, ...]
    """The name under which each gets its own call; one unnamed target if they are called together."""
    settings: Settings
    """Without the usual choice of targets, where that does not suit these readings."""
    warnings: tuple[str, ...]
    stands_for: str | None = None
    """The target of the panel that the readings count for, if they do not name it."""


def _spelling(name: str, present: Sequence[str]) -> str | None:
    if name in present:
        return name
    return next((each for each in present if each.casefold() == name.casefold()), None)


def _is_the_column_read(name: str, placed: Sequence[Placed]) -> bool:
    """A file that names no target may be asked for its column of results by that column's heading."""
    return all(each.reading.entry.source.casefold().endswith(f'"{name.casefold()}"') for each in placed)


def _quoted(names: Sequence[str]) -> str:
    return listing([f'"{name}"' for name in names], 24)


def _lab_names(run: Run, in_files: Sequence[str], settings: Settings) -> dict[str, str]:
    """Each target of the files by the lab's name, if a set-up file spelled that name so, and spelled no other so."""
    named = (*(settings["target"] or ()), settings["control_target"], *run.targets, *settings.files.sections)
    known = {name.casefold(): name for name in reversed(named) if name}
    names = {name: name for name in in_files}
    for name in in_files:
        ours = [each for each in known.values() if plain_target(each).casefold() == name.casefold()]
        theirs = [each for each in in_files if plain_target(each).casefold() == name.casefold()]
        if len(ours) == len(theirs) == 1 and name.casefold() not in known:
            names[name] = ours[0]
    return names


def _source_in_words(settings: Settings, option: str) -> str:
    """What an error adds about an option that the user did not give."""
    if settings.source(option) == Source.EARLIER:
        return f" The round before used it. Run it again, or overrule it with {flag_of(option)}."
    if settings.is_given(option):
        return ""
    return f" That is the {option} of {settings.layer_of(option).name}; {flag_of(option)} overrules it."


def _one_target_a_plate(placed: Sequence[Placed], readings: dict[str, list[Placed]]) -> bool:
    """Several targets are no choice when each well has just one, as when every plate's file names its own."""
    plates = [{each.well.plate for each in own} for own in readings.values()]
    return sum(map(len, plates)) == len(set().union(*plates)) and len({each.file for each in placed}) > 1


def _panel(run: Run, names: list[str], rule: str | None) -> tuple[str, ...]:
    """This round's calls, under the names that they had in the first."""
    panel = tuple(name or _UNNAMED for name in names) if rule == "each" else ("",)
    first = earlier_panel(run)
    if first is None:
        return panel
    known = [_spelling(name, first) for name in panel]
    how = f"--rule each on {listing(first)}" if any(first) else "one call for each sample"
    advice = "Decode this round the same way"
    if len(first) > 1 and len(names) == 1:
        advice += ", or say with --target NAME which of them these results are for"
    require(None not in known, f"The round before was decoded with {how}. {advice}.", "rule")
    return tuple(name or "" for name in known)


def _needed(rule: str, targets: int) -> int:
    """How many of the targets make a well positive."""
    if rule.isdecimal():
        return int(rule)
    return targets if rule == "all" else 1


def assay_of(target: str, settings: Settings, usual: Assay) -> Assay:
    """What reads a target: its own model with the run's noise, where an assay file gives it one.

    An earlier assay's model of numbers reads nothing. The round's own takes its place, or else the cut-off alone.
    """
    own = settings.for_target(target)
    if earlier := stated_scale(settings.layer(Source.FIRST_ASSAY).options):
        specs = (each.options.get("model") for each in (settings.files.for_target(target), settings.files))
        model = next((spec for spec in specs if spec and scale_of_model(spec) != earlier), None)
    else:
        model = None if own["model"] == settings["model"] else own["model"]
    if model is None:
        return replace(usual, quantitative=None) if earlier else usual
    assay = make_assay(model, settings["noise"])
    whose = target or "this round"
    message = f"The model of {whose} must have the outcomes {listing(usual.outcomes)}, as the run's model has."
    require(
        assay.outcomes == usual.outcomes, f"{own.layer_of('model').name or settings.files.name}: {message}", "model"
    )
    return assay


def _unmet_tables(settings: Settings, present: Sequence[str], files: str) -> list[str]:
    """A table [targets.NAME] whose name is misspelled would leave its target to the other cut-offs, unnoticed."""
    routine = settings.files.without("model") if settings.layer(Source.FIRST_ASSAY).options else settings.files
    if unmet := [target for target in routine.sections if not _spelling(target, present)]:
        return [
            f"{routine.name} has settings for {_quoted(unmet)}, which {files} does not name, so they were not used."
        ]
    return []


def choose_targets(run: Run, placed: Sequence[Placed], settings: Settings) -> Targets:
    """Sort the readings by the targets that are asked for."""
    lab_names = _lab_names(run, distinct(each.reading.entry.target for each in placed), settings)
    present = list(lab_names.values())
    files = listing(distinct(each.file for each in placed))
    stands_for = target_stood_for(run, present, settings)
    settings = suited_to_targets(settings, present, None if stands_for else earlier_panel(run))
    if stands_for:
        labels = tuple(name for name in settings["target"] or () if not same_word(name, stands_for))
        settings = settings.changed(target=labels).without("rule")
    wanted, rule = settings["target"] or (), settings["rule"]

    def find(name: str, option: str) -> str:
        spelled = _spelling(name, present)
        if spelled is None and present == [""] and option == "target" and _is_the_column_read(name, placed):
            return ""
        has = f"it has {_quoted(present)}" if any(present) else "it names none"
        message = f'{files}: there is no target "{name}" in the wells of this run; {has}.'
        require(spelled is not None, message + _source_in_words(settings, option), option, present)
        return spelled or ""

    def readings_of(*names: str) -> list[Placed]:
        return [each for each in placed if lab_names[each.reading.entry.target] in names]

    control = find(settings["control_target"], "control_target") if settings["control_target"] else None
    others = [name for name in present if name != control]
    names = distinct(find(name, "target") for name in wanted) or others
    require(
        names and control not in names, "The internal control cannot also be the target.", "control_target", present
    )
    readings = {name: readings_of(name) for name in names}
    if not wanted and not rule and len(names) > 1:
        require(
            _one_target_a_plate(placed, readings),
            f"{files}: there are several targets or grids: {_quoted(present)}. Choose with --target NAME (repeat it "
            "for several), and name an internal control with --control-target NAME.",
            "target",
            present,
        )
        readings = {names[0]: readings_of(*names)}

    needed = _needed(rule or "any", len(readings))
    require(needed <= len(readings), f"--rule {needed} needs that many targets; there are {len(readings)}.", "rule")
    has_numbers = any(isinstance(each.reading.value, float) for each in placed)
    warnings = _unmet_tables(settings, present, files) if has_numbers and not (any(present) and run.earlier) else []
    if settings.is_given("internal_control"):
        message = "--internal-control is a range. Name its target with --control-target NAME."
        require(control, message, "control_target", present)
    left_out = [name for name in others if name not in names]
    if left_out and settings.source("target") == Source.EARLIER:
        warnings.append(f"{files}: {_quoted(left_out)} was not read, as in the round before.")
    if stands_for:
        message = f"{files}: {_quoted(names)} cannot all be {stands_for}. Choose one with --target NAME."
        require(len(readings) == 1, message, "target", present)
        if len(earlier_panel(run) or ()) > 1:
            warnings.append(f"{files}: these results were counted for {stands_for}, and for no other target.")
    panel = (stands_for,) if stands_for else _panel(run, list(readings), rule)
    of_control = None if control is None else readings_of(control)
    return Targets(readings, of_control, needed, panel, settings, tuple(warnings), stands_for)
