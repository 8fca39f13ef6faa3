"""A cell and a cut-off mean the same to `decode`, `prevalence` and `calibrate`."""

from pathlib import Path

import numpy as np
import pytest

import poolkit
from helpers import abi, design_of, named
from poolkit import PoolkitError

ONE_POOL = design_of([[1, 0], [1, 0], [0, 1]])
PAST = np.linspace(12, 34, 45).tolist()


def in_decode(cell, heading="ct", other="20", **options):
    results = poolkit.read_results(named(f"pool,{heading}\nP01,{cell}\nP02,{other}"))
    seen = poolkit.decode(ONE_POOL, results, **options).handover.round.observations
    return next((each.outcome for each in seen if each.pool == "P01"), "no result")


def in_prevalence(cell, heading="ct", other="20", **options):
    table = named(f"id,size,{heading}\nfirst,2,{cell}\nother,1,{other}")
    row = poolkit.estimate_rates(table, by="id", **options).set_index("id").loc["first"]
    return "no result" if row["no_result"] else "positive" if row["positive_pools"] else "negative"


def in_calibrate(cell, other="", **options):
    rows = "".join(f"{ct},,\n" for ct in PAST) + f"Invalid,2,{other}\n"
    found = poolkit.calibrate(named(f"ct,pool_size,pool_ct\n{rows}12,2,{cell}"), **options)
    return "no result" if not found.pairs else "negative" if found.undetected_pools else "positive"


ALL = pytest.mark.parametrize("meaning", [in_decode, in_prevalence, in_calibrate])


@ALL
@pytest.mark.parametrize(
    ("cell", "outcome"),
    [
        ("3", "positive"),
        ("39.9", "positive"),
        ("45", "negative"),
        ("60", "negative"),
        (">40", "negative"),
        ("Undetermined", "negative"),
        ("neg", "negative"),
        ("0", "no result"),
        ("Invalid", "no result"),
        ("n/a", "no result"),
    ],
)
def test_a_cell_among_cts(meaning, cell, outcome):
    assert meaning(cell) == outcome


@ALL
@pytest.mark.parametrize("cell", ["250", "999", "60.1", "1.4"])
def test_a_number_that_is_no_ct_is_refused_with_its_place(meaning, cell):
    with pytest.raises(PoolkitError, match=rf'file.csv, row \d+.*"{cell}".* is not a Ct from 3 to 60'):
        meaning(cell)


@ALL
@pytest.mark.parametrize("cutoff", [3.5, 9.9, 61, 350])
def test_a_cut_off_that_is_no_ct_is_refused(meaning, cutoff):
    with pytest.raises(PoolkitError, match="cannot be meant") as raised:
        meaning("25", cutoff=cutoff)
    assert raised.value.field == "cutoff"


@pytest.mark.parametrize("meaning", [in_decode, in_prevalence])
def test_undetermined_is_no_result_where_negative_has_its_own_word(meaning):
    assert meaning("Undetermined", "result", "negative") == "no result"
    assert meaning("Undetermined", "result", "positive") == "negative"


@pytest.mark.parametrize("meaning", [in_decode, in_prevalence])
@pytest.mark.parametrize("cell", ["<0.05", "<LOD", "Undetermined"])
def test_a_falling_signal_that_is_too_low_to_read_is_not_negative(meaning, cell):
    is_followed_up = (meaning, cell) == (in_decode, "<0.05")  # the bound speaks for a positive
    assert meaning(cell, "od", "1.5", scale="falling", cutoff=0.8) == ("positive" if is_followed_up else "no result")


@ALL
@pytest.mark.parametrize(
    ("other", "options", "is_open"),
    [
        ("20", {}, False),
        ("Undetermined", {}, True),
        ("20", {"cutoff": 38}, True),
        ("Undetermined", {"cutoff": 35}, False),
    ],
)
def test_a_bound_that_leaves_room_for_a_ct_is_not_negative(meaning, other, options, is_open):
    when_open = "positive" if meaning is in_decode else "no result"  # a faint well is followed up
    assert meaning(">35", other=other, **options) == (when_open if is_open else "negative")


@pytest.mark.parametrize("other", ["500", "Not detected"])
def test_a_bound_above_a_signals_cut_off_is_not_negative(other):
    def both(**options):
        return [meaning("<20", "od", other, scale="signal", **options) for meaning in (in_decode, in_prevalence)]

    assert both(cutoff=1) == ["positive", "no result"]
    assert both(cutoff=20) == both(cutoff=1, word="<20=negative") == ["negative", "negative"]


def test_a_word_beside_an_open_bound_can_make_the_pool_positive_but_not_negative():
    table = "size,result,ct\n5,negative,>35\n5,positive,>35\n5,negative,Undetermined\n5,Invalid,"
    rates = poolkit.estimate_rates(named(table), cutoff=38)
    assert rates.loc[0, ["pools", "positive_pools", "no_result"]].tolist() == [2, 1, 2]
    invalid, bound = rates.attrs["warnings"][:2]
    assert '1 row (5): no result ("Invalid")' in invalid
    assert "1 row (2): a bound (>35) that leaves room for a positive, so 1 pool left out" in bound


def test_calibrate_names_the_rows_of_open_bounds():
    rows = "".join(f"{ct},,\n" for ct in PAST)
    found = poolkit.calibrate(named(f"ct,pool_size,pool_ct\n30,2,>35\n>35,,\n{rows}"), cutoff=38)
    assert "2 rows (2 and 3): a bound that leaves room for a Ct under 38" in " ".join(found.warnings)


def test_a_slip_in_the_cut_off_clears_nobody_in_the_terminal(cli):
    poolkit.write_workbook(ONE_POOL, "run.xlsx")
    Path("export.txt").write_text(abi([("A1", "", "N1", 25), ("B1", "", "N1", 25)]), encoding="utf-8")
    said = cli("decode run.xlsx export.txt --cutoff 3.5", code=1)
    assert ("--cutoff 3.5 cannot be meant" in said.stderr, said.stdout) == (True, "")


def test_an_instruments_very_early_ct_is_positive():
    export = poolkit.read_results(named(abi([("A1", "", "N1", 1.8), ("B1", "", "N1", "Undetermined")])))
    assert poolkit.decode(poolkit.lay_out(ONE_POOL), export).retests == ("S01", "S02")


def test_a_cts_cut_off_on_small_signals_is_warned_of_unless_the_scale_is_stated():
    densities = {"P01": 1.9, "P02": 0.05}
    assert "the cut-off 35 looks like a Ct" in poolkit.decode(ONE_POOL, densities, cutoff=35).warnings[0]
    assert poolkit.decode(ONE_POOL, densities, cutoff=35, scale="signal").warnings == ()


def test_a_positive_call_beside_a_late_ct_is_told_in_a_table_of_pools():
    rates = poolkit.estimate_rates(named("size,Crossing Point,Call\n5,40,Positive\n5,25,Positive"), cutoff=38)
    assert '1 row (2): column "Call" says otherwise' in rates.attrs["warnings"][0]
