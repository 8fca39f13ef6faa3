"""The questions that set up an assay: from a routine to their answers, and back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from werkzeug.datastructures import MultiDict

from poolkit.core.cts import CT_CUTOFFS_IN_WORDS, are_ct_cutoffs
from poolkit.core.errors import PoolkitError
from poolkit.core.multichannel import multichannel_pipettes
from poolkit.core.plugin_names import DEFAULT_MODEL
from poolkit.core.routine import Routine, split_key, value_text
from poolkit.core.text.words import count, distinct, same_word, shorten
from poolkit.planning.designing import check_protocol
from poolkit.registry.assay import assay_without_noise
from poolkit.registry.specs import ForeignSpec
from poolkit.settings.assay_files import model_misfits
from poolkit.settings.assay_scales import stated_scale
from poolkit.settings.options import OPTIONS, SCALES
from poolkit.settings.resolver import OF_A_SCALE, settings_for

ASKED = ("pool_size", "within", "channels", "reader", "target", "rule", "control_target", "scale", "cutoff")
"""The options that the questions cover."""

NO_LINES_WITHIN = (
    "A pipette with several channels moves whole columns or rows, so it would mix what must never be mixed. "
    "Choose the single channel, or let pools mix any samples."
)
_RULES = {
    "each": "Each target gets its own call",
    "any": "Any of the targets makes a well positive",
    "all": "Only all targets together make a well positive",
}

Faults = dict[str, str]
"""What is wrong, by the field that it stands at."""


def rule_in_words(rule: str) -> str:
    """How several targets make a call."""
    return _RULES.get(rule, f"{rule} or more of the targets make a well positive")


@dataclass(frozen=True)
class Answers:
    """What the form's fields hold, unchecked."""

    name: str = ""
    aim: str = "plain"
    """Or "fewest", which leaves the pool size aside."""
    pool_size: str = ""
    within: str = ""
    channels: str = "1"
    reader: str = ""
    target: tuple[str, ...] = ()
    rule: str = "any"
    control_target: str = ""
    scale: str = ""
    cutoff: str = ""
    found: tuple[str, ...] = ()
    """The names that the targets and the internal control are picked from."""
    columns: tuple[str, ...] = ()
    """Those of a sample list that was dropped."""

    @classmethod
    def sent(cls, form: MultiDict[str, str]) -> Answers:
        """As a browser sent them."""
        given: dict[str, Any] = {
            each.name: tuple(form.getlist(each.name)) if each.default == () else form[each.name].strip()
            for each in fields(cls)
            if each.name in form
        }
        return cls(**given)

    @classmethod
    def of(cls, name: str, routine: Routine) -> Answers:
        """The questions filled in for an assay that is there."""
        options = routine.options
        given: dict[str, Any] = {key: value_text(options[key]) for key in ASKED if key in options}
        given["aim"] = "plain" if "pool_size" in options else "fewest"
        given["channels"] = ",".join(map(str, options.get("channels", (1,))))
        given["target"] = targets = tuple(options.get("target", ()))
        given["found"] = tuple(distinct(filter(None, [*targets, options.get("control_target")])))
        return cls(name, **given)

    def stated(self, option: str) -> Any:
        """What it says for an option; empty for nothing."""
        return "" if option == "pool_size" and self.aim == "fewest" else getattr(self, option)


def _unanswered(answers: Answers) -> Iterator[tuple[str, str]]:
    if answers.aim != "fewest" and not answers.pool_size:
        yield "pool_size", "Say how many samples go into a pool, such as 10, or choose the fewest tests."
    if not answers.target and set(answers.found) - {answers.control_target}:
        yield "target", "Tick at least one target."


def _target_faults(options: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    targets, control, rule = options.get("target", ()), options.get("control_target"), options.get("rule", "")
    if control and any(same_word(control, each) for each in targets):
        yield "control_target", f'"{shorten(control)}" cannot be both a target and the internal control. Untick one.'
    if targets and rule.isdecimal() and int(rule) > len(targets):
        yield "rule", f"This needs {rule} targets or more. Tick more of them, or choose another answer here."


def _scale_faults(routine: Routine, before: Routine) -> Iterator[tuple[str, str]]:
    options, old_scale = routine.options, stated_scale(before.options)
    cutoffs, scale, model = options.get("cutoff", ()), stated_scale(options), options.get("model", DEFAULT_MODEL)
    misfits = dict(model_misfits(options, model))
    limits = [key for key in options if key not in ASKED and split_key(key)[0] in OF_A_SCALE]
    if "scale" in misfits or (limits and old_scale and scale != old_scale):
        meant = SCALES.get(old_scale, "other numbers")
        yield "scale", f"What this assay keeps, below, is meant for {meant}. Set up a new assay for other numbers."
    if "cutoff" in misfits:
        needed = count(len(assay_without_noise(model).outcomes) - 1, "number")
        yield "cutoff", f"This assay needs {needed} here. Write decimals with a point, as in 37.5."
    elif cutoffs and not are_ct_cutoffs(cutoffs):
        if scale == "ct":
            yield "cutoff", f"A cut-off for Ct values lies {CT_CUTOFFS_IN_WORDS}."
        elif not scale and cutoffs != before.options.get("cutoff"):
            yield "scale", f"The cut-off {value_text(cutoffs)} is no Ct. Correct it, or say here what the numbers are."


def pooling_faults(routine: Routine) -> Iterator[tuple[str, str]]:
    """What would keep a routine from pooling any list, each with its field."""
    options = routine.options
    size, limit = options.get("pool_size", 0), options.get("max_pool_size")
    if limit and size > limit:
        yield "pool_size", f"This assay allows pools of {limit} at most."
    if options.get("within") and multichannel_pipettes(options.get("channels")):
        yield "channels", NO_LINES_WITHIN
    try:
        check_protocol(settings_for({"assay": routine}), assay_without_noise(options.get("model", DEFAULT_MODEL)))
    except PoolkitError as error:
        field = error.field if error.field in ASKED else "form"
        yield field, "The test of this assay does not see a single positive, so it cannot be pooled in this way."


def answered(answers: Answers, before: Routine) -> tuple[Routine, Faults]:
    """The routine with those options changed whose answers were, and what is wrong with the answers."""
    options, faults, old = dict(before.options), dict(_unanswered(answers)), Answers.of("", before)
    for name in (each for each in ASKED if answers.stated(each) != old.stated(each)):
        given = answers.stated(name)
        try:
            if given:
                options[name] = OPTIONS[name].parse(ForeignSpec(given) if OPTIONS[name].plugin else given)
            else:
                options.pop(name, None)
        except ValueError as error:
            faults[name] = f"This {error}."
    if "control_target" not in options:
        options.pop("internal_control", None)  # its range
    routine = Routine(options)
    return routine, dict([*pooling_faults(routine), *_target_faults(options), *_scale_faults(routine, before)]) | faults
