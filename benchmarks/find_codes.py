"""Search for a code that a permutation group keeps, and print it as an entry of plugins/poolkit_codes/seeds.json.

    python benchmarks/find_codes.py family --group 5 5 --weight 4
    python benchmarks/find_codes.py packing --weight 7 --overlap 3 --stored-group 1083
    python benchmarks/find_codes.py packing --weight 3 --overlap 1 --generators "[[1, 2, 3, 4, 5, 6, 0]]"

Such a code is a union of orbits of blocks. Two blocks share more than `overlap` points exactly when they hold the same
set of `overlap` + 1 points, so the script lists the orbits that hold no such set twice, and then looks by tabu search
for the largest union in which no two orbits hold the same one. The group is given; try_groups.py draws them.

Work is counted, never timed: the same arguments give the same code. The exit code is 1 if the target was missed.
"""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from poolkit.plugin import Array
from poolkit_codes.seeds import PACKINGS

USUAL_STEPS = 20_000
_MOST_ELEMENTS = 20_000
_MOST_SETS = 5_000_000
_STEPS_BEFORE_RESTART = 4000

Generators = Sequence[Sequence[int]]


@dataclass(frozen=True)
class Orbits:
    """The orbits that are codes by themselves."""

    blocks: Array
    """The least block of each."""
    lengths: Array
    rivals: Callable[[int], Array]
    """For an orbit, a flag on each that cannot be in a code with it."""


@dataclass(frozen=True)
class Found:
    """The base blocks of the largest code that a search met."""

    blocks: list[list[int]]
    words: int
    steps: int


def group_elements(generators: Generators) -> Array:
    """Every permutation in the group."""
    identity = tuple(range(len(generators[0])))
    if any(sorted(generator) != list(identity) for generator in generators):
        raise ValueError(f"each generator must be a permutation of 0 to {len(identity) - 1}")
    elements = {identity}
    waiting = [identity]
    while waiting:
        element = waiting.pop()
        for generator in generators:
            product = tuple(generator[point] for point in element)
            if product not in elements:
                elements.add(product)
                waiting.append(product)
        if len(elements) > _MOST_ELEMENTS:
            raise ValueError(f"the group has more than {_MOST_ELEMENTS:,} elements; give a subgroup")
    return np.array(sorted(elements), np.int16)


def translations(shape: Sequence[int]) -> list[list[int]]:
    """Generators of Z_a x Z_b x ..., whose elements are numbered row by row."""
    points = np.arange(math.prod(shape)).reshape(shape)
    return [np.roll(points, 1, axis).ravel().tolist() for axis in range(len(shape))]


def _keys(sets: Array, points: int) -> Array:
    """A number for each set of points, in the sets' lexicographic order."""
    return np.asarray(np.sort(sets, axis=1) @ points ** np.arange(sets.shape[1])[::-1])


def _least_blocks(group: Array, weight: int) -> Array:
    """The least block of every orbit. Any start of one is the least of its own orbit, so they grow point by point."""
    points = group.shape[1]
    blocks = np.arange(points, dtype=np.int16)[:, None]
    for size in range(1, weight + 1):
        if size > 1:
            parent, point = np.nonzero(blocks[:, -1:] < np.arange(points))
            blocks = np.column_stack([blocks[parent], point.astype(np.int16)])
        keys = _keys(blocks, points)
        for element in group:
            least = keys <= _keys(element[blocks], points)
            blocks, keys = blocks[least], keys[least]
    return blocks


