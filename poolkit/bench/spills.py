"""The ways in which a person names what was spilled: a well, a column or row of a plate, or a stroke."""

import re
from dataclasses import dataclass, field

from poolkit.bench.well_names import WellNames
from poolkit.core.deviations import SAMPLE_PLATE, SPILLED, STROKE
from poolkit.core.errors import require
from poolkit.core.run import Run, Transfer, Well
from poolkit.core.text.words import distinct, listing, shorten
from poolkit.core.wells import row_name, tidy_well, well_position

_PART = r"(?:col(?:umn)?\.? ?0*(?P<column>[0-9]+)|row (?P<row>[a-z]{1,2})|(?:well )?(?P<well>[a-z]{1,2}[0-9]+))"
_PART_OF_A_PLATE = (
    re.compile(rf"(?:(?P<plate>.+?) ?[ :,/] ?)??{_PART}", re.IGNORECASE),
    re.compile(rf"{_PART},? (?:of|on|in) (?P<plate>.+)", re.IGNORECASE),
)
_POOL_PLATE = re.compile(r"(?:pools? ?)?(?:(?:plate|rack) ?)?0*(?P<name>[0-9]*)", re.IGNORECASE)
_SAMPLE_PLATE = re.compile(r"(?:sample|source)s?(?: (?:plate|rack))? ?(?P<name>.*)", re.IGNORECASE)
_WHOLE_PLATE = re.compile(r"(?:pool )?plate ?0*([0-9]{1,6})", re.IGNORECASE)
_STROKE = re.compile(r"stroke ?#?([0-9]{1,9})", re.IGNORECASE)
_SPELLINGS = 'Write it as "P07", "B3", "column 3", "plate 2 row B", "sample plate 1 column 3" or "stroke 12".'


@dataclass(frozen=True)
class Spill:
    """What was lost: wells of the pool plates, samples by their listed ids, or the transfers of a stroke."""

    name: str = field(compare=False)
    """The spelling that can mean nothing else."""
    wells: tuple[Well, ...] = ()
    samples: tuple[str, ...] = ()
    transfers: tuple[Transfer, ...] = ()


def _part_in_words(match: re.Match[str]) -> str:
    if match["well"]:
        return tidy_well(match["well"])
    return f"column {match['column']}" if match["column"] else f"row {match['row'].upper()}"


def _is_in(well: str, part: str) -> bool:
    row, column = well_position(well) or (0, 0)
    return part in (well, f"column {column + 1}", f"row {row_name(row)}")


class SpillNames:
    """Finds a spill in a run as it was planned. A plate is a pool plate, unless it is called a sample plate."""

    def __init__(self, planned: Run) -> None:
        self._run = planned
        self._wells = WellNames(planned)

    def _single_wells(self, text: str) -> list[Spill]:
        def alone(well: Well) -> Spill:
            return Spill(f"{self._wells.name(well)} ({well.label})", wells=(well,))

        bare = re.sub(r"^(?:well|pool) ", "", text, flags=re.IGNORECASE)
        labelled = map(alone, self._wells.matches(text.partition(" (")[0]))
        return [
            *map(alone, (*self._wells.matches(text), *self._wells.matches(bare))),
            *(each for each in labelled if each.name.casefold() == text.casefold()),
        ]

    def _on_pool_plates(self, number: str, part: str) -> list[Spill]:
        plates: dict[int, list[Well]] = {}
        for well in self._run.wells:
            if number in ("", str(well.plate)) and _is_in(well.well, part):
                plates.setdefault(well.plate, []).append(well)
        if tidy_well(part):
            return [each for plate in plates for each in self._single_wells(f"plate {plate} {part}")]
        return [Spill(f"pool plate {plate} {part}", wells=tuple(wells)) for plate, wells in plates.items()]

    def _on_sample_plates(self, name: str, part: str) -> list[Spill]:
        design = self._run.design
        plates: dict[str, list[str]] = {}
        for sample, plate, well in zip(design.samples, design.columns["plate"], design.columns["well"], strict=True):
            if name.casefold() in ("", " ".join(plate.casefold().split())) and _is_in(well, part):
                plates.setdefault(plate, []).append(sample)
        return [Spill(f"{SAMPLE_PLATE} {plate} {part}", samples=tuple(own)) for plate, own in plates.items()]

    def _parts_of_plates(self, text: str) -> tuple[list[Spill], list[Spill]]:
        """What the text means, and what it would if its plate were called a sample plate."""
        meant, near = [], []
        for match in filter(None, (pattern.fullmatch(" ".join(text.split())) for pattern in _PART_OF_A_PLATE)):
            plate, part = match["plate"] or "", _part_in_words(match)
            if of_samples := _SAMPLE_PLATE.fullmatch(plate):
                meant += self._on_sample_plates(of_samples["name"], part)
                near += self._on_sample_plates("", part)
            elif of_pools := _POOL_PLATE.fullmatch(plate):
                meant += self._on_pool_plates(of_pools["name"], part)
                near += self._on_sample_plates(of_pools["name"], part)
            else:
                near += self._on_sample_plates(plate, part)
        return meant, near

    def _stroke(self, number: int) -> Spill:
        require(
            self._run.design.multichannel,
            'this round goes sample by sample, and has no strokes. Record the sample as "dropped" or "missed".',
        )
        strokes = list(self._run.strokes())
        require(1 <= number <= len(strokes), f"the strokes are numbered from 1 to {len(strokes)}.")
        return Spill(f"{STROKE} {number}", transfers=strokes[number - 1].transfers)

    def find(self, text: str, is_a_sample: bool = False) -> Spill:
        """The one thing that the text means. If it `is_a_sample`'s id too, only a spill's own name will do."""
        require(text, f"what was spilled is missing. {_SPELLINGS}")
        if stroke := _STROKE.fullmatch(text):
            return self._stroke(int(stroke[1]))
        if plate := _WHOLE_PLATE.fullmatch(text):
            wells = tuple(well for well in self._run.wells if well.plate == int(plate[1]))
            require(wells, f"the pool plates are numbered from 1 to {self._run.plates}.")
            return Spill(f"pool plate {plate[1]}", wells=wells)
        meant, near = self._parts_of_plates(text)
        found = [*self._single_wells(text), *meant]
        if exact := [each for each in (*found, *near) if each.name == text]:
            return exact[0]
        found, quoted = distinct(found), f'"{shorten(text)}"'
        choices = listing((f'"{each.name}"' for each in found or near), last="or")
        otherwise = f" For the pool plates, write {choices}." if found else ""
        require(not is_a_sample, f'{quoted} is a sample. If it was lost, record it as "dropped".{otherwise}')
        advice = f"Did you mean {choices}?" if near else _SPELLINGS
        require(found, f"this round has nothing in {quoted}. {advice}")
        require(len(found) == 1, f"{quoted} could be {choices}. Write it so.")
        return found[0]


def spilled_wells(run: Run) -> set[Well]:
    """The wells of this round's pool plates that were spilled, as they were planned. Controls are among them."""
    names = SpillNames(run.planned or run)
    return {well for each in run.deviations if each.kind == SPILLED for well in names.find(each.detail).wells}
