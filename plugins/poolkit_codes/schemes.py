"""The classical schemes, which retest what the first round leaves open."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Annotated, Any

import numpy as np
from scipy import sparse

from poolkit.plugin import Code, Construction, Request
from poolkit_codes.common import classical, digits, incidence, layers, require_range, root
from poolkit_codes.fields import prime_powers
from poolkit_codes.reed_solomon import values

_LARGEST = 100_000


def sizes_near(request: Request, ideal: float, steps: int) -> list[int]:
    """Pool sizes from half to twice the ideal, within the limit."""
    largest = min(request.max_pool_size or _LARGEST, request.samples)
    ideal = min(ideal, 1.5 * largest)
    return sorted({min(max(round(size), 2), largest) for size in np.geomspace(ideal / 2, 2 * ideal, steps)})


def even_parts(samples: int, largest: int) -> list[int]:
    """The sizes of the fewest parts of at most `largest`, as equal as they can be."""
    parts = -(-samples // largest)
    size, larger = divmod(samples, parts)
    return [size + 1 if part < larger else size for part in range(parts)]


def side_by_side(sizes: list[int], build: Any) -> Any:
    """The matrix that gives each part its own pools; `build` makes the matrix for a size."""
    distinct = sorted(set(sizes), reverse=True)
    return sparse.block_diag([sparse.kron(sparse.eye_array(sizes.count(n)), build(n), "csr") for n in distinct])


def _groups(samples: int, largest: int) -> Any:
    sizes = even_parts(samples, largest)
    return incidence(np.repeat(np.arange(len(sizes)), sizes)[:, None])


@dataclass
class Dorfman(Construction):
    """Each sample is in one pool; the members of a positive pool are retested alone."""

    size: Annotated[int | None, "the most samples in a pool; the best is chosen if left out"] = None
    needs_retests = True
    plain_pools_parameter = "size"

    def __post_init__(self) -> None:
        require_range(1, _LARGEST, size=self.size)

    def codes(self, request: Request) -> Iterator[Code]:
        if request.prevalence:
            sizes = [self.size] if self.size else sizes_near(request, 0.5 + request.prevalence**-0.5, 40)
            for size in sorted({max(even_parts(request.samples, size)) for size in sizes}):
                yield Code(_groups(request.samples, size), f"Dorfman pools of {size}")


@dataclass
class Hierarchical(Construction):
    """A positive pool is divided into smaller pools, round by round, and last into single samples."""

    sizes: Annotated[str | None, "the pool size of each round, such as 25/5; the best are chosen if left out"] = None
    needs_retests = True

    def __post_init__(self) -> None:
        parts = (self.sizes or "4/2").split("/")
        self._sizes = [int(part) if part.strip().isdecimal() else 0 for part in parts]
        if min(self._sizes) < 1 or any(a <= b for a, b in pairwise(self._sizes)):
            raise ValueError("sizes must be falling whole numbers, such as 25/5")

    def codes(self, request: Request) -> Iterator[Code]:
        if not request.prevalence:
            return
        for top, *later in self._plans(request, request.prevalence):
            name = f"hierarchical pools of {', then '.join(map(str, (top, *later)))}"
            yield Code(_groups(request.samples, top), name, stages=tuple(f"dorfman:size={size}" for size in later))

    def _plans(self, request: Request, prevalence: float) -> list[list[int]]:
        """The pool sizes of each round, for each scheme worth trying."""
        if self.sizes:
            pooled = [size for size in self._sizes if size > 1]
            return [pooled or [1]]
        tops = sizes_near(request, prevalence ** (-2 / 3), 9)
        three_rounds = [[top, math.isqrt(top) + more] for top in tops for more in (0, 1) if top > 3]
        four_rounds = [[top, round(top ** (2 / 3)), round(top ** (1 / 3))] for top in tops if top > 11]
        return three_rounds + four_rounds


@dataclass
class Grid(Construction):
    """Samples in a grid, pooled by row and by column. For more than one positive, diagonals are pooled too."""

    rows: Annotated[int | None, "rows of a grid; the best is chosen if left out"] = None
    columns: Annotated[int | None, "columns of a grid; as many as rows if left out"] = None
    master: Annotated[bool, "first test each whole grid as one pool"] = False

    def __post_init__(self) -> None:
        require_range(2, 1000, rows=self.rows, columns=self.columns)
        self.needs_retests = bool(self.rows or self.columns or self.master)

    def codes(self, request: Request) -> Iterator[Code]:
        samples = request.samples
        if request.prevalence:
            for side in self._sides(request, request.prevalence):
                yield self._grids(samples, self.rows or side, self.columns or side)
        elif request.named and classical(request) and not self.needs_retests:
            directions = classical(request) + 2 * request.errors + 1
            side = max(root(samples, 2), directions - 1, -(-samples // (request.max_pool_size or samples)))
            if directions == 2:
                yield Code(_grid(samples, side), f"array of {side} columns", "a row and a column meet once")
            else:
                side = next(prime_powers(side))
                lines = np.column_stack([np.arange(samples) // side, values(side, 2, directions - 1, samples)])
                yield Code(layers(lines), f"array of {side} columns, with diagonals", "two lines meet once at most")

    def _sides(self, request: Request, prevalence: float) -> list[int]:
        if given := self.rows or self.columns:
            return [given]
        widest = math.isqrt(request.max_pool_size or request.samples) if self.master else root(request.samples, 2)
        sides = sizes_near(request, 1.2 * prevalence ** (-2 / 3), 9)
        return sorted({max(2, min(side, widest)) for side in sides})

    def _grids(self, samples: int, rows: int, columns: int) -> Code:
        name = f"{rows} × {columns} array"
        if self.master:
            stage = f"array:rows={rows},columns={columns}"
            return Code(_groups(samples, rows * columns), f"{name} with a master pool", stages=(stage,))
        return Code(side_by_side(even_parts(samples, rows * columns), lambda size: _grid(size, columns)), name)


def _grid(samples: int, columns: int) -> Any:
    return layers(np.column_stack(np.divmod(np.arange(samples), columns)))


@dataclass
class Hypercube(Construction):
    """Samples on a cube of any dimension, pooled by slice."""

    side: Annotated[int, "samples along an edge"] = 3
    dimensions: Annotated[int | None, "the pools a sample is in; the best is chosen if left out"] = None
    needs_retests = True

    def __post_init__(self) -> None:
        require_range(2, 100, side=self.side)
        require_range(1, 16, dimensions=self.dimensions)

    def codes(self, request: Request) -> Iterator[Code]:
        if not request.prevalence and (classical(request) != 1 or request.errors or not request.named):
            return
        whole = next(n for n in count(1) if self.side**n >= request.samples)
        for n in [self.dimensions] if self.dimensions else range(min(2, whole), whole + 1):
            if self.dimensions or self.side ** (n - 1) <= (request.max_pool_size or request.samples):
                cubes = even_parts(request.samples, self.side**n)
                matrix = side_by_side(cubes, lambda size, n=n: self._cube(size, n))
                yield Code(matrix, f"hypercube of side {self.side} in {n} dimensions", "slices meet in one sample")

    def _cube(self, samples: int, dimensions: int) -> Any:
        """Filling along the main diagonal keeps the slices of a part-filled cube even."""
        places = digits(np.arange(samples), self.side, dimensions)
        places[:, 1:] = (places[:, 1:] + places[:, :1]) % self.side
        return layers(places)
