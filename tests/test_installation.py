"""poolkit installed outside the checkout, in a clean venv."""

import json
import shutil
import subprocess
import sys

import pytest

from helpers import ROOT, need


@pytest.mark.slow
def test_a_git_url_a_wheel_and_a_labs_plugin_install_and_work(tmp_path, monkeypatch):
    need((ROOT / ".git").exists() and shutil.which("git"), "a git checkout")
    monkeypatch.setenv("NUMBA_OPT", "0")  # the decoder is compiled afresh here, and has little to do
    programs = tmp_path / "venv" / ("Scripts" if sys.platform == "win32" else "bin")

    def run(*command):
        done = subprocess.run(list(map(str, command)), cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def pip(*arguments):
        return run(sys.executable, "-m", "pip", "--python", tmp_path / "venv", *arguments)

    def uv(*arguments):
        return run(sys.executable, "-m", "uv", *arguments, "--python", tmp_path / "venv")

    def poolkit(line):
        return run(programs / "poolkit", *line.split())

    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    uv("pip", "install", "-r", ROOT / "pyproject.toml")  # pip would take a minute over the dependencies
    pip("install", "--no-compile", f"git+{ROOT.as_uri()}")
    assert "Wrote" in poolkit("templates from-git")
    assert "reed-solomon  [poolkit]" in poolkit("plugins")

    shutil.copytree(ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
    uv("build", "--wheel", "./source", "--out-dir", ".")
    uv("pip", "install", "--reinstall-package", "poolkit", *tmp_path.glob("poolkit-*.whl"), "./source/examples/elisa")
    shutil.rmtree(tmp_path / "source")
    assert "2 positive, 0 retest" in poolkit("demo")
    assert "Wrote" in poolkit("templates from-wheel") + poolkit("plugins new mine --kind noise")
    assert "Wrote" in poolkit("export poolkit-demo/run.xlsx --format opentrons -o protocol.py")
    static = {file.name for file in (tmp_path / "venv").rglob("poolkit/web/static/*")}
    assert static == {file.name for file in ROOT.glob("poolkit/web/static/*")}

    assert "elisa  [poolkit-elisa]" in poolkit("plugins --kind model")
    design = json.loads(
        poolkit("design --samples 60 --positives 3 --guarantee separable --model elisa -o run.xlsx --json")
    )
    assert design["pools"] < 20
    assert json.loads(poolkit("bounds --positives 3 --model elisa --json"))["alpha"] > 1 / 3
    assert "Proven" in poolkit("verify run.xlsx")
    truth = json.loads(poolkit("simulate run.xlsx --noise none -o results.csv --json"))["positives"]
    calls = json.loads(poolkit("decode run.xlsx results.csv --json"))["calls"]
    assert [each["sample"] for each in calls if each["call"] != "negative"] == truth
