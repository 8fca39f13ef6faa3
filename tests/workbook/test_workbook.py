"""The run workbook."""

import io
import json
import zipfile
from xml.etree import ElementTree

import pytest
from openpyxl import Workbook, load_workbook

import poolkit
from helpers import ROOT, clean_results, libreoffice
from poolkit import PoolkitError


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
