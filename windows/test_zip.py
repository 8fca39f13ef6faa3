"""The portable zip, as a lab would use it."""

import json
import re
import shutil
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import poolkit
from helpers import ROOT, SHARED, named
from lab_days import BVD, calls_in, export, ids
from poolkit.core.text.quoting import shell_word
from web.conftest import watched_page
from web.test_desk_days import Technician
from wine import open_folder, windows_path

HOLD = """
import _winapi, sys
sharing = int(sys.argv[1])
held = [_winapi.CreateFile(file, 0xC0000000, sharing, 0, 3, 0, 0) for file in sys.argv[2:]]
print("held", flush=True)
sys.stdin.read()
"""
AS_EXCEL, ALONE = 1, 0
"""Whether other programs may read a file that is held for writing."""


def script(here, *lines):
    """A .cmd file, which cmd reads in the console's code page."""
    (here / "typed.cmd").write_text("\n".join(["@echo off", *lines, ""]), encoding="cp437", newline="\r\n")
    return "cmd", "/c", "typed.cmd"


def double_click(program):
    return "cmd", "/c", "call", windows_path(program / "Start poolkit.cmd")


def next_opened(wine, known):
    """The next address that reaches the browser."""
    for _ in range(1200):
        if len(found := wine.opened.read_text("utf-8").splitlines() if wine.opened.exists() else []) > len(known):
            known.append(found[len(known)])
            return known[-1]
        time.sleep(0.1)
    raise AssertionError("no page was opened")


@pytest.fixture
def opened(wine):
    wine.opened.unlink(missing_ok=True)
    return []


@pytest.fixture
def held(wine, program, here):
    @contextmanager
    def hold(sharing, *files):
        command = program / "python/python.exe", "-c", HOLD, sharing, *map(windows_path, files)
        with wine.running(*command, cwd=here) as process:
            assert process.stdout.readline() == "held\n"
            yield

    return hold


def test_the_program_folder_is_read_only(wine, program, here):
    attempt = f"open({windows_path(program / 'python/Lib/new.py')!r}, 'w')"
    assert "PermissionError" in wine.run(program / "python/python.exe", "-c", attempt, cwd=here, code=1)


def test_the_demo_and_its_commands_pasted_into_cmd(wine, program, here):
    poolkit_exe = program / "bin/poolkit.exe"
    text = wine.run(poolkit_exe, "demo", "Übung & Co", cwd=here)
    assert "2 positive, 0 retest, 94 negative" in text
    assert "Positive: MON-041, MON-166 and MON-302" in text
    assert "µL" in text
    lab = here / "Übung & Co/lab"
    for record in (path for path in lab.iterdir() if path.name != "made-up"):
        shutil.rmtree(record) if record.is_dir() else record.unlink()
    (lab / "made-up/Monday-calls.csv").unlink()
    wine.run(poolkit_exe, "lab", "new", windows_path(lab), "--assay", windows_path(lab / "made-up/qpcr.toml"), cwd=here)
    commands = [line for line in re.findall(r"(?m)^  (poolkit .*)", text) if " serve " not in line]
    assert len(commands) == 6
    again = wine.run(*script(here, f"set PATH={windows_path(program / 'bin')};%PATH%", *commands), cwd=here)
    assert "Error" not in again
    assert all(each in again for each in re.findall(r"(?m)^(?:Final|Retests):.*", text))


def test_any_word_that_we_print_reaches_a_program_whole(wine, program, here):
    """PowerShell is the one for Linux, as Wine has none."""
    words = [r"C:\Labor Müller\a.csv", "a&b", "<20=negative", "table:rows=a/b|1/0", "ggt:eta1=1,eta2=3", "8,12", "@x"]
    words += ["list:value=#3", "a;b", "(a)", "it's", "a^b", "5%", r"C:\US$prices\a b.csv", r"D:\share$\a.csv"]
    (here / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))", encoding="utf-8")
    typed = " ".join(map(shell_word, words))
    python = f'"{windows_path(program / "python/python.exe")}"'
    assert json.loads(wine.run(*script(here, f"{python} echo.py {typed.replace('%', '%%')}"), cwd=here)) == words
    for shell in (["pwsh", "-NoProfile", "-Command"], ["bash", "-c"]):
        shown = subprocess.check_output([*shell, f"{sys.executable} echo.py {typed}"], cwd=here)
        assert json.loads(shown) == words, shell


