"""A sample list or a matrix is understood, or it is refused."""

import io
import re

import pytest
from openpyxl import Workbook, load_workbook

import poolkit
from helpers import ROOT, libreoffice, named
from inputs.test_limits import repacked
from inputs.test_resaved_files import as_xlsx
from poolkit import PoolkitError

CASES = ROOT / "tests/cases/lists"
TWELVE = [f"S{n}" for n in range(12)]
ROW_A = [f"A{n}" for n in range(1, 13)]
DOWN = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]
BARCODES = [f"00123456{n:02}" for n in range(12)]


def read(content, **options):
    return poolkit.read_samples(named(content), **options)


def placed(table):
    """Each sample as "id plate well", with those of the three that the table has."""
    return [" ".join(row) for row in table[[name for name in ("sample", "plate", "well") if name in table]].to_numpy()]


def said(table):
    return " ".join(table.attrs["warnings"])


def workbook(rows, change):
    book, out = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(out)
    return out.getvalue()


def formatted(rows, **codes):
    def change(sheet):
        for cell, code in codes.items():
            sheet[cell].number_format = code

    return workbook(rows, change)


READ_CASES = {
    "rack_ziath.csv": {"sample": [f"FD00{n}" for n in range(12)], "plate": ["RK1"] * 12, "well": ROW_A},
    "lims_tubepos.csv": {"sample": TWELVE, "plate": ["R1"] * 6 + ["R2"] * 6, "well": ROW_A[:6] * 2},
    "fr_id.csv": {"sample": TWELVE, "plate": ["P1"] * 12, "well": ROW_A},
    "merged_plate.xlsx": {"sample": TWELVE, "plate": ["R0"] * 6 + ["R1"] * 6, "well": DOWN[:6] * 2},
    "rack_nohead.csv": {"sample": BARCODES, "well": DOWN[:12]},
    "rack_fluidx_tube.csv": {"sample": [f"FR40123{n}" for n in range(12)], "plate": ["RK1"] * 12, "well": ROW_A},
    "rack_many_notube.csv": {"sample": BARCODES[:9], "well": DOWN[:9]},
    "grid_ids.csv": {"sample": [f"S{well}" for well in DOWN], "well": DOWN},
    "grid_ids_corner.csv": {"sample": [f"X{well}" for well in DOWN], "well": DOWN},
    "lims_name.csv": {"sample": [f"SP{n}" for n in range(12)]},
    "de_name.csv": {"sample": TWELVE},
    "footer_total_n.csv": {"sample": TWELVE},
    "filtered.xlsx": {"sample": TWELVE},
    "num_zeros.xlsx": {"sample": [f"00{12345678 + n}" for n in range(12)]},
    "prior_pcthead.csv": {"sample": TWELVE, "prior": ["0.005"] * 12},
    "stretched_K.xlsx": {"sample": TWELVE},
}
WARNINGS = {"footer_total_n.csv": '"Total: 12 samples"', "filtered.xlsx": "6 samples in hidden rows .* will be pooled"}


@pytest.mark.parametrize("case", READ_CASES)
def test_a_case_gives_its_samples(case):
    table = poolkit.read_samples(CASES / case)
    assert {name: table[name].tolist() for name in READ_CASES[case]} == READ_CASES[case]
    assert re.search(WARNINGS.get(case, "^$"), said(table))


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("lims_pos_numbers.csv", 'row 1: .* how they run. Head it "Position by row"'),
        ("num17.xlsx", "row 2: .* loses the digits"),
        ("sci.csv", "row 2: .* digits are lost"),
    ],
)
def test_a_case_is_refused(case, message):
    with pytest.raises(PoolkitError, match=f"^{case}.*{message}"):
        poolkit.read_samples(CASES / case)


def test_a_tube_that_was_not_read_is_named_and_not_pooled():
    table = poolkit.read_samples(CASES / "rack_one_noread.csv")
    assert len(table) == 10
    assert set(table["sample"]) < set(BARCODES)
    assert '"NO READ" in D1 (row 5)' in said(table)


