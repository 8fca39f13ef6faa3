"""What overrules what: the one place that says which value an option has, and where it is from.

A public function starts with `settings = settings_for(locals())`, and reads its options from that.
"""

from __future__ import annotations

from collections.abc import Mapping, Sized
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

from poolkit.core.design import Design
from poolkit.core.errors import require
from poolkit.core.flags import flag_of
from poolkit.core.protocol import OF_THE_FIRST_POOLS, PROTOCOL_OPTIONS, LabProtocol
from poolkit.core.routine import Routine, split_key
from poolkit.core.run import Run
from poolkit.core.text.words import distinct
from poolkit.settings.assay_files import read_routine
from poolkit.settings.assay_scales import (
    differ,
    has_ct_limits,
    has_small_limits,
    implied_scale,
    scale_so_far,
    stated_scale,
)
from poolkit.settings.option import Stage
from poolkit.settings.options import OPTIONS

_HOLD_FOR_THE_RUN = (Stage.READING, Stage.BENCH, Stage.LAYOUT)
OF_TARGETS = ("target", "rule", "control_target")
OF_A_SCALE = ("scale", *(option.name for option in OPTIONS.values() if option.goes_with == "scale"))
_OF_ONE_ASSAY = ("reader", "model", "codes", *OF_TARGETS, *OF_A_SCALE)
"""These describe one assay's readings. All others hold for the run, whichever assay a round uses."""

_REST = "the rest of "


class Source(IntEnum):
    """Where a value can come from, strongest first."""

    GIVEN = 1
    """A keyword, a flag or a field of the page."""

    FIRST_ASSAY = 2
    """The design's model of numbers, in a round on another scale. It goes on weighing the numbers that it read."""

    FILE = 3
    """The assay file that was given with them."""

    EARLIER = 4
    """What the rounds before were decoded with."""

    DESIGN = 5
    """The model, noise, prevalence and protocol that the design has."""

    STORED = 6
    """The assay file that the design was made with."""


class DefaultText(str):
    """A default in a signature. Unlike the same value from a caller, it does not overrule an assay file."""


class DefaultNumber(int):
    """As DefaultText."""


@dataclass(frozen=True)
class Settings:
    """The options of one call, by their sources."""

    layers: Mapping[Source, Routine]

    def source(self, name: str) -> Source | None:
        """The strongest source that has a value for an option."""
        partner = OPTIONS[name].goes_with
        for source, layer in sorted(self.layers.items()):
            if name in layer.options and (partner not in layer.options or layer.options[partner] == self[partner]):
                return source
        return None

    def __getitem__(self, name: str) -> Any:
        """An option's value; without one, its default or None."""
        if OPTIONS[name].adds_up and self.source(name):
            layers = (layer.options.get(name) or () for _, layer in sorted(self.layers.items()))
            return tuple(reversed(distinct(value for values in layers for value in reversed(values))))
        return self.layer_of(name).options.get(name, OPTIONS[name].default)

    def only_one(self, name: str) -> Any:
        """The value of an option that can have several, for a use that takes one at most."""
        values = self[name] or (None,)
        require(len(values) == 1, f"{flag_of(name)} takes one number here, not {len(values)}.", name)
        return values[0]

    def layer(self, source: Source | None) -> Routine:
        """All that one source says."""
        return self.layers.get(source, Routine()) if source else Routine()

    def layer_of(self, name: str) -> Routine:
        """All that an option's source says, with the name that messages give it."""
        return self.layer(self.source(name))

    def is_given(self, name: str) -> bool:
        """Whether the caller stated it. That is an order, while any other source only says what is usual."""
        return self.source(name) == Source.GIVEN

    def stated(self, *names: str) -> dict[str, Any]:
        """The options that some source has a value for: all, or those among these."""
        return {name: self[name] for name in names or OPTIONS if self.source(name)}

    def for_target(self, target: str) -> Settings:
        """With a target's own values. A stronger source's value for all targets still overrules them."""
        return Settings({source: layer.for_target(target) for source, layer in self.layers.items()})

    def in_force(self) -> dict[str, Any]:
        """All that is `stated`, and the targets' own values as far as they count and differ from that."""
        values = self.stated()
        for key in [key for layer in self.layers.values() for key in layer.options]:
            name, target = split_key(key)
            if target and (own := self.for_target(target)).source(name) and own[name] != values.get(name):
                values[key] = own[name]
        return values

    def protocol(self, of: Design | None = None) -> LabProtocol:
        """The protocol that these settings state: for a new design, or to go on with one that was made."""
        protocol = LabProtocol(**self.stated(*PROTOCOL_OPTIONS))
        return (
            replace(protocol, **{name: getattr(of.protocol, name) for name in OF_THE_FIRST_POOLS}) if of else protocol
        )

    def only(self, *sources: Source) -> Settings:
        """Without the other sources."""
        return Settings({source: self.layer(source) for source in sources})

    def without(self, *names: str) -> Settings:
        """With no value for these options."""
        return Settings({source: layer.without(*names) for source, layer in self.layers.items()})

    def setting_aside(self, *names: str) -> Settings:
        """Without the values of these options, unless they were given."""
        return Settings({**self.without(*names).layers, Source.GIVEN: self.layer(Source.GIVEN)})

    def changed(self, source: Source | None = None, **values: Any) -> Settings:
        """With other values in one source; without one, each in the source that it is from."""
        layers = dict(self.layers)
        for name, value in values.items():
            home = source or self.source(name) or Source.GIVEN
            layer = layers.get(home, Routine())
            layers[home] = replace(layer, options={**layer.options, name: value})
        return Settings(layers)

    def on_scale(self, scale: str, before: str) -> Settings:
        """For a later round on this scale. If the rounds `before` had another, nothing of their assay is left."""
        layers, file, stored = dict(self.layers), self.layer(Source.FILE), self.layer(Source.STORED)
        if differ(scale, before):
            is_old_file = not self.new_in_file or differ(scale, implied_scale(file.options))
            layers[Source.EARLIER] = self.layer(Source.EARLIER).without(*_OF_ONE_ASSAY)
            layers[Source.STORED] = _rest_of(stored)
            layers[Source.FILE] = _rest_of(file) if is_old_file else file
        models = _models(self.layer(Source.DESIGN))
        if differ(scale, stated_scale(models)) and not self.is_given("model"):
            layers[Source.FIRST_ASSAY] = Routine(models)
        found = Settings(layers)
        if differ(scale, before) and scale in OPTIONS["scale"].choices and not found.source("scale"):
            return found.changed(Source.EARLIER, scale=scale)  # so that the next round knows it
        return found

    @property
    def new_in_file(self) -> Mapping[str, Any]:
        """The given assay file's options, unless it says nothing of the readings that the stored one does not."""
        file, stored = self.layer(Source.FILE).options, self.layer(Source.STORED).options
        is_new = any(split_key(key)[0] in _OF_ONE_ASSAY and value != stored.get(key) for key, value in file.items())
        return file if is_new else {}

    @property
    def files(self) -> Routine:
        """The given assay file and the stored one, as one."""
        given, stored = self.layer(Source.FILE), self.layer(Source.STORED)
        if not (given.name or given.options):
            return stored
        in_force = self.only(Source.FILE, Source.STORED).in_force()
        name = given.name
        if in_force.keys() - given.options.keys():
            name = stored.name if given.name in stored.name.split(" over ") else f"{given.name} over {stored.name}"
        options = {key: in_force[key] for key in (*stored.options, *given.options) if key in in_force}
        return replace(given, options=options, name=name)

    @property
    def routine(self) -> Routine:
        """The assay files as the run's later rounds are to have them.

        A reader, plate or volume that overruled the file takes its place. Any other overruled value is left out, as the
        design then has its own; but for those that a round inherits, which `for_next_round` takes care of.
        """
        routine = self.files
        of_targets = {key: spec for key, spec in self.layer(Source.FIRST_ASSAY).options.items() if key != "model"}
        routine = replace(routine, options={**routine.options, **of_targets})  # the design holds no model but its own
        for name, value in self.layer(Source.GIVEN).options.items():
            option = OPTIONS[name]
            if option.stage in _HOLD_FOR_THE_RUN:
                routine = routine.amended({name: value})
            elif value != routine.options.get(name) and (value == "" or not option.inherited):
                routine = routine.without(name)
        return routine


