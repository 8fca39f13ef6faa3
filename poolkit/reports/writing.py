"""Final calls in a LIMS's format: choosing the writer, and running it."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from poolkit.core.errors import PluginError, require
from poolkit.core.routine import Routine
from poolkit.core.text.words import distinct, listing
from poolkit.core.writers import Call, Writer
from poolkit.registry.catalogue import OWN_PACKAGE, PluginInfo, blaming, describe, list_plugins
from poolkit.registry.specs import find, resolve


class Written(NamedTuple):
    """A file's content, and what the user should know before sending it."""

    content: bytes
    warnings: tuple[str, ...] = ()


def suffix_of(writer: Writer | PluginInfo) -> str:
    """How the names of a writer's files end, in lower case."""
    return str(getattr(writer.factory if isinstance(writer, PluginInfo) else writer, "suffix", "")).lower()


def writer_suffixes() -> list[str]:
    """The suffixes that choose a writer."""
    return distinct(filter(None, map(suffix_of, list_plugins("writer"))))


def named_writer(spec: str | None, name: str) -> PluginInfo:
    """The writer that a spec names, or else the one for a file of this name. There, a built-in one goes first."""
    if spec:
        return find("writer", spec)
    suffix = PurePath(name).suffix.lower()
    fitting = [info for info in list_plugins("writer") if suffix and suffix_of(info) == suffix]
    fitting = [info for info in fitting if info.package == OWN_PACKAGE] or fitting
    known = listing(writer_suffixes(), last="or")
    require(
        fitting, f"{name}: a name that chooses a writer ends in {known}. For another, give --format SPEC.", "format"
    )
    names = listing(info.name for info in fitting)
    require(len(fitting) == 1, f"{name}: the writers {names} write {suffix}. Choose with --format SPEC.", "format")
    return fitting[0]


def choose_writer(spec: str | Writer | None, name: str, routine: Routine) -> Writer:
    """The `named_writer`, with the routine's parameters where the spec has none. A Writer is handed back as it is."""
    usual = {}
    if spec is None or isinstance(spec, str):
        info = named_writer(spec, name)
        spec, usual = spec or info.name, routine.for_writer(info.name)
    writer: Writer = resolve("writer", spec, usual)
    return writer


def write_calls(calls: Sequence[Call], spec: str | Writer | None, name: str, routine: Routine) -> Written:
    """The file that is to have this name. Nothing is put on the disk."""
    writer = choose_writer(spec, name, routine)
    with blaming(writer):
        content: object = writer.write(list(calls))
        if not isinstance(content, str | bytes):
            raise PluginError(f"{describe(writer)} failed: write gave {type(content).__name__}, not text or bytes.")
        notes = writer.warnings_for(list(calls)) or ()
        warnings = (notes,) if isinstance(notes, str) else tuple(map(str, notes))
        return Written(content.encode() if isinstance(content, str) else content, warnings)
