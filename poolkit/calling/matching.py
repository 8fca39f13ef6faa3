"""Which well of the run each reading belongs to."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from poolkit.core.errors import PoolkitError, require
from poolkit.core.readings import Entry, Reading, Readings, origin
from poolkit.core.run import CONTROL_LABELS, Run, Well, where
from poolkit.core.text.words import count, distinct, heading_key, listing, shorten
from poolkit.core.wells import are_pool_names, tidy_well

_CONTROL_NAMES = {
    "positive": {"pc", "positivecontrol", "poscontrol", heading_key(CONTROL_LABELS["positive"])},
    "negative": {"nc", "ntc", "negativecontrol", "negcontrol", heading_key(CONTROL_LABELS["negative"])},
}
_PLATE_NUMBER = re.compile(r"plate[\s_#-]*0*(\d{1,5})(?!\d)|^0*(\d{1,5})$", re.IGNORECASE)


@dataclass(frozen=True)
class Placed:
    """A reading in its well."""

    well: Well
    reading: Reading
    file: str

    @property
    def origin(self) -> str:
        return origin(self.file, self.reading.entry)

    @property
    def number(self) -> float:
        """Its value, for a reading that is known to be a number."""
        return float(self.reading.value or 0)


class _Names:
    """Finds the wells that a pool's or a control's name stands for, forgiving case and leading zeros."""

    def __init__(self, wells: Sequence[Well], planned: Sequence[Well]) -> None:
        """A replicate that became a pool of its own still answers to its `planned` name."""
        self.exact: dict[str, list[Well]] = {}
        for well, was in sorted(zip(wells, planned, strict=True), key=lambda pair: bool(pair[0].control)):
            names = {well.pool.casefold(), was.pool.casefold()} if well.pool else _CONTROL_NAMES[well.control]
            for name in names:
                taken_by_pool = name in self.exact and self.exact[name][0].pool
                if not (well.control and taken_by_pool):
                    self.exact.setdefault(name, []).append(well)
        loose: dict[str, list[list[Well]]] = {}
        for name, homes in self.exact.items():
            loose.setdefault(self._loose(name), []).append(homes)
        self.loose = {name: homes[0] for name, homes in loose.items() if len(homes) == 1}

    @staticmethod
    def _loose(name: str) -> str:
        return re.sub(r"(?<!\d)0+(?=\d)", "", heading_key(name))

    def find(self, name: str) -> list[Well]:
        return self.exact.get(name.casefold()) or self.loose.get(self._loose(name), [])


def _plate_number(text: str) -> int | None:
    match = _PLATE_NUMBER.search(text.strip())
    return int(match[1] or match[2]) if match else None


def _plates_by_pool_names(files: Sequence[Readings], names: _Names) -> dict[tuple[int, str], set[int]]:
    """For each plate of each file, by the file's index and the plate's label: the pool plates that its names imply."""
    groups: dict[tuple[int, str], set[int]] = {}
    for index, file in enumerate(files):
        for reading in file:
            entry = reading.entry
            if not tidy_well(entry.well):
                continue
            implied = groups.setdefault((index, entry.plate), set())
            homes = {home.plate for home in names.find(entry.name) if home.pool} if entry.name else set()
            if len(homes) == 1:
                implied.update(homes)
    return groups


def _stated_number(file: Readings, label: str, alone: bool, complete: bool) -> int:
    """The number in a plate's label, or in the name of a file that has this plate alone; 0 if there is none.

    Instruments call any single plate "Plate 1", so their labels count only where they number all the plates.
    """
    number = None
    if file.typed or complete or not alone:
        number = _plate_number(label)
    if number is None and alone:
        number = _plate_number(file.name)
    return number or 0


def _plate_numbers(
    run: Run, files: Sequence[Readings], chosen: Sequence[str], names: _Names, notes: list[str]
) -> dict[tuple[int, str], int]:
    """The pool plate behind each plate of each file: as chosen, by pool names, its label, the file's name, or order."""
    groups = _plates_by_pool_names(files, names)
    labels = [label or files[index].name for index, label in groups]
    if chosen:
        missing = [name for name in chosen if name not in labels]
        message = f"The results have no plate {listing(missing)}, only {listing(labels)}."
        require(not missing, message, "plates", labels)
        return {key: chosen.index(label) + 1 for key, label in zip(groups, labels, strict=True) if label in chosen}
    if run.plates <= 1 and len({index for index, _ in groups}) == len(groups):
        return dict.fromkeys(groups, 1)
    complete = sorted(_plate_number(label) or 0 for _, label in groups) == list(range(1, run.plates + 1))
    numbers = {}
    for (index, label), homes in groups.items():
        alone = sum(other == index for other, _ in groups) == 1
        stated = _stated_number(files[index], label, alone, complete)
        numbers[index, label] = homes.pop() if len(homes) == 1 else stated
    if all(1 <= number <= run.plates for number in numbers.values()):
        return numbers
    require(
        len(groups) == run.plates,
        f"{listing(distinct(file.name for file in files))}: the run has {count(run.plates, 'pool plate')}, and the "
        f"results have {len(groups)} ({listing(labels)}). Say which is which with --results-plate NAME, once for each "
        'pool plate in order, or put "plate1", "plate2", ... in the file names.',
        "plates",
        labels,
    )
    order = listing(f"{number} = {label}" for number, label in enumerate(labels, start=1))
    notes.append(f"Plates were matched in the order given: {order}.")
    return {key: number for number, key in enumerate(groups, start=1)}


