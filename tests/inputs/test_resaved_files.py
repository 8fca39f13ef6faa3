"""Sample lists, matrices and results give the same answer however they were typed or saved."""

import csv
import datetime
import io

import pandas as pd
import pytest
from openpyxl import Workbook

import poolkit
from helpers import named
from poolkit import PoolkitError


def as_text(rows, delimiter=",", newline="\n", encoding="utf-8", **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=newline, **dialect).writerows(rows)
    return out.getvalue().encode(encoding)


def as_xlsx(rows):
    book, out = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([cell if cell != "" else None for cell in row])
    book.save(out)
    return out.getvalue()


def decimal_commas(rows):
    return [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]


SAVES = {
    "plain": as_text,
    "xlsx": as_xlsx,
    "byte-order mark": lambda rows: as_text(rows, encoding="utf-8-sig"),
    "utf-16": lambda rows: as_text(rows, "\t", "\r\n", "utf-16"),
    "utf-16 without a mark": lambda rows: as_text(rows, encoding="utf-16-be"),
    "windows": lambda rows: as_text(rows, ";", "\r\n", "cp1252"),
    "old mac": lambda rows: as_text(rows, newline="\r"),
    "decimal commas": lambda rows: as_text(decimal_commas(rows), ";"),
    "decimal commas in quotes": lambda rows: as_text(decimal_commas(rows), quoting=csv.QUOTE_ALL),
    "sep line": lambda rows: b"sep=;\r\n" + as_text(rows, ";"),
}
EDITS = {
    "none": lambda rows: rows,
    "title rows": lambda rows: [["Study 7, week 2"], ["Operator:", "A. N."], [], *rows],
    "empty rows": lambda rows: [each for row in rows for each in ([""] * len(row), row)],
    "empty columns": lambda rows: [["", row[0], "", *row[1:], ""] for row in rows],
    "stray spaces": lambda rows: [
        [f" {cell}\u00a0" if isinstance(cell, str) else cell for cell in row] for row in rows
    ],
    "capitals": lambda rows: [[str(cell).upper().replace("É", "é") for cell in rows[0]], *rows[1:]],
}


def samples(file):
    return poolkit.read_samples(file).to_numpy().tolist()


def matrix(file):
    return poolkit.read_matrix(file).to_frame().to_dict("index")


def results(file):
    return [(well, value, status) for _, well, _, value, status in (each.row() for each in poolkit.read_results(file))]


