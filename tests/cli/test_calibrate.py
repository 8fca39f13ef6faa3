"""`poolkit calibrate` and its two files."""

import io
import json
import tomllib
from pathlib import Path

import pytest

import poolkit
from helpers import ROOT


@pytest.fixture
def past(cli):
    Path("past.csv").write_text("ct\n" + "\n".join(str(15 + index / 5) for index in range(100)))


def test_design_keeps_to_the_assay_file(cli, past):
    found = json.loads(cli("calibrate past.csv -o assay.toml --cutoff 37 --min-sensitivity 96% --json").stdout)
    text = Path("assay.toml").read_text()
    assert tomllib.loads(text) == {"model": found["model"], "max_pool_size": found["max_pool_size"], "cutoff": 37}
    assert "# Assumed: With no pairs" in text
    assert (found["min_sensitivity"], found["kept"]["8"].keys()) == (0.96, {"value", "low", "high"})
    cli("design --samples 48 --prevalence 1% --construction dorfman --assay assay.toml -o run.xlsx")
    design = poolkit.read_workbook("run.xlsx").design
    assert 1 < design.to_frame().sum().max() <= found["max_pool_size"] < 10
    assert "lod=37" in design.model


def test_a_report_without_pairs_says_so(cli, past):
    cli("calibrate past.csv --report validation.html")
    page = Path("validation.html").read_text("utf-8")
    assert page.count("<svg") == 2
    assert "There are no pairs" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o assay.toml --report old.html", "old.html already exists"),
        ("-o old.toml --report new.html", "old.toml already exists"),
        ("-o assay.toml --report nowhere/new.html", "there is no folder"),
        ("-o assay.toml --report new.pdf", "must end in .html"),
        ("-o past.csv --force", "must end in .toml"),
        ("-o assay.toml --min-sensitivity 95", "--min-sensitivity must be a share between 0 and 1"),
        ("-o assay.toml --cutoff nan", "--cutoff must be a number"),
        ("-o assay.toml --cutoff 15.5", "too few positives to fit anything: 3"),
    ],
)
def test_a_refusal_writes_nothing(cli, past, flags, message):
    for name in ("old.html", "old.toml"):
        Path(name).write_text("mine")
    assert message in cli(f"calibrate past.csv {flags}", code=1).stderr
    assert {path.name for path in Path().iterdir()} == {"past.csv", "old.html", "old.toml"}
    assert Path("old.html").read_text() == Path("old.toml").read_text() == "mine"


def test_both_files_hold_the_figures_and_keep_a_files_name_as_text():
    source = io.BytesIO((ROOT / "examples/calibrate/simulated_past.csv").read_bytes())
    source.name = "<b>\nvolume = 1\n.csv"
    found = poolkit.calibrate(source)
    page, assay = io.BytesIO(), io.BytesIO()
    poolkit.write_report(found, page, format="html")
    poolkit.write_report(found, assay, format="toml")
    text = page.getvalue().decode()
    assert tomllib.loads(assay.getvalue().decode()).keys() == {"model", "max_pool_size"}
    assert "&lt;b&gt;\nvolume" in text
    assert "<b>\nvolume" not in text
    assert (text.count('class="pair"'), text.count('class="missed"')) == (27, 3)
    for expected in ("27 of 30: 90.0 % (74.4 to 96.5)", "20 of 20", "37 to under 40", "not a certified diagnostic"):
        assert expected in text
