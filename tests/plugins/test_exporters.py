"""Each export, parsed back into the design's matrix."""

import ast
import csv
import io
import re
from dataclasses import replace

import pandas as pd
import pytest

import poolkit
from helpers import AWKWARD_IDS, named
from poolkit import PoolkitError
from poolkit.plugin import Exporter

HOSTILE = [*AWKWARD_IDS, "x;y\\", "'); import os #", '"""', "Ωmega", "{{ 7 }}"]
NAME = 'Mo; "Ω",\\ =1'


@pytest.fixture(scope="module")
def run():
    design = poolkit.make_design([*HOSTILE, *(f"s{n}" for n in range(23))], positives=2)
    return poolkit.lay_out(design, plate=6, sample_plate=6, volume=2.51, name=NAME)


def exported(run, spec):
    poolkit.export(run, spec, out := io.BytesIO())
    return out.getvalue()


def rows(run, spec, **options):
    return list(csv.DictReader(io.StringIO(exported(run, spec).decode("utf-8-sig")), **options))


def assert_gives_the_design(run, steps):
    """`steps` are (sample plate, well, pool plate, well); plates may carry a prefix."""
    design = run.design
    samples = dict(zip(zip(design.columns["plate"], design.columns["well"], strict=True), design.samples, strict=True))
    pools = {(str(well.plate), well.well): well.pool for well in run.wells}
    found = pd.DataFrame(0, design.samples, design.pools)
    for sample_plate, sample_well, plate, well in steps:
        found.loc[
            samples[sample_plate.removeprefix("Samples"), sample_well], pools[plate.removeprefix("Pools"), well]
        ] += 1
    assert (found.to_numpy() == design.to_frame().to_numpy()).all()


def test_the_matrix_reads_back(run):
    assert poolkit.read_matrix(named(exported(run, "matrix"))).to_frame().equals(run.design.to_frame())


def test_the_transfer_list(run):
    table = rows(run, "transfers")
    assert_gives_the_design(
        run, [(r["source_plate"], r["source_well"], r["destination_plate"], r["destination_well"]) for r in table]
    )
    assert not [row for row in table if row["sample"].startswith(("=", "+", "@"))]


@pytest.mark.parametrize(("spec", "volume"), [("echo", "2500"), ("echo:drop=2.5", "2510"), ("echo:volume=60", "50")])
def test_the_echo_picklist_is_in_whole_drops(run, spec, volume):
    table = rows(run, spec)
    assert_gives_the_design(
        run,
        [
            [row[f"{end} {what}"] for end in ("Source", "Destination") for what in ("Plate Name", "Well")]
            for row in table
        ],
    )
    assert {row["Transfer Volume"] for row in table} == {volume}


def test_the_tecan_worklist_counts_down_the_columns_and_changes_the_tip(run):
    lines = [line.split(";") for line in exported(run, "tecan").decode("latin-1").split("\r\n")[:-1]]
    assert re.fullmatch("(CADW)+", "".join(line[0] for line in lines))
    assert {(line[0], len(line)) for line in lines} == {("C", 2), ("A", 11), ("D", 11), ("W", 2)}
    wells = ["", "A1", "B1", "A2", "B2", "A3", "B3"]
    steps = [(a[1], wells[int(a[4])], d[1], wells[int(d[4])]) for a, d in zip(lines[1::4], lines[2::4], strict=True)]
    assert_gives_the_design(run, steps)


