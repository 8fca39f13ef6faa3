"""Exit codes, messages and care for files."""

import os
import subprocess
import sys
from contextlib import suppress

import click
import pytest
from openpyxl import load_workbook

import poolkit
from helpers import clean_results, results_csv
from poolkit.cli import main, terminal


@pytest.fixture
def good(cli, tmp_path):
    cli("design --samples 20 --positives 1 -o run.xlsx")
    text = results_csv(clean_results(poolkit.read_workbook("run.xlsx").design, ["S003"]))
    (tmp_path / "r.csv").write_text(text, encoding="utf-8")
    return text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("P99,positive", 'r.csv, row 8: the run has no pool "P99"'),
        ("P01,inconclusive", "r.csv, row 8: pool P01 has two different results"),
        ("PC,intermediate", 'r.csv, row 8: "intermediate" for POS CTRL is not an outcome of this model'),
        ("NC,posotive", '"posotive" for NEG CTRL is not an outcome'),
    ],
)
def test_a_bad_result_exits_1_and_writes_nothing(cli, good, tmp_path, line, message):
    (tmp_path / "r.csv").write_text(good + line, encoding="utf-8")
    assert message in cli("decode run.xlsx r.csv -o calls.csv", code=1).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.csv", "run.xlsx"]


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("decode run.xlsx missing.csv", 1, "missing.csv: it cannot be read"),
        ("decode run.xlsx wells.csv", 1, "wells.csv, row 3: well H12 has a result, but the run has no pool"),
        ("decode run.xlsx r.csv -o calls.pdf", 1, "ends in .csv, .json, .xlsx or .html"),
        ("decode run.xlsx r.csv -o nowhere/calls.csv", 1, "there is no folder"),
        ("decode run.xlsx r.csv --prevalence 2", 1, "such as 0.02 or 2%"),
        ("decode run.xlsx r.csv --prevalence nan", 1, "a share between 0 and 1"),
        ("decode run.xlsx r.csv --model nope", 1, 'no model plugin "nope"'),
        ("decode run.xlsx r.csv --model ggt:eta=1", 1, 'no parameter "eta"; it takes eta1 and eta2'),
        ("decode run.xlsx r.csv --noise dropout:u=x", 1, 'u must be a number, not "x"'),
        ("decode run.xlsx r.csv --target N1", 1, 'no target "N1"'),
        ("decode run.xlsx r.csv --cutoff x", 2, "--cutoff must be a number"),
        ("design --samples 0 -o x.xlsx", 1, "--samples must be"),
        ("design --samples 9 --positives 10 -o x.xlsx", 1, "--positives 9 is the most possible"),
        ("design --samples 9 --positives 0 -o x.xlsx", 1, "--positives must be"),
        ("design --samples 9 --plate 100 -o x.xlsx", 1, "--plate must be 6, 12"),
        ("design --samples 9 -o x.csv", 1, "must end in .xlsx"),
        ("design -o x.xlsx", 2, "Give one of"),
        ("design --samples 9 --positives 1 --prevalence 0.1 -o x.xlsx", 2, "not both"),
        ("export run.xlsx --format nope -o x", 1, "Installed: matrix"),
        ("bounds --samples 2 --positives 2", 1, "--samples must be"),
        ("prevalence --size 5 --pools 3 --positive 4", 1, "from 0 to 3"),
        ("--plugin missing.py plugins", 1, "no such Python file"),
    ],
)
def test_bad_requests_get_a_message_and_their_exit_code(cli, good, tmp_path, line, code, message):
    (tmp_path / "wells.csv").write_text("well,result\nA1,negative\nH12,positive\n", encoding="utf-8")
    assert message in cli(line, code).stderr


@pytest.mark.parametrize(
    "line",
    [
        "design --samples 9 -o taken.xlsx",
        "decode run.xlsx r.csv -o taken.xlsx",
        "export run.xlsx --format matrix -o taken.xlsx",
        "read r.csv -o taken.xlsx",
        "simulate run.xlsx -o taken.xlsx",
    ],
)
def test_no_file_is_overwritten_without_force(cli, good, tmp_path, line):
    (taken := tmp_path / "taken.xlsx").write_text("mine", encoding="utf-8")
    assert "--force" in cli(line, code=1).stderr
    assert taken.read_text("utf-8") == "mine"
    cli(line + " --force")
    assert taken.read_bytes() != b"mine"


def test_not_even_force_overwrites_an_input(cli, good):
    assert "also an input" in cli("decode run.xlsx r.csv -o ./run.xlsx --force", code=1).stderr


def test_a_write_that_fails_leaves_the_old_file_and_no_other(cli, good, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "calls.csv").write_text("mine", encoding="utf-8")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in cli("decode run.xlsx r.csv -o calls.csv --force", code=1).stderr
    assert (sorted(path.name for path in tmp_path.iterdir()), (tmp_path / "calls.csv").read_text("utf-8")) == (
        ["calls.csv", "r.csv", "run.xlsx"],
        "mine",
    )


def test_the_blank_sheets_work_once_filled_in(cli):
    cli("templates .")
    samples, results = load_workbook("samples.xlsx"), load_workbook("results.xlsx")
    samples.active.append(["007"])
    samples.active.append(["008"])
    results.active["B3"], results.active["B4"] = "negative", "positive"
    samples.save("samples.xlsx")
    results.save("results.xlsx")
    cli("design samples.xlsx --positives 1 -o run.xlsx")
    assert "Positive: 008" in cli("decode run.xlsx results.xlsx").stdout


def commands(group=main, path=""):
    yield path
    for name, command in group.commands.items():
        yield from commands(command, name) if isinstance(command, click.Group) else [f"{path} {name}"]


@pytest.mark.parametrize("command", list(commands()))
def test_every_help_has_an_example(cli, command):
    assert f"Example:\n    poolkit {command.strip()}" in cli(f"{command} --help").stdout


def test_help_loads_no_heavy_library():
    log = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "poolkit", "--help"], capture_output=True, encoding="utf-8"
    ).stderr
    assert "click" in log
    assert not [name for name in ("numpy", "pandas", "scipy", "numba", "openpyxl", "rich", "flask") if name in log]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_long_work_shows_a_progress_bar_on_a_terminal_only(tmp_path):
    script = "from poolkit.cli import main, terminal; terminal._QUIET_SECONDS = 0; main()"
    command = [sys.executable, "-c", script, "simulate", "--samples=20", "--positives=1", "--runs=20"]
    ours, theirs = os.openpty()
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(theirs)
        # A terminal holds little, and the command would wait for ever once it is full. Linux ends one with an error.
        with suppress(OSError):
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert run.returncode == 0
    assert b"Simulating" in shown
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""


@pytest.mark.parametrize(("width", "parts"), [(51, 4), (80, 2), (130, 1)])
def test_a_table_that_is_wider_than_the_terminal_comes_in_parts_with_whole_figures(width, parts, monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_screen_width", lambda: width)
    figures = [f"{number}.25 %" for number in range(90, 100)]
    terminal.say_table(["design", *"abcdefghij"], [["hierarchical pools of 16, then 4", *figures]])
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= width
    assert [shown.count(figure) for figure in figures] == [1] * 10
    assert shown.count("hierarchical") == parts
