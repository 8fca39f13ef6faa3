"""Running two independent sets of chains until they agree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from poolkit.core.arrays import Array, Matrix
from poolkit.core.progress import report

MOST_TEMPERED_WELLS = 400
"""With more wells, replicas would hardly ever trade places; one replica is cooled slowly instead."""
_PERIOD = 16
"""A sample that is all but ruled out is visited once in this many sweeps."""
_ACTIVE = 2e-3
_AGREED = 0.03
_DISPUTED = 0.15


@dataclass(frozen=True)
class Sampler:
    """A compiled kernel and its problem."""

    advance: Callable[..., None]
    problem: tuple[Any, ...]
    off: int
    """The state of a negative sample."""
    betas: Array
    sweeps: tuple[int, int]
    """The sweeps of the first batch, and the most in all."""


@dataclass(frozen=True)
class Sampled:
    """What the chains found."""

    probability: Array
    doubtful: Array
    level: Array
    """Mean state while positive, where the kernel tallies it; else NaN."""
    states: list[Array]
    """Each cold chain's last state."""


def _focus(matrix: Matrix, active: Array) -> tuple[Any, ...]:
    chosen = np.flatnonzero(active)
    members = matrix[chosen].tocsc()
    visits = np.concatenate([chosen, np.flatnonzero(~active)])
    return visits, len(chosen), _PERIOD, members.indptr.astype(np.int64), chosen[members.indices]


def _mean(tally: Array, row: int = 0) -> Array:
    return np.asarray(tally[..., row, :] / np.maximum(tally[..., 2, :], 1))


def run_chains(matrix: Matrix, sampler: Sampler) -> Sampled:
    """Double the effort until both sets give the same probabilities. The seeds are fixed, and work is never timed."""
    samples, wells = matrix.shape
    tempered = wells <= MOST_TEMPERED_WELLS
    betas = sampler.betas if tempered else sampler.betas[:1]
    chains = [
        (
            np.full((len(betas), samples), sampler.off, np.int64),
            np.zeros((len(betas), wells), np.int64),
            np.arange(len(betas)),
            np.array([seed * 0x1234_5678_9ABC_DEF1], np.uint64),
        )
        for seed in (1, 2)
    ]

    def batch(active: Array, temperatures: Array, sweeps: int) -> Array:
        focus, tallies = _focus(matrix, active), np.zeros((2, 5, samples))
        for chain, tally in zip(chains, tallies, strict=True):
            sampler.advance(sampler.problem, chain, focus, temperatures, sweeps, tally)
        return tallies

    def plausible(tallies: Array) -> Array:
        return np.asarray(np.maximum(_mean(tallies), _mean(tallies, 1) / 4).max(axis=0) > _ACTIVE)

    sweeps, most = sampler.sweeps
    everyone = np.ones(samples, bool)
    if tempered:
        active = plausible(batch(everyone, betas, sweeps // 8))
    else:
        cooling = [batch(everyone, np.array([beta]), sweeps // 16) for beta in sampler.betas[::-1]]
        active = plausible(cooling[-1]) | plausible(cooling[-2])
    active |= plausible(batch(active, betas, sweeps // 2))
    tallies, done = np.zeros((2, 5, samples)), 0
    while True:
        report("Decoding", done, most)
        latest = batch(active, betas, sweeps)
        # Halving the weight of earlier batches forgets a slow start.
        tallies, done, sweeps = tallies / 2 + latest, done + sweeps, 2 * sweeps
        active |= plausible(latest)
        gap = np.abs(np.subtract(*_mean(tallies)))
        if gap.max() < _AGREED or done + sweeps > most:
            break
    both = tallies.sum(axis=0)
    probability, disputed = _mean(both), gap > _DISPUTED
    beside_dispute = matrix @ (disputed.astype(np.int32) @ matrix) > 0
    level = np.divide(both[3], both[4], out=np.full(samples, np.nan), where=both[4] > 0)
    doubtful = disputed | (beside_dispute & (probability > 1e-3) & (probability < 0.999))
    return Sampled(probability, doubtful, level, [states[order[0]] for states, _, order, _ in chains])
