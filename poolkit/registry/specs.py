"""Specs, `name` or `name:key=value,key=value`, to plugin objects and back."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from poolkit.core.errors import PluginError, PoolkitError
from poolkit.core.text.words import listing, shorten
from poolkit.registry.catalogue import KINDS, PluginInfo, catalogue, info_of, list_plugins
from poolkit.registry.parameters import Parameter, format_value, parse_value
from poolkit.registry.portable import plugin_folder

_NEXT_KEY = re.compile(r",(?=\s*[A-Za-z_][\w-]*\s*=)")


class ForeignSpec(str):
    """A spec from a workbook or a browser. It must never make poolkit open a path.

    `needs` is what to tell the user if its plugin is missing.
    """

    needs: str = ""


def find(kind: str, spec: str) -> PluginInfo:
    """The registration that a spec names."""
    name = spec.partition(":")[0].strip()
    if info := catalogue().plugins.get((kind, name.lower())):
        return info
    known = listing([info.name for info in list_plugins(kind)], most=40)
    if isinstance(spec, ForeignSpec) and spec.needs:
        cause = spec.needs
    else:
        cause = f'There is no {kind} plugin "{shorten(name)}".'
    if folder := plugin_folder():
        way_out = f"Put its .py file into {folder}, and start poolkit again."
    else:
        way_out = "Install its package or load it with --plugin FILE."
    raise PluginError(f"{cause} {way_out} Installed: {known}.", kind)


def _parameter(info: PluginInfo, key: str) -> Parameter:
    known = {parameter.name: parameter for parameter in info.parameters}
    if key not in known:
        raise ValueError(f'it has no parameter "{shorten(key)}"; it takes {listing(known, most=20) or "none"}')
    return known[key]


def usual_value(info: PluginInfo, key: str, given: object) -> object:
    """A routine's value for a parameter, as its type. Routines travel in workbooks, so none may name a file."""
    parameter = _parameter(info, key)
    if parameter.type == "path":
        raise ValueError(f"{key} names a file, which an assay file cannot do here; give it in the spec")
    return parse_value(parameter, given)


def _arguments(info: PluginInfo, spec: str) -> dict[str, str]:
    texts: dict[str, str] = {}
    for pair in filter(str.strip, _NEXT_KEY.split(spec.partition(":")[2])):
        key, equals, text = pair.partition("=")
        key = key.strip().replace("-", "_")
        if not equals:
            raise ValueError(f'"{shorten(pair)}" is not key=value')
        if _parameter(info, key).name in texts:
            raise ValueError(f"{key} is given twice")
        texts[key] = text.strip()
    return texts


def _values(info: PluginInfo, spec: str, usual: Mapping[str, object]) -> dict[str, object]:
    """A spec's arguments and the usual ones that it leaves open, each as its parameter's type."""
    texts = _arguments(info, spec)
    values = {key: usual_value(info, key, given) for key, given in usual.items() if key not in texts}
    for parameter in info.parameters:
        if parameter.name in texts:
            if parameter.type == "path" and isinstance(spec, ForeignSpec):
                raise ValueError(f"{parameter.name} names a file, which only the command line and Python may do")
            values[parameter.name] = parse_value(parameter, texts[parameter.name])
        elif parameter.required and parameter.name not in values:
            raise ValueError(f"it needs {parameter.name}=...")
    return values


def anchored(kind: str, spec: str, folder: Path) -> str:
    """A spec whose relative paths start from a folder."""
    info = find(kind, spec)
    try:
        texts = _arguments(info, spec)
    except ValueError:
        return spec  # `resolve` says what is wrong with it
    paths = {
        each.name: folder / texts[each.name] for each in info.parameters if each.type == "path" and each.name in texts
    }
    if not paths:
        return spec
    return f"{info.name}:" + ",".join(f"{key}={paths.get(key, text)}" for key, text in texts.items())


def resolve(kind: str, spec: object, usual: Mapping[str, object] | None = None) -> Any:
    """The plugin object for a spec, whose keys overrule the `usual` ones. A plugin object is handed back as it is."""
    if isinstance(spec, KINDS[kind]):
        return spec
    if not isinstance(spec, str):
        raise PoolkitError(f"The {kind} must be a spec or a plugin object, not {shorten(repr(spec))}.", kind)
    info = find(kind, spec)
    try:
        return info.factory(**_values(info, spec, usual or {}))
    except ValueError as error:
        raise PoolkitError(f'The {kind} "{shorten(spec)}": {str(error).rstrip(".")}.', kind) from error
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PluginError(f'The {kind} "{info.name}" of package {info.package} failed: {cause}', kind) from error


def spec_of(plugin: object, given: object = None) -> str | None:
    """The full spec that makes this plugin object again, defaults spelled out.

    Where the object does not keep its arguments, or is not registered, this is `given` if that was a spec.
    """
    info = info_of(plugin)
    if info is None or not all(hasattr(plugin, parameter.name) for parameter in info.parameters):
        return given if isinstance(given, str) else None
    values = {parameter.name: getattr(plugin, parameter.name) for parameter in info.parameters}
    pairs = [f"{key}={format_value(value)}" for key, value in values.items() if value is not None]
    return f"{info.name}:{','.join(pairs)}" if pairs else info.name
