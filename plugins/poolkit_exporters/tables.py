"""Exports that are one CSV table."""

from dataclasses import dataclass

from poolkit.plugin import Exporter, PoolkitError, Run, csv_text, for_excel

_MOST_CELLS = 1e9


@dataclass
class Matrix(Exporter):
    """The design as sample,<pool ids...> with a row of 0 and 1 for each sample: a table of your own pools."""

    def export(self, run: Run) -> str:
        design = run.design
        if len(design.samples) * len(design.pools) > _MOST_CELLS:
            raise PoolkitError("The matrix would have over a billion cells. Export the transfers instead.", "exporter")
        lines = [csv_text([["sample", *design.pools]])]
        zeros = b",0" * len(design.pools)
        for row, sample in enumerate(design.samples):
            cells = bytearray(zeros)
            for pool in design.matrix.indices[design.matrix.indptr[row] : design.matrix.indptr[row + 1]]:
                cells[2 * pool + 1] = ord("1")
            lines.append(f"{csv_text([[sample]])[:-1]}{cells.decode()}\n")
        return for_excel("".join(lines))


@dataclass
class Transfers(Exporter):
    """A plain list of every pipetting step, with volumes in µL."""

    def export(self, run: Run) -> str:
        titles = "sample", "source_plate", "source_well", "pool", "destination_plate", "destination_well", "volume_ul"
        rows = (
            (t.sample, t.source_plate, t.source_well, t.pool, t.plate, t.well, f"{t.volume:g}", run.title)
            for t in run.transfers()
        )
        return for_excel(csv_text([(*titles, "run"), *rows]))
