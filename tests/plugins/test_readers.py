"""Instrument exports: the real ones, and a small file of our own for each trap."""

import csv
import io
import zipfile
from collections import defaultdict

import pandas as pd
import pytest
from openpyxl import Workbook

import poolkit
from helpers import libreoffice, named, shared
from poolkit import PoolkitError

NO_CT, BAD = (None, "undetected"), (None, "invalid")


def groups(text):
    found = defaultdict(dict)
    for row in csv.DictReader(io.StringIO(text)):
        found[row["plate"], row["target"]][row["well"]] = (float(row["value"]) if row["value"] else None, row["status"])
    return list(found.values())


def test_every_real_export_matches_its_expected_readings(cli):
    files = sorted(shared("data/exports").glob("*/*.expected.csv"))
    assert len(files) == 26
    for expected in files:
        found = groups(cli(f"read {str(expected).removesuffix('.expected.csv')}").stdout)
        assert all(group in found for group in groups(expected.read_text())), expected.name


@pytest.mark.parametrize(
    ("export", "options", "positive", "negative"),
    [
        ("abi/qs6_presence_absence_ipc.txt", "--target TGFb --control-target IPC", "D12", "A5"),
        ("cfx/cq_results_sybr_nan.csv", "", "A1", "A9"),
    ],
)
def test_a_real_export_decodes_against_a_workbook_by_well(cli, tmp_path, export, options, positive, negative):
    (tmp_path / "m.csv").write_text(f"sample,{positive},{negative}\nx,1,0\ny,0,1\n")
    cli("design --matrix m.csv -o run.xlsx")
    cli(f"decode run.xlsx {shared('data/exports') / export} {options} --prevalence 0.1 -o calls.csv")
    assert list(pd.read_csv("calls.csv")["call"]) == ["positive", "negative"]


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.xml", text)
    return out.getvalue()


def rdml(*data, shape="<rows>8</rows><columns>12</columns>", **others):
    reacts = "".join(f'<react id="{12 + n}"><data><tar id="N1"/>{each}</data></react>' for n, each in enumerate(data))
    cycles = "<thermalCyclingConditions><step><loop><repeat>40</repeat></loop></step></thermalCyclingConditions>"
    run = f'<experiment><run id="r"><pcrFormat>{shape}</pcrFormat>{reacts}</run></experiment>'
    return zipped(any_name=f'<rdml xmlns="http://www.rdml.org">{cycles}{run}</rdml>', **others)


def roche_calls(*calls):
    reacts = (
        f'<react id="{12 + n}"><factGraph targetId="N1"><call>{call}</call></factGraph></react>'
        for n, call in enumerate(calls)
    )
    return f"<calculated>{''.join(reacts)}</calculated>"


def softmax(kind, mode, lines, wavelengths="450"):
    fields = ["Plate:", "P", "1.3", "PlateFormat", kind, mode, *["x"] * 9, wavelengths]
    return "\n".join(["##BLOCKS= 1", "\t".join(fields), "\tTemperature(¡C)\t1\t2\t3", *lines, "~End "]).encode(
        "latin-1"
    )


