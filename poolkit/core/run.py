"""A run: a design laid out on plates, with the evidence of earlier rounds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from poolkit.core.arrays import rows_of
from poolkit.core.design import Design
from poolkit.core.deviations import Deviation, Entered
from poolkit.core.multichannel import Line, line_and_tip, line_in_words
from poolkit.core.naming import short_id, tag
from poolkit.core.readings import Readings
from poolkit.core.round_log import RoundLog

CONTROL_LABELS = {"positive": "POS CTRL", "negative": "NEG CTRL"}
CALL_LETTERS = {"positive": "p", "retest": "r", "inconclusive": "i", "negative": "n"}
CALLS_BY_LETTER = {letter: call for call, letter in CALL_LETTERS.items()}
FAINT = "faint"
"""The word for a well that showed something, but too little to count for a positive call."""
ROLE = "role"
"""A column of a retest's samples."""
HELPER = "known positive"
"""The role of a sample that is there only to lift each pool into sight."""


@dataclass(frozen=True)
class Well:
    """A used well of a pool plate: it holds a pool or a control."""

    plate: int
    well: str
    pool: str = ""
    control: str = ""
    """"positive" or "negative" for a control well."""

    @property
    def label(self) -> str:
        """What the plate map shows."""
        return self.pool or CONTROL_LABELS[self.control]


@dataclass(frozen=True)
class Transfer:
    """One pipetting step. The volume is in µL."""

    sample: str
    source_plate: str
    source_well: str
    pool: str
    plate: int
    well: str
    volume: float


@dataclass(frozen=True)
class Stroke:
    """One movement of a pipette: the transfers that are made at once, each with a fresh tip."""

    transfers: tuple[Transfer, ...]
    source_wells: tuple[str, ...]
    """The well under each channel. A channel that has no transfer is to be left without a tip."""
    wells: tuple[str, ...]
    """Likewise, on the pool plate."""

    @property
    def channels(self) -> int:
        """8 for a column, 12 for a row, and 1 for a single well."""
        return len(self.wells)

    def __str__(self) -> str:
        first = self.transfers[0]
        source, destination = line_in_words(self.source_wells), line_in_words(self.wells)
        return f"sample plate {first.source_plate}, {source} into pool plate {first.plate}, {destination}"


@dataclass(frozen=True)
class Observation:
    """What one well said about its pool: an outcome, with the number behind it if there was one."""

    pool: str
    outcome: str
    value: float | None = None
    where: str = ""
    target: str = ""
    """Set only when each target of a panel gets its own call."""
    faint: bool = False
    """Its outcome is then the model's second weakest."""

    scale: str = field(default="", compare=False)
    """What the value measures, where there is one."""

    @property
    def word(self) -> str:
        """What people are told that it read."""
        return FAINT if self.faint else self.outcome

    @property
    def place(self) -> tuple[int, str]:
        """Its plate and well."""
        plate, _, well = self.where.removeprefix("plate ").rpartition(" ")
        return int(plate or 1), well

    @property
    def name(self) -> str:
        """The well as a message names it, such as "P07 (G1, FluA)"."""
        about = ", ".join(filter(None, (self.where, self.target)))
        return f"{self.pool} ({about})" if about else self.pool


