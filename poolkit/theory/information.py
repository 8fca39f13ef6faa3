"""Mutual information and the numbers of tests that follow from it, computed from a likelihood.

A likelihood that depends on the pool's size is taken at `pool_size` for every p, or at m if that is larger.
"""

import math
from collections.abc import Callable

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.errors import require, require_share, require_whole
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.plugin_names import DEFAULT_MODEL, NO_NOISE
from poolkit.registry.assay import make_assay

MOST_POSITIVES = 200
MOST_FOR_THRESHOLDS = 60
_GRID = np.concatenate([np.geomspace(1e-3, 0.02, 12, endpoint=False), np.linspace(0.02, 0.5, 49)])
_BOTH_HALVES = np.concatenate([_GRID, 1 - _GRID[-2::-1]])


def binomial(n: int, p: Array) -> Array:
    """The Binomial(n, p) probabilities of 0 to n: a row for each p."""
    k = np.arange(n + 1)
    ways = np.concatenate([[0.0], np.cumsum(np.log((n - k[:-1]) / k[1:]))])
    return np.asarray(np.exp(ways + np.outer(np.log(p), k) + np.outer(np.log1p(-p), n - k)))


def entropy(probabilities: Array) -> Array:
    """In bits, over the last axis."""
    return np.asarray(-(probabilities * np.log2(np.maximum(probabilities, 1e-300))).sum(axis=-1))


def entropy_limit(samples: int, prevalence: float, outcomes: int) -> float:
    """The fewest tests that could, on average, tell the positives."""
    return samples * float(entropy(np.array([prevalence, 1 - prevalence]))) / math.log2(outcomes)


def _information(tables: Array, p: Array) -> Array:
    """I = H(y | X_D2) - H(y | X_D), by i, p and model. `tables` is by count of positives, model and outcome."""
    m = len(tables) - 1
    given_all = binomial(m, p) @ entropy(tables)
    share = p[:, None, None, None]
    given_rest = np.broadcast_to(tables, (len(p), *tables.shape))
    rows = []
    for i in range(1, m + 1):
        given_rest = (1 - share) * given_rest[:, :-1] + share * given_rest[:, 1:]  # one more positive averaged out
        rows.append(np.einsum("pk,pkm->pm", binomial(m - i, p), entropy(given_rest)) - given_all)
    return np.maximum(rows, 0.0)


def _alpha(tables: Array, p: Array) -> Array:
    return np.asarray((_information(tables, p) / np.arange(1, len(tables))[:, None, None]).min(axis=0))


def _table(m: int, model: ModelSpec, noise: NoiseSpec, pool_size: int) -> Array:
    require_whole(m, "positives", 1, MOST_POSITIVES)
    require_whole(pool_size, "pool_size", 1)
    return make_assay(model, noise).noisy.table(max(pool_size, m), m, m)[:, None, :]


def _best_p(table: Array, grid: Array = _BOTH_HALVES) -> float:
    """Zoom in on the best point of a grid; of equal peaks, the first. Alpha has corners, so slopes would mislead."""
    for _ in range(9):
        values = _alpha(table, grid)[:, 0]
        best = int(np.argmax(values >= values.max() * (1 - 1e-13)))
        peak = float(grid[best])
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 13)
    return peak


def mutual_information(
    m: int, i: int, p: float, *, model: ModelSpec = DEFAULT_MODEL, noise: NoiseSpec = NO_NOISE, pool_size: int = 32
) -> float:
    """I(X_D1; X_D2, y), of which Propositions 1 to 3 are special cases.

    Parameters:
        m: The number of positives.
        i: How many of them D1 holds.
        p: The chance that a sample joins a pool.
        model: The outcome model.
        noise: Its noise.
        pool_size: The size at which a likelihood that depends on it is taken.

    Returns:
        Bits.

    Example:
        >>> from poolkit import theory
        >>> round(theory.mutual_information(1, 1, 0.5), 3)
        1.0
    """
    require_share(p, "p")
    require(1 <= i <= m, f"i must be from 1 to m = {m}, not {i}.")
    return float(_information(_table(m, model, noise, pool_size), np.array([p]))[i - 1, 0, 0])


def alpha(
    m: int,
    p: float | None = None,
    *,
    model: ModelSpec = DEFAULT_MODEL,
    noise: NoiseSpec = NO_NOISE,
    pool_size: int = 32,
) -> float:
    """The least information for each positive, I / i (equation 6).

    Parameters:
        m: The number of positives.
        p: The chance that a sample joins a pool. Default: the best, which gives the paper's alpha(m).
        model: The outcome model.
        noise: Its noise.
        pool_size: The size at which a likelihood that depends on it is taken.

    Returns:
        alpha(m, p), in bits.

    Example:
        >>> from poolkit import theory
        >>> round(theory.alpha(2, model="sgt"), 3)
        0.75
    """
    table = _table(m, model, noise, pool_size)
    p = _best_p(table) if p is None else p
    require_share(p, "p")
    return float(_alpha(table, np.array([p]))[0, 0])


