"""Estimating probabilities by Markov chains: two independent sets run until they agree."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from poolkit.core.arrays import Array, Matrix, members_among, pools_among
from poolkit.core.progress import report
from poolkit.decoding.exact import separate_parts
from poolkit.decoding.records import (
    COLD_CHANCE,
    HOT_CHANCE,
    LEVEL_SUM,
    LEVEL_VISITS,
    TALLY_ROWS,
    VISITS,
    Chain,
    Focus,
    Graph,
)

_MOST_TEMPERED_WELLS = 400
"""With more wells, replicas would hardly ever trade places; one replica is cooled slowly instead."""
_UNTEMPERED_SWEEPS = (512, 1536)
_CHUNK = 3000
"""Parts that share no well are sampled apart, in chunks of about this many samples."""
_PERIOD = 16
"""A sample that is all but ruled out is visited once in this many sweeps."""
_SEEDS = (1, 2)
_AGREED = 0.03
_DISPUTED = 0.25


@dataclass(frozen=True)
class Sampler:
    """A function that advances Markov chains on one problem, and its settings."""

    advance: Callable[[Chain, Focus, Array, int, Array], None]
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


def graph_of(matrix: Matrix) -> Graph:
    """Each sample's wells and each well's samples, as the kernels take them."""
    columns = matrix.tocsc()
    return Graph(
        starts=np.asarray(matrix.indptr, np.int64),
        wells=np.asarray(matrix.indices, np.int64),
        member_starts=np.asarray(columns.indptr, np.int64),
        members=np.asarray(columns.indices, np.int64),
    )


def _focus(matrix: Matrix, active: Array) -> Focus:
    chosen = np.flatnonzero(active)
    members = matrix[chosen].tocsc()
    return Focus(
        samples=np.concatenate([chosen, np.flatnonzero(~active)]),
        active=len(chosen),
        period=_PERIOD,
        near_starts=members.indptr.astype(np.int64),
        near=chosen[members.indices],
    )


def _new_chain(matrix: Matrix, off: int, replicas: int, seed: int) -> Chain:
    """Replicas in which every sample is negative."""
    samples, wells = matrix.shape
    return Chain(
        states=np.full((replicas, samples), off, np.int64),
        counts=np.zeros((replicas, wells), np.int64),
        order=np.arange(replicas),
        counter=np.array([seed << 50]),
    )


def _mean(tally: Array, row: int = COLD_CHANCE) -> Array:
    return np.asarray(tally[..., row, :] / np.maximum(tally[..., VISITS, :], 1))


def _run_chains(matrix: Matrix, sampler: Sampler, tempered: bool) -> Sampled:
    """Double the effort until both sets give the same probabilities. The seeds are fixed, and work is never timed."""
    samples = matrix.shape[0]
    betas = sampler.betas if tempered else sampler.betas[:1]
    chains = [_new_chain(matrix, sampler.off, len(betas), seed) for seed in _SEEDS]

    def batch(active: Array, temperatures: Array, sweeps: int) -> Array:
        focus = _focus(matrix, active)
        tallies = np.zeros((len(chains), TALLY_ROWS, samples))
        for chain, tally in zip(chains, tallies, strict=True):
            sampler.advance(chain, focus, temperatures, sweeps, tally)
        return tallies

    def plausible(tallies: Array) -> Array:
        highest = np.maximum(_mean(tallies), _mean(tallies, HOT_CHANCE) / 4).max(axis=0)
        return np.asarray(highest > np.minimum(sampler.dormant_below, 0.01))

    sweeps, most = sampler.sweeps if tempered else _UNTEMPERED_SWEEPS
    everyone = np.ones(samples, bool)
    if tempered:
        active = plausible(batch(everyone, betas, sweeps // 4))
    else:
        cooling = [batch(everyone, np.array([beta]), sweeps // 16) for beta in sampler.betas[::-1]]
        active = np.any([plausible(tallies) for tallies in cooling[-2:]], axis=0)
    active |= plausible(batch(active, betas, sweeps // 2))
    tallies = np.zeros((len(chains), TALLY_ROWS, samples))
    done = 0
    while True:
        if tempered:
            report("Decoding", done, most)
        latest = batch(active, betas, sweeps)
        # Halving the weight of earlier batches forgets a slow start.
        tallies = tallies / 2 + latest
        done += sweeps
        sweeps *= 2
        active |= plausible(latest)
        gap = np.abs(np.subtract(*_mean(tallies)))
        # A small problem is worth refining, and a large one for as long as its chains are at odds.
        limit = most if tempered or gap.max() < _DISPUTED or samples > 3 * _CHUNK else 6 * most
        if gap.max() < _AGREED or done + sweeps > limit:
            break
    return _summary(matrix, chains, tallies.sum(axis=0), gap)


def _summary(matrix: Matrix, chains: list[Chain], tally: Array, gap: Array) -> Sampled:
    """`tally` is that of both chains together, and `gap` how far apart their probabilities are."""
    probability = _mean(tally)
    disputed = gap > _DISPUTED
    beside_dispute = pools_among(matrix, members_among(matrix, disputed) > 0) > 0
    doubtful = disputed | (beside_dispute & (probability > 1e-3) & (probability < 0.999))
    error = gap + (1 - probability) / 2  # two chains can agree by luck, so the gap alone is too hopeful
    level = np.full(len(probability), np.nan)
    np.divide(tally[LEVEL_SUM], tally[LEVEL_VISITS], out=level, where=tally[LEVEL_VISITS] > 0)
    cold_states = np.array([chain.states[chain.order[0]] for chain in chains])
    return Sampled(probability, doubtful, error, level, cold_states)


def _chunks(matrix: Matrix, coupled: bool) -> tuple[Array, Array]:
    """The chunk of each sample, and of each well."""
    samples, wells = matrix.shape
    if coupled or samples <= _CHUNK:
        return np.zeros(samples, int), np.zeros(wells, int)
    sample_part, well_part = separate_parts(matrix)
    sizes = np.bincount(sample_part, minlength=well_part.max(initial=0) + 1)
    chunk = np.minimum(np.cumsum(sizes) - sizes, samples - 1) // _CHUNK
    return chunk[sample_part], chunk[well_part]


def sample(matrix: Matrix, coupled: bool, sampler_for: Callable[[Matrix, Array, Array], Sampler]) -> Sampled:
    """Sample chunk by chunk. `sampler_for` gets a chunk's matrix, samples and wells; `coupled` forbids chunks."""
    samples, wells = matrix.shape
    chunk_of_sample, chunk_of_well = _chunks(matrix, coupled)
    chunks = np.unique(chunk_of_sample)
    tempered = len(chunks) == 1 and wells <= _MOST_TEMPERED_WELLS
    found = Sampled(
        probability=np.zeros(samples),
        doubtful=np.zeros(samples, bool),
        error=np.zeros(samples),
        level=np.zeros(samples),
        states=np.zeros((len(_SEEDS), samples), np.int64),
    )
    for done, number in enumerate(chunks):
        report("Decoding", done, len(chunks))
        rows, columns = np.flatnonzero(chunk_of_sample == number), np.flatnonzero(chunk_of_well == number)
        part = matrix[rows][:, columns] if len(chunks) > 1 or len(columns) < wells else matrix
        in_chunk = _run_chains(part, sampler_for(part, rows, columns), tempered)
        for name, values in vars(in_chunk).items():
            getattr(found, name)[..., rows] = values
    return found
