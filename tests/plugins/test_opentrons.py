"""Opentrons protocols: what is refused or warned of, and what Opentrons' simulator and definitions say of the rest."""

import ast
import io
import json
import os
import shutil
import subprocess
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import poolkit
from helpers import need
from poolkit import PoolkitError
from poolkit.core.run import Round
from poolkit_exporters.labware import LABWARE

FLAT = "corning_96_wellplate_360ul_flat"
FALCON = "opentrons_6_tuberack_falcon_50ml_conical"
UNLISTED = "greiner_96_wellplate_382ul"
NAME = '"""); {x} {{ 7 }} \\ Ω'


def dorfman(samples, size, volumes=None, **layout):
    """Pools of `size` samples in a row."""
    ids = [f"s{number}" for number in range(samples)]
    matrix = pd.get_dummies(pd.Series([f"P{1 + number // size:02}" for number in range(samples)], ids), dtype=int)
    design = poolkit.Design.from_matrix(matrix)
    if volumes:
        design = replace(design, columns={"volume": tuple(map(str, volumes))})
    return poolkit.lay_out(design, **layout)


def in_strokes(samples, channels, sample_plate=96, **layout):
    design = poolkit.make_design(samples, positives=1, channels=channels, sample_plate=sample_plate)
    return poolkit.lay_out(design, **layout)


def without(run, row):
    """The run with one sample in no pool."""
    matrix = run.design.matrix.toarray()
    matrix[row] = 0
    return replace(run, design=replace(run.design, matrix=type(run.design.matrix)(matrix)))


def protocol(run, options=""):
    """The protocol's text, and its warnings as one text."""
    warnings = poolkit.export(run, f"opentrons:{options}", out := io.BytesIO())
    return out.getvalue().decode("ascii"), " ".join(warnings)


def constant(text, name):
    assignments = (node for node in ast.parse(text).body if isinstance(node, ast.Assign))
    return next(ast.literal_eval(node.value) for node in assignments if node.targets[0].id == name)


@pytest.mark.parametrize(
    ("layout", "options", "message"),
    [
        ({"volume": 100}, f"pool_labware={FLAT}", "11 × 100 = 1,100 µL, and a well of corning_96.* holds 360"),
        ({"volume": 300}, "", "overflow"),
        ({"sample_volume": 50}, f"sample_labware={FLAT}", r"draw air.* s0 \(needs 69 µL, has 50\)"),
        ({"sample_volume": 20}, "", "draw air"),
        ({"sample_volume": 1000}, f"sample_labware={FLAT}", "s0 has 1,000 µL"),
        ({}, f"sample_labware={FALCON}", "has 2x3 wells, and the run is laid out on plates of 96"),
        ({}, "pool_labware=biorad_384_wellplate_50ul", "has 16x24 wells"),
        ({"plate": "6x16"}, f"pool_labware={FLAT}", "racks of 6x16"),
        ({"sample_plate": "1x16"}, "", "no standard labware for racks of 1x16"),
    ],
)
def test_what_cannot_be_pipetted_is_refused(layout, options, message):
    with pytest.raises(PoolkitError, match=message):
        protocol(dorfman(11, 11, **layout), options)


@pytest.mark.parametrize(
    ("layout", "options", "warning"),
    [
        ({"volume": 100}, "", "loads nest_96_wellplate_2ml_deep, since pool P01 gets 11 × 100"),
        ({"well_volume": 2000}, "", "loads nest_96_wellplate_2ml_deep"),
        ({"sample_volume": 50}, "", "loads opentrons_96_wellplate_200ul_pcr_full_skirt"),
        ({}, "", "at least 69 µL"),
        ({"sample_plate": 6}, f"sample_labware={FALCON}", "may wet the pipette"),
        ({"plate": "4x6"}, "", "For tubes, give pool_labware=opentrons_24_tuberack"),
        ({"sample_plate": "1x16"}, "sample_labware=ours", "does not know the labware ours"),
    ],
)
def test_what_a_lab_would_not_expect_is_warned_of(layout, options, warning):
    assert warning in protocol(dorfman(11, 11, **layout), options)[1]


def test_a_run_that_fits_the_usual_plates_gets_them_and_no_warning():
    text, warnings = protocol(dorfman(11, 11, sample_volume=200))
    assert (constant(text, "SAMPLE_LABWARE"), constant(text, "POOL_LABWARE"), warnings) == (FLAT, FLAT, "")