@pytest.mark.parametrize(
    "content",
    [
        "A01,0101,RK1\nA02,NO TUBE,RK1\nB01,0102,RK1",
        "RK1;A;1;0101\nRK1;A;2;EMPTY\nRK1;B;1;0102",
        "2026-12-01 10:00,RK1,A01,0101,OK\n2026-12-01 10:00,RK1,B01,0102,OK",
        "Date & time of Trace = 1 Dec 2026 01:42:01 PM\nRack Base Name: RK1\n A01; 0101\n A02; No TrakMate\n B01; 0102",
        "Rack ID,RK1\nA01,0101\nB01,0102",
        "Rack ID: RK1\n\nPosition,Barcode\nA01,0101\nB01,0102",
        "Date,Time,LocationCell,LocationColumn,LocationRow,TubeCode,RackID\nd,t,A01,1,A,0101,RK1\nd,t,B01,1,B,0102,RK1",
        "Tube Position;Tube ID;Rack ID;Status\nA01;0101;RK1;OK\nA02;;RK1;No Tube\nB01;0102;RK1;OK",
        "RackBarcode,Row,Column,TubeBarcode\nRK1,1,1.0,0101\nRK1,2,1.0,0102",
        "Sample/Name,Container/Name,Sample/Well Location\n0101,RK1,A:1\n0102,RK1,B:1",
        "Sample Name,Well,Well Position,Plate\n0101,1,A1,RK1\n0102,13,B1,RK1",
        "Sample ID,Rack,Position by row\n0101,RK1,1\n0102,RK1,13",
        "Sample ID,Rack,Position (by column)\n0101,RK1,01\n0102,RK1,02",
        "Sample ID,Rack,Position by row 24\n0101,RK1,1\n0102,RK1,7",
        "Proben-Nr.;Platte;Zeile;Spalte\n0101;RK1;A;1\n0102;RK1;B;1",
        "Nom;N° échantillon;Portoir;Puits\nRoy;0101;RK1;A1\nFaure;0102;RK1;B1",
        "Nombre;Código de muestra;Gradilla;Posición\nRuiz;0101;RK1;A1\nGil;0102;RK1;B1",
        "Nome;Amostra;Placa;Poço\nLima;0101;RK1;A1\nReis;0102;RK1;B1",
        "Cognome;Codice campione;Piastra;Pozzetto\nNeri;0101;RK1;A1\nRiva;0102;RK1;B1",
        "RK1,1,2\nA,0101,-\nB,0102,",
        "Plate: RK1\n,1,2,3\nA,0101,,\nB,0102,Empty,",
        "Rack ID,RK1\n,A,B,C,D\n1,0101,0102,,\n2,,,,",
    ],
)
def test_scans_exports_and_maps_of_one_rack_agree(content):
    table = read(content)
    assert placed(table) == ["0101 RK1 A1", "0102 RK1 B1"]
    assert said(table) == ""


@pytest.mark.parametrize(
    "content",
    [
        "Rack ID: R1\nA01,0101\nRack ID: R2\nA01,0102",
        "Rack: R1\nWell,Barcode\nA01,0101\n\nRack: R2\nWell,Barcode\nA01,0102",
        "R1\n,1,2\nA,0101,\nB,,\n\nR2\n,1,2\nA,0102,\nB,,",
        "R1,1,2,,R2,1,2\nA,0101,,,A,0102,\nB,,,,B,,",
    ],
)
def test_several_racks_in_one_file_keep_their_names(content):
    table = read(content)
    assert (placed(table), said(table)) == (["0101 R1 A1", "0102 R2 A1"], "")