def best_p(m: int, *, model: ModelSpec = DEFAULT_MODEL, noise: NoiseSpec = NO_NOISE, pool_size: int = 32) -> float:
    """The chance of joining a pool that maximises alpha(m, p).

    Parameters:
        m: The number of positives.
        model: The outcome model.
        noise: Its noise.
        pool_size: The size at which a likelihood that depends on it is taken.

    Returns:
        That p; of a mirror pair, the smaller.

    Example:
        >>> from poolkit import theory
        >>> round(theory.best_p(2, model="sgt"), 3)
        0.5
    """
    return _best_p(_table(m, model, noise, pool_size))


def _log_choose(n: int, k: int) -> float:
    return sum(math.log2((n - j) / (j + 1)) for j in range(k)) if k <= n else -math.inf


def _tests(bits: Callable[[int], float], samples: int, table: Array, p: float | None) -> float:
    m = len(table) - 1
    require_whole(samples, "samples", m + 1)
    p = _best_p(table) if p is None else p
    require_share(p, "p")
    information = _information(table, np.array([p]))[:, 0, 0]
    return max(bits(i) / float(each) if each > 1e-15 else math.inf for i, each in enumerate(information, start=1))


def sufficient_tests(
    samples: int,
    m: int,
    p: float | None = None,
    *,
    model: ModelSpec = DEFAULT_MODEL,
    noise: NoiseSpec = NO_NOISE,
    pool_size: int = 32,
) -> float:
    """Equation 2: more random pools than this make errors vanish as N grows.

    Parameters:
        samples: The paper's N.
        m: The number of positives.
        p: The chance that a sample joins a pool. Default: the best.
        model: The outcome model.
        noise: Its noise.
        pool_size: The size at which a likelihood that depends on it is taken.

    Returns:
        The number of pools.

    Example:
        >>> from poolkit import theory
        >>> round(theory.sufficient_tests(1025, 1))
        10
    """
    table = _table(m, model, noise, pool_size)
    return _tests(lambda i: _log_choose(samples - m, i) + _log_choose(m, i), samples, table, p)


def necessary_tests(
    samples: int,
    m: int,
    p: float | None = None,
    *,
    model: ModelSpec = DEFAULT_MODEL,
    noise: NoiseSpec = NO_NOISE,
    pool_size: int = 32,
) -> float:
    """Equation 3: fewer random pools than this cannot make errors vanish.

    Parameters:
        samples: The paper's N.
        m: The number of positives.
        p: The chance that a sample joins a pool. Default: the best.
        model: The outcome model.
        noise: Its noise.
        pool_size: The size at which a likelihood that depends on it is taken.

    Returns:
        The number of pools.

    Example:
        >>> from poolkit import theory
        >>> round(theory.necessary_tests(1024, 1))
        10
    """
    return _tests(lambda i: _log_choose(samples - m + i, i), samples, _table(m, model, noise, pool_size), p)


def best_thresholds(m: int) -> tuple[float, tuple[tuple[float, int, int], ...]]:
    """A row of Table 1: the best thresholds for GGT.

    Parameters:
        m: The number of positives.

    Returns:
        alpha_G(m), and each (p, eta1, eta2) that reaches it: a mirror pair, or one that is its own mirror.

    Example:
        >>> from poolkit import theory
        >>> round(theory.best_thresholds(2)[0], 3)
        0.75
    """
    require_whole(m, "positives", 1, MOST_FOR_THRESHOLDS)
    low, high = np.triu_indices(m)
    counts = np.arange(m + 1)[:, None]
    thresholds_passed = (counts > low).astype(int) + (counts > high)
    tables = np.eye(3)[thresholds_passed]
    coarse = _alpha(tables, _GRID).max(axis=0)

    def refined(pair: int) -> tuple[float, float, int, int]:
        p = _best_p(tables[:, [pair]], _GRID)
        return float(_alpha(tables[:, [pair]], np.array([p]))[0, 0]), p, int(low[pair]), int(high[pair])

    value, p, eta1, eta2 = max(refined(pair) for pair in np.argsort(-coarse)[:5])
    if abs(p - 0.5) < 1e-5 and eta1 == m - 1 - eta2:
        return value, ((0.5, eta1, eta2),)
    return value, ((p, eta1, eta2), (1 - p, m - 1 - eta2, m - 1 - eta1))
