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
from poolkit.settings.option import Stage
from poolkit.settings.options import OPTIONS

_HOLD_FOR_THE_RUN = (Stage.READING, Stage.BENCH, Stage.LAYOUT)


class Source(IntEnum):
    """Where a value can come from, strongest first."""

    GIVEN = 1
    """A keyword, a flag or a field of the page."""

    FILE = 2
    """The assay file that was given with them."""

    EARLIER = 3
    """What the rounds before were decoded with."""

    DESIGN = 4
    """The model, noise, prevalence and protocol that the design has."""

    STORED = 5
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
        for name, value in self.layer(Source.GIVEN).options.items():
            option = OPTIONS[name]
            if option.stage in _HOLD_FOR_THE_RUN:
                routine = routine.amended({name: value})
            elif value != routine.options.get(name) and (value == "" or not option.inherited):
                routine = routine.without(name)
        return routine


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
    return Settings(layers)
