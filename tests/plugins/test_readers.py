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
        value = row["value"] if row["value"].isalpha() else float(row["value"]) if row["value"] else None
        found[row["plate"], row["target"]][row["well"]] = (value, row["status"])
    return list(found.values())


def test_every_real_export_matches_its_expected_readings(cli):
    files = sorted(shared("data/exports").glob("*/*.expected.csv"))
    assert len(files) == 26
    for expected in files:
        found = groups(cli(f"read {str(expected).removesuffix('.expected.csv')}").stdout)
        assert all(group in found for group in groups(expected.read_text("utf-8"))), expected.name


@pytest.mark.parametrize(
    ("export", "options", "positive", "negative"),
    [
        ("abi/qs6_presence_absence_ipc.txt", "--target TGFb --control-target IPC", "D12", "A5"),
        ("cfx/cq_results_sybr_nan.csv", "", "A1", "A9"),
    ],
)
def test_a_real_export_decodes_against_a_workbook_by_well(cli, tmp_path, export, options, positive, negative):
    (tmp_path / "m.csv").write_text(f"sample,{positive},{negative}\nx,1,0\ny,0,1\n", encoding="utf-8")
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
    "absolute q, copies a reaction are no Cp": (
        "Well,Target,Conc.,Lambda (cp/Rxn),Positives\nAverage,T,200,,1600\nA1,T,392.15,0.17,3182\nA2,T,0,0,0",
        {"A1": 392.15, "A2": 0},
    ),
    "qiacuity, wells with no heading": (
        ",Target,Concentration (copies/µL),Partitions (valid),Threshold\nA1,T,86.32,25485,33.5",
        {"A1": 86.32},
    ),
    "quantasoft": (
        "Well,Assay,Concentration,Positives,AcceptedDroplets\nB01,T,40.8,637,17458\nB02,T,No Call,0,9",
        {"B1": 40.8, "B2": BAD},
    ),
    "7900ht, a heading for each detector": (
        "SDS 2.3\tAQ Results\n\nWell\tDetector Name\tCt\n1\tN\t25\nSlope\t-3.3\n\nWell\tDetector Name\tCt\n97\tN\t26\n",
        {"A1": 25, "E1": 26},
    ),
    "envision, calculated results first": (
        "Plate information\nPlate,Repeat,Barcode\n1,1,\n\nCalculated results: Calc 1\n,01,02\nA,9,9\n\n"
        "Results for Lum(1) - channel 1 (RLU)\n,01,02\nA,40,50\n\nBasic assay information\nPlatemap:\n,01,02\nA,-,-",
        {"A1": 40, "A2": 50},
    ),
    "skanit, a calculated step": (
        "Photometric1\nPlate 1: Plate 1\nAbs;1;2\nA;0,5;0,6\n\nBlank Subtraction1\nPlate 1: Plate 1\nValue;1;2\nA;0,4;0,5",
        {"A1": 0.5, "A2": 0.6},
    ),
    "a word beside a number": (
        "well,ct,status,result\nA1,25,Invalid,\nA2,,OK,negative\nA3,30,Valid,positive\nA4,31,omitted,",
        {"A1": BAD, "A2": "negative", "A3": 30, "A4": (None, "omitted")},
    ),
    "a quantity beside the reading": ("well,Quantity,Ct,Ct Mean\nA1,900,25,26", {"A1": 25}),
    "a grid and the same as a list": (",1,2\nA,0.5,0.6\n\nwell,od\nA1,0.5\nA2,0.6", {"A1": 0.5, "A2": 0.6}),
    "a list over its layout": ("well,od\nA1,0.5\nA2,0.6\n\n,1,2\nA,x,y", {"A1": 0.5, "A2": 0.6}),
    "pos is a result and no heading": (
        "pool,result\nP01,neg\nPC,pos\nP02,neg",
        {"P01": "negative", "PC": "positive", "P02": "negative"},
    ),
    "lines about the run over a list": ("Sample:,my run\nName:,Ann\n\npool,result\nP01,pos", {"P01": "positive"}),
    "a list with a row ticked out": (
        "pool,omit,Ct rep 1\nP01,TRUE,25\nP02,FALSE,30",
        {"P01": (None, "omitted"), "P02": 30},
    ),
    "an ELISpot's count": ("pool,Spot count\nP01,120\nP02,3", {"P01": 120, "P02": 3}),
    "a date over a grid": ("Date 2024-01-02\n,1,2\nA,0.5,0.6", {"A1": 0.5, "A2": 0.6}),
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
        ("Pos,Foo,Bar\nA1,1.5,2.5\nA2,3.5,4.5", 'several columns could be the result: "Foo", "Bar"'),
        ("well,ct,value\nA1,25,2.5", "several columns"),
        ("well,Lambda (cp/Rxn),Positives\nA1,0.17,3182", "several columns"),
        ("well,Starting Quantity,Ct Mean\nA1,100,25", "no column is a reading"),
        ("well,time,od\nA1,0,0.1\nA1,60,0.9", "kinetic series"),
        ("Dilution,1,2\nA,10,10", "a layout, a quantity or a mean"),
        (",1,2\nA,0.5,0.6\n\n,1,2\nA,10,20", "several grids"),
        (",1,2\nA,0.5,0.6\n\nwell,od\nA1,9\nA2,9", "several blocks"),
        ("5,6\n7,8\n9,1\n\nMap\nof it: here\n,1,2\nA,-,-", "which have no headings"),
        ("well,od\nA1,0.5\n\npool,ct\nP01,25", "several tables"),
        (",1,2,x,3\nA,0.5,0.6,7,0.7", "another column stands between"),
        (",1,2\nA,,negative,positive\nB,,negative,negative", "too far right"),
        ("Plate information\nPlate,Repeat,Barcode\n1,1,\n\n5,6\n7,8", "not a whole plate"),
        (softmax("Endpoint", "Absorbance", ["\t25\t4\t5\t6", ""], "450 650"), "names 2 wavelengths"),
        ("pool,ct\nP01,29,5", "more cells than the heading"),
        ("pool,result\n,positive\nP02,negative", "row 2: .* has no pool or well"),
    ],
)
def test_a_file_that_cannot_be_read_safely_is_refused(content, cause):
    with pytest.raises(PoolkitError, match=f"^export.dat.*{cause}"):
        poolkit.read_results(named(content, "export.dat"))


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("Ct rep 1", "ct"),
        ("N1 Cq", "ct"),
        ("Ct-Wert", "ct"),
        ("DO 450", "signal"),
        ("Resultado do teste", ""),
        ("cp/rxn", "signal"),
    ],
)
def test_a_heading_gives_the_scale_only_as_a_whole_name(heading, scale):
    assert [each.entry.scale for each in poolkit.read_results(named(f"well;{heading}\nA1;25"))] == [scale]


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
    (tmp_path / "in.txt").write_text(TRAPS[trap][0], encoding="utf-8")
    cli("read in.txt -o out.csv")
    assert cli("read out.csv").stdout == cli("read in.txt").stdout


def test_a_count_is_read_only_where_no_column_is_headed_as_a_reading():
    assert [each.value for each in poolkit.read_results(named("pool,Count\nP01,120\nP02,3"))] == [120, 3]
    assert [each.value for each in poolkit.read_results(named("pool,Ct,Count\nP01,25,120\nP02,31,3"))] == [25, 31]


def test_a_columns_number_is_not_looked_for_as_a_heading():
    readings = poolkit.read_results(named("pool,result\nP01,1\nP02,0\nP03,0"), reader="list:pool=#1,value=#2")
    assert [(each.entry.pool, each.value) for each in readings] == [("P01", 1), ("P02", 0), ("P03", 0)]
