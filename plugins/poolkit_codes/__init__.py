"""The built-in constructions."""

from poolkit.plugin import Register, hookimpl
from poolkit_codes.balanced import Balanced
from poolkit_codes.blocks import Golay, Inversive, Packing, Steiner
from poolkit_codes.digits import Base3, Binary, Sperner
from poolkit_codes.probabilistic import Lovasz, Random
from poolkit_codes.reed_solomon import ReedSolomon, ShiftedTransversal
from poolkit_codes.schemes import Dorfman, Grid, Hierarchical, Hypercube
from poolkit_codes.search import Search
from poolkit_codes.symmetric import Bch, Separating
from poolkit_codes.union_free import UnionFree


@hookimpl
def register_constructions(register: Register) -> None:
    register("dorfman", Dorfman)
    register("hierarchical", Hierarchical)
    register("array", Grid)
    register("hypercube", Hypercube)
    register("balanced", Balanced)
    register("sperner", Sperner)
    register("binary", Binary)
    register("base3", Base3)
    register("union-free", UnionFree)
    register("steiner", Steiner)
    register("inversive", Inversive)
    register("golay", Golay)
    register("packing", Packing)
    register("reed-solomon", ReedSolomon)
    register("shifted-transversal", ShiftedTransversal)
    register("bch", Bch)
    register("separating", Separating)
    register("search", Search)
    register("random", Random)
    register("lovasz", Lovasz)