GEN5 = "Software Version\t3.1\nReader Type:\tSynergy\n"
TRAPS = {
    "abi, results after other sections": (
        "[Amplification Data]\nWell\tCT\tReporter\nA1\t9\tFAM\n\n[Results]\nWell\tTarget Name\tCT\nA1\tN\t20.5\n[Melt]\nA2\tN\t3",
        {"A1": 20.5},
    ),
    "abi 7500, never the mean, unused wells, bare CR": (
        "Block Type,96fast\r\rWell,Sample Name,Target Name,Cт,Cт Mean\rA1,s,N,Undetermined,36.67\rA2,,,,\rA3,s,N,,36.67\r",
        {"A1": NO_CT, "A3": BAD},
    ),
    "abi, a lost Cyrillic letter": ("Well,Reporter,C_,C_ Mean\nA1,FAM,21,1", {"A1": 21}),
    "abi, a Cyrillic code page": ("Well,Reporter,Cт\nA1,FAM,21".encode("cp1251"), {"A1": 21}),
    "abi, numbered wells and CRT": (
        "* Block Type = 384-Well Block\n[Results]\nWell\tReporter\tCRT\n25.0\tFAM\t21",
        {"B1": 21},
    ),
    "abi, thousands commas beside it": (
        'Well,Task,CT,Quantity\nA1,U,27.102,"5,720.562"\nA2,U,N/A,',
        {"A1": 27.102, "A2": NO_CT},
    ),
    "design and analysis": (
        '# File Name: x\n"Well","Well Position","Omit","Target","Cq","Cq Mean"\n1,A1,true,N,20,20\n2,A2,FALSE,N,UNDETERMINED,20',
        {"A1": (None, "omitted"), "A2": NO_CT},
    ),
    "cfx, NaN beside a mean of 0": (
        ",Well,Fluor,Target,Content,Cq,Cq Mean\n,A01,FAM,,Unkn,NaN,0\n,A02,FAM,,Unkn,30,30",
        {"A1": NO_CT, "A2": 30},
    ),
    "cfx, old heading": ("Well;Fluor;Content;C(t)\nA01;FAM;Unkn;N/A\nA02;FAM;Unkn;30,125", {"A1": NO_CT, "A2": 30.125}),
    "cfx, cut short": (",Well,Fluor,Content,Cq\n,A01,FAM,Unkn,30\n,A02,FAM", {"A1": 30, "A2": BAD}),
    "lightcycler 480": (
        "Experiment: x  Selected Filter: FAM (465-510)\nInclude\tPos\tCp\tStandard\tStatus\nTrue\tA1\t 9.5\t0\t\nTrue\tA2\t\t0\t\n"
        "False\tA3\t\t0\t\nTrue\tA4\t\t0\t? - Detector Call uncertain",
        {"A1": 9.5, "A2": NO_CT, "A3": (None, "omitted"), "A4": BAD},
    ),
    "lightcycler 96": (
        "Color,Position,Gene Name,Cq,Call,Excluded\n1;2;3;4,A1,None,-,Negative,Unchecked\n1;2;3;4,A2,None,33,Invalid,Unchecked\n1;2;3;4,A3,None,25,Positive,Unchecked",
        {"A1": NO_CT, "A2": BAD, "A3": 25},
    ),
    "rotor-gene": (
        "Excel Analysed Data Export\nQuantitative analysis of Cycling A.Green (28S)\nNo.;Color;Name;Type;Ct;Ct Comment;Rep. Ct\n"
        "1;;P01;Unknown;12.5;;9\n2;;P02;Unknown;;NEG (NTC);9\n3;;P03;Unknown;;NEG (Multi Ct);9",
        {"1": 12.5, "2": NO_CT, "3": BAD},
    ),
    "rdml, each way to say no Cq": (
        rdml("<cq>25</cq>", "", "<cq>NaN</cq>", "<cq>-1.0</cq>", "<cq>40.0</cq>", "<cq>20</cq><excl>bubble</excl>"),
        {"A12": 25, "B1": NO_CT, "B2": NO_CT, "B3": NO_CT, "B4": NO_CT, "B5": (None, "omitted")},
    ),
    "rdml from a rotor": (rdml("<cq>25</cq>", shape="<rows>72</rows><columns>1</columns>"), {"12": 25}),
    "rdml from a lightcycler 96": (
        rdml(*["<cq>33.56</cq>"] * 3, calculated_data=roche_calls("Positive", "Negative", "Invalid")),
        {"A12": 33.56, "B1": NO_CT, "B2": BAD},
    ),
    "softmax, an unread row and stray cells": (
        softmax("Endpoint", "Absorbance", ["", "\t25\t0.51\tPath?\t0,02"]),
        {"B1": 0.51, "B2": BAD, "B3": 0.02},
    ),
    "gen5": (
        GEN5
        + "Layout\n\t1\t2\t3\nA\t1\t2\t3\tConc/Dil\n\nResults\n\t1\t2\t3\nA\tOVRFLW\t*******\t0.5\tabs:450\n\t1\t?????\t1\t[Concentration]",
        {"A1": (None, "overflow"), "A2": BAD, "A3": 0.5},
    ),
    "magellan, units under the heading": (
        "Well positions\tRaw data\n\t0s\n\t24.8 °C\nA1\t0.5\nB1\tOver\nDate: today",
        {"A1": 0.5, "B1": (None, "overflow")},
    ),
    "spark, part of a plate": (
        "Application: SparkControl\nName\tOD\n<>\t07\t08\nC\t0.5\tInvalid",
        {"C7": 0.5, "C8": BAD},
    ),
    "i-control, several reads a well": (
        "Application: Tecan i-control\nWell,Mean,StDev,1;1\nA1,0.5,0.01,0.49",
        {"A1": 0.5},
    ),
    "bmg, short rows and a derived grid": (
        "Test name: x\nID1: y\nBlank corrected\n,1,2,3\nA,9,9,9\n\nRaw Data (450)\n,1,2,3,\nA,0.5\nB,,0.6,,,",
        {"A1": 0.5, "B2": 0.6},
    ),
    "a grid over its layout": ("OD,1,2\nA,1.0E-01,2\n\nsample,1,2\nA,x,y", {"A1": 0.1, "A2": 2}),
    "a grid on its side": (",A,B\n1,0.5,0.6\n2,0.7,0.8", {"A1": 0.5, "B1": 0.6, "A2": 0.7, "B2": 0.8}),
    "a grid with row means": (",1,2,mean\nA,1.5,2.5,2\nB,3.5,4.5,4", {"A1": 1.5, "A2": 2.5, "B1": 3.5, "B2": 4.5}),
    "a typed Ct list": (
        "Pool;Ct\nP01;>40\nP02;N/A\nP03;29,5\nP04;0\nP05;Undet.\nP06;",
        {"P01": NO_CT, "P02": BAD, "P03": 29.5, "P04": BAD, "P05": NO_CT},
    ),
    "a list by row and column": ("Row,Column,OD450\nb,3,>4.0\nC,1,0.5", {"B3": (None, "overflow"), "C1": 0.5}),
    "a pasted list": ("P01 +\nP02 -", {"P01": "positive", "P02": "negative"}),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_a_trap_is_read_right(trap):
    content, expected = TRAPS[trap]
    rows = [reading.row() for reading in poolkit.read_results(named(content, "export.dat"))]
    assert len(rows) == len(expected)
    assert {well: value if status == "ok" else (value, status) for _, well, _, value, status in rows} == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("* Block Type = 96\n[Results]\nWell\tAllele1 Ct\tAllele2 Ct\tCall\nA1\t20\t21\tHet", "no end-point values"),
        ("* Block Type = 96\n[Amplification Data]\nWell\tCycle\tRn\nA1\t1\t0.5", "no end-point values"),
        (",Well,Fluor,Content,Cq\n,A01,FAM,Unkn,\n,A02,FAM,Unkn,", "no end-point values"),
        ("Well,Cycle,Fluorescence\nA1,1,0.5\nA1,2,0.6", "no results were found"),
        (",Cycle,A1,A2\n,1,5.5,6.5\n,2,5.6,6.6", "no results were found"),
        (rdml("<adp><cyc>1</cyc><fluor>5</fluor></adp>"), "no end-point values"),
        (rdml("<cq>33.56</cq>", calculated_data="<other/>"), "its call was not found"),
        (softmax("Kinetic", "Absorbance", ["0:00\t25\t1\t2\t3", ""]), "no end-point values"),
        (softmax("Endpoint", "Absorbance", ["\t25\t1\t2\t3"]), "too few lines"),
        ("Well\tReporter\tCT\n13\tFAM\t21", "size is not stated"),
        ('well,rfu\nA1,"1,234"\nA2,500', r'row 2: "1,234" may mean 1.234 or 1234'),
        ("pool,ct\nP01,29,5", "more cells than the heading"),
        ("pool,result\n,positive\nP02,negative", "row 2: .* has no pool or well"),
    ],
)
def test_a_file_that_cannot_be_read_safely_is_refused(content, cause):
    with pytest.raises(PoolkitError, match=f"^export.dat.*{cause}"):
        poolkit.read_results(named(content, "export.dat"))


