"""The run workbook."""

import io
import json
import re
import zipfile
from xml.etree import ElementTree

import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook

import poolkit
from helpers import ROOT, clean_results, libreoffice
from poolkit import PoolkitError
from poolkit.cli import main
from poolkit.web.views import run_view


def edit(change, path="run.xlsx"):
    book = load_workbook(path)
    change(book)
    book.save(path)


def fill_in(book, results):
    """Do as a technician does: find each label on the plate map, and type into the same cell of Results."""
    results = results | {"POS CTRL": "positive", "NEG CTRL": "negative"}
    for cell in (cell for row in book["Pool plates"].iter_rows() for cell in row if cell.value in results):
        book["Results"][cell.coordinate] = results[cell.value]


def test_the_sheets_are_in_the_order_of_the_work_and_print_one_plate_a_page(run):
    book = load_workbook("run.xlsx")
    visible = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert visible == [
        "Summary",
        "Pool plates",
        "Sample plates",
        "Pipetting",
        "Pipetting by pool",
        "Results",
        "Deviations",
    ]
    assert len(book["Pool plates"].row_breaks.brk) == run.plates - 1 == 1
    assert book["Results"].data_validations.dataValidation[0].formula1 == '"negative,positive"'


def test_both_pipetting_lists_give_the_design(run):
    book, frame = load_workbook("run.xlsx", read_only=True), run.design.to_frame()
    by_sample = [set(row[6].split(", ")) for row in book["Pipetting"].iter_rows(min_row=4, values_only=True)]
    assert by_sample == [set(frame.columns[row == 1]) for row in frame.to_numpy()]
    for _, pool, _, _, each, total, members in book["Pipetting by pool"].iter_rows(min_row=4, values_only=True):
        if pool in frame:
            assert total == each * frame[pool].sum() == each * (members.count(",  ") + 1)
            assert all(f"{sample} (" in members for sample in frame.index[frame[pool] == 1] if "_x" not in sample)


def pools_and_single_wells(**layout):
    """a and b share P01; b is also alone in P02, and =c only in P03."""
    frame = pd.DataFrame([[1, 0, 0], [1, 1, 0], [0, 0, 1]], ["a", "b", "=c"], ["P01", "P02", "P03"])
    return poolkit.lay_out(poolkit.Design.from_matrix(frame), **layout)


def written(run):
    poolkit.write_workbook(run, file := io.BytesIO())
    return load_workbook(file)


def column(sheet, letter):
    return [sheet[f"{letter}{row}"].value for row in (4, 5, 6)]


def test_a_sample_of_one_pool_shows_it_on_its_plate():
    assert column(written(pools_and_single_wells())["Sample plates"], "B") == ["a\nP01→A1", "b", "=c\nP03→C1"]
    on_two_plates = written(pools_and_single_wells(plate="1x5", replicates=2))["Sample plates"]
    assert on_two_plates["B4"].value == "a\nP01→1:A1,1:A2"
    assert on_two_plates["B6"].value == "=c\nP03→2:A2,2:A3"


def test_a_well_of_one_sample_bears_its_id_in_the_workbook_and_on_the_page():
    run = pools_and_single_wells()
    book = written(run)
    assert column(book["Pool plates"], "B") == ["P01", "b\n(P02)", "=c\n(P03)"]
    assert column(book["Pipetting"], "G") == ["P01", "P01, b (P02)", "=c (P03)"]
    assert column(book["Pipetting by pool"], "B") == ["P01", "b (P02)", "=c (P03)"]
    assert column(book["Results"], "B") == [None] * 3
    spots = [spots[0] for _, spots in run_view(run)["plates"][0]["rows"][:3]]
    assert [(spot.label, spot.finding) for spot in spots] == [("P01", ""), ("b", "(P02)"), ("=c", "(P03)")]
    assert {spot.style for spot in spots} == {"pool"}  # by which the page knows what to set to negative


def test_a_retest_filled_in_by_its_samples_ids_and_saved_through_libreoffice_decodes(cli, tmp_path):
    first = poolkit.lay_out(poolkit.make_design(12, pool_size=4))
    poolkit.write_workbook(poolkit.retest(poolkit.decode(first, clean_results(first.design, ["S006"]))), "run.xlsx")
    results = {f"S00{4 + n}\n(R2P0{n})": "positive" if n == 2 else "negative" for n in range(1, 5)}
    edit(lambda book: fill_in(book, results))
    found = json.loads(cli(f"decode {libreoffice(tmp_path / 'run.xlsx', tmp_path / 'saved')} --json").stdout)
    assert {call["sample"]: call["call"] for call in found["calls"] if call["call"] != "negative"} == {
        "S006": "positive"
    }
    assert found["warnings"] == []


@pytest.mark.parametrize(
    "options", [{"pool_size": 4, "confirm": True}, {"positives": 1}, {"prevalence": 0.05, "channels": 8}]
)
def test_no_sheet_asks_for_a_command(options):
    book = written(poolkit.amend(poolkit.make_design(32, **options), drop="S002"))
    visible = (sheet for sheet in book if sheet.sheet_state == "visible")
    texts = [str(cell) for sheet in visible for row in sheet.values if row and row[0] != "Warning" for cell in row]
    command = re.compile(f"poolkit ({'|'.join(main.commands)})|--[a-z]")
    assert list(filter(command.search, texts)) == []
    assert any("hand in the saved workbook" in text for text in texts)


