"""Block designs: pools are points, samples are blocks, and two blocks meet in few points."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice, product

import numpy as np

from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.common import classical, orbit, overlap_code, read_only, spare_pools
from poolkit_codes.fields import field, prime_power, prime_powers
from poolkit_codes.seeds import DIFFERENCE_FAMILIES, PACKINGS, QUADRATIC_RESIDUE_WORDS, Seed

_MOST_BLOCKS = 60_000


def _worth_building(request: Request, blocks: int) -> bool:
    """Whether a design holds the samples, and is not so large that shortening it is hopeless."""
    return request.samples <= blocks <= min(max(12 * request.samples, 400), _MOST_BLOCKS)


def triple_system(points: int) -> Array:
    """A Steiner triple system: Bose's for 3 modulo 6 points, Skolem's for 1."""
    n = points // 3
    x, y = np.triu_indices(n, 1)
    if points % 6 == 3:
        middle = (x + y) * ((n + 1) // 2) % n
        fixed = np.arange(n)
    else:
        middle = (x + y) % n // 2 + (x + y) % 2 * (n // 2)
        fixed = np.arange(n // 2)
    blocks = [np.column_stack([fixed, fixed + n, fixed + 2 * n])]
    for layer in range(3):
        here, above = layer * n, (layer + 1) % 3 * n
        blocks.append(np.column_stack([x + here, y + here, middle + above]))
        if points % 6 == 1:
            blocks.append(np.column_stack([np.full(len(fixed), 3 * n), fixed + n // 2 + here, fixed + above]))
    return np.concatenate(blocks)


def affine_plane(q: int) -> Array:
    """The q^2 + q lines of AG(2, q)."""
    gf = field(q)
    x = np.arange(q)
    slanted = [x * q + gf.add(gf.multiply(x, slope), offset) for slope, offset in product(range(q), repeat=2)]
    return np.concatenate([slanted, np.arange(q * q).reshape(q, q)])


@cache
def unital(q: int) -> Array:
    """S(2, q + 1, q^3 + 1): the secants of the Hermitian curve y^q + y = x^(q + 1) over GF(q^2)."""
    gf = field(q * q)
    elements = np.arange(gf.q)
    conjugate = np.where(elements == 0, 0, gf.exp[gf.log * q % (gf.q - 1)])
    x, y = np.nonzero(gf.multiply(elements, conjugate)[:, None] == gf.add(elements, conjugate))
    lines = [y == gf.add(gf.multiply(x, slope), offset) for slope, offset in product(range(gf.q), repeat=2)]
    slanted = [np.flatnonzero(line) for line in lines if line.sum() > 1]
    infinity = len(x)
    upright = [np.append(np.flatnonzero(x == each), infinity) for each in elements]
    return read_only(np.array(slanted + upright))


@cache
def difference_family(shape: tuple[int, ...]) -> Array:
    """The stored base blocks, moved through the group Z_a x Z_b x ..."""
    points = np.arange(np.prod(shape)).reshape(shape)
    return orbit(DIFFERENCE_FAMILIES[shape], [np.roll(points, 1, axis).ravel() for axis in range(len(shape))])


@dataclass
class Steiner(Construction):
    """Two samples share one pool at most: triple systems, affine planes, unitals and difference families."""

    def codes(self, request: Request) -> Iterator[Code]:
        if not classical(request):
            return
        if spare_pools(request, 3, 1) >= 0:
            least = max(7, 3 * request.samples // (request.max_pool_size or request.samples))
            orders = (v for v in range(least, 601) if v % 6 in (1, 3) and v * (v - 1) // 6 >= request.samples)
            for v in islice(orders, 2):
                if _worth_building(request, v * (v - 1) // 6):
                    yield overlap_code(request, triple_system(v), 1, f"Steiner triple system STS({v})")
        for shape, base in DIFFERENCE_FAMILIES.items():
            v = int(np.prod(shape))
            k = len(base[0])
            if spare_pools(request, k, 1) >= 0 and _worth_building(request, v * (v - 1) // (k * (k - 1))):
                yield overlap_code(request, difference_family(shape), 1, f"Steiner system S(2,{k},{v})")
        for q in islice(prime_powers(classical(request) + 2 * request.errors + 1), 3):
            if q * q + q >= request.samples:
                yield overlap_code(request, affine_plane(q), 1, f"affine plane AG(2,{q})")
        # The unital of order 2 is an affine plane, and those of 4, 5 and 7 are no better than the other codes.
        if spare_pools(request, 4, 1) >= 0 and _worth_building(request, 63):
            yield overlap_code(request, unital(3), 1, "unital S(2,4,28)")


@cache
def circles(q: int, dimension: int) -> Array:
    """S(3, q + 1, q^dimension + 1): the images of a subline of the projective line."""
    gf = field(q**dimension)
    return orbit([[0, gf.q, *gf.exp[:: (gf.q - 1) // (q - 1)]]], gf.projective_moves())


@dataclass
class Inversive(Construction):
    """Two samples share two pools at most: inversive planes and their kin, S(3, q + 1, q^n + 1)."""

    def codes(self, request: Request) -> Iterator[Code]:
        fitting = [
            (q, dimension)
            for q, dimension in product(filter(prime_power, range(2, 33)), (2, 3))
            if spare_pools(request, q + 1, 2) >= 0
            and _worth_building(request, q ** (dimension - 1) * (q ** (2 * dimension) - 1) // (q * q - 1))
        ]
        for q, dimension in sorted(fitting, key=lambda pair: pair[0] ** pair[1])[:4]:
            name = f"inversive {'plane' if dimension == 2 else 'space'} S(3,{q + 1},{q**dimension + 1})"
            yield overlap_code(request, circles(q, dimension), 2, name)


@cache
def lightest_words(prime: int) -> Array:
    """The lightest words of the extended quadratic-residue code."""
    shift, scale, invert = field(prime).projective_moves()
    return orbit(QUADRATIC_RESIDUE_WORDS[prime], [shift, scale[scale], invert])


def punctured_words(prime: int) -> Array:
    """The lightest words of the quadratic-residue code itself: the extended ones through infinity, without it."""
    words = lightest_words(prime)
    return np.asarray(words[words[:, -1] == prime, :-1])


@dataclass
class Golay(Construction):
    """The lightest words of the Golay code, S(4,7,23), and of the quadratic-residue code of length 47."""

    def codes(self, request: Request) -> Iterator[Code]:
        for prime, weight, words, name in (
            (23, 7, 253, "Golay design S(4,7,23)"),
            (47, 11, 4324, "weight-11 words of the quadratic-residue code QR(47)"),
        ):
            if spare_pools(request, weight, weight // 2) >= 0 and _worth_building(request, words):
                yield overlap_code(request, punctured_words(prime), weight // 2, name)
        if spare_pools(request, 8, 4) >= 0 and _worth_building(request, 759):
            yield overlap_code(request, lightest_words(23), 4, "Golay design S(5,8,24)")


@cache
def _packing(seed: Seed) -> Array:
    return orbit(seed.blocks, seed.generators)


@dataclass
class Packing(Construction):
    """Constant-weight codes made from stored base blocks and the group that moves them."""

    def codes(self, request: Request) -> Iterator[Code]:
        for seed in PACKINGS:
            weight = len(seed.blocks[0])
            spare = spare_pools(request, weight, seed.overlap)
            if spare and seed.overlap == 1:
                continue  # too light, or heavier than a Steiner system that serves
            if spare >= 0 and _worth_building(request, seed.words):
                name = f"constant-weight code of {seed.words} words, {weight} of {seed.points} pools"
                yield overlap_code(request, _packing(seed), seed.overlap, name)


def inner_codes(positives: int) -> Iterator[tuple[Array, str]]:
    """Small disjunct designs with more blocks than points, to stand for the symbols of a longer code."""
    if positives == 1:
        yield np.array(list(combinations(range(5), 2))), "a Sperner code"
    elif positives == 2:
        yield from ((triple_system(v), f"STS({v})") for v in (9, 13))
        yield circles(4, 2), "S(3,5,17)"
    elif positives == 3:
        yield affine_plane(4), "AG(2,4)"
        yield difference_family((5, 5)), "S(2,4,25)"
    elif positives == 4:
        yield affine_plane(5), "AG(2,5)"