def test_a_samples_own_volume_goes_before_the_runs_and_the_parameter_before_both():
    run = dorfman(2, 2, ["100", ""], sample_volume=200)
    assert constant(protocol(run)[0], "SAMPLE_VOLUMES") == {"s0": 100, "s1": 200}
    assert constant(protocol(run, "sample_volume=90")[0], "SAMPLE_VOLUMES") == {"s0": 90, "s1": 90}


def test_a_later_round_counts_what_was_drawn_before():
    first = dorfman(8, 4, [200] * 8, volume=20)
    second = replace(dorfman(4, 1, volume=20), earlier=(Round(first.design, ()),))
    text, warnings = protocol(second)
    assert constant(text, "SAMPLE_VOLUMES") == dict.fromkeys(["s0", "s1", "s2", "s3"], 180)
    assert "assume that earlier rounds also took 20 µL" in warnings


def test_each_stroke_has_its_picture_and_rows_are_warned_of():
    run = in_strokes(20, "8,12")
    text, warnings = protocol(run)
    assert text.count("# Stroke ") == text.count("  ->  ") == len(list(run.strokes()))
    assert "# D ..O.........  ->  D O...........\n    # E ............      E ............" in text
    assert "no 12-channel pipette" in warnings


def test_columns_go_well_by_well_where_no_8_channel_moves_the_volume():
    text, warnings = protocol(in_strokes(16, 8, volume=250))
    assert list(constant(text, "PIPETTES")) == [1]
    assert "columns go well by well" in warnings


def uneven():
    run = in_strokes(16, 8)
    columns = {**run.design.columns, "volume": ("1950", *["150"] * 15)}
    return replace(run, design=replace(run.design, columns=columns))


def test_a_column_of_very_uneven_samples_is_warned_of():
    assert "differ by 1,800 µL" in protocol(uneven())[1]


def runs_that_work():
    """By name: a run, the exporter's options, and the µL in a sample, where they are not in the run."""
    columns = poolkit.make_design(296, prevalence=0.02, channels=8, max_splits=1)
    return {
        "default": (dorfman(3, 3, name=NAME), "", 69),
        "small_samples": (dorfman(2, 2, sample_volume=50, volume=20), "robot=flex", None),
        "large_pools": (dorfman(11, 11, sample_volume=1900, volume=100), "", None),
        "falcons": (
            dorfman(3, 3, [50_000, 12_000, 100], sample_plate=6, plate="3x5"),
            f"sample_labware={FALCON}",
            None,
        ),
        "racks": (dorfman(4, 4, [15_000, 5000, 1000, 400], sample_plate="3x5", plate="3x5", volume=300), "", None),
        "swaps": (dorfman(26, 2, sample_plate=6, plate=6, sample_volume=2000), "bin=10", None),
        "strokes_ot2": (without(in_strokes(20, "8,12", sample_volume=150), 10), "mount=right,bin=20", None),
        "strokes_flex": (in_strokes(33, 8, 384, plate=384, volume=2, sample_volume=40), "robot=flex", None),
        "many_tips": (poolkit.lay_out(columns, replicates=2, sample_volume=300), "robot=flex", None),
        "unlisted": (dorfman(2, 2, sample_volume=300), f"robot=flex,sample_labware={UNLISTED}", None),
    }


def runs_that_stop():
    """By name: a run, the exporter's options, and what the robot says before it takes a tip."""
    return {
        "wrong_shape": (dorfman(1, 1, sample_plate="1x16"), f"sample_labware={UNLISTED}", "does not have the 1x16"),
        "overflow": (dorfman(4, 4, volume=100), f"pool_labware={UNLISTED}", "takes 400 uL, and a well of greiner"),
        "air": (dorfman(1, 1, sample_volume=50), f"sample_labware={UNLISTED}", "may draw air"),
        "unknown_depth": (dorfman(1, 1, sample_plate="3x5"), "", "Resume only if none stands higher"),
        "uneven": (uneven(), "", "A1 of Samples1 is so much fuller"),
    }


@pytest.fixture(scope="module")
def cases():
    return runs_that_work() | runs_that_stop()


