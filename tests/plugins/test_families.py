"""GeneXpert, AriaMx, MxPro, realplex and Mic; and each qPCR instrument's own call beside its Ct."""

import io

import pytest
from openpyxl import Workbook

import poolkit
from helpers import CASES, named
from plugins.test_readers import rdml, roche_calls
from poolkit import PoolkitError

EXPORTS = CASES / "exports"
SECOND_POOL = ["S005", "S006", "S007", "S008"]
TB = {"rule": "any", "control_target": "SPC"}


@pytest.fixture(scope="module")
def run():
    """24 samples in P01 to P06, which stand in A1 to F1."""
    return poolkit.lay_out(poolkit.make_design(24, prevalence=0.05, construction="dorfman:size=4"))


def read(content):
    return poolkit.read_results(named(content))


def rows(content):
    return [(well, target, value or status) for _, well, target, value, status in (r.row() for r in read(content))]


def not_cleared(result):
    return list(result.calls["sample"][result.calls["call"] != "negative"])


def workbook(**sheets):
    book, out = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("name", "reader", "options", "warning"),
    [
        ("genexpert.csv", "genexpert", TB, ""),
        ("ariamx-delta.xlsx", "ariamx", {"control_target": "IC"}, ""),
        ("mxpro-with-standards.txt", "mxpro", {}, "ignored: A12"),
        ("mic-two-channels.csv", "mic", {"target": "Green", "control_target": "Yellow"}, ""),
        ("cfx-german-nan.csv", "cfx", {}, ""),
        ("lc480-late-cp-40.txt", "lightcycler", {}, "instrument's call"),
        ("quantstudio-undetermined-but-amp.txt", "abi", {}, "instrument's call"),
    ],
)
def test_only_the_second_pool_is_followed_up(run, name, reader, options, warning):
    readings = poolkit.read_results(EXPORTS / name)
    result = poolkit.decode(run, readings, **options)
    assert (readings.reader, not_cleared(result)) == (reader, SECOND_POOL)
    assert warning in " ".join(result.warnings)
    assert warning or "instrument's call" not in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "Well\tDye\tCt (dR)\nA1\tROX\tReference\nA1\tFAM\t24,5\nA1\tHEX\tNo Ct",
            [("A1", "FAM", 24.5), ("A1", "HEX", "undetected")],
        ),
        (
            "Well,Target,Cq (ΔRn)\nA1,N,No Cq\nB1,N,---\nC1,N,",
            [("A1", "N", "undetected"), ("B1", "N", "invalid"), ("C1", "N", "invalid")],
        ),
        (
            "Pos;Name;Ct FAM;Ct Mean FAM;Target FAM;Ct VIC;Ct Dev. VIC\nA1;P01;;30;WNV;27,5;0,1\nB1;NTC;-;;WNV;-;\n\n"
            "Analysis Parameters\nThreshold level;912",
            [
                ("A1", "WNV", "undetected"),
                ("B1", "WNV", "undetected"),
                ("A1", "VIC", 27.5),
                ("B1", "VIC", "undetected"),
            ],
        ),
        (
            workbook(
                Samples="Well,Name,Type\n1,P01,Unknown",
                Cycling_N1_Result="Threshold,0.1\nResults\nWell,Sample Name,Cq,Efficiency\n1,P01,-1,\n2,,,",
                Cycling_RNase_P_of_the_host_Res="Results\nWell,Sample Name,Cq,Efficiency\n1,P01,28,0.9",
                Absolute_N1_Result="Well,Sample Name,Cq,Concentration\n1,P01,9,100",
            ),
            [("1", "N1", "undetected"), ("1", "RNase P of the host Res", 28)],
        ),
        (
            "Start Worksheet – Analysis – Cycling – N1 – Result,note\nWell,Sample Name,Cq\n1,P01,25\nEnd Worksheet\n"
            "Start Worksheet - Analysis - Cycling N1 Data\nCycle,P01,P02\n2,0.5,0.6",
            [("1", "N1", 25)],
        ),
        ("Well;Fluor;Content;Cq\nA01;FAM;Unkn;Non Numérique", [("A1", "FAM", "undetected")]),
    ],
    ids=["reference dye", "not analysed", "realplex dyes", "mic workbook", "mic curves", "french NaN"],
)
def test_each_channel_is_read_and_nothing_else(content, expected):
    assert rows(content) == expected


