"""What `--keep-together`, `--keep-apart` and `--within` ask.

Units go into pools whole, two samples of a kind may not meet, and each lot has pools of its own.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from poolkit.core.arrays import Matrix, as_matrix
from poolkit.core.errors import PoolkitError, require
from poolkit.core.flags import flag_of
from poolkit.core.text.words import count, listing, shorten
from poolkit.tables.sample_columns import find_column


@dataclass(frozen=True)
class Grouping:
    """The samples that have the same text in one column."""

    column: str
    groups: Mapping[str, Sequence[int]]
    """The samples of each text, in the order of the list."""

    @property
    def heading(self) -> str:
        """The column, for a message."""
        return shorten(self.column)


@dataclass(frozen=True)
class Rules:
    """Which samples have to share their pools, and which may never share one.

    `together` and `apart` have the texts that two or more samples have. `within` has every text, and the empty one.
    """

    together: Grouping | None = None
    apart: Grouping | None = None
    within: Grouping | None = None

    @property
    def bind(self) -> bool:
        """Whether any samples have to be kept together or apart."""
        return any(each and each.groups for each in (self.together, self.apart))

    @property
    def divide(self) -> bool:
        """Whether the list has more than one lot."""
        return self.within is not None and len(self.within.groups) > 1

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


def grouping_by(columns: Mapping[str, Sequence[str]], name: str, option: str) -> Grouping:
    """The samples by their text in the column that an option names, whatever its case and spacing."""
    column = find_column(columns, name, option)
    spellings: dict[str, str] = {}
    groups: dict[str, list[int]] = {}
    for sample, cell in enumerate(columns[column]):
        text = " ".join(cell.split())
        groups.setdefault(spellings.setdefault(text.casefold(), text), []).append(sample)
    return Grouping(column, groups)


def _shared(columns: Mapping[str, Sequence[str]], name: str | None, option: str, notes: list[str]) -> Grouping | None:
    if name is None:
        return None
    found = grouping_by(columns, str(name), option)
    shared = {text: members for text, members in found.groups.items() if text and len(members) > 1}
    if not shared:
        notes.append(f'No two samples have the same "{found.heading}", so {flag_of(option)} changes nothing.')
    return Grouping(found.column, shared)


def _lots(ids: Sequence[str], columns: Mapping[str, Sequence[str]], name: str, notes: list[str]) -> Grouping:
    lots = grouping_by(columns, name, "within")
    if empty := lots.groups.get(""):
        notes.append(
            f'"{lots.heading}" is empty for {count(len(empty), "sample")} ({listing(ids[each] for each in empty)}). '
            "Empty cells count as one value, so their samples may share a pool with each other, and with no others."
        )
    elif len(lots.groups) == len(ids) > 1:
        notes.append(f'No two samples have the same "{lots.heading}", so --within leaves each sample alone.')
    return lots


def group_numbers(grouping: Grouping | None) -> dict[int, int]:
    """The number of its group, for each sample that has one."""
    groups = grouping.groups.values() if grouping else ()
    return {sample: number for number, members in enumerate(groups) for sample in members}


def _require_compatible(ids: Sequence[str], together: Grouping, apart: Grouping) -> None:
    kinds = group_numbers(apart)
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


def two_lots(ids: Sequence[str], within: Grouping, one: int, other: int) -> str:
    """Two samples of different lots, each with its text."""
    names, lot = list(within.groups), group_numbers(within)
    return listing(f'{ids[each]} ({within.heading} "{shorten(names[lot[each]])}")' for each in (one, other))


def _require_one_lot(ids: Sequence[str], together: Grouping, within: Grouping) -> None:
    lot = group_numbers(within)
    for group, (first, *others) in together.groups.items():
        if strays := [other for other in others if lot[other] != lot[first]]:
            raise PoolkitError(
                f"Samples {two_lots(ids, within, first, strays[0])} may not share a pool, so they cannot be kept "
                f'together ({together.heading} "{shorten(group)}"). Correct one of these cells, or leave out '
                "--keep-together or --within.",
                "within",
            )


def read_rules(
    ids: Sequence[str],
    columns: Mapping[str, Sequence[str]],
    together: str | None,
    apart: str | None,
    notes: list[str],
    within: str | None = None,
) -> Rules:
    """The rules in the named columns, once they are known not to contradict each other. Warnings go to `notes`."""
    rules = Rules(
        _shared(columns, together, "keep_together", notes),
        _shared(columns, apart, "keep_apart", notes),
        _lots(ids, columns, within, notes) if within else None,
    )
    if rules.together and rules.apart:
        _require_compatible(ids, rules.together, rules.apart)
    if rules.together and rules.within:
        _require_one_lot(ids, rules.together, rules.within)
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
    kinds = group_numbers(rules.apart)
    return [Unit(part, frozenset(kinds[sample] for sample in part if sample in kinds)) for part in sorted(parts)]


def in_lots(units: Sequence[Unit], rules: Rules) -> list[list[Unit]]:
    """The units of each lot, in the order in which the list first has them. Without --within, all are one lot."""
    lot = group_numbers(rules.within)
    lots: dict[int, list[Unit]] = {}
    for unit in units:
        lots.setdefault(lot.get(unit.members[0], 0), []).append(unit)
    return list(lots.values())


def samples_in(units: Sequence[Unit]) -> int:
    """How many samples the units have."""
    return sum(unit.size for unit in units)


def pattern_of(units: Sequence[Unit]) -> Hashable:
    """All that the rules see of some units. Those with the same pattern can have the same design."""
    holders: dict[int, list[int]] = {}
    for place, unit in enumerate(units):
        for kind in unit.kinds:
            holders.setdefault(kind, []).append(place)
    return tuple(unit.size for unit in units), frozenset(tuple(each) for each in holders.values() if len(each) > 1)


def side_by_side(matrices: Sequence[Matrix], parts: Sequence[Sequence[Unit]]) -> Matrix:
    """One matrix in the order of the list, from one for each part that has each unit's samples in adjacent rows."""
    sample_of_row = [sample for units in parts for unit in units for sample in unit.members]
    return as_matrix(as_matrix(sparse.block_diag(matrices))[np.argsort(sample_of_row)])


def by_sample(matrix: Matrix, units: Sequence[Unit]) -> Matrix:
    """Expand a matrix with a row for each unit, by repeating that row for each of the unit's samples."""
    return as_matrix(matrix[np.repeat(np.arange(len(units)), [unit.size for unit in units])])
