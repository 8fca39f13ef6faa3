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


@pytest.fixture
def long_names(cli):
    sites = ["The long meadow by the old mill, north of the river", "Park"]
    rows = [(f"2025-06-{day}", site, "Culex pipiens", 50, 999, day % 3) for day in (10, 18, 26) for site in sites]
    columns = ["Collection Date", "site", "species", "size", "pools", "positive"]
    pd.DataFrame(rows, columns=columns).to_csv("pools.csv", index=False)
    return 'prevalence pools.csv --by "Collection Date:week" --by site --by species --confidence 90%'


def test_the_printed_tables_fit_80_columns_and_keep_every_label_and_rate(cli, long_names):
    line = f"{long_names} --cluster site --regress site --compare 2025-W24 2025-W26"
    text = cli(line).stdout
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("north") == 3 + 1 + 1
    assert text.count(f"{1 - (998 / 999) ** (1 / 50):.8f}") == 2 + 2
    assert "exact one-sided 90 % upper limit" in text
    assert "firth" in cli("prevalence pools.csv --per 1000").stdout


def test_files_for_people_have_words_and_the_csv_keeps_its_columns(cli, long_names):
    cli(f"{long_names} --per 1000 --regress site -o rates.xlsx --plot rates.svg")
    book = openpyxl.load_workbook("rates.xlsx")
    headings = [cell.value for cell in book["Rates"][1]]
    assert headings[:4] == ["Week of Collection Date", "Site", "Species", "Pools"]
    assert {"Rate per 1,000", "Upper 90 % limit", "Minimum infection rate"} <= set(headings)
    assert [cell.value for cell in book["Rate ratios"]["B"]] == ["Rate ratio", pytest.approx(1)]
    texts = texts_of(Path("rates.svg").read_bytes())
    title = "Rate of positives by week of Collection Date, site and species"
    assert {title, "Week of Collection Date", "Rate per 1,000 individuals"} <= set(texts)

    cli(f"{long_names} --cluster site --regress site -o rates.csv")
    ours = "pools,positive_pools,individuals,estimate,firth,low,high,mir,note,no_result"
    assert Path("rates.csv").read_text("utf-8").splitlines()[0] == f"Collection Date:week,site,species,{ours}"


def test_the_plan_for_a_herd_says_how_many_of_how_many(cli):
    text = cli("prevalence --detect 2% --population 100 --size 10").stdout
    assert "Test 78 of the 100 individuals, drawn at random and in 8 pools of up to 10" in text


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
        ("pools.csv -o rates.csv --cluster trap", 1, 'no column is headed "trap"'),
        ("pools.csv -o rates.csv --regress week --noise dropout", 1, "Give --noise none"),
        ("pools.csv --confidence 95", 1, "such as 0.9 or 90%"),
        ("--prevalence 0.1 --precision 0.01 --population 100", 1, "--population goes with --detect"),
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
