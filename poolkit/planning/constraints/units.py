"""What `--keep-together` and `--keep-apart` ask: units that go into pools whole, and kinds that may not meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poolkit.core.arrays import Matrix, as_matrix
from poolkit.core.errors import require
from poolkit.core.text.words import count, listing, shorten
from poolkit.tables.sample_columns import find_column


@dataclass(frozen=True)
class Grouping:
    """The samples that have the same text in one column."""

    heading: str
    groups: Mapping[str, Sequence[int]]
    """The samples of each text that two or more have."""

    @property
    def largest(self) -> int:
        return max(map(len, self.groups.values()), default=1)


@dataclass(frozen=True)
class Rules:
    """Which samples have to share their pools, and which may never share one."""

    together: Grouping | None = None
    apart: Grouping | None = None

    @property
    def bind(self) -> bool:
        """Whether the rules restrict the design at all, because some group has two samples or more."""
        return any(each and each.groups for each in (self.together, self.apart))

    @property
    def phrases(self) -> list[str]:
        """For the description of a design that keeps them."""
        asked = ((self.together, "together"), (self.apart, "apart"))
        return [f'samples of one "{each.heading}" kept {how}' for each, how in asked if each and each.groups]


class Unit(NamedTuple):
    """Samples that get the same pools: a group, a part of a large one, or a sample in no group."""

    members: Sequence[int]
    kinds: frozenset[int]
    """Two units that have a kind in common may not share a pool."""

    @property
    def size(self) -> int:
        return len(self.members)


def _grouping(columns: Mapping[str, Sequence[str]], name: str | None, option: str, notes: list[str]) -> Grouping | None:
    if name is None:
        return None
    heading = find_column(columns, str(name), option)
    spellings: dict[str, str] = {}
    groups: dict[str, list[int]] = {}
    for sample, cell in enumerate(columns[heading]):
        if text := " ".join(cell.split()):
            groups.setdefault(spellings.setdefault(text.casefold(), shorten(text, 200)), []).append(sample)
    shared = {text: members for text, members in groups.items() if len(members) > 1}
    if not shared:
        flag = option.replace("_", "-")
        notes.append(f'No two samples have the same "{shorten(heading)}", so --{flag} changes nothing.')
    return Grouping(shorten(heading), shared)


def _kinds(apart: Grouping | None) -> dict[int, int]:
    """The number of its kind, for each sample that has one."""
    groups = apart.groups.values() if apart else ()
    return {sample: kind for kind, members in enumerate(groups) for sample in members}


def _require_compatible(ids: Sequence[str], together: Grouping, apart: Grouping) -> None:
    kinds = _kinds(apart)
    names = list(apart.groups)
    for group, members in together.groups.items():
        first: dict[int, int] = {}
        for sample in filter(kinds.__contains__, members):
            other = first.setdefault(kinds[sample], sample)
            require(
                other == sample,
                f"Samples {ids[other]} and {ids[sample]} cannot be kept both together ({together.heading} "
                f'"{shorten(group)}") and apart ({apart.heading} "{shorten(names[kinds[sample]])}"). '
                "Empty one of these cells, or leave out one of the options.",
                "keep_apart",
            )


def read_rules(
    ids: Sequence[str], columns: Mapping[str, Sequence[str]], together: str | None, apart: str | None, notes: list[str]
) -> Rules:
    """The rules in the named columns, once they are known not to contradict each other. Warnings go to `notes`."""
    rules = Rules(_grouping(columns, together, "keep_together", notes), _grouping(columns, apart, "keep_apart", notes))
    if rules.together and rules.apart:
        _require_compatible(ids, rules.together, rules.apart)
    return rules


def make_units(samples: int, rules: Rules, largest: int, notes: list[str]) -> list[Unit]:
    """The units, in the order of the list. A group of more than `largest` is split into even parts, with a warning."""
    groups = rules.together.groups if rules.together else {}
    grouped = {sample for members in groups.values() for sample in members}
    parts = [[sample] for sample in range(samples) if sample not in grouped]
    for members in groups.values():
        parts += [part.tolist() for part in np.array_split(members, -(-len(members) // largest))]
    too_large = [f'"{shorten(name)}" ({len(members):,})' for name, members in groups.items() if len(members) > largest]
    if rules.together and too_large:
        notes.append(
            f'Pools hold {count(largest, "sample")} at most, so these groups of "{rules.together.heading}" were split '
            f"into parts that each stay together: {listing(too_large)}."
        )
    kinds = _kinds(rules.apart)
    return [Unit(part, frozenset(kinds[sample] for sample in part if sample in kinds)) for part in sorted(parts)]


def by_sample(matrix: Matrix, units: Sequence[Unit]) -> Matrix:
    """Expand a matrix with a row for each unit, by repeating that row for each of the unit's samples."""
    return as_matrix(matrix[np.repeat(np.arange(len(units)), [unit.size for unit in units])])
