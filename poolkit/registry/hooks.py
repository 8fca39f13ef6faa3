"""The hooks. Each is handed `register`, to be called as `register("name", PluginClass)`."""

from collections.abc import Callable

import pluggy

hookspec = pluggy.HookspecMarker("poolkit")
hookimpl = pluggy.HookimplMarker("poolkit")
Register = Callable[[str, type], None]


@hookspec
def register_models(register: Register) -> None:
    """Register subclasses of OutcomeModel or QuantitativeModel."""


@hookspec
def register_noises(register: Register) -> None:
    """Register subclasses of Noise."""


@hookspec
def register_constructions(register: Register) -> None:
    """Register subclasses of Construction."""


@hookspec
def register_readers(register: Register) -> None:
    """Register subclasses of Reader."""


@hookspec
def register_exporters(register: Register) -> None:
    """Register subclasses of Exporter."""


@hookspec
def register_writers(register: Register) -> None:
    """Register subclasses of Writer."""
