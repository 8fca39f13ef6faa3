"""Every plate reader is held to the same rules: no read is lost, merged with another, or taken from a time series."""

import io
import re

import pytest
from openpyxl import Workbook

import poolkit
from helpers import named
from plugins.test_exports import EXPORTS, offered
from poolkit import PoolkitError

FIRST, SECOND = {"A1": 0.11, "B1": 0.12, "C1": 0.13}, {"A1": 0.21, "B1": 1.92, "C1": 0.23}
BOTH = [FIRST, SECOND]

GEN5 = "Software Version\t3.1\nPlate Number\tPlate 1\nReader Type:\tSynergy\n\n"
ICONTROL = "Application: Tecan i-control\n\n"
SPARK = "Application: SparkControl\n\n"
BMG = "Test name: demo\nID1: x\n\n"
SKANIT = "demo.skax\n\nAbsorbance 1\n"
ENVISION = "Plate information\nPlate\tRepeat\tBarcode\n1\t1\t\n\n"
ENVISION_END = "Exported with EnVision Workstation\n"
MAGELLAN_END = "Date of measurement: 2025-01-02\ndemo.mth\n450nm\n620nm\nMeasurement mode: Absorbance\n"
KINETIC_TABLE = "Cycle Nr.\t1\t2\nTime [s]\t0\t60\nA1\t7\t8\nB1\t7\t8\nC1\t7\t8\n\n"
CURVE = "Standard curve\n\nStandard\tFitted\nA1\t7\nB1\t8\n\n"


def grid(read, corner="", end=""):
    return f"{corner}\t1\t2\n" + "".join(f"{well[0]}\t{value}\t\t{end}\n" for well, value in read.items()) + "\n"


def rows(*columns):
    """A line for each well. A column is a read, or the same text in each line."""
    cells = [[well, *(str(each[well]) if isinstance(each, dict) else each for each in columns)] for well in FIRST]
    return "".join("\t".join(line) + "\n" for line in cells)


def listed(heading, *columns):
    return f"{heading}\n{rows(*columns)}\n"


def across(**reads):
    lines = ("\t".join([name.strip("_"), *map(str, read.values())]) for name, read in reads.items())
    return "Well\tA1\tB1\tC1\n" + "\n".join(lines) + "\n\n"


def softmax(name, *reads, kind="Endpoint", end="~End\n"):
    wavelengths = " ".join(["450", "620"][: len(reads)])
    fields = ["Plate:", name, "1.3", "TimeFormat", kind, "Absorbance", *["x"] * 9, wavelengths]
    lines = ("\t22\t" + "\t".join(map(str, read.values())) + "\n" for read in reads)
    return "\t".join(fields) + "\n\tTemperature\tA1\tB1\tC1\n" + "".join(lines) + end


def book(**sheets):
    workbook, out = Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = workbook.create_sheet(name.replace("_", " "))
        for line in text.splitlines():
            sheet.append(line.split("\t"))
    workbook.save(out)
    return out.getvalue()


def each(template, names, *reads):
    return "".join(template(name, read) for name, read in zip(names, reads or BOTH, strict=True))


def gen5_grid(name, read):
    return "Results\n" + grid(read, end=name)


def gen5_list(name, read):
    return listed(f"Well\t{name}", read)


def tecan_grid(name, read):
    return f"Label: {name}\n" + grid(read, "<>")


def tecan_spots(name, read):
    return f"Label: {name}\n" + listed("Well\tMean\tStDev\t1;1", read, "0.01", "0.5")


def spark_list(name, read):
    return f"Name\t{name}\n" + listed("<>\tValue\tTime [ms]", read, "0")


def bmg_grid(name, read):
    return f"{name}\n" + grid(read)


def skanit_grid(name, read):
    return f"{name}\nPlate 1\n" + grid(read, "Abs")


def envision_grid(name, read):
    return f"{ENVISION}Results for {name}\n" + grid(read)


def plain_grid(name, read):
    return grid(read, name)


TWO_WAVELENGTHS = "Well\tWavelength(s) [nm]\tRaw absorbance\n" + rows("450", FIRST) + rows("620", SECOND)
TWICE, KINETIC = "more than once|several grids|both named", "is kinetic|kinetic series"

