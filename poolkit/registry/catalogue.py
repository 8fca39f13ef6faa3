"""The plugins that are installed, each loaded so that its failure harms no other."""

import hashlib
import inspect
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

import pluggy

from poolkit.core.constructions import Construction
from poolkit.core.errors import PluginError, PoolkitError, require, unreadable
from poolkit.core.formats import Exporter, Reader
from poolkit.core.models import Noise, OutcomeModel, QuantitativeModel
from poolkit.core.text.words import listing
from poolkit.core.writers import Writer
from poolkit.registry import hooks
from poolkit.registry.parameters import Parameter, parameters_of
from poolkit.registry.portable import plugin_folder

KINDS: dict[str, tuple[type, ...]] = {
    "model": (OutcomeModel, QuantitativeModel),
    "noise": (Noise,),
    "construction": (Construction,),
    "reader": (Reader,),
    "exporter": (Exporter,),
    "writer": (Writer,),
}
PLUGIN_NAME = re.compile(r"[a-z][a-z0-9]*([_-][a-z0-9]+)*", re.IGNORECASE)
OWN_PACKAGE = "poolkit"


@dataclass(frozen=True)
class PluginInfo:
    """A registered plugin."""

    kind: str
    name: str
    package: str
    help: str
    parameters: tuple[Parameter, ...]
    factory: type = field(repr=False)


@dataclass(frozen=True)
class _LoadedFile:
    """A plugin file as it was when it was run, and what it added to the catalogue."""

    source: bytes
    plugins: Collection[tuple[str, str]] = ()
    problems: Collection[str] = ()


class Catalogue:
    """Plugins by kind and name, and what went wrong with those that are not there."""

    def __init__(self) -> None:
        self.plugins: dict[tuple[str, str], PluginInfo] = {}
        self.problems: list[str] = []
        self.files: dict[Path, _LoadedFile] = {}

    def add(self, module: object, package: str) -> None:
        """Call a module's hooks. A manager of its own keeps one module's failure from stopping the rest."""
        manager = pluggy.PluginManager("poolkit")
        manager.add_hookspecs(hooks)
        manager.register(module)
        manager.check_pending()
        for kind in KINDS:
            getattr(manager.hook, f"register_{kind}s")(register=partial(self._register, kind, package))

    def add_file(self, file: Path, source: bytes) -> None:
        """Register the plugins in a file's source, in place of an earlier version's. A failure changes nothing."""
        path = file.resolve()
        earlier = self.files.get(path, _LoadedFile(b""))
        if earlier.plugins and earlier.source == source:
            return
        others = {key: info for key, info in self.plugins.items() if key not in earlier.plugins}
        trial = Catalogue()
        trial.plugins.update(others)
        module = ModuleType(f"poolkit_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        try:
            # Not imported: Python's cached bytecode misses an edit that keeps the length and is made within a second.
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
            trial.add(module, file.name)
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"{file}: the plugin failed to load: {type(error).__name__}: {error}", "plugin"
            ) from error
        added = trial.plugins.keys() - others.keys()
        if not added:
            cause = " ".join(trial.problems) or "It needs a function such as register_models, marked @hookimpl."
            raise PluginError(f"{file}: no plugin was registered. {cause}", "plugin")
        self.plugins = trial.plugins
        self.problems = [each for each in self.problems if each not in earlier.problems] + trial.problems
        self.files[path] = _LoadedFile(source, added, trial.problems)

    def _register(self, kind: str, package: str, name: str, factory: type) -> None:
        if not PLUGIN_NAME.fullmatch(name):
            fault = "is left out: a name holds letters, digits, - and _, and starts with a letter"
        elif not (inspect.isclass(factory) and issubclass(factory, KINDS[kind])):
            fault = f"is left out: it is not a subclass of {listing([b.__name__ for b in KINDS[kind]], last='or')}"
        elif inspect.isabstract(factory):
            fault = f"is left out: it lacks {listing(sorted(vars(factory)['__abstractmethods__']))}"
        elif holder := self.plugins.get((kind, name.lower())):
            if holder.factory is factory:
                return
            fault = f"is left out: its name clashes with the one in package {holder.package}"
        else:
            summary = " ".join((factory.__doc__ or "").split("\n\n")[0].split())
            self.plugins[kind, name.lower()] = PluginInfo(kind, name, package, summary, parameters_of(factory), factory)
            return
        self.problems.append(f'The {kind} "{name}" of package {package} {fault}.')


