"""`poolkit calibrate` and its two files."""

import io
import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import poolkit
from helpers import ROOT


@pytest.fixture
def past(cli):
    Path("past.csv").write_text("ct\n" + "\n".join(str(15 + index / 5) for index in range(100)), encoding="utf-8")


def test_design_keeps_to_the_assay_file(cli, past):
    found = json.loads(cli("calibrate past.csv -o assay.toml --cutoff 37 --min-sensitivity 96% --json").stdout)
    text = Path("assay.toml").read_text("utf-8")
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
        Path(name).write_text("mine", encoding="utf-8")
    assert message in cli(f"calibrate past.csv {flags}", code=1).stderr
    assert {path.name for path in Path().iterdir()} == {"past.csv", "old.html", "old.toml"}
    assert Path("old.html").read_text("utf-8") == Path("old.toml").read_text("utf-8") == "mine"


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


def test_the_headline_says_what_the_interval_supports_and_that_a_limit_without_pairs_is_a_forecast(cli, past):
    first, second = cli("calibrate past.csv").stdout.splitlines()[:2]
    assert first.startswith("The 95 % interval supports pools of up to ")
    assert "It is a forecast: without pairs" in second


def panel(strong, weak, control):
    """Pools of 4 of two targets. The second is read 8 cycles later, and the control is weaker than both."""
    starts = {strong: 15, weak: 23, control: 30}
    rows = [(name, start + step / 8, 4, start + step / 8 + 2) for name, start in starts.items() for step in range(60)]
    pd.DataFrame(rows, columns=["target", "ct", "pool_size", "pool_ct"]).to_csv("panel.csv", index=False)


@pytest.mark.parametrize("names", [("N1", "Flu A/B.1"), ('a"]\\ #', "<i>β\U0001f9a0 'x' [2]")])
def test_an_assay_file_of_several_targets_is_read_back_by_design_and_decode(cli, names):
    strong, weak = names
    panel(strong, weak, "RNase P")
    command = 'calibrate panel.csv --control-target "rnase p" -o assay.toml --report v.html --json'
    found = json.loads(cli(command).stdout)
    models = {name: each["model"] for name, each in found["targets"].items()}
    assert models[strong] != models[weak]
    assert tomllib.loads(Path("assay.toml").read_text("utf-8")) == {
        "model": models[weak],
        "max_pool_size": 4,
        "target": [strong, weak],
        "control_target": "RNase P",
        "rule": "each",
        "targets": {name: {"model": models[name]} for name in names},
    }
    page = Path("v.html").read_text("utf-8")
    assert (page.count("<svg"), page.count('class="pair"'), "<i>" in page) == (6, 120, False)

    cli("design --samples 16 --prevalence 1% --construction dorfman --assay assay.toml -o run.xlsx")
    design = poolkit.read_workbook("run.xlsx").design
    assert design.to_frame().sum().max() == 4
    assert {name: design.routine.for_target(name).options["model"] for name in names} == models
    cts = {strong: "Undetermined", weak: "Undetermined", "RNase P": 25}
    rows = [(pool, name, ct) for pool in design.pools for name, ct in cts.items()]
    pd.DataFrame(rows, columns=["pool", "target", "ct"]).to_csv("results.csv", index=False)
    cli("decode run.xlsx results.csv -o calls.csv")
    assert set(pd.read_csv("calls.csv")["call"]) == {"negative"}


def test_the_terminal_shows_the_strictest_target_and_then_each(cli):
    panel("N1", "N2", "RP")
    assert '--control-target "RP"' in cli("calibrate panel.csv", code=1).stderr
    shown = cli("calibrate panel.csv --control-target RP").stdout
    assert "The pool limit is 4, set by N2" in shown
    assert [line for line in shown.splitlines() if line.startswith("Target")] == ["Target N1", "Target N2"]
    assert shown.count("positive agreement 60 of 60") == 2


def test_one_target_of_several_is_named_in_the_assay_file(cli):
    panel("N1", "N2", "RP")
    cli("calibrate panel.csv --target N1 -o assay.toml")
    written = tomllib.loads(Path("assay.toml").read_text("utf-8"))
    assert (written.keys(), written["target"]) == ({"model", "max_pool_size", "target"}, ["N1"])
