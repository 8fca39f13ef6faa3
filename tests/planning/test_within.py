"""--within: no pool mixes the values of a column."""

import numpy as np
import pandas as pd
import pytest

import poolkit
from helpers import meets, named
from poolkit.planning.constraints import guarantee_apart

HERDS = np.repeat(list("ABCD"), [30, 7, 13, 3])
MIXED = np.random.default_rng(0).permutation(np.repeat(list("ABCDE"), [14, 7, 4, 2, 1]))


def listed(owners, **columns):
    return pd.DataFrame({"sample": [f"S{n}" for n in range(len(owners))], "Owner": owners, **columns})


def values_by_pool(design, cells):
    return [np.asarray(cells)[pool > 0].tolist() for pool in design.matrix.toarray().T]


def is_unmixed(design, owners):
    return design.matrix.sum(axis=1).min() > 0 and all(len(set(pool)) == 1 for pool in values_by_pool(design, owners))


@pytest.mark.parametrize("owners", [HERDS, np.random.default_rng(1).permutation(HERDS)])
def test_four_owners_in_pools_of_24_take_five_pools(owners):
    design = poolkit.make_design(listed(owners), pool_size=24, within="owner")
    assert sorted(map("".join, values_by_pool(design, owners))) == ["A" * 15, "A" * 15, "B" * 7, "C" * 13, "D" * 3]
    assert design.protocol.within == "Owner"


def test_spelling_makes_no_owner_and_empty_cells_are_one():
    design = poolkit.make_design(listed(["Ek  Farm", "", "ek farm", "Roy", ""]), pool_size=9, within="owner")
    assert values_by_pool(design, range(5)) == [[0, 2], [1, 4], [3]]
    assert '"Owner" is empty for 2 samples (S1 and S4)' in design.warnings[0]


def test_long_names_that_differ_at_the_end_are_two_owners():
    assert len(poolkit.make_design(listed(["x" * 300 + "a", "x" * 300 + "b"]), pool_size=2, within="owner").pools) == 2


@pytest.mark.parametrize(
    "options",
    [
        {"prevalence": 0.02},
        {"prevalence": 0.005, "max_rounds": 3},
        {"prevalence": 0.02, "construction": "array"},
        {"prevalence": 0.02, "construction": "hierarchical:sizes=8/2"},
        {"prevalence": 0.02, "construction": "reed-solomon"},
        {"positives": 1, "construction": "dorfman"},
    ],
)
def test_designs_with_retests_mix_no_owners_and_still_pool(options):
    design = poolkit.make_design(listed(MIXED), within="owner", **options)
    assert is_unmixed(design, MIXED)
    assert len(design.pools) < len(MIXED)


def test_priors_shape_each_owners_pools():
    priors = np.where(HERDS == "C", 0.6, 0.005)
    design = poolkit.make_design(listed(HERDS, prior=priors), within="owner")
    assert is_unmixed(design, HERDS)
    assert values_by_pool(design, HERDS).count(["C"]) == 13
    assert len(design.pools) <= 13 + 7


@pytest.mark.parametrize(
    ("model", "positives", "options"),
    [
        ("agt", 2, {}),
        ("agt", 2, {"guarantee": "separable"}),
        ("agt", 1, {"errors": 1}),
        ("agt", 1, {"construction": "sperner"}),
        ("agt", 2, {"construction": "reed-solomon"}),
        ("sgt", 2, {}),
        ("sgt", 2, {"guarantee": "separable"}),
        ("sgt:scope=pool", 2, {}),
        ("ggt:eta1=0,eta2=1", 2, {}),
    ],
)
def test_a_guarantee_holds_for_the_whole_run(model, positives, options):
    design = poolkit.make_design(listed(MIXED), within="owner", model=model, positives=positives, **options)
    assert is_unmixed(design, MIXED)
    kind, errors = options.get("guarantee", "disjunct"), options.get("errors", 0)
    assert (design.guarantee.kind, design.guarantee.positives, design.guarantee.errors) == (kind, positives, errors)
    assert meets(design.matrix.toarray(), model, positives, kind, errors)


