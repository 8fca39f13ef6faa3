"""Each export, parsed back into the design's matrix."""

import ast
import csv
import io
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

import poolkit
from helpers import AWKWARD_IDS, named, need
from poolkit import PoolkitError

HOSTILE = [*AWKWARD_IDS, "x;y\\", "'); import os #", '"""', "Ωmega", "{{ 7 }}"]


@pytest.fixture(scope="module")
def run():
    design = poolkit.make_design([*HOSTILE, *(f"s{n}" for n in range(23))], positives=2)
    return poolkit.lay_out(design, plate=6, sample_plate=6, volume=2.51)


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
        expected = {well.well: well.label for well in run.wells if well.plate == plate}
        assert {row["Row"] + row["Column"]: row["*Sample Name"] for row in rows(run, f"cfx:plate={plate}")} == expected
        text = exported(run, f"quantstudio:plate={plate},target=N1/RP,reporter=FAM/VIC").decode()
        table = list(csv.DictReader(text.splitlines()[1:], delimiter="\t"))
        assert {row["Well Position"]: row["Sample Name"] for row in table} == expected
        assert all(["A1", "A2", "A3", "B1", "B2", "B3"][int(row["Well"]) - 1] == row["Well Position"] for row in table)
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


@pytest.mark.parametrize("robot", ["ot2", "flex"])
@pytest.mark.slow
def test_the_opentrons_simulator_makes_the_design_though_tips_and_slots_run_out(robot, tmp_path):
    program = need(shutil.which(os.environ.get("OPENTRONS_SIMULATE", "opentrons_simulate")), "opentrons_simulate")
    design = poolkit.make_design([*HOSTILE, *(f"s{n}" for n in range(43))], positives=2, construction="golay")
    run = poolkit.lay_out(design, plate=6, sample_plate=12, volume=3)
    poolkit.export(run, f"opentrons:robot={robot}", tmp_path / "protocol.py")
    environment = os.environ | {"OT_API_CONFIG_DIR": str(tmp_path)}
    done = subprocess.run([program, tmp_path / "protocol.py"], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    actions = re.findall(r"^(Picking up|Aspirating|Dispensing|Dropping)", done.stdout, re.MULTILINE)
    wells = re.findall(r"^(?:Aspirating|Dispensing) 3.0 uL (?:from|into) (\w+) of (\w+)", done.stdout, re.MULTILINE)
    assert actions == ["Picking up", "Aspirating", "Dispensing", "Dropping"] * design.matrix.sum()
    assert_gives_the_design(run, [(a[1], a[0], d[1], d[0]) for a, d in zip(wells[::2], wells[1::2], strict=True)])
    assert all(text in done.stdout for text in ("Replace all tip racks", "Moving Samples5", "Moving Pools4"))
