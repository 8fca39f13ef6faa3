"""`poolkit demo`."""

import re
import shutil
from pathlib import Path

import pytest

import poolkit
from lab_days import calls_in, released
from poolkit.core.text.quoting import shell_word


def test_the_demo_finds_what_it_planted_and_leaves_a_lab_to_go_on_with(cli):
    text = cli('demo "my demo"').stdout
    planted = re.findall(r"(?:samples,|simulated:) (.*) are positive", text)
    assert re.findall(r"Positive: (.*)", text) == planted
    assert len(planted) == 2
    written = {"samples.csv", "run.xlsx", "results.csv", "calls.xlsx", "report.html", "lab"}
    assert {file.name for file in Path("my demo").iterdir()} == written

    lab = poolkit.open_lab("my demo/lab")
    lab.results(re.search(r"drop (.*) on Wednesday's batch", text)[1])
    found = {sample for sample, call in calls_in(released(lab)).items() if call == "positive"}
    assert found - {"WED-119"} == {"MON-041", "MON-166", "MON-302", "TUE-077", "TUE-250"}
    assert lab.sample("WED-119")["call"] != "negative"

    shutil.move("my demo/lab", "played")
    shutil.copytree("played/made-up", "my demo/lab/made-up", ignore=shutil.ignore_patterns("*-calls.csv"))
    poolkit.open_lab("my demo/lab").new("played/made-up/qpcr.toml")
    *commands, _ = re.findall(r"(?m)^  poolkit (.*)", text)
    again = "".join(cli(command).stdout for command in commands)
    assert re.findall(r"Positive: (.*)", again) == planted


def test_the_demo_never_writes_over_a_lab_folder(cli):
    Path("poolkit-demo/lab").mkdir(parents=True)
    Path("poolkit-demo/run.xlsx").touch()
    assert "already exists" in cli("demo", code=1).stderr
    assert len(list(Path("poolkit-demo").iterdir())) == 2
    assert "lab-2" in cli("demo --force").stdout.splitlines()[-1]
    assert list(Path("poolkit-demo/lab").iterdir()) == []


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("ggt:eta1=1,eta2=3", "ggt:eta1=1,eta2=3"),
        (r"C:\R&D\a b.csv", r'"C:\R&D\a b.csv"'),
        ("@list.csv", '"@list.csv"'),
        ("US$prices a.csv", 'U"S$"p"rices a.csv"'),
    ],
)
def test_a_word_is_quoted_where_a_shell_would_change_it(word, typed):
    """windows/test_zip.py pastes such words into the shells themselves."""
    assert shell_word(word) == typed
