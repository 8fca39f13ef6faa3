"""An assay: a model with its noise, and what its likelihood says about it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.errors import PluginError
from poolkit.core.models import ModelSpec, Noise, NoiseSpec, OutcomeModel, QuantitativeModel
from poolkit.core.plugin_names import DEFAULT_MODEL, DEFAULT_NOISE, NO_NOISE
from poolkit.registry.catalogue import blaming, describe, info_of
from poolkit.registry.specs import resolve, spec_of

_PROBED_SIZES = (1, 2, 3, 5, 8, 32)
_PROBED_POSITIVES = 64
_MOST_CACHED = 64


class _Detection(OutcomeModel):
    """A quantitative assay seen as yes or no. Noise acts on this."""

    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        return (0.0, 1.0) if positives else (1.0, 0.0)


class Likelihood(OutcomeModel):
    """A model, with or without a noise around it, whose answers are checked and remembered."""

    def __init__(self, model: OutcomeModel, noise: Noise | None = None) -> None:
        self._model = model
        self._noise = noise
        self._known: dict[tuple[int, int, int], tuple[float, ...]] = {}
        self._tables: dict[tuple[int, int, int], Array] = {}
        with blaming(model):
            self.outcomes = tuple(model.outcomes)
            if len({word.casefold() for word in self.outcomes}) < max(2, len(self.outcomes)):
                raise PluginError(f"{describe(model)} needs two or more outcomes, each with its own name.")

    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        key = int(positives), int(size), int(total)
        if key not in self._known:
            with blaming(self._noise or self._model):
                answer = self._noise.likelihood(self._model, *key) if self._noise else self._model.likelihood(*key)
                row = tuple(float(value) for value in answer)
            if not (len(row) == len(self.outcomes) and min(row) > -1e-12 and abs(sum(row) - 1) < 1e-6):
                raise PluginError(
                    f"{describe(self._noise or self._model)} gave {row} for {positives} positives in a pool of {size}; "
                    f"it must give {len(self.outcomes)} probabilities that sum to 1."
                )
            self._known[key] = tuple(max(value, 0.0) for value in row)
        return self._known[key]

    def table(self, size: int, total: int | None, most: int) -> Array:
        """Probabilities by count of positives (0 to `most`) and outcome. Counts that cannot occur repeat the last.

        A total of None stands for any total, which suits models that ignore it.
        """
        key = size, -1 if total is None else total, most
        if key not in self._tables:
            last = min(size, most, most if total is None else total)
            rows = [self.likelihood(k, size, k if total is None else total) for k in range(last + 1)]
            self._tables[key] = np.array([rows[min(k, last)] for k in range(most + 1)])
        return self._tables[key]

    def usual(self, size: int, total: int | None, most: int) -> Array:
        """The most likely outcome by count of positives. Guarantees are about these."""
        return np.asarray(self.table(size, total, most).argmax(axis=1))

    @cached_property
    def uses_total(self) -> bool:
        """Whether positives outside a pool change its outcome."""
        return any(
            self.likelihood(k, size, k) != self.likelihood(k, size, k + more)
            for size in _PROBED_SIZES
            for k in range(min(size, 4) + 1)
            for more in (1, 2, 3, 10, 100)
        )

    @cached_property
    def uses_size(self) -> bool:
        """Whether the negatives in a pool change its outcome."""
        return any(
            self.likelihood(k, size, k + 1) != self.likelihood(k, 1000, k + 1)
            for size in _PROBED_SIZES
            for k in range(min(size, 4) + 1)
        )

    @cached_property
    def has_errors(self) -> bool:
        """Whether the same pool can read in more than one way."""
        return any(
            max(self.likelihood(k, size, k + more)) < 1 - 1e-9
            for size in _PROBED_SIZES
            for k in range(min(size, 8) + 1)
            for more in (0, 1)
        )

    @cached_property
    def least(self) -> int:
        """The fewest positives in a pool that read differently from none."""
        for k in range(1, _PROBED_POSITIVES):
            if any(np.argmax(self.likelihood(k, n, k)) != np.argmax(self.likelihood(0, n, 0)) for n in (k, k + 7)):
                return k
        return 1


_tables: dict[tuple[object, ...], Likelihood] = {}


@dataclass(frozen=True)
class Assay:
    """A model and its noise, ready to use."""

    clean: Likelihood
    noisy: Likelihood
    quantitative: QuantitativeModel | None
    model: ModelSpec
    """The model's full spec, or the object where it has none."""
    noise: tuple[str | Noise, ...]
    """Likewise for the noise that was stated; empty if the default applies."""
    noise_text: str

    @property
    def outcomes(self) -> tuple[str, ...]:
        return self.clean.outcomes

    @property
    def model_text(self) -> str:
        return _text(self.model)

    @cached_property
    def loads(self) -> tuple[Array, Array]:
        """The loads of a positive sample, and the probability of each. A model of outcomes has just one."""
        if not self.quantitative:
            return np.ones(1), np.ones(1)
        with blaming(self.quantitative):
            loads, prior = self.quantitative.loads()
        return np.ascontiguousarray(loads, np.float64), np.ascontiguousarray(prior, np.float64)

    def too_dilute(self, load: Array) -> Array:
        """How often a well with each mean load shows nothing, noise apart."""
        if not self.quantitative:
            return np.zeros(np.shape(load))
        with blaming(self.quantitative):
            return np.asarray(self.quantitative.density(None, load))

    def silence(self, size: int, positives: int = 1, *, noise: bool = True) -> Array:
        """For each load: how often a pool with these positives shows nothing, relative to a pool with none."""
        model = self.noisy if noise else self.clean
        silent = model.likelihood(positives, size, positives)[0]
        missed = silent + (1 - silent) * self.too_dilute(self.loads[0] * positives / size)
        return np.asarray(missed / max(model.likelihood(0, size, 0)[0], 1e-300))

    def sees(self, size: int, positives: int = 1, *, noise: bool = True) -> bool:
        """Whether a pool of this size usually shows that it holds these positives."""
        return bool(self.silence(size, positives, noise=noise) @ self.loads[1] < 0.5)

    def largest_pool(self, limit: int) -> int:
        """The largest pool, up to `limit`, that still shows as few positives as the assay can see at all."""
        least = self.clean.least
        if limit <= least or self.sees(limit, least) or not self.sees(least, least):
            return limit
        sizes = range(least, limit + 1)
        return sizes[bisect_left(sizes, True, key=lambda size: not self.sees(size, least)) - 1]


