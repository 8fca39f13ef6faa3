"""The day on which an export was run."""

import datetime
import time

import openpyxl
import pytest

from helpers import ROOT, named, shared
from poolkit.inputs.export_dates import export_date
from poolkit.tables.documents import open_document


@pytest.fixture(autouse=True)
def zone(monkeypatch):
    """Set the computer's time zone. It starts in New York's winter."""
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be set")

    def move(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    move("EST5")
    yield move
    monkeypatch.undo()
    time.tzset()


def day_of(source):
    day = export_date(open_document(named(source) if isinstance(source, str) else source))
    return day and day.isoformat()


@pytest.mark.parametrize(
    "header",
    [
        "* Experiment Run End Time = 2025-03-14 01:44:54 PM EDT",
        "Run Started,03/13/2025 23:17:44\nRun Ended,03/14/2025 00:16:01",
        "Date:\t\t\t14.03.2025",
        "Test name: ELISA,Date: 3/14/2025,Time: 3:29:50 PM",
        "Date of measurement: 2025-03-14/Time of measurement: 09:43:07",
        "Run date,Friday, March 14, 2025",
        "Run Date\t14-Mar-2025 09:00",
        "Start Time\tFri Mar 14 10:00:00 CET 2025",
        "Datum;Freitag, 14. März 2025",
        "Date de mesure : 14 mars 2025",
        "Fecha;14 de marzo de 2025",
        "Data da leitura;14/03/2025",
        "Plate,Measurement date\n1,13/3/2025 9:00:00 AM\n2,14/3/2025 9:00:00 AM",
        "Run End Time,2025-03-14\nExported On,2025-04-20\nKit expiry date,2027-01-01",
        "Date Created,2019-01-01\nExported On,2025-03-14",
        "Date,2025-03-10\nExported On,2025-03-14",
        "x\n" * 400 + "End Time,2025-03-14",
        "<rdml><dateMade>2019-01-01</dateMade><run><runDate>2025-03-14T09:24:39.265</runDate></run></rdml>",
    ],
    ids=lambda header: header[-40:],
)
def test_the_day_of_the_run_is_found(header):
    assert day_of(header) == "2025-03-14"


@pytest.mark.parametrize(
    "header",
    [
        *(
            f"{label},2020-01-20"
            for label in (
                *("Calibration Background performed on", "Calibration date", "Date calibrated", "Expiry Date"),
                *("Date of birth", "Date collected", "Collection Date", "Date Created", "Date received"),
                *("Date Last Saved", "Date de naissance", "Datum der Entnahme", "Fecha de caducidad"),
                *(
                    "Calibration,Date",
                    "Last calibration\nOperator,Kim\nDate",
                    "Kit lot,123\nDate",
                    "Sampling\nEnd time",
                ),
            )
        ),
        "Sample,Date,Ct\nP01,2020-01-20,31.2",
        "Run End Time,Not Started\nCalibrated,2020-01-20",
        "Run End Time,,Expiry,2020-01-20",
        "Start Time,10:12:14",
        "Date,31.02.2020",
        "Read time,43850",
        "<rdml><dateMade>2020-01-20T10:00:00</dateMade></rdml>",
    ],
)
def test_no_other_date_counts(header):
    assert day_of(header) is None


@pytest.mark.parametrize(("text", "day"), [("3/4/2025", "04-03"), ("4/3/2025", "04-03"), ("25/06/24", "06-24")])
def test_an_ambiguous_date_has_its_later_meaning(text, day):
    assert day_of(f"Date\t{text}") == f"2025-{day}"


@pytest.mark.parametrize("stamp", ["03/13/2025 21:00:00 UTC", "2025-03-13T16:00:00-05:00", "2025-03-13 04:00 PM EST"])
def test_a_morning_in_auckland_is_not_the_day_before(zone, stamp):
    assert day_of(f"Run Ended\t{stamp}") == "2025-03-13"
    zone("NZDT-13")
    assert day_of(f"Run Ended\t{stamp}") == "2025-03-14"


def test_a_spreadsheets_date_cell_is_not_ambiguous(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date:", None, datetime.datetime(2025, 3, 4, 9, 30)])
    book.save(tmp_path / "export.xlsx")
    assert day_of(tmp_path / "export.xlsx") == "2025-03-04"


def test_of_the_made_up_exports_only_those_with_a_labelled_date_have_one():
    files = [path for path in (ROOT / "tests/cases/exports").iterdir() if ".expected" not in path.name]
    assert {path.name: day for path in files if (day := day_of(path))} == {
        "envision-platemap-dashes.csv": "2024-02-01",
        "magellan-first-label-dropped.xlsx": "2025-01-02",
        "magellan-two-labels.xlsx": "2025-01-02",
        "spark-list.csv": "2024-02-01",
    }


def test_real_exports():
    folder = shared("data/exports")
    files = [path for path in folder.glob("*/*") if ".expected" not in path.name and path.parent.name != "licences"]
    assert {path.stem: day for path in files if (day := day_of(path))} == {
        "qs6_presence_absence_ipc": "2010-10-01",
        "qs6_standard_curve": "2020-03-11",
        "qs7_ddct_trailer": "2010-10-20",
        "qs7_standard_curve": "2010-10-21",
        "qs7pro_diomni_duplex": "2026-02-13",
        "viia7_ddct": "2001-12-31",
        "abs_384_sparse": "2016-03-03",
        "abs_96": "2021-05-14",
        "end_point_results": "2017-05-19",
        "abs450_overflow": "2024-11-04",
        "layout_and_calculated": "2022-10-10",
        "three_reads": "2024-12-06",
        "stepone_v1_0": "2006-11-10",
        "icontrol_grid": "2022-01-01",
        "icontrol_partial_labels": "2014-09-01",
        "magellan_list": "2021-07-06",
    }