class _Placer:
    """Matches readings by pool name or by well. A run that has no layout gets a made-up well for each pool."""

    def __init__(self, run: Run, notes: list[str]) -> None:
        named = are_pool_names(run.design.pools)
        wells = run.wells or tuple(Well(1, "" if named else tidy_well(pool), pool) for pool in run.design.pools)
        self.run = run
        self.notes = notes
        self.names = _Names(wells, run.planned.wells if run.planned else wells)
        self.at = {(well.plate, well.well): well for well in wells if well.well}
        self.unused: list[Placed] = []
        self.turns: Counter[tuple[Well, str]] = Counter()

    def file(self, file: Readings, plates: dict[str, int]) -> Iterator[Placed]:
        """One file's readings in their wells. `plates` gives the pool plate for each of its own."""
        same_run = not (file.checksum and self.run.checksum) or file.checksum in (self.run.checksum, *self.run.amends)
        message = f"{file.name} is the workbook of another run, or has other deviations. Decode it by itself."
        require(same_run and file.deviations <= len(self.run.deviations), message, "results")
        unused = []
        filled = Counter(reading.entry.plate for reading in file)
        for reading in file:
            entry = reading.entry
            if entry.well.isdecimal():  # a tube on a rotor has only its name to go by
                well = self._by_name(file, entry, entry.name) if self.names.find(entry.name) else None
            elif not entry.well or (entry.pool and not self.run.wells):
                well = self._by_name(file, entry, entry.pool)
            elif entry.plate in plates:
                well = self._by_well(file, reading, plates[entry.plate], filled[entry.plate] >= self.run.plate)
            else:
                continue
            if well:
                yield Placed(well, reading, file.name)
            elif reading.status in ("ok", "overflow"):
                unused.append(entry.well or entry.pool)
                if self.run.wells and entry.plate in plates and tidy_well(entry.well):
                    self.unused.append(Placed(Well(plates[entry.plate], entry.well), reading, file.name))
        if unused:
            ignored = listing(distinct(unused), 6)
            self.notes.append(f"{file.name}: readings that the run has no place for are ignored: {ignored}.")

    def _by_name(self, file: Readings, entry: Entry, name: str) -> Well | None:
        """A pool's results go to its replicates in turn."""
        homes = self.names.find(name)
        if not homes and self.run.plates == 1 and not are_pool_names([name]) and (1, tidy_well(name)) in self.at:
            homes = [self.at[1, tidy_well(name)]]
        if not homes and any(heading_key(name) in each for each in _CONTROL_NAMES.values()):
            return None
        if not homes:
            advice = "Check that these results belong to this run."
            if name.isdecimal():
                advice = "If wells are numbered, name their column: --reader list:well=HEADING,order=rows (or columns)."
            raise PoolkitError(
                f'{origin(file.name, entry)}: the run has no pool "{shorten(name)}". Its pools are '
                f"{listing(self.run.design.pools, 4)}. {advice}",
                "results",
            )
        turn = self.turns[homes[0], entry.target]
        self.turns[homes[0], entry.target] += 1
        if turn and not self.run.wells and file.lists_replicates:
            return Well(1 + turn, "", homes[0].pool)
        return homes[min(turn, len(homes) - 1)]

    def _by_well(self, file: Readings, reading: Reading, plate: int, whole_plate: bool) -> Well | None:
        entry = reading.entry
        well = self.at.get((plate, entry.well))
        name = entry.pool or entry.name
        start = origin(file.name, entry)
        homes = self.names.find(name) if name else []
        if entry.pool and not homes and not (well and well.control):
            raise PoolkitError(f'{start}: the run has no pool "{shorten(name)}".', "results")
        if homes and (homes[0].pool or name in CONTROL_LABELS.values()) and well not in homes:
            raise PoolkitError(
                f"{start}: well {entry.well} is named {name}, but the run has {name} in "
                f"{listing([where(home, self.run.plates > 1) for home in homes], 4)}. The plate may be rotated or "
                "swapped. Check the plate against the plate map before you decode.",
                "results",
            )
        # Instruments report wells that nobody used; a person who fills one in has made a mistake.
        of_numbers = file.pasted and not isinstance(reading.value, str)
        measured = not file.typed or of_numbers or entry.target or whole_plate
        if well is None and not measured and reading.status != "invalid":
            raise PoolkitError(
                f"{start}: well {entry.well} has a result, but the run has no pool or control there. Check that these "
                "results belong to this run and are not shifted.",
                "results",
            )
        return well


def place(
    run: Run, files: Sequence[Readings], chosen_plates: Sequence[str], notes: list[str]
) -> tuple[list[Placed], list[Placed]]:
    """Every reading that belongs to the run, with its well; and those in the wells that it does not use."""
    placer = _Placer(run, notes)
    plates = _plate_numbers(run, files, chosen_plates, placer.names, notes)
    placed: list[Placed] = []
    for index, file in enumerate(files):
        own_plates = {label: number for (owner, label), number in plates.items() if owner == index}
        placed += placer.file(file, own_plates)
    return placed, placer.unused
