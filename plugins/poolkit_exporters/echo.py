"""A picklist for an Echo acoustic dispenser."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from poolkit.plugin import Exporter, PoolkitError, Run, csv_text
from poolkit_exporters.common import holder, is_rack, missing_wells, pool_plate, sample_plates, some
from poolkit_exporters.volumes import draws, fullest_pool


class _Source(NamedTuple):
    """A kind of source plate, in µL."""

    keeps: float
    holds: float
    transfer: float
    """The most in one transfer."""


class _Limit(NamedTuple):
    """The most nL that a transfer can have, and why."""

    most: float
    cause: str


# Where published ranges differ, these lie within all of them. docs/robots.md names the sources.
_SOURCES = {
    "384PP": _Source(20, 65, 10),
    "384PP_AQ_CP": _Source(20, 50, 10),
    "384LDV": _Source(4.5, 12, 5),
    "384LDV_AQ_P2": _Source(6, 12, 5),
    "6RES": _Source(250, 2800, 3000),
}
_UNKNOWN_SOURCE = _Source(0, math.inf, math.inf)
_DESTINATIONS = {384: 50.0, 1536: 6.0}
_PCR_WELL = 200.0
_SOURCE_WELLS = (6, 384, 1536)
_HANDY_VOLUMES = (10_000, 5000, 2500, 1000, 500, 250, 100, 50)
_TITLES = (
    "Source Plate Name",
    "Source Plate Type",
    "Source Well",
    "Destination Plate Name",
    "Destination Well",
    "Transfer Volume",
    "Sample ID",
    "Sample Comment",
)


@dataclass
class Echo(Exporter):
    """A picklist for an Echo acoustic dispenser, in nL and whole drops."""

    drop: Annotated[float, "nL in a drop: 25 on an Echo 525, 2.5 on the 550 and 650 series"] = 25.0
    volume: Annotated[float | None, "nL of each transfer; if left out, the workbook's, or less where it must be"] = None
    source_type: Annotated[str, "the source plates' type, as the Echo knows it"] = "384PP_AQ_BP"

    def __post_init__(self) -> None:
        if self.drop <= 0 or (self.volume is not None and self.volume <= 0):
            raise ValueError("drop and volume must be above 0")

    @property
    def _kind(self) -> str:
        """The plate, with its fluid where that narrows the range."""
        parts = self.source_type.upper().split("_")
        with_fluid = "_".join(parts[:3])
        return with_fluid if with_fluid in _SOURCES else parts[0]

    @property
    def _source(self) -> _Source:
        return _SOURCES.get(self._kind, _UNKNOWN_SOURCE)

    @property
    def _source_wells(self) -> int | None:
        """A type's name starts with its number of wells."""
        number = re.match(r"[0-9]{1,4}", self.source_type)
        return int(number[0]) if number and int(number[0]) in _SOURCE_WELLS else None

    def _require_plates(self, run: Run) -> None:
        if is_rack(run.plate):
            raise PoolkitError(
                f"An Echo holds its destination upside down, so it cannot fill {holder(run.plate)}. Design the run "
                "with --plate 96 or 384.",
                "exporter",
            )
        if self._source_wells and (missing := missing_wells(run.design.columns["well"], self._source_wells)):
            raise PoolkitError(
                f"The samples are on {holder(run.sample_plate)}, and a {self.source_type} plate has no "
                f"{some(missing)}. Give another source_type, or design the run with --sample-plate "
                f"{self._source_wells}.",
                "exporter",
            )

    def _limits(self, run: Run) -> Iterator[_Limit]:
        """What the wells allow, the tightest source first."""
        source = self._source
        spare = {
            each: min(source.holds, math.inf if each.holds is None else each.holds) - source.keeps
            for each in draws(run)
        }
        if spare:
            tightest = min(spare, key=lambda each: spare[each] / each.times)
            yield _Limit(
                1000 * spare[tightest] / tightest.times,
                f"sample {tightest.sample} is drawn {tightest.times} × from a {self._kind} well that has at most "
                f"{spare[tightest] + source.keeps:g} µL and must keep {source.keeps:g}",
            )
            pool, samples = fullest_pool(run)
            holds = run.well_volume or _DESTINATIONS.get(run.plate, _PCR_WELL)
            yield _Limit(1000 * holds / samples, f"pool {pool} gets {samples} samples in a well of {holds:g} µL")

    def _in_drops(self, volume: float) -> float:
        return round(volume / self.drop) * self.drop

    def _transfer(self, run: Run) -> tuple[float, list[str]]:
        """The nL of each transfer, and what there is to say about it."""
        wanted = self.volume or 1000 * run.volume
        volume = self._in_drops(wanted)
        if volume == 0:
            raise PoolkitError(f"{wanted:g} nL is less than a drop of {self.drop:g} nL. Raise the volume.", "exporter")
        one_go = _Limit(
            1000 * self._source.transfer,
            f"a transfer from a {self._kind} plate is {1000 * self._source.transfer:,.10g} nL at most",
        )
        limit = min([*self._limits(run), one_go])
        if volume <= limit.most + 1e-6:
            rounded = f"{wanted:,.10g} nL is rounded to {volume:,.10g} nL, in whole drops of {self.drop:g} nL."
            return volume, [] if math.isclose(volume, wanted) else [rounded]
        impossible = f"An Echo cannot move {volume:,.10g} nL a transfer: {limit.cause}."
        most = math.floor(limit.most / self.drop + 1e-9) * self.drop
        if most <= 0:
            raise PoolkitError(f"{impossible} Not one drop is possible. Top the sample up, or drop it.", "exporter")
        if self.volume:
            raise PoolkitError(f"{impossible} Give volume={most:.10g} or less.", "exporter")
        volume = next((each for each in map(self._in_drops, _HANDY_VOLUMES) if 0 < each <= most), most)
        fill = self._source.keeps + max(each.times for each in draws(run)) * volume / 1000
        return volume, [
            f"{impossible} The picklist moves {volume:,.10g} nL, not the workbook's {run.volume:g} µL, so a source "
            f"well needs up to {fill:g} µL. Choose another with volume=."
        ]

    def export(self, run: Run) -> str:
        self._require_plates(run)
        volume = f"{self._transfer(run)[0]:.10g}"
        names = sample_plates(run)
        order = {name: index for index, name in enumerate(names)}
        steps = sorted(run.transfers(), key=lambda t: (order[t.source_plate], t.plate))
        kind, title = self.source_type, run.title
        rows = (
            (names[t.source_plate], kind, t.source_well, pool_plate(t.plate), t.well, volume, t.sample, title)
            for t in steps
        )
        return csv_text([_TITLES, *rows], "\r\n")

    def warnings_for(self, run: Run) -> Iterator[str]:
        if run.sample_plate != self._source_wells:
            yield from self._wrong_source(run)
        if self._kind not in _SOURCES:
            yield f"poolkit does not know the volumes of a {self.source_type} plate. Check that it can give these."
        if run.plate < 96:
            yield f"An Echo holds its destination upside down, and the wide wells of {holder(run.plate)} may drip."
        yield from self._transfer(run)[1]
        if overfull := [each.sample for each in draws(run) if (each.holds or 0) > self._source.holds]:
            yield f"A {self._kind} well takes {self._source.holds:g} µL at most. Put no more in of {some(overfull)}."

    def _wrong_source(self, run: Run) -> Iterator[str]:
        where = f"The samples are on {holder(run.sample_plate)}"
        if run.sample_plate not in _SOURCE_WELLS:
            where += ", and an Echo has no such source plate"
        if self._source_wells:
            yield (
                f"{where}. The picklist is for {self.source_type} plates of {self._source_wells} wells: move each "
                "sample to the well of the same name there (B2 to B2, not by quadrant), or design the run with "
                f"--sample-plate {self._source_wells}."
            )
        elif run.sample_plate not in _SOURCE_WELLS:
            yield f"{where}. Design the run with --sample-plate 384."