# Each file has the reads that it gives and the warning that goes with them, or the cause of its refusal.
FILES = {
    # No channel, label or wavelength is lost
    "gen5, two grids": (GEN5 + each(gen5_grid, ["450", "620"]), BOTH, ""),
    "gen5, a step named like a calculation": (GEN5 + each(gen5_grid, ["Omicron:450", "Delta:450"]), BOTH, ""),
    "gen5, a blanked copy": (GEN5 + each(gen5_grid, ["od:450", "Blank od:450"]), [FIRST], ""),
    "gen5, two columns": (GEN5 + listed("Well\t450\t620", *BOTH), BOTH, ""),
    "gen5, two lists": (GEN5 + gen5_list("450", FIRST) + "Results\n" + gen5_list("620", SECOND), BOTH, ""),
    "gen5, two lines": (GEN5 + across(_450=FIRST, _620=SECOND), BOTH, ""),
    "gen5, a grid and a list": (GEN5 + gen5_grid("450", FIRST) + gen5_list("620", SECOND), BOTH, ""),
    "gen5, a grid and a line": (GEN5 + gen5_grid("450", FIRST) + across(_620=SECOND), BOTH, ""),
    "gen5, a grid and its copy": (GEN5 + gen5_grid("450", FIRST) + "\n" * 300 + gen5_list("450", FIRST), [FIRST], ""),
    "i-control, two grids": (ICONTROL + each(tecan_grid, ["OD", "GFP"]), BOTH, ""),
    "i-control, two lists": (ICONTROL + each(tecan_spots, ["OD", "GFP"]), BOTH, ""),
    "i-control, a grid and a list": (ICONTROL + tecan_grid("OD", FIRST) + tecan_spots("GFP", SECOND), BOTH, ""),
    "spark, two lists": (SPARK + each(spark_list, ["OD", "GFP"]), BOTH, ""),
    "spark, a list and a grid": (SPARK + tecan_grid("OD", FIRST) + spark_list("GFP", SECOND), BOTH, ""),
    "spark, two kinds of list": (SPARK + spark_list("OD", FIRST) + tecan_spots("GFP", SECOND), BOTH, ""),
    "magellan, two labels": ("Well positions\tGFP\tRFP\n" + rows(*BOTH) + MAGELLAN_END, BOTH, ""),
    "magellan, one label named as a result": ("Well positions\tOD600\tGFP\n\t0s\t0s\n" + rows(*BOTH), BOTH, ""),
    "magellan, an unknown column": (listed("Well positions\tRaw data\tGFP", *BOTH), [FIRST], '"GFP" were not read'),
    "magellan, a grid and its copy": (grid(FIRST, "<>") + listed("Well positions\tRaw data", FIRST), [FIRST], ""),
    "bmg, two grids": (BMG + each(bmg_grid, ["Raw Data (450 1)", "Raw Data (620 2)"]), BOTH, ""),
    "bmg, two columns": (BMG + listed("Well\tRaw Data (450 1)\tRaw Data (620 2)", *BOTH), BOTH, ""),
    "bmg, two lists": (BMG + each(gen5_list, ["Raw Data (450)", "Raw Data (620)"]), None, "several tables"),
    "bmg, a grid and a list": (
        BMG + bmg_grid("Raw Data (450)", FIRST) + listed("Well\tRaw Data (620)", SECOND),
        [FIRST],
        "620.* not read",
    ),
    "skanit, two grids": (SKANIT + each(skanit_grid, ["Wavelength: 450 nm", "Wavelength: 620 nm"]), BOTH, ""),
    "skanit, an unknown grid": (SKANIT + skanit_grid("", FIRST) + grid(SECOND, "Signal"), [FIRST], '"Signal" was not'),
    "multiskan, a row for each wavelength": (TWO_WAVELENGTHS, BOTH, ""),
    "envision, two channels": (each(envision_grid, ["channel 1", "channel 2"]), BOTH, ""),
    "envision, two grids under one title": (envision_grid("channel 1", FIRST) + grid(SECOND), None, TWICE),
    "softmax, two wavelengths": (softmax("P", *BOTH), BOTH, ""),
    "softmax, two plates": (each(softmax, ["P", "Q"]), BOTH, ""),
    "plain, targets that look like times": (each(plain_grid, ["16S", "18S"]), BOTH, ""),
    "plain, two grids": (each(plain_grid, ["OD450", "OD620"]), BOTH, ""),
    "plain, a second block with no column numbers": (
        grid(FIRST) + "620\n" + grid(SECOND).partition("\n")[2],
        None,
        "no headings",
    ),
    # Two blocks of one name are not merged
    "gen5, one name for two grids": (GEN5 + each(gen5_grid, ["450", "450"]), None, TWICE),
    "gen5, one name for two lists": (GEN5 + each(gen5_list, ["450", "450"]), None, TWICE),
    "gen5, one name for two lines": (GEN5 + across(_450=FIRST, _450_=SECOND), None, TWICE),
    "gen5, one name for a grid and a list": (GEN5 + gen5_grid("450", FIRST) + gen5_list("450", SECOND), None, TWICE),
    "i-control, one name for two grids": (ICONTROL + each(tecan_grid, ["OD", "OD"]), None, TWICE),
    "i-control, one name for a grid and a list": (
        ICONTROL + tecan_grid("OD", FIRST) + tecan_spots("OD", SECOND),
        [FIRST],
        "not read",
    ),
    "spark, one name for two lists": (SPARK + each(spark_list, ["OD", "OD"]), BOTH, ""),
    "magellan, one name for two columns": ("Well positions\tOD\tOD\n\t0s\t0s\n" + rows(*BOTH), None, "several columns"),
    "magellan, two plates in a list": ("Well positions\tRaw data\n" + rows(FIRST) + rows(SECOND), None, TWICE),
    "bmg, one name for two grids": (BMG + each(bmg_grid, ["Raw Data (450)"] * 2), None, TWICE),
    "bmg, one name for two lists": (BMG + each(gen5_list, ["Raw Data (450)"] * 2), None, TWICE),
    "skanit, one name for two grids": (SKANIT + each(skanit_grid, ["Wavelength: 450 nm"] * 2), None, TWICE),
    "skanit, one name for two lists": (SKANIT + each(gen5_list, ["Abs"] * 2), None, TWICE),
    "envision, one name for two grids": (each(envision_grid, ["channel 1"] * 2), None, TWICE),
    "envision, two plates in a list": (
        "Well\tPlate\tResult\n" + rows("1", FIRST) + rows("2", SECOND) + ENVISION_END,
        None,
        TWICE,
    ),
    "softmax, one name for two plates": (each(softmax, ["P", "P"]), None, TWICE),
    "plain, one name for two grids": (each(plain_grid, ["OD450"] * 2), None, TWICE),
    # A block ends where another table begins
    "gen5, a list and a curve": (GEN5 + gen5_list("450", FIRST) + CURVE, [FIRST], ""),
    "gen5, a title within a list": (GEN5 + gen5_list("450", FIRST).replace("B1", "\nSamples\nB1"), [FIRST], ""),
    "gen5, a grid and a curve": (GEN5 + gen5_grid("450", FIRST) + CURVE, [FIRST], ""),
    "spark, a list and a curve": (SPARK + spark_list("OD", FIRST) + CURVE, [FIRST], "not read"),
    "bmg, a list and a curve": (BMG + gen5_list("Raw Data (450)", FIRST) + CURVE, [FIRST], "not read"),
    "skanit, a list and a curve": (SKANIT + gen5_list("Abs", FIRST) + CURVE, [FIRST], "not read"),
    "envision, a grid and a curve": (envision_grid("channel 1", FIRST) + CURVE, [FIRST], ""),
    "softmax, a plate with no end": (softmax("P", FIRST, end="") + softmax("Q", SECOND), None, "no ~End"),
    "plain, a grid and its statistics": (grid(FIRST, "OD450") + "Mean\t0.12\nSD\t0.01\n", [FIRST], ""),
    # A kinetic read is no end point
    "gen5, kinetic": (GEN5 + "Start Kinetic\n\nTime\tA1\tB1\n0:00:00\t7\t7\n0:01:00\t8\t8\n", None, KINETIC),
    "gen5, kinetic and an end point": (GEN5 + "Start Kinetic\n\n" + gen5_grid("450", FIRST), [FIRST], KINETIC),
    "i-control, kinetic": (ICONTROL + KINETIC_TABLE, None, KINETIC),
    "i-control, kinetic and an end point": (ICONTROL + tecan_grid("OD", FIRST) + KINETIC_TABLE, [FIRST], KINETIC),
    "magellan, times under one heading": ("Well positions\tRaw data\t\n\t0s\t60s\n" + rows(*BOTH), None, KINETIC),
    "magellan, times as headings": (listed("Well positions\t0s\t60s", *BOTH), None, KINETIC),
    "magellan, a grid for each time": ("0s\n" + grid(FIRST, "<>") + "60s\n" + grid(SECOND, "<>"), None, KINETIC),
    "bmg, a grid for each cycle": (
        BMG + each(bmg_grid, ["Cycle 1 (0 min)\nRaw Data", "Cycle 2 (5 min)\nRaw Data"]),
        None,
        KINETIC,
    ),
    "bmg, a sheet for each cycle": (
        book(Cycle_1=BMG + bmg_grid("Raw Data", FIRST), Cycle_2=bmg_grid("Raw Data", SECOND)),
        None,
        KINETIC,
    ),
    "bmg, times under the headings": (
        BMG + listed("Well\tRaw Data\tRaw Data\nTime\t0 h \t0 h 5 min", *BOTH),
        None,
        KINETIC,
    ),
    "bmg, times in the headings": (BMG + listed("Well\tRaw Data 1 - 0 min\tRaw Data 2 - 5 min", *BOTH), None, KINETIC),
    "skanit, a grid for each reading": (SKANIT + each(skanit_grid, ["Reading: 1", "Reading: 2"]), None, KINETIC),
    "skanit, a row for each time": (
        SKANIT + "Well\tAbs\tMeas. time [s]\n" + rows(FIRST, "0") + rows(SECOND, "6"),
        None,
        KINETIC,
    ),
    "envision, a row for each repeat": (
        "Well\tRepeat\tResult\n" + rows("1", FIRST) + rows("2", SECOND) + ENVISION_END,
        None,
        KINETIC,
    ),
    "softmax, kinetic": (softmax("P", *BOTH, kind="Kinetic"), None, "no end-point values"),
    "softmax, kinetic and an end point": (
        softmax("P", FIRST) + softmax("P", *BOTH, kind="Kinetic"),
        [FIRST],
        "left out",
    ),
    "plain, a grid for each time": (each(plain_grid, ["0 min", "5 min"]), None, KINETIC),
    "plain, forty cycles": ("".join(grid(FIRST, f"Cycle {cycle}") for cycle in range(1, 41)), None, KINETIC),
    "plain, two plates and their times": (each(bmg_grid, ["Plate 1, 30 min", "Plate 2, 35 min"]), BOTH, ""),
    # Cases in the shape of public exports
    "softmax-same-plate-name": ((EXPORTS / "softmax-same-plate-name.txt").read_bytes(), None, 'both named "Plate1"'),
    "multiskan-kinetic": ((EXPORTS / "multiskan-kinetic.xlsx").read_bytes(), None, KINETIC),
}
REFUSED = [name for name, (_, reads, _) in FILES.items() if reads is None]


