"""What each well of a plate shows, for the workbook, the reports and the page alike."""

from collections.abc import Mapping
from dataclasses import dataclass

from poolkit.core.design import Design
from poolkit.core.result import Result
from poolkit.core.run import Run, first_design, where
from poolkit.core.wells import plate_shape, row_name, smallest_plate, well_name


@dataclass(frozen=True)
class Spot:
    """A used well: its label, the style that it is drawn in, and what was found there."""

    label: str
    style: str
    finding: str = ""


@dataclass(frozen=True)
class PlateMap:
    """One plate."""

    title: str
    size: int
    spots: Mapping[str, Spot]

    @property
    def columns(self) -> range:
        return range(1, plate_shape(self.size)[1] + 1)

    @property
    def density(self) -> int:
        """The size of the smallest plate that has as many columns, which decides how small its print is."""
        return next(size for size in (96, 384, 1536) if plate_shape(size)[1] >= len(self.columns))

    def rows(self) -> list[tuple[str, list[Spot | None]]]:
        """Each row's letter and wells."""
        rows, columns = plate_shape(self.size)
        return [(row_name(r), [self.spots.get(well_name(r, c)) for c in range(columns)]) for r in range(rows)]


def _pool_maps(run: Run, spots: list[Spot]) -> list[PlateMap]:
    plates: list[dict[str, Spot]] = [{} for _ in range(run.plates)]
    for well, spot in zip(run.wells, spots, strict=True):
        plates[well.plate - 1][well.well] = spot
    return [PlateMap(f"Pool plate {number}", run.plate, each) for number, each in enumerate(plates, start=1)]


def _sample_maps(design: Design, size: int, spots: list[Spot]) -> list[PlateMap]:
    plates: dict[str, dict[str, Spot]] = {}
    wells = design.columns.get("well", ())
    for plate, well, spot in zip(design.columns.get("plate", ["1"] * len(wells)), wells, spots, strict=False):
        plates.setdefault(plate, {})[well] = spot
    size = smallest_plate(wells, size)
    return [PlateMap(f"Sample plate {name}", size, each) for name, each in plates.items()]


def _findings(result: Result) -> dict[str, list[tuple[float, str]]]:
    """By well, what each target read: the outcome's index, with faint at a half, and the reading in words."""
    seen: dict[str, list[tuple[float, str]]] = {}
    for each in result.handover.round.observations:
        text = each.word if each.value is None else f"{each.word} {each.value:.4g}"
        strength = 0.5 if each.faint else result.handover.outcomes.index(each.outcome)
        seen.setdefault(each.where, []).append((strength, f"{each.target} {text}".strip()))
    return seen


def _strength_style(strength: float, outcomes: int) -> str:
    if strength == 0:
        return "negative"
    return "positive" if strength == outcomes - 1 else "intermediate"


def read_plates(result: Result) -> list[PlateMap]:
    """The pool plates with what each well read. A pool that disagrees with the calls has a "!"."""
    run = result.run
    several = run.plates > 1
    wrong = {(each.pool, each.where) for each in result.disagreeing}
    verdicts = {(check.plate, check.well): check.verdict for check in result.controls}
    seen = _findings(result)
    spots = []
    for well in run.wells:
        place = where(well, several)
        if well.control:
            verdict = verdicts.get((well.plate, well.well), "missing")
            spots.append(Spot(well.label, "retest" if verdict == "failed" else f"{well.control} control", verdict))
        elif place not in seen:
            spots.append(Spot(well.label, "no result", "no result"))
        else:
            strongest = max(strength for strength, _ in seen[place])
            style = _strength_style(strongest, len(result.handover.outcomes))
            mark = " !" if (well.pool, place) in wrong else ""
            spots.append(Spot(well.label + mark, style, ", ".join(text for _, text in seen[place])))
    return _pool_maps(run, spots)


def called_plates(result: Result) -> list[PlateMap]:
    """The sample plates with each sample's call."""
    calls = zip(result.table["sample"], result.table["call"], strict=True)
    return _sample_maps(first_design(result.run), result.run.sample_plate, [Spot(s, call, call) for s, call in calls])
