"""Simulated runs through the real decoder, round after round."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.design import Design, pooled_part
from poolkit.core.errors import require, require_whole
from poolkit.core.intervals import Z_95, Estimate, wilson
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.progress import report, watched_by
from poolkit.core.protocol import LabProtocol
from poolkit.core.run import Run
from poolkit.decoding.decoder import Decoder
from poolkit.planning.forecast.classical import Performance, stages_followed, textbook
from poolkit.planning.forecast.playing import RunPlayer, by_field, draw_loads, draw_readings
from poolkit.registry.catalogue import catalogue, plugin_sources
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import Settings, settings_for

_CHUNK = 20
_LOADING = threading.Lock()
"""A cluster's worker plays several chunks at once, in threads that share one catalogue."""


@dataclass(frozen=True)
class Simulation:
    """What `simulate` measured."""

    runs: int
    rounds: int
    """The most that a run was given."""
    figures: Mapping[str, Estimate]
    """tests, tests_per_sample, sensitivity, specificity, false_negative_rate, still_open, done_in_one_round, rounds,
    and final_after_round_1: the share of the samples that can be reported after the first round.

    For sensitivity and specificity, a sample that is still open at the end counts as what it more probably is.
    """
    textbook: Performance | None
    """For a Dorfman, hierarchical or array design: the exact figures of the textbook protocol."""


@dataclass(frozen=True)
class _Scenario:
    """All that a worker process needs to play runs."""

    design: Design
    replicates: int
    model: ModelSpec | None
    noise: NoiseSpec | None
    prevalence: float | None
    positives: int | None
    protocol: LabProtocol
    seed: int
    plugin_sources: Mapping[Path, bytes]

    def decoder(self) -> Decoder:
        return Decoder.for_design(self.design, self.model, self.noise, self.prevalence, protocol=self.protocol)

    def start(self, decoder: Decoder, run: int) -> tuple[np.random.Generator, Array]:
        """A run's own random numbers, and its samples' loads."""
        rng = np.random.default_rng([self.seed, run])
        samples = len(self.design.samples)
        if self.positives is not None:
            truth = rng.permutation(samples) < self.positives
        else:
            truth = rng.random(samples) < np.nan_to_num(decoder.own_priors, nan=self.prevalence or 0)
        return rng, draw_loads(truth, decoder.assay, rng)

    def play(self, runs: range, rounds: int) -> Array:
        """A row for each run, with the fields of `Tally` as columns."""
        with _LOADING:
            if plugin_sources() != self.plugin_sources:
                catalogue.cache_clear()  # a worker is used again, and still has the files of an earlier simulation
            for file, source in self.plugin_sources.items():
                catalogue().add_file(file, source)
        player = RunPlayer(self.design, self.decoder(), self.replicates, rounds)
        tallies = []
        with watched_by(None):
            for run in runs:
                rng, load = self.start(player.decoder, run)
                tallies.append(player.play(load, rng)[0])
        return np.array(tallies)


def _wells_by_pool(target: Design | Run) -> Counter[str]:
    return Counter(well.pool for well in target.wells if well.pool) if isinstance(target, Run) else Counter()


def _scenario(target: Design | Run, settings: Settings) -> _Scenario:
    prevalence, positives = settings["prevalence"], settings["positives"]
    design = pooled_part(target.design if isinstance(target, Run) else target)
    require(prevalence is None or positives is None, "Give --positives or --prevalence, not both.", "prevalence")
    if prevalence is None and positives is None:
        prevalence = design.prevalence
        positives = design.guarantee.positives if design.guarantee else None
    if positives is not None:
        require_whole(positives, "positives", 0, len(design.samples))
    else:
        require(prevalence is not None, "Say what to simulate: --prevalence P or --positives D.", "prevalence")
    return _Scenario(
        design=design,
        replicates=max(_wells_by_pool(target).values(), default=1),
        model=settings["model"],
        noise=settings["noise"],
        prevalence=prevalence,
        positives=positives,
        protocol=settings_for({"assay": settings.files}, target).protocol(design),
        seed=settings["seed"],
        plugin_sources=plugin_sources(),
    )


def _mean(values: Array) -> Estimate:
    margin = Z_95 * float(values.std()) / math.sqrt(max(len(values) - 1, 1))
    return Estimate(float(values.mean()), float(values.mean()) - margin, float(values.mean()) + margin)


def _share(hits: Array, trials: Array) -> Estimate:
    """Wilson's interval, widened by as much as the samples of one run go together."""
    total = float(trials.sum())
    if not total:
        return Estimate(math.nan, 0.0, 1.0)
    share = float(hits.sum()) / total
    variance = float(((hits - share * trials) ** 2).sum()) / total**2
    return wilson(share, min(total, share * (1 - share) / variance) if variance else total)