def _models(layer: Routine) -> dict[str, Any]:
    return {key: value for key, value in layer.options.items() if split_key(key)[0] == "model"}


def _rest_of(routine: Routine) -> Routine:
    """What holds of an assay file in a round of another assay, under a name that says so."""
    rest = routine.without(*_OF_ONE_ASSAY)
    if rest == routine:
        return routine
    return replace(rest, name=" over ".join(_REST + name.removeprefix(_REST) for name in routine.name.split(" over ")))


def _for_later_round(settings: Settings, run: Run) -> Settings:
    """A flag or a given assay file that is for another scale changes the assay. A slip in --cutoff does not."""
    given, file, before = settings.layer(Source.GIVEN).options, settings.new_in_file, scale_so_far(run)
    if not before and has_ct_limits(run.design.routine.options) and has_small_limits({**file, **given}):
        before = "ct"
    return settings.on_scale(stated_scale(given) or implied_scale(file) or before, before)


def for_next_round(used: Settings, earlier: Mapping[str, Any]) -> dict[str, Any]:
    """The options that a later round inherits: those that this one used, and else those that it inherited itself."""
    both = Settings({Source.GIVEN: Routine(used.in_force()), Source.EARLIER: Routine(earlier)}).in_force()
    return {key: value for key, value in both.items() if OPTIONS[split_key(key)[0]].inherited and value != ""}


def _given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The options among a function's arguments that the caller stated, checked."""
    given = {}
    for name, value in keywords.items():
        if name not in OPTIONS or value is None or isinstance(value, DefaultText | DefaultNumber):
            continue
        if not isinstance(value, Sized) or len(value):
            given[name] = OPTIONS[name].checked(value)
        elif OPTIONS[name].can_be_off:
            given[name] = ""
    return given


def settings_for(keywords: Mapping[str, Any], of: Run | Design | None = None) -> Settings:
    """The settings of a call with these arguments, among which may be `assay`, for a run or a design."""
    given = _given(keywords)
    layers = {Source.FILE: read_routine(given.pop("assay", None)), Source.GIVEN: Routine(given)}
    if isinstance(of, Run):
        layers[Source.EARLIER] = Routine(of.settings, "the round before")
    if design := of.design if isinstance(of, Run) else of:
        own = {"model": design.model, "noise": design.noise, "prevalence": design.prevalence}
        of_targets = {key: value for key, value in design.routine.options.items() if split_key(key)[0] in own}
        layers[Source.DESIGN] = Routine(of_targets | own | design.protocol.stated)
        layers[Source.STORED] = design.routine
    return _for_later_round(Settings(layers), of) if isinstance(of, Run) and of.earlier else Settings(layers)
