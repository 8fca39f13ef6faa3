"""Results that are not the ones meant: the same file again, one export for two plates, another run's."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from poolkit.core.errors import PoolkitError
from poolkit.core.naming import unmarked
from poolkit.core.readings import Reading, Readings, origin
from poolkit.core.run import Observation, Run
from poolkit.core.text.words import shorten

_BEYOND_CHANCE = 3
"""So many different numbers in the same wells are no coincidence."""

_Plate = dict[str, list[Reading]]


def _plates(file: Readings) -> list[_Plate]:
    """A file's readings by plate and well. Those that are keyed by pool alone are left out."""
    plates: dict[str, _Plate] = {}
    for reading in file:
        if reading.entry.well:
            plates.setdefault(reading.entry.plate, {}).setdefault(reading.entry.well, []).append(reading)
    return list(plates.values())


def _same_export(one: Readings, other: Readings) -> bool:
    """The same bytes, or the same measurements saved again."""
    if one.sha256 and one.sha256 == other.sha256:
        return True
    ours, theirs = ([(each.entry.well, each.entry.pool, each.value) for each in file] for file in (one, other))
    return ours == theirs and len({value for *_, value in ours if isinstance(value, float)}) >= _BEYOND_CHANCE


def without_repeats(run: Run, files: Sequence[Readings]) -> tuple[list[Readings], list[str]]:
    """Each file once, and a warning for each repeat. One export cannot stand for two plates."""
    repeats: dict[int, str] = {}
    for (_, one), (index, other) in combinations(enumerate(files), 2):
        if index in repeats or not _same_export(one, other):
            continue
        meant_for_another = one.name != other.name or len(files) <= run.plates
        if run.plates > 1 and len(_plates(one)) == 1 and meant_for_another:
            raise PoolkitError(
                f"{one.name} and {other.name} hold the same readings: one export was given for two plates. Export "
                "each plate's own results. If they really are alike, list them in one file with a plate column.",
                "results",
            )
        repeats[index] = f"{other.name} holds the same readings as {one.name}, so they were counted once."
    return [file for index, file in enumerate(files) if index not in repeats], list(repeats.values())


def _reads_again(plate: _Plate, seen: Observation, well: str) -> bool:
    readings = plate.get(well, [])
    if seen.value is not None:
        return any(reading.value == seen.value for reading in readings)
    if seen.faint:
        return bool(readings)
    return any(reading.value == seen.outcome or reading.status in ("undetected", "overflow") for reading in readings)


def _repeats_plate(plate: _Plate, earlier: dict[str, list[Observation]], run: Run) -> bool:
    """Whether it has all that an earlier plate read, and that cannot be this round reading the same by chance."""
    if not all(_reads_again(plate, seen, well) for well, observations in earlier.items() for seen in observations):
        return False
    numbers = [seen.value for observations in earlier.values() for seen in observations if seen.value is not None]
    finely_measured = any(round(number, 1) != number for number in numbers)
    if run.plates > 1:
        return finely_measured or len(numbers) > 1
    lacks_a_pool = any(well.pool and well.well not in plate for well in run.wells)
    return finely_measured or len(numbers) > 1 or (bool(numbers) and lacks_a_pool)


def _without_mark(run: Run, file: Readings, reading: Reading) -> Reading:
    entry = reading.entry
    if "@" not in entry.name + entry.pool:
        return reading
    bare = {}
    for key, text in (("name", entry.name), ("pool", entry.pool)):
        bare[key], found = (text, "") if text in run.design.pools else unmarked(text)
        if found and run.wells and text.casefold() != run.mark(bare[key]).casefold():
            name, _, number = found.rpartition(".")
            raise PoolkitError(
                f'{origin(file.name, entry)}: "{shorten(text)}" belongs to run {name}, round {number[1:]}, and this '
                f"workbook is run {run.name}, round {run.round}. Give the export and the workbook of the same run.",
                "results",
            )
    return replace(reading, entry=replace(entry, name=bare["name"], pool=bare["pool"]))


def without_marks(run: Run, file: Readings) -> Readings:
    """The file with plain names where it has those of `Run.mark`. A name with another run's mark is refused."""
    return replace(file, readings=tuple(_without_mark(run, file, reading) for reading in file))


def refuse_earlier_rounds(run: Run, files: Sequence[Readings]) -> None:
    """Refuse a file that names an earlier round's pools, or that has that round's numbers in the same wells."""
    now = set(run.design.pools)
    for number, finished in enumerate(run.earlier, start=1):
        before = set(finished.design.pools) - now - set(run.design.samples)
        earlier: dict[str, dict[str, list[Observation]]] = {}
        for seen in finished.observations:
            label, _, well = seen.where.rpartition(" ")
            earlier.setdefault(label, {}).setdefault(well, []).append(seen)
        for file in files:
            names = {reading.entry.name for reading in file}
            if file.checksum or names & now:
                continue
            by_wells = any(_repeats_plate(plate, each, run) for plate in _plates(file) for each in earlier.values())
            if by_wells or names & before:
                raise PoolkitError(
                    f"{file.name}: these are the readings of round {number}, and this workbook is round "
                    f"{len(run.earlier) + 1}. Give this round's export. If it really read the same, list it by pool.",
                    "results",
                )