def _figures(tallies: Array, samples: int) -> dict[str, Estimate]:
    """The figures of a simulation, from a row for each run."""
    column = by_field(tallies)
    runs = len(tallies)
    return {
        "tests": _mean(column["tests"]),
        "tests_per_sample": _mean(column["tests"] / samples),
        "sensitivity": _share(column["found"], column["positives"]),
        "specificity": _share(column["cleared"], samples - column["positives"]),
        "false_negative_rate": _share(column["missed"], column["positives"]),
        "still_open": _share(column["still_open"], np.full(runs, samples)),
        "done_in_one_round": _share(column["done_at_once"], np.ones(runs)),
        "rounds": _mean(column["rounds"]),
        "final_after_round_1": _share(column["final_at_once"], np.full(runs, samples)),
    }


@documents_options
def simulate(
    design: Design | Run,
    *,
    prevalence: float | None = None,
    positives: int | None = None,
    model: ModelSpec | None = None,
    noise: NoiseSpec | None = None,
    runs: int = 1000,
    rounds: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    assay: AssayFile | None = None,
) -> Simulation:
    """Draw positives and readings, decode them, and retest as `retest` does, until all have a call or the rounds end.

    Parameters:
        design: A design or a run. What neither a keyword nor `assay` gives comes from it, its protocol too.
        positives: Exactly this many positives in each run.
        {options}

    Returns:
        A simulation, whose `figures` each have a `value` and a 95 % interval from `low` to `high`.

    Example:
        >>> import poolkit
        >>> poolkit.simulate(poolkit.make_design(12, positives=1), noise="none", runs=10).figures["sensitivity"].value
        1.0
    """
    from joblib import Parallel, delayed

    settings = settings_for(locals())
    scenario = _scenario(design, settings)
    design = scenario.design
    method = scenario.decoder().assay
    stages = stages_followed(design.stages, scenario.protocol)
    runs, rounds, jobs = settings["runs"], settings["rounds"] or 2 + len(stages), settings["jobs"] or 1
    chunks = [range(start, min(start + _CHUNK, runs)) for start in range(0, runs, _CHUNK)]
    played = []
    report("Simulating", 0, runs)
    workers = Parallel(jobs if len(chunks) > 1 else 1, return_as="generator")
    for chunk, rows in zip(chunks, workers(delayed(scenario.play)(chunk, rounds) for chunk in chunks), strict=True):
        played.append(rows)
        report("Simulating", chunk.stop, runs)
    figures = _figures(np.concatenate(played), len(design.samples))
    exact = None
    if scenario.prevalence and scenario.replicates == 1 and not method.quantitative and "prior" not in design.columns:
        exact = textbook(design.matrix, stages, method.noisy, scenario.prevalence)
    return Simulation(runs, rounds, figures, exact)


def _as_shown(value: float) -> float:
    """With as many digits as an instrument shows."""
    return round(value, 2) if abs(value) >= 10 else float(f"{value:.4g}")


@documents_options
def simulate_results(
    design: Design | Run,
    *,
    prevalence: float | None = None,
    positives: int | None = None,
    model: ModelSpec | None = None,
    noise: NoiseSpec | None = None,
    seed: int = 0,
    assay: AssayFile | None = None,
) -> tuple[dict[str, list[str | float]], tuple[str, ...]]:
    """Make up the results of a first round, for training or a test.

    Parameters:
        design: A design or a run. What neither a keyword nor `assay` gives comes from it.
        positives: Exactly this many positives.
        {options}

    Returns:
        Each pool's readings, one for each replicate; and the samples that were positive.

    Example:
        >>> import poolkit
        >>> design = poolkit.make_design(12, positives=1)
        >>> results, truth = poolkit.simulate_results(design, noise="none")
        >>> poolkit.decode(design, results).positives == truth
        True
    """
    scenario = _scenario(design, settings_for(locals()))
    decoder, wells = scenario.decoder(), _wells_by_pool(design)
    design = scenario.design
    rng, load = scenario.start(decoder, 0)
    results: dict[str, list[str | float]] = {pool: [] for pool in design.pools}
    for _ in range(scenario.replicates):
        outcomes, values = draw_readings(design.matrix, load, decoder.assay, rng)
        for pool, outcome, value in zip(design.pools, outcomes, values, strict=True):
            word = "Undetermined" if decoder.assay.quantitative else decoder.assay.outcomes[outcome]
            results[pool].append(word if np.isnan(value) else _as_shown(float(value)))
    for pool in wells.keys() & results.keys():  # a deviation can leave a pool with fewer wells than the others
        del results[pool][wells[pool] :]
    return results, tuple(design.samples[index] for index in np.flatnonzero(load))