MATRIX = {"é1": {"P01": 1, "P02": 0, "P03": 1}, "007": {"P01": 0, "P02": 1, "P03": 1}}
KINDS = {
    "sample list": (
        samples,
        [["Sample ID", "Well Position", "prior"], ["é1", "a01", 0.125], ["007", "B1", 0.5], ["NA", "C 1", ""]],
        [["é1", "A1", "0.125"], ["007", "B1", "0.5"], ["NA", "C1", ""]],
    ),
    "one column": (samples, [["Barcode"], ["é1"], ["007"], ["NA"]], [["é1"], ["007"], ["NA"]]),
    "matrix": (matrix, [["sample", "P01", "P02", "P03"], ["é1", 1, 0, 1], ["007", 0, 1, 1]], MATRIX),
    "transposed matrix": (matrix, [["pool", "é1", "007"], ["P01", 1, 0], ["P02", 0, 1], ["P03", 1, 1]], MATRIX),
    "words": (
        results,
        [
            ["Pool ID", "Result"],
            ["P01", "pos"],
            ["P02", "+"],
            ["P03", "Detected"],
            ["P04", "NEG"],
            ["P05", "Not detected"],
        ],
        [*((f"P0{n}", "positive", "ok") for n in (1, 2, 3)), ("P04", "negative", "ok"), ("P05", None, "undetected")],
    ),
    "cts": (
        results,
        [["well", "Cq"], ["a01", 29.125], ["B1", "Undet."], ["C01", ">40"]],
        [("A1", 29.125, "ok"), ("B1", None, "undetected"), ("C1", None, "undetected")],
    ),
    "grid": (
        results,
        [["", 1, 2], ["A", 0.125, 2.5], ["b", "", 1.25]],
        [("A1", 0.125, "ok"), ("A2", 2.5, "ok"), ("B2", 1.25, "ok")],
    ),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_way_of_saving_gives_the_same_answer(kind, edit):
    read, rows, expected = KINDS[kind]
    for name, save in SAVES.items():
        assert read(named(save(EDITS[edit](rows)))) == expected, name


def test_one_id_a_line_loses_none_even_if_one_looks_like_a_heading():
    assert samples(named("S1\nS2\nname\nS4\n")) == [["S1"], ["S2"], ["name"], ["S4"]]


def test_a_doubtful_first_line_or_code_page_is_a_warning():
    assert (
        '"Swabs" was taken as a sample'
        in poolkit.make_design(poolkit.read_samples(named("Swabs\n1\n2\n3"))).warnings[0]
    )
    polish = "sample\nŁódź-1".encode("cp1250")
    assert "--encoding" in poolkit.read_samples(named(polish)).attrs["warnings"][0]
    assert poolkit.read_samples(named(polish), encoding="cp1250")["sample"][0] == "Łódź-1"


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (samples, "sample\nx\ny\n x", 'row 4: the sample id "x" is a duplicate of row 2'),
        (samples, "sample,site\nx,a\n,b", "row 3: the sample id is empty"),
        (samples, "sample,well\nx,A1\ny,A01", "row 3: well A1 is also that of row 2"),
        (samples, "sample,well\nx,Z99", 'row 2: "Z99" is not a well'),
        (samples, "sample,prior\nx,5", 'row 2: the prior "5" must be'),
        (samples, 'sample\n"a\nb"', "row 2: .* line break"),
        (samples, 'sample,site\nx,"north\ny,south', "row 2: a quotation mark is never closed"),
        (samples, "a,b\nc,d", "row 1: no column is headed as the sample ids"),
        (samples, "sample\n", "there are no samples"),
        (samples, as_xlsx([["sample"], [datetime.date(2025, 3, 1)]]), "row 2: the id is the date 2025-03-01"),
        (samples, as_xlsx([["sample"], ["=1+1"]]), "cell A2: it holds a formula with no saved value"),
        (matrix, "sample,P01,P02\nx,1,2", 'row 2, P02: "2" is neither 0 nor 1'),
        (matrix, "sample,P01,P02\nx,1,1\ny,0,0", "no pool holds y"),
        (matrix, "sample,P01,P02\nx,1,0", "no sample is in pool P02"),
        (matrix, "sample,P01,p01\nx,1,1", "column 3: the pool id .* duplicate"),
        (matrix, "1,0,1,1\n0,1,1,0", "has no heading"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(read, content, message):
    with pytest.raises(PoolkitError, match=f"^file.csv.*{message}"):
        read(named(content))


def test_a_matrix_keeps_the_samples_own_columns_wherever_they_stand():
    design = poolkit.read_matrix(named("P01,Barcode,Rack,Well,P02,note\n1E+00,a,1,B02,0,late\n0,b,1,C2,x,"))
    assert design.to_frame().to_dict("index") == {"a": {"P01": 1, "P02": 0}, "b": {"P01": 0, "P02": 1}}
    assert design.columns == {"plate": ("1", "1"), "well": ("B2", "C2"), "note": ("late", "")}


@pytest.mark.parametrize("kind", [bool, float, int, str])
def test_a_matrix_from_python_may_be_of_any_type(kind):
    frame = pd.DataFrame([[1, 0], [1, 1]], ["a", "b"], ["p", "q"])
    assert poolkit.Design.from_matrix(frame.astype(kind)).to_frame().to_numpy().tolist() == [[1, 0], [1, 1]]


def test_one_stray_byte_does_not_garble_the_rest_of_a_utf8_file():
    assert samples(named("sample\nKöln\nMálaga\n5".encode() + b"\xb0")) == [["Köln"], ["Málaga"], ["5°"]]