@pytest.fixture(scope="module")
def record(cases, tmp_path_factory):
    program = need(shutil.which(os.environ.get("OPENTRONS_SIMULATE", "opentrons_simulate")), "opentrons_simulate")
    folder = tmp_path_factory.mktemp("protocols")
    for name, (run, options, _) in cases.items():
        (folder / f"{name}.py").write_text(protocol(run, options)[0], encoding="utf-8")
    python, recorder = Path(program).resolve().with_name("python"), Path(__file__).with_name("opentrons_recorder.py")
    environment = os.environ | {"OT_API_CONFIG_DIR": str(folder / "settings")}
    done = subprocess.run([python, recorder, folder, *LABWARE, UNLISTED], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads((folder / "record.json").read_text("utf-8"))


def assert_table_agrees(labware):
    for name, ours in LABWARE.items():
        theirs = labware[name]
        assert (list(ours.shape), ours.capacity) == (theirs["shape"], theirs["capacity"]), name
        assert ours.depth == pytest.approx(theirs["heights"][-1], abs=0.06), name
        assert 0 <= ours.dead - np.interp(1.5, theirs["heights"], theirs["volumes"]) < 1.1, name
        too_low = theirs["heights"] - np.interp(theirs["volumes"], *zip(*ours.levels, strict=True))
        assert -0.3 < too_low.min() <= too_low.max() < 8, name


def assert_liquids_are_handled(run, events, labware, stated):
    """Follow every µL: no air, no overflow, no wet nozzle, and each well gets its samples."""
    design = run.design
    places = [
        (f"Samples{plate}", well) for plate, well in zip(design.columns["plate"], design.columns["well"], strict=True)
    ]
    samples = dict(zip(places, design.samples, strict=True))
    volumes = design.columns.get("volume", [stated or run.sample_volume] * len(places))
    holds = Counter(dict(zip(places, map(float, volumes), strict=True)))
    got = Counter()
    for event in events:
        if event["did"] == "pick_up_tip":
            reach = event["reach"]
        if event["did"] not in ("aspirate", "dispense"):
            continue
        facts = labware[event["labware"]]
        wells = [(event["plate"], well) for well in event["wells"]]
        change = event["volume"] if event["did"] == "dispense" else -event["volume"]
        for well in wells:
            amounts = holds[well], holds[well] + change
            low, high = sorted(np.interp(amounts, facts["volumes"], facts["heights"]))
            holds[well] += change
            assert max(amounts) <= facts["capacity"]
            assert 0.99 < event["height"] <= max(low, 1.01)
            assert high < event["height"] + reach - 2
            assert change > 0 or low >= event["height"] + 0.49
        if event["did"] == "aspirate":
            in_tips = [samples[well] for well in wells]
        else:
            got.update(dict.fromkeys(zip(in_tips, wells, strict=True), event["volume"]))
    matrix = design.to_frame()
    assert got == {
        (sample, (f"Pools{well.plate}", well.well)): run.volume
        for well in run.wells
        if well.pool
        for sample in matrix.index[matrix[well.pool] == 1]
    }


def assert_tips_are_fresh_and_the_bin_has_room(events, room):
    actions = [event["did"] for event in events if "text" not in event]
    assert actions == ["pick_up_tip", "aspirate", "dispense", "drop_tip"] * (len(actions) // 4)
    in_bin = 0
    for event in events:
        if event["did"] == "pause":
            assert "empty the trash" in event["text"].lower()
            in_bin = 0
        in_bin += event.get("tips", 0)
        assert in_bin <= room


@pytest.mark.slow
def test_opentrons_simulator_and_definitions_agree_with_the_protocols(cases, record):
    """One test, so that one process pays for the simulator."""
    assert_table_agrees(record["labware"])
    events = {name: each["events"] for name, each in record["runs"].items()}
    for name, (run, options, stated) in runs_that_work().items():
        print("Checking", name)
        assert record["runs"][name]["error"] == ""
        assert events[name][0] == {"did": "comment", "text": run.title}
        assert_liquids_are_handled(run, events[name], record["labware"], stated)
        assert_tips_are_fresh_and_the_bin_has_room(events[name], int(options.partition("bin=")[2] or 192))

    def texts(name, did):
        return " ".join(event["text"] for event in events[name] if event["did"] == did)

    assert {"Samples5", "Pools4"} <= set(texts("swaps", "move_labware").split())
    assert "Replace all tip racks" in texts("many_tips", "pause")
    for name in ("strokes_ot2", "strokes_flex"):
        whole = [stroke for stroke in cases[name][0].strokes() if stroke.channels == len(stroke.transfers) == 8]
        tips = Counter(event["tips"] for event in events[name] if "tips" in event)
        assert tips[8] == len(whole) > 0
        assert tips[1] > 0
    for name, (_, _, message) in runs_that_stop().items():
        first = next((event for event in events[name] if event["did"] != "comment"), {})
        assert message in first.get("text", record["runs"][name]["error"]), name
