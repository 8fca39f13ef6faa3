"""Running two independent sets of chains until they agree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from poolkit.core.arrays import Array, Matrix
from poolkit.core.progress import report
from poolkit.decoding.exact import separate_parts

_MOST_TEMPERED_WELLS = 400
"""With more wells, replicas would hardly ever trade places; one replica is cooled slowly instead."""
_UNTEMPERED_SWEEPS = (512, 1536)
_CHUNK = 3000
"""Parts that share no well are sampled apart, in chunks of about this many samples."""
_PERIOD = 16
"""A sample that is all but ruled out is visited once in this many sweeps."""
_AGREED = 0.03
_DISPUTED = 0.25


@dataclass(frozen=True)
class Sampler:
    """A compiled kernel and its problem."""

    advance: Callable[..., None]
    problem: tuple[Any, ...]
    off: int
    """The state of a negative sample."""
    betas: Array
    sweeps: tuple[int, int]
    """With tempering: the sweeps of the first batch, and the most in all."""
    dormant_below: Array | float = 2e-3
    """A sample less likely than this is seldom visited."""


@dataclass(frozen=True)
class Sampled:
    """What the chains found."""

    probability: Array
    doubtful: Array
    error: Array
    """How much too high a probability near 1 may be."""
    level: Array
    """Mean state while positive, where the kernel tallies it; else NaN."""
    states: Array
    """Each cold chain's last state."""


def graph_of(matrix: Matrix) -> tuple[Array, ...]:
    """Each sample's wells and each well's samples, as the kernels take them."""
    columns = matrix.tocsc()
    return tuple(
        np.asarray(each, np.int64) for each in (matrix.indptr, matrix.indices, columns.indptr, columns.indices)
    )


def _focus(matrix: Matrix, active: Array) -> tuple[Any, ...]:
    chosen = np.flatnonzero(active)
    members = matrix[chosen].tocsc()
    visits = np.concatenate([chosen, np.flatnonzero(~active)])
    return visits, len(chosen), _PERIOD, members.indptr.astype(np.int64), chosen[members.indices]


def _mean(tally: Array, row: int = 0) -> Array:
    return np.asarray(tally[..., row, :] / np.maximum(tally[..., 2, :], 1))


def _run_chains(matrix: Matrix, sampler: Sampler, tempered: bool) -> Sampled:
    """Double the effort until both sets give the same probabilities. The seeds are fixed, and work is never timed."""
    samples, wells = matrix.shape
    betas = sampler.betas if tempered else sampler.betas[:1]
    chains = [
        (
            np.full((len(betas), samples), sampler.off, np.int64),
            np.zeros((len(betas), wells), np.int64),
            np.arange(len(betas)),
            np.array([seed << 50]),
        )
        for seed in (1, 2)
    ]

    def batch(active: Array, temperatures: Array, sweeps: int) -> Array:
        focus, tallies = _focus(matrix, active), np.zeros((2, 5, samples))
        for chain, tally in zip(chains, tallies, strict=True):
            sampler.advance(sampler.problem, chain, focus, temperatures, sweeps, tally)
        return tallies

    def plausible(tallies: Array) -> Array:
        return np.asarray(
            np.maximum(_mean(tallies), _mean(tallies, 1) / 4).max(axis=0) > np.minimum(sampler.dormant_below, 0.01)
        )

    sweeps, most = sampler.sweeps if tempered else _UNTEMPERED_SWEEPS
    everyone = np.ones(samples, bool)
    if tempered:
        active = plausible(batch(everyone, betas, sweeps // 4))
    else:
        cooling = [batch(everyone, np.array([beta]), sweeps // 16) for beta in sampler.betas[::-1]]
        active = plausible(cooling[-1]) | plausible(cooling[-2])
    active |= plausible(batch(active, betas, sweeps // 2))
    tallies, done = np.zeros((2, 5, samples)), 0
    while True:
        if tempered:
            report("Decoding", done, most)
        latest = batch(active, betas, sweeps)
        # Halving the weight of earlier batches forgets a slow start.
        tallies, done, sweeps = tallies / 2 + latest, done + sweeps, 2 * sweeps
        active |= plausible(latest)
        gap = np.abs(np.subtract(*_mean(tallies)))
        # A small problem is worth refining, and a large one for as long as its chains are at odds.
        limit = most if tempered or gap.max() < _DISPUTED or samples > 3 * _CHUNK else 6 * most
        if gap.max() < _AGREED or done + sweeps > limit:
            break
    both = tallies.sum(axis=0)
    probability, disputed = _mean(both), gap > _DISPUTED
    beside_dispute = matrix @ (disputed.astype(np.int32) @ matrix) > 0
    level = np.divide(both[3], both[4], out=np.full(samples, np.nan), where=both[4] > 0)
    error = gap + (1 - probability) / 2  # two chains can agree by luck, so the gap alone is too hopeful
    doubtful = disputed | (beside_dispute & (probability > 1e-3) & (probability < 0.999))
    return Sampled(probability, doubtful, error, level, np.array([states[order[0]] for states, _, order, _ in chains]))


def sample(matrix: Matrix, coupled: bool, sampler_for: Callable[[Matrix, Array, Array], Sampler]) -> Sampled:
    """Sample chunk by chunk. `sampler_for` gets a chunk's matrix, samples and wells; `coupled` forbids chunks."""
    samples, wells = matrix.shape
    sample_chunk, well_chunk = np.zeros(samples, int), np.zeros(wells, int)
    if samples > _CHUNK and not coupled:
        sample_part, well_part = separate_parts(matrix)
        sizes = np.bincount(sample_part, minlength=well_part.max(initial=0) + 1)
        chunk = np.minimum(np.cumsum(sizes) - sizes, samples - 1) // _CHUNK
        sample_chunk, well_chunk = chunk[sample_part], chunk[well_part]
    chunks = np.unique(sample_chunk)
    states = np.zeros((2, samples), np.int64)
    found = Sampled(np.zeros(samples), np.zeros(samples, bool), np.zeros(samples), np.zeros(samples), states)
    for done, number in enumerate(chunks):
        report("Decoding", done, len(chunks))
        rows, columns = np.flatnonzero(sample_chunk == number), np.flatnonzero(well_chunk == number)
        part = matrix[rows][:, columns] if len(chunks) > 1 or len(columns) < wells else matrix
        tempered = len(chunks) == 1 and wells <= _MOST_TEMPERED_WELLS
        for name, values in vars(_run_chains(part, sampler_for(part, rows, columns), tempered)).items():
            getattr(found, name)[..., rows] = values
    return found
