"""Racks of tubes, a lab's own list of pools, and the name that keeps two runs apart."""

import copy
import io
import json
import re
import zipfile
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook

import poolkit
from helpers import ROOT, abi, design_of, named
from poolkit import PoolkitError
from poolkit.plugin import plate_shape


def test_racks_go_through_a_run_and_its_retest(cli, tmp_path):
    (tmp_path / "lab.toml").write_text('sample_plate = "1x16"\n', encoding="utf-8")
    cli("design --samples 20 --prevalence 0.02 --construction dorfman:size=5 --plate 3X5 --assay lab.toml -o run.xlsx")
    run = poolkit.read_workbook("run.xlsx")
    assert (plate_shape(run.plate), plate_shape(run.sample_plate)) == ((3, 5), (1, 16))
    assert [well.well for well in run.wells] == ["A1", "B1", "C1", "A2", "B2", "C2"]
    assert [run.design.columns[name][15:17] for name in ("plate", "well")] == [("1", "2"), ("A16", "A1")]
    book = load_workbook("run.xlsx")
    assert [cell.value for cell in book["Results"][3]] == [None, 1, 2, 3, 4, 5]
    for cell, word in {"B4": "neg", "B5": "neg", "B6": "neg", "C4": "pos", "C5": "neg", "C6": "pos"}.items():
        book["Results"][cell] = word
    book.save("run.xlsx")
    cli("decode run.xlsx -o report.html")
    cli("retest run.xlsx -o second.xlsx")
    second = poolkit.read_workbook("second.xlsx")
    assert second.design.samples == ("S016", "S017", "S018", "S019", "S020")
    assert (second.plate, second.sample_plate, second.name) == (run.plate, run.sample_plate, run.name)


@pytest.mark.parametrize("shape", ["1x16", "16x1", "2x2", "1x3", "6x16", "12x8", "5x10"])
def test_the_results_sheet_of_any_rack_is_read_back(shape):
    run = poolkit.lay_out(design_of([[1, 0, 0], [0, 1, 0], [0, 0, 1]]), plate=shape, controls=0)
    poolkit.write_workbook(run, stream := io.BytesIO())
    book = load_workbook(stream)
    for well, word in zip(run.wells, ("negative", "positive", "negative"), strict=True):
        book["Results"].cell(4 + ord(well.well[0]) - 65, 1 + int(well.well[1:]), word)
    book.save(stream := io.BytesIO())
    result = poolkit.decode(run, poolkit.read_results(named(stream.getvalue(), "run.xlsx")), noise="none")
    assert (result.positives, result.retests) == (("S02",), ())


def test_a_rack_is_never_taken_for_the_plate_with_as_many_wells():
    design = design_of([[1]])
    rack = copy.deepcopy(poolkit.lay_out(design, plate="6x16").plate)
    assert (rack != 96, rack in {96: "plate"}, rack + 0, f"{rack}") == (True, False, 96, "6x16")
    assert poolkit.lay_out(design, plate="8x12").plate == 96


@pytest.mark.parametrize(
    ("options", "code", "said"),
    [
        ("--plate 15", 1, "columns, such as 3x5"),
        ("--plate 0x5", 1, "1 to 32 rows"),
        ("--sample-plate 1x49", 1, "1 to 48 columns"),
        ("--plate 1x2", 1, "room for --controls 0 at most"),
        ("--plate big", 2, "such as 3x5"),
        ("--name ' '", 1, "--name must be one line"),
        ("--volume 1e9", 1, "below 1,000,000, not 1e+09"),
    ],
)
def test_a_wrong_layout_is_refused(cli, options, code, said):
    assert said in cli(f"design --samples 4 --positives 1 {options} -o run.xlsx", code).stderr


@pytest.mark.parametrize(
    "text",
    [
        "sample,pool\n007,1\nb,1\nb,2\nc,2\n",
        "Pool ID;Sample ID\n1;007\n1;b\n2;b\n2;c\n",
        'Run of Monday\n\nBarcode,Pool,fever\n007,1,0\nb,"1, 2",1\nc,2,1\n',
    ],
)
def test_a_labs_own_list_of_pools(text):
    frame = poolkit.read_matrix(named(text)).to_frame()
    assert frame.to_dict("index") == {"007": {"1": 1, "2": 0}, "b": {"1": 1, "2": 1}, "c": {"1": 0, "2": 1}}