def test_a_typed_list_is_not_taken_for_a_realplex():
    assert read("Pos,Name,Ct FAM\nA1,P01,25\nB1,P02,").reader == "list"


def test_two_curves_cts_are_not_chosen_between():
    with pytest.raises(PoolkitError, match="several columns could be the result"):
        read("Well,Ct (dR),Ct (dRn)\nA1,25,26")


def calls(content, **options):
    """For two samples that were tested alone, in A1 and B1."""
    run = poolkit.lay_out(poolkit.make_design(2, prevalence=0.3, construction="dorfman:size=1"))
    return list(poolkit.decode(run, read(content), **options).calls["call"])


ABI = "Well,Reporter,CT,Amp Status,Call\nB1,FAM,Undetermined,No Amp,\nA1,FAM,"
LC480 = "Include\tPos\tCp\tStatus\nTrue\tB1\t\t\nTrue\tA1\t"
MXPRO = "Well,Ct (dRn),Final Call (dRn)\nB1,No Ct,-\nA1,"


@pytest.mark.parametrize(
    ("content", "call"),
    [
        (ABI + "30,Inconclusive,", "positive"),
        (ABI + "30,No Amp,", "positive"),
        (ABI + "Undetermined,Inconclusive,", "negative"),
        (ABI + "Undetermined,Amp,Absence", "retest"),
        (ABI + "Undetermined,No Amp,Presence", "retest"),
        (ABI + "44,Amp,", "retest"),
        (ABI + "30,Amp,Invalid", "retest"),
        (LC480 + "40.00\t> - Late Cp call (last five cycles) has higher uncertainty", "retest"),
        (LC480 + "35.00\t> - Late Cp call (last five cycles) has higher uncertainty", "positive"),
        (LC480 + "44.00\t? - Detector Call uncertain", "retest"),
        ("Position,Gene Name,Cq,Call\nB1,N,-,Negative\nA1,N,44,Positive", "retest"),
        (MXPRO + "No Ct,+", "retest"),
        (MXPRO + "30,-", "positive"),
        ("Well,Fluor,Content,Cq,Call\nB1,FAM,Unkn,NaN,(-) Negative\nA1,FAM,Unkn,NaN,(+) Positive", "retest"),
        ("No.,Name,Type,Ct,Result\n2,P02,Unknown,,\n1,P01,Unknown,,Positive", "retest"),
    ],
)
def test_the_instruments_call_is_heard_and_costs_no_positive(content, call):
    assert calls(content) == [call, "negative"]


@pytest.mark.parametrize(
    ("ct", "said", "call"),
    [("Undetermined", "POSITIVE", "retest"), ("Undetermined", "INVALID", "retest"), (30, "INCONCLUSIVE", "positive")],
)
def test_a_call_on_its_own_sheet_is_heard(ct, said, call):
    book = workbook(
        Results=f"Well,Task,Target,Cq\nA01,,N,{ct}\nB01,,N,Undetermined", Target_Call=f"Well,Target,Call\nA01,N,{said}"
    )
    assert calls(book) == [call, "negative"]


def test_a_lightcycler_96s_call_stays_beside_a_capped_cq():
    [reading] = read(rdml("<cq>40</cq>", calculated_data=roche_calls("Positive")))
    assert (reading.status, reading.judged) == ("undetected", "positive")


SILENT = "SPC,25.0,100,PASS\nIS,0.0,2,FAIL\nrpoB1,0.0,1,INVALID"
TRACE = "SPC,25.0,100,NA\nIS,29.0,300,PASS\nrpoB1,0.0,1,NEG"


def cartridge(pool, result="MTB NOT DETECTED||", analytes=SILENT, status="Done"):
    table = f"Analyte Result\nAnalyte Name,Ct,EndPt,Analyte Result\n{analytes}\n\n" if analytes else ""
    detail = "Detail\nAnalyte Name,Prb Chk 1\nSPC,90\n\nOPTICAL DATA\nSample ID,other\n\n"
    return f"RESULT TABLE\nSample ID,{pool}\nTest Result,{result}\nStatus,{status}\n\n{table}{detail}"


def xpert(*second):
    return "".join([cartridge("P01"), *second, *(cartridge(f"P0{number}") for number in range(3, 7))]).encode("utf-16")