def test_the_terminal_has_poolkit(wine, program, here):
    terminal = "cmd", "/c", "call", windows_path(program / "Terminal.cmd")
    assert f"version {poolkit.__version__}" in wine.run(*terminal, cwd=here, typed="poolkit --version\nexit\n")


def test_no_other_python_and_no_working_folder_brings_code(wine, poolkit_exe, here):
    own_site = open_folder(wine.user / "AppData/Roaming/Python/Python312/site-packages")
    other = open_folder(here / "other")
    for folder in (here, other, own_site, open_folder(here / "plugins")):
        for name in ("click.py", "numpy.py", "sitecustomize.py", "usercustomize.py", "a.pth"):
            (folder / name).write_text("import os; os._exit(9)\n", encoding="utf-8")
    variables = dict.fromkeys(("PYTHONPATH", "PYTHONHOME", "WINEPATH"), windows_path(other))
    line = "simulate --samples 30 --positives 1 --runs 8 --jobs 2"
    assert "Sensitivity" in poolkit_exe(line, **variables)


def test_a_ct_decode_finds_what_was_planted_and_keeps_its_machine_code(wine, poolkit_exe):
    poolkit_exe("design --samples 96 --positives 2 -o run.xlsx")
    truth = json.loads(poolkit_exe("simulate run.xlsx --model ct:mean=24,spread=2 --noise none -o cts.csv --json"))
    calls = json.loads(poolkit_exe("decode run.xlsx cts.csv --model ct --json"))["calls"]
    assert [each["sample"] for each in calls if each["call"] != "negative"] == truth["positives"]
    assert list(wine.user.glob("AppData/Local/poolkit/numba-*/*/*.nbc"))


def test_two_jobs_simulate_a_labs_plugin_as_one_does(poolkit_exe, plugins):
    line = "simulate --samples 30 --prevalence 0.03 --model elisa --runs 400 --json --jobs"
    assert json.loads(poolkit_exe(f"{line} 2")) == json.loads(poolkit_exe(f"{line} 1"))
    (plugins / "broken.py").write_text("import missing", encoding="utf-8")
    listed = poolkit_exe("plugins --kind model")
    assert "elisa  [poolkit_elisa.py]" in listed
    assert "broken.py: the plugin failed to load" in listed