def test_a_list_of_pools_keeps_its_wells_and_columns(cli, tmp_path):
    (tmp_path / "own.csv").write_text(
        "sample,well,site,pool\na,C3,north,T1\nb,C4,south,t1\nc,A1,south,T2\n", encoding="utf-8"
    )
    (tmp_path / "results.csv").write_text("pool,result\nT1,negative\nT2,positive\n", encoding="utf-8")
    cli("design --matrix own.csv --plate 1x8 --sample-plate 3x5 -o run.xlsx")
    calls = json.loads(cli("decode run.xlsx results.csv --noise none --json").stdout)["calls"]
    found = [(row["sample"], row["call"], row["well"], row["site"]) for row in calls]
    assert found == [
        ("a", "negative", "C3", "north"),
        ("b", "negative", "C4", "south"),
        ("c", "positive", "A1", "south"),
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("sample,pool\na,P1\nb,\nc,P2\n", "row 3: b has no pool"),
        ("sample,pool\na,P1\nb,P1\na,P1\n", "row 4: a is listed twice for pool P1"),
        ("sample,pool,well\na,P1,A1\na,P2,B1\n", 'also in row 2, where column "well" differs'),
        ("sample,pool,P01,P02\na,old,2,0\nb,new,0,1\n", '"2" is neither 0 nor 1'),
        ("sample,pool,pool id\na,P1,x\nb,P2,y\n", "could name the pools"),
    ],
)
def test_a_list_of_pools_that_is_unclear_is_refused(text, said):
    with pytest.raises(PoolkitError, match=said):
        poolkit.read_matrix(named(text))


def test_a_matrix_with_a_column_called_pool_is_still_a_matrix():
    design = poolkit.read_matrix(named("sample,pool,P1,P2\na,old,1,0\nb,new,0,1\n"))
    assert (design.pools, design.columns["pool"]) == (("P1", "P2"), ("old", "new"))


def test_the_short_id_follows_the_content():
    def name(samples="ab", **layout):
        return poolkit.lay_out(poolkit.make_design(list(samples), positives=1), **layout).name

    assert name() == name()
    assert len({name(), name("ac"), name(replicates=2), name(volume=3)}) == 4
    assert re.fullmatch("[A-Z][0-9A-Z]{5}", name())
    assert poolkit.read_workbook(ROOT / "tests/frozen/format1.xlsx").name == "J7G90P"  # it is on labels, so it stays


def test_the_name_is_on_every_printed_page(cli, tmp_path):
    cli("design --samples 6 --prevalence 0.1 --construction dorfman:size=3 --name '=R&D \"</style>' -o run.xlsx")
    (tmp_path / "r.csv").write_text("pool,result\nP01,positive\nP02,negative\n", encoding="utf-8")
    for line in (
        "decode run.xlsx r.csv -o calls.xlsx",
        "decode run.xlsx r.csv -o r.html",
        "retest run.xlsx r.csv -o 2.xlsx",
    ):
        cli(line)
    for file, number in (("run.xlsx", 1), ("calls.xlsx", 1), ("2.xlsx", 2)):
        sheets = [sheet for sheet in load_workbook(file) if sheet.sheet_state == "visible"]
        with zipfile.ZipFile(file) as archive:
            parts = [
                ElementTree.fromstring(archive.read(f"xl/worksheets/sheet{n + 1}.xml")) for n in range(len(sheets))
            ]
        headers = {part.findtext(".//{*}oddHeader") for part in parts}
        assert headers == {f'&R&"Calibri,Bold"Run =R&&D "</style>, round {number}'}  # && prints as &
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (page.count("</style>"), page.count("Run =R&amp;D &#34;&lt;/style&gt;, round 1")) == (1, 2)


def test_an_export_that_names_another_run_or_round_is_refused():
    def export(run):
        rows = [(well.well, run.mark(well.label), "N1", ct) for well, ct in zip(run.wells, (30, 0, 0, 25), strict=True)]
        return poolkit.read_results(named(abi(rows), "export.txt"))

    design = design_of([[1, 0], [1, 0], [0, 1]])
    runs = [poolkit.lay_out(design, name=name) for name in ("Monday 1", "Monday 2", "Größe", "Grüße", "月", "火")]
    second = poolkit.retest(poolkit.decode(runs[0], export(runs[0])))
    assert runs[0].mark("P01") == "P01@Monday-1.r1"
    for run in (*runs, second):
        assert poolkit.decode(run, export(run)).record["run"] == run.name
        for other in {*runs, second} - {run}:
            with pytest.raises(PoolkitError, match=rf"export.txt, row 3: .* this workbook is run {run.name}, round"):
                poolkit.decode(run, export(other))


def test_stated_volumes_reach_the_robot_in_every_round(cli, tmp_path):
    volumes = "--volume 20 --sample-volume 30 --well-volume 900"
    cli(f"design --samples 4 --prevalence 0.1 --construction dorfman:size=2 --replicates 2 {volumes} -o run.xlsx")
    assert "needs 40 µL, has 30" in cli("export run.xlsx --format tecan -o run.gwl").stderr
    (tmp_path / "r.csv").write_text(
        "pool,result\nP01,positive\nP01,positive\nP02,negative\nP02,negative\n", encoding="utf-8"
    )
    for options, well_volume in (("", 900), ("--plate 384", None)):
        cli(f"retest run.xlsx r.csv {options} -o second.xlsx --force")
        second = poolkit.read_workbook("second.xlsx")
        assert (second.sample_volume, second.well_volume) == (30, well_volume)
