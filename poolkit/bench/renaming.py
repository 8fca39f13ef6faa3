"""Samples whose ids were wrong."""

from __future__ import annotations

from dataclasses import replace

from poolkit.core.design import LONGEST_ID, Design
from poolkit.core.errors import require
from poolkit.core.run import ROLE
from poolkit.core.text.words import UNPRINTABLE, shorten

_OF_THE_PLACE = ("plate", "well", ROLE)


class Renaming:
    """The ids of a run's samples as renamings follow each other. Two may share an id midway through a swap."""

    def __init__(self, first: Design) -> None:
        self._listed = {sample: row for row, sample in enumerate(first.samples)}
        self._ids = list(first.samples)
        self._holders: dict[str, list[int]] = {}
        """For each id that was given or taken: who has it now, the longest first."""

    def _holding(self, name: str) -> list[int]:
        return self._holders.setdefault(name, [self._listed[name]] if name in self._listed else [])

    def knows(self, name: str) -> bool:
        """Whether a sample has this id, or was listed under it."""
        return name in self._listed or bool(self._holders.get(name))

    def find(self, name: str) -> int:
        """The sample that has this id; failing that, the one that was listed under it."""
        require(name, "the sample's id is missing.")
        require(self.knows(name), f'the run has no sample "{shorten(name)}".')
        return self._holding(name)[0] if self._holding(name) else self._listed[name]

    def rename(self, old: str, new: str) -> None:
        """Give a sample its true id."""
        sample = self.find(old)
        fits = 0 < len(new) <= LONGEST_ID and not UNPRINTABLE.search(new)
        require(fits, f"the new id must be one line of 1 to {LONGEST_ID} characters.")
        require(new != self._ids[sample], f'the sample is called "{shorten(new)}" already.')
        require(
            old in self._listed or self._listed.get(new) != sample,
            f'the list has no sample "{shorten(old)}" to swap with. To take a renaming back, remove that deviation.',
        )
        self._holding(self._ids[sample]).remove(sample)
        self._holding(new).append(sample)
        self._ids[sample] = new

    def require_distinct(self) -> None:
        """Refuse an id that two samples have."""
        for name, holders in self._holders.items():
            require(
                len(holders) < 2,
                f'two samples would be called "{shorten(name)}". If two tubes were swapped, rename both.',
            )

    def applied_to(self, design: Design) -> Design:
        """A round's design under the true ids. What the sample list says of an id, such as a name, follows that id."""
        if not self._holders:
            return design
        samples = tuple(self._ids[self._listed[sample]] for sample in design.samples)
        row_of = {sample: row for row, sample in enumerate(design.samples)}
        in_use = set(samples)

        def follow(cells: tuple[str, ...]) -> tuple[str, ...]:
            own = ("" if old in in_use else cell for old, cell in zip(design.samples, cells, strict=True))
            return tuple(cells[row_of[new]] if new in row_of else cell for new, cell in zip(samples, own, strict=True))

        columns = {name: cells if name in _OF_THE_PLACE else follow(cells) for name, cells in design.columns.items()}
        return replace(design, samples=samples, columns=columns)
