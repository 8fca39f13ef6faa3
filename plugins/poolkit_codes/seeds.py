"""Loads seeds.json, the stored starting points of designs. The tests prove the design that each one grows into.

benchmarks/find_codes.py searches for difference families and packings, and prints entries for that file.
"""

import json
from dataclasses import dataclass
from importlib.resources import files

Blocks = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Seed:
    """Base blocks and the permutations that move them, which give `words` blocks that meet in `overlap` at most."""

    words: int
    overlap: int
    generators: Blocks
    blocks: Blocks


def _frozen(rows: list[list[int]]) -> Blocks:
    return tuple(tuple(row) for row in rows)


_STORED = json.loads(files("poolkit_codes").joinpath("seeds.json").read_text(encoding="utf-8"))

DIFFERENCE_FAMILIES: dict[tuple[int, ...], Blocks] = {
    tuple(entry["group"]): _frozen(entry["blocks"]) for entry in _STORED["difference_families"]
}
"""Base blocks of Steiner systems, by the orders of the group's cyclic factors. Elements are numbered row by row."""

QUADRATIC_RESIDUE_WORDS: dict[int, Blocks] = {
    entry["prime"]: _frozen(entry["blocks"]) for entry in _STORED["quadratic_residue_words"]
}
"""A lightest word of the extended code from each orbit of PSL(2, prime). The prime itself stands for infinity."""

PACKINGS: tuple[Seed, ...] = tuple(
    Seed(
        words=entry["words"],
        overlap=entry["overlap"],
        generators=_frozen(entry["generators"]),
        blocks=_frozen(entry["blocks"]),
    )
    for entry in _STORED["packings"]
)
"""Constant-weight codes."""
