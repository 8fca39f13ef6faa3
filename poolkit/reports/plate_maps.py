"""What each well of a plate shows, for the workbook, the reports and the page alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from poolkit.core.design import Design
from poolkit.core.result import Result
from poolkit.core.round_log import NO_RESULT, VOID, WellRead
from poolkit.core.run import CONTROL_LABELS, Observation, first_design
from poolkit.core.wells import plate_shape, row_name, smallest_plate, well_name
from poolkit.reports.round_summary import control_verdicts
from poolkit.reports.target_summary import samples_called, target_in_words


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

    def rows(self) -> list[tuple[str, list[Spot | None]]]:
        """Each row's letter and wells."""
        rows, columns = plate_shape(self.size)
        return [(row_name(r), [self.spots.get(well_name(r, c)) for c in range(columns)]) for r in range(rows)]


def sample_maps(design: Design, size: int, spots: list[Spot]) -> list[PlateMap]:
    """The sample plates, with a spot for each sample."""
    plates: dict[str, dict[str, Spot]] = {}
    wells = design.columns.get("well", ())
    for plate, well, spot in zip(design.columns.get("plate", ["1"] * len(wells)), wells, spots, strict=False):
        plates.setdefault(plate, {})[well] = spot
    size = smallest_plate(wells, size)
    return [PlateMap(f"Sample plate {name}", size, each) for name, each in plates.items()]


def _read_in_words(reads: Sequence[WellRead], outcomes: Sequence[str]) -> str:
    """What a well read. Of several targets, those that were negative and have no number are left out."""
    words = {read.outcome for read in reads}
    if words in ({outcomes[0]}, {NO_RESULT}, {VOID}) and (len(reads) == 1 or all(r.value is None for r in reads)):
        reads = [replace(reads[0], target="")]
    parts = []
    for read in [read for read in reads if read.outcome != outcomes[0] or read.value is not None] or reads:
        number = "" if read.value is None else f"{read.value:.4g}"
        word = "" if read.target and number and read.outcome == outcomes[-1] else read.outcome
        parts.append(" ".join(filter(None, (read.target, word, number))))
    return ", ".join(parts)


def _read_style(seen: Sequence[Observation], calls: int, outcomes: Sequence[str]) -> str:
    """By the strongest of a well's observations. It is negative only with one for each of a sample's calls."""
    words = {each.word for each in seen}
    if outcomes[-1] in words:
        return "positive"
    if words - {outcomes[0]}:
        return "intermediate"
    return "negative" if len(seen) >= calls else "no result"


def read_plates(result: Result, number: int) -> list[PlateMap]:
    """A round's pool plates with what each well read. A pool that disagrees with the calls has a "!"."""
    finished, outcomes = result.rounds[number - 1], result.handover.outcomes
    wrong = {(each.pool, each.where) for each in result.disagreeing}
    verdicts = control_verdicts(finished.log)
    reads: dict[tuple[int, str], list[WellRead]] = {}
    for read in finished.log.reads:
        if read.well:
            reads.setdefault((read.plate, read.well), []).append(read)
    seen: dict[tuple[int, str], list[Observation]] = {place: [] for place in reads}
    for each in finished.observations:
        seen.setdefault(each.place, []).append(each)
    plates: dict[int, dict[str, Spot]] = {}
    for place, own in reads.items():
        if control := own[0].control:
            style = "retest" if verdicts[place] == "failed" else f"{control} control"
            spot = Spot(CONTROL_LABELS[control], style, verdicts[place])
        else:
            mark = " !" if any((each.pool, each.where) in wrong for each in seen[place]) else ""
            style = _read_style(seen[place], len(finished.panel), outcomes)
            spot = Spot(own[0].pool + mark, style, _read_in_words(own, outcomes))
        plates.setdefault(place[0], {})[place[1]] = spot
    size = smallest_plate([well for _, well in reads], finished.log.plate)
    of_round = f", round {number}" if result.run.earlier else ""
    return [PlateMap(f"Pool plate {plate}{of_round}", size, plates[plate]) for plate in sorted(plates)]


def called_plates(result: Result) -> list[PlateMap]:
    """The sample plates with each sample's call, and the targets that it is for unless it is negative."""
    target = target_in_words(result)
    findings: dict[str, list[str]] = {}
    for call in ("positive", "retest", "inconclusive"):
        for sample, targets in samples_called(result, call).items():
            findings.setdefault(sample, []).append(f"{', '.join(targets) or target} {call}".strip())
    calls = zip(result.table["sample"], result.table["call"], strict=True)
    spots = [Spot(sample, call, "; ".join(findings.get(sample, [call]))) for sample, call in calls]
    return sample_maps(first_design(result.run), result.run.sample_plate, spots)
