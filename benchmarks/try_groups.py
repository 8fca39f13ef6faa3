"""Search for a code under many random groups, and print the best as an entry of plugins/poolkit_codes/found.json.

    python benchmarks/try_groups.py separable --pools 17 --orders 6 400 --draws 4000 --budget 2000000 --seeds 0 99
    python benchmarks/try_groups.py packing --pools 28 --weight 4 --overlap 1 --orders 20 400 --budget 200 --seeds 0 99

Each seed draws a group and some orbits of words, and searches briefly for the largest code that is a union of them.
The seeds that did best are then searched for longer, and a packing is last improved word by word.
Work is counted, never timed, and seeds do not affect each other: the `found_by` of an entry holds the arguments that
find it again.
"""

import argparse
import json
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import union_free
from find_codes import Orbits, largest_union
from random_groups import random_group
from word_orbits import MOST_POINTS, clashes, draw_orbits, images, moved_bits, points_of

from poolkit.plugin import Array
from poolkit_codes.common import orbit

_SEEDS_FOR_A_FINALIST = 40
_FINAL_DRAWS = 4
_FINAL_BUDGET = 10
"""A finalist gets this many times the draws and the budget."""
_MOST_CLASHES = 3
_MOST_NEAR_WORDS = 300_000
_SEPARABLE_SHARES = (0.26, 0.34)
"""The share of the pools that the lightest words of a separable code are in."""


@dataclass(frozen=True)
class Trial:
    """The largest code that one seed led to."""

    seed: int
    words: int
    generators: list[list[int]]
    blocks: list[list[int]]


def _separable(moved: Array, draws: int, budget: int, seed: int, rng: np.random.Generator) -> tuple[list[int], int]:
    lightest = max(1, int(len(moved) * rng.uniform(*_SEPARABLE_SHARES)))
    heaviest = lightest + int(rng.integers(3))
    candidates, lengths = draw_orbits(moved, lightest, heaviest, heaviest, draws, seed)
    chosen, words = union_free.largest_code(moved, candidates, lengths, budget, seed)
    return chosen.tolist(), words


def _packing_orbits(moved: Array, candidates: Array, lengths: Array, overlap: int) -> Orbits:
    @lru_cache(maxsize=4096)
    def rivals(index: int) -> Array:
        return clashes(candidates, np.unique(images(moved, candidates[index])), overlap) > 0

    return Orbits(candidates, lengths, rivals)


