"""Designs of whole columns and rows."""

import io
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from strokes import in_two_rounds

import poolkit
from helpers import clean_results, meets, named


def check_strokes(run):
    """Every stroke goes straight across, takes all that stands under its tips, and passes over no control."""
    columns = run.design.columns
    standing = set(zip(columns["plate"], columns["well"], strict=True))
    controls = {(well.plate, well.well) for well in run.wells if well.control}
    strokes = list(run.strokes())
    for stroke in strokes:
        first = stroke.transfers[0]
        for wells, plate in ((stroke.source_wells, run.sample_plate), (stroke.wells, run.plate)):
            places = np.array([(ord(well[0]), int(well[1:])) for well in wells])
            pitch = {96: 1, 384: 2}[plate]
            assert np.diff(places, axis=0).tolist() == {8: [[pitch, 0]] * 7, 12: [[0, pitch]] * 11}[len(wells)]
        under_tips = zip(stroke.source_wells, stroke.wells, strict=True)
        filled = [(source, well) for source, well in under_tips if (first.source_plate, source) in standing]
        assert [(each.source_well, each.well) for each in stroke.transfers] == filled
        assert {(each.source_plate, each.plate) for each in stroke.transfers} == {(first.source_plate, first.plate)}
        assert controls.isdisjoint((first.plate, well) for well in stroke.wells)
    assert Counter(each for stroke in strokes for each in stroke.transfers) == Counter(run.transfers())
    assert len({(well.plate, well.well) for well in run.wells}) == len(run.wells)
    return len(strokes)


@pytest.mark.parametrize(
    ("samples", "prevalence", "largest", "channels", "tests", "strokes"),
    [  # shared/reference, "Multichannel pipetting"
        (96, 0.02, 16, "8,12", 0.25, 20),
        (384, 0.01, 32, (8, 12), 0.145, 80),
        (384, 0.02, 32, "12, 8", 0.216, 80),
        (384, 0.01, 32, 8, 0.168, 96),
        (384, 0.05, 16, 8, 0.377, 96),
    ],
)
def test_the_reference_figures_are_reached(samples, prevalence, largest, channels, tests, strokes):
    design = poolkit.make_design(samples, prevalence=prevalence, max_pool_size=largest, channels=channels)
    assert in_two_rounds(design, prevalence, 4000) <= 1.03 * tests
    assert design.to_frame().sum().max() <= largest
    assert check_strokes(poolkit.lay_out(design)) <= strokes


def scattered(rng, plates, rows, columns, samples):
    places = [
        (f"rack {p}", f"{chr(65 + r)}{c + 1}") for p in range(plates) for r in range(rows) for c in range(columns)
    ]
    chosen = [places[index] for index in rng.permutation(len(places))[:samples]]
    return pd.DataFrame(chosen, columns=["plate", "well"], index=[f"s{n}" for n in range(samples)])


@pytest.mark.parametrize("channels", [8, 12, "8,12"])
@pytest.mark.parametrize(
    ("shape", "asked", "layout"),
    [
        ((3, 8, 12, 170), {"prevalence": 0.02, "max_pool_size": 10}, {"replicates": 2, "controls": 7}),
        ((1, 16, 24, 300), {"prevalence": 0.01, "construction": "dorfman:size=6"}, {"plate": 384}),
        ((11, 8, 12, 900), {"prevalence": 0.01}, {"plate": 384, "replicates": 3}),
        ((1, 8, 12, 20), {"prevalence": 0.4}, {}),
    ],
)
def test_plates_are_pooled_as_they_stand(channels, shape, asked, layout):
    table = scattered(np.random.default_rng(3), *shape)
    run = poolkit.lay_out(poolkit.make_design(table, channels=channels, **asked), **layout)
    assert [run.design.columns[name] for name in ("plate", "well")] == [tuple(table["plate"]), tuple(table["well"])]
    check_strokes(run)
    assert {stroke.channels for stroke in run.strokes()} <= set(map(int, str(channels).split(",")))
    assert run.design.to_frame().sum().max() <= asked.get("max_pool_size", 32)
    assert {well.plate for well in run.wells if well.control == "positive"} == set(range(1, run.plates + 1))


@pytest.mark.parametrize(
    ("model", "channels", "positives", "errors"),
    [("agt", "8,12", 1, 0), ("agt", "8,12", 2, 0), ("agt", 12, 2, 0), ("sgt", 8, 2, 0), ("agt", "8,12", 1, 1)],
)
def test_a_guarantee_holds_by_brute_force(model, channels, positives, errors):
    table = scattered(np.random.default_rng(5), 3, 3, 4, 22)
    design = poolkit.make_design(table, positives=positives, errors=errors, model=model, channels=channels)
    assert meets(design.to_frame(), model, positives, "disjunct", errors)
    check_strokes(poolkit.lay_out(design))


