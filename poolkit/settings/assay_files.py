"""Reading an assay file. Whatever is wrong with it is said now, and not days later when its run is decoded."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, TypeAlias

from poolkit.core.cts import are_ct_cutoffs
from poolkit.core.errors import PoolkitError, require, unreadable
from poolkit.core.flags import flag_of
from poolkit.core.models import ModelSpec
from poolkit.core.routine import Routine, split_key, target_key, value_text
from poolkit.core.text.words import count, distinct, listing, same_word, shorten
from poolkit.registry.assay import assay_without_noise
from poolkit.registry.specs import ForeignSpec, anchored, find, resolve, spec_of, usual_value
from poolkit.settings.options import FILE_KEYS, OPTIONS
from poolkit.settings.typed_toml import decoded, line_of, parsed, title_line
from poolkit.settings.values import parameter_key

_MOST_BYTES = 100_000
_SECTIONS = "[targets.NAME], [writers.NAME] and [words]"
_WRITERS = ("writer", "writers")
_OTHER_NAMES = {
    "control": "control_target",
    "threshold": "cutoff",
    "ct": "cutoff",
    "ct_cutoff": "cutoff",
    "instrument": "reader",
    "pool_limit": "max_pool_size",
}
AssayFile: TypeAlias = "str | os.PathLike[str] | IO[bytes] | Routine"


def _known_key(written: str) -> str:
    """A key as poolkit spells it. It may be written as its flag is."""
    key = re.sub(r"[\s-]+", "_", written.strip("- ").lower())
    if key in FILE_KEYS:
        return key
    if key in OPTIONS or key == "samples":
        raise ValueError(f"{key} belongs to one run, not to the routine. Remove the line, and give {flag_of(key)}.")
    nearest = difflib.get_close_matches(key[:60], [*FILE_KEYS, *_OTHER_NAMES], n=1)
    if nearest:
        advice = f"Did you mean {_OTHER_NAMES.get(nearest[0], nearest[0])}?"
    else:
        advice = f"The keys are {listing(FILE_KEYS, len(FILE_KEYS))}."
    raise ValueError(f'there is no key "{shorten(written)}". {advice}')


def _spec(kind: str, written: str, folder: Path | None) -> str:
    """A spec that is known to work. Without a folder it may name no file."""
    spec = ForeignSpec(written) if folder is None else anchored(kind, written, folder)
    plugin = resolve(kind, spec)
    if spec is written or folder is None:
        return spec
    return spec_of(plugin, spec) or spec  # a plugin that has copied its file in no longer names it


def _option(written: str, value: Any, folder: Path | None) -> tuple[str, Any]:
    if written.lower() in _WRITERS:
        if not isinstance(value, dict):
            raise ValueError("a writer's parameters stand in a section [writers.NAME], and --format chooses it.")
        written = "writers"
    elif isinstance(value, dict):
        if written.lower() not in ("word", "words"):
            raise ValueError(f"an assay file has no sections such as [{shorten(written)}], but for {_SECTIONS}.")
        if stray := next((key for key in value if key in FILE_KEYS), None):
            raise ValueError(f"{stray} stands among the words. Move it above the first [...].")
        written = "word"
    key = _known_key(written)
    option = OPTIONS[key]
    try:
        value = option.parse(value[0] if isinstance(value, list) and len(value) == 1 else value)
    except ValueError as error:
        hint = " Did you mean control_target?" if key == "internal_control" and isinstance(value, str) else ""
        raise ValueError(f"{key} {error}.{hint}") from None
    if not option.plugin:
        return key, value
    if isinstance(value, tuple):
        return key, tuple(_spec(option.plugin, each, folder) for each in value)
    return key, _spec(option.plugin, value, folder)


def _lines(keys: dict[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """The target, if any, the key as it is written, and the value of each line."""
    for written, given in keys.items():
        is_targets = written.lower() in ("target", "targets") and isinstance(given, dict)
        if is_targets and all(name.strip() and isinstance(table, dict) for name, table in given.items()):
            yield from ((name, key, value) for name, table in given.items() for key, value in table.items())
        else:
            yield "", written, given


def _key_for(target: str, name: str) -> str:
    if target and not OPTIONS[name].per_target:
        own = listing(each.name for each in OPTIONS.values() if each.per_target)
        raise ValueError(f"{name} is the same for all targets, so move it above the first [...]. A target has {own}.")
    return target_key(name, target.strip()) if target else name


def _writer_faults(tables: Mapping[str, Mapping[str, Any]], text: str) -> Iterator[tuple[int, str]]:
    """The line and the cause of what is wrong under [writers.NAME]."""
    for writer, table in tables.items():
        line = title_line(writer, text)
        try:
            info = find("writer", writer)
            if writer.strip().lower() != info.name.lower():
                raise ValueError(f"write [writers.{info.name}], with its parameters in the lines below")
            for key, given in table.items():
                line = line_of(key, text, writer) or title_line(key, text)
                if key in FILE_KEYS and key not in (each.name for each in info.parameters):
                    raise ValueError(f"{key} is none of its parameters. Move it above the first [...]")
                usual_value(info, parameter_key(key), given)
            line = title_line(writer, text)
            resolve("writer", writer, {parameter_key(key): given for key, given in table.items()})
        except PoolkitError as error:
            yield line, str(error)
        except ValueError as error:
            yield line, f'The writer "{shorten(writer)}": {error}.'


def model_misfits(options: Mapping[str, Any], model: ModelSpec) -> Iterator[tuple[str, str]]:
    """The keys whose values do not suit a model, each with the cause."""
    assay = assay_without_noise(model)
    outcomes = assay.outcomes
    cutoffs, codes, scale = options.get("cutoff"), options.get("codes"), options.get("scale")
    if cutoffs and len(set(cutoffs)) != len(outcomes) - 1:
        needed = count(len(outcomes) - 1, "number")
        yield "cutoff", f"the model has {len(outcomes)} outcomes, so cutoff needs {needed}, not {len(set(cutoffs))}."
    if codes:
        all_named = all(any(same_word(code, outcome) for code in codes) for outcome in outcomes)
        if not all_named or len(codes) != len(outcomes):
            yield "codes", f"codes must name each of {listing(outcomes)} once."
    if scale and assay.quantitative and scale != assay.quantitative.scale:
        yield "scale", f'the model reads {assay.quantitative.scale} values, so scale cannot be "{scale}".'


def _contradictions(options: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The keys that cannot hold together with the others, each with the cause."""
    if "model" in options:
        yield from model_misfits(options, options["model"])
    size, limit = options.get("pool_size", 0), options.get("max_pool_size")
    if limit and size > limit:
        yield "pool_size", f"pool_size {size} is more than max_pool_size {limit}. Correct one of them."
    of_pools = (options["pool_cutoff"],) if "pool_cutoff" in options else ()
    for key, cutoffs in (("cutoff", options.get("cutoff", ())), ("pool_cutoff", of_pools)):
        if options.get("scale") == "ct" and not are_ct_cutoffs(cutoffs):
            yield key, f'{key} {value_text(cutoffs)} is no Ct, and scale is "ct". Correct one of them.'
    if "internal_control" in options and "control_target" not in options:
        yield "internal_control", "internal_control is a range. Name the target that it is for with control_target."
    targets = {name.casefold() for name in options.get("target", ())}
    rule = options.get("rule", "")
    if targets and rule.isdecimal() and int(rule) > len(targets):
        yield "rule", f"rule {rule} needs that many targets, and target names {len(targets)}."
    if options.get("control_target", "").casefold() in targets:
        yield "control_target", "control_target cannot also be a target."
    if 2 * options.get("controls", 0) >= options.get("plate", 96):
        yield "controls", f"{options['controls']} pairs of controls leave no well for a pool."


