"""Simulating one run from its first round to its last, with the real decoder and the real retests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poolkit.core.arrays import Array, Matrix, pool_sizes
from poolkit.core.design import Design
from poolkit.decoding.calls import Finding, is_open
from poolkit.decoding.compiling import always_compiled
from poolkit.decoding.decoder import Decoder
from poolkit.decoding.endings import ended
from poolkit.decoding.evidence import ReadRound, join_rounds
from poolkit.decoding.finality import final_calls
from poolkit.planning.next_round import Standing, kept_apart, missed_by_a_retest, next_round
from poolkit.registry.assay import Assay
from poolkit.registry.catalogue import blaming

MOST_ROUNDS = 12
"""A run that is still open after these is given up."""


def draw_readings(matrix: Matrix, load: Array, assay: Assay, rng: np.random.Generator) -> tuple[Array, Array]:
    """Each well's outcome and number (or NaN), for samples with these loads; a load of 0 is a negative sample."""
    counts = (load > 0).astype(np.int32) @ matrix
    sizes = pool_sizes(matrix)
    total = int((load > 0).sum())
    chances = np.array([assay.noisy.likelihood(k, size, total) for k, size in zip(counts, sizes, strict=True)])
    outcome = (rng.random((len(sizes), 1)) >= chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    model = assay.quantitative
    if not model:
        return outcome, np.full(len(sizes), np.nan)
    loads, prior = assay.loads
    summed = np.where(counts > 0, load @ matrix, rng.choice(loads, len(sizes), p=prior))
    with blaming(model):
        value = np.where(outcome > 0, model.draw(summed / sizes, rng), np.nan)
    return (~np.isnan(value)).astype(int), value


def draw_loads(truth: Array, assay: Assay, rng: np.random.Generator) -> Array:
    """A load for each positive sample."""
    if not assay.quantitative:
        return truth.astype(float)
    loads, prior = assay.loads
    return np.asarray(truth * rng.choice(loads, len(truth), p=prior))


class Tally(NamedTuple):
    """The counts at the end of one simulated run."""

    tests: int
    rounds: int
    positives: int
    found: int
    cleared: int
    missed: int
    still_open: int
    done_at_once: bool
    final_at_once: int
    """The samples whose calls were final after the first round."""


def by_field(tallies: Sequence[Tally] | Array) -> dict[str, Array]:
    """Each field of `Tally`, over all the runs."""
    return dict(zip(Tally._fields, np.transpose(tallies), strict=True))


@dataclass(frozen=True)
class RunPlayer:
    """Simulates runs of one design, round after round."""

    design: Design
    decoder: Decoder
    replicates: int = 1
    most_rounds: int = MOST_ROUNDS

    def _read(self, matrix: Matrix, helpers: Array, load: Array, rng: np.random.Generator) -> ReadRound:
        pools = np.repeat(np.arange(matrix.shape[1]), self.replicates)
        outcome, value = draw_readings(matrix[:, pools], load, self.decoder.assay, rng)
        return ReadRound(matrix, pools, outcome, value, np.zeros(len(pools), bool), helpers)

    @always_compiled()
    def play(self, load: Array, rng: np.random.Generator) -> tuple[Tally, Array]:
        """Simulate a run whose samples have these loads. Returns its tally, and the outcomes of its first round."""
        design, assay, protocol = self.design, self.decoder.assay, self.decoder.protocol
        stages = design.stages
        played = [self._read(design.matrix, np.zeros(0, np.int64), load, rng)]
        while True:
            evidence = join_rounds(played)
            decoded = ended(self.decoder.decode(evidence), evidence, protocol)
            positive = decoded.found == Finding.POSITIVE
            open_ = is_open(decoded.found)
            final = final_calls(self.decoder, evidence, decoded, open_)
            if len(played) == 1:
                final_at_once = int(final.sum())
            if not open_.any() or positive.sum() < assay.clean.least - 1 or len(played) == self.most_rounds:
                break
            only_one_more = len(played) + 1 == self.most_rounds
            standing = Standing(
                first=design.matrix,
                last=played[-1].pools,
                stages=stages,
                rounds=len(played),
                open=np.flatnonzero(open_),
                known=np.flatnonzero(positive),
                secure=final | (evidence.own_tests > 0),
                chances=decoded.posterior.probability,
                alone=missed_by_a_retest(evidence) | kept_apart(design, protocol) | only_one_more,
                protocol=protocol,
            )
            retest = next_round(standing, assay)
            stages = retest.stages
            played.append(self._read(retest.matrix, retest.helpers, load, rng))
        truth = load > 0
        likely = positive | (open_ & (decoded.posterior.probability > 0.5))
        tally = Tally(
            tests=sum(len(each.pool) for each in played),
            rounds=len(played),
            positives=int(truth.sum()),
            found=int((truth & likely).sum()),
            cleared=int((~truth & ~likely).sum()),
            missed=int((truth & (decoded.found == Finding.NEGATIVE)).sum()),
            still_open=int(open_.sum()),
            done_at_once=len(played) == 1 and not open_.any(),
            final_at_once=final_at_once,
        )
        return tally, played[0].outcome