@pytest.mark.parametrize("options", [TB, {"target": "rpoB1"}])
@pytest.mark.parametrize(
    "second",
    [
        cartridge("P02", "ERROR"),
        cartridge("P02", "ERROR", ""),
        cartridge("P02", "INVALID"),
        cartridge("P02", "NO RESULT||"),
        cartridge("P02", ""),
        cartridge("P02", "MTB NOT DETECTED|ERROR"),
        cartridge("P02", "MTB NIE WYKRYTO"),
        cartridge("P02", status="Aborted"),
        cartridge("P02", analytes="SPC,25.0,100,PASS\nIS,,2,FAIL\nrpoB1,,1,NEG"),
        cartridge("P02", analytes="SPC,25.0,100,PASS\nIS,0.0,2,FAIL\nrpoB1,37.0,30,NEG"),
        cartridge("P02", "|MTB Trace DETECTED|RIF Resistance INDETERMINATE", TRACE),
        cartridge("P02", "MTB DETECTED LOW|Rif Resistance NOT DETECTED|", TRACE),
        cartridge("P02", "MTB DETECTED LOW", ""),
        cartridge("P02", "MTB DETECTED LOW") + cartridge("P02"),
        cartridge("P02", "Ebola GP DETECTED|Ebola NP NOT DETECTED|"),
    ],
)
def test_only_a_clear_negative_cartridge_clears_its_pool(run, second, options):
    assert not_cleared(poolkit.decode(run, read(xpert(second)), **options)) == SECOND_POOL


def test_a_trace_is_positive_though_its_other_probes_are_silent():
    run = poolkit.lay_out(poolkit.make_design(2, prevalence=0.3, construction="dorfman:size=1"))
    result = poolkit.decode(run, read(cartridge("P01", "MTB Trace DETECTED", TRACE) + cartridge("P02")), **TB)
    assert list(result.calls["call"]) == ["positive", "negative"]
    assert "instrument's call" not in " ".join(result.warnings)


def test_one_organism_of_several_leaves_the_others_negative(run):
    tests = [
        cartridge(f"P0{n}", f"Flu A {word}|RSV NEGATIVE", f"Flu A,{ct},9,{word[:3]}\nRSV,0.0,1,NEG")
        for n, (word, ct) in enumerate([("NEGATIVE", 0), ("POSITIVE", 25), *[("NEGATIVE", 0)] * 4], start=1)
    ]
    assert not_cleared(poolkit.decode(run, read("".join(tests)), target="RSV")) == []
    assert not_cleared(poolkit.decode(run, read("".join(tests)), target="Flu A")) == SECOND_POOL


def test_a_failed_test_gives_way_to_its_repeat_with_a_warning(run):
    result = poolkit.decode(run, read(xpert(cartridge("P02", "ERROR"), cartridge("P02"))), **TB)
    assert not_cleared(result) == []
    assert 'the test of P02 reads "ERROR"' in " ".join(result.warnings)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "other",
    [
        cartridge("P02", "MTB Trace DETECTED", TRACE),
        cartridge("P02", "ERROR", "SPC,0.0,1,NA\nIS,0.0,1,NA\nrpoB1,25.0,200,POS"),
    ],
)
def test_a_negative_repeat_never_hides_a_test_that_showed_something(run, other, order):
    with pytest.raises(PoolkitError, match="P02 has two different results"):
        poolkit.decode(run, read(xpert(*[cartridge("P02"), other][::order])), **TB)


def test_a_french_genexpert_is_read():
    text = (
        "TABLEAU DE RÉSULTATS\nN° Id de l'échantillon,P01\nRésultat du test,MTB NON DÉTECTÉ||\n\n"
        "Nom de l'analyte,Ct,Valeur finale,Résultat analyte\nProbe A,0.0,1,NÉG\n"
    )
    assert rows(text) == [("P01", "Probe A", "undetected")]
    assert rows(text.replace("MTB NON DÉTECTÉ", "ERREUR")) == [("P01", "Probe A", "invalid")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (cartridge("P01,P02"), "row 2: Sample ID is followed by several"),
        (cartridge(""), "row 1: this test has no Sample ID"),
        (cartridge("P01", analytes="IS,0,5,2,POS"), "more cells"),
    ],
)
def test_a_cartridge_that_cannot_be_read_is_refused(content, cause):
    with pytest.raises(PoolkitError, match=cause):
        read(content)
