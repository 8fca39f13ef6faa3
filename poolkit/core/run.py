"""A run: a design laid out on plates, with the evidence of earlier rounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from poolkit.core.arrays import rows_of
from poolkit.core.design import Design

if TYPE_CHECKING:
    from poolkit.core.readings import Readings

CONTROL_LABELS = {"positive": "POS CTRL", "negative": "NEG CTRL"}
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

    @property
    def word(self) -> str:
        """What people are told that it read."""
        return FAINT if self.faint else self.outcome


@dataclass(frozen=True)
class Round:
    """A finished round."""

    design: Design
    observations: tuple[Observation, ...]
    panel: tuple[str, ...] = ("",)
    """The targets that it ran and that each get a call; one unnamed target otherwise."""


@dataclass(frozen=True)
class Settings:
    """How a run's readings are understood and judged. Each round hands these to the next; `decode` explains them."""

    cutoffs: tuple[float, ...] = ()
    scale: str | None = None
    codes: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    rule: str | None = None
    control_target: str | None = None
    positive_above: float | None = None
    negative_below: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """All that a run workbook holds. Made by `lay_out`, `retest` or `read_workbook`."""

    design: Design
    wells: tuple[Well, ...] = ()
    plate: int = 96
    """Wells in a pool plate."""
    sample_plate: int = 96
    volume: float = 10.0
    """µL of a sample in each of its wells."""
    earlier: tuple[Round, ...] = ()
    settings: Settings = Settings()
    """What the earlier rounds were decoded with."""
    warnings: tuple[str, ...] = ()
    source: tuple[str, str] | None = None
    """The name and SHA-256 of the workbook that it was read from."""
    checksum: str = ""
    """That of the workbook's stored design."""
    filled: Readings | None = None
    """What the workbook's own Results sheet held, if anything."""

    @property
    def plates(self) -> int:
        """How many pool plates it uses."""
        return max((well.plate for well in self.wells), default=0)

    def transfers(self) -> Iterator[Transfer]:
        """Every pipetting step, sample by sample."""
        design = self.design
        homes = wells_of_pools(self)
        sources = zip(design.samples, design.columns["plate"], design.columns["well"], strict=True)
        for source, pools in zip(sources, rows_of(design.matrix), strict=True):
            for pool in pools:
                for home in homes[design.pools[pool]]:
                    yield Transfer(*source, home.pool, home.plate, home.well, self.volume)

    def __repr__(self) -> str:
        return f"<Run: round {len(self.earlier) + 1}, {len(self.design.samples)} samples, {len(self.wells)} wells>"


def first_design(run: Run) -> Design:
    """The design that lists all the original samples."""
    return run.earlier[0].design if run.earlier else run.design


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