def test_the_extras_are_there(poolkit_exe, here):
    shutil.copytree(ROOT / "examples", here / "examples")
    poolkit_exe("design examples/agt/samples.csv --positives 2 -o run.xlsx")
    poolkit_exe("decode run.xlsx examples/agt/results.csv -o calls.hl7")
    assert (here / "calls.hl7").read_bytes().startswith(b"MSH|")
    assert "River against Park" in poolkit_exe(
        "prevalence examples/surveillance/pools.csv --cluster trap --regress site"
    )
    poolkit_exe("plan --samples 40 --prevalence 0.02 --plot plan.png")
    assert (here / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_labs_day_after_a_double_click(wine, program, here, browser, opened, monkeypatch):
    monkeypatch.setattr(Technician, "look", lambda *_: None)  # the screens are the same as on Linux
    with wine.running(*double_click(program), cwd=here):
        entry = next_opened(wine, opened)
        with watched_page(browser, entry.partition("?")[0]) as page:
            page.goto(entry)
            she = Technician(SimpleNamespace(page=page))
            she.click("link", "Set up an assay")
            page.locator("[name=name]").fill("BVD Kälber")
            page.locator("[name=pool_size]").fill("10")
            she.click("button", "Save the assay")
            page.goto(entry)
            she.clicks = 0
            she.hand_in(she.pool("MON"), 1)
            cleared = set(ids("MON", 60)) - {*ids("MON", 10), *ids("MON", 40)[30:]}
            assert calls_in(she.release()) == dict.fromkeys(cleared, "negative")
        assert "running already" in wine.run(*double_click(program), cwd=here)
        assert next_opened(wine, opened) == entry
    assert (wine.user / "Documents/poolkit lab/journal").is_dir()

    newer = here / "newer"
    subprocess.run(["cp", "-a", program, newer], check=True)
    with socket.create_server(("127.0.0.1", 8765)), wine.running(*double_click(newer), cwd=here):
        entry = next_opened(wine, opened)
        with watched_page(browser, entry.partition("?")[0]) as page:
            page.goto(entry)
            assert "These retests join it: 20 samples" in page.inner_text("main")


def test_a_start_from_inside_the_zip_says_to_unzip(wine, program, here):
    shutil.copy(program / "Start poolkit.cmd", here)
    assert "Extract All" in wine.run(*double_click(here), cwd=here, code=1, typed="\n")


def test_files_of_a_run_that_another_program_holds(poolkit_exe, here, held):
    poolkit_exe("design --samples 20 --positives 1 -o run.xlsx")
    poolkit_exe("simulate run.xlsx --noise none -o results.csv")
    poolkit_exe("decode run.xlsx results.csv -o calls.xlsx")
    before = {file: file.read_bytes() for file in here.iterdir()}
    with held(AS_EXCEL, *before):
        assert "1 positive" in poolkit_exe("decode run.xlsx results.csv")
        refusal = poolkit_exe("decode run.xlsx results.csv -o new.html -o calls.xlsx --force", code=1)
        assert re.search(r"Error: calls\.xlsx: .* open in another program", refusal)
    for name in ("run.xlsx", "results.csv"):
        with held(ALONE, here / name):
            refusal = poolkit_exe("decode run.xlsx results.csv", code=1)
            assert re.search(rf"Error: {name}: .* open in another program", refusal)
    assert {file: file.read_bytes() for file in here.iterdir()} == before


def test_files_of_a_lab_that_another_program_holds(poolkit_exe, here, held):
    (here / "bvd.toml").write_text(BVD, encoding="utf-8")
    (here / "mon.csv").write_text("\n".join(["sample", *ids("MON", 30)]), encoding="utf-8")
    (here / "lims.csv").write_text("old", encoding="utf-8")
    (here / "lims.csv").chmod(0o666)
    poolkit_exe("lab new lab --assay bvd.toml")
    batch = json.loads(poolkit_exe("lab pool lab mon.csv --json"))
    (here / "export.txt").write_bytes(export(batch, ["MON001"]).getvalue())
    with held(AS_EXCEL, *here.glob("lab/journal/*/*.xlsx"), here / "lims.csv"):
        assert "20 calls" in poolkit_exe("lab results lab export.txt")
        assert "open in another program" in poolkit_exe("lab release lab -o lims.csv --force", code=1)
    assert (here / "lims.csv").read_text("utf-8") == "old"
    with held(ALONE, *here.glob("lab/journal/*-results-*/samples.json")):  # a backup program at work
        refusal = poolkit_exe("lab release lab -o lims.csv --force", code=1)
        assert "open in another program" in refusal
    with held(ALONE, here / "lab/index.sqlite"):
        assert "20 calls" in poolkit_exe("lab release lab -o lims.csv --force")
    assert "all as recorded" in poolkit_exe("lab check lab")
    assert poolkit.open_lab(here / "lab").release(named(b"", "again.csv"))["released"] == 0


def test_the_quick_tests(wine, program, here):
    """From a copy of the checkout, on a copy of the zip's Python that also has pytest and what the tests need."""
    checkout, python = here / "checkout", here / "python"
    needed = python / "Lib/site-packages"
    shutil.copytree(program / "python", python)
    subprocess.run(["chmod", "-R", "u+w", python], check=True)
    shutil.copytree(ROOT, checkout, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "*.egg-info"))
    if SHARED.exists():
        shutil.copytree(SHARED, here / "shared")
    extra = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]["test"]
    install = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "install",
        "-q",
        "--python-platform=windows",
        "--link-mode=copy",
        "--compile-bytecode",
    ]
    subprocess.run([*install, "--target", needed, *extra[1:], "colorama"], check=True)
    options = "-q", "-n", "auto", "--dist", "worksteal", "-m", "not slow", "-p", "no:cacheprovider", "--tb=short"
    print(wine.run(python / "python.exe", "-m", "pytest", "-p", "wine_gaps", *options, cwd=checkout, seconds=3600))