def test_a_guarantee_that_other_owners_positives_break_is_not_stated():
    owners = np.repeat(list("AB"), [31, 7])
    design = poolkit.make_design(listed(owners), within="owner", model="sgt", positives=2, construction="separating")
    assert is_unmixed(design, owners)
    assert not meets(design.matrix.toarray(), "sgt", 2, "disjunct")
    assert design.guarantee is None
    assert any("no guarantee is stated" in note for note in design.warnings)


def test_owners_of_one_size_are_designed_for_once(monkeypatch):
    asked, search = [], guarantee_apart.fewest_pools
    monkeypatch.setattr(
        guarantee_apart, "fewest_pools", lambda *given: asked.append(given[1].samples) or search(*given)
    )
    design = poolkit.make_design(listed(np.repeat(np.arange(200), [6, 10] * 100)), within="owner", positives=1)
    assert sorted(asked) == [6, 10]
    assert len(design.pools) == 100 * (4 + 5)  # Sperner: 6 of 4 choose 2, and 10 of 5 choose 2


@pytest.mark.parametrize("aim", [{"pool_size": 6}, {"prevalence": 0.02}, {"positives": 1}])
def test_kinds_are_kept_apart_within_each_owner(aim):
    pens = np.arange(len(MIXED)) % 9
    design = poolkit.make_design(listed(MIXED, pen=pens), within="owner", keep_apart="pen", **aim)
    assert is_unmixed(design, MIXED)
    assert all(len(set(pool)) == len(pool) for pool in values_by_pool(design, pens))
    assert "positives" not in aim or meets(design.matrix.toarray(), "agt", 1, "disjunct")


@pytest.mark.parametrize("aim", [{"pool_size": 6}, {"prevalence": 0.02}])
def test_litters_are_kept_together_within_each_owner(aim):
    litters = [f"{owner}{n % 3}" for n, owner in enumerate(MIXED)]
    design = poolkit.make_design(listed(MIXED, litter=litters), within="owner", keep_together="litter", **aim)
    assert is_unmixed(design, MIXED)
    whole = [litter for litter in litters if litters.count(litter) <= 6]
    assert (design.to_frame().groupby(np.array(litters)).nunique().loc[whole] == 1).all(axis=None)


def test_a_litter_of_two_owners_is_refused():
    with pytest.raises(poolkit.PoolkitError, match=r'S0 \(Owner "A"\) and S2 \(Owner "B"\).*litter "x"'):
        poolkit.make_design(
            listed(list("AAB"), litter=list("xyx")), pool_size=3, within="owner", keep_together="litter"
        )


def test_an_own_matrix_is_checked_and_not_changed():
    rows = "sample,pool,owner\na,North,Ek\nb,North,{}\nc,South,Roy\n"
    design = poolkit.make_design(poolkit.read_matrix(named(rows.format("EK"))), within="owner")
    assert design.matrix.toarray().tolist() == [[1, 0], [1, 0], [0, 1]]
    with pytest.raises(poolkit.PoolkitError, match=r'pool North holds a \(owner "Ek"\) and b \(owner "Roy"\)'):
        poolkit.make_design(poolkit.read_matrix(named(rows.format("Roy"))), within="owner")


def test_whole_lines_are_refused_unless_there_is_one_owner():
    with pytest.raises(poolkit.PoolkitError, match="would mix the groups"):
        poolkit.make_design(listed(HERDS), pool_size=5, within="owner", channels=8)
    assert len(poolkit.make_design(listed(["A"] * 16), pool_size=2, within="owner", channels=8).pools) == 8


def test_a_missing_column_is_named():
    with pytest.raises(poolkit.PoolkitError, match=r'no column "farm".*"Owner"'):
        poolkit.make_design(listed(HERDS), pool_size=5, within="farm")
