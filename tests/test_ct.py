"""The Ct model."""

import numpy as np
import pytest

import poolkit
from helpers import shared


@pytest.fixture(scope="module")
def design():
    return poolkit.make_design(384, positives=2, construction="reed-solomon:q=8,k=3,length=6")


def pool_cts(design, cts, base=2):
    frame = design.to_frame()
    load = sum(frame.loc[sample] * base**-ct for sample, ct in cts.items()) / frame.sum()
    return {pool: -np.log(mean) / np.log(base) if mean else "Undetermined" for pool, mean in load.items()}


@pytest.mark.parametrize("efficiency", [1.0, 0.8])
def test_numbers_settle_what_outcomes_cannot_and_give_each_positive_its_ct(design, efficiency):
    cts = {"S011": 18.0, "S064": 20.5, "S150": 22.0, "S203": 24.0, "S290": 25.5, "S377": 27.0}
    results = pool_cts(design, cts, 1 + efficiency)
    assert len(poolkit.decode(design, results).positives) < 6
    result = poolkit.decode(design, results, model=f"ct:efficiency={efficiency}")
    assert result.positives == tuple(cts)
    assert result.calls.set_index("sample")["estimated_ct"].dropna().to_dict() == pytest.approx(cts, abs=0.4)


def test_an_outlier_and_a_dropout_are_tolerated_and_named(design):
    results = pool_cts(design, {"S011": 22.0, "S203": 26.0})
    first, second = (
        next(pool for pool, ct in results.items() if ct == pytest.approx(own + np.log2(48), abs=0.01))
        for own in (26, 22)
    )
    result = poolkit.decode(design, results | {first: "Undetermined", second: 31.5}, model="ct")
    assert result.positives == ("S011", "S203")
    assert {each.pool for each in result.disagreeing} == {first, second}


def test_a_weak_positive_that_rests_on_one_late_ct_is_not_called_negative(design):
    frame = design.to_frame()
    shared_pools = frame @ frame.loc["S001"]
    strong, masked = {}, frame.loc["S001"] * 0
    for sample in shared_pools[shared_pools.between(1, 2)].sort_values(ascending=False, kind="stable").index:
        more = masked | (frame.loc[sample] & frame.loc["S001"])
        if masked.sum() + shared_pools[sample] == more.sum() <= 5:
            strong[sample], masked = 20.0 + len(strong), more
    results = pool_cts(design, strong | {"S001": 37.5 - np.log2(48)})
    assert masked.sum() == 5
    for model in ("agt", "ct"):
        result = poolkit.decode(design, results, model=model)
        assert "S001" in (*result.positives, *result.retests)


def test_the_pbest_run_decodes_by_ct():
    folder = shared("data/experiments/pbest_384x48")
    result = poolkit.decode(
        poolkit.read_matrix(folder / "matrix.csv"), poolkit.read_results(folder / "readouts.csv"), model="ct"
    )
    assert (result.positives, result.retests) == (("S072", "S142"), ())