def _source_of(file: Path) -> bytes:
    if file.suffix != ".py" or not file.is_file():
        raise PluginError(f"{file}: there is no such Python file.", "plugin")
    try:
        return file.read_bytes()
    except OSError as error:
        raise PluginError(unreadable(file, error), "plugin") from None


@cache
def catalogue() -> Catalogue:
    """The process's catalogue. The built-in plugins load first, so that another package cannot take their names."""
    found = Catalogue()
    points = [(point.dist.name if point.dist else point.module, point) for point in entry_points(group="poolkit")]
    for package, point in sorted(points, key=lambda pair: (pair[0] != OWN_PACKAGE, pair[0], pair[1].name)):
        try:
            found.add(point.load(), package)
        except (Exception, SystemExit) as error:
            found.problems.append(f"The plugin package {package} failed to load: {type(error).__name__}: {error}")
    folder = plugin_folder()
    for file in sorted(folder.glob("*.py")) if folder else ():
        try:
            found.add_file(file, _source_of(file))
        except PluginError as error:
            found.problems.append(str(error))
    return found


def require_kind(kind: str) -> None:
    """Check that there are plugins of this kind."""
    require(kind in KINDS, f'There is no plugin kind "{kind}". Choose {listing(KINDS, last="or")}.', "kind")


def list_plugins(kind: str | None = None) -> tuple[PluginInfo, ...]:
    """The registered plugins.

    Parameters:
        kind: "model", "noise", "construction", "reader", "exporter" or "writer". Default: all.

    Returns:
        A record for each, with its `kind`, `name`, `package`, `help` and `parameters`.

    Example:
        >>> import poolkit
        >>> poolkit.list_plugins("model")[0].name
        'agt'
    """
    if kind is not None:
        require_kind(kind)
    plugins = catalogue().plugins.values()
    return tuple(info for each in KINDS for info in plugins if info.kind == each and kind in (None, each))


def plugin_problems() -> tuple[str, ...]:
    """Why installed plugins were left out.

    Returns:
        A sentence for each failed import or clash of names.

    Example:
        >>> import poolkit
        >>> poolkit.plugin_problems()
        ()
    """
    return tuple(catalogue().problems)


def load_plugin(file: str | Path) -> None:
    """Run a Python file and register the plugins in it. Loading an edited file again replaces its plugins.

    Parameters:
        file: The path of the file.

    Example:
        >>> import poolkit
        >>> source = next(path for path in poolkit.new_plugin("mine", "model") if path.suffix == ".py")
        >>> poolkit.load_plugin(source)
    """
    catalogue().add_file(Path(file), _source_of(Path(file)))


def plugin_sources() -> dict[Path, bytes]:
    """Each plugin file as it was loaded, so that another process can load the same even if it was edited since."""
    return {path: loaded.source for path, loaded in catalogue().files.items()}


def info_of(plugin: object) -> PluginInfo | None:
    """The registration of a plugin object's class, if it has one."""
    return next((info for info in catalogue().plugins.values() if info.factory is type(plugin)), None)


def describe(plugin: object) -> str:
    """A plugin as an error names it."""
    info = info_of(plugin)
    return f'The {info.kind} "{info.name}" of package {info.package}' if info else f"The plugin {type(plugin).__name__}"


@contextmanager
def blaming(plugin: object) -> Iterator[None]:
    """Turn whatever a plugin raises into an error that names it and its package."""
    try:
        yield
    except PoolkitError:
        raise
    except Exception as error:
        raise PluginError(f"{describe(plugin)} failed: {type(error).__name__}: {error}") from error
