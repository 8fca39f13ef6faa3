"""One vocabulary of headings, and one finder of grids, serve every command."""

from functools import partial

import pytest

import poolkit
from helpers import named
from poolkit import PoolkitError

CT_HEADINGS = ["Ct", "Cq", "Cp", "Crt", "Cт", "C(t)", "Cq value", "Ct values", "Ct-Wert", "Threshold Cycle"]
CT_HEADINGS += ["Threshold Cycle (Ct)", "Crossing Point", "CrossingPoint", "N1 Ct", "Crt (FAM)", "Ct1", "SampleCt"]
CTS = [18.5 + 0.5 * step for step in range(30)]


def pools(heading):
    """Thirty pools with a Ct below 40, and one past it."""
    rows = [f"P{number:02};{ct}" for number, ct in enumerate([*CTS, 42.5], start=1)]
    return named("\n".join(["Run of 3 May", f"pool;{heading}", *rows]))


@pytest.mark.parametrize("heading", CT_HEADINGS)
class TestEveryCommandTakesForACt:
    def test_decode(self, heading):
        readings = poolkit.read_results(pools(heading))
        assert [(each.entry.scale, each.value) for each in readings] == [("ct", ct) for ct in [*CTS, 42.5]]

    def test_prevalence(self, heading):
        rates = poolkit.estimate_rates(pools(heading), size=5)
        assert rates[["pools", "positive_pools"]].to_numpy().tolist() == [[31, 30]]

    def test_calibrate(self, heading):
        assert poolkit.calibrate(pools(heading)).positives == 30


@pytest.mark.parametrize("heading", ["Ct SD", "Conc. cp/uL", "Delta Ct", "C(t) Std. Dev"])
def test_a_figure_about_cts_is_a_ct_to_no_command(heading):
    for command in (poolkit.read_results, partial(poolkit.estimate_rates, size=5), poolkit.calibrate):
        with pytest.raises(PoolkitError, match=r"no column is (a reading|headed)"):
            command(pools(heading))


@pytest.mark.parametrize("heading", ["Ct mean", "WNV mean Ct", "Cq (∆R)"])
def test_prevalence_falls_back_on_a_heading_that_mentions_cts(heading):
    assert poolkit.estimate_rates(pools(heading), size=5)["positive_pools"].tolist() == [30]


@pytest.mark.parametrize("headings", ["Ct,Crt", "N1 Ct,N1 Cq"])
def test_calibrate_never_picks_one_of_two_cts(headings):
    with pytest.raises(PoolkitError, match="could both be ct"):
        poolkit.calibrate(named(f"{headings}\n25,26\n"))


def test_pairs_may_be_headed_in_any_spelling_of_a_ct():
    rows = "".join(f"{ct},8,{ct + 3}\n" for ct in CTS)
    assert poolkit.calibrate(named(f"Crossing Point,Pool size,Pool Crt\n{rows}")).pairs == 30


@pytest.mark.parametrize(
    ("text", "wells"),
    [
        (",1,2,,,,3\nA,{},{},,,,{}\nB,{}\n", ["A1", "A2", "A3", "B1"]),
        (",1,2,4\nA,{},{},{}\nB,{}\n", ["A1", "A2", "A4", "B1"]),
        (",A,B,C,D\n1,{},{},{},{}\n", ["A1", "B1", "C1", "D1"]),
    ],
    ids=["empty columns", "a column left out", "turned"],
)
def test_ids_and_results_are_found_in_the_same_wells(text, wells):
    ids, cts = ["S01", "S02", "S03", "S04"], [21.5, 22.5, 23.5, 24.5]
    samples = poolkit.read_samples(named(text.format(*ids)))
    assert dict(zip(samples["sample"], samples["well"], strict=True)) == dict(zip(ids, wells, strict=True))
    readings = poolkit.read_results(named(text.format(*cts)))
    assert {each.value: each.entry.well for each in readings} == dict(zip(cts, wells, strict=True))


def test_a_wider_map_may_follow_a_narrow_one_directly():
    samples = poolkit.read_samples(named(",1,2\nA,S01,S02\n,1,2,3\nA,S03,S04,S05\n"))
    assert samples["plate"].tolist() == ["1", "1", "2", "2", "2"]


def test_turned_maps_are_read_however_far_down_they_stand():
    plates = [f"Plate {plate}\n,A,B,C,D\n1,S{plate}a,S{plate}b,S{plate}c,S{plate}d\n\n" for plate in range(1, 71)]
    assert len(poolkit.read_samples(named("".join(plates)))) == 280
