"""Loads the stored starting points of designs. The tests prove the design that each one grows into.

benchmarks/find_codes.py prints entries for seeds.json, and benchmarks/try_groups.py prints those for found.json.
"""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

Blocks = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Seed:
    """Base blocks and the permutations that move them, which give `words` blocks."""

    words: int
    overlap: int
    """The most points in which two blocks of a packing meet. A separable code has no such bound, and 0 here."""
    generators: Blocks
    blocks: Blocks

    @property
    def points(self) -> int:
        return len(self.generators[0])


def _frozen(rows: list[list[int]]) -> Blocks:
    return tuple(tuple(row) for row in rows)


def _seed(entry: dict[str, Any]) -> Seed:
    return Seed(entry["words"], entry.get("overlap", 0), _frozen(entry["generators"]), _frozen(entry["blocks"]))


def _read(name: str) -> Any:
    return json.loads(files("poolkit_codes").joinpath(name).read_text(encoding="utf-8"))


_STORED = _read("seeds.json")
_FOUND = _read("found.json")

DIFFERENCE_FAMILIES: dict[tuple[int, ...], Blocks] = {
    tuple(entry["group"]): _frozen(entry["blocks"]) for entry in _STORED["difference_families"]
}
"""Base blocks of Steiner systems, by the orders of the group's cyclic factors. Elements are numbered row by row."""

QUADRATIC_RESIDUE_WORDS: dict[int, Blocks] = {
    entry["prime"]: _frozen(entry["blocks"]) for entry in _STORED["quadratic_residue_words"]
}
"""A lightest word of the extended code from each orbit of PSL(2, prime). The prime itself stands for infinity."""

PACKINGS: tuple[Seed, ...] = tuple(map(_seed, _STORED["packings"] + _FOUND["packings"]))
"""Constant-weight codes."""

SEPARABLE_CODES: tuple[Seed, ...] = tuple(map(_seed, _FOUND["separable"]))
"""Codes in which all words and all unions of two differ, from the smallest up."""
