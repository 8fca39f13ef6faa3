"""A plate that takes its scale from its controls is void if one of them failed, and the other plates still count."""

import json
from pathlib import Path

import pytest

import poolkit
from helpers import named
from poolkit import PoolkitError

ABSENT = None
WAYS = {
    "model": ({"model": "signal"}, 0.07, 2.1),
    "from the controls": ({"scale": "signal"}, 0.07, 2.1),
    "falling": ({"scale": "falling"}, 1.9, 0.15),
}
"""The options, and what a negative and a positive well read."""

EACH_WAY = pytest.mark.parametrize(("options", "no", "yes"), WAYS.values(), ids=WAYS)
EACH_CONTROL = pytest.mark.parametrize("control", ["negative", "positive"])


def run_of(plates):
    """Each plate has four pools of two, in the order of the samples, and its two controls."""
    return poolkit.lay_out(poolkit.make_design(8 * plates, prevalence=0.05, construction="dorfman:size=2"), plate=6)


def export(run, no, yes, control, cell):
    """P01 is positive. One control of the last plate has this cell."""
    rows = ["plate,well,od"]
    for well in run.wells:
        value = yes if well.pool == "P01" or well.control == "positive" else no
        if (well.plate, well.control) == (run.plates, control):
            value = cell
        rows += [] if value is ABSENT else [f"{well.plate},{well.well},{value}"]
    return "\n".join(rows)


def decoded(run, text, **options):
    return poolkit.decode(run, poolkit.read_results(named(text)), **options)


@EACH_WAY
@EACH_CONTROL
@pytest.mark.parametrize("plates", [1, 2])
@pytest.mark.parametrize("cell", ["Invalid", "#N/A", "omitted", "the other's word"])
def test_a_control_that_gives_no_scale_voids_its_plate(options, no, yes, control, plates, cell):
    run = run_of(plates)
    cell = {"negative": "Positive", "positive": "Negative"}[control] if cell == "the other's word" else cell
    result = decoded(run, export(run, no, yes, control, cell), **options)
    samples = run.design.samples
    assert (result.failed_plates, result.positives) == ((plates,), ())
    assert result.retests == (samples if plates == 1 else (*samples[:2], *samples[8:]))
    assert [each.control for each in result.controls if each.verdict != "passed"] == [control]
    assert any(f"{control} control" in note and "void" in note for note in result.warnings)
    assert poolkit.retest(result).design.samples == result.retests


@EACH_WAY
@EACH_CONTROL
@pytest.mark.parametrize("plates", [1, 2])
def test_an_absent_control_is_asked_for_unless_the_lab_voids_such_plates(options, no, yes, control, plates):
    run = run_of(plates)
    text = export(run, no, yes, control, ABSENT)
    with pytest.raises(PoolkitError, match=rf"never guessed.*plate {plates}|plate {plates}.*never guessed"):
        decoded(run, text, **options)
    assert decoded(run, text, require_controls=True, **options).failed_plates == (plates,)


@EACH_WAY
@EACH_CONTROL
@pytest.mark.parametrize(("cell", "void"), [("Invalid", (2,)), ("omitted", ())])
def test_with_a_stated_cut_off_only_a_failed_control_voids(options, no, yes, control, cell, void):
    run = run_of(2)
    result = decoded(run, export(run, no, yes, control, cell), cutoff=0.5, **options)
    assert (result.failed_plates, len(result.retests)) == (void, 10 if void else 2)


@EACH_CONTROL
def test_the_terminal_exits_3_and_the_run_goes_on(cli, control):
    poolkit.write_workbook(run := run_of(1), "run.xlsx")
    Path("od.csv").write_text(export(run, 0.07, 2.1, control, "Invalid"), encoding="utf-8")
    assert "0 positive, 8 retest, 0 negative" in cli("decode run.xlsx od.csv --model signal", code=3).stdout
    cli("retest run.xlsx od.csv --model signal --strategy individual --plate 96 -o round2.xlsx", code=3)
    pools = "".join(f"R2P0{number},{2.4 if number == 2 else 0.07}\n" for number in range(1, 9))
    Path("again.csv").write_text(f"pool,od\n{pools}PC,2.1\nNC,0.07", encoding="utf-8")
    calls = json.loads(cli("decode round2.xlsx again.csv --json").stdout)["calls"]
    assert [each["call"] for each in calls] == ["negative", "positive", *["negative"] * 6]