def _packing(moved: Array, draws: int, budget: int, seed: int, weight: int, overlap: int) -> tuple[list[int], int]:
    candidates, lengths = draw_orbits(moved, weight, weight, overlap, draws, seed)
    steps = min(budget, len(candidates) * budget // 100)  # a few orbits are soon exhausted
    found = largest_union(_packing_orbits(moved, candidates, lengths, overlap), sys.maxsize, steps, seed)
    return found.blocks, found.words


def _nearly_fitting(code: Array, options: argparse.Namespace) -> Array:
    """The words that clash with few of a packing's, grown point by point. Its own are among them."""
    bits = 1 << np.arange(options.pools)
    words = bits
    for _ in range(options.weight - 1):
        parent, point = np.nonzero(words[:, None] < bits)
        words = words[parent] | bits[point]
        words = words[clashes(words, code, options.overlap) <= _MOST_CLASHES][:_MOST_NEAR_WORDS]
    return np.union1d(words, code)


def _without_symmetry(trial: Trial, options: argparse.Namespace) -> Trial:
    """A packing, improved word by word where that is possible. It is then stored whole."""
    if not trial.words:
        return trial
    code = (1 << orbit(trial.blocks, trial.generators)).sum(axis=1)
    words = _nearly_fitting(code, options)
    identity = np.arange(options.pools)[None]
    alone = _packing_orbits(moved_bits(identity), words, np.ones(len(words), int), options.overlap)
    start = np.searchsorted(words, code).tolist()
    found = largest_union(alone, sys.maxsize, options.budget * _FINAL_BUDGET, trial.seed, start)
    if found.words <= trial.words:
        return trial
    return Trial(trial.seed, found.words, identity.tolist(), [points_of(word) for word in found.blocks])


def run_trial(options: argparse.Namespace, seed: int, final: bool) -> Trial:
    rng = np.random.default_rng(seed)
    group = random_group(options.pools, *options.orders, rng)
    moved = moved_bits(group.elements)
    draws = options.draws * _FINAL_DRAWS if final else options.draws
    budget = options.budget * _FINAL_BUDGET if final else options.budget
    if options.kind == "separable":
        chosen, words = _separable(moved, draws, budget, seed, rng)
    else:
        chosen, words = _packing(moved, draws, budget, seed, options.weight, options.overlap)
    return Trial(seed, words, group.generators.tolist(), [points_of(word) for word in chosen])


def best_trials(options: argparse.Namespace) -> list[Trial]:
    """The finalists' results, the best first."""
    first, last = options.seeds
    brief = sorted((run_trial(options, seed, False) for seed in range(first, last + 1)), key=lambda each: -each.words)
    finalists = brief[: 1 + len(brief) // _SEEDS_FOR_A_FINALIST]
    results = [max(each, run_trial(options, each.seed, True), key=lambda trial: trial.words) for each in finalists]
    if options.kind == "packing":
        results = [_without_symmetry(each, options) for each in results]
    return sorted(results, key=lambda each: -each.words)


def entry_of(trial: Trial, options: argparse.Namespace) -> dict[str, object]:
    """A code as the data file has it."""
    entry: dict[str, object] = {"pools": options.pools, "words": trial.words}
    arguments = f"{options.kind} --pools {options.pools}"
    if options.kind == "packing":
        entry["overlap"] = options.overlap
        arguments += f" --weight {options.weight} --overlap {options.overlap}"
    least, most = options.orders
    arguments += f" --orders {least} {most} --draws {options.draws} --budget {options.budget}"
    arguments += f" --seeds {trial.seed} {trial.seed}"
    return entry | {"found_by": arguments, "generators": trial.generators, "blocks": trial.blocks}


def parser() -> argparse.ArgumentParser:
    command = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    kinds = command.add_subparsers(dest="kind", required=True)
    separable = kinds.add_parser("separable", help="a separable code for two positives")
    separable.add_argument("--budget", type=int, required=True, help="unions looked up for each seed")
    packing = kinds.add_parser("packing", help="a constant-weight code")
    packing.add_argument("--budget", type=int, required=True, help="steps of the tabu search for each seed")
    packing.add_argument("--weight", type=int, required=True, help="the pools that a word is in")
    packing.add_argument("--overlap", type=int, required=True, help="the most pools that two words share")
    for kind, most in ((separable, union_free.MOST_POOLS), (packing, MOST_POINTS)):
        kind.add_argument("--pools", type=int, choices=range(4, most + 1), metavar=f"4..{most}", required=True)
        kind.add_argument("--orders", type=int, nargs=2, metavar=("LEAST", "MOST"), required=True, help="of the group")
        kind.add_argument("--draws", type=int, default=20_000, help="random words for each seed")
        kind.add_argument("--seeds", type=int, nargs=2, metavar=("FIRST", "LAST"), required=True)
    return command


def main(arguments: Sequence[str] | None = None) -> int:
    command = parser()
    options = command.parse_args(arguments)
    if not 0 <= options.seeds[0] <= options.seeds[1] or not 2 <= options.orders[0] <= options.orders[1] <= 10_000:
        command.error("give --seeds from 0 up and --orders from 2 to 10,000, each with the lower number first")
    start = time.process_time()
    try:
        trials = best_trials(options)
    except ValueError as error:
        command.error(str(error))
    print(json.dumps(entry_of(trials[0], options)))
    sizes = ", ".join(f"{trial.words} (seed {trial.seed})" for trial in trials[:8])
    print(f"Words: {sizes}; {time.process_time() - start:.1f} CPU seconds", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