@dataclass(frozen=True)
class Round:
    """A finished round."""

    design: Design
    observations: tuple[Observation, ...]
    panel: tuple[str, ...] = ("",)
    """The targets that it ran and that each get a call; one unnamed target otherwise."""
    deviations: tuple[Deviation, ...] = ()
    """Its design has them already."""
    calls: Mapping[str, str] = field(default_factory=dict)
    """By target: a letter of `CALL_LETTERS` for each of the first round's samples, in capitals if the call was final.

    Empty in the workbooks of releases before 1.2.
    """
    untested: tuple[str, ...] = ()
    """The pools on plates that were void, or absent from the results."""
    closed: frozenset[int] = frozenset()
    """The samples that its deviations closed, as indices into the first round's."""
    log: RoundLog = field(default_factory=RoundLog)
    with_pool_cutoff: tuple[str, ...] = ()
    """The targets of its panel that had the lab's own pool cut-off. That holds for its pools under any later assay."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """All that a run workbook holds. Made by `lay_out`, `retest` or `read_workbook`."""

    design: Design
    wells: tuple[Well, ...] = ()
    plate: int = 96
    """Wells in a pool plate. `plate_shape` gives its rows and columns, for a rack too."""
    sample_plate: int = 96
    volume: float = 10.0
    """µL of a sample in each of its wells."""
    sample_volume: float | None = None
    """µL that a sample has, where `lay_out` was told. The design's `volume` column goes before it."""
    well_volume: float | None = None
    """µL that a pool's well holds, where `lay_out` was told."""
    earlier: tuple[Round, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The options that it inherits from the earlier rounds."""
    warnings: tuple[str, ...] = ()
    source: tuple[str, str] | None = None
    """The name and SHA-256 of the workbook that it was read from."""
    checksum: str = ""
    """That of the workbook's stored design."""
    filled: Readings | None = None
    """What the workbook's own Results sheet held, if anything."""
    name: str = ""
    """The same in every round. Without one of the lab's, a short id from the first round's content."""
    deviations: tuple[Deviation, ...] = ()
    """Those of this round. The design and the wells are what was really pipetted."""
    planned: Run | None = None
    """For an amended run: the same run without its deviations."""
    closed: frozenset[int] = frozenset()
    """The samples that this round's deviations close, as indices into the first round's."""
    entered: Entered = field(default_factory=Entered)
    amends: tuple[str, ...] = ()
    """The checksums of the workbooks that this one is an amended copy of."""

    def __post_init__(self) -> None:
        if not self.name:
            object.__setattr__(self, "name", _id_from_content(self))

    @property
    def round(self) -> int:
        """Counted from 1."""
        return len(self.earlier) + 1

    @property
    def title(self) -> str:
        """What stands on its papers, such as "Run K7M2QX, round 1"."""
        return f"Run {self.name}, round {self.round}"

    def mark(self, text: str) -> str:
        """Add the run and its round to a name, for a barcode or an instrument.

        Parameters:
            text: A pool's or a plate's name.

        Returns:
            Such as P01@K7M2QX.r1. Results may name wells so, and those that bear another run's mark are refused.
        """
        return f"{text}@{tag(self.name, self.round)}"

    @property
    def plates(self) -> int:
        """How many pool plates it uses."""
        return max((well.plate for well in self.wells), default=0)

    @property
    def targets(self) -> tuple[str, ...]:
        """The targets that the rounds before or the routine name, without the internal control."""
        if any(panel := earlier_panel(self) or ()):
            return panel
        control = (_usual(self, "control_target") or "").casefold()
        sections = (name for name in self.design.routine.sections if name.casefold() != control)
        return tuple(_usual(self, "target") or sections)

    @property
    def control_target(self) -> str | None:
        """The internal control that `decode` will look for."""
        control = _usual(self, "control_target")
        return control if control and control.casefold() not in map(str.casefold, self.targets) else None

    def transfers(self) -> Iterator[Transfer]:
        """Every pipetting step, sample by sample."""
        design = self.design
        homes = wells_of_pools(self)
        sources = zip(design.samples, design.columns["plate"], design.columns["well"], strict=True)
        for source, pools in zip(sources, rows_of(design.matrix), strict=True):
            for pool in pools:
                for home in homes[design.pools[pool]]:
                    yield Transfer(*source, home.pool, home.plate, home.well, self.volume)

    def strokes(self) -> Iterator[Stroke]:
        """The transfers as a pipette makes them: columns, then rows, then single wells; sample plate by plate."""
        multichannel = self.design.multichannel
        channels_of = {}
        if multichannel:
            channels_of = {pool: tip.channels for pool, tip in zip(self.design.pools, multichannel.tips, strict=True)}
        plates = {name: index for index, name in enumerate(dict.fromkeys(self.design.columns["plate"]))}
        together: dict[tuple[int, int, Line, int, Line], dict[int, Transfer]] = {}
        single = []
        for each in self.transfers():
            if channels := channels_of.get(each.pool):
                source, tip = line_and_tip(each.source_well, self.sample_plate, channels)
                destination, same_tip = line_and_tip(each.well, self.plate, channels)
                if tip == same_tip:
                    key = channels, plates[each.source_plate], source, each.plate, destination
                    together.setdefault(key, {})[tip] = each
                    continue
            single.append(each)
        for (_, _, source, _, destination), by_tip in sorted(together.items()):
            transfers = tuple(by_tip[tip] for tip in sorted(by_tip))
            yield Stroke(transfers, source.wells(self.sample_plate), destination.wells(self.plate))
        for each in single:
            yield Stroke((each,), (each.source_well,), (each.well,))

    def __repr__(self) -> str:
        return f"<Run: round {self.round}, {len(self.design.samples)} samples, {len(self.wells)} wells>"


def _id_from_content(run: Run) -> str:
    """A workbook that stores no name gets this one again each time it is opened, so it must never change."""
    design = run.design
    places = (*design.columns.get("plate", ()), *design.columns.get("well", ()))
    wells = (f"{well.plate} {well.well} {well.label}" for well in run.wells)
    text = "\n".join((*design.samples, *places, *wells, f"{run.volume:g}"))
    matrix = design.matrix.sorted_indices()
    numbers = matrix.indptr.astype("<i8").tobytes() + matrix.indices.astype("<i8").tobytes()
    return short_id(text.encode(errors="replace") + numbers)


def _usual(run: Run, option: str) -> Any:
    """An option's value when `decode` is given none."""
    return run.settings.get(option, run.design.routine.options.get(option))


def earlier_panel(run: Run) -> tuple[str, ...] | None:
    """The calls that earlier rounds made; None while no round has settled that."""
    return next((each.panel for each in run.earlier if each.observations or any(each.panel)), None)


def first_design(run: Run) -> Design:
    """The design that lists all the original samples."""
    return run.earlier[0].design if run.earlier else run.design


def pools_of_closed_samples(run: Run) -> set[str]:
    """This round's pools that test no sample but those that were closed. They may never have been made."""
    if not run.closed:
        return set()
    design, ids = run.design, first_design(run).samples
    closed = {ids[row] for row in run.closed}
    roles = (run.earlier and design.columns.get(ROLE)) or ("",) * len(design.samples)
    waiting = [sample not in closed and role != HELPER for sample, role in zip(design.samples, roles, strict=True)]
    members = zip(design.pools, rows_of(design.matrix.T), strict=True)
    return {pool for pool, rows in members if not any(waiting[row] for row in rows)}


def needs_results(run: Run) -> bool:
    """Whether this round has anything left to test."""
    return len(pools_of_closed_samples(run)) < len(run.design.pools)


def control_wells(plate: int, free: Sequence[str], pairs: int) -> list[Well]:
    """The negative controls come first, so that they stand between the pools and the positive ones."""
    kinds = ["negative"] * pairs + ["positive"] * pairs
    return [Well(plate, well, control=kind) for well, kind in zip(free, kinds, strict=False)]


def wells_of_pools(run: Run) -> dict[str, list[Well]]:
    """The wells of each pool: several when there are replicates."""
    homes: dict[str, list[Well]] = {pool: [] for pool in run.design.pools}
    for well in run.wells:
        if well.pool:
            homes[well.pool].append(well)
    return homes


def where(well: Well, several_plates: bool) -> str:
    """A well as people are told of it."""
    return f"plate {well.plate} {well.well}" if several_plates else well.well