def reads_of(readings):
    """The values by well, for each plate and target. No well may come twice."""
    reads = {}
    for plate, well, target, value, _ in (reading.row() for reading in readings):
        assert well not in reads.setdefault((plate, target), {})
        reads[plate, target][well] = value
    return list(reads.values())


def refusal(name):
    with pytest.raises(PoolkitError) as refused:
        poolkit.read_results(named(FILES[name][0], "export"))
    return str(refused.value)


@pytest.mark.parametrize("name", FILES)
def test_each_read_is_given_apart_or_named_in_a_warning_or_refusal(name):
    content, reads, said = FILES[name]
    if reads is None:
        assert re.search(said, refusal(name).splitlines()[0])
        return
    readings = poolkit.read_results(named(content, "export"))
    assert reads_of(readings) == reads
    assert re.search(said, " ".join(readings.warnings)) if said else not readings.warnings


@pytest.mark.parametrize("name", REFUSED)
def test_each_spec_that_a_refusal_offers_reads_the_file(name):
    for spec in offered(refusal(name)):
        assert len(poolkit.read_results(named(FILES[name][0], "export"), reader=spec)), spec


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_fits_on_one_screen(name):
    assert sum(len(line) // 80 + 1 for line in f"Error: {refusal(name)}".splitlines()) <= 24


@pytest.mark.parametrize("name", ["magellan-two-labels.xlsx", "magellan-first-label-dropped.xlsx"])
def test_a_positive_in_magellans_first_label_is_found(cli, name):
    cli("design --samples 6 --prevalence 0.3 --construction dorfman:size=1 -o run.xlsx")
    assert "Label1" in cli(f"decode run.xlsx {EXPORTS / name} --cutoff 0.5", code=1).stderr
    assert (
        "Positive: S002, for Label1\n" in cli(f"decode run.xlsx {EXPORTS / name} --cutoff 0.5 --target Label1").stdout
    )
