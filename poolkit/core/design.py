"""A design: which samples go into which pools."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from poolkit.core.arrays import Array, Matrix, as_matrix, pool_sizes, splits
from poolkit.core.errors import PoolkitError, require
from poolkit.core.models import ModelSpec, Noise
from poolkit.core.multichannel import Multichannel
from poolkit.core.plugin_names import DEFAULT_MODEL
from poolkit.core.protocol import LabProtocol
from poolkit.core.routine import Routine
from poolkit.core.text.words import UNPRINTABLE, count, listing, shorten

if TYPE_CHECKING:
    import pandas as pd

MOST_SAMPLES = 250_000
LONGEST_ID = 200
Columns = dict[str, tuple[str, ...]]
"""A sample list's columns beside the ids, by heading."""


@dataclass(frozen=True)
class Guarantee:
    """What a design was proven to do in one round."""

    kind: str
    positives: int
    errors: int = 0
    least: int = 1
    """The fewest positives that the assay can see."""
    proof: str = ""

    def __str__(self) -> str:
        span = "up to" if self.least == 1 else f"any {self.least} to"
        text = f"Identifies {span} {count(self.positives, 'positive')} in one round"
        text += f", even with {count(self.errors, 'wrong pool')}" if self.errors else ", if no pool is misread"
        if self.kind == "disjunct":
            text += f", and notices when there are more than {self.positives}."
        else:
            text += f". More than {self.positives} may go unnoticed and give wrong calls."
        if self.least > 1:
            text += f" Fewer than {self.least} positives read as none, so an all-negative run clears nobody."
        return text


class Origin(TypedDict, total=False):
    """Where a new design's ids and sample wells came from. A workbook shows it and does not store it."""

    id_column: str
    """The heading of the ids' column, or its number where it has none."""
    ids: str
    wells: str
    wells_assigned: bool
    pools_are_tubes: bool
    """Their ids may look like wells, and are only names."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """Which samples go into which pools. Made by `make_design` or `Design.from_matrix`."""

    samples: tuple[str, ...]
    pools: tuple[str, ...]
    matrix: Matrix
    """A scipy sparse array of ones, samples by pools."""
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The sample list's other columns, as text. `plate`, `well`, `prior` and `volume` have a meaning."""
    construction: str = "the lab's own matrix"
    guarantee: Guarantee | None = None
    model: ModelSpec = DEFAULT_MODEL
    noise: tuple[str | Noise, ...] = ()
    """Empty for the default noise."""
    prevalence: float | None = None
    stages: tuple[str, ...] = ()
    seed: int = 0
    warnings: tuple[str, ...] = ()
    origin: Origin = field(default_factory=Origin)
    routine: Routine = field(default_factory=Routine)
    """The assay file that it was made with."""
    protocol: LabProtocol = field(default_factory=LabProtocol)
    kept_apart: str = ""
    """The column whose kinds must not share a pool, in a retest either."""
    multichannel: Multichannel | None = None

    @classmethod
    def from_matrix(cls, frame: pd.DataFrame) -> Design:
        """Take a lab's own pools.

        Parameters:
            frame: A table of 0 and 1 whose index is the samples and whose columns are the pools.

        Returns:
            The Design.
        """
        samples = checked_ids([str(name) for name in frame.index], "sample")
        pools = checked_ids([str(name) for name in frame.columns], "pool")
        values = frame.to_numpy()
        ones = frame.isin([1, "1"]).to_numpy()
        zeros = frame.isin([0, "0"]).to_numpy()
        neither = np.argwhere(~(ones | zeros))
        if len(neither):
            row, column = neither[0]
            raise PoolkitError(
                f'Sample {samples[row]}, pool {pools[column]}: "{values[row, column]}" is neither 0 nor 1.', "matrix"
            )
        return cls(samples=samples, pools=pools, matrix=checked_matrix(as_matrix(ones), samples, pools))

    def to_frame(self) -> pd.DataFrame:
        """The matrix as a table of 0 and 1: samples by pools."""
        import pandas as pd

        small = self.matrix.shape[0] * self.matrix.shape[1] < 10**7
        values = self.matrix.astype(np.int64 if small else np.int8).toarray()
        return pd.DataFrame(values, index=pd.Index(self.samples, name="sample"), columns=list(self.pools), copy=False)

    def __repr__(self) -> str:
        return f"<Design: {count(len(self.samples), 'sample')} in {count(len(self.pools), 'pool')}>"


def number_column(design: Design, name: str) -> Array:
    """A numeric column of the sample list; NaN where it is empty or absent."""
    return np.array([float(text or "nan") for text in design.columns.get(name, [""] * len(design.samples))])


def pooled_part(design: Design) -> Design:
    """The design without the samples that are in no pool and the pools that are empty, as deviations can leave them."""
    rows, pools = np.flatnonzero(splits(design.matrix)), np.flatnonzero(pool_sizes(design.matrix))
    if (len(rows), len(pools)) == design.matrix.shape:
        return design
    return replace(
        design,
        samples=tuple(design.samples[row] for row in rows),
        pools=tuple(design.pools[pool] for pool in pools),
        matrix=as_matrix(design.matrix[rows][:, pools]),
        columns={name: tuple(cells[row] for row in rows) for name, cells in design.columns.items()},
        multichannel=None,
    )


def numbered(prefix: str, total: int, digits: int) -> tuple[str, ...]:
    """Ids such as S001, S002, ..., with more digits where the total needs them."""
    width = max(digits, len(str(total)))
    return tuple(f"{prefix}{number:0{width}}" for number in range(1, total + 1))


def checked_ids(
    ids: Sequence[str], noun: str, place: Callable[[int], str] = lambda index: f"position {index + 1}", file: str = ""
) -> tuple[str, ...]:
    """The ids, once they are known to be printable, distinct and not too many."""
    source = file or f"The {noun} list"
    require(ids, f"{source}: there are no {noun}s.", "samples")
    require(len(ids) <= MOST_SAMPLES, f"{source}: {len(ids):,} {noun}s; the limit is {MOST_SAMPLES:,}.", "samples")
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        key = name.strip().casefold() if noun == "pool" else name.strip()
        if not key:
            fault = f"the {noun} id is empty. Give it one, or remove it."
        elif UNPRINTABLE.search(name):
            fault = f"the {noun} id {shorten(ascii(name))} holds a line break or control character. Remove it."
        elif len(name) > LONGEST_ID:
            fault = f"the {noun} id has {len(name):,} characters; the limit is {LONGEST_ID}."
        elif first.setdefault(key, index) != index:
            fault = f'the {noun} id "{name}" is a duplicate of {place(first[key])}. Give each {noun} its own id.'
        else:
            continue
        raise PoolkitError(f"{source}, {place(index)}: {fault}", "samples")
    return tuple(ids)


def checked_matrix(matrix: Matrix, samples: Sequence[str], pools: Sequence[str], file: str = "The matrix") -> Matrix:
    """The matrix, once every sample is known to be in a pool and every pool to hold a sample."""
    unpooled = [samples[index] for index in np.flatnonzero(splits(matrix) == 0).tolist()]
    require(not unpooled, f"{file}: no pool holds {listing(unpooled)}. Every sample needs a pool.", "matrix")
    empty = [pools[index] for index in np.flatnonzero(pool_sizes(matrix) == 0).tolist()]
    require(not empty, f"{file}: no sample is in pool {listing(empty)}. Remove empty pools.", "matrix")
    return matrix
