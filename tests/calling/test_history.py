"""What happened to a sample: its history, its reason, and its call as it goes out."""

import datetime
import io

import pytest

import poolkit
from helpers import ROOT, abi, named
from poolkit.calling.outgoing import outgoing_calls

NOW = datetime.datetime(2026, 3, 2, 9, tzinfo=datetime.UTC)


def export(run, cts, targets=("N1",)):
    """`cts` are by pool and target; any other well is undetermined, and the controls work."""
    rows = [
        (well.well, "", target, 25 if well.control == "positive" else cts.get((well.pool, target), "Undetermined"))
        for well in run.wells
        for target in targets
    ]
    return poolkit.read_results(named(abi(rows), f"round{run.round}.txt"))


def through_a_workbook(run):
    stream = io.BytesIO()
    poolkit.write_workbook(run, stream)
    return poolkit.read_workbook(named(stream.getvalue(), "run.xlsx"))


def two_rounds(targets=("N1",), **options):
    run = poolkit.lay_out(poolkit.make_design(8, pool_size=4))
    first = poolkit.decode(run, export(run, {("P02", targets[0]): 31.2}, targets), **options)
    run = through_a_workbook(poolkit.retest(first))
    return poolkit.decode(run, export(run, {("R2P03", targets[0]): 28, ("R2P04", targets[0]): "Invalid"}, targets))


def rows_of(result, sample):
    history = result.history
    return history[history["sample"] == sample].drop(columns="sample").astype(object).fillna("").to_numpy().tolist()


def test_the_history_has_every_well_of_every_round():
    result = two_rounds()
    assert " ".join(result.history.columns) == "sample round pool pool_size plate well target value outcome"
    assert rows_of(result, "S001") == [[1, "P01", 4, 1, "A1", "N1", "", "negative"]]
    assert rows_of(result, "S007") == [
        [1, "P02", 4, 1, "B1", "N1", 31.2, "positive"],
        [2, "R2P03", 1, 1, "C1", "N1", 28, "positive"],
    ]
    assert rows_of(result, "S008")[1] == [2, "R2P04", 1, 1, "D1", "N1", "", "no result"]


@pytest.mark.parametrize("rule", ["any", "each"])
def test_each_target_has_its_own_row(rule):
    rows = rows_of(two_rounds(("A", "B"), rule=rule), "S007")
    assert [row[5:] for row in rows] == [
        ["A", 31.2, "positive"],
        ["B", "", "negative"],
        ["A", 28, "positive"],
        ["B", "", "negative"],
    ]


def test_reasons_name_pools_and_numbers():
    reasons = two_rounds().calls.set_index("sample")["reason"]
    assert reasons["S001"] == "P01 read negative."
    assert reasons["S005"] == "P02 read Ct 31.2; alone in round 2 it read negative."
    assert reasons["S007"] == "P02 read Ct 31.2; alone in round 2 it read Ct 28.0."
    assert reasons["S008"].startswith("P02 read Ct 31.2; alone in round 2 it had no result.")


def test_a_void_plate_and_a_deviation_show_in_the_history():
    run = poolkit.amend(poolkit.make_design(8, pool_size=4), missed=[("S001", "P01")], added=[("S001", "P02")])
    result = poolkit.decode(run, poolkit.read_results(named("well,ct\nA1,No Ct\nB1,30\nC1,22\nD1,25\n")))
    assert rows_of(result, "S001") == [[1, "P02", 5, 1, "B1", "", 30, "void"]]


def test_a_bare_design_has_a_history_too():
    result = poolkit.decode(poolkit.make_design(4, pool_size=2), {"P01": ["positive", "negative"]})
    assert [row[-1] for row in rows_of(result, "S001")] == ["positive", "negative"]
    assert [row[-1] for row in rows_of(result, "S003")] == ["no result"]


def test_the_rounds_of_released_workbooks_have_their_history():
    later = [run for run in map(poolkit.read_workbook, (ROOT / "tests").glob("frozen/*.xlsx")) if run.earlier]
    assert later
    for run in later:
        history = poolkit.decode(poolkit.amend(run, close=run.design.samples), {}).history
        first = run.earlier[0].design
        pooled = history[history["round"] == 1][["sample", "pool"]].drop_duplicates()
        assert len(pooled) == first.matrix.nnz


def test_only_final_calls_go_out_and_pooled_negatives_carry_the_caution():
    calls = {call.sample: call for call in outgoing_calls(two_rounds(caution="Pooled!"), NOW)}
    assert "S008" not in calls
    told = {name: (c.call, c.tested, c.pools, c.pool_size, c.value, c.caution) for name, c in calls.items()}
    assert told["S001"] == ("negative", "pooled", ("P01",), 4, None, "Pooled!")
    assert told["S005"] == ("negative", "alone", ("P02",), 4, None, "")
    assert told["S007"] == ("positive", "alone", ("P02",), 4, 28, "")