def _orbit_lengths(group: Array, blocks: Array) -> Array:
    points = group.shape[1]
    keys = _keys(blocks, points)
    stabiliser = sum(_keys(element[blocks], points) == keys for element in group)
    return np.asarray(len(group) // stabiliser)


def _rivals_by_claims(claims: Any) -> Callable[[int], Array]:
    """`claims` is a sparse table: for each orbit of blocks, the orbits of sets that it uses up."""
    claimed = np.split(claims.indices, claims.indptr[1:-1])
    by_set = claims.tocsc()
    claimants = np.split(by_set.indices.astype(np.intp), by_set.indptr[1:-1])

    def rivals(orbit: int) -> Array:
        flags = np.zeros(claims.shape[0], bool)
        flags[np.concatenate([claimants[claim] for claim in claimed[orbit]])] = True
        return flags

    return rivals


def usable_orbits(group: Array, weight: int, overlap: int) -> Orbits:
    """The orbits in which no two blocks share more than `overlap` points."""
    points = group.shape[1]
    sets = np.array(list(combinations(range(points), overlap + 1)))
    set_keys = _keys(sets, points)
    least_image = set_keys
    for element in group:
        least_image = np.minimum(least_image, _keys(element[sets], points))
    _, orbit_of_set, sets_in_orbit = np.unique(least_image, return_inverse=True, return_counts=True)

    blocks = _least_blocks(group, weight)
    lengths = _orbit_lengths(group, blocks)
    places = list(combinations(range(weight), overlap + 1))
    held = [orbit_of_set[np.searchsorted(set_keys, _keys(blocks[:, place], points))] for place in places]
    rows = np.tile(np.arange(len(blocks)), len(places))
    shape = len(blocks), len(sets_in_orbit)
    claims = sparse.csr_array((np.ones(len(rows), bool), (rows, np.concatenate(held))), shape=shape)
    no_set_twice = np.flatnonzero(claims @ sets_in_orbit == lengths * len(places))
    return Orbits(blocks[no_set_twice], lengths[no_set_twice], _rivals_by_claims(claims[no_set_twice]))


class _Union:
    """Orbits that fit together, and the words that adding any other would gain after its rivals have left."""

    def __init__(self, orbits: Orbits) -> None:
        self._lengths = orbits.lengths
        self._rivals = orbits.rivals
        self.rivals_of_member: dict[int, Array] = {}
        self.gain = orbits.lengths.copy()
        self.words = 0

    def add(self, orbit: int) -> list[int]:
        """Take an orbit in, and return the members that had to leave for it."""
        rivals = self._rivals(orbit)
        leaving = [member for member in self.rivals_of_member if rivals[member]]
        for member in leaving:
            self.gain += self._lengths[member] * self.rivals_of_member.pop(member)
            self.words -= int(self._lengths[member])
        self.rivals_of_member[orbit] = rivals
        self.gain -= self._lengths[orbit] * rivals
        self.words += int(self._lengths[orbit])
        return leaving


def largest_union(orbits: Orbits, target: int, steps: int, seed: int, start: Sequence[int] = ()) -> Found:
    """Tabu search from the orbits in `start`: add the one that gains most, and bar those it pushes out for a while."""
    best = Found([], words=0, steps=0)
    count = len(orbits.lengths)
    if not count:
        return best
    rng = np.random.default_rng(seed)
    for step in range(steps):
        if step % _STEPS_BEFORE_RESTART == 0:
            union = _Union(orbits)
            barred_until = np.zeros(count, np.int64)
            for orbit in start:
                union.add(orbit)
                barred_until[orbit] = steps
        choices = np.flatnonzero(barred_until <= step)
        if not len(choices):
            continue
        if union.words and rng.random() > 0.005:  # the rare step at random leads out of a dead end
            gains = union.gain[choices]
            choices = choices[gains == gains.max()]
        orbit = int(choices[rng.integers(len(choices))])
        barred_until[orbit] = steps
        for member in union.add(orbit):
            barred_until[member] = step + rng.integers(5, 15)
        if union.words > best.words:
            best = Found(orbits.blocks[sorted(union.rivals_of_member)].tolist(), union.words, step + 1)
            if best.words >= target:
                break
    return best


def most_words(points: int, weight: int, overlap: int) -> int:
    """The counting bound, which a Steiner system meets."""
    return math.comb(points, overlap + 1) // math.comb(weight, overlap + 1)


def find(generators: Generators, weight: int, overlap: int, target: int, steps: int, seed: int) -> Found:
    """Search until the code has `target` words or the steps are spent."""
    group = group_elements(generators)
    points = group.shape[1]
    if not 0 < overlap < weight <= points:
        raise ValueError(f"the overlap must be from 1 to below the weight, and the weight at most {points}")
    sets_to_list = max(math.comb(points, weight) // len(group), math.comb(points, overlap + 1))
    if sets_to_list > _MOST_SETS or points**weight >= 2**63:
        raise ValueError("there are too many blocks to list; give a larger group, fewer points or a lower weight")
    return largest_union(usable_orbits(group, weight, overlap), target, steps, seed)


def entry_text(entry: dict[str, Any]) -> str:
    """An entry as the data file has it: JSON, with a line for each block or permutation."""
    fields = []
    for name, value in entry.items():
        text = json.dumps(value)
        if name in ("generators", "blocks"):
            rows = ",\n".join(f"    {json.dumps(row)}" for row in value)
            text = f"[\n{rows}\n  ]"
        fields.append(f'  "{name}": {text}')
    return "{\n" + ",\n".join(fields) + "\n}"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    kinds = parser.add_subparsers(dest="kind", required=True)
    family = kinds.add_parser("family", help="a difference family: every two points lie in exactly one block")
    family.add_argument("--group", type=int, nargs="+", required=True, help="the orders of the cyclic factors")
    packing = kinds.add_parser("packing", help="a constant-weight code")
    packing.add_argument("--overlap", type=int, required=True, help="the most points that two blocks share")
    packing.add_argument("--target", type=int, help="stop at this many words; by default, the stored code's or a bound")
    group = packing.add_mutually_exclusive_group(required=True)
    group.add_argument("--generators", type=json.loads, help="a JSON list of permutations of 0, 1, ...")
    sizes = [seed.words for seed in PACKINGS]
    group.add_argument("--stored-group", type=int, choices=sizes, help="the group of the stored code of this size")
    for kind in (family, packing):
        kind.add_argument("--weight", type=int, required=True, help="the points in a block")
        kind.add_argument("--steps", type=int, default=USUAL_STEPS, help="the budget of the tabu search")
        kind.add_argument("--seed", type=int, default=0)
    return parser


def _family(options: argparse.Namespace) -> tuple[Found, int]:
    """Print a difference family, if a whole one is found."""
    points = math.prod(options.group)
    if not 2 <= options.weight <= points or math.comb(points, 2) % math.comb(options.weight, 2):
        raise ValueError(f"blocks of {options.weight} cannot hold each pair of {points} points once")
    target = most_words(points, options.weight, 1)
    found = find(translations(options.group), options.weight, 1, target, options.steps, options.seed)
    if found.words == target:
        print(entry_text({"group": options.group, "blocks": found.blocks}))
    return found, target


def _packing(options: argparse.Namespace) -> tuple[Found, int]:
    """Print the largest packing that is found."""
    generators = options.generators
    if options.stored_group:
        generators = next(seed.generators for seed in PACKINGS if seed.words == options.stored_group)
    if not generators or options.overlap >= options.weight:
        raise ValueError("give one generator or more, and an overlap below the weight")
    target = options.target or options.stored_group or most_words(len(generators[0]), options.weight, options.overlap)
    found = find(generators, options.weight, options.overlap, target, options.steps, options.seed)
    if found.words:
        entry = {"words": found.words, "overlap": options.overlap, "generators": generators, "blocks": found.blocks}
        print(entry_text(entry))
    return found, target


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    search = _family if options.kind == "family" else _packing
    start = time.process_time()
    try:
        found, target = search(options)
    except ValueError as error:
        parser.error(str(error))
    seconds = time.process_time() - start
    print(f"{found.words} of {target} words, at step {found.steps:,}; {seconds:.1f} CPU seconds", file=sys.stderr)
    return 0 if found.words >= target else 1


if __name__ == "__main__":
    sys.exit(main())