def test_plate_maps_on_several_sheets_are_named_after_them():
    def change(sheet):
        other = sheet.parent.create_sheet("Tuesday")
        other.append([None, 1, 2])
        other.append(["A", None, "y"])
        sheet.title = "Monday"

    assert placed(read(workbook([[None, 1, 2], ["A", "x"]], change))) == ["x Monday A1", "y Tuesday A2"]


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("Patient Name,Accession #\nAnn Lee,24-001\nBo Ek,24-002", "24-001"),
        ("Sample Name,Sample No\nLee,24-001\nEk,24-002", "24-001"),
        ("Sample,Lab No\nAnn Lee,24-001\nBo Ek,24-002", "24-001"),
        ("Specimen,Specimen Number\nSerum,24-001\nSerum,24-002", "24-001"),
        ("Patient ID,Barcode\n7001,24-001\n7002,24-002", "24-001"),
        ("Sample No,Sample Name\n1,liver\n2,lung", "liver"),
        ("Sample ID,Name,Lot\nnorth pond,Lee,L001\nsouth pond,Ek,L002", "north pond"),
        ("Sample ID,Barcode\nS1,0101\nS2,0102", "S1"),
        ("Sample ID,Barcode\n,0101\n,0102", "0101"),
        ("Sample ID,Specimen ID\nS1,S1\nS2,S2", "S1"),
        ("ID,Probe\nS1,FAM\nS2,FAM", "S1"),
        ("Name,Age\nLee,40\nEk,51", "Lee"),
        ("Tube\nA1\nA2", "A1"),
        ("sample\n1E5\n2.1E3", "1E5"),
        ("sample\n12345678901234567\n12345678901234568", "12345678901234567"),
        (as_xlsx([["sample"], ["12345678901234560"]]), "12345678901234560"),
        (as_xlsx([["sample"], [985112345678901]]), "985112345678901"),
        (formatted([["sample"], [42]], A2='"S-"0000'), "S-0042"),
        (formatted([["sample"], [1234567]], A2="00\\-000"), "1234-567"),
        (formatted([["sample"], ["42"]], A2="0000"), "42"),
        (formatted([["sample"], [1234]], A2="#,##0.00"), "1234"),
    ],
)
def test_the_id_is_the_surest_column_as_it_is_shown(content, first):
    assert read(content)["sample"][0] == first


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("Sample ID,Specimen ID\nS1,0101\nS2,0102", "specimen_id"),
        ("Barcode,Barcode\nS1,0101\nS2,0102", "2"),
        ("Name,Case\nLee,0101\nEk,0102", "Case"),
        ("Export 7\nWard,Case\nN,0101\nN,0102", "Case"),
        ("Ward,Case\nN,0101\nN,0102", "2"),
        ("A01,X-001,0101\nB01,X-002,0102", "3"),
        ("Lee,0101\nEk,0102", "2"),
    ],
)
def test_a_tie_is_refused_until_the_user_chooses(content, name):
    with pytest.raises(PoolkitError, match=r"^file.csv, row \d: .*\(0101\).*`id_column`"):
        read(content)
    assert read(content, id_column=name)["sample"].tolist() == ["0101", "0102"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sample,well\nx,1\ny,2", "row 1: .* numbers the positions"),
        ("sample,position\nx,1\ny,5", "row 1: .* numbers the positions"),
        ("sample,position by row\nx,1\ny,2\nz,97", 'row 4: "97" is not a well'),
        ("sample,position\nx,?\ny,A2\nz,A3", 'row 2: "\\?" is not a well'),
        ("A0l,0101\nA02,0102\nA03,0103", 'row 1: "A0l" is not a well'),
        ("sample,well,ward\nx,A1,N\n,A2,S", "row 3: the sample id is empty"),
        ("Barcode,Well\nx,A1\nWell,Barcode\nA2,y", "row 3: a second table"),
        ("Barcode,Well\nNo Tube,A1", "there are no samples"),
        ("sample;ward\n1,23E+11;N", "row 2: .* digits are lost"),
        ("sample\nS1\n#N/A", "row 3: the id is the spreadsheet's error"),
        ("sample\n1234567890123450\n1234567890123460\n1234567890123470", "row 2: .* digits are lost"),
        ("sample,rack,well\nx,1.23E+11,A1", "row 2: the plate .* digits are lost"),
        (as_xlsx([["sample"], [1234567890123456]]), "row 2: .* loses the digits"),
        (formatted([["sample"], [12000]], A2="0.00E+00"), "row 2: .* shown with an exponent"),
        (",1,2\nA,x,y\nB,z,x", 'row 3, well B2: the sample id "x" is a duplicate of row 2, well A1'),
        (",1,2\nA,x,y\n,1980,1975\nB,z,w", "row 4: this row does not follow on"),
        (",1,2\nA,x,y\n\n,1,2\nA,0.5,1.5", "row 4: this plate map holds measurements"),
    ],
)
def test_what_cannot_be_understood_is_refused(content, message):
    with pytest.raises(PoolkitError, match=f"^file.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("x1\nx2\nTotal,2", 'row 3: left out as a footer: "Total 2"'),
        ("sample,ward\nx1,N\nPage 1 of 2\nsample,ward\nx2,N\n2 records", '"Page 1 of 2" and "2 records"'),
        ("Probe;Station\nx1;N\nx2;N\nSumme: 2;\nGedruckt am 1.12.2026;", '"Summe: 2" and "Gedruckt am'),
        ("sample\nx1\nx2\n\nChecked by: A. N.", 'footer: "Checked by: A. N."'),
        ("sample,well\nx1,A1\n,A2\nx2,A3", "no id for A2 (row 3)"),
        (as_xlsx([["sample"], ["x1"], ["#N/A"], ["x2"]]), "#N/A was read as an empty cell in A3"),
        ("sample,plate\nx1,R1\nx2,", "row 3: the plate is empty"),
        ("sample,pos\nx1,1\nx2,2", 'column "pos" (1) gave no wells'),
        ("sample,position\nx1,R1/3\nx2,R1/4", 'column "position" (R1/3) gave no wells'),
        (",1,2\nA,x1,NOREAD\nB,x2,", '"NOREAD" in row 2, well A2'),
        (",1,2,,\nA,x1,,,x3\nB,x2,,,", 'not read: "x3"'),
    ],
)
def test_what_is_left_out_is_named(content, warning):
    table = read(content)
    assert table["sample"].tolist() == ["x1", "x2"]
    assert warning in said(table)