def _load(source: str | os.PathLike[str] | IO[bytes]) -> tuple[str, bytes, Path | None]:
    """The name, the content and the folder. A stream has no folder."""
    if not isinstance(source, str | os.PathLike):
        require(hasattr(source, "read"), f"An assay file is given by its path, not as {type(source).__name__}.")
        return Path(str(getattr(source, "name", "The assay file"))).name, source.read(_MOST_BYTES + 1), None
    path = Path(source)
    try:
        with path.open("rb") as stream:
            return path.name, stream.read(_MOST_BYTES + 1), path.parent
    except OSError as error:
        message = unreadable(source, error)
        if isinstance(error, FileNotFoundError) and Path(f"{path}.txt").exists():
            message += f" There is {path.name}.txt: Notepad may have added the .txt."
        raise PoolkitError(message) from None


def _routine(name: str, data: bytes, folder: Path | None) -> Routine:
    require(len(data) <= _MOST_BYTES, f"{name}: it is larger than {_MOST_BYTES // 1000} kB, so it is no assay file.")
    text, guessed = decoded(data, name)
    require(text.strip(), f"{name}: the file is empty.")
    options: dict[str, Any] = {}
    lines: dict[str, int] = {}

    def fault(line: int, cause: object) -> PoolkitError:
        return PoolkitError(f"{name}, line {line}: {cause}" if line else f"{name}: {cause}")

    for target, written, given in _lines(parsed(text, name, _known_key)):
        line = line_of(written, text, target)
        try:
            option, value = _option(written, given, folder)
            key = _key_for(target, option)
        except ValueError as error:
            raise fault(line, error) from None
        if key in options:
            raise fault(line, f"{option} is set in line {lines[key]} too. Keep one line.")
        for faulty_line, cause in _writer_faults(given, text) if key == "writers" else ():
            raise fault(faulty_line or line, cause)
        if value != ():  # sections with nothing under them
            options[key], lines[key] = value, line
    for target in distinct(["", *(split_key(key)[1] for key in options)]):
        for key, cause in _contradictions(Routine(options).for_target(target).options):
            raise fault(lines.get(target_key(key, target), lines.get(key, 0)), cause)
    doubtful = [shorten(value_text(value)) for value in options.values() if not value_text(value).isascii()]
    note = f"{name} is not UTF-8 and was read as Windows-1252. If {listing(doubtful)} looks wrong, save it as UTF-8."
    return Routine(options, name, (note,) if guessed and doubtful else ())


def read_routine(source: AssayFile | None) -> Routine:
    """The routine in an assay file; an empty one for None. Its specs may name files only if it is given by its path."""
    if source is None or isinstance(source, Routine):
        return source or Routine()
    try:
        return _routine(*_load(source))
    except PoolkitError as error:
        raise PoolkitError(str(error), "assay") from None