def _text(spec: object) -> str:
    return spec if isinstance(spec, str) else type(spec).__name__


def _key(plugin: object) -> object:
    """What identifies a plugin's likelihood: its class and spec, unless a file's content matters too."""
    info, spec = info_of(plugin), spec_of(plugin)
    if info is None or spec is None or any(p.type == "path" and getattr(plugin, p.name) for p in info.parameters):
        return None
    return info.factory, spec


def _remembered(key: tuple[object, ...], model: OutcomeModel, noise: Noise | None = None) -> Likelihood:
    """Share a likelihood's tables between calls, when specs alone describe it."""
    if None in key:
        return Likelihood(model, noise)
    if len(_tables) > _MOST_CACHED:
        _tables.clear()
    return _tables.setdefault(key, Likelihood(model, noise))


def assay_without_noise(model: ModelSpec = DEFAULT_MODEL) -> Assay:
    """Resolve a model, with not even the default noise around it."""
    return _with_noises(model, [])


def make_assay(model: ModelSpec = DEFAULT_MODEL, noise: NoiseSpec | None = None) -> Assay:
    """Resolve a model and wrap it in each noise, in order. If none is stated, the default noise applies."""
    stated = [noise] if isinstance(noise, str | Noise) else list(noise or ())
    return _with_noises(model, stated) if stated else replace(_with_noises(model, [DEFAULT_NOISE]), noise=())


def _with_noises(model: ModelSpec, noises: Sequence[str | Noise]) -> Assay:
    plugin = resolve("model", model)
    quantitative = plugin if isinstance(plugin, QuantitativeModel) else None
    model_spec = spec_of(plugin, model) or plugin
    noise_specs = []
    key = [_key(plugin)]
    clean = noisy = _remembered(tuple(key), _Detection() if quantitative else plugin)
    for spec in noises:
        layer = resolve("noise", spec)
        noise_specs.append(spec_of(layer, spec) or layer)
        key.append(_key(layer))
        noisy = _remembered(tuple(key), noisy, layer)
    text = ", then ".join(map(_text, noise_specs)) or NO_NOISE
    return Assay(clean, noisy, quantitative, model_spec, tuple(noise_specs), text)