def test_an_old_xls_export_is_read(tmp_path):
    book = Workbook()
    book.active.title = "Sample Setup"
    sheet = book.create_sheet("Results")
    for row in (
        ["Block Type", "96fast"],
        [],
        ["Well", "Target Name", "Cт", "Cт Mean"],
        ["A1", "N", "Undetermined", 36.67],
        ["A2", "N", 21.5, 36.67],
    ):
        sheet.append(row)
    book.save(tmp_path / "export.xlsx")
    readings = poolkit.read_results(old := libreoffice(tmp_path / "export.xlsx", tmp_path, "xls"))
    assert [(each.value, each.status) for each in readings] == [NO_CT, (21.5, "ok")]
    with pytest.raises(PoolkitError, match="damaged"):
        poolkit.read_results(named(old.read_bytes()[:700], "export.xls"))


def test_rotor_tubes_are_matched_by_their_names():
    design = poolkit.Design.from_matrix(pd.DataFrame([[0, 1], [1, 0]], ["x", "y"], ["P02", "P01"]))
    result = poolkit.decode(
        poolkit.lay_out(design), poolkit.read_results(named(TRAPS["rotor-gene"][0])), prevalence=0.3
    )
    assert list(result.calls["call"]) == ["positive", "negative"]


@pytest.mark.parametrize("trap", ["a typed Ct list", "gen5", "lightcycler 480", "a pasted list"])
def test_what_read_writes_reads_back_the_same(cli, tmp_path, trap):
    (tmp_path / "in.txt").write_text(TRAPS[trap][0])
    cli("read in.txt -o out.csv")
    assert cli("read out.csv").stdout == cli("read in.txt").stdout