def test_plate_set_ups_put_each_pool_name_in_its_well(run):
    for plate in range(1, run.plates + 1):
        expected = {well.well: run.mark(well.label) for well in run.wells if well.plate == plate}
        assert {row["Row"] + row["Column"]: row["*Sample Name"] for row in rows(run, f"cfx:plate={plate}")} == expected
        text = exported(run, f"quantstudio:plate={plate},target=N1/RP,reporter=FAM/VIC").decode()
        table = list(csv.DictReader(text.splitlines()[1:], delimiter="\t"))
        assert {row["Well Position"]: row["Sample Name"] for row in table} == expected
        on_the_block = {"A1": "1", "A2": "2", "A3": "3", "B1": "13", "B2": "14", "B3": "15"}
        assert all(row["Well"] == on_the_block[row["Well Position"]] for row in table)
        assert (text.splitlines()[0], len(table)) == ("[Sample Setup]", 2 * len(expected))
    with pytest.raises(PoolkitError, match="Add plate=N"):
        exported(run, "cfx")


def test_ids_are_only_literals_in_the_opentrons_protocol(run):
    tree = ast.parse(exported(run, "opentrons"))
    steps = next(
        ast.literal_eval(n.value) for n in tree.body if isinstance(n, ast.Assign) and n.targets[0].id == "TRANSFERS"
    )
    assert {step[0] for step in steps} == set(run.design.samples)
    assert_gives_the_design(run, [step[1:] for step in steps])


def warnings(run, spec):
    return " ".join(poolkit.export(run, spec, io.BytesIO()))


def full(samples=4, pools=5, **layout):
    """Every sample in every pool."""
    frame = pd.DataFrame(1, [f"s{n}" for n in range(samples)], [f"P0{n}" for n in range(1, pools + 1)])
    return poolkit.lay_out(poolkit.Design.from_matrix(frame), **layout)


def test_an_exporter_may_warn_and_need_not():
    class Old(Exporter):
        warnings = "its own business"

        def export(self, run):
            return "text"

    class New(Old):
        def warnings_for(self, run):
            yield f"Mind the {len(run.wells)} wells."

    assert poolkit.export(full(), Old(), io.BytesIO()) == ()
    assert poolkit.export(full(), New(), io.BytesIO()) == ("Mind the 7 wells.",)


def test_the_command_prints_warnings_to_standard_error(cli):
    poolkit.write_workbook(full(), "run.xlsx")
    result = cli("export run.xlsx --format echo -o picklist.csv")
    assert result.stdout == "Wrote picklist.csv\n"
    assert "Warning: The samples are on plates of 96, and an Echo has no such source plate" in result.stderr


def test_the_runs_name_stands_in_every_file(run):
    title = f"Run {NAME}, round 1"
    assert {list(row.values())[-1] for spec in ("transfers", "echo") for row in rows(run, spec)} == {title}
    assert ascii(title) in exported(run, "opentrons").decode()
    for spec in ("tecan", "quantstudio:plate=1"):
        assert f"round 1 ({run.mark('')})" in exported(run, spec).decode("ascii")
    assert exported(full(name="Monday 2"), "tecan").startswith(b"C;s0 to P01, Run Monday 2, round 1\r\n")


@pytest.mark.parametrize(
    ("layout", "spec", "volume", "warning"),
    [
        ({}, "echo", 5000, "drawn 5 × from a 384PP well that has at most 65 µL and must keep 20"),
        ({"sample_volume": 30}, "echo", 1000, "has at most 30 µL"),
        ({}, "echo:source_type=384LDV_Plus_AQ_GP", 1000, "at most 12 µL and must keep 4.5"),
        ({"plate": 1536, "volume": 2}, "echo", 1000, "4 samples in a well of 6 µL"),
        ({"pools": 1}, "echo", 10000, "10,000 nL at most"),
        ({}, "echo:volume=60", 50, "60 nL is rounded to 50 nL"),
        ({"sample_volume": 100}, "echo:volume=500", 500, "takes 65 µL at most"),
        ({"sample_plate": "3x5"}, "echo:volume=500", 500, "racks of 3x5, and an Echo has no such source"),
        ({"volume": 9}, "echo", 9000, ""),
    ],
)
def test_the_echo_moves_what_its_plates_allow_and_says_so(layout, spec, volume, warning):
    run = full(**{"sample_plate": 384} | layout)
    assert {row["Transfer Volume"] for row in rows(run, spec)} == {str(volume)}
    assert warning in warnings(run, spec)
    assert bool(warning) == bool(warnings(run, spec))


