"""`poolkit prevalence` on a table of pools, and the files that it writes."""

import base64
import csv
import json
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from defusedxml import ElementTree

import poolkit

SITES = ["$\\oops{$", "<b>x</b>", "=1+1", "007"]


@pytest.fixture
def pools(cli):
    rows = [(week, site, 10, 20, 4 if site == "007" else 0) for week in (10, 2) for site in SITES]
    pd.DataFrame(rows, columns=["week", "[/site]", "size", "pools", "positive"]).to_csv("pools.csv", index=False)
    return "prevalence pools.csv --by week --by [/site] --per 1000"


def texts_of(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_labels_stay_text_in_every_output(cli, pools):
    assert "[/site]" in cli(pools).stdout
    cli(f"{pools} -o rates.csv")
    rows = list(csv.DictReader(Path("rates.csv").read_text("utf-8").splitlines()))
    assert [row["week"] for row in rows] == ["2"] * 4 + ["10"] * 4
    assert {row["[/site]"] for row in rows} == {*SITES, "'=1+1"} - {"=1+1"}
    assert float(rows[0]["estimate"]) == pytest.approx(1000 * (1 - 0.8**0.1))

    cli(f"{pools} -o rates.xlsx --compare 007 =1+1")
    book = openpyxl.load_workbook("rates.xlsx")
    assert {(cell.value, cell.data_type) for cell in book["Rates"]["B"][1:]} == {(site, "s") for site in SITES}
    assert book["Comparison"]["F2"].value == pytest.approx(1000 * (1 - 0.8**0.1))

    cli(f"{pools} -o rates.html --compare '<b>x</b>' 007")
    page = Path("rates.html").read_text("utf-8")
    assert "<b>" not in page and "&lt;b&gt;x&lt;/b&gt; minus 007" in page
    assert set(SITES[:3]) <= set(texts_of(base64.b64decode(re.search('base64,([^"]+)', page)[1])))


def test_json_has_null_for_a_figure_that_there_is_not(cli):
    Path("pools.csv").write_text("site,size,ct\na,5,36\nb,5,\n", encoding="utf-8")
    Path("lab.toml").write_text('scale = "ct"\ncutoff = 35', encoding="utf-8")
    found = json.loads(cli("prevalence pools.csv --by site --assay lab.toml --json -o rates.json").stdout)
    assert [row["estimate"] for row in found["rates"]] == [0, None]
    assert found == json.loads(Path("rates.json").read_text("utf-8"))
    assert "Ct below 40 (the default cut-off)" in cli("prevalence pools.csv").stdout


def test_a_plot_of_many_groups_keeps_those_with_positives_and_says_so(tmp_path):
    table = pd.DataFrame({"herd": [f"H{n}" for n in range(90)], "size": 10, "result": [0] * 89 + [1]})
    notes = poolkit.write_rates(poolkit.estimate_rates(table, by="herd"), tmp_path / "herds.svg")
    assert notes == ["The plot shows the 80 groups with the most positive pools, of 90."]
    assert {"H89", *notes} <= set(texts_of((tmp_path / "herds.svg").read_bytes()))


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("pools.csv -o pools.csv --force", 1, "is also an input"),
        ("pools.csv -o rates.csv --plot rates.gif", 1, ".png, .svg or .pdf"),
        ("pools.csv -o rates.csv --by week --compare 2 3", 1, 'no group "3"'),
        ("pools.csv --compare 2 10", 1, "Give --by"),
        ("pools.csv --target N1", 2, "--target does not go with a table"),
        ("--size 5 --pools 3 --positive 1 --by week", 2, "--by does not go with"),
        ("--precision 0.01", 1, "Give a likely --prevalence"),
        ("pools.csv --detect 0.01", 2, "take no file"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(cli, pools, line, code, message):
    assert message in cli(f"prevalence {line}", code).output
    assert [path.name for path in Path().iterdir()] == ["pools.csv"]


def test_a_run_workbook_is_not_taken_for_a_table(cli, run):
    assert "is a run workbook" in cli("prevalence run.xlsx --by week", 1).output
    assert "Results" in cli("prevalence run.xlsx", 1).output