def test_a_workbook_filled_in_and_saved_through_libreoffice_decodes(cli, run, tmp_path):
    edit(lambda book: fill_in(book, clean_results(run.design, ["00123", "=1+1"])))
    saved = libreoffice(tmp_path / "run.xlsx", tmp_path / "saved")
    found = json.loads(cli(f"decode {saved} --json").stdout)
    assert [call["sample"] for call in found["calls"]] == list(run.design.samples)
    assert [call["sample"] for call in found["calls"] if call["call"] != "negative"] == ["00123", "=1+1"]
    assert found["warnings"] == []


def test_notes_and_ticks_are_no_edit_of_the_design(cli, run):
    def annotate(book):
        fill_in(book, clean_results(run.design, []))
        book["Pipetting"]["A5"], book["Pipetting"]["J5"], book["Summary"]["B2"] = "x", "low volume", "A. N."

    edit(annotate)
    assert "26 negative" in cli("decode run.xlsx").stdout


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "message"),
    [
        ("Pool plates", "B4", "P09", 'sheet "Pool plates", row 4: the design\'s cells were edited'),
        ("Sample plates", "M11", "extra", 'sheet "Sample plates", row 11'),
        ("Pipetting", "F6", "A1", 'sheet "Pipetting", row 6'),
        ("_poolkit", "B4", "|{}", "checksum does not match"),
        ("_poolkit", "B1", 3, "newer version of poolkit"),
    ],
)
def test_an_edited_or_newer_workbook_stops_decode(cli, run, sheet, cell, value, message):
    edit(lambda book: book[sheet].__setitem__(cell, value))
    assert message in cli("decode run.xlsx", code=1).stderr


def test_a_workbook_that_is_not_ours_or_not_filled_in_is_refused(cli, run):
    Workbook().save("other.xlsx")
    assert "other.xlsx is not a poolkit run workbook" in cli("decode other.xlsx", code=1).stderr
    assert "the Results sheet is empty" in cli("decode run.xlsx", code=1).stderr
    cli("design --samples 26 --positives 2 --plate 12 -o second.xlsx")
    edit(lambda book: fill_in(book, clean_results(run.design, [])))
    assert "workbook of another run" in cli("decode second.xlsx run.xlsx", code=1).stderr


def test_the_same_run_gives_the_same_bytes(run, tmp_path):
    poolkit.write_workbook(run, again := io.BytesIO())
    assert again.getvalue() == (tmp_path / "run.xlsx").read_bytes()


def test_ids_that_look_like_markup_or_codes_stay_text():
    ids = ("a_x0041_x0042_x0043_b", "_x005F_x0041_", "<r>x</r>", "{=1}", "http://example.org")
    poolkit.write_workbook(poolkit.make_design(ids, positives=1), file := io.BytesIO())
    file.seek(0)
    pipetting = next(sheet for sheet in poolkit.plugin.open_document(file).sheets if sheet.name == "Pipetting")
    assert tuple(row[1] for row in pipetting.rows[3:]) == ids


@pytest.mark.filterwarnings("error")
def test_a_name_that_looks_like_a_code_for_a_picture_heads_the_pages():
    poolkit.write_workbook(poolkit.lay_out(poolkit.make_design(4, positives=1), name="R&G"), file := io.BytesIO())
    header = ElementTree.fromstring(zipfile.ZipFile(file).read("xl/worksheets/sheet1.xml")).findtext(".//{*}oddHeader")
    assert header.replace('&"Calibri,Bold"', "") == "&RRun R&&G, round 1"


def test_writing_a_workbook_leaves_no_temporary_file(run, tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    poolkit.write_workbook(run, io.BytesIO())
    assert list(folder.iterdir()) == []


def test_the_frozen_workbook_of_format_1_opens_whole():
    frozen = ROOT / "tests/frozen/format1.xlsx"
    run = poolkit.read_workbook(frozen)
    first = run.earlier[0].design
    assert (len(first.samples), first.samples[:2], first.columns["site"][0]) == (24, ("00123", "=1+1"), "north")
    assert (str(first.guarantee).split(" in ")[0], first.columns["prior"][2]) == ("Identifies up to 1 positive", "0.2")
    assert (len(run.earlier[0].observations), run.plate, run.volume, run.plates) == (14, 24, 20, 1)
    result = poolkit.decode(run, poolkit.read_results(frozen))
    assert (result.positives, result.retests, result.warnings) == (("00123", "S20"), (), ())


def test_an_unregistered_model_object_works_in_python_but_cannot_be_stored():
    class Mine(poolkit.plugin.OutcomeModel):
        def likelihood(self, positives, size, total):
            return (0, 1) if positives else (1, 0)

    design = poolkit.make_design(12, positives=1, model=Mine())
    assert poolkit.decode(design, clean_results(design, ["S003"])).positives == ("S003",)
    with pytest.raises(PoolkitError, match="Mine is not registered"):
        poolkit.write_workbook(design, io.BytesIO())


def test_a_workbook_that_could_not_be_opened_again_is_not_written(run, monkeypatch):
    monkeypatch.setattr("poolkit.tables.limits.UNPACKED_BYTES", 10_000)
    with pytest.raises(PoolkitError, match="too large to open again"):
        poolkit.write_workbook(run, io.BytesIO())