@pytest.mark.parametrize(
    ("layout", "spec", "message"),
    [
        ({}, "echo:volume=9025", "Give volume=9000 or less"),
        ({"sample_volume": 20}, "echo", "Not one drop"),
        ({"plate": "3x5"}, "echo", "upside down"),
        ({"samples": 17, "sample_plate": 1536}, "echo", "has no Q1"),
        ({"plate": "1x16", "controls": 4}, "quantstudio:block=96", "has no A13"),
        ({"plate": "20x2", "controls": 6}, "cfx", "has no Q1"),
        ({"volume": 0.004}, "tecan", "as 0.00"),
    ],
)
def test_what_an_instrument_cannot_do_is_refused(layout, spec, message):
    with pytest.raises(PoolkitError, match=message):
        exported(full(**layout), spec)


def test_the_tecan_worklist_warns_of_volumes_that_the_run_does_not_have():
    assert warnings(full(), "tecan") == ""
    said = warnings(full(volume=20, sample_volume=50, well_volume=60), "tecan")
    assert "s0 (needs 100 µL, has 50)" in said
    assert "gets 80 µL, and a well holds 60" in said


def test_the_tecan_worklist_counts_a_racks_own_rows():
    lines = exported(full(4, 1, sample_plate="3x5"), "tecan").decode().splitlines()
    assert [line.split(";")[4] for line in lines if line.startswith("A;")] == ["1", "2", "3", "4"]


@pytest.mark.parametrize(
    ("plate", "options", "second_row"), [(24, "", "13"), ("3x5", "", "13"), (384, "", "25"), (96, "block=384", "25")]
)
def test_quantstudio_wells_are_numbered_for_the_block(plate, options, second_row):
    run = full(plate=plate)
    table = csv.DictReader(exported(run, f"quantstudio:{options}").decode().splitlines()[1:], delimiter="\t")
    assert {row["Well Position"]: row["Well"] for row in table}["B1"] == second_row
    assert ("well of the same name" in warnings(run, f"quantstudio:{options}")) == (plate != 384)


def test_sybr_has_no_quencher():
    text = exported(full(), "quantstudio:target=A/B,reporter=SYBR/FAM").decode()
    table = csv.DictReader(text.splitlines()[1:], delimiter="\t")
    assert {row["Reporter"]: row["Quencher"] for row in table} == {"SYBR": "None", "FAM": "NFQ-MGB"}


def test_a_mark_is_never_cut_short():
    run = poolkit.lay_out(poolkit.Design.from_matrix(pd.DataFrame(1, ["s"], ["p" * 95])))
    assert run.mark("p" * 95) in exported(run, "cfx").decode()
    with pytest.raises(PoolkitError, match="over 100 characters"):
        exported(run, "quantstudio")


def test_two_sample_plates_never_share_a_name_on_the_robot():
    design = replace(full(2, 1).design, columns={"plate": ("1", "Samples1"), "well": ("A1", "A1")})
    assert len({row["Source Plate Name"] for row in rows(poolkit.lay_out(design), "echo")}) == 2


@pytest.mark.parametrize(
    "spec", ["transfers", "echo", "tecan", "opentrons", "quantstudio", "cfx", "labels", "bench-sheet"]
)
def test_a_sample_in_no_pool_is_not_pipetted_and_a_pool_with_no_sample_keeps_its_well(spec):
    run = full(2, 2, name="Monday")
    amended = replace(run, design=replace(run.design, matrix=type(run.design.matrix)([[1, 0], [0, 0]])))
    text = exported(amended, spec).decode()
    assert not re.search(r"\bs1\b", text)
    assert ("P02" in text) == (spec in ("quantstudio", "cfx", "labels", "bench-sheet"))