@pytest.mark.parametrize("last", ["Total RNA 4", "Mouse 4", "Control 4"])
def test_a_doubtful_last_line_is_kept_with_a_warning(last):
    table = read(f"sample\nx1\nx2\nx3\n\n{last}")
    assert table["sample"].tolist() == ["x1", "x2", "x3", last]
    assert f'"{last}" was taken as a sample' in said(table)


def test_a_lone_word_among_barcodes_is_kept_with_a_warning():
    assert 'row 2: "Lesefehler" was taken as a sample' in said(read("A1,0101\nA2,Lesefehler\nA3,0103\nA4,0104"))


def test_a_list_beside_its_plate_map_is_the_one_read():
    table = read("sample,well,,,1,2\nx,A1,,A,x,z\ny,B1,,B,y,\nz,A2,,,,")
    assert placed(table) == ["x A1", "y B1", "z A2"]
    assert "not from the plate map" in said(table)


def test_a_run_workbook_is_no_sample_list():
    with pytest.raises(PoolkitError, match="is a run workbook"):
        poolkit.read_samples(ROOT / "tests/frozen/format1.xlsx")


def test_a_hidden_sheet_is_not_taken_for_the_list():
    def change(sheet):
        shown = sheet.parent.create_sheet("Today")
        shown.append(["sample"])
        shown.append(["new"])
        sheet.parent.active = shown
        sheet.sheet_state = "hidden"

    table = read(workbook([["sample"], ["old"]], change))
    assert (placed(table), "hidden sheets are not read" in said(table)) == (["new"], True)


def test_a_headings_unit_applies_once():
    rows = [["sample", "Prior [%]", "Volumen (ml)"], ["a", 0.5, 0.25], ["b", 0.005, "40 µL"], ["c", "2 %", 1]]
    table = read(formatted(rows, B3="0.0%"))
    assert table["prior"].tolist() == ["0.005", "0.005", "0.02"]
    assert table["volume"].tolist() == ["250", "40", "1000"]


@pytest.mark.slow
@pytest.mark.parametrize("case", ["merged_plate.xlsx", "num_zeros.xlsx", "filtered.xlsx"])
def test_a_workbook_reads_the_same_once_libreoffice_has_saved_it(case, tmp_path):
    table = poolkit.read_samples(libreoffice(CASES / case, tmp_path))
    assert {name: table[name].tolist() for name in READ_CASES[case]} == READ_CASES[case]
    assert re.search(WARNINGS.get(case, "^$"), said(table))


def test_a_far_row_still_counts_where_its_cells_do_not_name_their_place():
    def change(name, data):
        return re.sub(rb'<c r="[A-Z]+2"', b"<c", data).replace(b'<row r="2"', b'<row r="1048576"')

    with pytest.raises(PoolkitError, match="more than 10,000,000 cells"):
        read(repacked(as_xlsx([list("abcdefghijkl"), ["x"]]), change))


@pytest.mark.parametrize(
    ("content", "warnings"),
    [
        ("sample,P01,P02\nx,1,\ny,,1", []),
        ("Probe;P01;P02\nx;x;\ny;;x", []),
        ("Mélange;x;y\nP01;1;0\nP02;0;1", []),
        ("sample,P01,P02\nx,1,0\ny,,1", ["1 empty cell, read as 0: P01 in row 3."]),
        ("Name,Specimen No.,P01,P02\nLee,x,1,0\nEk,y,0,1", ['not read as part of the matrix: column "Name"']),
    ],
)
def test_a_matrix_may_have_blanks_and_the_headings_of_a_list(content, warnings):
    design = poolkit.read_matrix(named(content))
    assert design.to_frame().to_dict("index") == {"x": {"P01": 1, "P02": 0}, "y": {"P01": 0, "P02": 1}}
    assert all(part in note for part, note in zip(warnings, design.warnings, strict=True))


def test_a_matrix_keeps_rows_and_columns_as_wells_and_takes_an_id_column():
    content = "Sample ID,Specimen ID,Row,Col,P01\na,x,B,3,1"
    with pytest.raises(PoolkitError, match="`id_column`"):
        poolkit.read_matrix(named(content))
    design = poolkit.read_matrix(named(content), id_column="Specimen ID")
    assert (design.samples, design.columns["well"]) == (("x",), ("B3",))


def test_the_summary_sheet_says_where_ids_and_wells_came_from():
    out = io.BytesIO()
    poolkit.write_workbook(poolkit.make_design(poolkit.read_samples(CASES / "lims_name.csv"), positives=1), out)
    lines = {row[0]: row[1] for row in load_workbook(out)["Summary"].values}
    assert '"Specimen No."' in lines["Sample ids"]
    assert lines["Sample wells"].startswith("Assigned by poolkit")
