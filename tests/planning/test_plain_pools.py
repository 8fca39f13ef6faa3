"""--pool-size: plain pools in the order of the list."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import poolkit
from helpers import TWELFTH, design_of, named

BLIND_TO_ONE = "ggt:eta1=1,eta2=2"


def listed(**columns):
    samples = len(next(iter(columns.values())))
    return pd.DataFrame({"sample": [f"S{n}" for n in range(samples)], **columns})


def pools_of(design):
    return [np.flatnonzero(pool).tolist() for pool in design.matrix.toarray().T]


@pytest.mark.parametrize(
    ("samples", "size", "sizes"),
    [
        (30, 10, [10, 10, 10]),
        (31, 10, [8, 8, 8, 7]),
        (96, 10, [10] * 6 + [9] * 4),
        (100, 50, [50, 50]),
        (3, 1, [1, 1, 1]),
        (7, 24, [7]),
        (1, 5, [1]),
    ],
)
def test_pools_are_even_and_follow_the_list(samples, size, sizes):
    design = poolkit.make_design(samples, pool_size=size)
    pools = pools_of(design)
    assert list(map(len, pools)) == sizes
    assert [sample for pool in pools for sample in pool] == list(range(samples))
    assert (design.prevalence, design.guarantee, design.warnings) == (None, None, ())
    assert design.protocol.pool_size == size


@pytest.mark.parametrize("prevalence", [None, 0.4])
def test_priors_and_a_prevalence_change_no_pool(prevalence):
    design = poolkit.make_design(listed(prior=[0.5, 0.01, 0.3, 0.001]), pool_size=2, prevalence=prevalence)
    assert pools_of(design) == [[0, 1], [2, 3]]
    assert design.prevalence == prevalence


def test_plain_pools_load_no_compiler():
    script = "import sys, poolkit; poolkit.make_design(1000, pool_size=10); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_pools_shrink_to_what_the_assay_sees():
    design = poolkit.make_design(40, pool_size=20, model=TWELFTH)
    assert list(map(len, pools_of(design))) == [10] * 4
    assert "Pools hold 12 at most" in design.warnings[0]
    assert poolkit.make_design(40, pool_size=12, model=TWELFTH).warnings == ()


def test_households_stay_whole_and_in_order():
    design = poolkit.make_design(listed(home=list("aaaabbbbccd")), pool_size=10, keep_together="home")
    assert pools_of(design) in ([[0, 1, 2, 3], [4, 5, 6, 7, 8, 9, 10]], [[0, 1, 2, 3, 4, 5, 6, 7], [8, 9, 10]])


@pytest.mark.parametrize("seed", range(20))
def test_households_take_no_more_pools_than_filling_each_to_the_brim(seed):
    homes = np.random.default_rng(seed).integers(1, 7, 25)
    needed, room = 0, 0
    for home in homes:
        needed, room = (needed, room - home) if home <= room else (needed + 1, 8 - home)
    cells = np.repeat(np.arange(25), homes)
    pools = pools_of(poolkit.make_design(listed(home=cells), pool_size=8, keep_together="home"))
    assert len(pools) == needed
    assert all(0 < len(pool) <= 8 for pool in pools)
    assert sum(len(set(cells[pool])) for pool in pools) == 25
    assert [sample for pool in pools for sample in pool] == list(range(len(cells)))


@pytest.mark.parametrize(("wards", "needed"), [("aaaabbbbcccc", 4), ("abcdefabcdef", 2), ("aaa", 3)])
def test_wards_are_kept_apart_in_the_fewest_pools(wards, needed):
    pools = pools_of(poolkit.make_design(listed(ward=list(wards)), pool_size=6, keep_apart="ward"))
    assert len(pools) == needed
    assert all(len({wards[sample] for sample in pool}) == len(pool) for pool in pools)


@pytest.mark.parametrize(
    ("channels", "size", "pools"), [(8, 12, 8), (8, 10, 16), (12, 4, 24), ("8,12", 8, 12), (8, 1, 96)]
)
def test_a_multichannel_pipette_pools_whole_lines(channels, size, pools):
    design = poolkit.make_design(96, pool_size=size, channels=channels)
    assert list(map(len, pools_of(design))) == [96 // pools] * pools
    assert {stroke.channels for stroke in poolkit.lay_out(design).strokes()} <= {8, 12}


OTHER_AIMS = [{"positives": 1}, {"guarantee": "separable"}, {"errors": 1}, {"construction": "array"}]


@pytest.mark.parametrize("other", OTHER_AIMS)
def test_another_aim_is_refused_beside_the_flag_and_overrules_the_file(other):
    with pytest.raises(poolkit.PoolkitError, match=f"pool_size.* cannot go with .{next(iter(other))}"):
        poolkit.make_design(12, pool_size=4, **other)
    design = poolkit.make_design(12, assay=named("pool_size = 4\nvolume = 10", "lab.toml"), **other)
    assert design.protocol.pool_size is None
    assert design.routine.options == {"volume": 10}
    assert pools_of(design) == pools_of(poolkit.make_design(12, **other))


def test_an_own_matrix_is_refused_beside_the_flag_and_overrules_the_file():
    own = design_of(np.eye(3))
    with pytest.raises(poolkit.PoolkitError, match="a matrix of your own"):
        poolkit.make_design(own, pool_size=4)
    design = poolkit.make_design(own, assay=named("pool_size = 4", "lab.toml"))
    assert (design.protocol.stated, design.routine.options) == ({}, {})


def test_a_prevalence_leaves_the_files_pool_size_in_force():
    design = poolkit.make_design(8, prevalence=0.01, assay=named("pool_size = 4", "lab.toml"))
    assert pools_of(design) == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert (design.protocol.pool_size, design.prevalence) == (4, 0.01)


def test_pools_above_the_limit_are_refused_with_both_named():
    with pytest.raises(poolkit.PoolkitError, match=r"pool_size.20 is more than max_pool_size = 12 in lab\.toml"):
        poolkit.make_design(40, pool_size=20, assay=named("max_pool_size = 12", "lab.toml"))
    with pytest.raises(poolkit.PoolkitError, match="line 2: pool_size 20 is more than max_pool_size 12"):
        poolkit.make_design(40, assay=named("max_pool_size = 12\npool_size = 20", "lab.toml"))


@pytest.mark.parametrize("options", [{"pool_size": 5}, {"confirm": True, "positives": 2}, {"within": "owner"}])
def test_a_model_that_misses_a_lone_positive_is_refused(options):
    with pytest.raises(poolkit.PoolkitError, match=f"{next(iter(options))}.*fewer than 2 positives read as none"):
        poolkit.make_design(listed(owner=list("aaaabbbb")), model=BLIND_TO_ONE, **options)