def test_one_positive_on_a_plate_is_found_by_its_row_and_column():
    design = poolkit.make_design(96, positives=1, channels="8,12")
    assert sorted(design.to_frame().sum()) == [8] * 12 + [12] * 8
    assert poolkit.decode(design, clean_results(design, ["S050"])).positives == ("S050",)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--channels 6", "must be 8, 12 or both"),
        ("--channels 8 --sample-plate 3x5", "Move the samples into plates of 96"),
        ("--channels 8 --sample-plate 24", "do not line up"),
        ("--channels 8 --plate 48", "Pool into --plate 96 or 384"),
        ("--channels 8 --controls 45", "--controls 44 at most"),
        ("--channels 8 --model ggt:eta1=1,eta2=2", "Leave out --channels"),
    ],
)
def test_what_does_not_line_up_is_refused(cli, options, said):
    assert said in cli(f"design --samples 16 --positives 2 {options} -o run.xlsx", 1).stderr


def test_the_workbook_goes_stroke_by_stroke_with_pictures():
    design = poolkit.make_design(20, prevalence=0.02, construction="dorfman:size=3", channels=8)
    poolkit.write_workbook(design, stream := io.BytesIO())
    rows = list(load_workbook(stream)["Pipetting"].values)[3:]
    assert [(row[2], row[3], row[6]) for row in rows] == [
        ("all 8", "Sample plate 1\ncolumn 1", "Pool plate 1\ncolumn 1"),
        ("all 8", "Sample plate 1\ncolumn 2", "Pool plate 1\ncolumn 1"),
        ("only A3 to D3", "Sample plate 1\ncolumn 3", "Pool plate 1\ncolumn 1"),
    ]
    source, destination = ([line.split() for line in rows[2][column].split("\n")] for column in (4, 7))
    assert np.argwhere(np.array(source) == "●").tolist() == [[0, 2], [1, 2], [2, 2], [3, 2]]
    assert np.argwhere(np.array(destination) == "●").tolist() == [[0, 0], [1, 0], [2, 0], [3, 0]]
    assert check_strokes(poolkit.read_workbook(named(stream.getvalue(), "run.xlsx"))) == 3


@pytest.mark.usefixtures("brief_plans")
def test_a_plan_counts_strokes_and_lists_a_multichannel_design_that_its_command_makes(cli):
    plan = json.loads(cli("plan --samples 96 --prevalence 0.02 --json").stdout)
    (by_lines,) = (each for each in plan["candidates"] if "channels" in each["options"])
    assert (by_lines["strokes"], by_lines["tips"], by_lines["recommended"]) == (20, 192, False)
    assert all(each["strokes"] == each["tips"] for each in plan["candidates"] if each is not by_lines)
    made = json.loads(cli(by_lines["command"].removeprefix("poolkit") + " --json").stdout)
    assert (made["pools"], made["strokes"], made["tips"]) == (20, 20, 192)


@pytest.mark.parametrize("expecting", ["--prevalence 0.02", "--positives 1"])
def test_a_plan_takes_the_sample_plates_as_they_stand(cli, tmp_path, expecting):
    half_columns = [f"{row}{column}" for column in range(1, 13) for row in "ABCD"]
    (tmp_path / "gaps.csv").write_text(
        "\n".join(["sample,well", *(f"in {well},{well}" for well in half_columns)]), encoding="utf-8"
    )
    plan = json.loads(cli(f"plan gaps.csv {expecting} --channels 8 --json").stdout)
    (alone,) = (each for each in plan["candidates"] if each["largest_pool"] == 1)
    assert alone["strokes"] == 12  # full columns would take 6
    (best,) = (each for each in plan["candidates"] if each["recommended"])
    made = json.loads(cli(plan["command"].removeprefix("poolkit") + " --json").stdout)
    assert (made["pools"], made["strokes"]) == (best["pools"], best["strokes"])


def test_the_long_name_of_a_multichannel_design_stays_inside_the_plot():
    plan = poolkit.plan(96, prevalence=0.02, noise="none")
    assert max(len(each.name) for each in plan.candidates) > 60
    figure = plan.plot()
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


def test_the_labs_pipette_is_part_of_its_routine():
    def routine():
        return named("channels = 8\nsample_plate = 384\nmax_pool_size = 6\n", "lab.toml")

    plan = poolkit.plan(32, prevalence=0.02, assay=routine())
    for candidate in plan.candidates:
        run = poolkit.lay_out(poolkit.make_design(32, assay=routine(), **candidate.options))
        assert (run.sample_plate, check_strokes(run)) == (384, candidate.strokes)
    single = poolkit.lay_out(poolkit.make_design(32, prevalence=0.02, assay=routine(), channels=1))
    assert {stroke.channels for stroke in single.strokes()} == {1}
