"""What the commands and the page say of a sample list, and what they take as it is typed."""

import base64
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import poolkit
from poolkit.web.server import create_app

TIE = "Sample ID,Specimen ID,Well\n" + "".join(f"S{n},X{n},B{n}\n" for n in range(1, 13))


def test_design_says_which_column_is_the_id_and_who_chose_the_wells(cli):
    Path("tie.csv").write_text(TIE, encoding="utf-8")
    assert "--id-column" in cli("design tie.csv -o a.xlsx", code=1).stderr
    shown = cli("design tie.csv --id-column 'Specimen ID' --positives 1 -o a.xlsx").stdout
    assert 'Sample ids:   From column "Specimen ID" of tie.csv' in shown
    assert 'Sample wells: From column "Well"' in shown
    given = json.loads(cli("design tie.csv --id-column 1 --positives 1 -o b.xlsx --json").stdout)
    counted = json.loads(cli("design --samples 12 --positives 1 -o c.xlsx --json").stdout)
    assert (given["id_column"], given["wells_assigned"]) == ("Sample ID", False)
    assert (counted["id_column"], counted["wells_assigned"]) == (None, True)
    assert 'no column "Tube"' in cli("design tie.csv --id-column Tube -o d.xlsx", code=1).stderr
    cli("design --samples 12 --id-column 1 -o d.xlsx", code=2)


@pytest.mark.usefixtures("brief_plans")
def test_plan_warns_of_the_list_and_hands_on_the_id_column(cli):
    Path("tie.csv").write_text(TIE + "Total: 12", encoding="utf-8")
    answer = cli("plan tie.csv --id-column 'Specimen ID' --positives 1 --json")
    assert "footer" in answer.stderr
    cli(json.loads(answer.stdout)["command"].removeprefix("poolkit "))
    assert poolkit.read_workbook("run.xlsx").design.samples[0] == "X1"


@pytest.mark.usefixtures("brief_plans")
def test_the_page_asks_for_the_id_column_beside_its_field():
    client = create_app([]).test_client()
    upload = {"name": "tie.csv", "data": base64.b64encode(f"{TIE}Total: 12".encode()).decode()}
    fields = {"samples": upload, "positives": "1"}
    assert client.post("/_page/plan", json=fields).json["field"] == "id_column"
    fields["id_column"] = "Specimen ID"
    assert "footer" in client.post("/_page/plan", json=fields).json["warnings"][0]
    assert '"Specimen ID"' in dict(client.post("/_page/design", json=fields).json["view"]["facts"])["Sample ids"]


@pytest.mark.parametrize(("typed", "share"), [("2%", 0.02), ("2 %", 0.02), ("0,02", 0.02), ("0,7%", 0.007)])
def test_prevalence_may_be_a_percentage_or_have_a_decimal_comma(cli, typed, share):
    cli(f"design --samples 12 --prevalence '{typed}' --construction dorfman:size=4 -o run.xlsx")
    assert poolkit.read_workbook("run.xlsx").design.prevalence == share


def test_a_prevalence_that_is_no_number_is_bad_usage(cli):
    assert "0.02 or 2%" in cli("plan --samples 12 --prevalence low", code=2).stderr


@pytest.mark.parametrize(
    "table",
    [
        "positives,no,yes,Notes\n0,0.9,0.1,2025\n1,0.2,0.8,",
        "Bemerkung;positives;no;yes\nleer;0;90 %;10 %\nn = 40;1+;20 %;80 %",
    ],
)
def test_a_calibration_table_may_have_a_column_of_notes(cli, table):
    Path("t.csv").write_text(table, encoding="utf-8")
    design = poolkit.make_design(6, prevalence=0.1, construction="dorfman:size=3", model="table:file=t.csv")
    assert design.model == "table:rows=no/yes|0.9/0.1|0.2/0.8"


@pytest.mark.slow
def test_redirected_output_is_utf8_whatever_the_locale(tmp_path):
    (tmp_path / "r.csv").write_text("well,target,ct\nA1,Łódź-β,30", "utf-8")
    legacy = os.environ | {"LC_ALL": "C", "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "poolkit", "read", tmp_path / "r.csv"]
    assert "Łódź-β".encode() in subprocess.run(command, env=legacy, capture_output=True, check=True).stdout
